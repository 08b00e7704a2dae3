//! `cargo constraints import`: models and a snapshot for the tables that a database has.

use std::path::{Path, PathBuf};

use tokio_postgres::Client;

/// What to import, and where to write it.
#[derive(clap::Args)]
pub struct Options {
    /// The folder for the models.
    #[arg(long, default_value = "src/models")]
    out: PathBuf,
    /// A schema to import. May be repeated. By default, all but the system's.
    #[arg(long = "schema", value_name = "NAME")]
    schemas: Vec<String>,
    /// A table to import, as `name` or `schema.name`. May be repeated. By default, all.
    #[arg(long = "table", value_name = "NAME")]
    tables: Vec<String>,
    /// Replace the files of an earlier import.
    #[arg(long)]
    force: bool,
}

/// Imports the database, and returns the summary to print.
pub async fn run(
    _client: &mut Client,
    options: &Options,
    _migrations: &Path,
) -> anyhow::Result<String> {
    let Options { out, schemas: _, tables: _, force: _ } = options;
    anyhow::bail!("importing into {} is not built yet", out.display())
}
