use chrono::{DateTime, Datelike, FixedOffset, NaiveDate, NaiveDateTime, NaiveTime, Timelike, Utc};

use super::clock::{EPOCH_NANOS, NANOS_PER_DAY, UNSTORABLE, micros, nanos};

const LAST: &str = "262142-12-31 23:59:59.999999+00";

/// 2000-01-01 in chrono's count of days.
const EPOCH_DAY: i32 = 730_120;

#[inline]
fn days(date: NaiveDate) -> i32 {
    date.num_days_from_ce() - EPOCH_DAY
}

/// The server has no leap seconds: it would store one as the first second of the next minute.
#[inline]
fn day_and_time_micros(days: i32, time: NaiveTime) -> i64 {
    if time.nanosecond() >= 1_000_000_000 {
        return UNSTORABLE;
    }
    let seconds = i128::from(time.num_seconds_from_midnight());
    micros(
        i128::from(days) * NANOS_PER_DAY + seconds * 1_000_000_000 + i128::from(time.nanosecond()),
    )
}

#[inline]
fn moment_micros(moment: NaiveDateTime) -> i64 {
    day_and_time_micros(days(moment.date()), moment.time())
}

fn moment(micros: i64) -> Option<DateTime<Utc>> {
    DateTime::from_timestamp_micros(((nanos(micros) + EPOCH_NANOS) / 1000).try_into().ok()?)
}

stored_as!(NaiveDate => Date, LAST, |date| days(date), |days| NaiveDate::from_num_days_from_ce_opt(days + EPOCH_DAY));
stored_as!(NaiveTime => Time, LAST, |time| day_and_time_micros(0, time), |micros| {
    NaiveTime::from_num_seconds_from_midnight_opt((micros / 1_000_000) as u32, (micros % 1_000_000) as u32 * 1000)
});
stored_as!(NaiveDateTime => Timestamp, LAST, |at| moment_micros(at), |micros| moment(micros).map(|at| at.naive_utc()));
stored_as!(DateTime<Utc> => TimestampTz, LAST, |at| moment_micros(at.naive_utc()), |micros| moment(micros));
stored_as!(DateTime<FixedOffset> => TimestampTz, LAST, |at| moment_micros(at.naive_utc()), |micros| {
    moment(micros).map(|at| at.fixed_offset())
});
