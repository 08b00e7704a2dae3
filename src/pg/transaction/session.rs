//! What one attempt at a transaction has done so far, shared by its savepoints and locked rows.

use std::pin::{Pin, pin};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::{BoxFuture, Shared, join, maybe_done, poll_immediate};
use tokio::time::Instant;

use super::attempt::Answer;
use super::hooks::Hooks;
use crate::pg::footprint::Footprint;
use crate::pg::{Error, ErrorKind};

pub struct Session {
    state: Mutex<State>,
    /// The answer to BEGIN, which the block does not wait for before it starts.
    begun: Shared<BoxFuture<'static, Result<(), Error>>>,
    /// Keeps statements that wait for BEGIN in the order in which they were started.
    turn: tokio::sync::Mutex<()>,
}

#[derive(Default)]
pub(super) struct State {
    pub hooks: Hooks,
    pub footprint: Footprint,
    /// The numbers of the open savepoints, outermost first. No number is used twice.
    pub savepoints: Vec<u64>,
    pub savepoints_made: u64,
    /// Ranges of savepoints whose work was undone.
    pub undone: Vec<std::ops::RangeInclusive<u64>>,
    /// Whether a statement failed or was dropped, so that the server may have failed the transaction.
    pub in_doubt: bool,
    /// The first error that failed the transaction or the open savepoint.
    pub failure: Option<Error>,
    /// A serialization failure or a deadlock. It is kept here because the block may wrap it in an
    /// error of its own that cannot be looked into, or swallow it.
    pub contention: Option<Error>,
    in_flight: usize,
    /// How many statements were started that may have changed a row.
    writes: u64,
    /// Since when locks are held with no statement running.
    pub idle_since: Option<Instant>,
    pub longest_idle: Duration,
}

impl Session {
    pub(super) fn new(begin: Answer) -> Self {
        let begun = begin.read().map(|answer| answer.map_err(Error::from));
        Self {
            state: Mutex::default(),
            begun: begun.boxed().shared(),
            turn: tokio::sync::Mutex::default(),
        }
    }

    pub(super) async fn begun(&self) -> Result<(), Error> {
        match self.begun.peek() {
            Some(known) => known.clone(),
            None => self.begun.clone().await,
        }
    }

    /// A statement that changes nothing travels with BEGIN, which saves a round trip. One that may
    /// write waits for the answer: if BEGIN failed, it would be committed on its own.
    pub async fn once_begun<F: Future>(
        &self,
        footprint: &Footprint,
        statement: Pin<&mut F>,
    ) -> Result<F::Output, Error> {
        let turn = self.turn.lock().await;
        if footprint.writes || self.begun.peek().is_some() {
            self.begun().await?;
        }
        // The driver sends a statement when it is first polled.
        let mut statement = pin!(maybe_done(statement));
        _ = poll_immediate(&mut statement).await;
        drop(turn);
        join(self.begun(), &mut statement).await.0?;
        Ok(statement.take_output().expect("the statement was awaited"))
    }

    pub(super) fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Notes a statement that is about to be sent.
    pub fn start(&self, footprint: &Footprint) -> Flight<'_> {
        let mut state = self.state();
        state.footprint.absorb(footprint);
        state.in_flight += 1;
        state.writes += u64::from(footprint.writes);
        if let Some(since) = state.idle_since.take() {
            state.longest_idle = state.longest_idle.max(since.elapsed());
        }
        Flight { session: self, succeeded: false }
    }

    pub fn footprint(&self) -> Footprint {
        self.state().footprint.clone()
    }

    /// The number of writes so far. While a statement is under way, there is no telling.
    pub fn writes(&self) -> Option<u64> {
        let state = self.state();
        (state.in_flight == 0).then_some(state.writes)
    }

    /// The innermost open savepoint, or 0.
    pub fn scope(&self) -> u64 {
        self.state().savepoints.last().copied().unwrap_or(0)
    }

    pub fn is_undone(&self, scope: u64) -> bool {
        self.state().undone.iter().any(|range| range.contains(&scope))
    }

    /// The statement that empties the failed transaction or savepoint and leaves it open.
    pub fn reopening(&self) -> String {
        match self.scope() {
            0 => "ROLLBACK AND CHAIN".to_owned(),
            number => format!("ROLLBACK TO {}", super::savepoint::name(number)),
        }
    }

    /// The server says only that something failed earlier; this puts in what did.
    pub fn with_cause(&self, error: Error) -> Error {
        match &self.state().failure {
            Some(cause) if error.kind() == ErrorKind::Aborted => {
                Error::aborted(cause.clone().into())
            }
            _ => error,
        }
    }
}

/// A statement whose answer is awaited.
pub struct Flight<'s> {
    session: &'s Session,
    succeeded: bool,
}

impl Flight<'_> {
    pub fn land<T>(mut self, result: Result<T, Error>) -> Result<T, Error> {
        self.succeeded = result.is_ok();
        result.map_err(|error| {
            let error = self.session.with_cause(error);
            let mut state = self.session.state();
            if error.kind() == ErrorKind::Contention {
                state.contention = Some(error.clone());
            }
            // An error of the driver's own, such as a wrong count of rows, fails nothing.
            if error.sqlstate().is_some() && error.kind() != ErrorKind::Aborted {
                state.failure.get_or_insert_with(|| error.clone());
            }
            error
        })
    }
}

impl Drop for Flight<'_> {
    fn drop(&mut self) {
        let mut state = self.session.state();
        state.in_doubt |= !self.succeeded;
        state.in_flight -= 1;
        if state.in_flight == 0 && state.footprint.locks {
            state.idle_since = Some(Instant::now());
        }
    }
}
