//! `interval` columns.

use std::time::Duration;

use chrono::{DateTime, TimeDelta, Utc};
use constraints::db::Record;
use constraints::types::Interval;
use constraints::{Model, schema};

use crate::cases::rules;
use crate::oracle::Oracle;

fn noon(day: &str) -> DateTime<Utc> {
    format!("{day}T12:00:00Z").parse().unwrap()
}

rules! {
    a_month_compares_as_thirty_days { a: Interval } a <= months(1) => r#""a" <= '1 month'::interval"#;
        [Interval::new(0, 30, 0)] "'30 days'" => "ok",
        [Interval::new(0, 30, 1)] "'30 days 1 microsecond'" => "23514",
        [Interval::new(2, -30, 0)] "'2 months -30 days'" => "ok",

    a_month_is_added_by_the_calendar { a: DateTime<Utc>, b: DateTime<Utc> } b == a + months(1) => r#""b" = ((("a" AT TIME ZONE 'UTC') + '1 month'::interval) AT TIME ZONE 'UTC')"#;
        [noon("2024-01-31"), noon("2024-02-29")] "'2024-01-31 12:00Z', '2024-02-29 12:00Z'" => "ok",
        [noon("1900-01-30"), noon("1900-02-28")] "'1900-01-30 12:00Z', '1900-02-28 12:00Z'" => "ok",
        [noon("2024-03-01"), noon("2024-03-31")] "'2024-03-01 12:00Z', '2024-03-31 12:00Z'" => "23514",

    a_duration_is_cut_to_microseconds { a: Duration } a > seconds(0) => r#""a" > '0 hours'::interval"#;
        [Duration::from_nanos(999)] "'0'" => "23514",
        [Duration::from_nanos(1000)] "'1 microsecond'" => "ok",
}

#[derive(Clone, Debug, PartialEq, Model)]
struct Timer {
    #[column(primary_key)]
    id: i32,
    notice: Interval,
    plain: Duration,
    chrono: TimeDelta,
    time: time::Duration,
    jiff: Vec<jiff::SignedDuration>,
}

fn timer() -> Timer {
    Timer {
        id: 1,
        notice: Interval::new(14, -2, 3),
        plain: Duration::from_secs(1 << 46),
        chrono: TimeDelta::milliseconds(-1500),
        time: time::Duration::microseconds(-1),
        jiff: vec![jiff::SignedDuration::from_hours(25)],
    }
}

#[tokio::test]
async fn lengths_of_time_read_back_as_they_were_written() {
    let oracle = Oracle::new(schema![Timer]).await;
    assert_eq!(timer().insert(&oracle.client).await.unwrap(), timer());
    let parts = "SELECT concat_ws(' | ', notice, chrono, jiff) FROM timer";
    let expected = "1 year 2 mons -2 days +00:00:00.000003 | -00:00:01.5 | {25:00:00}";
    assert_eq!(oracle.text(parts).await, expected);

    let refused = Timer { plain: Duration::MAX, ..timer() }.validate().unwrap_err();
    assert_eq!(
        (refused.first().sqlstate(), refused.first().message()),
        ("22008", "Plain is out of range.")
    );
}

#[tokio::test]
async fn what_a_duration_cannot_hold_is_an_error() {
    let oracle = Oracle::new(schema![Timer]).await;
    for change in ["chrono = '1 month'", "plain = '-1 second'"] {
        timer().insert(&oracle.client).await.unwrap();
        oracle.run(&format!("UPDATE timer SET {change}")).await;
        assert!(Timer::find(&oracle.client, 1).await.is_err());
        let update =
            Timer::update(1).set(Timer::COLUMNS.notice, Interval::default()).run(&oracle.client);
        assert!(update.await.is_err());
        assert_eq!(oracle.text("SELECT notice > '0' FROM timer").await, "true");
        oracle.run("DELETE FROM timer").await;
    }
}
