//! Ranges, networks and intervals, which the driver has no types for, sent as their text.

use std::error::Error;
use std::net::IpAddr;
use std::ops::Bound::{Excluded, Included, Unbounded};

use bytes::BytesMut;
use chrono::{DateTime, Datelike, NaiveDate, TimeDelta, Utc};
use constraints::types::{Interval, Range};
use ipnet::IpNet;
use rust_decimal::Decimal;
use tokio_postgres::types::{Format, IsNull, ToSql, Type, to_sql_checked};

use crate::sample::{Dice, Sample, own_types};

/// A value of any type, in its text format.
#[derive(Debug)]
pub struct Text(pub String);

impl ToSql for Text {
    fn to_sql(&self, _: &Type, out: &mut BytesMut) -> Result<IsNull, Box<dyn Error + Sync + Send>> {
        out.extend_from_slice(self.0.as_bytes());
        Ok(IsNull::No)
    }

    fn accepts(_: &Type) -> bool {
        true
    }

    fn encode_format(&self, _: &Type) -> Format {
        Format::Text
    }

    to_sql_checked!();
}

/// One in a few is backward.
fn range<T: Sample + Ord>(dice: &mut Dice) -> Range<T> {
    let mut ends = [T::sample(dice), T::sample(dice)];
    match dice.rng.u32(..12) {
        0 => return Range::empty(),
        1 => {}
        _ => ends.sort(),
    }
    let [lower, upper] = ends.map(|end| match dice.rng.u32(..7) {
        0 => Unbounded,
        1..=3 => Included(end),
        _ => Excluded(end),
    });
    Range::new(lower, upper)
}

fn range_text<T>(range: &Range<T>, text: impl Fn(&T) -> String) -> Text {
    let Some((lower, upper)) = range.bounds() else { return Text("empty".to_owned()) };
    let open = if matches!(lower, Included(_)) { '[' } else { '(' };
    let close = if matches!(upper, Included(_)) { ']' } else { ')' };
    let [lower, upper] = [range.lower(), range.upper()].map(|it| it.map(&text).unwrap_or_default());
    Text(format!("{open}{lower},{upper}{close}"))
}

fn dated(year: i32, month: u32, day: u32, time: &str) -> String {
    let (year, era) = if year > 0 { (year, "") } else { (1 - year, " BC") };
    format!("{year:04}-{month:02}-{day:02}{time}{era}")
}

/// The server would round the nanoseconds of a text, where drivers cut them toward 2000.
fn moment(at: DateTime<Utc>) -> String {
    let rest = i64::from(at.timestamp_subsec_nanos() % 1000);
    let up = if at.year() < 2000 && rest > 0 { 1000 } else { 0 };
    let at = at + TimeDelta::nanoseconds(up - rest);
    dated(at.year(), at.month(), at.day(), &format!(" {}+00", at.time()))
}

fn civil(at: &jiff::civil::DateTime) -> String {
    let at = jiff::tz::Offset::UTC.to_timestamp(*at).unwrap();
    moment(
        DateTime::from_timestamp(at.as_second(), 0).unwrap()
            + TimeDelta::nanoseconds(at.subsec_nanosecond().into()),
    )
}

fn address(dice: &mut Dice) -> IpAddr {
    let all = [
        "10.0.0.0",
        "10.0.0.0",
        "10.0.0.1",
        "10.128.0.1",
        "0.0.0.0",
        "255.255.255.255",
        "a00::",
        "::",
        "::ffff:10.0.0.1",
        "ffff::1",
    ];
    dice.pick(&all).parse().unwrap()
}

fn network(dice: &mut Dice) -> IpNet {
    let prefix = dice.pick(&[0, 7, 8, 8, 9, 31, 32, 32, 127, 128]);
    let address = address(dice);
    IpNet::new(address, prefix).unwrap_or(address.into())
}

fn micros(dice: &mut Dice) -> i64 {
    const HOUR: i64 = 3_600_000_000;
    match dice.rng.u32(..12) {
        0 => dice.pick(&[i64::MAX, -i64::MAX, i64::MAX / 2]),
        _ => dice.pick(&[0, 0, 1, -1, 1_000_000, HOUR, -HOUR, 24 * HOUR, 720 * HOUR]),
    }
}

fn interval(dice: &mut Dice) -> Interval {
    let [months, days] = [[0, 0, 1, -1, 13], [0, 0, 1, -30, 30]].map(|usual| {
        if dice.rng.u32(..15) == 0 {
            dice.pick(&[i32::MAX, -i32::MAX, 48_000])
        } else {
            dice.pick(&usual)
        }
    });
    Interval::new(months, days, micros(dice))
}

fn nanos(nanos: i128) -> Text {
    Text(format!("{} microseconds", nanos / 1000))
}

own_types! {
    Range<i32>: Text, |dice| range(dice), |it| range_text(it, i32::to_string);
    Range<i64>: Text, |dice| range(dice), |it| range_text(it, i64::to_string);
    Range<Decimal>: Text, |dice| range(dice), |it| range_text(it, Decimal::to_string);
    Range<NaiveDate>: Text, |dice| range(dice), |it| range_text(it, |it| dated(it.year(), it.month(), it.day(), ""));
    Range<time::Date>: Text, |dice| range(dice), |it| range_text(it, |it| dated(it.year(), it.month() as u32, it.day().into(), ""));
    Range<jiff::civil::DateTime>: Text, |dice| range(dice), |it| range_text(it, civil);
    Range<DateTime<Utc>>: Text, |dice| range(dice), |it| range_text(it, |it| moment(*it));
    IpAddr: IpAddr, |dice| address(dice), |it| *it;
    IpNet: Text, |dice| network(dice), |it| Text(it.to_string());
    Interval: Text, |dice| interval(dice),
        |it| Text(format!("{:+} months {:+} days {:+} microseconds", it.months(), it.days(), it.microseconds()));
    std::time::Duration: Text, |dice| Self::from_micros(micros(dice).unsigned_abs()) + Self::from_nanos(dice.pick(&[0, 999])),
        |it| nanos(it.as_nanos().cast_signed());
    TimeDelta: Text, |dice| Self::microseconds(micros(dice)), |it| nanos(i128::from(it.num_microseconds().unwrap()) * 1000);
    time::Duration: Text, |dice| Self::microseconds(micros(dice)) - Self::nanoseconds(dice.pick(&[0, 1])), |it| nanos(it.whole_nanoseconds());
    jiff::SignedDuration: Text, |dice| Self::from_micros(micros(dice)), |it| nanos(it.as_nanos());
}
