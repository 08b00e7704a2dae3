//! Transactions, locks and writes on tokio-postgres.
//!
//! Most of these are the items of [`db`], which has the guide. [`atomic`] and [`Atomic`]
//! differ only in that they take nothing but a `&mut Client`.

use std::fmt;
use std::time::Duration;

use constraints_core::SqlType;
use tokio_postgres::row::RowIndex;
use tokio_postgres::{Client, Row};

use crate::db;
pub use crate::db::{
    Error, ErrorKind, Executor, HookOutput, Isolation, Lock, Locked, Param, Record, Update, param,
};
pub use crate::driver::tokio_postgres::{Prepared, TokioPostgres};

/// An open transaction or savepoint on tokio-postgres.
pub type Tx<'t> = db::Tx<'t, TokioPostgres>;

/// Runs the block in a transaction, which commits on `Ok` and rolls back on `Err`, on a panic and
/// when the future is dropped. See [`db::atomic`] for the guide.
///
/// ```no_run
/// # use constraints::pg;
/// # async fn example(client: &mut tokio_postgres::Client) -> Result<u64, pg::Error> {
/// pg::atomic(client, async |tx| tx.execute("DELETE FROM basket", &[]).await).await
/// # }
/// ```
///
/// # Errors
/// The block's own, or why the transaction could not begin or commit.
#[track_caller]
pub fn atomic<T, E: From<Error>>(
    client: &mut Client,
    block: impl AsyncFnOnce(&mut Tx<'_>) -> Result<T, E> + Clone,
) -> impl Future<Output = Result<T, E>> {
    db::atomic(client, block)
}

/// The options of a transaction, as [`db::Atomic`] has them.
///
/// ```
/// use constraints::pg::{Atomic, Isolation};
///
/// const CAREFUL: Atomic = Atomic::new().isolation(Isolation::Serializable).retries(10);
/// ```
#[derive(Clone, Copy, Debug, Default)]
#[must_use = "nothing happens until `run` is awaited"]
pub struct Atomic(db::Atomic);

macro_rules! options {
    ($($name:ident($($value:ident: $ty:ty)?))*) => {$(
        #[doc = concat!("See [`db::Atomic::", stringify!($name), "`].")]
        pub const fn $name(self, $($value: $ty)?) -> Self {
            Self(self.0.$name($($value)?))
        }
    )*};
}

impl Atomic {
    /// The server's isolation level and timeouts, and up to 5 retries.
    pub const fn new() -> Self {
        Self(db::Atomic::new())
    }

    options! {
        isolation(isolation: Isolation)
        read_only()
        lock_timeout(limit: Duration)
        statement_timeout(limit: Duration)
        idle_timeout(limit: Duration)
        retries(retries: u32)
        warn_when_open_for(limit: Duration)
        warn_when_idle_for(limit: Duration)
    }

    /// As [`atomic`], with these options. Each attempt runs a clone of the block.
    ///
    /// # Errors
    /// The block's own, or why the transaction could not begin or commit.
    #[track_caller]
    pub fn run<T, E: From<Error>>(
        self,
        client: &mut Client,
        block: impl AsyncFnOnce(&mut Tx<'_>) -> Result<T, E> + Clone,
    ) -> impl Future<Output = Result<T, E>> {
        self.0.run(client, block)
    }

    /// As [`run`](Self::run) with no retries, for a block that cannot be cloned because it consumes
    /// or changes what it captures.
    ///
    /// # Errors
    /// The block's own, or why the transaction could not begin or commit.
    #[track_caller]
    pub fn run_once<T, E: From<Error>>(
        self,
        client: &mut Client,
        block: impl AsyncFnOnce(&mut Tx<'_>) -> Result<T, E>,
    ) -> impl Future<Output = Result<T, E>> {
        self.0.run_once(client, block)
    }
}

/// Reads any [`SqlType`](trait@SqlType) from a row, by the column's name or position.
///
/// ```no_run
/// # use constraints::{SqlType, pg};
/// # #[derive(SqlType)] enum Status { Draft, Live }
/// # fn example(row: tokio_postgres::Row) -> Result<Status, pg::Error> {
/// pg::column(&row, "status")
/// # }
/// ```
///
/// # Errors
/// [`ErrorKind::Decode`], if there is no such column, it has another type, or `T` cannot hold its value.
pub fn column<T: SqlType>(row: &Row, index: impl RowIndex + fmt::Display) -> Result<T, Error> {
    db::decode_column(row.try_get(&index).ok(), index)
}
