//! One connection, kept for work that spans transactions and changes the session's state.

#[cfg(feature = "sqlx")]
use std::ops::{Deref, DerefMut};

#[cfg(feature = "sqlx")]
use futures_util::future::BoxFuture;

use super::{Answer, Connection, DriverError};

pub trait Session: Connection {
    /// The driver's own transaction, or its savepoint if it has one open.
    fn begin(&mut self) -> Answer<'_, NativeTransaction<'_>>;

    /// Whether strangers will use the connection next.
    fn is_pooled(&self) -> bool;

    /// For a destructor. Either the SQL runs before the connection's next statement, whatever is
    /// under way on it, or all that the session did to the connection is undone in another way.
    fn clean_up(&mut self, sql: &str);

    /// Keeps what was done in the caller's transaction, which dropping the session may roll back.
    fn finish<'s>(self: Box<Self>) -> Answer<'s, ()>
    where
        Self: 's;
}

/// A transaction that a user's code can be given in the driver's own terms. Dropping it rolls back.
pub enum NativeTransaction<'s> {
    #[cfg(feature = "postgres")]
    TokioPostgres(tokio_postgres::Transaction<'s>),
    /// Behind a trait object, so that the lock in it does not make `'s` invariant.
    #[cfg(feature = "sqlx")]
    Sqlx(Box<dyn SqlxTransaction + 's>),
}

#[cfg(feature = "sqlx")]
pub struct SqlxGuard<'a>(pub Box<dyn DerefMut<Target = sqlx::PgConnection> + Send + 'a>);

#[cfg(feature = "sqlx")]
impl Deref for SqlxGuard<'_> {
    type Target = sqlx::PgConnection;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

#[cfg(feature = "sqlx")]
impl DerefMut for SqlxGuard<'_> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

#[cfg(feature = "sqlx")]
pub trait SqlxTransaction: Connection {
    fn lock(&self) -> BoxFuture<'_, SqlxGuard<'_>>;

    fn commit<'s>(self: Box<Self>) -> Answer<'s, ()>
    where
        Self: 's;
}

impl NativeTransaction<'_> {
    pub fn connection(&self) -> &dyn Connection {
        match self {
            #[cfg(feature = "postgres")]
            Self::TokioPostgres(transaction) => transaction,
            #[cfg(feature = "sqlx")]
            Self::Sqlx(transaction) => &**transaction,
        }
    }

    pub async fn commit(self) -> Result<(), DriverError> {
        match self {
            #[cfg(feature = "postgres")]
            Self::TokioPostgres(transaction) => Ok(transaction.commit().await?),
            #[cfg(feature = "sqlx")]
            Self::Sqlx(transaction) => transaction.commit().await,
        }
    }
}
