//! A connection that holds the runner's lock, and is left as it was found however the run ends.

use std::time::Duration;

use super::Migrator;
use super::history::History;
use super::retry::RetryPolicy;
use super::sequence::Sequence;
use super::settings::{Settings, Timeouts};
use super::temporary;
use crate::migrate::Error;
use crate::migrate::connection::Connection;

/// The advisory lock's key, which every release must share: "constrai" in ASCII.
const LOCK: i64 = i64::from_be_bytes(*b"constrai");

pub struct Session<'c> {
    pub connection: Connection<'c>,
    pub history: History,
    pub retry: RetryPolicy,
    /// Whether the caller has a transaction open, so that the runner's own are savepoints.
    pub is_nested: bool,
    /// What every file starts with.
    pub settings: Settings,
    pub timeouts: Timeouts,
    pub standard_conforming_strings: bool,
    /// The statements that would drop the temporary tables which the caller had.
    pub temporary: Vec<String>,
    in_transaction: bool,
    /// The SQL that leaves the connection as it was found.
    release: Option<String>,
}

impl<'c> Session<'c> {
    pub fn new(connection: Connection<'c>, retry: RetryPolicy) -> Self {
        Self {
            connection,
            history: History::default(),
            retry,
            is_nested: false,
            settings: Settings::default(),
            timeouts: Timeouts::default(),
            standard_conforming_strings: true,
            temporary: Vec::new(),
            in_transaction: false,
            release: None,
        }
    }

    /// Waits for other runners, and reads the history.
    pub async fn open<'m>(&mut self, migrator: &'m Migrator) -> Result<Sequence<'m>, Error> {
        self.is_nested = self.connection.is_in_transaction().await?;
        let found = Timeouts::read(&mut self.connection).await?;
        let (unlock, try_lock) = match self.is_nested {
            // Other runners must wait until they can see what this one did.
            true => ("RELEASE constraints_run;".to_owned(), "pg_try_advisory_xact_lock"),
            false => {
                (format!("SELECT pg_catalog.pg_advisory_unlock({LOCK});"), "pg_try_advisory_lock")
            }
        };
        let release = format!("{unlock} {}", found.restore_sql());
        self.release = Some(release.clone());
        let savepoint = if self.is_nested { "SAVEPOINT constraints_run;" } else { "" };
        self.execute(&format!("{savepoint} {}", found.off().set_sql())).await?;

        // Waiting inside `pg_advisory_lock` would hold a snapshot, which the other runner's
        // concurrent index build would in turn wait for.
        let try_lock = format!("SELECT WHERE pg_catalog.{try_lock}({LOCK})");
        for attempt in 0_u64.. {
            if !self.connection.simple_query(&try_lock).await?.is_empty() {
                break;
            }
            if attempt % 100 == 0 {
                tracing::info!("waiting for another runner");
            }
            tokio::time::sleep(Duration::from_millis(100)).await;
        }
        self.history = History::find(&mut self.connection, migrator).await?;
        self.history.create(&mut self.connection).await?;
        let applied = self.history.applied(&mut self.connection).await?;

        let scripts = migrator.files.iter().flat_map(|it| [Some(&*it.up), it.down.as_deref()]);
        let scripts: Vec<&str> = scripts.flatten().collect();
        self.settings = Settings::read(&mut self.connection, &scripts).await?;
        self.release =
            Some(format!("{} {} {release}", found.off().set_sql(), self.settings.restore_sql()));
        self.temporary = temporary::drop_statements(&mut self.connection).await?;
        let sql = "SELECT WHERE pg_catalog.current_setting('standard_conforming_strings') = 'off'";
        self.standard_conforming_strings = self.connection.query(sql, &[]).await?.is_empty();
        // Zero would mean no limit.
        let milliseconds = self.retry.lock_timeout.as_millis().clamp(1, i32::MAX as u128);
        self.timeouts = found.off().with_lock_timeout(milliseconds);
        self.execute(&self.timeouts.set_sql()).await?;
        Sequence::of(migrator, applied)?.consistent()
    }

    /// Releases the connection, and gives back the result of the run.
    pub async fn close<T>(mut self, result: Result<T, Error>) -> Result<T, Error> {
        self.roll_back().await;
        let Some(release) = self.release.clone() else { return result };
        let released = self.execute(&release).await;
        if released.is_ok() {
            self.release = None;
        }
        result.and_then(|value| released.map(|()| value))
    }

    pub async fn execute(&mut self, sql: &str) -> Result<(), Error> {
        self.connection.execute(sql).await
    }

    /// Takes back what a file or a step has set.
    pub async fn restore_settings(&mut self) -> Result<(), Error> {
        self.execute(&(self.timeouts.set_sql() + &self.settings.restore_sql())).await
    }

    /// Starts a transaction with this statement, or a savepoint in the caller's.
    pub async fn begin(&mut self, begin: &str) -> Result<(), Error> {
        self.in_transaction = true;
        self.execute(if self.is_nested { "SAVEPOINT constraints_migration" } else { begin }).await
    }

    pub async fn commit(&mut self) -> Result<(), Error> {
        self.execute(if self.is_nested { "RELEASE constraints_migration" } else { "COMMIT" })
            .await?;
        self.in_transaction = false;
        Ok(())
    }

    /// It fails only on a lost connection, of which the error that led here tells more.
    pub async fn roll_back(&mut self) {
        let sql = match self.is_nested {
            true => "ROLLBACK TO constraints_migration; RELEASE constraints_migration",
            false => "ROLLBACK",
        };
        if std::mem::take(&mut self.in_transaction) {
            _ = self.execute(sql).await;
        }
    }
}

impl Drop for Session<'_> {
    fn drop(&mut self) {
        if let Some(release) = &self.release {
            self.connection.clean_up(&match self.is_nested {
                // That also takes back the settings and the lock.
                true => "ROLLBACK TO constraints_run; RELEASE constraints_run".to_owned(),
                false => format!("ROLLBACK; {release}"),
            });
        }
    }
}
