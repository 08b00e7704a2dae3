//! Applies and reverts migrations.

mod audit;
mod backfill;
mod history;
mod script;
mod sequence;
mod session;
mod step;

use std::borrow::Cow;
use std::collections::HashMap;
use std::fmt::{self, Write};
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use constraints_core::catalog::Audited;
use tokio_postgres::Client;

pub use self::audit::{Audit, BrokenRule};
pub use self::backfill::Backfill;
use self::history::History;
use self::sequence::{Direction, Entry, Sequence};
pub use self::sequence::{Migration, State};
use self::session::{Patience, Session};
use self::step::Step;
pub use self::step::{Batch, DataStep, StepResult};
use super::file::SqlFile;
use super::{Error, ErrorKind, folder};
use crate::Schema;

/// What a build script embeds: each file's version, name, up and down, and each audit's message.
type Embedded = (
    &'static [(i64, &'static str, &'static str, Option<&'static str>)],
    &'static [(&'static str, &'static str)],
);

/// SQL files and data steps, and the way to run them. [`embedded_migrations!`](crate::embedded_migrations)
/// makes one.
///
/// What changes the database needs a session of its own, so connect past a pooler that is in
/// transaction mode.
#[derive(Clone)]
#[must_use]
pub struct Migrator {
    files: Vec<SqlFile>,
    steps: Vec<Step>,
    /// By the text of an [`Audited`].
    messages: HashMap<Cow<'static, str>, Cow<'static, str>>,
    patience: Patience,
    history_table: String,
}

impl Migrator {
    fn new(files: Vec<SqlFile>) -> Self {
        Self {
            files,
            steps: Vec::new(),
            messages: HashMap::new(),
            patience: Patience { lock_timeout: Duration::from_millis(100), retries: 100 },
            history_table: "constraints_history".to_owned(),
        }
    }

    #[doc(hidden)]
    pub fn __embedded((files, messages): Embedded) -> Self {
        let files = files.iter().map(|&(version, name, up, down)| SqlFile {
            version,
            name: name.into(),
            up: up.into(),
            down: down.map(Cow::from),
        });
        let messages = messages.iter().map(|&(subject, text)| (subject.into(), text.into()));
        Self { messages: messages.collect(), ..Self::new(files.collect()) }
    }

    /// Reads the files now, for a test or a tool. Add [`messages`](Self::messages) to have broken
    /// rules put in words.
    ///
    /// # Errors
    /// If the folder is missing, or a file in it is misnamed or unreadable.
    pub fn from_folder(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let found =
            folder::read(path)?.ok_or_else(|| Error::folder(path, "there is no such folder"))?;
        Ok(Self::new(found.files))
    }

    /// Words broken rules as this schema does. Embedded migrations have the build script's messages.
    pub fn messages(mut self, schema: &Schema) -> Self {
        let messages = Audited::messages(schema.messages());
        self.messages.extend(
            messages.map(|(subject, text)| (subject.to_string().into(), text.to_owned().into())),
        );
        self
    }

    /// Adds a step that runs in one transaction, after the file with this version and the steps
    /// added for it so far. The history knows it by the version and the name.
    pub fn step(mut self, after: i64, name: &str, step: impl DataStep) -> Self {
        self.steps.push(Step { after, name: name.to_owned(), walk: None, work: Arc::new(step) });
        self
    }

    /// As [`step`](Self::step), but the step is called for one range of a table's rows after
    /// another, each in a transaction that also records how far the walk has come.
    pub fn backfill(mut self, after: i64, name: &str, walk: Backfill, step: impl DataStep) -> Self {
        self.steps.push(Step {
            after,
            name: name.to_owned(),
            walk: Some(walk),
            work: Arc::new(step),
        });
        self
    }

    /// How long a statement waits for a lock, and so how long others queue behind it, before its
    /// transaction is given up and tried again. The default is 100 ms.
    pub fn lock_timeout(mut self, timeout: Duration) -> Self {
        self.patience.lock_timeout = timeout;
        self
    }

    /// How often a transaction is tried again after a lock timeout or a deadlock. The pauses grow
    /// to about two seconds. The default is 100.
    pub fn retries(mut self, retries: u32) -> Self {
        self.patience.retries = retries;
        self
    }

    /// Keeps the history under another name than `constraints_history`, so that several sets of
    /// migrations can share a database.
    pub fn history_table(mut self, name: &str) -> Self {
        name.clone_into(&mut self.history_table);
        self
    }

    /// Applies what is pending, and returns that. If another runner is at work, it waits for it.
    ///
    /// # Errors
    /// If an applied migration was edited or is missing, or a migration fails. Those before it stay
    /// applied, and the next run takes up from there.
    pub async fn run(&self, client: &mut Client) -> Result<Vec<Migration>, Error> {
        self.advance(client, i64::MAX).await
    }

    /// As [`run`](Self::run), up to the file with this version and its steps.
    ///
    /// # Errors
    /// As `run`, and if no file has the version.
    pub async fn run_to(&self, client: &mut Client, version: i64) -> Result<Vec<Migration>, Error> {
        self.advance(client, self.known(version)?).await
    }

    async fn advance(&self, client: &mut Client, last: i64) -> Result<Vec<Migration>, Error> {
        let mut session = Session::open(client, self).await?;
        let sequence =
            Sequence::of(self, session.history.applied(session.client).await?)?.sound()?;
        let mut pending = sequence.pending();
        if let Some(entry) = sequence.applied().pop()
            && session.is_half_reverted(entry).await?
        {
            self.perform(&mut session, entry, Direction::Down).await?;
            pending.insert(0, entry);
        }
        let mut applied = Vec::new();
        for entry in pending.into_iter().filter(|entry| entry.version() <= last) {
            applied.push(self.perform(&mut session, entry, Direction::Up).await?);
        }
        session.close().await?;
        Ok(applied)
    }

    /// Undoes everything after the file with this version and its steps, newest first, and returns
    /// what it undid. Version 0 undoes all.
    ///
    /// # Errors
    /// Before anything is undone: if one of the migrations has no down file, or the database is
    /// ahead of these migrations. Otherwise as [`run`](Self::run).
    pub async fn revert_to(
        &self,
        client: &mut Client,
        version: i64,
    ) -> Result<Vec<Migration>, Error> {
        let version = self.known(version)?;
        let mut session = Session::open(client, self).await?;
        let sequence =
            Sequence::of(self, session.history.applied(session.client).await?)?.sound()?;
        let undone = sequence.to_revert(version)?;
        match sequence.pending().first().filter(|entry| entry.version() > version) {
            Some(Entry::File(file)) => session.abandon_file(file).await?,
            Some(Entry::Step(step)) => session.abandon_step(step).await?,
            None => {}
        }
        let mut reverted = Vec::new();
        for entry in undone {
            reverted.push(self.perform(&mut session, entry, Direction::Down).await?);
        }
        session.close().await?;
        Ok(reverted)
    }

    /// Records everything up to this version as applied, and runs none of it. It is for a database
    /// that got there another way, which [`drift`](super::drift()) can confirm.
    ///
    /// # Errors
    /// If no file has the version, or the history disagrees with the migrations.
    pub async fn baseline(&self, client: &mut Client, version: i64) -> Result<(), Error> {
        let version = self.known(version)?;
        let session = Session::open(client, self).await?;
        let sequence =
            Sequence::of(self, session.history.applied(session.client).await?)?.sound()?;
        let transaction = session.client.transaction().await.map_err(Error::database)?;
        for entry in sequence.pending().into_iter().filter(|entry| entry.version() <= version) {
            session.history.record(&transaction, entry, Direction::Up).await?;
        }
        transaction.commit().await.map_err(Error::database)?;
        session.close().await
    }

    /// Every migration that is here or in the history, in order. It writes nothing and waits for no runner.
    ///
    /// # Errors
    /// If the history cannot be read. An edited or missing migration is a [`State`] here.
    pub async fn status(&self, client: &Client) -> Result<Vec<Migration>, Error> {
        Ok(self.look(client).await?.migrations())
    }

    /// The SQL that [`run`](Self::run) would send, each file under its name. It writes nothing.
    ///
    /// # Errors
    /// If `run` would refuse to start.
    pub async fn dry_run(&self, client: &Client) -> Result<String, Error> {
        let mut script = String::new();
        for entry in self.look(client).await?.sound()?.pending() {
            let sql = match entry {
                Entry::File(file) => file.up.trim_end(),
                Entry::Step(_) => "-- A data step, written in Rust.",
            };
            _ = writeln!(script, "-- {}\n{sql}\n", entry.name());
        }
        Ok(script)
    }

    /// Looks for the stored rows that pending migrations would fail on. It only reads, so it can
    /// run against a live database before a deploy.
    ///
    /// # Errors
    /// If `run` would refuse to start, or the connection fails.
    pub async fn audit(&self, client: &Client) -> Result<Audit, Error> {
        let pending = self.look(client).await?.sound()?.pending();
        audit::of(self, client, pending.into_iter().filter_map(Entry::file)).await
    }

    async fn look(&self, client: &Client) -> Result<Sequence<'_>, Error> {
        let history = History::find(client, &self.history_table).await?;
        Sequence::of(self, history.applied(client).await?)
    }

    fn known(&self, version: i64) -> Result<i64, Error> {
        match version == 0 || self.files.iter().any(|file| file.version == version) {
            true => Ok(version),
            false => {
                Err(Error::new(ErrorKind::Usage, format!("no migration has version {version}")))
            }
        }
    }

    async fn perform(
        &self,
        session: &mut Session<'_>,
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
            Entry::File(file) => session.run_file(file, &self.files, direction).await,
            Entry::Step(step) => session.run_step(step, direction).await,
        };
        if let Err(mut error) = result {
            if let (Entry::File(file), Direction::Up) = (entry, direction) {
                error = audit::explain(self, session.client, file, error).await;
            }
            return Err(error.during(format_args!("{doing} {migration}")));
        }
        tracing::info!(migration, elapsed = ?started.elapsed(), "{done}");
        Ok(entry.describe(state))
    }
}

impl fmt::Debug for Migrator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let files = self.files.iter().map(|file| &*file.name);
        f.write_str("Migrator")?;
        f.debug_list().entries(files.chain(self.steps.iter().map(|step| &*step.name))).finish()
    }
}
