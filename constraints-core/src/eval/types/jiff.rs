use jiff::civil::{Date, DateTime, Time};
use jiff::{SignedDuration, Timestamp};

use super::clock::{EPOCH_NANOS, NANOS_PER_DAY, micros, nanos};

const LAST: &str = "9999-12-31 23:59:59.999999";
const LAST_TIMESTAMP: &str = "9999-12-30 22:00:00.999999+00";

const EPOCH: DateTime = DateTime::constant(2000, 1, 1, 0, 0, 0, 0);

stored_as!(Date => Date, LAST, |date| (date.duration_since(EPOCH.date()).as_hours() / 24) as i32, |days| {
    EPOCH.date().checked_add(SignedDuration::from_hours(i64::from(days) * 24)).ok()
});
stored_as!(Time => Time, LAST, |time| micros(time.duration_since(Time::MIN).as_nanos()), |micros| {
    (nanos(micros) < NANOS_PER_DAY).then(|| Time::MIN.wrapping_add(SignedDuration::from_micros(micros)))
});
stored_as!(DateTime => Timestamp, LAST, |at| micros(at.duration_since(EPOCH).as_nanos()), |micros| {
    EPOCH.checked_add(SignedDuration::from_micros(micros)).ok()
});
stored_as!(Timestamp => TimestampTz, LAST_TIMESTAMP, |at| micros(at.as_nanosecond() - EPOCH_NANOS), |micros| {
    let nanos = nanos(micros) + EPOCH_NANOS;
    let range = Timestamp::MIN.as_nanosecond()..=Timestamp::MAX.as_nanosecond();
    range.contains(&nanos).then(|| Timestamp::from_nanosecond(nanos).ok()).flatten()
});
