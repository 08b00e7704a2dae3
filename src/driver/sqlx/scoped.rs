//! A transaction or a savepoint that sqlx knows of, and that can be dropped at any await.
//!
//! `sqlx::Transaction` cannot: dropped while it begins a savepoint, it also rolls back the level
//! around it, and dropped while it releases one, it fails that level.

use std::ops::{Deref, DerefMut};

use sqlx::postgres::PgTransactionManager as Manager;
use sqlx::{AssertSqlSafe, Executor, PgConnection};
use sqlx_core::transaction::{
    TransactionManager, begin_ansi_transaction_sql, commit_ansi_transaction_sql,
};

/// Dropping it rolls back.
pub struct Scoped<'c> {
    connection: &'c mut PgConnection,
    /// How many levels were open before it.
    outer: usize,
}

impl<'c> Scoped<'c> {
    pub async fn begin(connection: &'c mut PgConnection) -> Result<Self, sqlx::Error> {
        let scoped = Self { outer: Manager::get_transaction_depth(connection), connection };
        Manager::begin(scoped.connection, None).await?;
        Ok(scoped)
    }

    pub async fn commit(self) -> Result<(), sqlx::Error> {
        if self.outer == 0 {
            return Manager::commit(self.connection).await;
        }
        // An empty savepoint takes its place, so the rollback that follows is right at any moment.
        let release = commit_ansi_transaction_sql(self.outer + 1);
        let again = begin_ansi_transaction_sql(self.outer);
        let sql = format!("{}; {}", release.as_str(), again.as_str());
        self.connection.execute(AssertSqlSafe(sql)).await.map(drop)
    }
}

impl Drop for Scoped<'_> {
    fn drop(&mut self) {
        while Manager::get_transaction_depth(self.connection) > self.outer {
            Manager::start_rollback(self.connection);
        }
    }
}

impl Deref for Scoped<'_> {
    type Target = PgConnection;

    fn deref(&self) -> &PgConnection {
        self.connection
    }
}

impl DerefMut for Scoped<'_> {
    fn deref_mut(&mut self) -> &mut PgConnection {
        self.connection
    }
}
