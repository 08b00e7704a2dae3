//! Commit, rollback, savepoints and options.

use std::error::Error;
use std::panic::AssertUnwindSafe;
use std::time::Duration;

use constraints::db::{self, Atomic, ErrorKind, Isolation};
use constraints::prelude::*;
use futures_util::FutureExt;

use super::driver::{Tx, connect, execute, script, value};
use super::shop;
use crate::models::{Product, line, product};
use crate::stage::{Log, assert_no_transaction, count, kind, number, until_blocked};

#[tokio::test]
async fn ok_commits_and_err_rolls_back() {
    let (_database, mut client) = shop().await;
    db::atomic(&mut client, async |tx| line(1).insert(tx).await).await.unwrap();
    let failed = db::atomic(&mut client, async |tx| -> anyhow::Result<()> {
        line(2).insert(tx).await?;
        anyhow::bail!("changed my mind")
    });
    assert_eq!(failed.await.unwrap_err().to_string(), "changed my mind");
    assert_no_transaction(&client).await;
    assert_eq!(number(&client, "SELECT sum(amount) FROM line").await, 1);
}

#[tokio::test]
async fn a_panic_rolls_back_and_compensates_before_it_goes_on() {
    let (_database, mut client) = shop().await;
    let log = Log::default();
    let transaction = db::atomic(&mut client, async |tx| {
        tx.on_rollback(log.hook("outer"));
        line(1).insert(tx).await?;
        tx.atomic(async |tx| -> Result<(), db::Error> {
            tx.on_rollback(log.hook("inner"));
            std::panic::resume_unwind(Box::new("the payload"))
        })
        .await
    });
    let panic = AssertUnwindSafe(transaction).catch_unwind().await.unwrap_err();
    assert_eq!(panic.downcast_ref(), Some(&"the payload"));
    assert_eq!(log.entries(), ["inner", "outer"]);
    assert_no_transaction(&client).await;
    assert_eq!(count(&client, "line").await, 0);
}

#[tokio::test]
async fn a_failed_savepoint_takes_only_its_own_work_and_that_of_those_inside_it() {
    let (_database, mut client) = shop().await;
    db::atomic(&mut client, async |tx| {
        line(1).insert(tx).await?;
        let failed = tx.atomic(async |tx| {
            line(10).insert(tx).await?;
            tx.atomic(async |tx| line(100).insert(tx).await).await?;
            product("lamp").insert(tx).await
        });
        assert_eq!(kind(failed.await), ErrorKind::Refused);
        tx.atomic(async |tx| line(1000).insert(tx).await).await
    })
    .await
    .unwrap();
    assert_eq!(number(&client, "SELECT sum(amount) FROM line").await, 1001);
}

#[tokio::test]
async fn a_swallowed_error_does_not_pass_for_a_commit() {
    let (_database, mut client) = shop().await;
    let result = db::atomic(&mut client, async |tx| {
        line(1).insert(tx).await?;
        _ = product("lamp").insert(tx).await;
        assert_eq!(kind(line(2).insert(tx).await), ErrorKind::Aborted);
        let savepoint = tx.atomic(async |_| Ok::<_, db::Error>(())).await;
        assert_eq!(kind(savepoint), ErrorKind::Aborted);
        Ok::<_, db::Error>(())
    });
    let error = result.await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Aborted);
    assert_eq!(error.source().unwrap().to_string(), "That name is taken.");
    let plain = async |tx: &mut Tx<'_>| execute(tx, "SELEKT").await.map(drop).or(Ok(()));
    assert_eq!(kind(db::atomic(&mut client, plain).await), ErrorKind::Aborted);
    assert_no_transaction(&client).await;
    assert_eq!(count(&client, "line").await, 0);
}

#[tokio::test]
async fn the_error_of_a_dropped_statement_does_not_pass_for_a_commit_or_a_release() {
    let (database, _) = shop().await;
    let (_proxy, mut client) = super::through_proxy(&database).await;
    let careless = async |tx: &mut Tx<'_>| {
        line(1).insert(tx).await?;
        assert!(script(tx, "SELECT 1 / 0").now_or_never().is_none());
        Ok::<_, db::Error>(())
    };
    assert_eq!(kind(db::atomic(&mut client, careless).await), ErrorKind::Aborted);
    db::atomic(&mut client, async |tx| {
        assert_eq!(kind(tx.atomic(careless).await), ErrorKind::Aborted);
        line(2).insert(tx).await
    })
    .await
    .unwrap();
    assert_eq!(number(&client, "SELECT sum(amount) FROM line").await, 2);
}

#[tokio::test]
async fn plain_sql_cannot_end_the_transaction() {
    let (_database, mut client) = shop().await;
    db::atomic(&mut client, async |tx| {
        for sql in [
            "COMMIT",
            "select 1; /* then */ end",
            "ROLLBACK; BEGIN",
            "abort",
            "CREATE PROCEDURE p() BEGIN ATOMIC END; COMMIT",
            "SAVEPOINT a",
            "PREPARE TRANSACTION 'a'",
            "CREATE FUNCTION f() RETURNS int BEGIN ATOMIC SELECT 1; END; COMMIT",
        ] {
            assert_eq!(kind(script(tx, sql).await), ErrorKind::Usage, "{sql}");
        }
        script(
            tx,
            "SELECT '; COMMIT', CASE WHEN true THEN 1 END; -- ; COMMIT
             DO $$ BEGIN PERFORM 1; END $$;
             CREATE FUNCTION f() RETURNS int BEGIN ATOMIC SELECT 1; SELECT 2; END;
             PREPARE p AS SELECT 1",
        )
        .await
    })
    .await
    .unwrap();
    assert_eq!(number(&client, "f()").await, 2);
}

#[tokio::test]
async fn options_hold_for_their_transaction_alone() {
    let (_database, mut client) = shop().await;
    let settings = async |tx: &mut Tx<'_>| {
        let sql = "SELECT string_agg(current_setting(name), ', ') FROM unnest(ARRAY[
            'transaction_isolation', 'transaction_read_only', 'lock_timeout', 'statement_timeout',
            'idle_in_transaction_session_timeout']) AS name";
        value::<String>(tx, sql).await
    };
    let options = Atomic::new()
        .isolation(Isolation::RepeatableRead)
        .read_only()
        .lock_timeout(Duration::ZERO)
        .statement_timeout(Duration::from_micros(90_000_001))
        .idle_timeout(Duration::MAX);
    let set = options.run(&mut client, settings).await.unwrap();
    assert_eq!(set, "repeatable read, on, 1ms, 90001ms, 2147483647ms");
    assert_eq!(db::atomic(&mut client, settings).await.unwrap(), "read committed, off, 0, 0, 0");

    let write = Atomic::new().read_only().run(&mut client, async |tx| line(1).insert(tx).await);
    assert_eq!(write.await.unwrap_err().sqlstate(), Some("25006"));
}

#[tokio::test]
async fn each_timeout_has_its_kind() {
    let (database, mut client) = shop().await;
    let (holder, moment) = (connect(&database).await, Duration::from_millis(50));
    holder.batch_execute("BEGIN; SELECT FROM product FOR UPDATE").await.unwrap();
    let lock = async |tx: &mut Tx<'_>| Product::lock(tx, 1).await.map(drop);
    assert_eq!(
        kind(Atomic::new().lock_timeout(moment).run(&mut client, lock).await),
        ErrorKind::Busy
    );
    let timed = Atomic::new().statement_timeout(moment).run(&mut client, lock);
    assert_eq!(kind(timed.await), ErrorKind::TimedOut);
    holder.batch_execute("ROLLBACK").await.unwrap();

    let idle = Atomic::new().idle_timeout(moment).run(&mut client, async |tx| {
        lock(tx).await?;
        // This gets the row only once the server has ended the idle session.
        holder.batch_execute("SELECT FROM product FOR UPDATE").await.unwrap();
        // The client counts from when it read the last answer, which a busy machine delays.
        tokio::time::sleep(moment).await;
        line(1).insert(tx).await
    });
    assert_eq!(kind(idle.await), ErrorKind::TimedOut);

    let mut client = connect(&database).await;
    let at_commit = Atomic::new().idle_timeout(moment).run(&mut client, async |tx| {
        lock(tx).await?;
        holder.batch_execute("SELECT FROM product FOR UPDATE").await.unwrap();
        tokio::time::sleep(moment).await;
        Ok::<_, db::Error>(())
    });
    assert_eq!(kind(at_commit.await), ErrorKind::TimedOut);
}

#[tokio::test]
async fn a_transaction_dropped_while_it_waits_for_a_lock_saves_nothing() {
    let (database, mut client) = shop().await;
    let (holder, observer) = (connect(&database).await, connect(&database).await);
    holder.batch_execute("BEGIN; SELECT FROM product FOR UPDATE").await.unwrap();
    let update = db::atomic(&mut client, async |tx| {
        Product::update(1).set(Product::COLUMNS.price, 99).run(tx).await
    });
    tokio::select! {
        result = update => panic!("it did not wait: {result:?}"),
        () = until_blocked(&observer) => {}
    }
    holder.batch_execute("COMMIT").await.unwrap();
    assert_no_transaction(&client).await;
    assert_eq!(Product::get(&client, 1).await.unwrap().price, 5);
}

#[tokio::test]
async fn a_block_that_runs_once_may_change_and_consume_what_it_captures() {
    let (_database, mut client) = shop().await;
    let (mut ids, (sender, receiver)) = (Vec::new(), tokio::sync::oneshot::channel());
    let transaction = Atomic::new().run_once(&mut client, async |tx| {
        let (first, second) = (line(1), line(2));
        let (first, second) = tokio::try_join!(first.insert(tx), second.insert(tx))?;
        ids.extend([first.id, second.id]);
        ids.sort_unstable();
        tx.on_commit(async move { sender.send("done") });
        Ok::<_, db::Error>(())
    });
    transaction.await.unwrap();
    assert_eq!((ids, receiver.await), (vec![1, 2], Ok("done")));
}
