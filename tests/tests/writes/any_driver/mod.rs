//! Tests that run on each driver. The module that includes this one supplies the driver.

use super as driver;

mod batches;
mod faults;
mod hooks;
mod inserts;
mod interleavings;
mod interruptions;
mod locks;
mod pooling;
mod races;
mod retries;
mod transactions;
mod triggers;
mod updates;
mod upserts;

async fn with(sql: &str) -> (constraints_tests::Database, driver::Client) {
    let (database, _) = constraints_tests::Database::with(sql).await;
    let client = driver::connect(&database).await;
    (database, client)
}

async fn shop() -> (constraints_tests::Database, driver::Client) {
    with(&crate::models::shop_sql()).await
}
