//! Serialization failures and deadlocks.

use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

use constraints::db::{self, Atomic, ErrorKind, Isolation};
use constraints::prelude::*;
use tokio::sync::Barrier;

use super::driver::{Client, Tx, connect, execute, script};
use super::shop;
use crate::models::{Product, line, product};
use crate::stage::{Log, count, kind, number};

const SERIALIZABLE: Atomic = Atomic::new().isolation(Isolation::Serializable);

/// An error that keeps nothing of its cause.
#[derive(Debug, PartialEq)]
struct Opaque;

impl From<db::Error> for Opaque {
    fn from(_: db::Error) -> Self {
        Self
    }
}

/// Fails to serialize, because the rival changes the row after the snapshot is taken.
async fn collide(tx: &Tx<'_>, rival: &Client) -> Result<(), db::Error> {
    Product::get(tx, 1).await?;
    Product::update(1).add(Product::COLUMNS.price, 1).run(rival).await?;
    Product::lock(tx, 1).await.map(drop)
}

#[tokio::test]
async fn contention_in_a_savepoint_retries_the_outermost_block_however_it_is_wrapped_or_swallowed()
{
    let (database, mut client) = shop().await;
    let rival = connect(&database).await;
    for swallows in [false, true] {
        let (log, attempts) = (Log::default(), AtomicU32::new(0));
        let result = SERIALIZABLE.run(&mut client, async |tx| {
            let attempt = attempts.fetch_add(1, SeqCst);
            log.note(format!("try {attempt}"));
            tx.on_commit(log.hook(format!("after {attempt}")));
            tx.on_rollback(log.hook(format!("undo {attempt}")));
            line(1).insert(tx).await?;
            if attempt < 2 {
                let inner = tx.atomic(async |tx| Ok::<_, Opaque>(collide(tx, &rival).await?)).await;
                if !swallows {
                    inner?;
                }
            }
            Ok::<_, Opaque>(attempt)
        });
        assert_eq!(result.await, Ok(2));
        assert_eq!(log.entries(), ["try 0", "undo 0", "try 1", "undo 1", "try 2", "after 2"]);
    }
    assert_eq!(count(&client, "line").await, 2);
}

#[tokio::test]
async fn retries_are_bounded_and_end_in_the_contention() {
    let (database, mut client) = shop().await;
    let rival = connect(&database).await;
    for (retries, swallows) in [(0, false), (2, false), (1, true)] {
        let attempts = AtomicU32::new(0);
        let result = SERIALIZABLE.retries(retries).run(&mut client, async |tx| {
            attempts.fetch_add(1, SeqCst);
            let inner = tx.atomic(async |tx| collide(tx, &rival).await).await;
            if swallows { Ok(()) } else { inner }
        });
        assert_eq!(kind(result.await), ErrorKind::Contention);
        assert_eq!(attempts.into_inner(), retries + 1);
    }
}

#[tokio::test]
async fn other_errors_are_not_retried() {
    let (_database, mut client) = shop().await;
    let attempts = AtomicU32::new(0);
    let result = SERIALIZABLE.run(&mut client, async |tx| {
        attempts.fetch_add(1, SeqCst);
        product("lamp").insert(tx).await
    });
    assert_eq!((kind(result.await), attempts.into_inner()), (ErrorKind::Refused, 1));
}

#[tokio::test]
async fn a_serialization_failure_at_commit_is_retried() {
    let (database, mut client) = shop().await;
    let (rival, seen) = (connect(&database).await, Log::default());
    let if_empty = "INSERT INTO line (invoice_id, amount)
                    SELECT 1, 1 WHERE NOT EXISTS (SELECT FROM line)";
    let result = SERIALIZABLE.run(&mut client, async |tx| {
        let inserted = execute(tx, if_empty).await?;
        let skew = format!("BEGIN ISOLATION LEVEL SERIALIZABLE; {if_empty}; COMMIT");
        rival.batch_execute(&skew).await.unwrap();
        seen.note(format!("inserted {inserted}"));
        Ok::<_, db::Error>(())
    });
    result.await.unwrap();
    assert_eq!(seen.entries(), ["inserted 1", "inserted 0"]);
    assert_eq!(count(&client, "line").await, 1);
}

#[tokio::test]
async fn the_victim_of_a_deadlock_is_retried() {
    let (database, mut a) = shop().await;
    let mut b = connect(&database).await;
    product("desk").insert(&a).await.unwrap();
    let (barrier, attempts) = (Barrier::new(2), AtomicU32::new(0));
    let raise_both = async |tx: &mut Tx<'_>, [first, second]: [i64; 2]| {
        let attempt = attempts.fetch_add(1, SeqCst);
        if attempt >= 2 {
            // Otherwise it could take its first row back before the survivor wakes.
            script(tx, "LOCK product").await?;
        }
        Product::update(first).add(Product::COLUMNS.price, 10).run(tx).await?;
        if attempt < 2 {
            barrier.wait().await;
        }
        anyhow::Ok(Product::update(second).add(Product::COLUMNS.price, 10).run(tx).await?)
    };
    tokio::try_join!(
        db::atomic(&mut a, async |tx| raise_both(tx, [1, 2]).await),
        db::atomic(&mut b, async |tx| raise_both(tx, [2, 1]).await),
    )
    .unwrap();
    assert_eq!(attempts.into_inner(), 3);
    assert_eq!(number(&a, "SELECT sum(price) FROM product").await, 5 + 1 + 40);
}
