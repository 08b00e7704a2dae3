//! A session on a connection, on a pool's connection, or in sqlx's own transaction.

use std::ops::{Deref, DerefMut};

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use futures_util::lock::MutexGuard;
use sqlx::pool::PoolConnection;
use sqlx::{AssertSqlSafe, Connection as _, PgConnection, PgPool, Postgres};

use super::Guarded;
use super::scoped::Scoped;
use crate::driver::session::{SqlxGuard, SqlxTransaction};
use crate::driver::{Answer, NativeTransaction, Session};

pub fn on_pool(pool: &PgPool) -> Answer<'_, Box<dyn Session + '_>> {
    async move { Ok(Box::new(Guarded::new(Held::Pooled(pool.acquire().await?))) as _) }.boxed()
}

pub fn on_connection(connection: &mut PgConnection) -> Answer<'_, Box<dyn Session + '_>> {
    Box::pin(async move {
        let held = match connection.is_in_transaction() {
            true => Held::Savepoint(Scoped::begin(connection).await?),
            false => Held::Borrowed(connection),
        };
        Ok(Box::new(Guarded::new(held)) as _)
    })
}

enum Held<'c> {
    Borrowed(&'c mut PgConnection),
    Pooled(PoolConnection<Postgres>),
    Savepoint(Scoped<'c>),
}

impl Deref for Held<'_> {
    type Target = PgConnection;

    fn deref(&self) -> &PgConnection {
        match self {
            Self::Borrowed(connection) => connection,
            Self::Pooled(connection) => connection,
            Self::Savepoint(transaction) => transaction,
        }
    }
}

impl DerefMut for Held<'_> {
    fn deref_mut(&mut self) -> &mut PgConnection {
        match self {
            Self::Borrowed(connection) => connection,
            Self::Pooled(connection) => connection,
            Self::Savepoint(transaction) => transaction,
        }
    }
}

impl Session for Guarded<Held<'_>> {
    fn begin(&mut self) -> Answer<'_, NativeTransaction<'_>> {
        let connection: &mut PgConnection = self.connection.get_mut();
        async move {
            Ok(NativeTransaction::Sqlx(Box::new(Guarded::new(Scoped::begin(connection).await?))))
        }
        .boxed()
    }

    fn is_pooled(&self) -> bool {
        self.connection.try_lock().is_some_and(|held| matches!(*held, Held::Pooled(_)))
    }

    fn clean_up(&mut self, sql: &str) {
        match self.connection.get_mut() {
            // Only this call queues SQL of the caller's without first waiting for earlier answers.
            // The ROLLBACK that it adds when it is dropped finds no transaction.
            Held::Borrowed(connection) => {
                _ = connection.begin_with(AssertSqlSafe(sql.to_owned())).now_or_never();
            }
            Held::Pooled(connection) => connection.close_on_drop(),
            // Dropping it rolls back, which also undoes settings and the transaction's locks.
            Held::Savepoint(_) => {}
        }
    }

    fn finish<'s>(self: Box<Self>) -> Answer<'s, ()>
    where
        Self: 's,
    {
        Box::pin(async move {
            if let Held::Savepoint(transaction) = self.connection.into_inner() {
                transaction.commit().await?;
            }
            Ok(())
        })
    }
}

impl SqlxTransaction for Guarded<Scoped<'_>> {
    fn lock(&self) -> BoxFuture<'_, SqlxGuard<'_>> {
        async move { SqlxGuard(Box::new(MutexGuard::map(self.connection.lock().await, |it| &mut **it))) }.boxed()
    }

    fn commit<'s>(self: Box<Self>) -> Answer<'s, ()>
    where
        Self: 's,
    {
        async move { Ok(self.connection.into_inner().commit().await?) }.boxed()
    }
}
