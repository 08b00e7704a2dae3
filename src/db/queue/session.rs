//! What one attempt at a transaction has done so far, shared by its savepoints and locked rows.

use std::collections::{BTreeMap, VecDeque};
use std::ops::RangeInclusive;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::task::Waker;
use std::time::Duration;

use tokio::sync::{mpsc, oneshot};
use tokio::time::Instant;

use super::hooks::Hooks;
use crate::db::effects::Effects;
use crate::db::error::{Error, ErrorKind};
use crate::db::explain::Diagnose;
use crate::driver::{Native, Rows, Statement, TextRow};

pub enum Request {
    Statement(Statement),
    Script(String),
    Copy(String, mpsc::Receiver<Vec<u8>>),
    Native {
        call: Native,
        /// Whether all of it is sent when it is first polled.
        pipelines: bool,
    },
}

#[derive(Default)]
pub struct Reply {
    pub rows: Rows,
    pub text: Vec<TextRow>,
}

pub enum Task {
    Run(Request, Option<Diagnose>),
    /// Holds a place for a request that its future makes once it has the answer to an earlier one.
    Reserved {
        /// Whether later requests go ahead, because that future is not being polled.
        is_overtaken: bool,
    },
    Begin(String),
    Savepoint(u64),
    /// Sent only ahead of another request, since COMMIT and ROLLBACK release it too.
    Release(u64),
    RollbackTo(u64),
    /// Done once all before it are.
    Barrier,
}

pub struct Entry {
    pub id: u64,
    pub task: Task,
    pub effects: Effects,
}

/// Where a ticket finds its outcome. It goes when the ticket does.
#[derive(Default)]
pub struct Slot {
    pub outcome: Option<Outcome>,
    pub waker: Option<Waker>,
}

pub enum Outcome {
    Done(Result<Reply, Error>),
    /// It had no effect, because the transaction had failed.
    Skipped(Failure),
}

/// The first error of a transaction, or of its innermost savepoint.
#[derive(Clone)]
pub struct Failure {
    pub error: Error,
    /// The entry that caused it.
    pub id: u64,
    /// Whether the transaction never began or its connection is gone, which no savepoint undoes.
    pub is_final: bool,
}

pub struct Session {
    state: Mutex<State>,
    idle_timeout: Option<Duration>,
}

#[derive(Default)]
pub struct State {
    pub queue: VecDeque<Entry>,
    pub slots: BTreeMap<u64, Slot>,
    last_id: u64,
    /// The reserved entry at the head of the queue, once the worker has waited for it in vain.
    pub stalled_on: Option<u64>,
    /// Dropped when the next entry comes, which tells a stream of rows that it holds others up.
    pub followed: Option<oneshot::Sender<()>>,
    pub failure: Option<Failure>,
    /// The last failure that the block was told of.
    pub reported: u64,
    /// A serialization failure or a deadlock. It is kept here because the block may wrap it in an
    /// error of its own that cannot be looked into, or swallow it.
    pub contention: Option<Error>,
    pub hooks: Hooks,
    pub effects: Effects,
    /// The numbers of the block's open savepoints, outermost first. No number is used twice.
    pub savepoints: Vec<u64>,
    pub savepoints_made: u64,
    /// Ranges of savepoints whose work was undone.
    pub undone: Vec<RangeInclusive<u64>>,
    /// How many statements were queued that may have changed a row.
    writes: u64,
    /// Since when locks are held with no statement running.
    pub idle_since: Option<Instant>,
    pub longest_idle: Duration,
    /// When the server last answered.
    pub answered_at: Option<Instant>,
}

impl Session {
    pub fn new(idle_timeout: Option<Duration>) -> Self {
        Self { state: Mutex::default(), idle_timeout }
    }

    /// The error for a connection that is found closed after this long without a statement, if the
    /// idle timeout explains that. The server's own error went out when nobody was listening.
    pub fn idle_timeout(&self, idle: Duration) -> Option<Error> {
        let text = "the server ended the transaction, which was idle for longer than its timeout";
        let is_due = self.idle_timeout.is_some_and(|limit| idle >= limit);
        is_due.then(|| Error::new(ErrorKind::TimedOut, text).with_sqlstate(Some("25P03")))
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The number of writes so far. While a statement is under way, there is no telling.
    pub fn writes(&self) -> Option<u64> {
        let state = self.state();
        state.slots.is_empty().then_some(state.writes)
    }

    /// The innermost open savepoint, or 0.
    pub fn scope(&self) -> u64 {
        self.state().savepoints.last().copied().unwrap_or(0)
    }

    pub fn is_undone(&self, scope: u64) -> bool {
        self.state().undone.iter().any(|range| range.contains(&scope))
    }

    /// Fails the transaction or savepoint as an error of the server would, for an error that the
    /// block is about to get.
    pub fn fail(&self, error: &Error) {
        let mut state = self.state();
        if state.failure.is_none() {
            state.last_id += 1;
            state.reported = state.last_id;
            state.failure =
                Some(Failure { error: error.clone(), id: state.last_id, is_final: false });
        }
    }
}

impl State {
    /// Queues a task. Nobody waits for it unless it gets a slot.
    pub fn push(&mut self, task: Task, effects: Effects) -> u64 {
        self.note(&effects);
        self.followed = None;
        self.last_id += 1;
        self.queue.push_back(Entry { id: self.last_id, task, effects });
        self.last_id
    }

    pub fn note(&mut self, effects: &Effects) {
        self.effects.absorb(effects);
        self.writes += u64::from(effects.writes);
    }

    pub fn open_slot(&mut self, id: u64) {
        self.slots.insert(id, Slot::default());
        if let Some(since) = self.idle_since.take() {
            self.longest_idle = self.longest_idle.max(since.elapsed());
        }
    }

    pub fn note_idleness(&mut self) {
        if self.slots.is_empty() && self.effects.locks {
            self.idle_since = Some(Instant::now());
        }
    }

    pub fn entry(&mut self, id: u64) -> Option<&mut Entry> {
        let at = self.queue.binary_search_by_key(&id, |entry| entry.id).ok()?;
        self.queue.get_mut(at)
    }

    pub fn finish(&mut self, id: u64, outcome: Outcome) {
        if let Some(slot) = self.slots.get_mut(&id) {
            slot.outcome = Some(outcome);
            slot.waker.take().into_iter().for_each(Waker::wake);
        }
    }

    /// What a statement that was skipped is told. The block gets the failure itself if it has not
    /// had it yet, unless that says no more than `Aborted` does.
    pub fn report(&mut self, failure: Failure) -> Error {
        let is_news = self.reported < failure.id;
        self.reported = self.reported.max(failure.id);
        match failure.is_final || (is_news && failure.error.kind() != ErrorKind::Database) {
            true => failure.error,
            false => Error::aborted(failure.error),
        }
    }
}
