//! The tests for any driver, on a sqlx pool of one connection.

#[path = "any_driver/mod.rs"]
#[expect(clippy::duplicate_mod, reason = "one source serves both drivers")]
mod tests;

use std::ops::{Deref, DerefMut};
use std::path::Path;

use constraints::db::{self, Error};
use constraints_tests::Database;
use sqlx::postgres::{PgConnectOptions, PgPoolOptions};
use sqlx::{AssertSqlSafe, PgPool, Postgres};

use crate::stage::Sql;

type Tx<'t> = db::Tx<'t, Postgres>;

/// A pool that is passed as a client is, by `&` to writes and by `&mut` to transactions.
struct Client(&'static PgPool);

impl Deref for Client {
    type Target = &'static PgPool;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for Client {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        tokio::spawn(self.0.close());
    }
}

impl Client {
    async fn new(options: PgConnectOptions) -> Self {
        let pool = PgPoolOptions::new().max_connections(1).test_before_acquire(false);
        Self(Box::leak(Box::new(pool.connect_with(options).await.unwrap())))
    }

    async fn batch_execute(&self, sql: &str) -> Result<(), sqlx::Error> {
        sqlx::raw_sql(AssertSqlSafe(sql)).execute(self.0).await.map(drop)
    }
}

impl Sql for Client {
    async fn first_value(&self, sql: &str) -> Result<Option<String>, Error> {
        let rows = sqlx::raw_sql(AssertSqlSafe(sql)).fetch_all(self.0).await?;
        Ok(rows.first().and_then(|row| sqlx::Row::get_unchecked(row, 0)))
    }
}

async fn connect(database: &Database) -> Client {
    Client::new(database.url().parse().unwrap()).await
}

/// A client of the server whose Unix socket is in this folder. It keeps no prepared statement.
async fn connect_to(folder: &Path, user: &str, database: &str) -> Client {
    let options = PgConnectOptions::new().socket(folder).port(5432).username(user);
    Client::new(options.database(database).extra_float_digits(None).statement_cache_capacity(0))
        .await
}

/// The user's own SQL, as a prepared statement.
async fn execute(tx: &Tx<'_>, sql: &str) -> Result<u64, Error> {
    Ok(sqlx::query(AssertSqlSafe(sql)).execute(tx).await?.rows_affected())
}

async fn execute_with(tx: &Tx<'_>, sql: &str, value: i64) -> Result<u64, Error> {
    Ok(sqlx::query(AssertSqlSafe(sql)).bind(value).execute(tx).await?.rows_affected())
}

async fn script(tx: &Tx<'_>, sql: &str) -> Result<(), Error> {
    Ok(sqlx::raw_sql(AssertSqlSafe(sql)).execute(tx).await.map(drop)?)
}

async fn value<T: constraints::SqlType>(tx: &Tx<'_>, sql: &str) -> Result<T, Error> {
    db::column(&sqlx::query(AssertSqlSafe(sql)).fetch_one(tx).await?, 0)
}

async fn models<M: constraints::Model>(tx: &Tx<'_>, sql: &str) -> Result<Vec<M>, Error> {
    sqlx::query(AssertSqlSafe(sql)).fetch_all(tx).await?.iter().map(db::from_row).collect()
}
