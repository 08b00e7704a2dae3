use time::{Date, Duration, OffsetDateTime, PrimitiveDateTime, Time};

use super::clock::{EPOCH_NANOS, NANOS_PER_DAY, micros, nanos};

/// 2000-01-01 as a Julian day.
const EPOCH_DAY: i32 = 2_451_545;

#[inline]
fn moment_micros(moment: OffsetDateTime) -> i64 {
    micros(moment.unix_timestamp_nanos() - EPOCH_NANOS)
}

fn moment(micros: i64) -> Option<OffsetDateTime> {
    OffsetDateTime::from_unix_timestamp_nanos(nanos(micros) + EPOCH_NANOS).ok()
}

stored_as!(Date => Date, |date| date.to_julian_day() - EPOCH_DAY, |days| Date::from_julian_day(days + EPOCH_DAY).ok());
stored_as!(Time => Time, |time| micros((time - Time::MIDNIGHT).whole_nanoseconds()), |micros| {
    (nanos(micros) < NANOS_PER_DAY).then(|| Time::MIDNIGHT + Duration::microseconds(micros))
});
stored_as!(PrimitiveDateTime => Timestamp, |at| moment_micros(at.assume_utc()), |micros| {
    moment(micros).map(|at| PrimitiveDateTime::new(at.date(), at.time()))
});
stored_as!(OffsetDateTime => TimestampTz, |at| moment_micros(at), |micros| moment(micros));
