//! Exact lengths of time.

use super::primitive::{big_endian, natural_order};
use super::sealed::Sealed;
use super::{Interval, Kind, MICROS_PER_DAY, Ordered, Scalar, exactly};
use crate::eval::outcome::{DATETIME_OVERFLOW, Outcome};
use crate::eval::sql_type::{DecodeError, Facts, Holds, SqlType, SqlValue};
use crate::sql::expression::Unary;
use crate::sql::{BaseType, Expression};

/// Whole days: the difference of two dates, which SQL gives as an `integer`.
pub enum Days {}

impl Sealed for Days {}

impl Kind for Days {
    plain_value!(i32, BaseType::INTEGER);
    big_endian!(i32);

    #[inline]
    fn equal(left: &i32, right: &i32) -> bool {
        left == right
    }

    fn literal(value: &i32) -> Expression {
        Unary::Days.of(i32::literal(value))
    }
}

natural_order!(Days);

/// An `interval` without months.
pub enum Duration {}

/// Stands for a length that no `interval` without months has.
const TOO_LONG: Interval = Interval::new(0, i32::MAX, i64::MAX);

impl Sealed for Duration {}

#[diagnostic::do_not_recommend]
impl Scalar for Duration {}

impl Kind for Duration {
    plain_value!(Interval, BaseType::INTERVAL);

    #[inline]
    fn equal(left: &Interval, right: &Interval) -> bool {
        left == right
    }

    #[inline]
    fn accept(value: &Interval) -> Outcome<()> {
        if *value == TOO_LONG { Err(DATETIME_OVERFLOW) } else { Ok(()) }
    }

    fn literal(value: &Interval) -> Expression {
        Interval::literal(value)
    }

    fn send(value: &Interval, out: &mut Vec<u8>) {
        Interval::send(value, out);
    }

    fn receive<'a>(bytes: &[u8]) -> Result<Self::Value<'a>, DecodeError> {
        match Interval::receive(bytes)? {
            exact if exact.months() == 0 => Ok(exact),
            _ => Err("the interval has months, which only a `types::Interval` can hold".into()),
        }
    }

    fn key(value: &Interval, out: &mut Vec<u8>) {
        Interval::key(value, out);
    }
}

natural_order!(Duration);

/// Cut to microseconds toward zero. It has days only if it must, since in users' own SQL a day is
/// not always 24 hours.
#[inline]
fn from_nanos(nanos: i128) -> Interval {
    let (micros, day) = (nanos / 1000, i128::from(MICROS_PER_DAY));
    match (i64::try_from(micros), i32::try_from(micros / day)) {
        (Ok(micros), _) => Interval::new(0, 0, micros),
        (_, Ok(days)) => Interval::new(0, days, (micros % day) as i64),
        _ => TOO_LONG,
    }
}

#[cfg(any(feature = "chrono", feature = "time", feature = "jiff"))]
const HAS_MONTHS: &str = "date_trunc('month', {}) <> '0'";

/// `$from` has whole seconds, and nanoseconds of the same sign.
macro_rules! stored_as_duration {
    ($($(#[$cfg:meta])* $ty:ty, $unless:expr, |$this:ident| $nanos:expr, |$seconds:ident, $rest:ident| $from:expr;)*) => {$(
        $(#[$cfg])*
        #[diagnostic::do_not_recommend]
        impl SqlType for $ty {
            type Kind = Duration;

            const __FACTS: Facts = Facts::of::<Duration>().holding(Holds::Unless($unless));

            #[inline]
            fn to_value(&self) -> SqlValue<'_, Duration> {
                let $this = self;
                SqlValue::new(from_nanos($nanos))
            }

            fn from_value(value: SqlValue<'_, Duration>) -> Result<Self, DecodeError> {
                let micros = value.required()?.length();
                // The longest interval has fewer than 2^48 seconds.
                let ($seconds, $rest) = ((micros / 1_000_000) as i64, (micros % 1_000_000) as i32 * 1000);
                $from
            }
        }
    )*};
}

stored_as_duration! {
    std::time::Duration, "date_trunc('month', {}) <> '0' OR {} < '0'",
        |length| length.as_nanos().cast_signed(),
        |seconds, nanos| match (seconds.try_into(), nanos.try_into()) {
            (Ok(seconds), Ok(nanos)) => Ok(Self::new(seconds, nanos)),
            _ => Err("the interval is negative, which a `std::time::Duration` cannot be".into()),
        };
    #[cfg(feature = "chrono")]
    chrono::TimeDelta, HAS_MONTHS,
        |length| i128::from(length.num_seconds()) * 1_000_000_000 + i128::from(length.subsec_nanos()),
        |seconds, nanos| Ok(Self::seconds(seconds) + Self::nanoseconds(nanos.into()));
    #[cfg(feature = "time")]
    time::Duration, HAS_MONTHS,
        |length| length.whole_nanoseconds(), |seconds, nanos| Ok(Self::new(seconds, nanos));
    #[cfg(feature = "jiff")]
    jiff::SignedDuration, HAS_MONTHS,
        |length| length.as_nanos(), |seconds, nanos| Ok(Self::new(seconds, nanos));
}
