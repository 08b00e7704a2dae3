//! Sends a transaction's requests in order, and reads every answer.

use std::future::poll_fn;
use std::sync::{Mutex, PoisonError};
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::future::BoxFuture;
use futures_util::stream::FuturesOrdered;
use tokio::time::Instant;

use super::session::{Entry, Failure, Outcome, Reply, Request, Session, State, Task};
use crate::db::effects::Effects;
use crate::db::error::{Error, ErrorKind};
use crate::db::explain::{self, Diagnose, Lookup};
use crate::driver::{Cause, DriverError, Rows, Start, Transaction};

/// How often the worker finds a reserved place still empty before it tells those behind it.
const POLLS_TO_STALL: u8 = 4;

pub trait Drive: Sync {
    /// Does whatever can be done now.
    fn drive(&self, context: &mut Context<'_>);

    fn can_copy(&self) -> bool;
}

pub struct Worker<'a> {
    work: Mutex<BoxFuture<'a, ()>>,
    can_copy: bool,
}

impl<'a> Worker<'a> {
    pub fn new(transaction: &'a dyn Transaction, session: &'a Session) -> Self {
        let sender = Sender {
            transaction,
            session,
            running: FuturesOrdered::new(),
            is_alone: false,
            has_begun: transaction.start() != Start::Pending,
            savepoints: Vec::new(),
            stall: (0, 0),
            was_idle_for: Duration::ZERO,
        };
        Self { work: Mutex::new(Box::pin(sender.work())), can_copy: transaction.can_copy() }
    }
}

impl Drive for Worker<'_> {
    fn drive(&self, context: &mut Context<'_>) {
        _ = self.work.lock().unwrap_or_else(PoisonError::into_inner).as_mut().poll(context);
    }

    fn can_copy(&self) -> bool {
        self.can_copy
    }
}

/// What is kept of an entry once it is sent.
struct Sent {
    id: u64,
    control: Option<Control>,
    effects: Effects,
    diagnose: Option<Diagnose>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Control {
    Begin,
    Savepoint(u64),
    Release(u64),
    RollbackTo(u64),
}

type Answered = (Sent, Result<Reply, DriverError>);

struct Sender<'a> {
    transaction: &'a dyn Transaction,
    session: &'a Session,
    running: FuturesOrdered<BoxFuture<'a, Answered>>,
    /// Whether the last request that was sent must be answered before the next is.
    is_alone: bool,
    has_begun: bool,
    /// The savepoints that the server has.
    savepoints: Vec<u64>,
    /// The reserved entry at the head of the queue, and how often it was found empty.
    stall: (u64, u8),
    was_idle_for: Duration,
}

impl<'a> Sender<'a> {
    async fn work(mut self) {
        loop {
            let (sent, result) = poll_fn(|context| self.poll_answer(context)).await;
            self.session.state().answered_at = Some(Instant::now());
            match result {
                Ok(reply) => self.succeed(&sent, reply),
                // Boxed, so that the worker does not carry room for a catalog look-up.
                Err(error) => Box::pin(self.fail(sent, error)).await,
            }
        }
    }

    fn poll_answer(&mut self, context: &mut Context<'_>) -> Poll<Answered> {
        let session = self.session;
        let mut state = session.state();
        while let Some(entry) = self.next(&mut state) {
            self.send(entry, &mut state);
        }
        self.watch_for_stall(&mut state, context);
        drop(state);
        match self.running.poll_next_unpin(context) {
            Poll::Ready(Some(answered)) => Poll::Ready(answered),
            _ => Poll::Pending,
        }
    }

    /// The next entry, if its turn has come.
    fn next(&self, state: &mut State) -> Option<Entry> {
        let is_idle = self.running.is_empty();
        if self.is_alone && !is_idle {
            return None;
        }
        let is_release = |entry: &Entry| matches!(entry.task, Task::Release(_));
        let at = state.queue.iter().position(|entry| {
            !is_release(entry) && !matches!(entry.task, Task::Reserved { is_overtaken: true })
        })?;
        let is_ready = match &state.queue[at].task {
            Task::Reserved { .. } => false,
            Task::Barrier => return is_idle.then(|| state.queue.remove(at))?,
            Task::RollbackTo(_) => is_idle,
            // If BEGIN failed, a write that had gone along with it would be committed on its own.
            _ => self.has_begun || is_idle || !state.queue[at].effects.writes,
        };
        let at = state.queue.iter().take(at).position(is_release).unwrap_or(at);
        is_ready.then(|| state.queue.remove(at))?
    }

    fn send(&mut self, Entry { id, task, effects }: Entry, state: &mut State) {
        let script = |control, sql| (Some(control), Request::Script(sql), None);
        let (control, request, diagnose) = match (task, &state.failure) {
            (Task::RollbackTo(number), failure)
                if self.savepoints.contains(&number)
                    && !failure.as_ref().is_some_and(|failure| failure.is_final) =>
            {
                let sql = format!("ROLLBACK TO {0}; RELEASE {0}", savepoint(number));
                script(Control::RollbackTo(number), sql)
            }
            (_, Some(failure)) => return state.finish(id, Outcome::Skipped(failure.clone())),
            (Task::Barrier | Task::Reserved { .. } | Task::RollbackTo(_), None) => {
                return state.finish(id, Outcome::Done(Ok(Reply::default())));
            }
            (Task::Begin(sql), None) => script(Control::Begin, sql),
            (Task::Savepoint(number), None) => {
                script(Control::Savepoint(number), format!("SAVEPOINT {}", savepoint(number)))
            }
            (Task::Release(number), None) => {
                script(Control::Release(number), format!("RELEASE {}", savepoint(number)))
            }
            (Task::Run(request, diagnose), None) => (None, request, diagnose),
        };
        let transaction = self.transaction;
        self.is_alone = matches!(control, Some(Control::RollbackTo(_)))
            || !match &request {
                Request::Statement(statement) => transaction.pipelines(Some(statement)),
                Request::Script(_) => transaction.pipelines(None),
                Request::Native { pipelines, .. } => *pipelines && transaction.pipelines(None),
                Request::Copy(..) => false,
            };
        if self.running.is_empty() {
            self.was_idle_for = state.answered_at.map(|at| at.elapsed()).unwrap_or_default();
        }
        let sent = Sent { id, control, effects, diagnose };
        self.running.push_back(Box::pin(async move { (sent, run(transaction, request).await) }));
    }

    fn watch_for_stall(&mut self, state: &mut State, context: &Context<'_>) {
        let is_awaited =
            |entry: &&Entry| matches!(entry.task, Task::Reserved { is_overtaken: false });
        // With nothing running, whatever stands before a reserved place is passed over.
        let head = self.running.is_empty().then(|| state.queue.iter().find(is_awaited)).flatten();
        let Some(id) = head.map(|entry| entry.id) else {
            state.stalled_on = None;
            return;
        };
        if state.stalled_on == Some(id) {
            return;
        }
        state.stalled_on = None;
        self.stall = (id, if self.stall.0 == id { self.stall.1 + 1 } else { 0 });
        if self.stall.1 < POLLS_TO_STALL {
            return context.waker().wake_by_ref();
        }
        state.stalled_on = Some(id);
        let behind = state.slots.range_mut(id + 1..);
        behind.filter_map(|(_, slot)| slot.waker.take()).for_each(Waker::wake);
    }

    fn succeed(&mut self, sent: &Sent, reply: Reply) {
        let mut state = self.session.state();
        match (sent.control, &state.failure) {
            (Some(Control::RollbackTo(number)), _) => {
                self.savepoints.retain(|open| *open < number);
                state.failure = None;
            }
            (_, Some(failure)) => {
                let outcome = Outcome::Skipped(failure.clone());
                return state.finish(sent.id, outcome);
            }
            (Some(Control::Begin), None) => self.has_begun = true,
            (Some(Control::Savepoint(number)), None) => self.savepoints.push(number),
            (Some(Control::Release(number)), None) => self.savepoints.retain(|it| *it < number),
            (None, None) => {}
        }
        state.finish(sent.id, Outcome::Done(Ok(reply)));
    }

    async fn fail(&mut self, sent: Sent, error: DriverError) {
        if !error.fails_transaction() && sent.control.is_none() {
            let error = explain::failure(error, &sent.effects, &[], None).await;
            return self.session.state().finish(sent.id, Outcome::Done(Err(error)));
        }
        // The server refuses whatever was sent along, and must be done with it before a look-up.
        let followers: Vec<u64> = (&mut self.running).map(|(sent, _)| sent.id).collect().await;
        let is_final = error.ends_session() || sent.control.is_some_and(|it| it == Control::Begin);
        let id = sent.id;
        let error = self.explain(sent, error, is_final).await;

        let mut state = self.session.state();
        if error.kind() == ErrorKind::Contention {
            state.contention = Some(error.clone());
        }
        let own = Failure { error: error.clone(), id, is_final };
        let failure = state.failure.take().filter(|_| !is_final).unwrap_or(own);
        state.finish(id, Outcome::Done(Err(error)));
        followers.into_iter().for_each(|id| state.finish(id, Outcome::Skipped(failure.clone())));
        state.failure = Some(failure);
    }

    async fn explain(&mut self, sent: Sent, error: DriverError, is_final: bool) -> Error {
        if matches!(error.cause, Cause::Closed { .. })
            && let Some(timed_out) = self.session.idle_timeout(self.was_idle_for)
        {
            return timed_out.caused_by(error.source);
        }
        let reopen = match self.savepoints.last() {
            Some(number) => Some(format!("ROLLBACK TO {}", savepoint(*number))),
            None if self.transaction.start() == Start::Nested => None,
            None => Some("ROLLBACK AND CHAIN".to_owned()),
        };
        let reopen = reopen.filter(|_| !is_final);
        let mut lookup = reopen.map(|sql| Lookup { connection: self.transaction, reopen: Some(sql) });
        let earlier = self.session.state().effects.models.clone();
        let error = explain::failure(error, &sent.effects, &earlier, lookup.as_mut()).await;
        explain::diagnosed(error, sent.diagnose, lookup).await
    }
}

fn savepoint(number: u64) -> String {
    format!("constraints_{number}")
}

async fn run(transaction: &dyn Transaction, request: Request) -> Result<Reply, DriverError> {
    let (rows, text) = match request {
        Request::Statement(statement) => (transaction.query(&statement).await?, Vec::new()),
        Request::Script(sql) => (Rows::default(), transaction.script(&sql).await?),
        Request::Copy(sql, data) => {
            (Rows { count: transaction.copy_in(&sql, data).await?, rows: Vec::new() }, Vec::new())
        }
        Request::Native { call, .. } => transaction.native(call).await.map(|()| Default::default())?,
    };
    Ok(Reply { rows, text })
}
