//! The library waits for the server no more often than the same statements on the bare driver do.

use std::time::Duration;

use constraints::pg::{self, Atomic, Isolation, Lock};
use constraints::prelude::*;

use crate::models::{Product, line, product, shop};
use crate::proxy::Proxy;

#[tokio::test]
async fn each_write_and_read_takes_one() {
    let (database, _) = shop().await;
    let (proxy, client) = Proxy::connect(&database).await;
    client.query("SELECT $1::int", &[&1]).await.unwrap();
    assert!(proxy.round_trips() >= 2, "the proxy sees a statement being prepared");
    client.batch_execute("").await.unwrap();
    proxy.round_trips();

    let id = product("desk").insert(&client).await.unwrap().id;
    assert_eq!(proxy.round_trips(), 1);
    Product::insert_many(&client, &[product("a"), product("b")]).await.unwrap();
    assert_eq!(proxy.round_trips(), 1);
    Product::get(&client, id).await.unwrap();
    assert_eq!(proxy.round_trips(), 1);
    Product::update(id).add(Product::COLUMNS.price, 1).run(&client).await.unwrap();
    assert_eq!(proxy.round_trips(), 1);
    product("desk").validate_db(&client).await.unwrap_err();
    assert_eq!(proxy.round_trips(), 1);
    line(1).validate_db_new(&client).await.unwrap();
    assert_eq!(proxy.round_trips(), 1);
    Product::delete(&client, id).await.unwrap();
    assert_eq!(proxy.round_trips(), 1);
}

#[tokio::test]
async fn what_validation_refuses_takes_none() {
    let (database, _) = shop().await;
    let (proxy, client) = Proxy::connect(&database).await;
    Product { in_stock: -1, ..product("desk") }.insert(&client).await.unwrap_err();
    Product::insert_many(&client, &[product("a"), product("a")]).await.unwrap_err();
    Product::update(1).set(Product::COLUMNS.in_stock, -1).run(&client).await.unwrap_err();
    assert_eq!(proxy.round_trips(), 0);
}

#[tokio::test]
async fn a_transaction_that_starts_with_a_lock_adds_only_its_commit_whatever_its_options() {
    let (database, _) = shop().await;
    let (proxy, mut client) = Proxy::connect(&database).await;
    let minute = Duration::from_secs(60);
    let options = Atomic::new().isolation(Isolation::Serializable).lock_timeout(minute);
    for options in [Atomic::new(), options.statement_timeout(minute).idle_timeout(minute)] {
        let block = async |tx: &mut pg::Tx<'_>| {
            let mut lamp = Product::lock(tx, 1).await?;
            lamp.in_stock -= 1;
            lamp.save(tx).await?;
            lamp.save(tx).await?;
            Product::lock_many(tx, &[1], Lock::UPDATE).await?;
            tx.on_commit(async {});
            line(1).insert(tx).await
        };
        options.run(&mut client, block).await.unwrap();
        assert_eq!(proxy.round_trips(), 1 + 4, "the second save has nothing to write");
    }
}

#[tokio::test]
async fn a_first_write_waits_for_begin_and_a_savepoint_adds_one() {
    let (database, _) = shop().await;
    let (proxy, mut client) = Proxy::connect(&database).await;
    pg::atomic(&mut client, async |tx| line(1).insert(tx).await).await.unwrap();
    assert_eq!(proxy.round_trips(), 3);
    let nested = pg::atomic(&mut client, async |tx| {
        line(1).insert(tx).await?;
        tx.atomic(async |tx| line(1).insert(tx).await).await
    });
    nested.await.unwrap();
    assert_eq!(proxy.round_trips(), 3 + 1 + 1);
}
