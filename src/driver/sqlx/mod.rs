//! The adapter for sqlx's PostgreSQL driver, whose connection takes one statement at a time.

mod pool;
mod scoped;
mod session;
mod transaction;
mod value;

use std::fmt::{self, Write};
use std::ops::DerefMut;

use futures_util::lock::Mutex;
use futures_util::{FutureExt, TryStreamExt};
use sqlx::postgres::PgArguments;
use sqlx::{
    Arguments, AssertSqlSafe, Connection as _, Either, Executor, PgConnection, Postgres, Row,
};

use self::transaction::BorrowedTransaction;
use super::value::oid;
use super::{
    Answer, Cause, Connection, Direct, Driver, DriverError, Rows, Session, Source, Statement,
    TextRow, Transaction, sealed,
};
use crate::explain::ServerError;

impl sealed::Driver for Postgres {}
impl Driver for Postgres {}

async fn query(connection: &mut PgConnection, statement: &Statement) -> Result<Rows, DriverError> {
    // sqlx finds a prepared statement by its text alone, so the text must tell the parameters' types.
    let (mut sql, mut arguments) = (statement.sql.to_string(), PgArguments::default());
    sql += "\n--";
    for param in &statement.params {
        _ = write!(sql, " {}", oid(param.ty));
        arguments.add(param).map_err(|error| DriverError::new(Cause::Other, error))?;
    }
    let query = sqlx::query_with(AssertSqlSafe(sql), arguments).persistent(statement.is_cacheable);
    let (mut stream, mut rows) = (connection.fetch_many(query), Rows::default());
    while let Some(item) = stream.try_next().await? {
        match item {
            Either::Left(done) => rows.count = done.rows_affected(),
            Either::Right(row) => rows.rows.push(Box::new(row)),
        }
    }
    Ok(rows)
}

async fn script(connection: &mut PgConnection, sql: &str) -> Result<Vec<TextRow>, DriverError> {
    let rows = connection.fetch_all(AssertSqlSafe(sql)).await?;
    let texts = rows.iter().map(|row| {
        (0..row.len()).map(|at| row.try_get_unchecked(at).ok().flatten()).collect::<TextRow>()
    });
    Ok(texts.collect())
}

/// A connection that several futures can share, one statement at a time.
struct Guarded<C> {
    connection: Mutex<C>,
    in_transaction: bool,
}

impl<C: DerefMut<Target = PgConnection> + Send> Guarded<C> {
    fn new(connection: C) -> Self {
        Self { in_transaction: connection.is_in_transaction(), connection: Mutex::new(connection) }
    }
}

impl<C: DerefMut<Target = PgConnection> + Send> Connection for Guarded<C> {
    fn query<'a>(&'a self, statement: &'a Statement) -> Answer<'a, Rows> {
        async move { query(&mut **self.connection.lock().await, statement).await }.boxed()
    }

    fn script<'a>(&'a self, sql: &'a str) -> Answer<'a, Vec<TextRow>> {
        async move { script(&mut **self.connection.lock().await, sql).await }.boxed()
    }

    fn in_transaction(&self) -> bool {
        self.in_transaction
    }
}

/// A sqlx connection or transaction that writes can run on, made by [`lend`].
pub struct Lent<'c>(Guarded<&'c mut PgConnection>);

/// Lets writes run on a sqlx connection, or in sqlx's own transaction.
///
/// Writes take their executor by shared reference, so that a pool or a `tx` can be passed again and
/// again. A connection needs `&mut`, which this keeps.
///
/// ```no_run
/// # use constraints::{db, prelude::*};
/// # #[derive(Model)] struct Tag { name: String }
/// # async fn example(pool: sqlx::PgPool, tag: Tag) -> Result<(), db::Error> {
/// let mut transaction = pool.begin().await?;
/// tag.insert(&db::lend(&mut transaction)).await?;
/// transaction.commit().await?;
/// # Ok(()) }
/// ```
pub fn lend(connection: &mut PgConnection) -> Lent<'_> {
    Lent(Guarded::new(connection))
}

impl fmt::Debug for Lent<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Lent").field("in_transaction", &self.0.in_transaction).finish()
    }
}

impl Connection for Lent<'_> {
    fn query<'a>(&'a self, statement: &'a Statement) -> Answer<'a, Rows> {
        self.0.query(statement)
    }

    fn script<'a>(&'a self, sql: &'a str) -> Answer<'a, Vec<TextRow>> {
        self.0.script(sql)
    }

    fn in_transaction(&self) -> bool {
        self.0.in_transaction
    }
}

impl Source for &mut PgConnection {
    fn connect(&mut self) -> Answer<'_, Box<dyn Connection + '_>> {
        std::future::ready(Ok(Box::new(lend(self)) as _)).boxed()
    }

    fn transaction<'a>(&'a mut self, begin: &'a str) -> Answer<'a, Box<dyn Transaction + 'a>> {
        async move { Ok(Box::new(BorrowedTransaction::begin(self, begin).await?) as _) }.boxed()
    }
}

impl sealed::Exclusive<Direct> for PgConnection {
    type Driver = Postgres;

    fn source(&mut self) -> Box<dyn Source + '_> {
        Box::new(self)
    }

    fn session(&mut self) -> Answer<'_, Box<dyn Session + '_>> {
        session::on_connection(self)
    }
}

pub fn cause(error: &sqlx::Error) -> Cause {
    use sqlx::Error as E;
    match error {
        _ if let Some(server) = ServerError::find(error) => Cause::Server(Box::new(server)),
        // Only a write finds the pipe broken, and the server acts on no half of a message.
        E::Io(io) => Cause::Closed { is_unsent: io.kind() == std::io::ErrorKind::BrokenPipe },
        E::PoolClosed | E::Tls(_) => Cause::Closed { is_unsent: true },
        E::Protocol(_) | E::WorkerCrashed => Cause::Closed { is_unsent: false },
        E::PoolTimedOut => Cause::PoolTimeout,
        E::RowNotFound => Cause::NoRow,
        E::ColumnIndexOutOfBounds { .. }
        | E::ColumnNotFound(_)
        | E::ColumnDecode { .. }
        | E::Decode(_) => Cause::Decode,
        _ => Cause::Other,
    }
}

impl From<sqlx::Error> for DriverError {
    fn from(error: sqlx::Error) -> Self {
        Self::new(cause(&error), error)
    }
}
