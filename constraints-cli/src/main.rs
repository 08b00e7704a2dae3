//! `cargo constraints`.

mod arguments;
mod commands;
mod confirm;
mod connection;
mod doc;
mod import;
mod losses;
mod outcome;
mod progress;
mod steps;

use std::process::ExitCode;

use serde_json::json;

use crate::arguments::{Arguments, Command};
use crate::commands::Project;
use crate::connection::Database;
use crate::outcome::{Failure, Report, Status};

fn main() -> ExitCode {
    let Arguments { options, command } = match Arguments::read() {
        Ok(arguments) => arguments,
        Err(code) => return code,
    };
    let result = match command {
        Command::New(new) => commands::new::run(&options, &new),
        Command::Doc(doc) => doc::run(&options, &doc),
        Command::Connected(command) => tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()
            .map_err(|error| Failure::new(Status::Failed, format!("cannot start: {error}")))
            .and_then(|runtime| {
                let result = runtime.block_on(connected(&options, command));
                // A question or a lookup of a host may still hold a thread.
                runtime.shutdown_background();
                result
            }),
    };
    result.unwrap_or_else(Report::from).print(options.format)
}

/// Runs the command until it ends or a signal asks it to.
async fn connected(
    options: &arguments::Options,
    command: arguments::Connected,
) -> Result<Report, Failure> {
    let mut database = Database::connect(options.database_url.as_deref()).await?;
    let canceller = database.canceller();
    tokio::select! {
        biased;
        () = interrupt() => {}
        result = dispatch(options, command, &mut database) => return result,
    }
    // Otherwise the server would go on with the statement, and keep its locks.
    canceller.await;
    let message = "interrupted. What had finished stays, and the same command takes up from there";
    Err(Failure::new(Status::Interrupted, message))
}

async fn dispatch(
    options: &arguments::Options,
    command: arguments::Connected,
    database: &mut Database,
) -> Result<Report, Failure> {
    use arguments::Connected::{Audit, Baseline, Drift, Import, Migrate, Revert, Status};

    match command {
        Import(import) => {
            let summary = import::run(&mut database.client, &import, &options.migrations).await?;
            Ok(Report::new(json!({ "summary": summary }), summary))
        }
        Drift => commands::inspect::drift(options, &mut database.client).await,
        Status { check } => Ok(Project::open(options, database).await?.status(check)),
        Audit { strict } => Project::open(options, database).await?.audit(strict).await,
        Migrate(migrate) => Project::open(options, database).await?.migrate(&migrate).await,
        Revert(revert) => Project::open(options, database).await?.revert(&revert).await,
        Baseline(baseline) => Project::open(options, database).await?.baseline(&baseline).await,
    }
}

/// Ends at Ctrl-C, or at the signal with which a deploy is stopped.
async fn interrupt() {
    #[cfg(unix)]
    let terminate = async {
        use tokio::signal::unix::{SignalKind, signal};
        signal(SignalKind::terminate()).ok()?.recv().await
    };
    #[cfg(not(unix))]
    let terminate = async { None };
    tokio::select! {
        Ok(()) = tokio::signal::ctrl_c() => {}
        Some(()) = terminate => {}
        else => std::future::pending().await,
    }
}
