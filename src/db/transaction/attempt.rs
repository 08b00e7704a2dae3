//! One run of a block, from BEGIN to its hooks. The future may be dropped at any await, and a task
//! then takes over the wait for the transaction's end and the hooks.

use std::mem::take;
use std::panic::{AssertUnwindSafe, Location, resume_unwind};
use std::pin::pin;

use futures_util::FutureExt;

use super::options::Atomic;
use super::tx::Tx;
use super::watch::watched;
use crate::db::effects::Effects;
use crate::db::error::{Error, ErrorKind};
use crate::db::explain::{self, Lookup};
use crate::db::queue::{Fate, Queue, Session, Task, Worker};
use crate::driver::{Cause, Driver, DriverError, Ending, Source, Start, Transaction};

/// Whether another attempt may fare better.
pub enum Retry {
    Worthwhile,
    Pointless,
}

pub async fn run<D: Driver, T, E: From<Error>>(
    options: &Atomic,
    caller: &'static Location<'static>,
    source: &mut dyn Source,
    block: impl AsyncFnOnce(&mut Tx<'_, D>) -> Result<T, E>,
) -> (Result<T, E>, Retry) {
    let (session, begin) = (Session::new(options.idle_timeout), options.begin());
    let mut open = match source.transaction(&begin).await {
        Ok(transaction) => Open { transaction, session: &session, has_ended: false },
        Err(error) => return (Err(explain::without_context(error).into()), Retry::Pointless),
    };
    let start = open.transaction.start();
    match start {
        Start::Pending => _ = session.state().push(Task::Begin(begin.clone()), Effects::default()),
        Start::Nested if options.has_settings() => {
            return (Err(not_in_a_savepoint("options of its own").into()), Retry::Pointless);
        }
        Start::Begun | Start::Nested => {}
    }

    let outcome = {
        let worker = Worker::new(&*open.transaction, &session);
        let queue = Queue { session: &session, worker: &worker };
        let work = pin!(async {
            let mut tx = Tx::new(queue);
            let outcome = AssertUnwindSafe(block(&mut tx)).catch_unwind().await;
            let is_ok = matches!(outcome, Ok(Ok(_)));
            match settle(queue, is_ok, start).await {
                Err(error) if is_ok => Ok(Err(error.into())),
                _ => outcome,
            }
        });
        watched(work, queue, options.thresholds, caller).await
    };
    let ending = open.end(matches!(outcome, Ok(Ok(_)))).await;
    // A pool gets its connection back before the hooks, which may want one.
    drop(open);

    let hooks = take(&mut session.state().hooks);
    if let Some(task) = hooks.spawn(std::future::ready(fate(&ending))) {
        _ = task.await;
    }
    let result = outcome.unwrap_or_else(|panic| resume_unwind(panic));
    let error = match ending {
        Ending::Committed | Ending::RolledBack => None,
        Ending::Unknown(error) => {
            let text = "the outcome is unknown: the transaction may or may not have been committed";
            let unknown = Error::new(ErrorKind::CommitUnknown, text);
            Some(unknown.with_sqlstate(error.sqlstate()).caused_by(error.source))
        }
        Ending::Failed(error) => Some(Box::pin(commit_failure(error, &session, source)).await),
    };
    let is_contended = session.state().contention.is_some()
        || error.as_ref().is_some_and(|error| error.kind() == ErrorKind::Contention);
    // A savepoint cannot get a new snapshot, nor free the locks of its transaction.
    let retry =
        if is_contended && start != Start::Nested { Retry::Worthwhile } else { Retry::Pointless };
    (result.and_then(|value| error.map_or(Ok(value), |error| Err(error.into()))), retry)
}

/// Waits for the statements whose futures were dropped, and says why the transaction cannot commit.
async fn settle(queue: Queue<'_>, commits: bool, start: Start) -> Result<(), Error> {
    if !commits {
        queue.session.state().queue.retain(|entry| matches!(entry.task, Task::Begin(_)));
    }
    let failure = queue.submit(Task::Barrier, Effects::default()).await.err();
    let state = queue.session.state();
    let has_hooks = start == Start::Nested && state.hooks.waits_for_commit();
    let error = state.contention.clone().or(failure);
    error.or_else(|| has_hooks.then(|| not_in_a_savepoint("hooks"))).map_or(Ok(()), Err)
}

fn not_in_a_savepoint(what: &str) -> Error {
    let text = format!(
        "inside sqlx's own transaction `atomic` is a savepoint, which cannot have {what}; \
         run it on the pool, and use its `tx` for your queries"
    );
    Error::new(ErrorKind::Usage, text)
}

async fn commit_failure(error: DriverError, session: &Session, source: &mut dyn Source) -> Error {
    let (effects, answered_at) = {
        let state = session.state();
        (state.effects.clone(), state.answered_at)
    };
    if matches!(error.cause, Cause::Closed { .. })
        && let Some(timed_out) = answered_at.and_then(|at| session.idle_timeout(at.elapsed()))
    {
        return timed_out.caused_by(error.source);
    }
    let names_table = error.server().is_some_and(|error| error.table.is_some());
    let connection = if names_table { source.connect().await.ok() } else { None };
    let mut lookup = connection.as_ref().and_then(|it| Lookup::outside(&**it));
    explain::failure(error, &effects, &[], lookup.as_mut()).await
}

fn fate(ending: &Ending) -> Fate {
    match ending {
        Ending::Committed => Fate::Committed,
        Ending::RolledBack | Ending::Failed(_) => Fate::RolledBack,
        Ending::Unknown(_) => Fate::Unknown,
    }
}

/// Ends the transaction if the attempt does not get to.
struct Open<'a> {
    transaction: Box<dyn Transaction + 'a>,
    session: &'a Session,
    has_ended: bool,
}

impl Open<'_> {
    async fn end(&mut self, commits: bool) -> Ending {
        let ending = self.transaction.end(commits).await;
        self.has_ended = true;
        ending
    }
}

impl Drop for Open<'_> {
    fn drop(&mut self) {
        if !self.has_ended {
            let ending = self.transaction.abandon();
            let hooks = take(&mut self.session.state().hooks);
            hooks.spawn(ending.map(|ending| fate(&ending)));
        }
    }
}
