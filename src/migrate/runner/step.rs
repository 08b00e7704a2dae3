//! Data steps: the parts of a migration that are written in Rust.

use std::sync::Arc;

use futures_util::future::BoxFuture;

use super::backfill::{Backfill, KeyRanges};
use super::history::Task;
use super::retry::Attempts;
use super::sequence::{Direction, Entry};
use super::session::Session;
use super::transaction::Record;
use crate::driver::NativeTransaction;
use crate::migrate::connection::Connection;
use crate::migrate::{Error, ErrorKind};

/// What a [`DataStep`] returns. Any error converts to it with `?`.
pub type StepResult = Result<(), Box<dyn std::error::Error + Send + Sync>>;

/// A change to stored rows that is written in Rust. Add it with
/// [`Migrator::step`](super::Migrator::step) or [`Migrator::backfill`](super::Migrator::backfill).
///
/// A call's work commits together with the record of it, or not at all. A call is repeated after a
/// lock timeout or a deadlock, so it should change nothing outside its transaction. Write its SQL
/// for the tables as they are at its place among the files, which today's models may not describe.
///
/// ```
/// use constraints::migrate::{Batch, DataStep, StepResult};
///
/// struct ToCents;
///
/// impl DataStep for ToCents {
///     async fn up(&self, batch: &Batch<'_>) -> StepResult {
///         batch.execute(&format!("UPDATE room SET price = price * 100 WHERE {}", batch.condition())).await
///     }
///
///     async fn down(&self, batch: &Batch<'_>) -> StepResult {
///         batch.execute(&format!("UPDATE room SET price = price / 100 WHERE {}", batch.condition())).await
///     }
/// }
/// ```
pub trait DataStep: Send + Sync + 'static {
    /// Makes the change.
    fn up(&self, batch: &Batch<'_>) -> impl Future<Output = StepResult> + Send;

    /// Undoes it, does nothing if nothing needs undoing, or fails if it cannot be undone.
    fn down(&self, batch: &Batch<'_>) -> impl Future<Output = StepResult> + Send;
}

/// What one call of a [`DataStep`] works on.
pub struct Batch<'b> {
    transaction: &'b NativeTransaction<'b>,
    condition: &'b str,
}

impl Batch<'_> {
    /// Runs SQL without parameters in the step's transaction, on either driver.
    ///
    /// # Errors
    /// The driver's own.
    pub async fn execute(&self, sql: &str) -> StepResult {
        self.transaction.connection().script(sql).await.map(drop).map_err(|error| error.source)
    }

    /// The transaction of a run on tokio-postgres, which the runner commits.
    ///
    /// # Panics
    /// If the migrations run on sqlx.
    #[cfg(feature = "postgres")]
    #[must_use]
    pub fn transaction(&self) -> &tokio_postgres::Transaction<'_> {
        match self.transaction {
            NativeTransaction::TokioPostgres(transaction) => transaction,
            #[cfg(feature = "sqlx")]
            NativeTransaction::Sqlx(_) => {
                panic!(
                    "the migrations run on sqlx, so a step uses `Batch::connection` or `Batch::execute`"
                )
            }
        }
    }

    /// The connection of a run on sqlx, inside the transaction that the runner commits. Until the
    /// value is dropped, another call of this or of [`execute`](Self::execute) waits.
    ///
    /// ```
    /// # use constraints::migrate::{Batch, StepResult};
    /// # async fn example(batch: &Batch<'_>) -> StepResult {
    /// let mut connection = batch.connection().await?;
    /// sqlx::query("UPDATE room SET floor = $1").bind(1).execute(&mut *connection).await?;
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// If the migrations run on tokio-postgres.
    #[cfg(feature = "sqlx")]
    pub async fn connection(
        &self,
    ) -> Result<impl std::ops::DerefMut<Target = sqlx::PgConnection> + Send, Error> {
        match self.transaction {
            NativeTransaction::Sqlx(transaction) => Ok(transaction.lock().await),
            #[cfg(feature = "postgres")]
            NativeTransaction::TokioPostgres(_) => Err(Error::new(
                ErrorKind::Usage,
                "the migrations run on tokio-postgres, so a step uses `Batch::transaction` or `Batch::execute`",
            )),
        }
    }

    /// A SQL condition that picks this call's rows: a range of the primary key in a backfill, and
    /// otherwise `true`. It names the table by its own name, so give the table no alias.
    #[must_use]
    pub fn condition(&self) -> &str {
        self.condition
    }
}

impl std::fmt::Debug for Batch<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Batch").field("condition", &self.condition).finish_non_exhaustive()
    }
}

/// A [`DataStep`] that can stand behind a pointer.
pub trait DynStep: Send + Sync {
    fn call<'w>(&'w self, batch: &'w Batch<'_>, direction: Direction) -> BoxFuture<'w, StepResult>;
}

impl<S: DataStep> DynStep for S {
    fn call<'w>(&'w self, batch: &'w Batch<'_>, direction: Direction) -> BoxFuture<'w, StepResult> {
        match direction {
            Direction::Up => Box::pin(self.up(batch)),
            Direction::Down => Box::pin(self.down(batch)),
        }
    }
}

#[derive(Clone)]
pub struct Step {
    pub after: i64,
    pub name: String,
    pub walk: Option<Backfill>,
    pub work: Arc<dyn DynStep>,
}

/// The task under which a backfill keeps the last key that it has done.
const WALK: &str = "walk";

impl Session<'_> {
    pub async fn run_step(&mut self, step: &Step, direction: Direction) -> Result<(), Error> {
        if self.is_nested && !self.connection.is_in_drivers_transaction() {
            let message =
                "a step would commit the transaction that was begun in plain SQL; end that first";
            return Err(Error::new(ErrorKind::Usage, message));
        }
        // The rows that a revert has reached must be walked again, so it is finished first.
        if direction == Direction::Up && self.reached(step, Direction::Down).await?.is_some() {
            self.walk(step, Direction::Down).await?;
        }
        self.walk(step, direction).await
    }

    /// Undoes a backfill that stopped half-way.
    pub async fn abandon_step(&mut self, step: &Step) -> Result<(), Error> {
        match self.reached(step, Direction::Up).await? {
            Some(_) => self.walk(step, Direction::Down).await,
            None => Ok(()),
        }
    }

    async fn reached(
        &mut self,
        step: &Step,
        direction: Direction,
    ) -> Result<Option<Vec<String>>, Error> {
        Ok(self
            .history
            .progress(&mut self.connection, Entry::Step(step), direction)
            .await?
            .remove(WALK))
    }

    async fn walk(&mut self, step: &Step, direction: Direction) -> Result<(), Error> {
        let task = Task { entry: Entry::Step(step), direction, name: WALK };
        let end = match direction {
            Direction::Up => None,
            Direction::Down => self.reached(step, Direction::Up).await?,
        };
        let walk = match &step.walk {
            Some(backfill) => Some(backfill.start(&mut self.connection, end).await?),
            None => None,
        };
        let mut reached = self.reached(step, direction).await?;
        let (mut attempts, mut batches) = (Attempts::new(self.retry), 0_u64);
        loop {
            match self.call(step, task, walk.as_ref(), reached.as_deref()).await {
                Ok(None) => return Ok(()),
                Ok(next) => {
                    (reached, attempts, batches) = (next, Attempts::new(self.retry), batches + 1)
                }
                Err(error) => {
                    attempts.again(error).await?;
                    continue;
                }
            }
            if batches.is_power_of_two() || batches % 1000 == 0 {
                tracing::info!(migration = step.name, batches, "backfilling");
            }
            if let Some(pause) =
                walk.as_ref().map(|walk| walk.pause).filter(|pause| !pause.is_zero())
            {
                tokio::time::sleep(pause).await;
            }
        }
    }

    /// One transaction of the step. Returns the key that it reached, unless the step is complete.
    async fn call(
        &mut self,
        step: &Step,
        task: Task<'_>,
        walk: Option<&KeyRanges>,
        after: Option<&[String]>,
    ) -> Result<Option<Vec<String>>, Error> {
        let (condition, reached) = match walk {
            Some(walk) => walk.next(&mut self.connection, after).await?,
            None => ("true".to_owned(), None),
        };
        let record = match &reached {
            Some(key) => Record::Task(task, Some(key)),
            None => Record::Entry(task.entry, task.direction),
        };
        let before_record = self.before_record(record);
        let transaction = self.connection.begin().await?;
        let batch = Batch { transaction: &transaction, condition: &condition };
        let called = step.work.call(&batch, task.direction).await;
        called.map_err(|error| Error::failed(ErrorKind::Step, error))?;
        // If the step swallowed an error, this fails, where a bare COMMIT would roll back in silence.
        let mut connection = Connection::Shared(transaction.connection());
        connection.execute(&before_record).await?;
        record.write(&self.history, &mut connection).await?;
        transaction.commit().await.map_err(Error::database)?;
        Ok(reached)
    }
}
