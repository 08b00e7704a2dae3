//! What the library needs of a driver, and one adapter for each driver.
//!
//! Writes, transactions and the migration runner are written against the traits here. Their methods
//! take `&self`, and an adapter whose connection needs `&mut` keeps it behind a lock.
//!
//! A function that was released with a `&mut Client` parameter, as `Migrator::run` was, takes
//! `&mut impl Exclusive` where the feature `postgres` is on; [`Exclusive`] says why. With only `sqlx`
//! it takes `impl Acquire`, so that `run(&pool)` works. `run(&mut &pool)` works in both cases.

mod error;
pub mod session;
mod source;
#[cfg(feature = "sqlx")]
pub mod sqlx;
#[cfg(feature = "postgres")]
pub mod tokio_postgres;
pub mod value;

use std::borrow::Cow;

use futures_util::future::BoxFuture;
use tokio::sync::mpsc;

pub use self::error::{Cause, DriverError};
pub use self::session::{NativeTransaction, Session};
pub use self::source::{Acquire, Direct, Driver, Exclusive, Through, sealed};
pub use self::value::{Param, Row};

pub type Answer<'a, T> = BoxFuture<'a, Result<T, DriverError>>;

/// One statement with its parameters, which are `$1`, `$2` and so on.
pub struct Statement {
    pub sql: Cow<'static, str>,
    pub params: Vec<Param>,
    /// Whether the connection may keep it prepared. Its result's types must then not depend on the
    /// tables' own, since the server refuses a prepared statement whose result has changed type.
    pub is_cacheable: bool,
}

impl Statement {
    pub fn cacheable(sql: impl Into<Cow<'static, str>>, params: Vec<Param>) -> Self {
        Self { sql: sql.into(), params, is_cacheable: true }
    }

    pub fn once(sql: impl Into<Cow<'static, str>>, params: Vec<Param>) -> Self {
        Self { sql: sql.into(), params, is_cacheable: false }
    }
}

#[derive(Default)]
pub struct Rows {
    pub rows: Vec<Box<dyn Row>>,
    /// How many rows the statement changed or gave.
    pub count: u64,
}

/// A row of a script's result, in which every value is text.
pub type TextRow = Vec<Option<String>>;

/// What runs statements. On a pool, each call may get another connection.
pub trait Connection: Send + Sync {
    /// The result must have only built-in types: a driver looks others up with queries of its own,
    /// which can hang or fail behind a pooler.
    fn query<'a>(&'a self, statement: &'a Statement) -> Answer<'a, Rows>;

    /// Sends SQL without parameters as one message, and gives the rows of all its statements.
    fn script<'a>(&'a self, sql: &'a str) -> Answer<'a, Vec<TextRow>>;

    /// Whether the driver has a transaction open here. One that was begun in plain SQL does not count.
    fn in_transaction(&self) -> bool;
}

/// A client, a connection or a pool that the caller has lent for more than one statement.
pub trait Source: Send {
    /// One connection, for as long as it is kept.
    fn connect(&mut self) -> Answer<'_, Box<dyn Connection + '_>>;

    /// A connection for the transaction that `begin` opens. See [`Transaction::start`].
    fn transaction<'a>(&'a mut self, begin: &'a str) -> Answer<'a, Box<dyn Transaction + 'a>>;
}

/// A connection for the length of one transaction. Either `end` is awaited or `abandon` is called.
pub trait Transaction: Connection {
    fn start(&self) -> Start;

    /// Whether this statement, or with `None` a script, is sent as soon as its future is polled,
    /// without waiting for the answers to earlier ones.
    fn pipelines(&self, statement: Option<&Statement>) -> bool;

    /// Whether the connection survives a COPY that is cut short.
    fn can_copy(&self) -> bool;

    /// Runs a `COPY .. FROM STDIN`. The data ends with an empty piece, and is abandoned without one.
    fn copy_in<'a>(&'a self, sql: &'a str, data: mpsc::Receiver<Vec<u8>>) -> Answer<'a, u64>;

    fn native(&self, call: Native) -> Answer<'_, ()>;

    /// Commits or rolls back. No statement is under way, and none has failed if it commits.
    fn end(&mut self, commits: bool) -> BoxFuture<'_, Ending>;

    /// Sees to it, without waiting, that the connection leaves the transaction, whatever was under
    /// way on it. The result borrows nothing, so a task can wait for it and then run the hooks.
    fn abandon(&mut self) -> BoxFuture<'static, Ending>;
}

/// Where a new [`Transaction`] stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Start {
    /// The caller sends BEGIN, and can send its first statement along.
    Pending,
    #[cfg_attr(not(feature = "sqlx"), allow(dead_code))]
    Begun,
    /// The driver had a transaction of its own open, and this is a savepoint in it.
    Nested,
}

pub enum Ending {
    Committed,
    RolledBack,
    /// COMMIT failed, or never reached the server. Either way the transaction is rolled back.
    Failed(DriverError),
    /// COMMIT was sent, and no answer came.
    Unknown(DriverError),
}

/// The user's own call of a driver, which waits for its turn on a transaction's connection.
pub enum Native {
    #[cfg(feature = "postgres")]
    TokioPostgres(Call<::tokio_postgres::Client>),
    #[cfg(feature = "sqlx")]
    Sqlx(CallMut<::sqlx::PgConnection>),
}

#[cfg(feature = "postgres")]
type Call<C> = Box<dyn for<'a> FnOnce(&'a C) -> Answer<'a, ()> + Send>;
#[cfg(feature = "sqlx")]
type CallMut<C> = Box<dyn for<'a> FnOnce(&'a mut C) -> Answer<'a, ()> + Send>;

/// COMMIT after the cheapest statement that has an answer. If the connection ends before that
/// answer with an error of the server's own, COMMIT surely was not reached.
const COMMIT: &str = "SET CONSTRAINTS ALL DEFERRED; COMMIT";
