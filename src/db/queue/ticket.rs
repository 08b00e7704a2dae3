//! A statement's wait for its turn and its answer.

use std::pin::Pin;
use std::task::{Context, Poll};

use super::session::{Outcome, Reply, Request, Session, State, Task};
use super::worker::Drive;
use crate::db::effects::Effects;
use crate::db::error::Error;
use crate::db::explain::Diagnose;

/// How often a ticket is polled while it waits for another's future, before it takes that future to
/// be left alone. Combinators such as `join!` get to each of their futures well within this.
const POLLS_TO_WAIT: u8 = 8;

#[derive(Clone, Copy)]
pub struct Queue<'t> {
    pub session: &'t Session,
    pub worker: &'t dyn Drive,
}

impl<'t> Queue<'t> {
    pub fn submit(self, task: Task, effects: Effects) -> Ticket<'t> {
        let mut state = self.session.state();
        let id = state.push(task, effects);
        state.open_slot(id);
        Ticket { queue: self, id, awaited: (0, 0) }
    }

    pub fn run(self, request: Request, effects: Effects) -> Ticket<'t> {
        self.submit(Task::Run(request, None), effects)
    }

    /// A diagnosis runs after a rollback. So that it still sees what the transaction wrote before,
    /// such a request gets a savepoint of its own.
    pub fn run_diagnosed(
        self,
        request: Request,
        diagnose: Option<Diagnose>,
        effects: Effects,
    ) -> Ticket<'t> {
        let mut state = self.session.state();
        let savepoint = (diagnose.is_some() && state.effects.writes).then(|| {
            state.savepoints_made += 1;
            let number = state.savepoints_made;
            state.push(Task::Savepoint(number), Effects::default());
            number
        });
        let id = state.push(Task::Run(request, diagnose), effects);
        state.open_slot(id);
        if let Some(number) = savepoint {
            state.push(Task::Release(number), Effects::default());
        }
        Ticket { queue: self, id, awaited: (0, 0) }
    }

    /// Holds the next place, for [`Ticket::fill`].
    pub fn reserve(self) -> Ticket<'t> {
        self.submit(Task::Reserved { is_overtaken: false }, Effects::default())
    }
}

pub struct Ticket<'t> {
    queue: Queue<'t>,
    id: u64,
    /// The entry whose future this one waits for, and how often it has been polled since.
    awaited: (u64, u8),
}

impl Ticket<'_> {
    pub fn fill(self, request: Request, diagnose: Option<Diagnose>, effects: Effects) -> Self {
        let mut state = self.queue.session.state();
        state.note(&effects);
        if let Some(entry) = state.entry(self.id) {
            (entry.task, entry.effects) = (Task::Run(request, diagnose), effects);
        }
        drop(state);
        self
    }

    /// Whether to give the future of that entry another chance to be polled.
    fn waits_for(&mut self, id: u64, context: &Context<'_>) -> bool {
        let polls = if self.awaited.0 == id { self.awaited.1.saturating_add(1) } else { 0 };
        self.awaited = (id, polls);
        let waits = polls < POLLS_TO_WAIT;
        if waits {
            context.waker().wake_by_ref();
        }
        waits
    }

    fn take(&mut self, state: &mut State, context: &Context<'_>) -> Option<Result<Reply, Error>> {
        // `try_join!` gives the first error that it sees, which must be the real one.
        if let Some(Outcome::Skipped(failure)) = &state.slots.get(&self.id)?.outcome
            && state.reported < failure.id
            && state.slots.contains_key(&failure.id)
            && self.waits_for(failure.id, context)
        {
            return None;
        }
        Some(match state.slots.get_mut(&self.id)?.outcome.take()? {
            Outcome::Skipped(failure) => Err(state.report(failure)),
            Outcome::Done(result) => {
                if state.failure.as_ref().is_some_and(|failure| failure.id == self.id) {
                    state.reported = self.id;
                }
                result
            }
        })
    }
}

impl Future for Ticket<'_> {
    type Output = Result<Reply, Error>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let (Queue { session, worker }, id) = (self.queue, self.id);
        let mut state = session.state();
        if let Some(stalled) = state.stalled_on.filter(|stalled| *stalled < id)
            && !self.waits_for(stalled, context)
            && let Some(Task::Reserved { is_overtaken }) =
                state.entry(stalled).map(|entry| &mut entry.task)
        {
            *is_overtaken = true;
        }
        if let Some(slot) = state.slots.get_mut(&id).filter(|slot| slot.outcome.is_none()) {
            // It is being polled, so the worker need not wake it.
            slot.waker = None;
            drop(state);
            worker.drive(context);
            state = session.state();
        }
        if let Some(result) = self.take(&mut state, context) {
            return Poll::Ready(result);
        }
        if state.stalled_on.is_some_and(|stalled| stalled < id && stalled != self.awaited.0) {
            context.waker().wake_by_ref();
        }
        if let Some(slot) = state.slots.get_mut(&id) {
            slot.waker = Some(context.waker().clone());
        }
        Poll::Pending
    }
}

impl Drop for Ticket<'_> {
    fn drop(&mut self) {
        let mut state = self.queue.session.state();
        state.slots.remove(&self.id);
        state.note_idleness();
        // A request that was never made keeps no place. Nobody waits for this barrier.
        if let Some(entry) = state.entry(self.id)
            && matches!(entry.task, Task::Reserved { .. })
        {
            entry.task = Task::Barrier;
        }
    }
}
