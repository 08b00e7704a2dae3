//! A connection that holds the runner's lock, and gives it back however the run ends.

use std::time::Duration;

use constraints_core::sql::escape;
use futures_util::FutureExt;
use tokio_postgres::{Client, Row};

use super::Migrator;
use super::history::History;
use crate::migrate::{Error, ErrorKind};

/// The advisory lock's key, which every release must share: "constrai" in ASCII.
const LOCK: i64 = i64::from_be_bytes(*b"constrai");

#[derive(Clone, Copy)]
pub struct Patience {
    pub lock_timeout: Duration,
    pub retries: u32,
}

pub struct Session<'c> {
    pub client: &'c mut Client,
    pub history: History,
    pub patience: Patience,
    /// The SQL that takes back a file's role and `search_path`, which the next must not inherit.
    pub after_a_file: String,
    /// The SQL that leaves the connection as it was found.
    release: Option<String>,
}

impl<'c> Session<'c> {
    pub async fn open(client: &'c mut Client, migrator: &Migrator) -> Result<Self, Error> {
        let sql = "SELECT name, current_setting(name)
                   FROM unnest(ARRAY['lock_timeout', 'statement_timeout', 'role', 'search_path']) AS name";
        let settings = client.query(sql, &[]).await.map_err(Error::database)?;
        let restore = |row: &Row| {
            format!(
                "set_config({}, {}, false)",
                escape::literal(row.get(0)),
                escape::literal(row.get(1))
            )
        };
        let settings: Vec<String> = settings.iter().map(restore).collect();
        let release = format!("SELECT pg_advisory_unlock({LOCK}), {}", settings.join(", "));
        let after_a_file = format!("SELECT {}", settings[2..].join(", "));
        let mut session = Self {
            client,
            history: History::default(),
            patience: migrator.patience,
            after_a_file,
            release: Some(release),
        };

        // Waiting inside `pg_advisory_lock` would hold a snapshot, which the other runner's
        // concurrent index build would in turn wait for.
        for attempt in 0_u64.. {
            let row = session.client.query_one("SELECT pg_try_advisory_lock($1)", &[&LOCK]).await;
            if row.map_err(Error::database)?.get(0) {
                break;
            }
            if attempt % 100 == 0 {
                tracing::info!("waiting for another runner");
            }
            tokio::time::sleep(Duration::from_millis(100)).await;
        }
        // A limit meant for the application's queries would end every long validation.
        session.execute("SET statement_timeout = 0").await?;
        session.history = History::find(session.client, &migrator.history_table).await?;
        session.history.create(session.client).await?;
        Ok(session)
    }

    pub async fn close(mut self) -> Result<(), Error> {
        let release = self.release.take().unwrap_or_default();
        self.execute(&release).await
    }

    pub async fn execute(&self, sql: &str) -> Result<(), Error> {
        self.client.batch_execute(sql).await.map_err(Error::database)
    }

    /// Sets the short lock timeout, which a migration before this one may have changed.
    pub async fn be_brief(&self) -> Result<(), Error> {
        // Zero would mean no limit.
        let milliseconds = self.patience.lock_timeout.as_millis().clamp(1, i32::MAX as u128);
        self.execute(&format!("SET lock_timeout = {milliseconds}")).await
    }
}

impl Drop for Session<'_> {
    fn drop(&mut self) {
        if let Some(release) = &self.release {
            // One poll queues the request, and the connection sends it before any later one.
            _ = self.client.batch_execute(release).now_or_never();
        }
    }
}

/// Counts the attempts at one transaction.
pub struct Attempts {
    retries: u32,
    pub failed: u32,
}

impl Attempts {
    pub fn new(patience: Patience) -> Self {
        Self { retries: patience.retries, failed: 0 }
    }

    /// Pauses if the error is one of contention and a retry is left. Otherwise it gives the error back.
    pub async fn again(&mut self, error: Error) -> Result<(), Error> {
        if !matches!(error.sqlstate(), Some("55P03" | "40P01" | "40001")) {
            return Err(error);
        }
        if self.failed == self.retries {
            let message = format!(
                "other transactions held a lock that it needs through {} retries ({error}). Look for a long \
                 one in pg_stat_activity, then run the migrations again",
                self.retries,
            );
            return Err(error.restated(ErrorKind::Busy, message));
        }
        let longest = (50 << self.failed.min(6)).min(2500);
        let pause = Duration::from_millis(fastrand::u64(longest / 2..=longest));
        self.failed += 1;
        tracing::warn!(attempt = self.failed, ?pause, "a lock is taken; trying again");
        tokio::time::sleep(pause).await;
        Ok(())
    }
}
