//! The two tables in which a database remembers its migrations. Users' databases hold this format.

use std::collections::HashMap;
use std::time::{Duration, SystemTime};

use constraints_core::sql::escape;
use constraints_core::sql::naming;
use sha2::{Digest, Sha256};

use super::sequence::{Direction, Entry};
use super::{Migrator, location};
use crate::migrate::connection::{Connection, Row, array};
use crate::migrate::{Error, ErrorKind};

const FORMAT: i16 = 1;

/// What a statement of a file without a transaction has reached.
pub const STARTED: &str = "started";
pub const DONE: &str = "done";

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
    pub async fn find(connection: &mut Connection<'_>, migrator: &Migrator) -> Result<Self, Error> {
        let name = &migrator.history_table;
        for name in migrator.history_schema.iter().chain([name]) {
            if name.is_empty() || name.len() > naming::MAX_BYTES || name.contains('\0') {
                let message = format!(
                    "{name:?} cannot name the history table or its schema: a name has 1 to 63 bytes, and no NUL"
                );
                return Err(Error::new(ErrorKind::Usage, message));
            }
        }
        let location = location::find(connection, migrator).await?;
        let [applied, progress] = [name, &naming::fit(name, "progress")]
            .map(|name| format!("{}.{}", escape::name(&location.schema), escape::name(name)));
        Ok(Self { applied, progress, exists: location.has_history })
    }

    pub async fn create(&mut self, connection: &mut Connection<'_>) -> Result<(), Error> {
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
            let created = connection.execute(&sql).await;
            created.map_err(|error| error.during(format_args!("creating {applied}")))?;
        }
        Ok(())
    }

    pub async fn applied(&self, connection: &mut Connection<'_>) -> Result<Vec<Applied>, Error> {
        if !self.exists {
            return Ok(Vec::new());
        }
        let table = &self.applied;
        let sql = format!(
            "SELECT version::text, step, name, checksum, (extract(epoch FROM applied_at) * 1e6)::bigint::text, format::text
             FROM {table} AS applied ORDER BY applied.version, applied_at"
        );
        let read = |row: &Row| {
            Ok(Applied {
                version: row.parse(0)?,
                step: row.text(1).to_owned(),
                name: row.text(2).to_owned(),
                checksum: row.get(3).map(str::to_owned),
                at: SystemTime::UNIX_EPOCH + Duration::from_micros(row.parse(4)?),
                format: row.parse(5)?,
            })
        };
        let rows = connection.query(&sql, &[]).await;
        rows.and_then(|rows| rows.iter().map(read).collect())
            .map_err(|error| error.during(format_args!("reading {table}")))
    }

    /// The version and the name of each step that has begun and not finished.
    pub async fn unfinished_steps(
        &self,
        connection: &mut Connection<'_>,
    ) -> Result<Vec<(i64, String)>, Error> {
        if !self.exists {
            return Ok(Vec::new());
        }
        let sql = format!(
            "SELECT version::text, step FROM {} WHERE step <> '' AND NOT reverting",
            self.progress
        );
        let rows = connection.query(&sql, &[]).await?;
        rows.iter().map(|row| Ok((row.parse(0)?, row.text(1).to_owned()))).collect()
    }

    /// Notes that the entry is applied or reverted, and forgets its progress.
    pub async fn record(
        &self,
        connection: &mut Connection<'_>,
        entry: Entry<'_>,
        direction: Direction,
    ) -> Result<(), Error> {
        let Self { applied, progress, .. } = self;
        let (version, step) = (entry.version().to_string(), entry.step());
        let is_entry = "version = $1::bigint AND step = $2";
        let forget = format!("WITH forgotten AS (DELETE FROM {progress} WHERE {is_entry})");
        let done = match direction {
            Direction::Up => {
                let sql = format!(
                    "{forget} INSERT INTO {applied} (version, step, name, checksum, format)
                     VALUES ($1::bigint, $2, $3, nullif($4, ''), {FORMAT})"
                );
                let checksum = entry.checksum().unwrap_or_default();
                connection.query(&sql, &[&version, step, entry.name(), &checksum]).await
            }
            Direction::Down => {
                let sql = format!("{forget} DELETE FROM {applied} WHERE {is_entry}");
                connection.query(&sql, &[&version, step]).await
            }
        };
        done.map(drop)
    }

    /// What each task of the entry has reached, which is never empty.
    pub async fn progress(
        &self,
        connection: &mut Connection<'_>,
        entry: Entry<'_>,
        direction: Direction,
    ) -> Result<HashMap<String, Vec<String>>, Error> {
        let sql = format!(
            "SELECT task, part FROM {}, unnest(reached) WITH ORDINALITY AS parts (part, place)
             WHERE (version, step, reverting) = ($1::bigint, $2, $3::boolean) ORDER BY place",
            self.progress
        );
        let (version, reverting) =
            (entry.version().to_string(), (direction == Direction::Down).to_string());
        let mut progress = HashMap::<String, Vec<String>>::new();
        for row in connection.query(&sql, &[&version, entry.step(), &reverting]).await? {
            progress.entry(row.text(0).to_owned()).or_default().push(row.text(1).to_owned());
        }
        Ok(progress)
    }

    /// `None` forgets the task.
    pub async fn mark(
        &self,
        connection: &mut Connection<'_>,
        Task { entry, direction, name }: Task<'_>,
        reached: Option<&[String]>,
    ) -> Result<(), Error> {
        let (table, key) = (&self.progress, "version, step, reverting, task");
        let (version, reverting) =
            (entry.version().to_string(), (direction == Direction::Down).to_string());
        let done = match reached {
            Some(reached) => {
                let sql = format!(
                    "INSERT INTO {table} ({key}, reached) VALUES ($1::bigint, $2, $3::boolean, $4, $5::text[])
                     ON CONFLICT ({key}) DO UPDATE SET reached = excluded.reached"
                );
                connection
                    .query(&sql, &[&version, entry.step(), &reverting, name, &array(reached)])
                    .await
            }
            None => {
                let sql = format!(
                    "DELETE FROM {table} WHERE ({key}) = ($1::bigint, $2, $3::boolean, $4)"
                );
                connection.query(&sql, &[&version, entry.step(), &reverting, name]).await
            }
        };
        done.map(drop)
    }
}
