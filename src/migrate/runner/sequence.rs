//! The files and steps in order, set against a database's history.

use std::collections::{HashMap, HashSet};
use std::time::SystemTime;

use super::Migrator;
use super::history::{self, Applied};
use super::statement;
use super::step::Step;
use crate::migrate::file::{Script, SqlFile};
use crate::migrate::{Error, ErrorKind, sections};

/// A SQL file or a data step, and how it stands in a database. [`Migrator::status`] has an example.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Migration {
    version: i64,
    name: String,
    is_step: bool,
    state: State,
    applied_at: Option<SystemTime>,
}

/// How a [`Migration`] stands in a database.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum State {
    /// It has been applied.
    Applied,
    /// The next run applies it.
    Pending,
    /// A newer program applied it, as in a rolling deploy. This is no error.
    Ahead,
    /// Its file has changed since it was applied.
    Edited,
    /// It was applied, and is gone from among the others.
    Missing,
    /// It has not been applied, though a later one has.
    Skipped,
}

impl Migration {
    /// The file's number; for a step, that of the file which it follows.
    #[must_use]
    pub fn version(&self) -> i64 {
        self.version
    }

    /// A file's name without its endings, such as `0001_start`, or a step's name.
    #[must_use]
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether it is a data step.
    #[must_use]
    pub fn is_step(&self) -> bool {
        self.is_step
    }

    /// How it stands.
    #[must_use]
    pub fn state(&self) -> State {
        self.state
    }

    /// When it was applied, if it comes from [`Migrator::status`] and was.
    #[must_use]
    pub fn applied_at(&self) -> Option<SystemTime> {
        self.applied_at
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Up,
    Down,
}

#[derive(Clone, Copy)]
pub enum Entry<'m> {
    File(&'m SqlFile),
    Step(&'m Step),
}

impl<'m> Entry<'m> {
    pub fn version(self) -> i64 {
        match self {
            Self::File(file) => file.version,
            Self::Step(step) => step.after,
        }
    }

    pub fn name(self) -> &'m str {
        match self {
            Self::File(file) => &file.name,
            Self::Step(step) => &step.name,
        }
    }

    /// With the version, its key in the history. A file's is empty.
    pub fn step(self) -> &'m str {
        if self.file().is_some() { "" } else { self.name() }
    }

    pub fn file(self) -> Option<&'m SqlFile> {
        if let Self::File(file) = self { Some(file) } else { None }
    }

    /// `None` for a step, and for the reverse of a file that has none.
    pub fn script(self, direction: Direction) -> Option<Script<'m>> {
        let file = self.file()?;
        match (direction, &file.down) {
            (Direction::Up, _) => Some(sections::of(&file.up).0),
            (Direction::Down, Some(down)) => Some(sections::of_down_file(down)),
            (Direction::Down, None) => sections::of(&file.up).1,
        }
    }

    /// Fails if the runner cannot run it. The folder's reader lets such a file pass, since a
    /// baseline may cover it.
    pub fn check(self, direction: Direction, in_transaction: bool) -> Result<(), Error> {
        let Some(script) = self.script(direction) else { return Ok(()) };
        let refuse = |kind, problem: &str| {
            let ending = if direction == Direction::Down { ", in reverse" } else { "" };
            Err(Error::new(kind, format!("{}{ending}: {problem}", self.name())))
        };
        if in_transaction && !script.transactional {
            let problem =
                "it cannot run in a transaction, and one is open; pass a connection or a pool";
            return refuse(ErrorKind::Usage, problem);
        }
        let reverse = self.file().and_then(|file| sections::of(&file.up).1);
        if direction == Direction::Up
            && script.is_empty()
            && reverse.is_some_and(|it| !it.is_empty())
        {
            let problem = "all of its statements follow a comment that marks a reverse; put the migration above it";
            return refuse(ErrorKind::Folder, problem);
        }
        let obstacle = script.statements(true).into_iter().find_map(statement::obstacle);
        obstacle.map_or(Ok(()), |problem| refuse(ErrorKind::Folder, &problem))
    }

    pub fn checksum(self) -> Option<String> {
        self.file().map(|file| history::checksum(&file.up))
    }

    pub fn describe(self, state: State) -> Migration {
        let (version, name, is_step) =
            (self.version(), self.name().to_owned(), self.file().is_none());
        Migration { version, name, is_step, state, applied_at: None }
    }
}

/// An entry is missing for what only the history knows.
pub struct Sequence<'m>(Vec<(Migration, Option<Entry<'m>>)>);

fn entries(migrator: &Migrator) -> Result<Vec<Entry<'_>>, Error> {
    let mut seen = HashSet::new();
    for Step { after, name, .. } in &migrator.steps {
        let problem = if name.is_empty() {
            "needs a name"
        } else if !seen.insert((after, name)) {
            "is added twice"
        } else if !migrator.files.iter().any(|file| file.version == *after) {
            "follows no file: none has that version"
        } else {
            continue;
        };
        return Err(Error::new(
            ErrorKind::Usage,
            format!("the step `{name}` after version {after} {problem}"),
        ));
    }
    let files = migrator.files.iter().map(Entry::File);
    let mut entries: Vec<Entry<'_>> = files.chain(migrator.steps.iter().map(Entry::Step)).collect();
    entries.sort_by_key(|entry| entry.version());
    Ok(entries)
}

impl<'m> Sequence<'m> {
    pub fn of(migrator: &'m Migrator, history: Vec<Applied>) -> Result<Self, Error> {
        let mut unclaimed: HashMap<_, _> =
            history.iter().map(|it| ((it.version, &*it.step), it)).collect();
        let mut all = Vec::new();
        for entry in entries(migrator)? {
            let applied = unclaimed.remove(&(entry.version(), entry.step()));
            let state = match applied {
                None => State::Pending,
                Some(applied) if applied.readable()?.checksum == entry.checksum() => State::Applied,
                Some(_) => State::Edited,
            };
            all.push((
                Migration { applied_at: applied.map(|it| it.at), ..entry.describe(state) },
                Some(entry),
            ));
        }
        let newest = migrator.files.last().map_or(0, |file| file.version);
        for it in history.iter().filter(|it| unclaimed.contains_key(&(it.version, &*it.step))) {
            let state = if it.version >= newest { State::Ahead } else { State::Missing };
            let (name, is_step) = (it.name.clone(), !it.step.is_empty());
            all.push((
                Migration { version: it.version, name, is_step, state, applied_at: Some(it.at) },
                None,
            ));
        }
        all.sort_by_key(|(it, _)| (it.version, it.is_step));
        let last_applied = all.iter().rposition(|(it, _)| it.state != State::Pending).unwrap_or(0);
        for (it, _) in all[..last_applied].iter_mut().filter(|(it, _)| it.state == State::Pending) {
            it.state = State::Skipped;
        }
        Ok(Self(all))
    }

    /// Fails unless the history is a beginning of the migrations, or they are one of it.
    pub fn consistent(self) -> Result<Self, Error> {
        let problems = self.0.iter().filter_map(|(Migration { name, state, .. }, _)| {
            let problem = match state {
                State::Applied | State::Pending | State::Ahead => return None,
                State::Edited => "was edited after it was applied; restore it, and make the change in a new migration",
                State::Missing => "was applied to this database, but is missing from the migrations; restore it",
                State::Skipped => "has not been applied, though a later migration has; move it after the last one",
            };
            Some(format!("{name} {problem}"))
        });
        let problems: Vec<String> = problems.collect();
        if !problems.is_empty() {
            return Err(Error::new(ErrorKind::History, problems.join("\n")));
        }
        if let Some(newest) = self.ahead() {
            tracing::info!(newest, "the database is ahead of these migrations");
        }
        Ok(self)
    }

    fn ahead(&self) -> Option<&str> {
        self.0.last().filter(|(it, _)| it.state == State::Ahead).map(|(it, _)| it.name())
    }

    fn with(&self, state: State) -> Vec<Entry<'m>> {
        self.0.iter().filter(|(it, _)| it.state == state).filter_map(|(_, entry)| *entry).collect()
    }

    pub fn pending(&self) -> Vec<Entry<'m>> {
        self.with(State::Pending)
    }

    pub fn applied(&self) -> Vec<Entry<'m>> {
        self.with(State::Applied)
    }

    /// Newest first.
    pub fn to_revert(&self, version: i64) -> Result<Vec<Entry<'m>>, Error> {
        if let Some((ahead, _)) =
            self.0.iter().find(|(it, _)| it.state == State::Ahead && it.version > version)
        {
            let message =
                format!("a newer program applied {}, and only it can revert that", ahead.name);
            return Err(Error::new(ErrorKind::History, message));
        }
        let entries: Vec<_> =
            self.applied().into_iter().rev().filter(|it| it.version() > version).collect();
        let without_script = entries.iter().filter(|entry| entry.script(Direction::Down).is_none());
        match without_script.filter_map(|entry| entry.file()).next() {
            Some(SqlFile { name, .. }) => Err(Error::new(
                ErrorKind::Irreversible,
                format!("{name} cannot be reverted, so nothing was: write {name}.down.sql"),
            )),
            None => Ok(entries),
        }
    }

    pub fn migrations(self) -> Vec<Migration> {
        self.0.into_iter().map(|(migration, _)| migration).collect()
    }
}
