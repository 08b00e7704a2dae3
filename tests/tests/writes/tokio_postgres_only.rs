//! What only tokio-postgres has: queries on `tx`, and pools of other crates.

use std::pin::pin;

use constraints::pg::{self, ErrorKind};
use constraints::prelude::*;
use tokio_postgres::NoTls;

use crate::models::{Product, line, product, shop};
use crate::stage::{Log, assert_no_transaction, count, kind, number, poll_once};

#[tokio::test]
async fn errors_that_the_server_did_not_raise_can_be_handled_without_a_savepoint() {
    let (_database, mut client) = shop().await;
    pg::atomic(&mut client, async |tx| {
        tx.atomic(async |tx| {
            assert_eq!(kind(product(&"x".repeat(21)).insert(tx).await), ErrorKind::Refused);
            assert_eq!(kind(Product::lock(tx, 404).await), ErrorKind::NotFound);
            assert_eq!(kind(tx.query_one("SELECT WHERE false", &[]).await), ErrorKind::NotFound);
            assert_eq!(kind(tx.query_opt("VALUES (1), (2)", &[]).await), ErrorKind::Usage);
            assert_eq!(kind(tx.query("SELECT $1::int", &[]).await), ErrorKind::Usage);
            assert_eq!(kind(tx.execute("SELECT $1::int", &[&"a"]).await), ErrorKind::Database);
            line(1).insert(tx).await
        })
        .await
    })
    .await
    .unwrap();
    assert_eq!(count(&client, "line").await, 1);
}

#[tokio::test]
async fn a_pooled_connection_comes_back_clean_from_a_cancelled_task() {
    let (database, observer) = shop().await;
    let manager = deadpool_postgres::Manager::new(database.config(), NoTls);
    let pool = deadpool_postgres::Pool::builder(manager).max_size(1).build().unwrap();
    let log = Log::default();
    let (shared, seen) = (pool.clone(), log.clone());
    let task = tokio::spawn(async move {
        pg::atomic(&mut shared.get().await.unwrap(), async |tx| {
            line(100).insert(tx).await?;
            tx.on_rollback(seen.hook("refunded"));
            seen.note("written");
            std::future::pending::<Result<(), pg::Error>>().await
        })
        .await
    });
    log.until("written").await;
    task.abort();
    log.until("refunded").await;

    let mut client = pool.get().await.unwrap();
    assert_no_transaction(&**client).await;
    pg::atomic(&mut client, async |tx| line(4).insert(tx).await).await.unwrap();
    let transaction = client.transaction().await.unwrap();
    line(1).insert(&transaction).await.unwrap();
    transaction.commit().await.unwrap();
    assert_eq!(number(&observer, "SELECT sum(amount) FROM line").await, 5);
}

#[tokio::test]
async fn a_query_with_parameters_that_is_left_alone_is_overtaken_and_then_still_runs() {
    let (_database, mut client) = shop().await;
    pg::atomic(&mut client, async |tx| {
        let mut left = pin!(tx.query_one("SELECT count(*) + $1 FROM line", &[&10_i64]));
        assert!(poll_once(&mut left).await.is_none());
        line(1).insert(tx).await?;
        assert_eq!(left.await?.get::<_, i64>(0), 11);
        Ok::<_, pg::Error>(())
    })
    .await
    .unwrap();
}

#[tokio::test(flavor = "multi_thread")]
async fn a_block_may_wait_for_a_statement_without_yielding() {
    let (_database, mut client) = shop().await;
    let price = pg::atomic(&mut client, async |tx| {
        let runtime = tokio::runtime::Handle::current();
        tokio::task::block_in_place(|| runtime.block_on(Product::get(tx, 1)))
    });
    assert_eq!(price.await.unwrap().price, 5);
}

#[tokio::test]
async fn the_drivers_own_errors_have_their_kinds() {
    let (_database, client) = shop().await;
    let row = client.query_one("SELECT 'a'", &[]).await.unwrap();
    assert_eq!(kind(row.try_get::<_, i32>(0).map_err(pg::Error::from)), ErrorKind::Decode);
    assert_eq!(kind(row.try_get::<_, i32>("no").map_err(pg::Error::from)), ErrorKind::Decode);
}
