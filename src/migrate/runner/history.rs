//! The two tables in which a database remembers its migrations. Users' databases hold this format.

use std::time::SystemTime;

use constraints_core::sql::escape;
use constraints_core::sql::naming;
use sha2::{Digest, Sha256};
use tokio_postgres::{Client, GenericClient};

use super::sequence::{Direction, Entry};
use crate::migrate::{Error, ErrorKind};

const FORMAT: i16 = 1;

/// SHA-256 in hexadecimal, without the space at the end that editors add and remove.
pub fn checksum(sql: &str) -> String {
    let digest = Sha256::digest(sql.trim_ascii_end().as_bytes());
    digest.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// The names are qualified, so that a migration may change `search_path`.
#[derive(Clone, Default)]
pub struct History {
    applied: String,
    progress: String,
    exists: bool,
}

pub struct Applied {
    pub version: i64,
    pub step: String,
    pub name: String,
    pub checksum: Option<String>,
    pub at: SystemTime,
    format: i16,
}

impl Applied {
    /// A row of a later format is no obstacle until its checksum must be compared.
    pub fn readable(&self) -> Result<&Self, Error> {
        let Self { name, format, .. } = self;
        let message = || {
            format!(
                "{name} is recorded in format {format}, by a newer release of `constraints`; upgrade"
            )
        };
        if *format <= FORMAT { Ok(self) } else { Err(Error::new(ErrorKind::History, message())) }
    }
}

/// A piece of a migration that takes several transactions.
#[derive(Clone, Copy)]
pub struct Task<'t> {
    pub entry: Entry<'t>,
    pub direction: Direction,
    pub name: &'t str,
}

impl History {
    pub async fn find(client: &Client, name: &str) -> Result<Self, Error> {
        if name.is_empty() || name.len() > naming::MAX_BYTES || name.contains('\0') {
            let message = format!(
                "{name:?} cannot name the history table: a name has 1 to 63 bytes, and no NUL"
            );
            return Err(Error::new(ErrorKind::Usage, message));
        }
        let sql = "SELECT (SELECT nspname FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace
                           WHERE pg_class.oid = to_regclass($1)), current_schema()";
        let row = client.query_one(sql, &[&escape::name(name)]).await.map_err(Error::database)?;
        let found: Option<&str> = row.get(0);
        let schema = escape::name(found.or(row.get(1)).unwrap_or("public"));
        let [applied, progress] = [name, &naming::fit(name, "progress")]
            .map(|name| format!("{schema}.{}", escape::name(name)));
        Ok(Self { applied, progress, exists: found.is_some() })
    }

    pub async fn create(&mut self, client: &Client) -> Result<(), Error> {
        // `IF NOT EXISTS` would need the right to create tables even when there is nothing to do.
        if !std::mem::replace(&mut self.exists, true) {
            let Self { applied, progress, .. } = self;
            let sql = format!(
                "CREATE TABLE {applied} (
                    version bigint NOT NULL,
                    step text NOT NULL,
                    name text NOT NULL,
                    checksum text,
                    applied_at timestamptz NOT NULL DEFAULT clock_timestamp(),
                    format smallint NOT NULL,
                    PRIMARY KEY (version, step)
                );
                DROP TABLE IF EXISTS {progress};
                CREATE TABLE {progress} (
                    version bigint NOT NULL,
                    step text NOT NULL,
                    reverting boolean NOT NULL,
                    task text NOT NULL,
                    reached text[] NOT NULL,
                    PRIMARY KEY (version, step, reverting, task)
                )"
            );
            let created = client.batch_execute(&sql).await;
            created.map_err(|error| {
                Error::database(error).during(format_args!("creating {applied}"))
            })?;
        }
        Ok(())
    }

    pub async fn applied(&self, client: &Client) -> Result<Vec<Applied>, Error> {
        if !self.exists {
            return Ok(Vec::new());
        }
        let table = &self.applied;
        let sql = format!(
            "SELECT version, step, name, checksum, applied_at, format FROM {table} ORDER BY 1, 5"
        );
        let read = |row: &tokio_postgres::Row| {
            Ok(Applied {
                version: row.try_get(0)?,
                step: row.try_get(1)?,
                name: row.try_get(2)?,
                checksum: row.try_get(3)?,
                at: row.try_get(4)?,
                format: row.try_get(5)?,
            })
        };
        let rows = client.query(&sql, &[]).await.and_then(|rows| rows.iter().map(read).collect());
        rows.map_err(|error| Error::database(error).during(format_args!("reading {table}")))
    }

    /// Notes that the entry is applied or reverted, and forgets its progress.
    pub async fn record(
        &self,
        client: &impl GenericClient,
        entry: Entry<'_>,
        direction: Direction,
    ) -> Result<(), Error> {
        let Self { applied, progress, .. } = self;
        let (version, step) = (entry.version(), entry.step());
        let forget =
            format!("WITH forgotten AS (DELETE FROM {progress} WHERE version = $1 AND step = $2)");
        let done = match direction {
            Direction::Up => {
                let sql = format!(
                    "{forget} INSERT INTO {applied} (version, step, name, checksum, format) VALUES ($1, $2, $3, $4, $5)"
                );
                client
                    .execute(&sql, &[&version, &step, &entry.name(), &entry.checksum(), &FORMAT])
                    .await
            }
            Direction::Down => {
                let sql =
                    format!("{forget} DELETE FROM {applied} WHERE version = $1 AND step = $2");
                client.execute(&sql, &[&version, &step]).await
            }
        };
        done.map(drop).map_err(Error::database)
    }

    /// What each task of the entry has reached.
    pub async fn progress(
        &self,
        client: &Client,
        entry: Entry<'_>,
        direction: Direction,
    ) -> Result<std::collections::HashMap<String, Vec<String>>, Error> {
        let sql = format!(
            "SELECT task, reached FROM {} WHERE (version, step, reverting) = ($1, $2, $3)",
            self.progress
        );
        let rows = client
            .query(&sql, &[&entry.version(), &entry.step(), &(direction == Direction::Down)])
            .await;
        let read = |row: &tokio_postgres::Row| Ok((row.try_get(0)?, row.try_get(1)?));
        rows.and_then(|rows| rows.iter().map(read).collect()).map_err(Error::database)
    }

    /// `None` forgets the task.
    pub async fn mark(
        &self,
        client: &impl GenericClient,
        task: Task<'_>,
        reached: Option<&[String]>,
    ) -> Result<(), Error> {
        let table = &self.progress;
        let (version, step, reverting) =
            (task.entry.version(), task.entry.step(), task.direction == Direction::Down);
        let done = match reached {
            Some(reached) => {
                let sql = format!(
                    "INSERT INTO {table} (version, step, reverting, task, reached) VALUES ($1, $2, $3, $4, $5)
                     ON CONFLICT (version, step, reverting, task) DO UPDATE SET reached = $5"
                );
                client.execute(&sql, &[&version, &step, &reverting, &task.name, &reached]).await
            }
            None => {
                let sql = format!(
                    "DELETE FROM {table} WHERE (version, step, reverting, task) = ($1, $2, $3, $4)"
                );
                client.execute(&sql, &[&version, &step, &reverting, &task.name]).await
            }
        };
        done.map(drop).map_err(Error::database)
    }
}
