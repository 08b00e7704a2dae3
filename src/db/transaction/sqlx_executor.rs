//! sqlx's own queries in a transaction. They go through its queue, so the library sees their errors.

use std::borrow::Cow;
use std::error::Error as StdError;
use std::fmt;
use std::pin::pin;
use std::task::Poll;

use futures_util::future::{BoxFuture, Either as Winner, select};
use futures_util::stream::{self, BoxStream};
use futures_util::{FutureExt, StreamExt, TryFutureExt, TryStreamExt};
use sqlx::error::{BoxDynError, DatabaseError};
use sqlx::postgres::{PgArguments, PgQueryResult, PgRow, PgStatement, PgTypeInfo};
use sqlx::{Describe, Either, Execute, Executor, PgConnection, Postgres, SqlStr};
use tokio::sync::{mpsc, oneshot};

use super::tx::Tx;
use crate::db::effects::Effects;
use crate::db::error::Error;
use crate::db::explain;
use crate::db::queue::{Queue, Request, Ticket};
use crate::driver::sqlx::cause;
use crate::driver::{Cause, DriverError, Native};

/// How many rows of a stream are read ahead of its reader, while no other statement waits.
const READ_AHEAD: usize = 256;

type Item = Either<PgQueryResult, PgRow>;
type Running<'c, T> = BoxFuture<'c, Result<T, sqlx::Error>>;

macro_rules! executor {
    ($($tx:ty),*) => {$(
        impl<'c> Executor<'c> for $tx {
            type Database = Postgres;

            fn execute<'e, 'q: 'e, E>(self, query: E) -> Running<'e, PgQueryResult>
            where
                'c: 'e,
                E: 'q + Execute<'q, Postgres>,
            {
                run(self.queue(), query, |connection, query| connection.execute(query))
            }

            fn fetch_all<'e, 'q: 'e, E>(self, query: E) -> Running<'e, Vec<PgRow>>
            where
                'c: 'e,
                E: 'q + Execute<'q, Postgres>,
            {
                run(self.queue(), query, |connection, query| connection.fetch_all(query))
            }

            fn fetch_optional<'e, 'q: 'e, E>(self, query: E) -> Running<'e, Option<PgRow>>
            where
                'c: 'e,
                E: 'q + Execute<'q, Postgres>,
            {
                run(self.queue(), query, |connection, query| connection.fetch_optional(query))
            }

            fn fetch_many<'e, 'q: 'e, E>(self, query: E) -> BoxStream<'e, Result<Item, sqlx::Error>>
            where
                'c: 'e,
                E: 'q + Execute<'q, Postgres>,
            {
                let (queue, query) = (self.queue(), OwnedQuery::new(query));
                async move { query.map(|query| rows(queue, query)) }.try_flatten_stream().boxed()
            }

            fn prepare_with<'e>(self, sql: SqlStr, types: &'e [PgTypeInfo]) -> Running<'e, PgStatement>
            where
                'c: 'e,
            {
                let (queue, types) = (self.queue(), types.to_vec());
                Box::pin(async move {
                    let call = Call::submit(queue, Effects::default(), move |connection| {
                        async move { connection.prepare_with(sql, &types).await }.boxed()
                    });
                    call.finish().await
                })
            }

            fn describe<'e>(self, sql: SqlStr) -> Running<'e, Describe<Postgres>>
            where
                'c: 'e,
            {
                let queue = self.queue();
                Box::pin(async move {
                    Call::submit(queue, Effects::default(), |it| it.describe(sql)).finish().await
                })
            }
        }
    )*};
}

executor!(&'c Tx<'_, Postgres>, &'c mut Tx<'_, Postgres>);

/// A query that borrows nothing, so that it runs on after its future is dropped.
struct OwnedQuery {
    sql: SqlStr,
    arguments: Option<PgArguments>,
    is_persistent: bool,
}

impl OwnedQuery {
    fn new<'q>(mut query: impl Execute<'q, Postgres>) -> Result<(Self, Effects), sqlx::Error> {
        let arguments = query.take_arguments().map_err(sqlx::Error::Encode)?;
        let (is_persistent, sql) = (query.persistent(), query.sql());
        let effects = Effects::of_sql(sql.as_str()).map_err(|error| explained(error, None))?;
        Ok((Self { sql, arguments, is_persistent }, effects))
    }
}

impl Execute<'_, Postgres> for OwnedQuery {
    fn sql(self) -> SqlStr {
        self.sql
    }

    fn statement(&self) -> Option<&PgStatement> {
        None
    }

    fn take_arguments(&mut self) -> Result<Option<PgArguments>, BoxDynError> {
        Ok(self.arguments.take())
    }

    fn persistent(&self) -> bool {
        self.is_persistent
    }
}

fn run<'e, 'q, T: Send + 'static>(
    queue: Queue<'e>,
    query: impl Execute<'q, Postgres>,
    call: for<'c> fn(&'c mut PgConnection, OwnedQuery) -> Running<'c, T>,
) -> Running<'e, T> {
    let query = OwnedQuery::new(query);
    Box::pin(async move {
        let (query, effects) = query?;
        Call::submit(queue, effects, move |connection| call(connection, query)).finish().await
    })
}

/// A call of sqlx that waits in the queue.
struct Call<'t, T> {
    ticket: Ticket<'t>,
    result: oneshot::Receiver<Result<T, sqlx::Error>>,
}

impl<'t, T: Send + 'static> Call<'t, T> {
    fn submit(
        queue: Queue<'t>,
        effects: Effects,
        call: impl for<'c> FnOnce(&'c mut PgConnection) -> Running<'c, T> + Send + 'static,
    ) -> Self {
        let (sender, result) = oneshot::channel();
        let call = Native::Sqlx(Box::new(move |connection| {
            Box::pin(async move {
                let result = call(connection).await;
                // sqlx's error goes to the caller and cannot be cloned, so the queue gets a copy.
                let copy = result.as_ref().err().map(|error| match cause(error) {
                    Cause::Server(server) => DriverError::new(Cause::Server(server.clone()), server),
                    other => DriverError::new(other, error.to_string()),
                });
                _ = sender.send(result);
                copy.map_or(Ok(()), Err)
            })
        }));
        Self { ticket: queue.run(Request::Native { call, pipelines: false }, effects), result }
    }

    async fn finish(mut self) -> Result<T, sqlx::Error> {
        let failure = (&mut self.ticket).await.err();
        self.outcome(failure)
    }

    fn outcome(&mut self, failure: Option<Error>) -> Result<T, sqlx::Error> {
        match (failure, self.result.try_recv()) {
            (Some(error), Ok(Err(sqlx::Error::Database(own)))) => Err(explained(error, Some(own))),
            (Some(_), Ok(Err(own))) => Err(own),
            (Some(error), _) => Err(explained(error, None)),
            (None, result) => result.unwrap_or(Err(sqlx::Error::WorkerCrashed)),
        }
    }
}

/// The rows come as they are read. Once another statement waits, the rest are kept in memory, so
/// that a reader who has stopped holds up nobody.
fn rows<'t>(
    queue: Queue<'t>,
    (query, effects): (OwnedQuery, Effects),
) -> BoxStream<'t, Result<Item, sqlx::Error>> {
    let ((sender, mut receiver), (follower, mut followed)) =
        (mpsc::channel(READ_AHEAD), oneshot::channel());
    let mut call = Some(Call::submit(queue, effects, move |connection| {
        Box::pin(async move {
            let (mut items, mut rest) = (connection.fetch_many(query), Vec::new());
            while let Some(item) = items.try_next().await? {
                if !rest.is_empty() {
                    rest.push(item);
                    continue;
                }
                match select(pin!(sender.reserve()), &mut followed).await {
                    Winner::Left((Ok(room), _)) => room.send(item),
                    Winner::Left((Err(_reader_is_gone), _)) => {}
                    Winner::Right(_) => rest.push(item),
                }
            }
            Ok(rest)
        })
    }));
    queue.session.state().followed = Some(follower);

    let mut rest: std::vec::IntoIter<Result<Item, sqlx::Error>> = Vec::new().into_iter();
    let items = stream::poll_fn(move |context| {
        if let Ok(item) = receiver.try_recv() {
            return Poll::Ready(Some(Ok(item)));
        }
        if let Some(running) = &mut call
            && let Poll::Ready(answer) = running.ticket.poll_unpin(context)
        {
            rest = match running.outcome(answer.err()) {
                Ok(items) => items.into_iter().map(Ok).collect::<Vec<_>>().into_iter(),
                Err(error) => vec![Err(error)].into_iter(),
            };
            call = None;
        }
        match receiver.poll_recv(context) {
            Poll::Ready(Some(item)) => Poll::Ready(Some(Ok(item))),
            Poll::Ready(None) if call.is_none() => Poll::Ready(rest.next()),
            _ => Poll::Pending,
        }
    });
    items.boxed()
}

fn explained(error: Error, own: Option<Box<dyn DatabaseError>>) -> sqlx::Error {
    sqlx::Error::Database(Box::new(Explained { text: error.to_string(), error, own }))
}

/// The library's error inside sqlx's. It passes for the server's own error, if there is one.
#[derive(Debug)]
struct Explained {
    error: Error,
    text: String,
    own: Option<Box<dyn DatabaseError>>,
}

impl fmt::Display for Explained {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.own {
            Some(own) => own.fmt(f),
            None => self.error.fmt(f),
        }
    }
}

impl StdError for Explained {}

impl DatabaseError for Explained {
    fn message(&self) -> &str {
        self.own.as_ref().map_or(&self.text, |own| own.message())
    }

    fn code(&self) -> Option<Cow<'_, str>> {
        match (&self.own, self.error.kind()) {
            (Some(own), _) => own.code(),
            (None, crate::db::error::ErrorKind::Aborted) => Some("25P02".into()),
            (None, _) => self.error.sqlstate().map(Cow::from),
        }
    }

    fn constraint(&self) -> Option<&str> {
        self.own.as_ref()?.constraint()
    }

    fn table(&self) -> Option<&str> {
        self.own.as_ref()?.table()
    }

    fn kind(&self) -> sqlx::error::ErrorKind {
        self.own.as_ref().map_or(sqlx::error::ErrorKind::Other, |own| own.kind())
    }

    fn as_error(&self) -> &(dyn StdError + Send + Sync + 'static) {
        self.own.as_ref().map_or(&self.error, |own| own.as_error())
    }

    fn as_error_mut(&mut self) -> &mut (dyn StdError + Send + Sync + 'static) {
        self.own.as_mut().map_or(&mut self.error, |own| own.as_error_mut())
    }

    fn into_error(self: Box<Self>) -> BoxDynError {
        self.own.map_or(Box::new(self.error), |own| own.into_error())
    }
}

/// A refusal becomes its declared violation, and `RowNotFound` is
/// [`NotFound`](crate::db::ErrorKind::NotFound).
impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        let inner = error.as_database_error().map(|inner| inner as &(dyn StdError + 'static));
        match inner.and_then(|inner| inner.downcast_ref::<Explained>()) {
            Some(Explained { error: known, own: Some(_), .. }) => known.clone().caused_by(error),
            Some(Explained { error: known, .. }) => known.clone(),
            None => explain::without_context(error.into()),
        }
    }
}
