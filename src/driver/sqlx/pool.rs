//! Statements and transactions on a pool. A transaction owns its connection, so a task can finish
//! what a dropped future began.

use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicBool, Ordering};

use futures_util::future::BoxFuture;
use futures_util::{FutureExt, StreamExt};
use sqlx::pool::PoolConnection;
use sqlx::{Connection as _, Executor, PgConnection, PgPool, Postgres};
use tokio::sync::mpsc;

use super::scoped::Scoped;
use super::transaction::call;
use super::{Guarded, query, script, session};
use crate::driver::{
    Acquire, Answer, COMMIT, Cause, Connection, Direct, DriverError, Ending, Native, Rows, Session,
    Source, Start, Statement, TextRow, Through, Transaction, sealed,
};

/// Runs a statement on a connection that is in no transaction.
///
/// sqlx parses and binds in two round trips. If it keeps no prepared statements, a pooler may hand
/// the server's connection to another client in between, and the values would be bound to that
/// client's statement. Only a transaction holds on to the connection.
async fn alone(connection: &mut PgConnection, statement: &Statement) -> Result<Rows, DriverError> {
    if connection.cached_statements_size() > 0 {
        return query(connection, statement).await;
    }
    let mut transaction = Scoped::begin(connection).await?;
    let rows = query(&mut transaction, statement).await?;
    transaction.commit().await?;
    Ok(rows)
}

/// A pool's connection, for several statements that are in no transaction.
struct Pooled(Guarded<PoolConnection<Postgres>>);

impl Connection for Pooled {
    fn query<'a>(&'a self, statement: &'a Statement) -> Answer<'a, Rows> {
        async move { alone(&mut *self.0.connection.lock().await, statement).await }.boxed()
    }

    fn script<'a>(&'a self, sql: &'a str) -> Answer<'a, Vec<TextRow>> {
        self.0.script(sql)
    }

    fn in_transaction(&self) -> bool {
        false
    }
}

impl Connection for PgPool {
    fn query<'a>(&'a self, statement: &'a Statement) -> Answer<'a, Rows> {
        async move { alone(&mut *self.acquire().await?, statement).await }.boxed()
    }

    fn script<'a>(&'a self, sql: &'a str) -> Answer<'a, Vec<TextRow>> {
        async move { script(&mut *self.acquire().await?, sql).await }.boxed()
    }

    fn in_transaction(&self) -> bool {
        false
    }
}

impl Source for &PgPool {
    fn connect(&mut self) -> Answer<'_, Box<dyn Connection + '_>> {
        async move { Ok(Box::new(Pooled(Guarded::new(self.acquire().await?))) as _) }.boxed()
    }

    fn transaction<'a>(&'a mut self, _: &'a str) -> Answer<'a, Box<dyn Transaction + 'a>> {
        Box::pin(async move {
            let connection = Checkout { connection: self.acquire().await?, is_clean: false };
            let stage =
                Stage::Open(Guarded { connection: connection.into(), in_transaction: true });
            Ok(Box::new(PoolTransaction { stage, is_copying: AtomicBool::new(false) }) as _)
        })
    }
}

/// A pool, or whatever dereferences to one, such as a web framework's state.
pub trait AsPool<Via> {
    fn pool(&self) -> &PgPool;
}

impl AsPool<Direct> for PgPool {
    fn pool(&self) -> &PgPool {
        self
    }
}

impl<Via: 'static, T: Deref<Target: AsPool<Via>>> AsPool<Through<Via>> for T {
    fn pool(&self) -> &PgPool {
        (**self).pool()
    }
}

impl<Via, T: AsPool<Via>> sealed::Acquire<Via> for &T {
    fn into_source<'c>(self) -> Box<dyn Source + 'c>
    where
        Self: 'c,
    {
        Box::new(self.pool())
    }

    fn into_session<'c>(self) -> Answer<'c, Box<dyn Session + 'c>>
    where
        Self: 'c,
    {
        session::on_pool(self.pool())
    }
}

#[diagnostic::do_not_recommend]
impl<Via, T: AsPool<Via>> Acquire<Via> for &T {
    type Driver = Postgres;
}

impl sealed::Exclusive<Direct> for &PgPool {
    type Driver = Postgres;

    fn source(&mut self) -> Box<dyn Source + '_> {
        Box::new(*self)
    }

    fn session(&mut self) -> Answer<'_, Box<dyn Session + '_>> {
        session::on_pool(self)
    }
}

/// A connection that goes back to its pool only once it is known to be outside a transaction.
struct Checkout {
    connection: PoolConnection<Postgres>,
    is_clean: bool,
}

impl Deref for Checkout {
    type Target = PgConnection;

    fn deref(&self) -> &PgConnection {
        &self.connection
    }
}

impl DerefMut for Checkout {
    fn deref_mut(&mut self) -> &mut PgConnection {
        &mut self.connection
    }
}

impl Drop for Checkout {
    fn drop(&mut self) {
        if !self.is_clean {
            self.connection.close_on_drop();
        }
    }
}

impl Checkout {
    /// Reads what is left of the answers to earlier statements, their errors included.
    async fn catch_up(&mut self) -> bool {
        loop {
            match self.flush().await {
                Ok(()) => return true,
                Err(sqlx::Error::Database(_)) => {}
                Err(_) => return false,
            }
        }
    }

    async fn rollback(mut self) -> Ending {
        // If this fails, closing the connection rolls back.
        self.is_clean = self.catch_up().await && self.execute("ROLLBACK").await.is_ok();
        Ending::RolledBack
    }

    async fn commit(mut self) -> Ending {
        let (mut answers, mut is_before) = (self.fetch_many(COMMIT), true);
        let error = loop {
            match answers.next().await {
                Some(Ok(_)) => is_before = false,
                Some(Err(error)) => break Some(DriverError::from(error)),
                None => break None,
            }
        };
        drop(answers);
        let Some(error) = error else {
            self.is_clean = true;
            return Ending::Committed;
        };
        match is_before {
            true => _ = self.rollback().await,
            // The server sends its error first, and only then rolls back and frees the locks.
            false => self.is_clean = self.catch_up().await,
        }
        error.into_ending(is_before)
    }
}

struct PoolTransaction {
    stage: Stage,
    is_copying: AtomicBool,
}

enum Stage {
    Open(Guarded<Checkout>),
    /// The lock only makes the future `Sync`.
    Ending(futures_util::lock::Mutex<BoxFuture<'static, Ending>>),
    Ended,
}

impl PoolTransaction {
    fn open(&self) -> Result<&Guarded<Checkout>, DriverError> {
        match &self.stage {
            Stage::Open(connection) => Ok(connection),
            _ => Err(DriverError::new(Cause::Other, "the transaction has ended")),
        }
    }

    fn ending(&mut self, commits: bool) -> BoxFuture<'static, Ending> {
        match std::mem::replace(&mut self.stage, Stage::Ended) {
            // sqlx loses count of the answers when a COPY is cut short, so the connection is closed.
            Stage::Open(_) if *self.is_copying.get_mut() => async { Ending::RolledBack }.boxed(),
            Stage::Open(open) if commits => open.connection.into_inner().commit().boxed(),
            Stage::Open(open) => open.connection.into_inner().rollback().boxed(),
            Stage::Ending(ending) => ending.into_inner(),
            Stage::Ended => async { Ending::RolledBack }.boxed(),
        }
    }
}

impl Connection for PoolTransaction {
    fn query<'a>(&'a self, statement: &'a Statement) -> Answer<'a, Rows> {
        async move { query(&mut *self.open()?.connection.lock().await, statement).await }.boxed()
    }

    fn script<'a>(&'a self, sql: &'a str) -> Answer<'a, Vec<TextRow>> {
        async move { script(&mut *self.open()?.connection.lock().await, sql).await }.boxed()
    }

    fn in_transaction(&self) -> bool {
        true
    }
}

impl Transaction for PoolTransaction {
    fn start(&self) -> Start {
        Start::Pending
    }

    fn pipelines(&self, _: Option<&Statement>) -> bool {
        false
    }

    fn can_copy(&self) -> bool {
        true
    }

    fn copy_in<'a>(&'a self, sql: &'a str, mut data: mpsc::Receiver<Vec<u8>>) -> Answer<'a, u64> {
        Box::pin(async move {
            let mut connection = self.open()?.connection.lock().await;
            self.is_copying.store(true, Ordering::Relaxed);
            let copy = async {
                let mut copy = connection.copy_in_raw(sql).await?;
                loop {
                    match data.recv().await {
                        Some(piece) if piece.is_empty() => return Ok(copy.finish().await?),
                        Some(piece) => _ = copy.send(piece).await?,
                        // With too little data the server refuses the COPY, and sqlx stays in step.
                        None => {
                            copy.send(&b"\0"[..]).await?;
                            _ = copy.finish().await;
                            return Err(DriverError::copy_abandoned());
                        }
                    }
                }
            };
            let result = copy.await;
            self.is_copying.store(false, Ordering::Relaxed);
            result
        })
    }

    fn native(&self, native: Native) -> Answer<'_, ()> {
        async move { call(native, &mut *self.open()?.connection.lock().await).await }.boxed()
    }

    fn end(&mut self, commits: bool) -> BoxFuture<'_, Ending> {
        self.stage = Stage::Ending(self.ending(commits).into());
        Box::pin(async move {
            let Stage::Ending(ending) = &mut self.stage else { return Ending::RolledBack };
            let ending = ending.get_mut().await;
            self.stage = Stage::Ended;
            ending
        })
    }

    fn abandon(&mut self) -> BoxFuture<'static, Ending> {
        let ending = self.ending(false);
        // Without a runtime, dropping the future closes the connection.
        let task = tokio::runtime::Handle::try_current().map(|runtime| runtime.spawn(ending));
        let lost =
            || Ending::Unknown(DriverError::new(Cause::Interrupted, "the runtime has ended"));
        Box::pin(async move {
            match task {
                Ok(task) => task.await.unwrap_or_else(|_| lost()),
                Err(_) => lost(),
            }
        })
    }
}
