//! A transaction on a connection that the caller keeps. It is sqlx's own, since only that can queue
//! a rollback when it is dropped.

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use futures_util::lock::Mutex;
use sqlx::{AssertSqlSafe, Connection as _, PgConnection, Postgres};
use tokio::sync::mpsc;

use super::{query, script};
use crate::driver::{
    Answer, Cause, Connection, DriverError, Ending, Native, Rows, Start, Statement, TextRow,
    Transaction,
};

pub struct BorrowedTransaction<'c> {
    /// `None` once it is ending.
    transaction: Mutex<Option<sqlx::Transaction<'c, Postgres>>>,
    start: Start,
    is_committing: bool,
}

impl<'c> BorrowedTransaction<'c> {
    pub async fn begin(connection: &'c mut PgConnection, sql: &str) -> Result<Self, DriverError> {
        let (start, transaction) = match connection.is_in_transaction() {
            true => (Start::Nested, connection.begin().await?),
            false => (Start::Begun, connection.begin_with(AssertSqlSafe(sql.to_owned())).await?),
        };
        Ok(Self { transaction: Mutex::new(Some(transaction)), start, is_committing: false })
    }
}

fn open<'t>(
    transaction: &'t mut Option<sqlx::Transaction<'_, Postgres>>,
) -> Result<&'t mut PgConnection, DriverError> {
    transaction.as_deref_mut().ok_or_else(|| DriverError::new(Cause::Other, "it has ended"))
}

pub fn call(native: Native, connection: &mut PgConnection) -> Answer<'_, ()> {
    match native {
        Native::Sqlx(call) => call(connection),
        #[cfg(feature = "postgres")]
        Native::TokioPostgres(_) => unreachable!("`Tx` has the type of its driver"),
    }
}

impl Connection for BorrowedTransaction<'_> {
    fn query<'a>(&'a self, statement: &'a Statement) -> Answer<'a, Rows> {
        async move { query(open(&mut *self.transaction.lock().await)?, statement).await }.boxed()
    }

    fn script<'a>(&'a self, sql: &'a str) -> Answer<'a, Vec<TextRow>> {
        async move { script(open(&mut *self.transaction.lock().await)?, sql).await }.boxed()
    }

    fn in_transaction(&self) -> bool {
        true
    }
}

impl Transaction for BorrowedTransaction<'_> {
    fn start(&self) -> Start {
        self.start
    }

    fn pipelines(&self, _: Option<&Statement>) -> bool {
        false
    }

    /// After a COPY that was dropped, sqlx takes each answer for that of the next statement.
    fn can_copy(&self) -> bool {
        false
    }

    fn copy_in<'a>(&'a self, _: &'a str, _: mpsc::Receiver<Vec<u8>>) -> Answer<'a, u64> {
        let error = DriverError::new(Cause::Other, "COPY needs a connection from a pool");
        std::future::ready(Err(error)).boxed()
    }

    fn native(&self, native: Native) -> Answer<'_, ()> {
        async move { call(native, open(&mut *self.transaction.lock().await)?).await }.boxed()
    }

    fn end(&mut self, commits: bool) -> BoxFuture<'_, Ending> {
        let transaction = self.transaction.get_mut().take();
        self.is_committing = commits;
        Box::pin(async move {
            match transaction {
                Some(transaction) if commits => match transaction.commit().await {
                    Ok(()) => Ending::Committed,
                    Err(error) => DriverError::from(error).into_ending(false),
                },
                // It fails only with the connection, and the server then rolls back by itself.
                Some(transaction) => transaction.rollback().map(|_| Ending::RolledBack).await,
                None => Ending::RolledBack,
            }
        })
    }

    /// sqlx sends the rollback ahead of the connection's next statement.
    fn abandon(&mut self) -> BoxFuture<'static, Ending> {
        self.transaction.get_mut().take();
        let ending = match self.is_committing {
            true => Ending::Unknown(DriverError::new(Cause::Interrupted, "COMMIT was dropped")),
            false => Ending::RolledBack,
        };
        std::future::ready(ending).boxed()
    }
}
