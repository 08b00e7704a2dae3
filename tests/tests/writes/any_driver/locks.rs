//! Row locks, what a locked row saves, and advisory locks.

use constraints::db::{self, ErrorKind, Lock};
use constraints::prelude::*;
use rust_decimal::Decimal;

use super::driver::{Tx, connect, execute};
use super::{shop, with};
use crate::models::{Invoice, Page, Product, Status, line, page, product};
use crate::stage::{count, kind, number, refusal, until_blocked};

#[tokio::test]
async fn each_strength_keeps_out_what_it_should() {
    let (database, mut client) = shop().await;
    let rival = connect(&database).await;
    for (lock, admitted) in [
        (Lock::UPDATE, [false, false, false]),
        (Lock::NO_KEY_UPDATE, [true, false, false]),
        (Lock::SHARE, [true, true, false]),
    ] {
        let transaction = db::atomic(&mut client, async |tx| {
            Product::lock_with(tx, 1, lock).await?;
            for (other, admitted) in ["KEY SHARE", "SHARE", "NO KEY UPDATE"].iter().zip(admitted) {
                let sql = format!("SELECT FROM product FOR {other} NOWAIT");
                assert_eq!(rival.batch_execute(&sql).await.is_ok(), admitted, "{lock:?}, {other}");
            }
            Ok::<_, db::Error>(())
        });
        transaction.await.unwrap();
    }
}

#[tokio::test]
async fn a_held_row_is_busy_or_skipped_and_a_missing_one_is_not_found() {
    let (database, mut client) = shop().await;
    Product::insert_many(&client, &[product("b"), product("c")]).await.unwrap();
    let holder = connect(&database).await;
    holder.batch_execute("BEGIN; SELECT FROM product WHERE id = 2 FOR UPDATE").await.unwrap();
    let (nowait, skip) = (Lock::UPDATE.nowait(), Lock::UPDATE.skip_locked());
    db::atomic(&mut client, async |tx| {
        let one = tx.atomic(async |tx| Product::lock_with(tx, 2, nowait).await.map(drop)).await;
        assert_eq!(kind(one), ErrorKind::Busy);
        let all =
            tx.atomic(async |tx| Product::lock_many(tx, &[1, 2], nowait).await.map(drop)).await;
        assert_eq!(kind(all), ErrorKind::Busy);
        assert_eq!(kind(Product::lock_with(tx, 2, skip).await), ErrorKind::Busy);
        assert_eq!(kind(Product::lock_with(tx, 404, skip).await), ErrorKind::NotFound);
        assert_eq!(kind(Product::lock_many(tx, &[1, 404], nowait).await), ErrorKind::NotFound);
        assert_eq!(kind(Product::lock_many(tx, &[404], nowait).await), ErrorKind::NotFound);
        assert!(Product::lock_many(tx, &[], nowait).await?.is_empty());
        let free = Product::lock_many(tx, &[404, 3, 2, 1], skip).await?;
        assert_eq!(free.iter().map(|row| row.id).collect::<Vec<_>>(), [1, 3]);
        Ok::<_, db::Error>(())
    })
    .await
    .unwrap();
}

#[tokio::test]
async fn several_rows_are_locked_in_key_order_whatever_order_they_are_asked_or_stored_in() {
    let (database, mut client) = shop().await;
    let (holder, observer) = (connect(&database).await, connect(&database).await);
    let backwards = "INSERT INTO invoice VALUES (4, 'open', 0), (3, 'open', 0), (2, 'open', 0)";
    holder.batch_execute(backwards).await.unwrap();
    holder.batch_execute("BEGIN; UPDATE invoice SET total = 7 WHERE id = 3").await.unwrap();
    let transaction = db::atomic(&mut client, async |tx| {
        let rows = Invoice::lock_many(tx, &[4, 3, 4, 2], Lock::default()).await?;
        Ok::<_, db::Error>(rows.iter().map(|row| (row.id, row.total)).collect::<Vec<_>>())
    });
    let (locked, ()) = tokio::join!(transaction, async {
        until_blocked(&observer).await;
        let free = "SELECT sum(id) FROM (SELECT id FROM invoice FOR UPDATE SKIP LOCKED) AS free";
        assert_eq!(number(&observer, free).await, 1 + 4, "2 is held while 3 is waited for");
        holder.batch_execute("COMMIT").await.unwrap();
    });
    assert_eq!(locked.unwrap(), [(2, 0), (3, 7), (4, 0)]);
}

#[tokio::test]
async fn composite_keys_of_any_type_are_locked() {
    #[derive(Model, Debug)]
    struct Bin {
        #[column(primary_key)]
        size: Decimal,
        #[column(primary_key)]
        path: Vec<String>,
        items: i32,
    }
    let sql = constraints::schema![Bin].unwrap().create_sql();
    let rows = "INSERT INTO bin VALUES (1, '{a}', 1), (1, '{}', 2), (2, '{a}', 3)";
    let (_database, mut client) = with(&(sql + rows)).await;
    let key = |size: &str, path: &[&str]| {
        (size.parse::<Decimal>().unwrap(), path.iter().map(|it| it.to_string()).collect::<Vec<_>>())
    };
    let items = db::atomic(&mut client, async |tx| {
        let mut bin = Bin::lock(tx, key("1", &[])).await?;
        bin.items += 10;
        bin.save(tx).await?;
        let keys = [key("2", &["a"]), key("1.0", &[]), key("1.00", &[])];
        let bins = Bin::lock_many(tx, &keys, Lock::SHARE).await?;
        Ok::<_, db::Error>(bins.iter().map(|bin| bin.items).collect::<Vec<_>>())
    });
    assert_eq!(items.await.unwrap(), [12, 3]);
}

#[tokio::test]
async fn save_writes_only_the_changed_columns_and_takes_on_the_stored_row() {
    let (_database, mut client) = shop().await;
    let trap =
        "CREATE FUNCTION trap() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE ''set''; END';
                CREATE TRIGGER trap BEFORE UPDATE OF id, price ON product EXECUTE FUNCTION trap()";
    client.batch_execute(trap).await.unwrap();
    page("home").insert(&client).await.unwrap();
    db::atomic(&mut client, async |tx| {
        let mut lamp = Product::lock(tx, 1).await?;
        lamp.name = format!("{:30}", "light");
        lamp.save(tx).await?;
        assert_eq!(lamp.name.len(), 20, "the column cuts the spaces");

        let mut home = Page::lock(tx, "home".to_owned()).await?;
        home.save(tx).await?;
        (home.slug, home.body) = ("start".to_owned(), "second".to_owned());
        home.save(tx).await?;
        assert_eq!((home.slug.as_str(), home.version), ("start", 2));
        home.delete(tx).await
    })
    .await
    .unwrap();
    assert_eq!(count(&client, "page").await, 0);
}

#[tokio::test]
async fn save_validates_against_the_row_as_last_stored() {
    let (_database, mut client) = shop().await;
    db::atomic(&mut client, async |tx| {
        let mut invoice = Invoice::lock(tx, 1).await?;
        (invoice.status, invoice.total) = (Status::Paid, 9);
        invoice.save(tx).await?;
        invoice.total = 10;
        assert_eq!(refusal(invoice.save(tx).await), "The total is final.");
        // The server never saw it, so the transaction is sound.
        line(1).insert(tx).await
    })
    .await
    .unwrap();
    assert_eq!(Invoice::get(&client, 1).await.unwrap().total, 9);
}

#[tokio::test]
async fn a_save_that_a_savepoint_undid_is_not_written_back() {
    let (_database, mut client) = shop().await;
    db::atomic(&mut client, async |tx| {
        let mut lamp = Product::lock(tx, 1).await?;
        lamp.price = 6;
        tx.atomic(async |tx| lamp.save(tx).await).await?;
        let undone = tx.atomic(async |tx| {
            lamp.in_stock = 3;
            tx.atomic(async |tx| lamp.save(tx).await).await?;
            Product::delete(tx, 404).await
        });
        assert_eq!(kind(undone.await), ErrorKind::NotFound);
        lamp.in_stock -= 1;
        assert_eq!(kind(lamp.save(tx).await), ErrorKind::Stale);
        let mut lamp = Product::lock(tx, 1).await?;
        lamp.in_stock -= 1;
        lamp.save(tx).await
    })
    .await
    .unwrap();
    let lamp = Product::get(&client, 1).await.unwrap();
    assert_eq!((lamp.price, lamp.in_stock), (6, 9));
}

#[tokio::test]
async fn a_transfer_from_a_row_to_itself_makes_nothing_out_of_thin_air() {
    let (_database, mut client) = shop().await;
    let transfer = db::atomic(&mut client, async |tx| {
        let (mut from, mut to) = (Product::lock(tx, 1).await?, Product::lock(tx, 1).await?);
        from.in_stock -= 4;
        to.in_stock += 4;
        from.save(tx).await?;
        to.save(tx).await
    });
    assert_eq!(kind(transfer.await), ErrorKind::Stale);
    assert_eq!(Product::get(&client, 1).await.unwrap().in_stock, 10);
}

#[tokio::test]
async fn save_does_not_undo_another_write_of_its_own_transaction() {
    let (_database, mut client) = shop().await;
    let setup = "CREATE FUNCTION take() RETURNS void
                     LANGUAGE sql AS 'UPDATE product SET in_stock = in_stock - 1';
                 CREATE FUNCTION on_line() RETURNS trigger
                     LANGUAGE plpgsql AS 'BEGIN PERFORM take(); RETURN NULL; END';
                 CREATE TRIGGER take AFTER INSERT ON line EXECUTE FUNCTION on_line()";
    client.batch_execute(setup).await.unwrap();
    for way in 0..5 {
        let result = db::atomic(&mut client, async |tx| {
            let mut lamp = Product::lock(tx, 1).await?;
            match way {
                0 => _ = Product::update(1).subtract(Product::COLUMNS.in_stock, 1).run(tx).await?,
                1 => _ = execute(tx, "SELECT take()").await?,
                2 => _ = line(1).insert(tx).await?,
                // Both are under way together, and the lock is read first.
                3 => {
                    let (lock, take) = (Product::lock(tx, 1), execute(tx, "SELECT take()"));
                    lamp = tokio::try_join!(biased; lock, take)?.0;
                }
                _ => {
                    line(1).insert(tx).await?;
                    lamp.price += 1;
                    let undone = tx.atomic(async |tx| {
                        lamp.save(tx).await?;
                        Err::<(), _>(anyhow::anyhow!("no"))
                    });
                    undone.await.unwrap_err();
                    lamp.in_stock = 10;
                }
            }
            lamp.in_stock -= 1;
            lamp.save(tx).await
        });
        assert_eq!(kind(result.await), ErrorKind::Stale, "way {way}");
    }
}

#[tokio::test]
async fn a_row_is_not_saved_through_another_transaction() {
    let (database, mut client) = shop().await;
    let result = db::atomic(&mut client, async |tx| {
        let mut lamp = Product::lock(tx, 1).await?;
        lamp.price = 6;
        let mut other = connect(&database).await;
        db::Atomic::new().run_once(&mut other, async |other| lamp.save(other).await).await
    });
    assert_eq!(kind(result.await), ErrorKind::Usage);
}

#[tokio::test]
async fn an_advisory_lock_is_held_by_name_until_its_transaction_ends() {
    let (database, mut client) = shop().await;
    let is_free = async |name: &str| {
        let take = async |tx: &mut Tx<'_>| tx.try_advisory_lock(name).await;
        db::atomic(&mut connect(&database).await, take).await.unwrap()
    };
    let in_sql = "pg_try_advisory_xact_lock(hashtextextended('it''s', 0))::int";
    db::atomic(&mut client, async |tx| {
        tx.advisory_lock("it's").await?;
        assert_eq!((is_free("it's").await, is_free("its").await), (false, true));
        assert_eq!(number(&connect(&database).await, in_sql).await, 0);
        assert_eq!(kind(tx.advisory_lock("a\0").await), ErrorKind::Usage);
        Ok::<_, db::Error>(())
    })
    .await
    .unwrap();
    assert!(is_free("it's").await);
}
