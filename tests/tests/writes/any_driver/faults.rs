//! An error means that nothing was stored, and what was stored can be read.

use chrono::{DateTime, NaiveDate, NaiveTime, Utc};
use constraints::db::{self, ErrorKind, Lock};
use constraints::prelude::*;
use constraints::{DecodeError, SqlValue};
use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::driver::{connect, script};
use super::{shop, with};
use crate::models::{Product, Status, product};
use crate::stage::{count, kind, refusal, text};

#[track_caller]
fn blame<T: std::fmt::Debug>(result: Result<T, db::Error>) -> (String, Vec<&'static str>) {
    let error = result.unwrap_err();
    let violation = error.violations().unwrap_or_else(|| panic!("{error:?}")).first();
    (violation.code().unwrap().to_owned(), violation.fields().to_vec())
}

#[derive(Model, Clone, Debug, PartialEq)]
struct Legacy {
    #[column(primary_key, identity)]
    id: i64,
    name: String,
    amount: i32,
}

#[tokio::test]
async fn a_live_column_of_another_type_works_exactly_or_stores_nothing() {
    let row = Legacy { id: 0, name: "Lamp".into(), amount: 16_777_217 };
    for (columns, works) in [
        ("id serial, name varchar(9), amount bigint", true),
        ("id smallserial, name label, amount quantity", true),
        ("id bigserial, name text, amount real", false),
        ("id bigserial, name text, amount numeric", false),
        ("id bigserial, name text, amount text", false),
        ("id uuid DEFAULT gen_random_uuid(), name text, amount integer", false),
        ("id bigint, name text, amount integer", false),
    ] {
        let domains = "CREATE DOMAIN label AS text; CREATE DOMAIN quantity AS integer";
        let (_database, mut client) =
            with(&format!("{domains}; CREATE TABLE legacy ({columns})")).await;
        let rows = std::slice::from_ref(&row);
        let one = row.insert(&client).await;
        let many = Legacy::insert_many(&client, rows).await.map(|mut rows| rows.remove(0));
        for result in [one, many] {
            match result {
                Ok(stored) => {
                    assert_eq!(
                        Legacy::get(&client, stored.id).await.unwrap(),
                        Legacy { id: stored.id, ..row.clone() }
                    );
                }
                Err(error) => assert_eq!(error.kind(), ErrorKind::Decode, "{columns}: {error:?}"),
            }
        }
        assert_eq!(count(&client, "legacy").await, if works { 2 } else { 0 }, "{columns}");
        if works {
            db::atomic(&mut client, async |tx| Legacy::copy_in(tx, rows).await).await.unwrap();
            assert_eq!(count(&client, "legacy WHERE amount = 16777217").await, 3);
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Byte(u8);

impl SqlType for Byte {
    type Kind = i16;

    fn to_value(&self) -> SqlValue<'_, i16> {
        i16::from(self.0).to_value().into_owned()
    }

    fn from_value(value: SqlValue<'_, i16>) -> Result<Self, DecodeError> {
        Ok(Self(i16::from_value(value)?.try_into()?))
    }
}

#[derive(Model, Debug)]
struct Meter {
    #[column(primary_key)]
    id: i32,
    total: Decimal,
    small: i16,
    byte: Byte,
    maybe: Option<i32>,
}

#[tokio::test]
async fn an_amount_that_the_field_cannot_hold_is_refused_and_not_stored() {
    let sql = constraints::schema![Meter].unwrap().create_sql();
    let (_database, mut client) = with(&(sql + "INSERT INTO meter VALUES (1, 10, 10, 10)")).await;
    let (columns, before) = (Meter::COLUMNS, text(&client, "SELECT meter FROM meter").await);
    let updates = || {
        [
            ("total", Meter::update(1).add(columns.total, Decimal::MAX)),
            ("total", Meter::update(1).add(columns.total, Decimal::new(1, 28))),
            ("small", Meter::update(1).add(columns.small, i16::MAX)),
            ("byte", Meter::update(1).subtract(columns.byte, Byte(11))),
        ]
    };
    for ((field, outside), (_, inside)) in updates().into_iter().zip(updates()) {
        assert_eq!(blame(outside.run(&client).await), ("out_of_range".into(), vec![field]));
        let ignoring = db::Atomic::new().run_once(&mut client, async |tx| {
            assert_eq!(blame(inside.run(tx).await), ("out_of_range".into(), vec![field]));
            Ok::<_, db::Error>(())
        });
        assert_eq!(kind(ignoring.await), ErrorKind::Aborted);
        assert_eq!(text(&client, "SELECT meter FROM meter").await, before);
    }
    let full = Meter::update(1).add(columns.total, Decimal::MAX - Decimal::TEN);
    assert_eq!(full.run(&client).await.unwrap().total, Decimal::MAX);
}

#[tokio::test]
async fn none_counts_as_nothing_in_a_sum() {
    let sql = constraints::schema![Meter].unwrap().create_sql();
    let (_database, client) = with(&(sql + "INSERT INTO meter VALUES (1, 0, 0, 0)")).await;
    let maybe = Meter::COLUMNS.maybe;
    for (update, expected) in [
        (Meter::update(1).add(maybe, None), None),
        (Meter::update(1).subtract(maybe, Some(2)).add(maybe, Some(9)), Some(7)),
        (Meter::update(1).add(maybe, None).subtract(maybe, None), Some(7)),
        (Meter::update(1).set(maybe, None).add(maybe, Some(1)), Some(1)),
    ] {
        assert_eq!(update.run(&client).await.unwrap().maybe, expected);
    }
}

#[derive(Model, Debug)]
struct Odd {
    #[column(primary_key)]
    id: i32,
    touched: i32,
    status: Option<Status>,
    day: Option<NaiveDate>,
    instant: Option<jiff::Timestamp>,
    moment: Option<DateTime<Utc>>,
    time: Option<NaiveTime>,
    amount: Option<Decimal>,
    list: Option<Vec<Status>>,
    json: Option<Value>,
    byte: Option<Byte>,
}

#[tokio::test]
async fn an_update_succeeds_exactly_if_the_rest_of_its_row_can_be_read() {
    let sql = constraints::schema![Odd].unwrap().create_sql();
    let lax = "ALTER TABLE odd DROP CONSTRAINT odd_status_check, DROP CONSTRAINT odd_list_check";
    let (_database, client) = with(&(sql + lax)).await;
    let nested = |depth| format!("{}1{}", "[".repeat(depth), "]".repeat(depth));
    let (deepest, too_deep) = (nested(512), nested(513));
    let values = [
        ("status", "paid", "refunded"),
        ("day", "262142-12-31", "262143-01-01"),
        ("day", "4714-11-24 BC", "-infinity"),
        ("instant", "9999-12-30 22:00:00.999999+00", "9999-12-30 22:00:01+00"),
        ("moment", "262142-12-31 23:59:59.999999+00", "infinity"),
        ("time", "23:59:59.999999", "24:00"),
        ("amount", "-79228162514264337593543950335", "79228162514264337593543950336"),
        ("amount", "7.92281625142643375935439503350000", "7.9228162514264337593543950336"),
        ("amount", "1e-28", "1e-29"),
        ("amount", "0", "NaN"),
        ("list", "{open}", "{open,NULL}"),
        ("list", "{}", "{{open}}"),
        ("list", "[5:5]={paid}", "{refunded}"),
        ("json", "[1.7976931348623157e308]", "{\"a\": [-1e309]}"),
        ("json", &deepest, &too_deep),
        ("byte", "255", "256"),
    ];
    for (column, readable, unreadable) in values {
        for (value, is_readable) in [(readable, true), (unreadable, false)] {
            let insert = format!(
                "TRUNCATE odd; INSERT INTO odd (id, touched, {column}) VALUES (1, 0, '{value}')"
            );
            client.batch_execute(&insert).await.unwrap();
            let updated = Odd::update(1).set(Odd::COLUMNS.touched, 1).run(&client).await;
            assert_eq!(
                updated.as_ref().err().map(db::Error::kind),
                (!is_readable).then_some(ErrorKind::Decode),
                "{value}: {updated:?}"
            );
            assert!(updated.map_or_else(|error| error.to_string().contains(column), |_| true));
            assert_eq!(Odd::get(&client, 1).await.is_ok(), is_readable, "{value}");
            assert_eq!(
                count(&client, "odd WHERE touched = 1").await,
                i64::from(is_readable),
                "{value}"
            );
        }
    }
}

#[derive(Model, Clone, Debug, PartialEq)]
struct Document {
    #[column(primary_key)]
    id: i32,
    title: String,
    body: Value,
    tags: Vec<i32>,
    #[column(version)]
    version: i32,
}

fn document(body: Value) -> Document {
    Document { id: 1, title: String::new(), body, tags: Vec::new(), version: 0 }
}

#[tokio::test]
async fn json_reads_back_as_written_or_is_refused_first() {
    let (_database, client) = with(&constraints::schema![Document].unwrap().create_sql()).await;
    let mut random = fastrand::Rng::with_seed(3);
    let floats =
        std::iter::repeat_with(|| f64::from_bits(random.u64(..))).filter(|it| it.is_finite());
    let edges = [1e15, 1e16, -1e18, 1e19, 1e23, 5e-324, f64::MAX, -0.0, 1.0];
    let nested = |depth| (0..depth).fold(json!(1), |inner, _| Value::Array(vec![inner]));
    let body = Value::Array(vec![
        json!(floats.take(2000).chain(edges).collect::<Vec<_>>()),
        json!([u64::MAX, i64::MIN, { "\"[{\\": "]}\\" }]),
        nested(511),
    ]);
    assert!(document(body.clone()).insert(&client).await.unwrap().body == body);

    let deep = std::mem::ManuallyDrop::new(document(nested(200_000)));
    assert_eq!(blame(deep.insert(&client).await), ("unstorable".into(), vec!["body"]));
    assert_eq!(blame(deep.update_versioned(&client).await).1, ["body"]);
    assert_eq!(blame(deep.validate_db(&client).await).1, ["body"]);
    let set = Document::update(1).set(Document::COLUMNS.body, nested(513));
    assert_eq!(blame(set.run(&client).await), ("unstorable".into(), vec!["body"]));
}

#[tokio::test]
async fn writing_a_row_back_alters_nothing_that_was_not_touched() {
    let sql = constraints::schema![Document].unwrap().create_sql();
    let stored = r#"'{"id": 123456789012345678901234, "price": 1.50}', '[0:1]={7,8}'"#;
    let (_database, mut client) =
        with(&format!("{sql} INSERT INTO document VALUES (1, '', {stored}, 0)")).await;
    let rest = "SELECT (body, tags) FROM document";
    let before = text(&client, rest).await;

    let mut row = Document::get(&client, 1).await.unwrap();
    row.title = "Renamed".into();
    let mut row = row.update_versioned(&client).await.unwrap();
    assert_eq!((row.title.as_str(), text(&client, rest).await), ("Renamed", before.clone()));

    row.body["seen"] = json!(true);
    assert!(row.update_versioned(&client).await.unwrap_err().to_string().contains("would round"));
    let saved = db::atomic(&mut client, async |tx| {
        let mut locked = Document::lock(tx, 1).await?;
        locked.body["seen"] = json!(true);
        locked.save(tx).await
    });
    assert_eq!((kind(saved.await), text(&client, rest).await), (ErrorKind::Decode, before));

    row.body["id"] = json!("now text");
    assert_eq!(row.update_versioned(&client).await.unwrap().body, row.body);
}

#[tokio::test]
async fn a_moment_that_would_not_read_back_is_refused_and_is_no_rows_key() {
    #[derive(Model, Debug)]
    struct Alarm {
        #[column(primary_key)]
        rings: NaiveTime,
        #[column(primary_key)]
        days: Vec<NaiveDate>,
        set: Option<DateTime<Utc>>,
        until: Option<time::OffsetDateTime>,
    }
    let (_database, mut client) = with(&constraints::schema![Alarm].unwrap().create_sql()).await;
    let plain = || Alarm { rings: NaiveTime::MIN, days: vec![], set: None, until: None };
    let leap: NaiveTime = "12:00:60".parse().unwrap();
    for (field, row) in [
        ("rings", Alarm { rings: leap, ..plain() }),
        ("set", Alarm { set: "2016-12-31T23:59:60Z".parse().ok(), ..plain() }),
        ("until", Alarm { until: Some(time::macros::datetime!(9999-12-31 23:00 -5)), ..plain() }),
    ] {
        assert_eq!(blame(row.insert(&client).await), ("unstorable".into(), vec![field]));
    }
    plain().insert(&client).await.unwrap();
    db::atomic(&mut client, async |tx| {
        for key in [(leap, vec![]), (NaiveTime::MIN, vec![NaiveDate::MIN])] {
            assert_eq!(kind(Alarm::get(tx, &key).await), ErrorKind::NotFound);
            assert_eq!(kind(Alarm::delete(tx, &key).await), ErrorKind::NotFound);
            assert_eq!(kind(Alarm::lock_many(tx, &[key], Lock::UPDATE).await), ErrorKind::NotFound);
        }
        Ok::<_, db::Error>(())
    })
    .await
    .unwrap();
}

#[tokio::test]
async fn an_index_entry_of_any_length_is_refused() {
    #[derive(Model, Debug)]
    struct Link {
        #[column(primary_key)]
        id: i32,
        #[constraint(unique)]
        url: String,
        note: String,
    }
    let sql = constraints::schema![Link].unwrap().create_sql();
    let (_database, mut client) =
        with(&(sql + "CREATE INDEX ON link (note); INSERT INTO link VALUES (0, '', '')")).await;
    let mut random = fastrand::Rng::with_seed(1);
    for length in [3_000, 9_000, 300_000] {
        let noise: String = std::iter::repeat_with(|| random.alphanumeric()).take(length).collect();
        let too_long = |field| ("too_long".to_owned(), vec![field]);
        let rows = [Link { id: 1, url: noise.clone(), note: String::new() }];
        assert_eq!(blame(rows[0].insert(&client).await), too_long("url"));
        assert_eq!(blame(Link::insert_many(&client, &rows).await), too_long("url"));
        let undeclared = Link::update(0).set(Link::COLUMNS.note, noise.clone());
        assert_eq!(blame(undeclared.run(&client).await), too_long("note"));
        let copied = db::atomic(&mut client, async |tx| Link::copy_in(tx, &rows).await);
        assert_eq!(blame(copied.await).0, "too_long");
        let plain = format!("UPDATE link SET url = '{noise}'");
        assert_eq!(
            blame(db::atomic(&mut client, async |tx| script(tx, &plain).await).await).0,
            "too_long"
        );
    }
}

#[tokio::test]
async fn a_live_column_that_is_stricter_than_its_field_refuses_the_value() {
    #[derive(Model, Debug)]
    struct Guest {
        name: String,
        age: Option<i64>,
    }
    let (_database, client) =
        with("CREATE TABLE guest (name varchar(3), age smallint NOT NULL)").await;
    for (name, age, code) in [
        ("Adam", Some(1), "too_long"),
        ("Ada", Some(1 << 20), "out_of_range"),
        ("Ada", None, "required"),
    ] {
        assert_eq!(blame(Guest { name: name.into(), age }.insert(&client).await).0, code);
    }
}

#[tokio::test]
async fn a_delete_whose_set_null_breaks_the_childs_rule_gives_that_rule() {
    #[derive(Model, Debug)]
    struct Team {
        #[column(primary_key)]
        id: i32,
    }
    #[derive(Model, Debug)]
    #[constraint(check = !active || team.is_some(), message = "Pick a team.")]
    struct Player {
        #[constraint(foreign_key(references = Team, on_delete = set_null, delete_message = "It has players."))]
        team: Option<i32>,
        active: bool,
    }
    let sql = constraints::schema![Team, Player].unwrap().create_sql();
    let (_database, mut client) =
        with(&(sql + "INSERT INTO team VALUES (1); INSERT INTO player VALUES (1, true)")).await;
    assert_eq!(refusal(Team::delete(&client, 1).await), "Pick a team.");
    let plain = db::atomic(&mut client, async |tx| script(tx, "DELETE FROM team").await);
    assert_eq!(refusal(plain.await), "Pick a team.");
}

#[tokio::test]
async fn a_batch_too_large_for_one_message_is_refused_and_the_connection_lives() {
    #[derive(Model, Debug)]
    struct Blob {
        bytes: Vec<u8>,
    }
    let (_database, client) = with(&constraints::schema![Blob].unwrap().create_sql()).await;
    let rows: Vec<_> = (0..11).map(|_| Blob { bytes: vec![0; 100_000_000] }).collect();
    let error = Blob::insert_many(&client, &rows).await.map(drop).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Refused);
    assert!(error.to_string().contains("fewer rows at a time"), "{error}");
    assert_eq!(count(&client, "blob").await, 0);
}

#[tokio::test]
async fn each_class_of_error_has_its_kind() {
    let (database, mut client) = shop().await;
    for (sqlstate, expected) in [
        ("08006", ErrorKind::Database),
        ("08P01", ErrorKind::Database),
        ("22012", ErrorKind::Database),
        ("40P01", ErrorKind::Contention),
        ("55P03", ErrorKind::Busy),
        ("57014", ErrorKind::TimedOut),
        ("53100", ErrorKind::Database),
    ] {
        let raise = format!("DO $$ BEGIN RAISE SQLSTATE '{sqlstate}'; END $$");
        let result = db::Atomic::new().run_once(&mut client, async |tx| script(tx, &raise).await);
        assert_eq!(kind(result.await), expected, "{sqlstate}");
    }
    product("desk").insert(&client).await.unwrap();

    // A foreign server that cannot be reached at COMMIT is no lost connection.
    let at_commit = "CREATE FUNCTION remote() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE SQLSTATE '08006'; END $$;
                     CREATE CONSTRAINT TRIGGER remote AFTER DELETE ON product INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION remote()";
    client.batch_execute(at_commit).await.unwrap();
    assert_eq!(
        kind(db::atomic(&mut client, async |tx| Product::delete(tx, 1).await).await),
        ErrorKind::Database
    );

    let mut doomed = connect(&database).await;
    let ended = db::atomic(&mut doomed, async |tx| {
        script(tx, "SELECT pg_terminate_backend(pg_backend_pid())").await
    });
    assert_eq!(kind(ended.await), ErrorKind::Disconnected);
}
