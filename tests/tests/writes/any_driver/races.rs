//! Each classic race, first lost in plain SQL and then held by the library. The forms that must not
//! compile are in `ui-tests/cases/races`.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use constraints::db::{self, Atomic, ErrorKind, Isolation, Lock};
use constraints::prelude::*;
use constraints_tests::Database;
use futures_util::future::join_all;
use tokio::sync::Barrier;

use super::driver::{Client, Tx, connect, execute, value};
use super::shop;
use crate::models::{Account, Invoice, InvoiceTotal, Page, Product, Status, line, page};
use crate::stage::{Log, count, kind, number, refusal, until_blocked};

/// Two connections, and a third that watches them.
async fn rivals() -> (Database, Client, Client, Client) {
    let (database, observer) = shop().await;
    let (a, b) = (connect(&database).await, connect(&database).await);
    (database, a, b, observer)
}

/// Runs the block on both connections, passing it 0 and 1. The first commits only once the second
/// waits for one of its locks, so the two surely overlap.
async fn overlapping<T>(
    options: Atomic,
    [a, b]: [&mut Client; 2],
    observer: &Client,
    block: impl AsyncFn(&mut Tx<'_>, i64) -> Result<T, db::Error>,
) -> (T, Result<T, db::Error>) {
    let turn = Log::default();
    let first = options.run(a, async |tx| {
        let value = block(tx, 0).await?;
        turn.note("second");
        until_blocked(observer).await;
        Ok::<_, db::Error>(value)
    });
    let second = async {
        turn.until("second").await;
        options.run(b, async |tx| block(tx, 1).await).await
    };
    let (first, second) = tokio::join!(first, second);
    (first.unwrap(), second)
}

async fn run(client: &Client, sql: &str) {
    client.batch_execute(sql).await.unwrap();
}

#[tokio::test]
async fn a_stale_copy_does_not_overwrite_a_newer_value() {
    let (_database, a, b, _) = rivals().await;
    page("home").insert(&a).await.unwrap();

    let copy = Page::get(&a, "home".to_owned()).await.unwrap();
    run(&b, "UPDATE page SET body = 'newer', version = version + 1").await;
    run(&a, &format!("UPDATE page SET body = '{}', version = version + 1", copy.body)).await;
    assert_eq!(count(&a, "page WHERE body = 'newer'").await, 0, "plain SQL loses it");

    let copy = Page::get(&a, &copy.slug).await.unwrap();
    Page::update(&copy.slug).set(Page::COLUMNS.body, "newer".into()).run(&b).await.unwrap();
    assert_eq!(kind(copy.update_versioned(&a).await), ErrorKind::Stale);
    assert_eq!(count(&a, "page WHERE body = 'newer'").await, 1);
}

#[tokio::test]
async fn writers_of_different_columns_do_not_undo_each_other() {
    let (_database, mut a, mut b, observer) = rivals().await;
    let stored =
        async || Product::get(&observer, 1).await.map(|it| (it.in_stock, it.price)).unwrap();

    let (of_a, of_b) = (Product::get(&a, 1).await.unwrap(), Product::get(&b, 1).await.unwrap());
    run(&a, &format!("UPDATE product SET in_stock = 20, price = {}", of_a.price)).await;
    run(&b, &format!("UPDATE product SET in_stock = {}, price = 6", of_b.in_stock)).await;
    assert_eq!(stored().await, (10, 6), "plain SQL undoes the delivery");

    let by_name = async |tx: &mut Tx<'_>, who| match who {
        0 => Product::update(1).set(Product::COLUMNS.in_stock, 20).run(tx).await,
        _ => Product::update(1).set(Product::COLUMNS.price, 7).run(tx).await,
    };
    overlapping(Atomic::new(), [&mut a, &mut b], &observer, by_name).await.1.unwrap();
    assert_eq!(stored().await, (20, 7));

    let by_lock = async |tx: &mut Tx<'_>, who| {
        let mut lamp = Product::lock(tx, 1).await?;
        *(if who == 0 { &mut lamp.in_stock } else { &mut lamp.price }) = 30;
        lamp.save(tx).await
    };
    overlapping(Atomic::new(), [&mut a, &mut b], &observer, by_lock).await.1.unwrap();
    assert_eq!(stored().await, (30, 30));
}

#[tokio::test]
async fn a_counter_loses_no_increments() {
    let (database, observer) = shop().await;
    let mut clients = join_all((0..8).map(|_| connect(&database))).await;
    let (barrier, stock) = (Barrier::new(8), "SELECT in_stock FROM product");

    join_all(clients.iter().map(async |client| {
        let seen = number(client, stock).await;
        barrier.wait().await;
        run(client, &format!("UPDATE product SET in_stock = {}", seen + 1)).await;
    }))
    .await;
    assert_eq!(number(&observer, stock).await, 11, "plain SQL keeps one of eight");

    join_all(clients.iter_mut().map(async |client| {
        for _ in 0..10 {
            barrier.wait().await;
            Product::update(1).add(Product::COLUMNS.in_stock, 1).run(client).await.unwrap();
            let by_lock = db::atomic(&mut *client, async |tx| {
                let mut lamp = Product::lock(tx, 1).await?;
                lamp.in_stock += 1;
                lamp.save(tx).await
            });
            by_lock.await.unwrap();
        }
    }))
    .await;
    assert_eq!(number(&observer, stock).await, 11 + 8 * 10 * 2);
}

#[tokio::test]
async fn a_total_misses_no_concurrent_child() {
    let (_database, mut a, mut b, observer) = rivals().await;
    let (sum, total) = ("SELECT sum(amount)::bigint FROM line", "SELECT total FROM invoice");

    for client in [&a, &b] {
        run(client, "BEGIN; INSERT INTO line (invoice_id, amount) VALUES (1, 5)").await;
    }
    for (client, seen) in [(&a, number(&a, sum).await), (&b, number(&b, sum).await)] {
        run(client, &format!("UPDATE invoice SET total = {seen}; COMMIT")).await;
    }
    assert_eq!(number(&observer, total).await, 5, "plain SQL misses a line");
    assert_eq!(InvoiceTotal::get(&observer, 1).await.unwrap().total, 10, "a view does not");

    let by_lock = async |tx: &mut Tx<'_>, _| {
        let mut invoice = Invoice::lock(tx, 1).await?;
        line(5).insert(tx).await?;
        invoice.total = value(tx, sum).await?;
        invoice.save(tx).await
    };
    overlapping(Atomic::new(), [&mut a, &mut b], &observer, by_lock).await.1.unwrap();
    assert_eq!(number(&observer, total).await, 20);
}

#[tokio::test]
async fn a_transition_and_its_side_effect_happen_once() {
    let (_database, mut a, mut b, observer) = rivals().await;
    let (open, mails) = ("invoice WHERE status = 'open'", Log::default());

    for (client, seen) in [(&a, count(&a, open).await), (&b, count(&b, open).await)] {
        if seen == 1 {
            run(client, "UPDATE invoice SET status = 'paid'").await;
            mails.note("plain");
        }
    }

    run(&observer, "UPDATE invoice SET status = 'open'").await;
    let by_lock = async |tx: &mut Tx<'_>, _| {
        let mut invoice = Invoice::lock(tx, 1).await?;
        if invoice.status == Status::Open {
            invoice.status = Status::Paid;
            tx.on_commit(mails.hook("lock"));
        }
        invoice.save(tx).await
    };
    overlapping(Atomic::new(), [&mut a, &mut b], &observer, by_lock).await.1.unwrap();

    run(&observer, "UPDATE invoice SET status = 'open'").await;
    let by_condition = async |tx: &mut Tx<'_>, _| {
        let status = Invoice::COLUMNS.status;
        tx.on_commit(mails.hook("condition"));
        Invoice::update(1).set(status, Status::Paid).only_if(status, Status::Open).run(tx).await
    };
    let (_, second) = overlapping(Atomic::new(), [&mut a, &mut b], &observer, by_condition).await;
    assert_eq!(kind(second), ErrorKind::Stale);
    assert_eq!(mails.entries(), ["plain", "plain", "lock", "condition"]);
}

#[tokio::test]
async fn a_lock_taken_after_a_read_does_not_act_on_the_old_snapshot() {
    let (_database, mut a, mut b, observer) = rivals().await;
    let stock = "SELECT in_stock FROM product";

    run(&a, "BEGIN").await;
    let seen = number(&a, stock).await;
    run(&b, "UPDATE product SET in_stock = in_stock - 1").await;
    let sell = format!("UPDATE product SET in_stock = {}", seen - 1);
    run(&a, &format!("SELECT FROM product FOR UPDATE; {sell}; COMMIT")).await;
    assert_eq!(number(&observer, stock).await, 9, "plain SQL sells two and counts one");

    // The lock brings the row with it, or fails and is retried where the snapshot cannot move on.
    for isolation in [Isolation::ReadCommitted, Isolation::RepeatableRead, Isolation::Serializable]
    {
        let before = number(&observer, stock).await;
        let read_then_lock = async |tx: &mut Tx<'_>, _| {
            Product::get(tx, 1).await?;
            let mut lamp = Product::lock(tx, 1).await?;
            lamp.in_stock -= 1;
            lamp.save(tx).await
        };
        let options = Atomic::new().isolation(isolation);
        overlapping(options, [&mut a, &mut b], &observer, read_then_lock).await.1.unwrap();
        assert_eq!(number(&observer, stock).await, before - 2, "{isolation:?}");
    }
}

#[tokio::test]
async fn an_advisory_lock_never_guards_an_old_snapshot() {
    let (_database, mut a, mut b, observer) = rivals().await;
    let first_line = "INSERT INTO line (invoice_id, amount)
                      SELECT 1, 1 WHERE NOT EXISTS (SELECT FROM line)";

    for client in [&a, &b] {
        run(client, "BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT FROM invoice").await;
    }
    for client in [&a, &b] {
        run(client, &format!("SELECT pg_advisory_xact_lock(1); {first_line}; COMMIT")).await;
    }
    assert_eq!(count(&observer, "line").await, 2, "in plain SQL the lock does not help");

    let once = async |tx: &mut Tx<'_>, _| {
        Invoice::get(tx, 1).await?;
        tx.advisory_lock("first line").await?;
        execute(tx, first_line).await
    };
    for isolation in [Isolation::ReadCommitted, Isolation::Serializable] {
        run(&observer, "DELETE FROM line").await;
        let options = Atomic::new().isolation(isolation);
        let (first, second) = overlapping(options, [&mut a, &mut b], &observer, &once).await;
        assert_eq!((first, second.unwrap()), (1, 0), "{isolation:?}");
    }
    // Also where the level is the server's default.
    run(&a, "SET default_transaction_isolation = 'repeatable read'").await;
    assert_eq!(kind(db::atomic(&mut a, async |tx| once(tx, 0).await).await), ErrorKind::Usage);
}

#[tokio::test]
async fn inserting_a_child_and_then_updating_its_parent_does_not_deadlock() {
    let (_database, mut a, mut b, observer) = rivals().await;

    for client in [&a, &b] {
        run(client, "BEGIN; INSERT INTO line (invoice_id, amount) VALUES (1, 5)").await;
    }
    let lock = "SELECT FROM invoice FOR UPDATE";
    let (of_a, of_b) = tokio::join!(a.batch_execute(lock), b.batch_execute(lock));
    assert_eq!(
        db::Error::from(of_a.and(of_b).unwrap_err()).sqlstate(),
        Some("40P01"),
        "plain SQL deadlocks"
    );
    tokio::join!(run(&a, "ROLLBACK"), run(&b, "ROLLBACK"));

    let barrier = Barrier::new(2);
    let add_line = async |tx: &mut Tx<'_>| {
        line(5).insert(tx).await?;
        barrier.wait().await;
        let mut invoice = Invoice::lock(tx, 1).await?;
        invoice.total += 5;
        invoice.save(tx).await
    };
    let never_again = Atomic::new().retries(0);
    tokio::try_join!(never_again.run(&mut a, &add_line), never_again.run(&mut b, &add_line))
        .unwrap();
    assert_eq!(Invoice::get(&observer, 1).await.unwrap().total, 10);
}

#[tokio::test]
async fn the_last_item_is_sold_once() {
    let (_database, mut a, mut b, observer) = rivals().await;
    let restock = "DELETE FROM line; UPDATE product SET in_stock = 1";
    let stock = "SELECT in_stock FROM product";

    run(&observer, restock).await;
    for (client, seen) in [(&a, number(&a, stock).await), (&b, number(&b, stock).await)] {
        run(client, &format!("UPDATE product SET in_stock = {}", seen - 1)).await;
        line(5).insert(client).await.unwrap();
    }
    assert_eq!(count(&observer, "line").await, 2, "plain SQL sells it twice, past the CHECK");

    for takes_lock in [true, false] {
        run(&observer, restock).await;
        let sell = async |tx: &mut Tx<'_>, _| {
            line(5).insert(tx).await?;
            if !takes_lock {
                return Product::update(1).subtract(Product::COLUMNS.in_stock, 1).run(tx).await;
            }
            let mut lamp = Product::lock_with(tx, 1, Lock::UPDATE).await?;
            lamp.in_stock -= 1;
            lamp.save(tx).await.map(|()| lamp.into_inner())
        };
        let (sold, second) = overlapping(Atomic::new(), [&mut a, &mut b], &observer, sell).await;
        assert_eq!((sold.in_stock, refusal(second).as_str()), (0, "Sold out."));
        assert_eq!(count(&observer, "line").await, 1);
    }
}

#[tokio::test]
async fn two_sign_ups_do_not_take_one_email() {
    let (_database, mut a, mut b, observer) = rivals().await;

    run(&observer, "CREATE TABLE unguarded (email text)").await;
    for (client, seen) in [(&a, count(&a, "unguarded").await), (&b, count(&b, "unguarded").await)] {
        run(client, &format!("INSERT INTO unguarded SELECT 'ann@a.example' WHERE {seen} = 0"))
            .await;
    }
    assert_eq!(count(&observer, "unguarded").await, 2, "a look before the insert lets both in");

    let passed_advice = AtomicUsize::new(0);
    let sign_up = async |tx: &mut Tx<'_>, who| {
        let email = if who == 0 { "ann@a.example" } else { "ANN@a.example" };
        let account = Account { id: 0, email: email.to_owned() };
        account.validate_db(tx).await?;
        passed_advice.fetch_add(1, SeqCst);
        account.insert(tx).await
    };
    let (_, second) = overlapping(Atomic::new(), [&mut a, &mut b], &observer, sign_up).await;
    assert_eq!(passed_advice.into_inner(), 2);
    assert_eq!(refusal(second), "This email has an account.");
    assert_eq!(count(&observer, "account").await, 1);
}
