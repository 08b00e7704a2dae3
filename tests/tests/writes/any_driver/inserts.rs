//! Inserts of one row and of many, with every type of column.

use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime, Utc};
use constraints::db::{self, ErrorKind};
use constraints::prelude::*;
use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::driver::{connect, models, script};
use super::{shop, with};
use crate::models::{Account, Line, Product, Shelf, Status, line, product};
use crate::stage::{count, kind, refusal};

#[derive(SqlType, Clone, Debug, PartialEq)]
struct Label(String);

#[derive(Model, Clone, Debug, PartialEq)]
#[model(schema = "odd schema", table = "every \"type\"")]
struct Sample {
    #[column(primary_key)]
    id: i32,
    #[column(name = "select")]
    flag: Option<bool>,
    small: i16,
    real: f32,
    double: Option<f64>,
    amount: Decimal,
    #[column(varchar = 8)]
    label: Label,
    bytes: Vec<u8>,
    uuid: uuid::Uuid,
    date: NaiveDate,
    time: NaiveTime,
    local: NaiveDateTime,
    instant: DateTime<Utc>,
    json: Option<Value>,
    status: Status,
    #[column(name = "number")]
    statuses: Vec<Status>,
    #[column(name = "c0")]
    notes: Option<Vec<Option<String>>>,
}

fn sample(id: i32, random: &mut fastrand::Rng) -> Sample {
    let instant = DateTime::from_timestamp_micros(random.i64(-1 << 55..1 << 55)).unwrap();
    let text = |random: &mut fastrand::Rng| {
        let letters = ['é', '"', '\\', '{', ',', '\n', '\''];
        (0..random.usize(..4)).map(|_| letters[random.usize(..letters.len())]).collect::<String>()
    };
    Sample {
        id,
        flag: random.bool().then(|| random.bool()),
        small: random.i16(..),
        real: random.f32(),
        double: random.bool().then_some(f64::INFINITY),
        amount: Decimal::new(random.i64(..), random.u32(..20)),
        label: Label(text(random)),
        bytes: (0..random.usize(..4)).map(|_| random.u8(..)).collect(),
        uuid: uuid::Uuid::from_u128(random.u128(..)),
        date: instant.date_naive(),
        time: instant.time(),
        local: instant.naive_utc(),
        instant,
        json: random.bool().then(|| if random.bool() { json!(null) } else { json!({ "a": [id] }) }),
        status: if random.bool() { Status::Open } else { Status::Paid },
        statuses: vec![Status::Paid; random.usize(..3)],
        notes: random
            .bool()
            .then(|| (0..random.usize(..4)).map(|_| random.bool().then(|| text(random))).collect()),
    }
}

#[tokio::test]
async fn every_type_comes_back_as_it_went_in_by_every_kind_of_write() {
    let sql = constraints::schema![Sample].unwrap().create_sql();
    let (_database, mut client) = with(&sql).await;
    let mut random = fastrand::Rng::with_seed(7);
    // With 17 columns, this is beyond the 65,535 parameters of a statement.
    let rows: Vec<_> = (0..5000).map(|id| sample(id, &mut random)).collect();
    let (singly, copied, many) = (&rows[..50], &rows[50..1000], &rows[1000..]);
    for row in singly {
        assert_eq!(row.insert(&client).await.unwrap(), *row);
    }
    assert!(Sample::insert_many(&client, many).await.unwrap() == many);
    db::atomic(&mut client, async |tx| {
        assert_eq!(Sample::copy_in(tx, copied).await?, 950);
        let all = r#"SELECT * FROM "odd schema"."every ""type""" ORDER BY id"#;
        assert!(models::<Sample>(tx, all).await? == rows);

        let keys: Vec<_> = (0..50).collect();
        for (mut locked, other) in
            Sample::lock_many(tx, &keys, db::Lock::UPDATE).await?.into_iter().zip(many)
        {
            let changed = Sample { id: locked.id, ..other.clone() };
            *locked = changed.clone();
            locked.save(tx).await?;
            assert_eq!(Sample::get(tx, changed.id).await?, changed);
        }
        Ok::<_, db::Error>(())
    })
    .await
    .unwrap();
}

#[tokio::test]
async fn insert_gives_what_the_server_stored() {
    #[derive(Model, Debug)]
    struct Receipt {
        #[column(primary_key, identity)]
        id: i64,
        #[column(generated = price * 2)]
        doubled: Decimal,
        #[column(numeric(5, 2))]
        price: Decimal,
        #[column(server_default = now())]
        made: DateTime<Utc>,
    }
    let (_database, client) = with(&constraints::schema![Receipt].unwrap().create_sql()).await;
    let price = Decimal::new(1005, 3);
    let receipt = Receipt { id: 77, doubled: Decimal::ZERO, price, made: DateTime::UNIX_EPOCH };
    let first = receipt.insert(&client).await.unwrap();
    let second = Receipt::insert_many(&client, &[receipt]).await.unwrap().remove(0);
    for (id, stored) in [(1, first), (2, second)] {
        assert_eq!(
            (stored.id, stored.price, stored.doubled),
            (id, Decimal::new(101, 2), Decimal::new(202, 2))
        );
        assert_ne!(stored.made, DateTime::UNIX_EPOCH);
    }
}

#[tokio::test]
async fn a_row_with_nothing_to_send_is_inserted() {
    #[derive(Model, Clone, Debug, PartialEq)]
    struct Ticket {
        #[column(identity)]
        id: i32,
    }
    let sql = constraints::schema![Ticket].unwrap().create_sql();
    let (_database, mut client) = with(&sql).await;
    let blank = vec![Ticket { id: 0 }; 2];
    assert_eq!(blank[0].insert(&client).await.unwrap().id, 1);
    assert_eq!(Ticket::insert_many(&client, &blank).await.unwrap(), [2, 3].map(|id| Ticket { id }));
    assert_eq!(Ticket::insert_many(&client, &[]).await.unwrap(), []);
    assert_eq!(
        db::atomic(&mut client, async |tx| Ticket::copy_in(tx, &blank).await).await.unwrap(),
        2
    );
}

#[tokio::test]
async fn validation_names_every_refused_row_of_a_batch() {
    let (_database, mut client) = shop().await;
    let rows = [product("a"), Product { in_stock: -1, ..product("b") }, product("c"), product("a")];
    let copied = db::atomic(&mut client, async |tx| Product::copy_in(tx, &rows).await).await;
    for error in [copied.unwrap_err(), Product::insert_many(&client, &rows).await.unwrap_err()] {
        let refused: Vec<_> = error.refused_rows().map(|(at, it)| (at, it.to_string())).collect();
        assert_eq!(refused, [(1, "Sold out.".into()), (3, "That name is taken.".into())]);
        assert_eq!(error.to_string(), "2 rows refused; the first, at index 1: Sold out.");
    }
}

#[tokio::test]
async fn a_batch_that_the_server_refuses_stores_nothing() {
    let (_database, mut client) = shop().await;
    let mut rows = vec![line(1); 20_000];
    rows[10].invoice_id = 404;
    assert_eq!(refusal(Line::insert_many(&client, &rows[..20]).await), "No such invoice.");
    let copied = db::atomic(&mut client, async |tx| Line::copy_in(tx, &rows).await);
    assert_eq!(refusal(copied.await), "No such invoice.");
    // This fails while the rest is still being sent.
    let names = std::iter::once("lamp".to_owned()).chain((0..20_000).map(|n| n.to_string()));
    let rows: Vec<_> = names.map(|name| product(&name)).collect();
    let copied = db::atomic(&mut client, async |tx| Product::copy_in(tx, &rows).await);
    assert_eq!(refusal(copied.await), "That name is taken.");
    assert_eq!((count(&client, "line").await, count(&client, "product").await), (0, 1));
}

#[tokio::test]
async fn a_copy_that_cannot_start_leaves_the_connection_in_step() {
    let (database, mut client) = shop().await;
    let holder = connect(&database).await;
    holder.batch_execute("BEGIN; LOCK account IN SHARE MODE").await.unwrap();
    let rows = [Account { id: 0, email: "a".into() }];
    let trigger =
        "CREATE FUNCTION no() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE ''no''; END';
                   CREATE TRIGGER no BEFORE INSERT ON account EXECUTE FUNCTION no()";
    for (obstacle, sqlstate) in [
        ("SET LOCAL lock_timeout = 1", "55P03"),
        ("SET TRANSACTION READ ONLY", "25006"),
        ("SET LOCAL ROLE pg_read_all_data", "42501"),
        (trigger, "P0001"),
    ] {
        let copied = db::atomic(&mut client, async |tx| {
            script(tx, obstacle).await?;
            Account::copy_in(tx, &rows).await
        });
        assert_eq!(copied.await.unwrap_err().sqlstate(), Some(sqlstate));
        holder.batch_execute("ROLLBACK").await.unwrap();
        assert_eq!((count(&client, "product").await, count(&client, "account").await), (1, 0));
    }
}

#[tokio::test]
async fn a_copy_obeys_row_level_security() {
    let (_database, mut client) = shop().await;
    let policy = "ALTER TABLE line ENABLE ROW LEVEL SECURITY;
                  CREATE POLICY small ON line FOR INSERT WITH CHECK (amount < 10);
                  SET ROLE pg_write_all_data";
    client.batch_execute(policy).await.unwrap();
    let small = db::atomic(&mut client, async |tx| Line::copy_in(tx, &[line(1), line(2)]).await);
    assert_eq!(small.await.unwrap(), 2);
    let large = db::atomic(&mut client, async |tx| Line::copy_in(tx, &[line(10)]).await);
    assert_eq!(large.await.unwrap_err().sqlstate(), Some("42501"));
}

#[tokio::test]
async fn rows_of_a_batch_may_collide_under_a_deferred_rule_until_commit() {
    let (_database, mut client) = shop().await;
    let rows = [1, 2].map(|id| Shelf { id, place: 1, product_id: None });
    assert_eq!(refusal(Shelf::insert_many(&client, &rows).await), "That place is taken.");
    db::atomic(&mut client, async |tx| {
        Shelf::insert_many(tx, &rows).await?;
        Shelf::update(2).set(Shelf::COLUMNS.place, 2).run(tx).await
    })
    .await
    .unwrap();
}

#[tokio::test]
async fn a_copy_into_a_column_of_another_type_is_refused() {
    let (_database, mut client) = shop().await;
    client.batch_execute("ALTER TABLE product ALTER price TYPE real").await.unwrap();
    let copied = db::atomic(&mut client, async |tx| Product::copy_in(tx, &[product("a")]).await);
    assert_eq!(kind(copied.await), ErrorKind::Decode);
}
