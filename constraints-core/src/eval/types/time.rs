use time::{Date, Duration, OffsetDateTime, PrimitiveDateTime, Time};

use super::clock::{EPOCH_NANOS, NANOS_PER_DAY, UNSTORABLE, micros, nanos};

/// The feature `large-dates` reaches further than the server does.
const LAST: &str = match Date::MAX.year() {
    9999 => "9999-12-31 23:59:59.999999+00",
    _ => "294276-12-31 23:59:59.999999+00",
};

/// 2000-01-01 as a Julian day.
const EPOCH_DAY: i32 = 2_451_545;

#[inline]
fn moment_micros(moment: OffsetDateTime) -> i64 {
    // It is read back in UTC, where the last hours of the last year are beyond the type.
    let is_last_year = moment.year() == Date::MAX.year();
    match is_last_year && moment.checked_to_offset(time::UtcOffset::UTC).is_none() {
        true => UNSTORABLE,
        false => micros(moment.unix_timestamp_nanos() - EPOCH_NANOS),
    }
}

fn moment(micros: i64) -> Option<OffsetDateTime> {
    OffsetDateTime::from_unix_timestamp_nanos(nanos(micros) + EPOCH_NANOS).ok()
}

stored_as!(Date => Date, LAST, |date| date.to_julian_day() - EPOCH_DAY, |days| Date::from_julian_day(days + EPOCH_DAY).ok());
stored_as!(Time => Time, LAST, |time| micros((time - Time::MIDNIGHT).whole_nanoseconds()), |micros| {
    (nanos(micros) < NANOS_PER_DAY).then(|| Time::MIDNIGHT + Duration::microseconds(micros))
});
stored_as!(PrimitiveDateTime => Timestamp, LAST, |at| moment_micros(at.assume_utc()), |micros| {
    moment(micros).map(|at| PrimitiveDateTime::new(at.date(), at.time()))
});
stored_as!(OffsetDateTime => TimestampTz, LAST, |at| moment_micros(at), |micros| moment(micros));
