//! `on_commit` and `on_rollback`.

use constraints::db::{self, ErrorKind};
use constraints::prelude::*;

use super::driver::connect;
use super::shop;
use crate::models::{Product, Shelf, line};
use crate::stage::{Log, count, kind, refusal, traced};

#[tokio::test]
async fn commit_hooks_run_in_order_after_the_real_commit() {
    let (database, mut client) = shop().await;
    let (log, observer) = (Log::default(), std::sync::Arc::new(connect(&database).await));
    db::atomic(&mut client, async |tx| {
        let (seen, observer) = (log.clone(), observer.clone());
        tx.on_commit(async move { seen.note(format!("sees {}", count(&*observer, "line").await)) });
        tx.on_rollback(log.hook("never"));
        tx.atomic(async |tx| {
            tx.on_commit(log.hook("inner"));
            line(1).insert(tx).await
        })
        .await?;
        tx.on_commit(log.hook("last"));
        log.note("block ends");
        Ok::<_, db::Error>(())
    })
    .await
    .unwrap();
    assert_eq!(log.entries(), ["block ends", "sees 1", "inner", "last"]);
}

#[tokio::test]
async fn a_rolled_back_savepoint_compensates_at_once_and_drops_its_commit_hooks() {
    let (_database, mut client) = shop().await;
    let log = Log::default();
    db::atomic(&mut client, async |tx| {
        tx.on_rollback(log.hook("never"));
        let failed = tx.atomic(async |tx| {
            tx.on_rollback(log.hook("undo older"));
            tx.atomic(async |tx| {
                tx.on_commit(log.hook("never"));
                tx.on_rollback(log.hook("undo newer"));
                Ok::<_, db::Error>(())
            })
            .await?;
            Product::delete(tx, 404).await
        });
        assert_eq!(kind(failed.await), ErrorKind::NotFound);
        log.note("goes on");
        tx.on_commit(log.hook("after"));
        Ok::<_, db::Error>(())
    })
    .await
    .unwrap();
    assert_eq!(log.settled().await, ["undo newer", "undo older", "goes on", "after"]);
}

#[tokio::test]
async fn compensations_run_after_the_locks_are_gone_also_when_commit_is_refused_or_dropped() {
    let (database, mut client) = shop().await;
    let observer = std::sync::Arc::new(connect(&database).await);
    for is_dropped in [false, true] {
        let (log, reached) = (Log::default(), Log::default());
        let transaction = db::atomic(&mut client, async |tx| {
            Product::lock(tx, 1).await?;
            tx.on_rollback(log.hook("older"));
            let (seen, observer) = (log.clone(), observer.clone());
            tx.on_rollback(async move {
                let free = observer.batch_execute("SELECT FROM product FOR UPDATE NOWAIT").await;
                free.map(|()| seen.note("newer finds the row free"))
            });
            tx.on_commit(log.hook("never"));
            if is_dropped {
                reached.note("drop");
                std::future::pending::<()>().await;
            }
            Shelf { id: 1, place: 1, product_id: Some(404) }.insert(tx).await
        });
        tokio::select! {
            result = transaction => assert_eq!(refusal(result), "No such product."),
            () = reached.until("drop") => {}
        }
        assert_eq!(log.settled().await, ["newer finds the row free", "older"]);
    }
}

#[tokio::test]
async fn a_failing_hook_is_traced_and_stops_neither_the_commit_nor_the_others() {
    let (_database, mut client) = shop().await;
    for commits in [true, false] {
        let ((traces, _guard), log) = (traced(), Log::default());
        let result = db::atomic(&mut client, async |tx| {
            log.note("attempt");
            tx.on_rollback(log.hook("survivor"));
            tx.on_rollback(async { Err::<(), _>("no mail server") });
            tx.on_rollback(async { std::panic::resume_unwind(Box::new(())) });
            tx.on_commit(async { std::panic::resume_unwind(Box::new(())) });
            tx.on_commit(async { Err::<(), _>("no mail server") });
            tx.on_commit(log.hook("survivor"));
            line(1).insert(tx).await?;
            Product::get(tx, if commits { 1 } else { 404 }).await
        });
        assert_eq!(result.await.is_ok(), commits);
        assert_eq!(log.entries(), ["attempt", "survivor"]);
        assert_eq!(count(&client, "line").await, 1);
        let mut errors = traces.entries();
        errors.retain(|entry| entry.contains("ERROR") && entry.contains(file!()));
        let hook = if commits { "on_commit" } else { "on_rollback" };
        assert!(errors[0].contains(&format!("{hook} hook panicked")), "{errors:?}");
        assert!(errors[1].contains("no mail server") && errors.len() == 2, "{errors:?}");
    }
}
