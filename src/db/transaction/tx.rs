//! What a block can do with its transaction, on any driver.

use std::fmt;
use std::marker::PhantomData;
use std::panic::Location;

use crate::db::effects::Effects;
use crate::db::error::{Error, ErrorKind};
use crate::db::executor::sealed::Sealed;
use crate::db::executor::{ConnectionRef, Query};
use crate::db::queue::{HookOutput, Queue, When};
use crate::db::read::column_at;
use crate::driver::value::param;
use crate::driver::{Direct, Driver, Statement};

/// An open transaction or savepoint, which [`atomic`](super::atomic()) lends to its block.
///
/// Writes and locks run on it. So do your own queries: on sqlx it is an executor, and on
/// tokio-postgres it has `query` and the like. They fail with the declared violation if a rule
/// refuses a row. SQL that begins, ends or rolls back a transaction or a savepoint is a
/// [`Usage`](ErrorKind::Usage) error.
///
/// ```
/// # use constraints::{db, prelude::*};
/// # #[derive(Model)] struct Product { #[column(primary_key)] id: i64, in_stock: i32 }
/// async fn sell(tx: &db::Tx<'_, impl db::Driver>, id: i64) -> Result<(), db::Error> {
///     let mut product = Product::lock(tx, id).await?;
///     product.in_stock -= 1;
///     tx.on_commit(async move { println!("sold {id}") });
///     product.save(tx).await
/// }
/// ```
pub struct Tx<'t, D> {
    queue: Queue<'t>,
    driver: PhantomData<fn() -> D>,
}

impl<'t, D: Driver> Tx<'t, D> {
    pub(super) fn new(queue: Queue<'t>) -> Self {
        Self { queue, driver: PhantomData }
    }

    pub(in crate::db) fn queue(&self) -> Queue<'t> {
        self.queue
    }

    /// Runs `hook` once the outermost transaction has committed, after the hooks added before it.
    /// If it fails or panics, that is traced and the other hooks still run.
    #[track_caller]
    pub fn on_commit(&self, hook: impl Future<Output: HookOutput> + Send + 'static) {
        self.queue.session.state().hooks.add(When::Committed, hook, Location::caller());
    }

    /// Runs `hook` once this block's work has been rolled back, before the hooks added before it.
    /// It undoes what the database cannot, such as a charge. If it fails or panics, that is traced
    /// and the other hooks still run.
    #[track_caller]
    pub fn on_rollback(&self, hook: impl Future<Output: HookOutput> + Send + 'static) {
        self.queue.session.state().hooks.add(When::RolledBack, hook, Location::caller());
    }

    /// Waits for the lock with this name, and holds it to the end of the transaction. In SQL, it is
    /// `pg_advisory_xact_lock(hashtextextended(name, 0))`.
    ///
    /// # Errors
    /// Under [`RepeatableRead`](super::Isolation::RepeatableRead) it is a [`Usage`](ErrorKind::Usage)
    /// error: the snapshot is older than the lock, so what the last holder wrote would not be seen.
    pub async fn advisory_lock(&self, name: &str) -> Result<(), Error> {
        lock_by_name(self.queue, "pg_advisory_xact_lock({}) IS NOT NULL", name).await.map(drop)
    }

    /// As [`advisory_lock`](Self::advisory_lock), but gives `false` at once if another transaction
    /// holds the lock.
    ///
    /// # Errors
    /// As for `advisory_lock`.
    pub async fn try_advisory_lock(&self, name: &str) -> Result<bool, Error> {
        lock_by_name(self.queue, "pg_try_advisory_xact_lock({})", name).await
    }
}

async fn lock_by_name(queue: Queue<'_>, call: &str, name: &str) -> Result<bool, Error> {
    if name.contains('\0') {
        return Err(Error::new(ErrorKind::Usage, "the name of a lock cannot hold NUL"));
    }
    // The level may be the server's default, so only the server knows it.
    let sql = format!(
        "SELECT {} WHERE current_setting('transaction_isolation') <> 'repeatable read'",
        call.replace("{}", "hashtextextended($1, 0)"),
    );
    let statement = Statement::cacheable(sql, vec![param(&name.to_owned())]);
    let answer = ConnectionRef::Queue(queue).query(Query::new(statement, Effects::default())).await?;
    let row = answer.rows.first().ok_or_else(|| {
        let text = "an advisory lock protects nothing under repeatable read, where the snapshot \
                    is older than the lock; use `Isolation::ReadCommitted` or `Serializable`";
        Error::new(ErrorKind::Usage, text)
    })?;
    let is_taken = column_at(&**row, 0)?;
    if is_taken {
        let mut state = queue.session.state();
        state.note(&Effects::locking());
        state.note_idleness();
    }
    Ok(is_taken)
}

impl<D: Driver> Sealed<Direct> for Tx<'_, D> {
    fn connection(&self) -> ConnectionRef<'_> {
        ConnectionRef::Queue(self.queue)
    }
}

impl<D> fmt::Debug for Tx<'_, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let depth = self.queue.session.state().savepoints.len();
        f.debug_struct("Tx").field("savepoints", &depth).finish_non_exhaustive()
    }
}
