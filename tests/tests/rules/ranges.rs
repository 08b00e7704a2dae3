//! Range columns, and the operators on them.

use std::ops::Bound::{Excluded, Included, Unbounded};

use chrono::{DateTime, NaiveDate, Utc};
use constraints::db::Record;
use constraints::types::{Interval, Range};
use constraints::{Model, schema};
use rust_decimal::Decimal;
use serde_json::json;

use crate::cases::rules;
use crate::oracle::Oracle;

const NOTHING: Range<i32> = Range::empty();

fn day(text: &str) -> NaiveDate {
    text.parse().unwrap()
}

rules! {
    a_range_contains_values_between_its_bounds { r: Range<i64>, n: i16 } r.contains(&n) => r#""r" @> "n"::bigint"#;
        [1..3, 1i16] "'[1,3)', 1" => "ok",
        [1..3, 3i16] "'[1,3)', 3" => "23514",
        [1..=3, 3i16] "'[1,3]', 3" => "ok",
        [.., -9i16] "'(,)', -9" => "ok",

    every_range_contains_the_empty_one { r: Range<i32> } range(1..=5).contains(&r) => r#"'[1,6)'::int4range @> "r""#;
        [NOTHING] "'empty'" => "ok",
        [9..9] "'[9,9)'" => "ok",
        [5..] "'[5,)'" => "23514",

    ranges_that_touch_do_not_overlap { r: Range<Decimal> } !r.overlaps(1..2.5) => r#"NOT ("r" && '[1,2.5)'::numrange)"#;
        [..Decimal::ONE] "'(,1)'" => "ok",
        [..=Decimal::ONE] "'(,1]'" => "23514",

    bounds_are_those_of_the_canonical_form { r: Range<NaiveDate> } r.upper() - r.lower() <= days(2) => r#"upper("r") - lower("r") <= 2"#;
        [day("2030-01-01")..day("2030-01-03")] "'[2030-01-01,2030-01-03)'" => "ok",
        [day("2030-01-01")..=day("2030-01-03")] "'[2030-01-01,2030-01-03]'" => "23514",
        [day("2030-01-01")..] "'[2030-01-01,)'" => "ok",

    a_range_that_the_server_cannot_make_is_refused { r: Range<i32> } !r.is_empty() && !r.upper_inf() => r#"NOT isempty("r") AND NOT upper_inf("r")"#;
        [(Included(2), Excluded(1))] "'[2,1)'" => "22000",
        [1..=i32::MAX] "'[1,2147483647]'" => "22003",
        [(Excluded(i32::MAX), Included(i32::MAX))] "'(2147483647,2147483647]'" => "23514",
        [(Excluded(1), Excluded(2))] "'(1,2)'" => "23514",
        [1..] "'[1,)'" => "23514",
        [..1] "'(,1)'" => "ok",

    none_is_no_bound_of_a_range_made_in_a_rule { a: i32, b: Option<i32> } range(a..b).contains(&5) => r#"int4range("a", "b") @> 5::integer"#;
        [1, None] "1, NULL" => "ok",
        [1, 5] "1, 5" => "23514",
        [6, 5] "6, 5" => "22000",
}

#[derive(Clone, Debug, PartialEq, Model)]
#[constraint(check = !seats.is_empty())]
#[constraint(check = !during.upper_inf())]
#[constraint(check = seats.contains(&id))]
struct Booking {
    #[column(primary_key)]
    id: i32,
    seats: Range<i32>,
    during: Range<DateTime<Utc>>,
    prices: Vec<Range<Decimal>>,
}

fn booking() -> Booking {
    Booking {
        id: 1,
        seats: (1..=4).into(),
        during: (..DateTime::UNIX_EPOCH).into(),
        prices: vec![Range::empty(), (Excluded(Decimal::new(15, 1)), Unbounded).into()],
    }
}

#[tokio::test]
async fn ranges_are_written_and_read_in_canonical_form() {
    let oracle = Oracle::new(schema![Booking]).await;
    let stored = booking().insert(&oracle.client).await.unwrap();
    assert_eq!(stored, booking());
    assert_eq!(stored.seats.bounds(), Some((Included(&1), Excluded(&5))));
    assert_eq!(oracle.text("SELECT prices FROM booking").await, r#"{empty,"(1.5,)"}"#);
}

#[tokio::test]
async fn a_write_that_would_read_back_an_infinite_bound_stores_nothing() {
    let oracle = Oracle::new(schema![Booking]).await;
    booking().insert(&oracle.client).await.unwrap();
    for change in ["during = '[2000-01-01,infinity]'", r#"prices = '{"[1,NaN]"}'"#] {
        oracle.run(&format!("UPDATE booking SET {change}")).await;
        let update =
            Booking::update(1).set(Booking::COLUMNS.seats, Range::from(0..9)).run(&oracle.client);
        assert!(update.await.is_err());
        assert_eq!(oracle.text("SELECT seats FROM booking").await, "[1,5)");
        oracle.run("UPDATE booking SET during = 'empty'").await;
    }
}

#[tokio::test]
async fn sqlx_binds_and_decodes_ranges_and_intervals() {
    let database = constraints_tests::Database::new().await;
    let pool = sqlx::PgPool::connect(&database.url()).await.unwrap();
    let query = "SELECT $1 * int4range(2, 9), $2 || 'empty'::numrange, justify_days($3)";
    let query = sqlx::query_as(query).bind(Range::from(1..=4)).bind(booking().prices);
    let (seats, prices, length): (Range<i32>, Vec<Range<Decimal>>, Interval) =
        query.bind(Interval::new(0, 31, 0)).fetch_one(&pool).await.unwrap();
    assert_eq!(seats, (2..5).into());
    assert_eq!(prices, [booking().prices, vec![Range::empty()]].concat());
    assert_eq!((length.months(), length.days()), (1, 1));
}

#[test]
fn rules_on_ranges_are_put_in_words() {
    let messages = |row: Booking| {
        let all = row.validate().unwrap_err();
        let mut all: Vec<_> = all.into_iter().map(|it| it.message().to_owned()).collect();
        all.sort();
        all
    };
    assert_eq!(
        messages(Booking { seats: Range::empty(), during: (..).into(), ..booking() }),
        ["During must have an end.", "Id must be within seats.", "Seats must not be empty."]
    );
    let backward = (Included(DateTime::<Utc>::MAX_UTC), Excluded(DateTime::UNIX_EPOCH));
    assert_eq!(
        messages(Booking { during: backward.into(), ..booking() }),
        ["During must not end before it starts, or be out of range."]
    );
}

#[test]
fn a_range_keeps_its_bounds_through_serde() {
    let read = |value| serde_json::from_value::<Range<i32>>(value);
    for range in
        [NOTHING, (..).into(), (1..=2).into(), (..=2).into(), (Excluded(1), Excluded(5)).into()]
    {
        assert_eq!(read(json!(range)).unwrap().bounds(), range.bounds());
    }
    assert_eq!(json!(Range::from(1..)), json!({"lower": 1, "upper": null, "bounds": "[)"}));
    assert_eq!(read(json!({"lower": 1, "upper": 3})).unwrap(), (1..3).into());
    assert!(read(json!({"start": 1})).is_err() && read(json!("all")).is_err());
}
