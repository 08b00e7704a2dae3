//! A block inside a transaction, whose work is kept only if its future gives `Ok`.

use std::panic::{AssertUnwindSafe, resume_unwind};

use futures_util::FutureExt;
use tokio_postgres::Client;

use super::Tx;
use super::attempt::{Answer, send};
use super::session::Session;
use crate::pg::Error;
use crate::pg::executor::{Link, Place};
use crate::pg::footprint::Footprint;

pub fn name(number: u64) -> String {
    format!("constraints_{number}")
}

pub async fn run<T, E: From<Error>>(
    client: &Client,
    session: &Session,
    block: impl AsyncFnOnce(&mut Tx<'_>) -> Result<T, E>,
) -> Result<T, E> {
    let link = Link { client, place: Place::In(session) };
    let mut savepoint = Savepoint::new(client, session);
    let make = format!("SAVEPOINT {}", name(savepoint.number));
    link.run(Footprint::default(), client.batch_execute(&make)).await?;
    session.state().in_doubt = false;

    let mut tx = Tx::new(client, session);
    let mut outcome = AssertUnwindSafe(block(&mut tx)).catch_unwind().await;
    if matches!(outcome, Ok(Ok(_)))
        && session.state().in_doubt
        && let Err(error) = link.run(Footprint::default(), client.batch_execute("SELECT")).await
    {
        outcome = Ok(Err(error.into()));
    }
    if matches!(outcome, Ok(Ok(_))) {
        savepoint.release();
    } else {
        // It fails only with the connection, which the next statement reports.
        _ = link.run(Footprint::default(), savepoint.undo().read()).await;
        let compensating = session.state().hooks.compensate();
        if let Some(done) = compensating {
            done.await;
        }
    }
    outcome.unwrap_or_else(|panic| resume_unwind(panic))
}

/// Rolls back when dropped, unless it was released.
struct Savepoint<'a> {
    client: &'a Client,
    session: &'a Session,
    number: u64,
    is_open: bool,
    // What the transaction had before.
    hooks: usize,
    footprint: Footprint,
    failure: Option<Error>,
    in_doubt: bool,
}

impl<'a> Savepoint<'a> {
    fn new(client: &'a Client, session: &'a Session) -> Self {
        let mut state = session.state();
        state.savepoints_made += 1;
        let number = state.savepoints_made;
        state.savepoints.push(number);
        Self {
            client,
            session,
            number,
            is_open: true,
            hooks: state.hooks.count(),
            footprint: state.footprint.clone(),
            failure: state.failure.clone(),
            in_doubt: state.in_doubt,
        }
    }

    /// The answer is not awaited: a future dropped during that wait could not undo the work. The
    /// transaction is known to be sound, and if this failed all the same, COMMIT would too.
    fn release(&mut self) {
        self.is_open = false;
        send(self.client, &format!("RELEASE {}", name(self.number)));
        self.session.state().savepoints.pop();
    }

    /// If the savepoint was never made, because the transaction had failed, this fails as well and
    /// the transaction stays failed.
    fn undo(&mut self) -> Answer {
        self.is_open = false;
        let mut state = self.session.state();
        state.savepoints.pop();
        let inner_ones_too = self.number..=state.savepoints_made;
        state.undone.push(inner_ones_too);
        state.footprint = std::mem::take(&mut self.footprint);
        state.idle_since = state.idle_since.filter(|_| state.footprint.locks);
        (state.failure, state.in_doubt) = (self.failure.take(), self.in_doubt);
        let unwanted = state.hooks.undo_from(self.hooks);
        // Their destructors are the user's code, which must not run under the lock.
        drop(state);
        drop(unwanted);
        send(self.client, &format!("ROLLBACK TO {0}; RELEASE {0}", name(self.number)))
    }
}

impl Drop for Savepoint<'_> {
    fn drop(&mut self) {
        if self.is_open {
            self.undo();
        }
    }
}
