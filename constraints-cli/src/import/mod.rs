//! `cargo constraints import`: models and a snapshot for the tables that a database has.

mod database;
mod declare;
mod field;
mod folder;
mod kind;
mod names;
mod planner;
mod selection;
mod source;
mod summary;
mod translate;

use std::path::{Path, PathBuf};

use tokio_postgres::Client;

use self::declare::Outline;
use self::planner::Planner;

/// Ends the command as one that was used wrongly.
macro_rules! refuse {
    ($($message:tt)*) => {
        return Err(crate::outcome::Failure::usage(format!($($message)*)).into())
    };
}
use refuse;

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
    client: &mut Client,
    options: &Options,
    migrations: &Path,
) -> anyhow::Result<String> {
    let database = database::read(client).await?;
    let tables = selection::tables(&database, options)?;
    let outline = Outline::new(&database, &tables, &module_name(&options.out));
    let mut planner = Planner::new(&database);
    let mut declared = outline.declare(&mut planner);
    while !planner.ask(client).await? {
        declared = outline.declare(&mut planner);
    }
    let catalog = std::mem::take(&mut declared.catalog);
    let contents = summary::contents(&catalog);
    let adoption =
        folder::write(client, &database, options, migrations, &declared.files, catalog).await?;
    Ok(summary::text(&contents, &declared, &adoption, &options.out, migrations))
}

fn module_name(out: &Path) -> String {
    out.file_name().map_or("models".into(), |it| it.to_string_lossy().into_owned())
}
