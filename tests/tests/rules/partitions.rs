//! Partitions that are declared beside their model.

#![allow(
    clippy::duplicated_attributes,
    reason = "it takes options that two items share for a repeat"
)]

use chrono::{DateTime, NaiveDate, Utc};
use constraints::{Message, Model, SqlType, schema};

use crate::oracle::Oracle;

async fn bounds(db: &Oracle) -> Vec<String> {
    db.run("SET TIME ZONE 'UTC'").await;
    db.lines("SELECT oid::regclass || ' ' || pg_get_expr(relpartbound, oid) FROM pg_class WHERE relispartition AND relkind = 'r'").await
}

#[tokio::test]
async fn a_row_outside_every_range_is_refused_before_its_checks() {
    #[derive(Model)]
    #[model(partition_by = "RANGE (day)")]
    #[model(partition(name = "visit_old", from = minvalue, to = "1999-06-01", schema = "archive"))]
    #[model(partition(name = "visit_2026", from = "2026-01-01", to = "2027-01-01"))]
    #[constraint(primary_key(day, guests), unique(guests, day, index))]
    struct Visit {
        day: NaiveDate,
        #[constraint(check = guests > 0)]
        guests: i32,
    }

    let db = Oracle::new(schema![Visit]).await;
    let expected = [
        "archive.visit_old FOR VALUES FROM (MINVALUE) TO ('1999-06-01')",
        "visit_2026 FOR VALUES FROM ('2026-01-01') TO ('2027-01-01')",
    ];
    assert_eq!(bounds(&db).await, expected);
    let mut stored = Vec::new();
    for day in [
        "1999-05-31",
        "1999-06-01",
        "2000-01-01",
        "2025-12-31",
        "2026-01-01",
        "2026-12-31",
        "2027-01-01",
    ] {
        for guests in [0, 1] {
            let own = Visit { day: day.parse().unwrap(), guests }.validate();
            if db.agrees(&format!("INSERT INTO visit VALUES ('{day}', {guests})"), own).await
                == "ok"
            {
                stored.push(day);
            }
        }
    }
    assert_eq!(stored, ["1999-05-31", "2026-01-01", "2026-12-31"]);
    let refusal = db.refusal("UPDATE visit SET day = '2030-01-01'").await;
    assert_eq!(refusal.message(), "A visit with this day cannot be stored.");
    assert_eq!((refusal.code(), refusal.fields()), (Some("no_partition"), &["day"][..]));
    let taken = db.refusal("INSERT INTO visit VALUES ('2026-01-01', 1)").await;
    assert_eq!(taken.constraint(), Some("visit_pkey"));
    let schema = db
        .schema
        .clone()
        .override_message(Message::for_partition("visit").text("Not open then."))
        .unwrap();
    assert_eq!(schema.reword(&refusal.into()).to_string(), "Not open then.");
}

#[tokio::test]
async fn a_range_over_two_keys_is_compared_as_a_row_and_holds_no_null() {
    #[derive(Model)]
    #[model(partition_by = range(a, b * 2))]
    #[model(partition(name = "low", from = [-2, 2], to = [0, minvalue]))]
    #[model(partition(name = "high", from = [1, -2], to = [1, maxvalue]))]
    struct Cell {
        a: i16,
        b: Option<i32>,
    }

    let db = Oracle::new(schema![Cell]).await;
    let mut verdicts = std::collections::BTreeSet::new();
    for a in -3..=2 {
        for b in [None, Some(-2), Some(-1), Some(0), Some(1), Some(i32::MAX)] {
            let sql = format!(
                "INSERT INTO cell VALUES ({a}, {})",
                b.map_or("NULL".to_owned(), |it| it.to_string())
            );
            verdicts.insert(db.agrees(&sql, Cell { a, b }.validate()).await);
        }
    }
    assert_eq!(Vec::from_iter(verdicts), ["22003", "23514", "ok"]);
}

#[tokio::test]
async fn a_bound_without_an_offset_is_in_utc() {
    #[derive(Model)]
    #[model(partition_by = range(at), partition(name = "january", from = "2026-01-01", to = "2026-02-01 00:00:00+02"))]
    struct Event {
        at: DateTime<Utc>,
    }

    let schema = schema![Event].unwrap();
    let (database, client) = constraints_tests::Database::with(&format!(
        "SET TIME ZONE 'Asia/Tokyo'; {}",
        schema.create_sql()
    ))
    .await;
    let db = Oracle { schema, client, database };
    let cases = [
        ("2025-12-31T23:59:59Z", "23514"),
        ("2026-01-01T00:00:00Z", "ok"),
        ("2026-01-31T21:59:59Z", "ok"),
        ("2026-01-31T22:00:00Z", "23514"),
    ];
    for (at, expected) in cases {
        let own = Event { at: at.parse().unwrap() }.validate();
        assert_eq!(db.agrees(&format!("INSERT INTO event VALUES ('{at}')"), own).await, expected);
    }
}

#[tokio::test]
async fn a_list_holds_its_values_and_null_if_it_names_it() {
    #[derive(Model)]
    #[model(partition_by = list(country))]
    #[model(partition(name = "europe", values = ["de", "it's"]), partition(name = "unknown", values = [None, "007"]))]
    struct Shop {
        country: Option<String>,
    }

    let db = Oracle::new(schema![Shop]).await;
    let cases = [
        (Some("de"), "ok"),
        (Some("it's"), "ok"),
        (None, "ok"),
        (Some("007"), "ok"),
        (Some("7"), "23514"),
        (Some("DE"), "23514"),
    ];
    for (country, expected) in cases {
        let sql = format!(
            "INSERT INTO shop VALUES ({})",
            country.map_or("NULL".to_owned(), constraints::quote_literal)
        );
        let own = Shop { country: country.map(str::to_owned) }.validate();
        assert_eq!(db.agrees(&sql, own).await, expected);
    }
}

#[tokio::test]
async fn a_list_is_compared_as_the_type_of_its_column_compares() {
    #[derive(SqlType)]
    #[sql_type(native = "mood")]
    enum Mood {
        Sad,
        Fine,
    }
    #[derive(Model)]
    #[model(partition_by = list(mood), partition(name = "fine", values = ["fine"]))]
    struct Diary {
        mood: Mood,
    }
    #[derive(Model)]
    #[model(partition_by = list(code), partition(name = "short", values = ["a"]))]
    struct Padded {
        #[column(char = 2)]
        code: String,
    }
    #[derive(Model)]
    #[model(partition_by = list(code), partition(name = "any_case", values = ["a"]))]
    struct Folded {
        code: constraints::types::CiText,
    }

    let db = Oracle::new(schema![Diary, Padded, Folded]).await;
    for (mood, label, expected) in [(Mood::Fine, "fine", "ok"), (Mood::Sad, "sad", "23514")] {
        let sql = format!("INSERT INTO diary VALUES ('{label}')");
        assert_eq!(db.agrees(&sql, Diary { mood }.validate()).await, expected);
    }
    for (code, expected) in [("a", "ok"), ("a ", "ok"), ("a  ", "ok"), ("b", "23514")] {
        let sql = format!("INSERT INTO padded VALUES ('{code}')");
        assert_eq!(db.agrees(&sql, Padded { code: code.to_owned() }.validate()).await, expected);
    }
    let own = Folded { code: "A".to_owned().into() }.validate();
    assert_eq!(db.agrees("INSERT INTO folded VALUES ('A')", own).await, "ok");
}

#[tokio::test]
async fn a_default_partition_and_whole_hashes_take_every_row() {
    #[derive(Model)]
    #[model(partition_by = list(kind), partition(name = "one", values = [1]), partition(name = "rest", default))]
    struct Listed {
        kind: i64,
    }
    #[derive(Model)]
    #[model(partition_by = hash(a, b))]
    #[model(partition(name = "even", modulus = 2, remainder = 0))]
    #[model(partition(name = "odd", modulus = 2, remainder = 1))]
    struct Hashed {
        a: i32,
        b: String,
    }

    let db = Oracle::new(schema![Listed, Hashed]).await;
    let expected = [
        "even FOR VALUES WITH (modulus 2, remainder 0)",
        "odd FOR VALUES WITH (modulus 2, remainder 1)",
        "one FOR VALUES IN ('1')",
        "rest DEFAULT",
    ];
    assert_eq!(bounds(&db).await, expected);
    assert_eq!(
        db.agrees("INSERT INTO listed VALUES (2)", Listed { kind: 2 }.validate()).await,
        "ok"
    );
    assert_eq!(
        db.agrees(
            "INSERT INTO hashed VALUES (2, '')",
            Hashed { a: 2, b: String::new() }.validate()
        )
        .await,
        "ok"
    );
}

#[tokio::test]
async fn bounds_that_only_the_server_can_compare_are_left_to_it() {
    #[derive(Model)]
    #[model(partition_by = range(name), partition(name = "early", from = "a", to = sql("chr(109)")))]
    struct Entry {
        name: String,
    }
    #[derive(Model)]
    #[model(partition_by = "LIST (abs(n))", partition(name = "small", values = [1, 2]))]
    struct Signed {
        n: i32,
    }

    let db = Oracle::new(schema![Entry, Signed]).await;
    assert!(Entry { name: "z".to_owned() }.validate().is_ok());
    assert_eq!(db.refusal("INSERT INTO entry VALUES ('z')").await.fields(), ["name"]);
    assert_eq!(
        db.agrees("INSERT INTO signed VALUES (-1)", Signed { n: -1 }.validate()).await,
        "ok"
    );
    assert_eq!(
        db.refusal("INSERT INTO signed VALUES (3)").await.message(),
        "This signed cannot be stored."
    );
}

#[test]
fn bounds_that_the_server_would_refuse_are_errors_of_the_schema() {
    #[derive(SqlType)]
    enum Region {
        East,
    }
    #[derive(Model)]
    #[model(partition_by = range(n))]
    #[model(partition(name = "a", from = 0, to = 10), partition(name = "b", from = 9, to = 20))]
    #[model(
        partition(name = "c", from = 30, to = 30),
        partition(name = "d", from = 40, to = 70000)
    )]
    struct Ranged {
        n: i16,
    }
    #[derive(Model)]
    #[model(partition_by = list(region))]
    #[model(partition(name = "e", values = ["east", "west"]), partition(name = "c", values = ["east"]))]
    struct Listed {
        region: Region,
    }

    let error = schema![Ranged, Listed].unwrap_err().to_string();
    let problems = [
        "`a` and `b` overlap",
        "`c` holds no row",
        "\"70000\" is not a value",
        "\"west\" is not a value",
        "`c` and `e` overlap",
        "a partition of `Listed`",
    ];
    assert!(problems.iter().all(|problem| error.contains(problem)), "{error}");
}
