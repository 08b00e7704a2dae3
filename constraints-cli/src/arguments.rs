//! The command line.

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueEnum};

use crate::import;
use crate::outcome::{Status, note};

const EXIT_CODES: &str = "\
Exit codes:
    0  done, and nothing was found
    1  the database differs, or its rows break a new rule
    2  the arguments or the folder are wrong
    3  no connection, a missing privilege or an unsupported server
    4  stopped before a loss or a data step
    5  a table stayed locked; try again
    6  a statement or the build failed
  130  interrupted";

/// Imports an existing PostgreSQL database as models, and runs its migrations.
#[derive(Parser)]
#[command(name = "cargo-constraints", bin_name = "cargo constraints", version, after_help = EXIT_CODES)]
pub struct Arguments {
    #[command(flatten)]
    pub options: Options,
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Args)]
#[group(id = "global")]
#[command(next_help_heading = "Global options")]
pub struct Options {
    /// The database to connect to. By default, DATABASE_URL from the environment or from .env.
    #[arg(long, global = true, value_name = "URL")]
    pub database_url: Option<String>,
    /// The folder that holds the migrations and the snapshot.
    #[arg(long, global = true, default_value = "migrations", value_name = "FOLDER")]
    pub migrations: PathBuf,
    /// How to print the result. Progress and errors go to standard error.
    #[arg(long, global = true, default_value = "text")]
    pub format: Format,
    /// The history's table, if the program calls `Migrator::history_table`.
    #[arg(long, global = true, value_name = "NAME")]
    pub history_table: Option<String>,
    /// The history's schema, if the program calls `Migrator::history_schema`.
    #[arg(long, global = true, value_name = "NAME")]
    pub history_schema: Option<String>,
    /// Look for no data steps in the source code, where some other call is taken for one.
    #[arg(long, global = true)]
    pub no_step_search: bool,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Format {
    Text,
    Json,
}

#[derive(Subcommand)]
pub enum Command {
    /// Builds the package, and writes the migration for what has changed in its models.
    New(New),
    #[command(flatten)]
    Connected(Connected),
    /// Describes the tables, their rules and their keys in Markdown.
    Doc(Doc),
}

/// The commands that need a database.
#[derive(Subcommand)]
pub enum Connected {
    /// Writes models and a snapshot for the tables that the database has.
    Import(import::Options),
    /// Applies the pending migrations.
    Migrate(Migrate),
    /// Lists the migrations, and how each stands in the database.
    Status {
        /// Exit with 1 if any is pending.
        #[arg(long)]
        check: bool,
    },
    /// Finds the stored rows that pending migrations would fail on. It only reads.
    Audit {
        /// Exit with 1 if a rule could not be checked.
        #[arg(long)]
        strict: bool,
    },
    /// Undoes the newest migration, or all after a version.
    Revert(Revert),
    /// Records migrations as applied, for a database that has their tables already.
    Baseline(Baseline),
    /// Lists how the database differs from the snapshot. It only reads.
    Drift,
}

#[derive(Args)]
pub struct New {
    /// What the change does, such as add_rooms.
    pub name: String,
    /// A table or a table.column that the migration may lose. May be repeated.
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    pub allow_loss: Vec<String>,
    /// Allow any loss, without a question.
    #[arg(long, short)]
    pub yes: bool,
    /// Passed on to `cargo build`.
    #[arg(last = true)]
    pub cargo: Vec<OsString>,
}

#[derive(Args)]
pub struct Doc {
    /// The file to write. By default, standard output.
    #[arg(long, value_name = "FILE")]
    pub out: Option<PathBuf>,
}

/// What `migrate` and `revert` share.
#[derive(Args)]
pub struct Run {
    /// Print the SQL, and change nothing.
    #[arg(long)]
    pub dry_run: bool,
    /// Go on without a question where data is lost.
    #[arg(long, short)]
    pub yes: bool,
    /// How long a statement waits for a lock before it lets others pass. By default, 100ms.
    #[arg(long, value_name = "DURATION", value_parser = humantime::parse_duration)]
    pub lock_timeout: Option<Duration>,
    /// How often it then tries again. By default, 100.
    #[arg(long, value_name = "COUNT")]
    pub retries: Option<u32>,
}

#[derive(Args)]
pub struct Migrate {
    /// The last version to apply.
    #[arg(long, value_name = "VERSION")]
    pub to: Option<i64>,
    #[command(flatten)]
    pub run: Run,
}

#[derive(Args)]
pub struct Revert {
    /// The last version to keep. 0 undoes all.
    #[arg(long, value_name = "VERSION")]
    pub to: Option<i64>,
    #[command(flatten)]
    pub run: Run,
}

#[derive(Args)]
pub struct Baseline {
    /// The last version to record. By default, the newest.
    #[arg(id = "last", value_name = "VERSION")]
    pub version: Option<i64>,
    /// Record them even if the database does not match.
    #[arg(long)]
    pub force: bool,
}

impl Arguments {
    /// The error is the code to exit with, after the help or the complaint has been printed.
    pub fn read() -> Result<Self, ExitCode> {
        let mut words: Vec<OsString> = std::env::args_os().collect();
        // Cargo passes the subcommand's name. A deploy that has no Cargo runs the binary itself.
        if words.get(1).is_some_and(|word| word == "constraints") {
            words.remove(1);
        }
        Self::try_parse_from(&words).map_err(|error| {
            if !error.use_stderr() {
                _ = error.print();
                return ExitCode::SUCCESS;
            }
            // The complaint quotes the argument, which may be a URL in the wrong place.
            let text = error.to_string();
            match text.contains("://") || text.contains("password=") {
                true => note("error: a connection string is out of place; put it after --database-url, in quotes"),
                false => note(text.trim_end()),
            }
            Status::Usage.into()
        })
    }
}
