//! The tests for any driver, on a tokio-postgres client.

#[path = "any_driver/mod.rs"]
mod tests;

use std::path::Path;

use constraints::db::Error;
use constraints::pg::{self, Tx};
use constraints_tests::Database;
use tokio_postgres::{Client, Config};

async fn connect(database: &Database) -> Client {
    database.connect().await
}

/// A client of the server whose Unix socket is in this folder. It keeps no prepared statement.
async fn connect_to(folder: &Path, user: &str, database: &str) -> Client {
    constraints_tests::connect(Config::new().host_path(folder).user(user).dbname(database)).await
}

/// The user's own SQL, as a prepared statement.
async fn execute(tx: &Tx<'_>, sql: &str) -> Result<u64, Error> {
    tx.execute(sql, &[]).await
}

async fn execute_with(tx: &Tx<'_>, sql: &str, value: i64) -> Result<u64, Error> {
    tx.execute(sql, &[&value]).await
}

async fn script(tx: &Tx<'_>, sql: &str) -> Result<(), Error> {
    tx.batch_execute(sql).await
}

async fn value<T: constraints::SqlType>(tx: &Tx<'_>, sql: &str) -> Result<T, Error> {
    pg::column(&tx.query_one(sql, &[]).await?, 0)
}

async fn models<M: pg::Record>(tx: &Tx<'_>, sql: &str) -> Result<Vec<M>, Error> {
    tx.query(sql, &[]).await?.iter().map(M::from_row).collect()
}
