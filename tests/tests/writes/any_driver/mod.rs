//! Tests that run on each driver. The module that includes this one supplies the driver.

use constraints_tests::Database;

use super as driver;
use crate::proxy::Proxy;

mod batches;
mod faults;
mod hooks;
mod inputs;
mod inserts;
mod interleavings;
mod interruptions;
mod locks;
mod pooling;
mod races;
mod real_tables;
mod retries;
mod transactions;
mod triggers;
mod updates;
mod upserts;

async fn with(sql: &str) -> (Database, driver::Client) {
    let (database, _) = Database::with(sql).await;
    let client = driver::connect(&database).await;
    (database, client)
}

async fn shop() -> (Database, driver::Client) {
    with(&crate::models::shop_sql()).await
}

/// The proxy runs on the test's own thread, so no answer can come within the poll that asks for it.
async fn through_proxy(database: &Database) -> (Proxy, driver::Client) {
    let (proxy, config) = (Proxy::listen(database).await, database.config());
    let (user, name) = (config.get_user().unwrap(), config.get_dbname().unwrap());
    let client = driver::connect_to(proxy.folder(), user, name).await;
    proxy.start(crate::stage::number(&client, "pg_backend_pid()").await).await;
    (proxy, client)
}
