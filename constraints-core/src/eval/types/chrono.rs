use chrono::{DateTime, Datelike, FixedOffset, NaiveDate, NaiveDateTime, NaiveTime, Timelike, Utc};

use super::clock::{EPOCH_NANOS, NANOS_PER_DAY, micros, nanos};

/// 2000-01-01 in chrono's count of days.
const EPOCH_DAY: i32 = 730_120;

#[inline]
fn days(date: NaiveDate) -> i32 {
    date.num_days_from_ce() - EPOCH_DAY
}

/// A leap second runs on into the next minute, as it does in the driver.
#[inline]
fn time_nanos(time: NaiveTime) -> i128 {
    i128::from(time.num_seconds_from_midnight()) * 1_000_000_000 + i128::from(time.nanosecond())
}

#[inline]
fn moment_micros(moment: NaiveDateTime) -> i64 {
    micros(i128::from(days(moment.date())) * NANOS_PER_DAY + time_nanos(moment.time()))
}

fn moment(micros: i64) -> Option<DateTime<Utc>> {
    DateTime::from_timestamp_micros(((nanos(micros) + EPOCH_NANOS) / 1000).try_into().ok()?)
}

stored_as!(NaiveDate => Date, |date| days(date), |days| NaiveDate::from_num_days_from_ce_opt(days + EPOCH_DAY));
stored_as!(NaiveTime => Time, |time| micros(time_nanos(time)), |micros| {
    NaiveTime::from_num_seconds_from_midnight_opt((micros / 1_000_000) as u32, (micros % 1_000_000) as u32 * 1000)
});
stored_as!(NaiveDateTime => Timestamp, |at| moment_micros(at), |micros| moment(micros).map(|at| at.naive_utc()));
stored_as!(DateTime<Utc> => TimestampTz, |at| moment_micros(at.naive_utc()), |micros| moment(micros));
stored_as!(DateTime<FixedOffset> => TimestampTz, |at| moment_micros(at.naive_utc()), |micros| {
    moment(micros).map(|at| at.fixed_offset())
});
