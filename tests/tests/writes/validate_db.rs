//! `validate_db`, with the server's verdict on the write itself as the oracle.

use std::collections::BTreeSet;

use chrono::{DateTime, Utc};
use constraints::pg::{self, ErrorKind};
use constraints::prelude::*;
use constraints_tests::{Database, Locale};
use rust_decimal::Decimal;
use tokio_postgres::Client;

use crate::stage::{kind, number};

#[derive(Model, Debug)]
struct Wing {
    #[column(primary_key)]
    hotel: i32,
    #[column(primary_key)]
    id: i32,
}

#[derive(Model, Clone, Debug)]
#[constraint(unique(guest.to_lowercase(), condition = live), name = "by_expression")]
#[constraint(unique(hotel, floor, door, nulls_not_distinct), name = "by_nulls")]
#[constraint(unique(rate), name = "by_rounding")]
#[constraint(unique(code), name = "by_trimming")]
#[constraint(unique(length, arrives), name = "by_generated")]
#[constraint(unique(600 / door, condition = door != 0), name = "by_division")]
#[constraint(exclude(code.len(), overlaps(arrives..leaves), condition = live), name = "by_overlap")]
#[constraint(foreign_key(hotel, wing, references = Wing), name = "to_wing")]
#[constraint(foreign_key(follows, references = Stay), name = "to_self")]
#[constraint(check = sql("stay.floor % 7 <> 3"), name = "raw")]
#[constraint(check = guest.to_uppercase() != "É1", name = "by_locale")]
struct Stay {
    #[column(primary_key)]
    id: i32,
    guest: String,
    live: Option<bool>,
    hotel: i32,
    wing: Option<i32>,
    floor: Option<i32>,
    door: Option<i32>,
    #[column(numeric(6, 1))]
    rate: Option<Decimal>,
    #[column(varchar = 6)]
    code: Option<String>,
    arrives: i32,
    leaves: Option<i32>,
    #[column(generated = leaves - arrives)]
    length: Option<i32>,
    follows: Option<i32>,
}

fn stay(random: &mut fastrand::Rng) -> Stay {
    let mut maybe = |below| random.bool().then(|| random.i32(0..below));
    let (wing, floor, door, rate, code) = (maybe(4), maybe(9), maybe(40), maybe(900), maybe(40));
    let (nights, follows, id) = (maybe(4), maybe(50), random.i32(0..40));
    let arrives = random.i32(0..20);
    Stay {
        id,
        guest: format!("{}{}", ["e", "E", "é", "É"][random.usize(..4)], random.u8(..9)),
        live: [None, Some(false), Some(true), Some(true)][random.usize(..4)],
        hotel: random.i32(0..3),
        wing,
        floor,
        door,
        rate: rate.map(|rate| Decimal::new(rate.into(), 2)),
        code: code.map(|code| format!("{code:<0$}", random.usize(6..9))),
        arrives,
        leaves: nights.map(|nights| arrives + nights),
        length: Some(-1),
        follows: follows.map(|other| if other >= 45 { id } else { other }),
    }
}

async fn hotel(locale: Locale) -> (Database, Client) {
    let database = Database::with_locale(locale).await;
    let client = database.connect().await;
    let wings = "INSERT INTO wing SELECT hotel, id FROM generate_series(0, 2) hotel, generate_series(0, 2) id";
    client
        .batch_execute(&(constraints::schema![Wing, Stay].unwrap().create_sql() + wings))
        .await
        .unwrap();
    (database, client)
}

/// The names of the broken rules, or the codes of what the columns refuse.
#[track_caller]
fn broken<T>(result: Result<T, pg::Error>) -> Vec<String> {
    let Err(error) = result else { return Vec::new() };
    let violations = error.violations().unwrap_or_else(|| panic!("{error:?}"));
    violations.iter().map(|it| it.constraint().or(it.code()).unwrap().to_owned()).collect()
}

#[tokio::test]
async fn the_advice_is_the_verdict_of_the_write() {
    let mut seen = BTreeSet::new();
    for (seed, locale) in (1..).zip(Locale::ALL) {
        let ((_database, mut client), mut random) =
            (hotel(locale).await, fastrand::Rng::with_seed(seed));
        let mut accepted = 0;
        for _ in 0..500 {
            let (row, replaces) = (stay(&mut random), random.bool());
            let advice = match replaces {
                true => broken(row.validate_db(&client).await),
                false => broken(row.validate_db_new(&client).await),
            };
            let write = pg::atomic(&mut client, async |tx| match Stay::lock(tx, row.id).await {
                Ok(mut stored) if replaces => {
                    *stored = row.clone();
                    stored.save(tx).await
                }
                _ => row.insert(tx).await.map(drop),
            });
            let verdict = broken(write.await);
            assert_eq!(advice.is_empty(), verdict.is_empty(), "{row:?}: {advice:?}, {verdict:?}");
            assert!(
                verdict.iter().all(|rule| advice.contains(rule)),
                "{row:?}: {advice:?}, {verdict:?}"
            );
            accepted += usize::from(advice.is_empty());
            // A rule that is advised against alone is one that the write has confirmed.
            seen.extend(advice.first().filter(|_| advice.len() == 1).cloned());
        }
        assert!(accepted > 30, "only {accepted} rows were accepted");
    }
    let all = Stay::messages().filter_map(|it| it.constraint().map(str::to_owned)).collect();
    assert_eq!(seen, all);
}

fn plain(id: i32) -> Stay {
    Stay {
        id,
        guest: format!("guest {id}"),
        live: Some(true),
        hotel: id,
        wing: None,
        floor: None,
        door: None,
        rate: Some(id.into()),
        code: Some(id.to_string()),
        arrives: id * 2,
        leaves: Some(id * 2 + 1),
        length: None,
        follows: None,
    }
}

#[tokio::test]
async fn all_that_is_wrong_is_reported_together_and_a_stored_row_is_not_its_own_rival() {
    let (_database, client) = hotel(Locale::CUtf8).await;
    let stored = plain(1).insert(&client).await.unwrap();
    stored.validate_db(&client).await.unwrap();
    let twin = Stay { id: 2, wing: Some(9), ..stored.clone() };
    let conflicts =
        ["by_expression", "by_generated", "by_nulls", "by_overlap", "by_rounding", "by_trimming"];
    let sorted = |result| BTreeSet::from_iter(broken(result));
    let with = |other| conflicts.into_iter().chain([other]).map(str::to_owned).collect();
    assert_eq!(sorted(twin.validate_db(&client).await), with("to_wing"));
    assert_eq!(sorted(stored.validate_db_new(&client).await), with("stay_pkey"));

    // Values that the server would not even accept do not keep it from judging the others.
    let unstorable = Stay {
        guest: "a\0".into(),
        code: Some("too long".into()),
        rate: Some(Decimal::MAX),
        arrives: i32::MIN,
        follows: Some(404),
        ..plain(3)
    };
    let found = broken(unstorable.validate_db(&client).await);
    assert_eq!(found[0], broken(unstorable.insert(&client).await)[0], "the server's comes first");
    assert_eq!((found.len(), found[4].as_str()), (5, "to_self"), "{found:?}");
    let backward = Stay { leaves: Some(0), follows: Some(404), ..plain(3) };
    assert_eq!(broken(backward.validate_db(&client).await), ["by_overlap", "to_self"]);
}

#[tokio::test]
async fn no_table_is_read_but_through_its_indexes() {
    let (database, client) = hotel(Locale::CUtf8).await;
    let rows: Vec<_> =
        (1..4000).map(|id| Stay { hotel: id % 2, floor: Some(id * 7), ..plain(id) }).collect();
    Stay::insert_many(&client, &rows).await.unwrap();
    let more = "INSERT INTO wing SELECT 3, generate_series(1, 4000); ANALYZE";
    client.batch_execute(more).await.unwrap();

    // A new session's counters hold nothing but this transaction.
    let client = database.connect().await;
    client.batch_execute("BEGIN").await.unwrap();
    for (floor, door) in [(None, Some(5)), (Some(1), None), (None, None)] {
        let row = Stay { hotel: 1, wing: Some(1), floor, door, follows: Some(3000), ..plain(5000) };
        row.validate_db(&client).await.unwrap();
        row.validate_db_new(&client).await.unwrap();
    }
    let of_tables = |counter| format!("SELECT sum({counter}) FROM pg_stat_xact_user_tables");
    assert_eq!(number(&client, &of_tables("seq_scan")).await, 0);
    assert!(number(&client, &of_tables("idx_scan")).await >= 6 * 8);
    let entries =
        "SELECT sum(pg_stat_get_xact_tuples_returned(indexrelid)) FROM pg_stat_user_indexes";
    assert!(number(&client, entries).await < 50, "an index was walked, not searched");
}

#[tokio::test]
async fn columns_that_the_server_assigns_count_as_they_would_be_stored() {
    #[derive(Model, Clone, Debug)]
    #[constraint(check = made < expires, name = "in_time")]
    #[constraint(check = serial != 2, name = "not_second")]
    #[constraint(foreign_key(parent, references = Pass), name = "to_parent")]
    struct Pass {
        #[column(primary_key, identity)]
        id: i64,
        #[column(server_default = now())]
        made: DateTime<Utc>,
        #[column(server_default = sql("nextval('serials')"))]
        serial: i64,
        expires: DateTime<Utc>,
        parent: Option<i64>,
    }
    let sql = constraints::schema![Pass].unwrap().create_sql();
    let (_database, client) = Database::with(&format!("CREATE SEQUENCE serials; {sql}")).await;
    let year = |year: i64| DateTime::from_timestamp((year - 1970) * 31_557_600, 0).unwrap();
    let new = Pass { id: 0, made: year(1980), serial: 2, expires: year(1990), parent: Some(0) };
    assert_eq!(broken(new.validate_db(&client).await), ["in_time", "to_parent"]);
    assert_eq!(broken(new.validate_db_new(&client).await), ["in_time", "to_parent"]);

    let stored =
        Pass { expires: year(9000), parent: None, ..new.clone() }.insert(&client).await.unwrap();
    assert_eq!(stored.serial, 1, "advice draws nothing from a sequence");
    stored.validate_db_new(&client).await.unwrap();
    let changed = Pass { id: stored.id, parent: Some(stored.id), ..new };
    assert_eq!(broken(changed.validate_db(&client).await), ["not_second"]);
}

#[tokio::test]
async fn a_row_is_its_own_parent_as_it_will_be_and_not_as_it_was() {
    #[derive(Model, Debug)]
    #[constraint(foreign_key(boss, references = Clerk(badge)), name = "to_boss")]
    struct Clerk {
        #[column(primary_key)]
        id: i32,
        #[constraint(unique)]
        badge: i32,
        boss: i32,
    }
    let (_database, client) =
        Database::with(&constraints::schema![Clerk].unwrap().create_sql()).await;
    let chief = Clerk { id: 1, badge: 7, boss: 7 };
    chief.validate_db_new(&client).await.unwrap();
    chief.insert(&client).await.unwrap();
    assert_eq!(broken(Clerk { badge: 8, ..chief }.validate_db(&client).await), ["to_boss"]);
}

#[tokio::test]
async fn a_table_with_no_key_has_no_own_row_and_raw_sql_that_fails_is_an_error() {
    #[derive(Model, Debug)]
    #[constraint(check = sql("10 / parts > 0"))]
    struct Cake {
        #[constraint(unique)]
        parts: i32,
    }
    let (_database, client) =
        Database::with(&constraints::schema![Cake].unwrap().create_sql()).await;
    let cake = Cake { parts: 2 }.insert(&client).await.unwrap();
    assert_eq!(broken(cake.validate_db(&client).await), ["cake_parts_key"]);
    assert_eq!(kind(Cake { parts: 0 }.validate_db(&client).await), ErrorKind::Database);
}
