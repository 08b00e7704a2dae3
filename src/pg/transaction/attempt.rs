//! One run of a block, from BEGIN to its hooks.
//!
//! The future may be dropped at any await. So whatever ends the transaction is sent without one, and
//! its answer borrows nothing, which lets a task take over the wait and the hooks.

use std::mem::take;
use std::panic::{AssertUnwindSafe, Location, resume_unwind};
use std::pin::{Pin, pin};

use futures_util::future::BoxFuture;
use futures_util::{FutureExt, StreamExt};
use tokio_postgres::{Client, SimpleQueryStream};

use super::hooks::Fate;
use super::session::Session;
use super::watch::watched;
use super::{Atomic, Tx};
use crate::pg::error::ends_session;
use crate::pg::executor::{Link, Place};
use crate::pg::footprint::Footprint;
use crate::pg::{Error, ErrorKind, explain};

/// COMMIT alone reports success in a failed transaction, and outside of any. A savepoint is the
/// cheapest statement that fails in both.
const COMMIT: &str = "SAVEPOINT constraints_commit; COMMIT";

/// The block's result, and whether contention was met, so that another attempt may fare better.
pub async fn run<T, E: From<Error>>(
    options: &Atomic,
    caller: &'static Location<'static>,
    client: &Client,
    block: impl AsyncFnOnce(&mut Tx<'_>) -> Result<T, E>,
) -> (Result<T, E>, bool) {
    let session = Session::new(send(client, &options.begin()));
    let mut open = Open { client, session: &session, stage: Stage::Working };
    let (outcome, ending) = {
        let transaction = pin!(async {
            let mut tx = Tx::new(client, &session);
            let mut outcome = AssertUnwindSafe(block(&mut tx)).catch_unwind().await;
            if matches!(outcome, Ok(Ok(_)))
                && let Err(error) = session.begun().await
            {
                outcome = Ok(Err(error.into()));
            }
            let commits = matches!(outcome, Ok(Ok(_))) && session.state().contention.is_none();
            (outcome, open.end(commits).await)
        });
        watched(transaction, &session, options.patience, caller).await
    };

    let hooks = take(&mut session.state().hooks);
    if let Some(task) = hooks.spawn(std::future::ready(ending.fate())) {
        _ = task.await;
    }
    let result = outcome.unwrap_or_else(|panic| resume_unwind(panic));
    let contention = session.state().contention.take();
    let error = match ending {
        Ending::Committed => None,
        Ending::RolledBack => contention.clone(),
        Ending::Unknown(error) => {
            let text = "the outcome is unknown: the transaction may or may not have been committed";
            Some(Error::caused(ErrorKind::CommitUnknown, text, error))
        }
        Ending::NotReached(error) | Ending::Refused(error) => {
            let link = Link { client, place: Place::Outside };
            let error = Box::pin(explain::failure(link, &session.footprint(), error)).await;
            Some(session.with_cause(error))
        }
    };
    let contended = contention.iter().chain(&error).any(|it| it.kind() == ErrorKind::Contention);
    (result.and_then(|value| error.map_or(Ok(value), |error| Err(error.into()))), contended)
}

enum Ending {
    Committed,
    RolledBack,
    /// The server did not get as far as COMMIT, and may still hold the failed transaction.
    NotReached(tokio_postgres::Error),
    /// COMMIT failed, which rolls back.
    Refused(tokio_postgres::Error),
    Unknown(tokio_postgres::Error),
}

impl Ending {
    fn fate(&self) -> Fate {
        match self {
            Self::Committed => Fate::Committed,
            Self::RolledBack | Self::NotReached(_) | Self::Refused(_) => Fate::RolledBack,
            Self::Unknown(_) => Fate::Unknown,
        }
    }
}

/// Ends the transaction if the attempt does not get to.
struct Open<'a> {
    client: &'a Client,
    session: &'a Session,
    stage: Stage,
}

enum Stage {
    Working,
    Committing(BoxFuture<'static, Ending>),
    RollingBack(BoxFuture<'static, Ending>),
    Ended,
}

impl Open<'_> {
    async fn end(&mut self, commits: bool) -> Ending {
        let _flight = self.session.start(&Footprint::default());
        // The driver holds later answers back behind a long one that lies unread.
        _ = self.session.begun().await;
        self.stage = match commits {
            true => Stage::Committing(commit(self.client).boxed()),
            false => Stage::RollingBack(rollback(self.client, Ending::RolledBack).boxed()),
        };
        let mut ending = self.answer().await;
        if let Ending::NotReached(_) = ending {
            self.stage = Stage::RollingBack(rollback(self.client, ending).boxed());
            ending = self.answer().await;
        }
        self.stage = Stage::Ended;
        self.session.state().footprint.locks = false;
        ending
    }

    async fn answer(&mut self) -> Ending {
        match &mut self.stage {
            Stage::Committing(answer) | Stage::RollingBack(answer) => answer.await,
            Stage::Working | Stage::Ended => Ending::RolledBack,
        }
    }
}

impl Drop for Open<'_> {
    fn drop(&mut self) {
        let ending = match std::mem::replace(&mut self.stage, Stage::Ended) {
            Stage::Ended => return,
            Stage::Working => rollback(self.client, Ending::RolledBack).boxed(),
            Stage::RollingBack(answer) => answer,
            // Nobody will be there to roll back if COMMIT is not reached. After one, this does nothing.
            Stage::Committing(answer) => {
                let cleared = rollback(self.client, Ending::RolledBack);
                answer.then(|ending| cleared.map(|_| ending)).boxed()
            }
        };
        let hooks = take(&mut self.session.state().hooks);
        hooks.spawn(ending.map(|ending| ending.fate()));
    }
}

/// Queues the SQL at once. The driver sends it whether or not the answer is read.
pub fn send(client: &Client, sql: &str) -> Answer {
    let sent = client.simple_query_raw(sql).now_or_never();
    Answer(sent.expect("the driver queues a simple query at its first poll").map(Box::pin))
}

pub struct Answer(Result<Pin<Box<SimpleQueryStream>>, tokio_postgres::Error>);

impl Answer {
    pub async fn read(self) -> Result<(), tokio_postgres::Error> {
        let mut stream = self.0?;
        while stream.next().await.transpose()?.is_some() {}
        Ok(())
    }
}

fn rollback(client: &Client, ending: Ending) -> impl Future<Output = Ending> + use<> {
    // It fails only with the connection, and the server then rolls back by itself.
    send(client, "ROLLBACK").read().map(|_| ending)
}

fn commit(client: &Client) -> impl Future<Output = Ending> + use<> {
    let Answer(sent) = send(client, COMMIT);
    async move {
        let mut stream = match sent {
            Ok(stream) => stream,
            Err(never_sent) => return Ending::NotReached(never_sent),
        };
        if let Some(Err(error)) = stream.next().await {
            // The server answers in order, so its own error here is from before COMMIT. Silence, or
            // a pooler's report of silence, proves nothing. 25P01 is "there is no transaction".
            let code = error.code().map(|code| code.code());
            let is_proof = code.is_some_and(|code| !code.starts_with("08") && code != "25P01");
            return if is_proof { Ending::NotReached(error) } else { Ending::Unknown(error) };
        }
        match stream.next().await {
            // 40003 is "statement completion unknown".
            Some(Err(error))
                if ends_session(&error) || error.code().is_none_or(|it| it.code() == "40003") =>
            {
                Ending::Unknown(error)
            }
            Some(Err(error)) => {
                // The server sends its error first, and only then rolls back and frees the locks.
                stream.next().await;
                Ending::Refused(error)
            }
            _ => Ending::Committed,
        }
    }
}
