//! Statements that are in flight together on one `tx`.

use std::pin::pin;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

use constraints::db::{self, Atomic, ErrorKind, Isolation, param};
use constraints::prelude::*;
use futures_util::future::LocalBoxFuture;
use futures_util::{FutureExt, StreamExt, stream};

use super::driver::{Tx, connect, execute, execute_with, models, script};
use super::{shop, with};
use crate::models::{Line, Product, line, product};
use crate::stage::{assert_no_transaction, count, kind, poll_once, refusal, text};

#[derive(Model, Debug)]
struct Diary {
    #[column(primary_key)]
    id: i32,
    entries: Vec<i64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Way {
    Write,
    Script,
    Statement,
    /// Its future must be polled again before it is sent, so the test never leaves it alone.
    WithParameter,
    LongResult,
    Refused,
}

fn statement<'a>(tx: &'a Tx<'_>, way: Way, n: i64) -> LocalBoxFuture<'a, Result<(), db::Error>> {
    let append =
        move |value: &str| format!("UPDATE diary SET entries = entries || {value}::bigint");
    Box::pin(async move {
        match way {
            Way::Write => {
                let entries = Diary::COLUMNS.entries;
                Diary::update(1)
                    .set_sql(entries, "entries || $1", [param(&n)])
                    .run(tx)
                    .await
                    .map(drop)
            }
            Way::Script => script(tx, &append(&n.to_string())).await,
            Way::Statement => execute(tx, &append(&n.to_string())).await.map(drop),
            Way::WithParameter => execute_with(tx, &append("$1"), n).await.map(drop),
            Way::LongResult => {
                let sql = format!(
                    "WITH a AS ({}) SELECT diary.* FROM diary, generate_series(1, 3000)",
                    append(&n.to_string())
                );
                models::<Diary>(tx, &sql).await.map(drop)
            }
            Way::Refused => Diary { id: 1, entries: vec![] }.insert(tx).await.map(drop),
        }
    })
}

/// Uses up the task's budget, after which tokio's own primitives give `Pending` for no other reason.
async fn spend_budget() {
    while poll_once(&mut pin!(tokio::task::consume_budget())).await.is_some() {}
}

/// Starts statements, and polls, awaits and drops them at random. Gives those that were started.
async fn interleave(tx: &Tx<'_>, random: &mut fastrand::Rng, first: i64, fails: bool) -> Vec<i64> {
    let (mut started, mut running) = (Vec::new(), Vec::<LocalBoxFuture<'_, _>>::new());
    let failing = fails.then(|| first + random.i64(..8).rem_euclid(8));
    for n in first..first + 8 {
        let ways = [Way::Write, Way::Script, Way::Statement, Way::WithParameter, Way::LongResult];
        let way = if failing == Some(n) { Way::Refused } else { random.choice(ways).unwrap() };
        if random.u8(..4) == 0 {
            spend_budget().await;
        }
        let mut future = statement(tx, way, n);
        started.push(n);
        match way {
            // Nobody hears of its error but the transaction.
            Way::Refused => {
                _ = poll_once(&mut future).await;
                return started;
            }
            Way::WithParameter => future.await.unwrap(),
            _ => match poll_once(&mut future).await {
                Some(result) => result.unwrap(),
                None => running.push(future),
            },
        }
        while !running.is_empty() && random.bool() {
            let mut future = running.swap_remove(random.usize(..running.len()));
            match random.u8(..3) {
                0 => drop(future),
                1 => future.await.unwrap(),
                _ if poll_once(&mut future).await.is_none() => running.push(future),
                _ => tokio::task::yield_now().await,
            }
        }
    }
    started
}

#[tokio::test]
async fn random_interleavings_reach_the_server_in_the_order_first_polled() {
    let schema = constraints::schema![Diary].unwrap().create_sql();
    let (database, _) = with(&(schema + "INSERT INTO diary VALUES (1, '{}')")).await;
    let (_proxy, mut client) = super::through_proxy(&database).await;
    for seed in 0..80 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (inner_fails, inner_is_dropped, fails) = (random.bool(), random.bool(), seed % 4 == 0);
        let mut expected = Vec::new();
        let result = Atomic::new().run_once(&mut client, async |tx| {
            expected.extend(interleave(tx, &mut random, 10, false).await);
            let mut inner_random = random.fork();
            let mut inner = Box::pin(tx.atomic(async |tx| {
                Ok::<_, db::Error>(interleave(tx, &mut inner_random, 20, inner_fails).await)
            }));
            let mut outcome = None;
            for _ in 0..if inner_is_dropped { random.usize(1..6) } else { usize::MAX } {
                if random.bool() {
                    spend_budget().await;
                }
                outcome = poll_once(&mut inner).await;
                if outcome.is_some() {
                    break;
                }
                tokio::task::yield_now().await;
            }
            drop(inner);
            match outcome {
                Some(Ok(entries)) if !inner_fails => expected.extend(entries),
                Some(other) => assert!(inner_fails && other.is_err(), "seed {seed}: {other:?}"),
                None => {}
            }
            expected.extend(interleave(tx, &mut random, 30, fails).await);
            Ok::<_, db::Error>(())
        });
        match result.await {
            Ok(()) => assert!(!fails, "seed {seed}"),
            Err(error) => {
                let cause =
                    std::iter::successors(Some(&error as &dyn std::error::Error), |it| it.source());
                assert!(
                    fails && cause.take(2).any(|it| it.to_string().contains("already exists")),
                    "seed {seed}: {error:?}"
                );
                expected.clear();
            }
        }
        assert_eq!(Diary::get(&client, 1).await.unwrap().entries, expected, "seed {seed}");
        client.batch_execute("UPDATE diary SET entries = '{}'").await.unwrap();
        assert_no_transaction(&client).await;
    }
}

#[tokio::test]
async fn joined_statements_with_parameters_keep_their_places() {
    let schema = constraints::schema![Diary].unwrap().create_sql();
    let (_database, mut client) = with(&(schema + "INSERT INTO diary VALUES (1, '{}')")).await;
    db::atomic(&mut client, async |tx| {
        let way = |n| if n % 3 == 0 { Way::Write } else { Way::WithParameter };
        futures_util::future::try_join_all((0..100).map(|n| statement(tx, way(n), n))).await
    })
    .await
    .unwrap();
    assert_eq!(Diary::get(&client, 1).await.unwrap().entries, Vec::from_iter(0..100));
}

#[tokio::test]
async fn the_body_of_a_loop_over_unordered_statements_may_run_statements_too() {
    let (_database, mut client) = shop().await;
    db::atomic(&mut client, async |tx| {
        let insert = "INSERT INTO line (invoice_id, amount) VALUES (1, $1)";
        let mut inserts =
            stream::iter(0..40).map(|n| execute_with(tx, insert, n)).buffer_unordered(8);
        while let Some(inserted) = inserts.next().await {
            line(inserted?.cast_signed()).insert(tx).await?;
        }
        Ok::<_, db::Error>(())
    })
    .await
    .unwrap();
    assert_eq!(count(&client, "line").await, 80);
}

#[tokio::test]
async fn joined_statements_give_the_first_real_error_whichever_is_polled_first() {
    let (_database, mut client) = shop().await;
    let (taken, free) = (product("lamp"), product("desk"));
    for _ in 0..30 {
        let joined = db::atomic(&mut client, async |tx| {
            tokio::try_join!(
                taken.insert(tx),
                free.insert(tx),
                execute_with(tx, "SELECT $1::bigint", 1)
            )
        });
        assert_eq!(refusal(joined.await), "That name is taken.");
    }
    // Each is told of its own fate, and the free name is not said to be taken.
    let both = db::atomic(&mut client, async |tx| {
        let (first, second) = tokio::join!(taken.insert(tx), free.insert(tx));
        assert_eq!((kind(first), kind(second)), (ErrorKind::Refused, ErrorKind::Aborted));
        Ok::<_, db::Error>(())
    });
    assert_eq!(kind(both.await), ErrorKind::Aborted);
}

#[tokio::test]
async fn the_error_of_a_future_that_was_dropped_or_left_alone_decides() {
    let (database, _) = shop().await;
    let (_proxy, mut client) = super::through_proxy(&database).await;
    let taken = product("lamp");
    for way in 0..3 {
        let result = db::atomic(&mut client, async |tx| {
            let mut insert = Box::pin(taken.insert(tx));
            assert!(poll_once(&mut insert).await.is_none());
            let _left_alone = (way == 0).then_some(insert);
            if way < 2 {
                line(1).insert(tx).await?;
            }
            Ok::<_, db::Error>(())
        });
        assert_eq!(refusal(result.await), "That name is taken.", "way {way}");
    }
}

#[tokio::test]
async fn contention_in_a_dropped_statement_is_retried() {
    let (database, _) = shop().await;
    let (_proxy, mut client) = super::through_proxy(&database).await;
    let (rival, attempts) = (connect(&database).await, AtomicU32::new(0));
    let raise = || Product::update(1).add(Product::COLUMNS.price, 1);
    let result = Atomic::new().isolation(Isolation::RepeatableRead).run(&mut client, async |tx| {
        Product::get(tx, 1).await?;
        if attempts.fetch_add(1, SeqCst) == 0 {
            raise().run(&rival).await?;
        }
        _ = raise().run(tx).now_or_never();
        Line::insert_many(tx, &[line(1)]).await
    });
    result.await.unwrap();
    assert_eq!(
        (attempts.into_inner(), text(&client, "SELECT price FROM product").await.as_str()),
        (2, "7")
    );
}
