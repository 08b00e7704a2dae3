//! `cargo constraints`.

mod import;

use std::path::PathBuf;

use clap::{Parser, Subcommand};

#[derive(Parser)]
#[command(name = "cargo", bin_name = "cargo")]
enum Cargo {
    Constraints(Arguments),
}

/// Imports an existing PostgreSQL database as models, and runs its migrations.
#[derive(clap::Args)]
#[command(version)]
struct Arguments {
    /// The database to connect to.
    #[arg(long, env = "DATABASE_URL", hide_env_values = true, global = true)]
    database_url: Option<String>,
    /// The folder that holds the migrations and the snapshot.
    #[arg(long, default_value = "migrations", global = true)]
    migrations: PathBuf,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Writes models and a snapshot for the tables that the database has.
    Import(import::Options),
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> anyhow::Result<()> {
    let Cargo::Constraints(arguments) = Cargo::parse();
    let url = arguments
        .database_url
        .ok_or_else(|| anyhow::anyhow!("set DATABASE_URL, or pass --database-url"))?;
    let (mut client, connection) = tokio_postgres::connect(&url, tokio_postgres::NoTls).await?;
    tokio::spawn(connection);
    match arguments.command {
        Command::Import(options) => {
            print!("{}", import::run(&mut client, &options, &arguments.migrations).await?)
        }
    }
    Ok(())
}
