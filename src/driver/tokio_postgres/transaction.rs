//! A transaction on a client. What ends it is queued without an await, and its answer borrows
//! nothing, so the future that waits for it can be dropped at any point.

use std::pin::{Pin, pin};

use bytes::Bytes;
use futures_util::future::BoxFuture;
use futures_util::{FutureExt, SinkExt, StreamExt};
use tokio::sync::mpsc;
use tokio::task::coop::unconstrained;
use tokio_postgres::{Client, SimpleQueryStream};

use super::Handle;
use crate::driver::{
    Answer, COMMIT, Cause, DriverError, Ending, Native, Start, Statement, Transaction,
};

pub struct ClientTransaction<'c> {
    pub(super) handle: Handle<'c>,
    stage: Stage,
}

enum Stage {
    Open,
    Committing(Queued<(Ending, Left)>),
    RollingBack(Queued<Ending>),
}

type Queued<T> = Pin<Box<dyn Future<Output = T> + Send + Sync>>;

/// What a COMMIT leaves on the connection.
#[derive(PartialEq, Eq)]
enum Left {
    Nothing,
    FailedTransaction,
}

impl<'c> ClientTransaction<'c> {
    pub(super) fn new(handle: Handle<'c>) -> Self {
        Self { handle, stage: Stage::Open }
    }
}

impl Transaction for ClientTransaction<'_> {
    fn start(&self) -> Start {
        Start::Pending
    }

    fn pipelines(&self, statement: Option<&Statement>) -> bool {
        match (self.handle.cache, statement) {
            (Some(cache), Some(statement)) if statement.is_cacheable => {
                cache.get(statement).is_some()
            }
            _ => true,
        }
    }

    fn can_copy(&self) -> bool {
        true
    }

    fn copy_in<'a>(&'a self, sql: &'a str, mut data: mpsc::Receiver<Vec<u8>>) -> Answer<'a, u64> {
        Box::pin(async move {
            let mut sink = pin!(self.handle.client.copy_in::<_, Bytes>(sql).await?);
            loop {
                match data.recv().await.ok_or_else(DriverError::copy_abandoned)? {
                    piece if piece.is_empty() => return Ok(sink.finish().await?),
                    piece => sink.feed(piece.into()).await?,
                }
            }
        })
    }

    fn native(&self, call: Native) -> Answer<'_, ()> {
        match call {
            Native::TokioPostgres(call) => call(self.handle.client),
            #[cfg(feature = "sqlx")]
            Native::Sqlx(_) => unreachable!("`Tx` has the type of its driver"),
        }
    }

    fn end(&mut self, commits: bool) -> BoxFuture<'_, Ending> {
        let client = self.handle.client;
        self.stage = match commits {
            true => Stage::Committing(Box::pin(commit(client))),
            false => Stage::RollingBack(Box::pin(rollback(client, Ending::RolledBack))),
        };
        Box::pin(async move {
            if let Stage::Committing(answer) = &mut self.stage {
                match answer.await {
                    (ending, Left::Nothing) => return ending,
                    (ending, _) => {
                        self.stage = Stage::RollingBack(Box::pin(rollback(client, ending)))
                    }
                }
            }
            match &mut self.stage {
                Stage::RollingBack(answer) => answer.await,
                Stage::Open | Stage::Committing(_) => Ending::RolledBack,
            }
        })
    }

    fn abandon(&mut self) -> BoxFuture<'static, Ending> {
        let client = self.handle.client;
        match std::mem::replace(&mut self.stage, Stage::Open) {
            Stage::Open => rollback(client, Ending::RolledBack).boxed(),
            Stage::RollingBack(answer) => answer,
            // Nobody will be there to roll back if COMMIT is not reached. After one, this does nothing.
            Stage::Committing(answer) => {
                let cleared = rollback(client, Ending::RolledBack);
                answer.then(|(ending, _)| cleared.map(|_| ending)).boxed()
            }
        }
    }
}

/// Queues the SQL at once. The driver sends it whether or not the answer is read.
fn send(client: &Client, sql: &str) -> Result<Pin<Box<SimpleQueryStream>>, DriverError> {
    let unsent = Cause::Closed { is_unsent: true };
    match unconstrained(client.simple_query_raw(sql)).now_or_never() {
        Some(sent) => sent.map(Box::pin).map_err(|error| DriverError::new(unsent, error)),
        None => unreachable!("the driver queues a simple query before its first await"),
    }
}

fn rollback(client: &Client, ending: Ending) -> impl Future<Output = Ending> + use<> {
    let sent = send(client, "ROLLBACK");
    async move {
        // It fails only with the connection, and the server then rolls back by itself.
        if let Ok(mut stream) = sent {
            while let Some(Ok(_)) = stream.next().await {}
        }
        ending
    }
}

fn commit(client: &Client) -> impl Future<Output = (Ending, Left)> + use<> {
    let sent = send(client, COMMIT);
    async move {
        let mut stream = match sent {
            Ok(stream) => stream,
            Err(error) => return (Ending::Failed(error), Left::Nothing),
        };
        if let Some(Err(error)) = stream.next().await {
            return (DriverError::from(error).into_ending(true), Left::FailedTransaction);
        }
        let Some(Err(error)) = stream.next().await else {
            return (Ending::Committed, Left::Nothing);
        };
        // The server sends its error first, and only then rolls back and frees the locks.
        stream.next().await;
        (DriverError::from(error).into_ending(false), Left::Nothing)
    }
}
