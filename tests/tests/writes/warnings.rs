//! Warnings about transactions that keep others waiting. A test that expects one waits for it.

use std::time::Duration;

use constraints::pg::{self, Atomic, Tx};
use constraints::prelude::*;

use crate::models::{Product, line, shop};
use crate::stage::{Log, traced};

const MOMENT: Duration = Duration::from_millis(10);
const QUIET: Atomic =
    Atomic::new().warn_when_open_for(Duration::MAX).warn_when_idle_for(Duration::MAX);
const TOO_LONG: &str = "stays open too long";
const IDLE: &str = "holds locks while it waits on something other than the database";

fn warnings(traces: &Log) -> Vec<String> {
    traces.entries().into_iter().filter(|entry| entry.contains("WARN")).collect()
}

#[tokio::test]
async fn a_transaction_that_stays_open_is_reported_once_with_its_caller_while_it_is_open() {
    let (_database, mut client) = shop().await;
    let (traces, _guard) = traced();
    let block = async |tx: &mut Tx<'_>| {
        traces.until(TOO_LONG).await;
        line(1).insert(tx).await
    };
    let options = QUIET.warn_when_open_for(MOMENT);
    let (transaction, place) = (options.run(&mut client, block), line!());
    transaction.await.unwrap();
    let [warning] = warnings(&traces).try_into().unwrap();
    assert!(warning.contains(&format!("{}:{place}:", file!())), "{warning}");
}

#[tokio::test]
async fn waiting_elsewhere_under_a_lock_is_reported_by_default_whatever_took_the_lock() {
    let (_database, mut client) = shop().await;
    for way in 0..6 {
        let (traces, _guard) = traced();
        let block = async |tx: &mut Tx<'_>| {
            match way {
                0 => _ = Product::lock(tx, 1).await?,
                1 => _ = tx.atomic(async |tx| line(1).insert(tx).await).await?,
                2 => tx.advisory_lock("a").await?,
                3 => tx.batch_execute("select from product for share").await?,
                4 => tx.batch_execute("WITH gone AS (DELETE FROM line) SELECT").await?,
                _ => tx.batch_execute("LOCK product").await?,
            }
            traces.until(IDLE).await;
            Ok::<_, pg::Error>(())
        };
        let (transaction, place) = (pg::atomic(&mut client, block), line!());
        transaction.await.unwrap();
        let caller = format!("{}:{place}:", file!());
        assert!(warnings(&traces).iter().any(|it| it.contains(IDLE) && it.contains(&caller)));
    }
}

#[tokio::test]
async fn blocking_the_thread_under_a_lock_is_reported() {
    let (_database, mut client) = shop().await;
    let (traces, _guard) = traced();
    let transaction = QUIET.warn_when_idle_for(MOMENT).run(&mut client, async |tx| {
        Product::lock(tx, 1).await?;
        std::thread::sleep(MOMENT);
        Ok::<_, pg::Error>(())
    });
    transaction.await.unwrap();
    assert!(matches!(warnings(&traces).as_slice(), [only] if only.contains(IDLE)));
}

#[tokio::test]
async fn waiting_with_no_lock_is_not_reported_as_idle() {
    let (_database, mut client) = shop().await;
    let (traces, _guard) = traced();
    let options = Atomic::new().warn_when_idle_for(MOMENT).warn_when_open_for(20 * MOMENT);
    let transaction = options.run(&mut client, async |tx| {
        Product::get(tx, 1).await?;
        tx.batch_execute("SELECT 'update' FROM product").await?;
        traces.until(TOO_LONG).await;
        Ok::<_, pg::Error>(())
    });
    transaction.await.unwrap();
    assert_eq!(warnings(&traces).len(), 1, "{:?}", traces.entries());
}

#[tokio::test]
async fn waiting_on_the_database_under_a_lock_is_not_reported_as_idle() {
    let (database, mut client) = shop().await;
    let ((traces, _guard), holder) = (traced(), database.connect().await);
    holder.batch_execute("BEGIN; SELECT FROM product FOR UPDATE").await.unwrap();
    let options = Atomic::new().warn_when_idle_for(100 * MOMENT).warn_when_open_for(150 * MOMENT);
    let transaction = options.run(&mut client, async |tx| {
        line(1).insert(tx).await?;
        Product::lock(tx, 1).await.map(drop)
    });
    let (result, _) = tokio::join!(transaction, async {
        traces.until(TOO_LONG).await;
        holder.batch_execute("COMMIT").await
    });
    result.unwrap();
    assert_eq!(warnings(&traces).len(), 1, "{:?}", traces.entries());
}
