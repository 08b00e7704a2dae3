//! What only sqlx has: its own queries on `tx`, and connections and transactions of the caller's.

use std::sync::Arc;
use std::time::Duration;

use constraints::db::{self, Atomic, ErrorKind, Isolation};
use constraints::prelude::*;
use futures_util::{StreamExt, TryStreamExt};
use sqlx::postgres::PgPoolOptions;
use sqlx::{Connection, PgConnection, PgPool};

use crate::models::{Line, Product, line, product, shop};
use crate::stage::{Log, count, kind, poll_once, refusal};

#[tokio::test]
async fn a_spawned_task_mixes_writes_and_sqlx_queries() {
    let (database, observer) = shop().await;
    let pool = Arc::new(PgPool::connect(&database.url()).await.unwrap());
    let task = tokio::spawn(async move {
        let desk = product("desk").insert(&pool).await?;
        db::atomic(&pool, async |tx| {
            let mut locked = Product::lock(tx, desk.id).await?;
            locked.in_stock -= 1;
            locked.save(tx).await?;
            line(1).insert(tx).await?;
            let name: String = sqlx::query_scalar("SELECT name FROM product WHERE in_stock = $1")
                .bind(0)
                .fetch_one(&mut *tx)
                .await?;
            tx.atomic(async |tx| Line::copy_in(tx, &[line(2)]).await).await?;
            Ok::<_, db::Error>(name)
        })
        .await
    });
    assert_eq!(
        (task.await.unwrap().unwrap().as_str(), count(&observer, "line").await),
        ("desk", 2)
    );
}

#[tokio::test]
async fn the_error_of_a_query_is_sqlxs_own_and_converts_to_the_declared_violation() {
    let (database, observer) = shop().await;
    line(1).insert(&observer).await.unwrap();
    let pool = PgPool::connect(&database.url()).await.unwrap();
    let result = db::atomic(&pool, async |tx| {
        let error = sqlx::query("DELETE FROM invoice").execute(&mut *tx).await.unwrap_err();
        let own = error.as_database_error().unwrap();
        assert!(own.is_foreign_key_violation());
        assert_eq!(own.downcast_ref::<sqlx::postgres::PgDatabaseError>().table(), Some("line"));
        let later = sqlx::query("SELECT 1").execute(&mut *tx).await.unwrap_err();
        assert_eq!(later.as_database_error().unwrap().code().unwrap(), "25P02");
        Err::<(), db::Error>(error.into())
    });
    assert_eq!(refusal(result.await), "The invoice has lines.");

    let outside = async |sql| sqlx::query(sql).fetch_one(&pool).await.map_err(db::Error::from);
    assert_eq!(refusal(outside("UPDATE product SET in_stock = -1").await), "Sold out.");
    assert_eq!(kind(outside("SELECT WHERE false").await), ErrorKind::NotFound);
}

#[tokio::test]
async fn a_stream_of_rows_holds_up_no_statement_and_loses_no_row() {
    let (database, observer) = shop().await;
    let pool = PgPool::connect(&database.url()).await.unwrap();
    db::atomic(&pool, async |tx| {
        let numbers =
            || sqlx::query_scalar::<_, i32>("SELECT generate_series(1, 5000)").fetch(&*tx);
        let (mut rows, mut seen) = (numbers(), Vec::new());
        while let Some(number) = rows.try_next().await? {
            if number % 1000 == 0 {
                line(1).insert(tx).await?;
            }
            seen.push(number);
        }
        assert_eq!(seen, Vec::from_iter(1..=5000));
        assert_eq!(numbers().count().await, 5000);
        numbers().next().await.transpose()?;
        Ok::<_, db::Error>(())
    })
    .await
    .unwrap();
    assert_eq!(count(&observer, "line").await, 5);

    let failing = db::atomic(&pool, async |tx| {
        let mut rows = sqlx::query("SELECT 1 / (5000 - generate_series(1, 5000))").fetch(&*tx);
        rows.try_next().await.map(drop).map_err(db::Error::from)
    });
    assert_eq!(failing.await.unwrap_err().sqlstate(), Some("22012"), "a row that nobody read");
}

#[tokio::test]
async fn writes_and_savepoints_run_in_sqlxs_own_transaction() {
    let (database, observer) = shop().await;
    let mut connection = PgConnection::connect(&database.url()).await.unwrap();
    let mut transaction = connection.begin().await.unwrap();
    line(1).insert(&db::lend(&mut transaction)).await.unwrap();
    let refused = db::atomic(&mut transaction, async |tx| {
        line(10).insert(tx).await?;
        product("lamp").insert(tx).await
    });
    assert_eq!(refusal(refused.await), "That name is taken.");
    db::atomic(&mut transaction, async |tx| Line::copy_in(tx, &[line(2)]).await).await.unwrap();

    let strict = Atomic::new().isolation(Isolation::Serializable);
    assert_eq!(
        kind(strict.run(&mut transaction, async |tx| line(10).insert(tx).await).await),
        ErrorKind::Usage
    );
    let log = Log::default();
    let hooked = db::atomic(&mut transaction, async |tx| {
        tx.on_commit(log.hook("too early"));
        line(10).insert(tx).await
    });
    assert_eq!(kind(hooked.await), ErrorKind::Usage);
    assert_eq!(count(&observer, "line").await, 0);
    transaction.commit().await.unwrap();
    assert_eq!(
        (count(&observer, "line WHERE amount < 10").await, count(&observer, "line").await),
        (2, 2)
    );
    assert!(log.settled().await.is_empty());
}

#[tokio::test]
async fn a_transaction_dropped_at_any_await_leaves_the_callers_connection_outside_it() {
    let (database, observer) = shop().await;
    // Through it, no answer can come within the poll that asks for it.
    let proxy = crate::proxy::Proxy::listen(&database).await;
    let options: sqlx::postgres::PgConnectOptions = database.url().parse().unwrap();
    let options = options.socket(proxy.folder()).port(5432);
    let mut connection = PgConnection::connect_with(&options).await.unwrap();
    for polls in 1.. {
        let mut transaction = Box::pin(db::atomic(&mut connection, async |tx| {
            line(1).insert(tx).await?;
            tx.atomic(async |tx| Line::copy_in(tx, &[line(1)]).await).await
        }));
        let mut finished = None;
        for _ in 0..polls {
            finished = poll_once(&mut transaction).await;
            if finished.is_some() {
                break;
            }
            tokio::time::sleep(Duration::from_millis(2)).await;
        }
        drop(transaction);
        let probe = sqlx::raw_sql("SAVEPOINT probe").execute(&mut connection).await.unwrap_err();
        assert_eq!(probe.as_database_error().unwrap().code().unwrap(), "25P01", "{polls} polls");
        assert_eq!(count(&observer, "line").await % 2, 0);
        if let Some(result) = finished {
            assert_eq!((result.unwrap(), polls > 3), (1, true));
            break;
        }
    }
}

#[tokio::test]
async fn a_hook_may_use_a_pool_of_one_and_a_full_pool_times_out() {
    let (database, observer) = shop().await;
    let options = PgPoolOptions::new().max_connections(1).acquire_timeout(Duration::from_secs(2));
    let pool = options.connect(&database.url()).await.unwrap();
    db::atomic(&pool, async |tx| {
        assert_eq!(kind(Product::get(&pool, 1).await), ErrorKind::TimedOut);
        let pool = pool.clone();
        tx.on_commit(async move { line(1).insert(&pool).await });
        Ok::<_, db::Error>(())
    })
    .await
    .unwrap();
    assert_eq!(count(&observer, "line").await, 1);
    pool.close().await;
    assert_eq!(kind(Product::get(&pool, 1).await), ErrorKind::Disconnected);
}
