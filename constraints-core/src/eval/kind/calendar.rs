//! Dates, times and timestamps, counted as PostgreSQL counts them: from 2000-01-01.

use std::ops::Range;

use super::primitive::{big_endian, natural_order};
use super::sealed::Sealed;
use super::{Kind, Ordered, Scalar, exactly};
use crate::eval::outcome::{DATETIME_OVERFLOW, Outcome};
use crate::eval::sql_type::DecodeError;
use crate::sql::{BaseType, Expression, Limit};

pub const MICROS_PER_DAY: i64 = 86_400_000_000;

/// From 4714-11-24 BC to the end of 5874897.
const DATES: Range<i32> = -2_451_545..2_145_031_949;
/// Up to and including 24:00:00.
const TIMES: Range<i64> = 0..MICROS_PER_DAY + 1;
/// From 4714-11-24 BC to the end of 294276.
const TIMESTAMPS: Range<i64> = -211_813_488_000_000_000..9_223_371_331_200_000_000;

macro_rules! calendar {
    ($(#[$doc:meta])* $kind:ident, $value:ty, $base:ident, $range:expr, $text:expr) => {
        $(#[$doc])*
        pub enum $kind {}

        impl Sealed for $kind {}

        #[diagnostic::do_not_recommend]
        impl Scalar for $kind {}

        impl Kind for $kind {
            plain_value!($value, BaseType::$base);
            big_endian!($value);

            #[inline]
            fn equal(left: &$value, right: &$value) -> bool {
                left == right
            }

            #[inline]
            fn accept(value: &$value) -> Outcome<()> {
                if $range.contains(value) { Ok(()) } else { Err(DATETIME_OVERFLOW) }
            }

            #[inline]
            fn fit(value: Self::Value<'_>, limit: Limit) -> Outcome<Self::Value<'_>> {
                let Limit::Precision(digits) = limit else { return Ok(value) };
                // The server stores what rounds to the end of its range, which would not read back.
                let rounded = rounded(value.into(), digits).try_into().ok();
                rounded.filter(|it: &$value| $range.contains(it) && $range.contains(&it.saturating_add(1))).ok_or(DATETIME_OVERFLOW)
            }

            fn literal(value: &$value) -> Expression {
                Expression::literal(Self::TYPE, $text(*value))
            }
        }

        natural_order!($kind);
    };
}

calendar!(
    /// `date`, in days.
    Date, i32, DATE, DATES, |days: i32| dated(days.into(), "")
);
calendar!(
    /// `time`, in microseconds since midnight.
    Time, i64, TIME, TIMES, clock
);
calendar!(
    /// `timestamp`, in microseconds.
    Timestamp, i64, TIMESTAMP, TIMESTAMPS, |micros| moment(micros, "")
);
calendar!(
    /// `timestamptz`, in microseconds.
    TimestampTz, i64, TIMESTAMPTZ, TIMESTAMPS, |micros| moment(micros, "+00")
);

/// To so many decimals of a second. Halves go away from 2000-01-01, so down before that day.
#[inline]
fn rounded(micros: i64, digits: u8) -> i128 {
    let unit = 10_u64.pow(6_u32.saturating_sub(digits.into()));
    i128::from(micros.signum()) * i128::from((micros.unsigned_abs() + unit / 2) / unit * unit)
}

fn moment(micros: i64, zone: &str) -> String {
    let time = clock(micros.rem_euclid(MICROS_PER_DAY));
    dated(micros.div_euclid(MICROS_PER_DAY), &format!(" {time}{zone}"))
}

fn clock(micros: i64) -> String {
    let (seconds, fraction) = (micros / 1_000_000, micros % 1_000_000);
    let whole = format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
    if fraction == 0 { whole } else { format!("{whole}.{fraction:06}") }
}

/// The ISO date, which every `DateStyle` reads alike, then `time`, then the era.
fn dated(days: i64, time: &str) -> String {
    // Years that start in March end with the leap day, and 2000-03-01 opens a 400-year cycle.
    let (cycle, day) = ((days - 60).div_euclid(146_097), (days - 60).rem_euclid(146_097));
    let century = (day / 36_524).min(3);
    let (olympiad, day) = ((day - century * 36_524) / 1461, (day - century * 36_524) % 1461);
    let year = (day / 365).min(3);
    let day = day - year * 365;
    let month = (5 * day + 2) / 153;
    let day = day - (153 * month + 2) / 5 + 1;
    let year = 2000 + cycle * 400 + century * 100 + olympiad * 4 + year + i64::from(month >= 10);
    let month = (month + 2) % 12 + 1;
    let (year, era) = if year > 0 { (year, "") } else { (1 - year, " BC") };
    format!("{year:04}-{month:02}-{day:02}{time}{era}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn days_are_written_as_iso_dates() {
        let dates =
            [0, 59, 60, -1, 36_584, DATES.start, DATES.end - 1].map(|days| dated(days.into(), ""));
        let expected = [
            "2000-01-01",
            "2000-02-29",
            "2000-03-01",
            "1999-12-31",
            "2100-03-01",
            "4714-11-24 BC",
            "5874897-12-31",
        ];
        assert_eq!(dates, expected);
    }
}
