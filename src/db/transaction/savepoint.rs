//! A block inside a transaction, whose work is kept only if its future gives `Ok`.

use std::panic::{AssertUnwindSafe, resume_unwind};

use futures_util::FutureExt;

use super::tx::Tx;
use crate::db::effects::Effects;
use crate::db::error::Error;
use crate::db::queue::{Queue, Session, Task};
use crate::driver::Driver;

impl<D: Driver> Tx<'_, D> {
    /// Runs the block in a savepoint. On `Err`, on a panic and when the future is dropped, its
    /// writes, locks and `on_commit` hooks are undone, and the transaction can go on.
    ///
    /// A serialization failure or a deadlock in it still retries the whole transaction.
    ///
    /// ```
    /// # use constraints::{db, prelude::*};
    /// # #[derive(Model)] struct Tag { #[constraint(unique)] name: String }
    /// async fn try_tag(tx: &mut db::Tx<'_, impl db::Driver>, tag: &Tag) -> bool {
    ///     tx.atomic(async |tx| tag.insert(tx).await).await.is_ok()
    /// }
    /// ```
    ///
    /// # Errors
    /// The block's own, or that of a statement in it whose error the block did not return.
    pub async fn atomic<T, E: From<Error>>(
        &mut self,
        block: impl AsyncFnOnce(&mut Tx<'_, D>) -> Result<T, E>,
    ) -> Result<T, E> {
        let queue = self.queue();
        let mut savepoint = Savepoint::new(queue.session);
        queue.submit(Task::Savepoint(savepoint.number), Effects::default()).await?;

        let mut tx = Tx::new(queue);
        let mut outcome = AssertUnwindSafe(block(&mut tx)).catch_unwind().await;
        if matches!(outcome, Ok(Ok(_)))
            && let Err(error) = settle(queue).await
        {
            outcome = Ok(Err(error.into()));
        }
        if matches!(outcome, Ok(Ok(_))) {
            savepoint.release();
        } else {
            savepoint.undo();
            // It fails only with the connection, which the next statement reports.
            _ = settle(queue).await;
            let compensating = queue.session.state().hooks.compensate();
            if let Some(done) = compensating {
                done.await;
            }
        }
        outcome.unwrap_or_else(|panic| resume_unwind(panic))
    }
}

/// Waits for all that is queued, also by futures that were dropped.
async fn settle(queue: Queue<'_>) -> Result<(), Error> {
    queue.submit(Task::Barrier, Effects::default()).await.map(drop)
}

/// Rolls back when dropped, unless it was released.
struct Savepoint<'a> {
    session: &'a Session,
    number: u64,
    is_open: bool,
    // What the transaction had before.
    hooks: usize,
    effects: Effects,
}

impl<'a> Savepoint<'a> {
    fn new(session: &'a Session) -> Self {
        let mut state = session.state();
        state.savepoints_made += 1;
        let number = state.savepoints_made;
        state.savepoints.push(number);
        let (hooks, effects) = (state.hooks.count(), state.effects.clone());
        Self { session, number, is_open: true, hooks, effects }
    }

    /// The answer is not awaited: a future dropped during that wait could not undo the work.
    fn release(&mut self) {
        self.is_open = false;
        let mut state = self.session.state();
        state.savepoints.pop();
        state.push(Task::Release(self.number), Effects::default());
    }

    /// If the savepoint was never made, because the transaction had failed, it stays failed.
    fn undo(&mut self) {
        self.is_open = false;
        let mut state = self.session.state();
        state.savepoints.pop();
        let inner_ones_too = self.number..=state.savepoints_made;
        state.undone.push(inner_ones_too);
        state.effects = std::mem::take(&mut self.effects);
        state.idle_since = state.idle_since.filter(|_| state.effects.locks);
        state.push(Task::RollbackTo(self.number), Effects::default());
        let unwanted = state.hooks.undo_from(self.hooks);
        // Their destructors are the user's code, which must not run under the lock.
        drop(state);
        drop(unwanted);
    }
}

impl Drop for Savepoint<'_> {
    fn drop(&mut self) {
        if self.is_open {
            self.undo();
        }
    }
}
