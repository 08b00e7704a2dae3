//! What the methods of [`Migrator`] do, on any driver.

use std::fmt::Write;
use std::time::Instant;

use constraints_core::catalog::Catalog;

use super::history::History;
use super::outline::Outline;
use super::sequence::{Direction, Entry, Sequence};
use super::session::Session;
use super::{Audit, Migration, Migrator, State, audit};
use crate::migrate::argument::{Opening, Reader};
use crate::migrate::connection::Connection;
use crate::migrate::file::SqlFile;
use crate::migrate::{Error, ErrorKind, drift};

/// Each with the version that the database is to be at.
#[derive(Clone, Copy)]
pub enum Change<'s> {
    /// `None` is the newest.
    Apply(Option<i64>),
    Revert(i64),
    Baseline(i64, Expected<'s>),
}

/// What a database must hold for a baseline to be recorded.
#[derive(Clone, Copy)]
pub enum Expected<'s> {
    Anything,
    /// What these files create, up to the version.
    Outline(&'s [SqlFile]),
    Catalog(&'s Catalog),
}

pub async fn change(
    migrator: &Migrator,
    opening: Opening<'_>,
    change: Change<'_>,
) -> Result<Vec<Migration>, Error> {
    let version = match change {
        Change::Apply(None) => i64::MAX,
        Change::Apply(Some(it)) | Change::Revert(it) | Change::Baseline(it, _) => {
            migrator.known(it)?
        }
    };
    let mut connection = opening.await?;
    let mut session = Session::new(Connection::Session(&mut *connection), migrator.retry);
    let result = async {
        let sequence = session.open(migrator).await?;
        let done = match change {
            Change::Apply(_) => session.apply(migrator, &sequence, version).await,
            Change::Revert(_) => session.revert(migrator, &sequence, version).await,
            Change::Baseline(_, expected) => session.baseline(&sequence, version, expected).await,
        };
        match done {
            Ok(_) => session.drop_temporary_objects().await?,
            Err(_) if session.connection.is_pooled() => _ = session.drop_temporary_objects().await,
            // They stay, so that the file can be resumed on this connection.
            Err(_) => {}
        }
        done
    }
    .await;
    let result = session.close(result).await;
    let finished = connection.finish().await.map_err(Error::database);
    result.and_then(|done| finished.map(|()| done))
}

pub async fn status(migrator: &Migrator, reader: Reader<'_>) -> Result<Vec<Migration>, Error> {
    Ok(sequence(migrator, &mut reader.await?.connection()).await?.migrations())
}

pub async fn unfinished_steps(
    migrator: &Migrator,
    reader: Reader<'_>,
) -> Result<Vec<(i64, String)>, Error> {
    let mut reader = reader.await?;
    let mut connection = reader.connection();
    History::find(&mut connection, migrator).await?.unfinished_steps(&mut connection).await
}

async fn sequence<'m>(
    migrator: &'m Migrator,
    connection: &mut Connection<'_>,
) -> Result<Sequence<'m>, Error> {
    let history = History::find(connection, migrator).await?;
    Sequence::of(migrator, history.applied(connection).await?)
}

pub async fn dry_run(migrator: &Migrator, reader: Reader<'_>) -> Result<String, Error> {
    let sequence = sequence(migrator, &mut reader.await?.connection()).await?;
    let mut text = String::new();
    for entry in sequence.consistent()?.pending() {
        entry.check(Direction::Up, false)?;
        let script = entry.script(Direction::Up);
        let sql = script.map_or("-- A data step, written in Rust.", |it| it.sql.trim_end());
        _ = writeln!(text, "-- {}\n{sql}\n", entry.name());
    }
    Ok(text)
}

pub async fn audit(migrator: &Migrator, reader: Reader<'_>) -> Result<Audit, Error> {
    let mut reader = reader.await?;
    let mut connection = reader.connection();
    let pending = sequence(migrator, &mut connection).await?.consistent()?.pending();
    let files: Vec<_> = pending.into_iter().filter_map(Entry::file).collect();
    audit::of(migrator, &mut connection, &files).await
}

impl Session<'_> {
    async fn apply(
        &mut self,
        migrator: &Migrator,
        sequence: &Sequence<'_>,
        version: i64,
    ) -> Result<Vec<Migration>, Error> {
        let mut pending = sequence.pending();
        pending.retain(|entry| entry.version() <= version);
        pending.iter().try_for_each(|entry| entry.check(Direction::Up, self.is_nested))?;
        if let Some(entry) = sequence.applied().pop()
            && self.is_half_reverted(entry).await?
        {
            entry.check(Direction::Down, self.is_nested)?;
            self.perform(migrator, entry, Direction::Down).await?;
            if entry.version() <= version {
                pending.insert(0, entry);
            }
        }
        let mut applied = Vec::new();
        for entry in pending {
            applied.push(self.perform(migrator, entry, Direction::Up).await?);
        }
        Ok(applied)
    }

    async fn revert(
        &mut self,
        migrator: &Migrator,
        sequence: &Sequence<'_>,
        version: i64,
    ) -> Result<Vec<Migration>, Error> {
        let entries = sequence.to_revert(version)?;
        entries.iter().try_for_each(|entry| entry.check(Direction::Down, self.is_nested))?;
        match sequence.pending().first().filter(|entry| entry.version() > version) {
            Some(Entry::File(file)) => self.abandon_file(file).await?,
            Some(Entry::Step(step)) => self.abandon_step(step).await?,
            None => {}
        }
        let mut reverted = Vec::new();
        for entry in entries {
            reverted.push(self.perform(migrator, entry, Direction::Down).await?);
        }
        Ok(reverted)
    }

    async fn baseline(
        &mut self,
        sequence: &Sequence<'_>,
        version: i64,
        expected: Expected<'_>,
    ) -> Result<Vec<Migration>, Error> {
        // Once the version is recorded, later migrations may have changed the database.
        let is_needed = sequence.pending().iter().any(|entry| entry.version() <= version);
        let found: Vec<String> = match expected {
            Expected::Catalog(catalog) if is_needed => drift::of(&mut self.connection, catalog)
                .await?
                .iter()
                .map(ToString::to_string)
                .collect(),
            Expected::Outline(files) if is_needed => {
                let outline = Outline::of(files.iter().filter(|it| it.version <= version));
                outline.missing(&mut self.connection).await?
            }
            _ => Vec::new(),
        };
        if !found.is_empty() {
            let lines = found.join("\n  ");
            let message = format!(
                "the database does not match version {version}, so nothing was recorded:\n  {lines}"
            );
            return Err(Error::new(ErrorKind::History, message));
        }
        let mut recorded = Vec::new();
        self.begin("BEGIN").await?;
        for entry in sequence.pending() {
            if entry.version() <= version {
                self.history.record(&mut self.connection, entry, Direction::Up).await?;
                recorded.push(entry.describe(State::Applied));
            }
        }
        self.commit().await.map(|()| recorded)
    }

    async fn perform(
        &mut self,
        migrator: &Migrator,
        entry: Entry<'_>,
        direction: Direction,
    ) -> Result<Migration, Error> {
        let (migration, started) = (entry.name(), Instant::now());
        let (doing, done, state) = match direction {
            Direction::Up => ("applying", "applied", State::Applied),
            Direction::Down => ("reverting", "reverted", State::Pending),
        };
        tracing::info!(migration, "{doing}");
        let result = match entry {
            Entry::File(file) => self.run_file(file, &migrator.files, direction).await,
            Entry::Step(step) => self.run_step(step, direction).await,
        };
        if let Err(mut error) = result {
            self.roll_back().await;
            if let (Entry::File(file), Direction::Up) = (entry, direction)
                && self.restore_settings().await.is_ok()
            {
                error = audit::explain(migrator, &mut self.connection, file, error).await;
            }
            return Err(error.during(format_args!("{doing} {migration}")));
        }
        tracing::info!(migration, elapsed = ?started.elapsed(), "{done}");
        Ok(entry.describe(state))
    }
}
