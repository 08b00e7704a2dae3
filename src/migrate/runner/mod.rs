//! Applies and reverts migrations.

mod audit;
mod backfill;
mod commands;
mod concurrent;
mod history;
mod location;
mod outline;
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
use futures_util::TryFutureExt;

pub use self::audit::{Audit, BrokenRule};
pub use self::backfill::Backfill;
use self::commands::{Change, Expected};
use self::retry::RetryPolicy;
use self::sequence::{Direction, Entry};
pub use self::sequence::{Migration, State};
use self::step::Step;
pub use self::step::{Batch, DataStep, StepResult};
use super::argument::{self, exclusive, shared};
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
///
/// ```no_run
/// use std::time::Duration;
///
/// use constraints::migrate::{Error, Migrator};
///
/// async fn deploy(client: &mut tokio_postgres::Client) -> Result<(), Error> {
///     let migrator = Migrator::from_folder("migrations")?.lock_timeout(Duration::from_millis(50));
///     migrator.run(client).await?;
///     Ok(())
/// }
/// ```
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
    /// ```no_run
    /// # async fn example(migrator: constraints::migrate::Migrator, mut client: tokio_postgres::Client, schema: constraints::Schema) -> Result<(), constraints::migrate::Error> {
    /// for migration in migrator.run(&mut client).await? {
    ///     println!("applied {}", migration.name());
    /// }
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// If an applied migration was edited or is missing, or a migration fails. Those before it stay
    /// applied, and the next run takes up from there.
    pub fn run<'c, Via>(
        &self,
        db: exclusive!('c, Via),
    ) -> impl Future<Output = Result<Vec<Migration>, Error>> + Send {
        commands::change(self, argument::session::<'c, Via>(db), Change::Apply(None))
    }

    /// As [`run`](Self::run), up to the file with this version and its steps.
    ///
    /// # Errors
    /// As `run`, and if no file has the version.
    pub fn run_to<'c, Via>(
        &self,
        db: exclusive!('c, Via),
        version: i64,
    ) -> impl Future<Output = Result<Vec<Migration>, Error>> + Send {
        commands::change(self, argument::session::<'c, Via>(db), Change::Apply(Some(version)))
    }

    /// Undoes everything after the file with this version and its steps, newest first, and returns
    /// what it undid. Version 0 undoes all.
    ///
    /// ```no_run
    /// # async fn example(migrator: constraints::migrate::Migrator, mut client: tokio_postgres::Client, schema: constraints::Schema) -> Result<(), constraints::migrate::Error> {
    /// let undone = migrator.revert_to(&mut client, 3).await?;
    /// assert!(undone.iter().all(|migration| migration.version() > 3));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// Before anything is undone: if one of the migrations has no down file, or the database is
    /// ahead of these migrations. Otherwise as [`run`](Self::run).
    pub fn revert_to<'c, Via>(
        &self,
        db: exclusive!('c, Via),
        version: i64,
    ) -> impl Future<Output = Result<Vec<Migration>, Error>> + Send {
        commands::change(self, argument::session::<'c, Via>(db), Change::Revert(version))
    }

    /// Records everything up to this version as applied, and runs none of it, for a database that
    /// got there another way. It must have the tables, columns and named rules that the files
    /// create. [`baseline_checked`](Self::baseline_checked) also compares their definitions.
    ///
    /// # Errors
    /// If no file has the version, the history disagrees with the migrations, or, as
    /// [`ErrorKind::History`], the database lacks any of those.
    pub fn baseline<'c, Via>(
        &self,
        db: exclusive!('c, Via),
        version: i64,
    ) -> impl Future<Output = Result<(), Error>> + Send {
        let change = Change::Baseline(version, Expected::Outline(&self.files));
        commands::change(self, argument::session::<'c, Via>(db), change).map_ok(drop)
    }

    /// As [`baseline`](Self::baseline), whatever the database holds.
    ///
    /// ```no_run
    /// # async fn example(migrator: constraints::migrate::Migrator, mut client: tokio_postgres::Client) -> Result<(), constraints::migrate::Error> {
    /// migrator.force_baseline(&mut client, 1).await?;
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// If no file has the version, or the history disagrees with the migrations.
    pub fn force_baseline<'c, Via>(
        &self,
        db: exclusive!('c, Via),
        version: i64,
    ) -> impl Future<Output = Result<(), Error>> + Send {
        let change = Change::Baseline(version, Expected::Anything);
        commands::change(self, argument::session::<'c, Via>(db), change).map_ok(drop)
    }

    /// As [`baseline`](Self::baseline), if the database shows no [`drift`](super::drift()) from
    /// `schema`, which is the models as they were at that version.
    ///
    /// ```no_run
    /// # async fn example(migrator: constraints::migrate::Migrator, mut client: tokio_postgres::Client, schema: constraints::Schema) -> Result<(), constraints::migrate::Error> {
    /// migrator.baseline_checked(&mut client, 1, &schema).await?;
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// As `baseline`, and [`ErrorKind::History`] with each difference if there are any.
    pub fn baseline_checked<'c, Via>(
        &self,
        db: exclusive!('c, Via),
        version: i64,
        schema: &Schema,
    ) -> impl Future<Output = Result<(), Error>> + Send {
        let change = Change::Baseline(version, Expected::Catalog(&schema.catalog));
        commands::change(self, argument::session::<'c, Via>(db), change).map_ok(drop)
    }

    /// Every migration that is here or in the history, in order. It writes nothing and waits for no runner.
    ///
    /// ```no_run
    /// # async fn example(migrator: constraints::migrate::Migrator, mut client: tokio_postgres::Client, schema: constraints::Schema) -> Result<(), constraints::migrate::Error> {
    /// for migration in migrator.status(&client).await? {
    ///     println!("{} is {:?}", migration.name(), migration.state());
    /// }
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// If the history cannot be read. An edited or missing migration is a [`State`] here.
    pub fn status<'c, Via>(
        &self,
        db: shared!('c, Via),
    ) -> impl Future<Output = Result<Vec<Migration>, Error>> + Send {
        commands::status(self, argument::reader::<'c, Via>(db))
    }

    /// The SQL that [`run`](Self::run) would send, each file under its name. It writes nothing.
    ///
    /// ```no_run
    /// # async fn example(migrator: constraints::migrate::Migrator, mut client: tokio_postgres::Client, schema: constraints::Schema) -> Result<(), constraints::migrate::Error> {
    /// print!("{}", migrator.dry_run(&client).await?);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// If `run` would refuse to start.
    pub fn dry_run<'c, Via>(
        &self,
        db: shared!('c, Via),
    ) -> impl Future<Output = Result<String, Error>> + Send {
        commands::dry_run(self, argument::reader::<'c, Via>(db))
    }

    /// Looks for the stored rows that pending migrations would fail on. It only reads, so it can
    /// run against a live database before a deploy.
    ///
    /// ```no_run
    /// # async fn example(migrator: constraints::migrate::Migrator, mut client: tokio_postgres::Client, schema: constraints::Schema) -> Result<(), constraints::migrate::Error> {
    /// let audit = migrator.audit(&client).await?;
    /// for rule in audit.broken_rules() {
    ///     println!("{} rows of {}, such as {:?}", rule.count(), rule.table(), rule.keys());
    /// }
    /// assert!(audit.unchecked().is_empty(), "{audit}");
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// If `run` would refuse to start, or the connection fails.
    pub fn audit<'c, Via>(
        &self,
        db: shared!('c, Via),
    ) -> impl Future<Output = Result<Audit, Error>> + Send {
        commands::audit(self, argument::reader::<'c, Via>(db))
    }

    /// For `cargo constraints`: the SQL that applies or reverts the file with this version.
    #[doc(hidden)]
    #[must_use]
    pub fn __sql(&self, version: i64, is_reverse: bool) -> Option<&str> {
        let file = self.files.iter().find(|file| file.version == version)?;
        let direction = if is_reverse { Direction::Down } else { Direction::Up };
        Some(Entry::File(file).script(direction)?.sql)
    }

    /// For `cargo constraints`: the backfills that some program has begun, by version and name.
    #[doc(hidden)]
    pub fn __unfinished_steps<'c, Via>(
        &self,
        db: shared!('c, Via),
    ) -> impl Future<Output = Result<Vec<(i64, String)>, Error>> + Send {
        commands::unfinished_steps(self, argument::reader::<'c, Via>(db))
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
