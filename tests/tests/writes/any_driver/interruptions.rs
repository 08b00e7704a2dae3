//! A transaction is cut short at every step, by dropping its future and by killing its backend.

use std::collections::BTreeSet;
use std::future::poll_fn;
use std::task::Poll;

use constraints::db::{self, ErrorKind};
use constraints::prelude::*;

use super::driver::{Client, Tx, connect, execute, script};
use super::{shop, through_proxy};
use crate::models::{Product, Shelf, line, product};
use crate::proxy::Kill;
use crate::stage::{Log, assert_no_transaction, count, number};

/// How the block ends if it gets that far.
#[derive(Clone, Copy, Debug, PartialEq)]
enum End {
    Commit,
    Error,
    RefusedAtCommit,
    SwallowedError,
}

const ENDS: [End; 4] = [End::Commit, End::Error, End::RefusedAtCommit, End::SwallowedError];

/// A sale with a savepoint that is kept and one that is not. `added` gets each compensation's name as
/// it is added, and `ran` each hook's as it runs.
async fn sale(tx: &mut Tx<'_>, end: End, added: &Log, ran: &Log) -> Result<(), db::Error> {
    let hooks = |tx: &Tx<'_>, name: &str| {
        added.note(format!("undo {name}"));
        tx.on_rollback(ran.hook(format!("undo {name}")));
        tx.on_commit(ran.hook(format!("after {name}")));
    };
    hooks(tx, "outer");
    let mut lamp = Product::lock(tx, 1).await?;
    lamp.in_stock -= 1;
    lamp.save(tx).await?;
    tx.atomic(async |tx| {
        hooks(tx, "kept");
        line(1).insert(tx).await
    })
    .await?;
    let failed = tx.atomic(async |tx| {
        hooks(tx, "failed");
        line(100).insert(tx).await?;
        product("lamp").insert(tx).await
    });
    assert!(failed.await.is_err());
    line(2).insert(tx).await?;
    match end {
        End::Commit => Ok(()),
        End::Error => Product::delete(tx, 404).await,
        End::RefusedAtCommit => {
            Shelf { id: 1, place: 1, product_id: Some(404) }.insert(tx).await.map(drop)
        }
        End::SwallowedError => product("lamp").insert(tx).await.map(drop).or(Ok(())),
    }
}

/// Whether the sale was saved. It fails if only a part was, and clears it away.
async fn take_sale(observer: &Client) -> bool {
    // The lock waits for a transaction that is still open.
    let state = (
        number(observer, "SELECT in_stock FROM product WHERE id = 1 FOR UPDATE").await,
        number(observer, "SELECT coalesce(sum(amount), 0) FROM line").await,
    );
    assert!([(10, 0), (9, 3)].contains(&state), "half written: {state:?}");
    observer.batch_execute("DELETE FROM line; UPDATE product SET in_stock = 10").await.unwrap();
    state.0 == 9
}

const AFTER_COMMIT: [&str; 3] = ["undo failed", "after outer", "after kept"];

fn newest_first(added: &Log) -> Vec<String> {
    added.entries().into_iter().rev().collect()
}

/// Polls the future so many times, and drops it unless it has finished.
async fn poll_then_drop<F: Future>(future: F, mut polls: usize) -> Option<F::Output> {
    let mut future = Box::pin(future);
    poll_fn(|context| match future.as_mut().poll(context) {
        Poll::Ready(output) => Poll::Ready(Some(output)),
        Poll::Pending if polls == 1 => Poll::Ready(None),
        Poll::Pending => {
            polls -= 1;
            Poll::Pending
        }
    })
    .await
}

#[tokio::test]
async fn a_future_dropped_at_any_await_ends_its_transaction_and_runs_the_hooks_that_fit() {
    let (database, observer) = shop().await;
    let (_proxy, mut client) = through_proxy(&database).await;
    for end in ENDS {
        let mut fates = Vec::new();
        for polls in 1.. {
            let (added, ran) = (Log::default(), Log::default());
            let transaction = db::atomic(&mut client, async |tx| sale(tx, end, &added, &ran).await);
            let finished = poll_then_drop(transaction, polls).await;
            assert_no_transaction(&client).await;
            let (ran, saved) = (ran.settled().await, take_sale(&observer).await);
            match saved {
                true => assert_eq!(ran, AFTER_COMMIT, "{end:?}, {polls} polls"),
                false => assert_eq!(ran, newest_first(&added), "{end:?}, {polls} polls"),
            }
            if let Some(result) = finished {
                assert_eq!((result.is_ok(), saved), (end == End::Commit, end == End::Commit));
                break;
            }
            fates.push(saved);
        }
        assert!(fates.len() >= 10, "{end:?} was dropped at only {} awaits", fates.len());
        // The last two awaits, for COMMIT and for the hooks, are too late to stop it.
        assert_eq!(fates.contains(&true), end == End::Commit, "{end:?}: {fates:?}");
    }
}

#[tokio::test]
async fn a_savepoint_dropped_at_any_await_leaves_nothing_and_its_transaction_goes_on() {
    let (database, observer) = shop().await;
    let (_proxy, mut client) = through_proxy(&database).await;
    for polls in 1.. {
        let (added, ran) = (Log::default(), Log::default());
        let finished = db::atomic(&mut client, async |tx| {
            let inner = tx.atomic(async |tx| sale(tx, End::Commit, &added, &ran).await);
            let finished = poll_then_drop(inner, polls).await.transpose()?;
            product(&format!("witness {polls}")).insert(tx).await?;
            Ok::<_, db::Error>(finished.is_some())
        });
        let finished = finished.await.unwrap();
        assert_eq!(count(&observer, "product").await, 1 + polls as i64);
        assert_eq!(take_sale(&observer).await, finished, "{polls} polls");
        if finished {
            assert_eq!(ran.entries(), AFTER_COMMIT);
            assert!(polls > 10);
            break;
        }
        assert_eq!(ran.entries(), newest_first(&added), "{polls} polls");
    }
}

#[tokio::test]
async fn a_copy_dropped_at_any_await_stores_all_or_nothing_and_keeps_its_connection() {
    let (database, observer) = shop().await;
    let mut client = connect(&database).await;
    let lines = vec![line(1); 10_000];
    for polls in 1.. {
        let copy = db::atomic(&mut client, async |tx| Record::copy_in(tx, &lines).await);
        let finished = poll_then_drop(copy, polls).await;
        assert_no_transaction(&client).await;
        assert_eq!(count(&observer, "line").await % 10_000, 0);
        if let Some(result) = finished {
            assert_eq!((result.unwrap(), polls > 2), (10_000, true));
            break;
        }
    }
}

#[tokio::test]
async fn a_backend_killed_at_any_step_writes_all_or_nothing_and_no_hook_runs_wrongly() {
    let (database, observer) = shop().await;
    let mut seen = BTreeSet::new();
    for end in [End::Commit, End::RefusedAtCommit] {
        let (proxy, mut client) = through_proxy(&database).await;
        let log = Log::default();
        _ = db::atomic(&mut client, async |tx| sale(tx, end, &log, &log).await).await;
        take_sale(&observer).await;
        let commit = proxy.commit_trip();
        // The steps before the last two are the same for both ends.
        let first = if end == End::Commit { 1 } else { commit - 1 };
        for kill in (first..=commit).flat_map(|step| [Kill::Before(step), Kill::After(step)]) {
            let (proxy, mut client) = through_proxy(&database).await;
            proxy.kill(kill);
            let (added, ran) = (Log::default(), Log::default());
            let result =
                db::atomic(&mut client, async |tx| sale(tx, end, &added, &ran).await).await;
            let (error, ran) = (result.unwrap_err(), ran.settled().await);
            let saved = take_sale(&observer).await;
            if kill == Kill::After(commit) {
                assert_eq!(error.kind(), ErrorKind::CommitUnknown);
                assert!(error.to_string().contains("outcome is unknown"), "{error}");
                assert_eq!(ran, ["undo failed"], "only the savepoint's fate is known");
                assert_eq!(saved, end == End::Commit);
            } else {
                assert_eq!(error.kind(), ErrorKind::Disconnected, "{kill:?}: {error:?}");
                assert_eq!((ran, saved), (newest_first(&added), false), "{kill:?}");
            }
            seen.insert((saved, added.entries().len()));
        }
    }
    assert_eq!(Vec::from_iter(seen), [(false, 1), (false, 2), (false, 3), (true, 3)]);
    let open = "pg_stat_activity WHERE datname = current_database() AND state LIKE 'idle in%'";
    assert_eq!(count(&observer, open).await, 0);
}

#[tokio::test]
async fn if_begin_fails_no_statement_writes_and_the_block_does_not_pass_for_committed() {
    let (database, observer) = shop().await;
    let (proxy, mut client) = through_proxy(&database).await;
    proxy.spoil_begin();
    let insert = "INSERT INTO line (invoice_id, amount) VALUES (1, 1)";
    for way in 0..8 {
        let ran = Log::default();
        let result = db::atomic(&mut client, async |tx| {
            tx.on_commit(ran.hook("after"));
            tx.on_rollback(ran.hook("undo"));
            let first = match way {
                0 => return Ok(()),
                1 => line(1).insert(tx).await.map(drop),
                2 => execute(tx, insert).await.map(drop),
                3 => execute(tx, insert).await.map(drop),
                4 => script(tx, insert).await,
                5 => tx.atomic(async |tx| line(1).insert(tx).await.map(drop)).await,
                6 => Record::copy_in(tx, &[line(1)]).await.map(drop),
                _ => Product::lock(tx, 1).await.map(drop),
            };
            assert!(first.is_err() && line(1).insert(tx).await.is_err());
            Ok::<_, db::Error>(())
        });
        assert_eq!(result.await.unwrap_err().sqlstate(), Some("42601"), "way {way}");
        assert_eq!((count(&observer, "line").await, ran.settled().await), (0, vec!["undo".into()]));
        assert_no_transaction(&client).await;
    }
}

#[tokio::test]
async fn a_backend_killed_while_commit_waits_leaves_the_outcome_unknown() {
    let (database, observer) = shop().await;
    let (mut client, rival, ran) =
        (connect(&database).await, connect(&database).await, Log::default());
    let backend = number(&client, "pg_backend_pid()").await;
    rival.batch_execute("BEGIN; INSERT INTO shelf VALUES (1, 1, NULL)").await.unwrap();
    let transaction = db::atomic(&mut client, async |tx| {
        tx.on_commit(ran.hook("after"));
        tx.on_rollback(ran.hook("undo"));
        Shelf { id: 2, place: 1, product_id: None }.insert(tx).await
    });
    let (result, _) = tokio::join!(transaction, async {
        crate::stage::until_blocked(&observer).await;
        number(&observer, &format!("pg_terminate_backend({backend})::int")).await
    });
    assert_eq!(result.unwrap_err().kind(), ErrorKind::CommitUnknown);
    assert_eq!(ran.settled().await, [""; 0]);
}
