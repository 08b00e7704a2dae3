//! What a statement runs on, and the one path that every statement takes.

use std::ops::Deref;

use constraints_core::report::messages;

use self::sealed::Sealed;
use super::effects::Effects;
use super::error::{Error, ErrorKind};
use super::explain::{self, Diagnose, Lookup};
use super::queue::{Queue, Request};
use crate::driver::{Connection, Direct, DriverError, Rows, Statement, TextRow, Through};

/// The server closes the connection on a message of a gigabyte. This leaves room for the framing.
const MOST_BYTES: usize = 1_000_000_000;

/// What writes run on: a sqlx pool, the `tx` of [`atomic`](super::atomic), a `tokio_postgres::Client`
/// or its `Transaction`, or whatever dereferences to one of them. A sqlx connection or transaction
/// becomes one with `db::lend`.
///
/// The compiler infers `Via`, so a function of your own takes any of them like this:
///
/// ```
/// use constraints::{db, prelude::*};
/// # #[derive(Model)] struct Tag { name: String }
///
/// async fn tag<Via>(db: &impl db::Executor<Via>, name: &str) -> Result<Tag, db::Error> {
///     Tag { name: name.to_owned() }.insert(db).await
/// }
/// ```
#[diagnostic::on_unimplemented(
    message = "statements cannot run on `{Self}`",
    label = "not a pool, a client or a `tx`",
    note = "pass `&pool`, `&client`, or the `tx` of `atomic`",
    note = "for a sqlx connection or transaction, pass `&db::lend(&mut connection)`"
)]
pub trait Executor<Via = Direct>: Sealed<Via> + Sync {}

#[diagnostic::do_not_recommend]
impl<Via, T: Sealed<Via> + Sync> Executor<Via> for T {}

pub(super) mod sealed {
    pub trait Sealed<Via> {
        fn connection(&self) -> super::ConnectionRef<'_>;
    }
}

impl<T: Connection> Sealed<Direct> for T {
    fn connection(&self) -> ConnectionRef<'_> {
        ConnectionRef::Driver(self)
    }
}

impl<Via: 'static, T: Deref<Target: Sealed<Via>>> Sealed<Through<Via>> for T {
    fn connection(&self) -> ConnectionRef<'_> {
        (**self).connection()
    }
}

#[derive(Clone, Copy)]
pub enum ConnectionRef<'a> {
    Driver(&'a dyn Connection),
    /// In a transaction of the library's.
    Queue(Queue<'a>),
}

/// A statement, with what it takes to explain its failure.
pub struct Query {
    pub statement: Statement,
    pub effects: Effects,
    pub diagnose: Option<Diagnose>,
}

impl Query {
    pub fn new(statement: Statement, effects: Effects) -> Self {
        Self { statement, effects, diagnose: None }
    }

    fn check_size(&self) -> Result<(), Error> {
        check_size(self.statement.params.iter().map(|param| param.size()).sum(), &self.effects)
    }
}

/// Refuses values that are too large for one message.
pub fn check_size(bytes: usize, effects: &Effects) -> Result<(), Error> {
    if bytes <= MOST_BYTES {
        return Ok(());
    }
    let text = format!(
        "the values take {bytes} bytes, and one statement can take {MOST_BYTES}; \
         send fewer rows at a time, or use `copy_in`"
    );
    let model = effects.models.first().map(|model| model.declaration);
    let violation = model.and_then(|model| {
        let fields = effects.large.iter().map(|field| model.fields[*field].name);
        messages::of_value("54000", model.schema, model.table, fields.collect())
    });
    Err(match violation {
        Some(violation) => Error::refusing(vec![(None, violation.into())]).with_text(text),
        None => Error::new(ErrorKind::Usage, text),
    })
}

impl ConnectionRef<'_> {
    pub fn in_transaction(self) -> bool {
        match self {
            Self::Driver(connection) => connection.in_transaction(),
            Self::Queue(_) => true,
        }
    }

    /// Whether a write that has been answered can still be undone, by [`Self::undo`].
    pub fn can_undo(self) -> bool {
        matches!(self, Self::Queue(_))
    }

    /// Keeps a write from being committed, for an error that was found only in its answer.
    pub fn undo(self, error: Error) -> Error {
        match self {
            Self::Queue(queue) => {
                queue.session.fail(&error);
                error
            }
            Self::Driver(_) => {
                let text = format!("the write was carried out, but {error}");
                error.with_text(text).caused_by(error)
            }
        }
    }

    pub async fn query(self, query: Query) -> Result<Rows, Error> {
        query.check_size()?;
        let Query { statement, effects, diagnose } = query;
        match self {
            Self::Driver(connection) => match connection.query(&statement).await {
                Ok(rows) => Ok(rows),
                // Boxed, so that each statement's future does not carry room for a look-up.
                Err(error) => Err(Box::pin(failure(connection, error, effects, diagnose)).await),
            },
            Self::Queue(queue) => {
                Ok(queue.run_diagnosed(Request::Statement(statement), diagnose, effects).await?.rows)
            }
        }
    }

    /// Runs `first`, and then the query that `next` makes of its rows. In a transaction, no
    /// statement that was started later comes between the two.
    pub async fn query_after(
        self,
        first: Query,
        next: impl FnOnce(Rows) -> Result<Query, Error>,
    ) -> Result<Rows, Error> {
        let Self::Queue(queue) = self else {
            return self.query(next(self.query(first).await?)?).await;
        };
        first.check_size()?;
        let answer = queue.run(Request::Statement(first.statement), first.effects);
        let place = queue.reserve();
        let second = next(answer.await?.rows)?;
        second.check_size()?;
        let Query { statement, effects, diagnose } = second;
        Ok(place.fill(Request::Statement(statement), diagnose, effects).await?.rows)
    }

    pub async fn script(self, effects: Effects, sql: String) -> Result<Vec<TextRow>, Error> {
        check_size(sql.len(), &effects)?;
        match self {
            Self::Driver(connection) => match connection.script(&sql).await {
                Ok(rows) => Ok(rows),
                Err(error) => Err(Box::pin(failure(connection, error, effects, None)).await),
            },
            Self::Queue(queue) => Ok(queue.run(Request::Script(sql), effects).await?.text),
        }
    }
}

async fn failure(
    connection: &dyn Connection,
    error: DriverError,
    effects: Effects,
    diagnose: Option<Diagnose>,
) -> Error {
    let mut lookup = Lookup::outside(connection);
    let error = explain::failure(error, &effects, &[], lookup.as_mut()).await;
    explain::diagnosed(error, diagnose, lookup).await
}
