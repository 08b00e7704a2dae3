//! Applies and reverts migrations.

mod audit;
mod backfill;
mod commands;
mod concurrent;
mod history;
mod location;
mod retry;
mod script;
mod sequence;
mod session;
mod settings;
mod statement;
mod step;
mod temporary;
mod transaction;

use std::borrow::Cow;
use std::collections::HashMap;
use std::fmt;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use constraints_core::catalog::Audited;
use tokio_postgres::Client;

pub use self::audit::{Audit, BrokenRule};
pub use self::backfill::Backfill;
use self::commands::Change;
use self::retry::RetryPolicy;
pub use self::sequence::{Migration, State};
use self::step::Step;
pub use self::step::{Batch, DataStep, StepResult};
use super::connection::Connection;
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
    retry: RetryPolicy,
    history_table: String,
    history_schema: Option<String>,
}

impl Migrator {
    fn new(files: Vec<SqlFile>) -> Self {
        Self {
            files,
            steps: Vec::new(),
            messages: HashMap::new(),
            retry: RetryPolicy { lock_timeout: Duration::from_millis(100), retries: 100 },
            history_table: "constraints_history".to_owned(),
            history_schema: None,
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
        self.retry.lock_timeout = timeout;
        self
    }

    /// How often a transaction is tried again after a lock timeout or a deadlock. The pauses grow
    /// to about two seconds. The default is 100.
    pub fn retries(mut self, retries: u32) -> Self {
        self.retry.retries = retries;
        self
    }

    /// Keeps the history under another name than `constraints_history`, so that several sets of
    /// migrations can share a database.
    pub fn history_table(mut self, name: &str) -> Self {
        name.clone_into(&mut self.history_table);
        self
    }

    /// Keeps the history in this schema, which must exist, whatever the `search_path` is. With a
    /// schema for each tenant, name the tenant's.
    pub fn history_schema(mut self, name: &str) -> Self {
        self.history_schema = Some(name.to_owned());
        self
    }

    /// Applies what is pending, and returns that. If another runner is at work, it waits for it.
    ///
    /// # Errors
    /// If an applied migration was edited or is missing, or a migration fails. Those before it stay
    /// applied, and the next run takes up from there.
    pub async fn run(&self, client: &mut Client) -> Result<Vec<Migration>, Error> {
        commands::change(self, Connection::Exclusive(client), Change::Apply(i64::MAX)).await
    }

    /// As [`run`](Self::run), up to the file with this version and its steps.
    ///
    /// # Errors
    /// As `run`, and if no file has the version.
    pub async fn run_to(&self, client: &mut Client, version: i64) -> Result<Vec<Migration>, Error> {
        commands::change(self, Connection::Exclusive(client), Change::Apply(self.known(version)?))
            .await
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
        commands::change(self, Connection::Exclusive(client), Change::Revert(self.known(version)?))
            .await
    }

    /// Records everything up to this version as applied, and runs none of it. It is for a database
    /// that got there another way, which [`drift`](super::drift()) can confirm.
    ///
    /// # Errors
    /// If no file has the version, or the history disagrees with the migrations.
    pub async fn baseline(&self, client: &mut Client, version: i64) -> Result<(), Error> {
        commands::change(
            self,
            Connection::Exclusive(client),
            Change::Baseline(self.known(version)?),
        )
        .await
        .map(drop)
    }

    /// Every migration that is here or in the history, in order. It writes nothing and waits for no runner.
    ///
    /// # Errors
    /// If the history cannot be read. An edited or missing migration is a [`State`] here.
    pub async fn status(&self, client: &Client) -> Result<Vec<Migration>, Error> {
        Ok(commands::sequence(self, &mut Connection::Shared(client)).await?.migrations())
    }

    /// The SQL that [`run`](Self::run) would send, each file under its name. It writes nothing.
    ///
    /// # Errors
    /// If `run` would refuse to start.
    pub async fn dry_run(&self, client: &Client) -> Result<String, Error> {
        commands::dry_run(self, Connection::Shared(client)).await
    }

    /// Looks for the stored rows that pending migrations would fail on. It only reads, so it can
    /// run against a live database before a deploy.
    ///
    /// # Errors
    /// If `run` would refuse to start, or the connection fails.
    pub async fn audit(&self, client: &Client) -> Result<Audit, Error> {
        commands::audit(self, Connection::Shared(client)).await
    }

    fn known(&self, version: i64) -> Result<i64, Error> {
        match version == 0 || self.files.iter().any(|file| file.version == version) {
            true => Ok(version),
            false => {
                Err(Error::new(ErrorKind::Usage, format!("no migration has version {version}")))
            }
        }
    }
}

impl fmt::Debug for Migrator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let files = self.files.iter().map(|file| &*file.name);
        f.write_str("Migrator")?;
        f.debug_list().entries(files.chain(self.steps.iter().map(|step| &*step.name))).finish()
    }
}
