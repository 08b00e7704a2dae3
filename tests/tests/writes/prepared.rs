//! Statements that a connection keeps prepared.

use constraints::db::{self, Executor, Lock};
use constraints::pg::Prepared;
use constraints::prelude::*;

use crate::models::{Product, product, shop};
use crate::proxy::Proxy;
use crate::stage::count;

async fn exercise<Via>(db: &impl Executor<Via>, name: &str) -> Result<(), db::Error> {
    let id = product(name).insert(db).await?.id;
    Product::update(id).add(Product::COLUMNS.price, 1).run(db).await?;
    assert_eq!(Product::get(db, id).await?.price, 2);
    Product::delete(db, id).await
}

const MIGRATION: &str =
    "ALTER TABLE product ALTER name TYPE varchar(80), ALTER price TYPE bigint, ADD note text";

#[tokio::test]
async fn a_prepared_client_prepares_once_and_survives_a_migration_and_a_reset() {
    let (database, other) = shop().await;
    let (proxy, client) = Proxy::connect(&database).await;
    let mut client = Prepared::new(client);
    exercise(&client, "a").await.unwrap();
    assert_eq!(proxy.round_trips(), 8);
    exercise(&client, "a").await.unwrap();
    assert_eq!(
        (proxy.round_trips(), count(client.client(), "pg_prepared_statements").await),
        (4, 4)
    );

    other.batch_execute(MIGRATION).await.unwrap();
    db::Atomic::new().run_once(&mut client, async |tx| exercise(tx, "b").await).await.unwrap();
    client.client().batch_execute("DISCARD ALL").await.unwrap();
    exercise(&client, "c").await.unwrap();
}

#[tokio::test]
async fn what_sqlx_has_prepared_survives_a_migration_inside_a_transaction() {
    let (database, other) = shop().await;
    let pool = sqlx::postgres::PgPoolOptions::new()
        .max_connections(1)
        .connect(&database.url())
        .await
        .unwrap();
    for sql in ["", MIGRATION] {
        other.batch_execute(sql).await.unwrap();
        let work = db::Atomic::new().run_once(&pool, async |tx| {
            Product::lock_many(tx, &[1], Lock::UPDATE).await?;
            exercise(tx, "a").await
        });
        work.await.unwrap();
    }
}
