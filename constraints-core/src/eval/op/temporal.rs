//! Lengths of time, and arithmetic on dates and timestamps. A day is always 24 hours.

use super::arithmetic::{Add, Number, Subtract};
use super::cast::Cast;
use super::requirement;
use super::widen::Widen;
use crate::eval::kind::{
    Date, Days, Duration, Interval, Kind, MICROS_PER_DAY, Time, Timestamp, TimestampTz,
};
use crate::eval::outcome::{Absent, DATETIME_OVERFLOW, Outcome};
use crate::eval::term::{Effect, Mode, Term};
use crate::sql::expression::{Arithmetic, Binary, TimeUnit, Unary};

#[diagnostic::on_unimplemented(
    message = "a length of time takes a whole number, not `{Self}`",
    label = "not an integer",
    note = "use a smaller unit: `minutes(90)` for an hour and a half"
)]
pub trait Count: Cast<i32> {}

#[diagnostic::do_not_recommend]
impl Count for i16 {}
#[diagnostic::do_not_recommend]
impl Count for i32 {}
#[diagnostic::do_not_recommend]
impl Count for i64 {}

#[inline]
pub fn days<M: Mode, K: Count>(count: &Term<'_, M, K>) -> Term<'static, M, Days> {
    K::cast(count).strict(Effect::Pure, |days| Ok(*days), |count| Unary::Days.of(count))
}

macro_rules! units {
    ($($function:ident $unit:ident $micros:literal)*) => {$(
        /// The server multiplies as a float, which is exact for any `integer` of these units.
        #[inline]
        pub fn $function<M: Mode, K: Count>(count: &Term<'_, M, K>) -> Term<'static, M, Duration> {
            let length = |count: &i32| Ok(Interval { days: 0, micros: i64::from(*count) * $micros });
            K::cast(count).strict(Effect::Pure, length, |count| Unary::Interval(TimeUnit::$unit).of(count))
        }
    )*};
}

units!(hours Hour 3_600_000_000 minutes Minute 60_000_000 seconds Second 1_000_000);

requirement!(
    WholeDays,
    Days,
    message = "`num_days` needs the difference of two dates, not `{Self}`",
    label = "not a number of days",
    note = "compare other lengths of time with `days(n)`"
);

#[inline]
pub fn num_days<M: Mode>(days: &Term<'_, M, Days>) -> Term<'static, M, i32> {
    days.strict(Effect::Pure, |days| Ok(*days), |count| count)
}

/// The operator `$name` on `$left` and `$right`, with the right operand first widened to `$operand`.
macro_rules! operation {
    ($name:ident $left:ty, [$($right:ty),*] as $operand:ty => $out:ty, $evaluate:expr) => {
        $(operation!(@one [] $name $left, $right, $operand => $out, $evaluate);)*
    };
    // For the only right operand that `$left` takes: see `Is` for why it is not named outright.
    ($name:ident $left:ty, $operand:ty => $out:ty, $evaluate:expr) => {
        operation!(@one [R: Widen<$operand>] $name $left, R, $operand => $out, $evaluate);
    };
    (@one [$($generics:tt)*] $name:ident $left:ty, $right:ty, $operand:ty => $out:ty, $evaluate:expr) => {
        #[diagnostic::do_not_recommend]
        impl<$($generics)*> $name<$right> for $left {
            type Out = $out;

            #[inline]
            fn apply<M: Mode>(left: &Term<'_, M, Self>, right: &Term<'_, M, $right>) -> Term<'static, M, $out> {
                let right = <$right as Widen<$operand>>::widen(right);
                left.strict_with(&right, Effect::Raises, $evaluate, |left, right| {
                    Binary::Arithmetic(Arithmetic::$name, <$out>::TYPE).of(left, right)
                })
            }
        }
    };
}

operation!(Subtract Date, [Date] as Date => Days, <i32 as Number>::sub);
operation!(Add Date, Days => Date, |date, days| valid::<Date>(date.checked_add(*days)));
operation!(Subtract Date, [Days] as Days => Date, |date, days| valid::<Date>(date.checked_sub(*days)));
operation!(Add Days, [Days] as Days => Days, <i32 as Number>::add);
operation!(Subtract Days, [Days] as Days => Days, <i32 as Number>::sub);

operation!(Subtract Time, Time => Duration, |a, b| Ok(Interval { days: 0, micros: a - b }));
operation!(Subtract Timestamp, [Timestamp] as Timestamp => Duration, elapsed);
operation!(Subtract TimestampTz, [TimestampTz] as TimestampTz => Duration, elapsed);
operation!(Add Timestamp, [Days, Duration] as Duration => Timestamp, later);
operation!(Subtract Timestamp, [Days, Duration] as Duration => Timestamp, earlier);
operation!(Add TimestampTz, [Days, Duration] as Duration => TimestampTz, later);
operation!(Subtract TimestampTz, [Days, Duration] as Duration => TimestampTz, earlier);

operation!(Add Duration, [Days, Duration] as Duration => Duration, sum);
operation!(Subtract Duration, [Days, Duration] as Duration => Duration, difference);

macro_rules! days_first {
    ($($name:ident)*) => {$(
        #[diagnostic::do_not_recommend]
        impl $name<Duration> for Days {
            type Out = Duration;

            #[inline]
            fn apply<M: Mode>(left: &Term<'_, M, Days>, right: &Term<'_, M, Duration>) -> Term<'static, M, Duration> {
                <Duration as $name<Duration>>::apply(&<Days as Widen<Duration>>::widen(left), right)
            }
        }
    )*};
}

days_first!(Add Subtract);

#[inline]
fn valid<K: Kind>(value: Option<K::Value<'static>>) -> Outcome<K::Value<'static>> {
    let value = value.ok_or(DATETIME_OVERFLOW)?;
    K::accept(&value).map(|()| value)
}

/// A difference beyond 64 bits wraps on PostgreSQL 15 and is an error on later versions.
#[inline]
fn elapsed(end: &i64, start: &i64) -> Outcome<Interval> {
    let micros = end.checked_sub(*start).ok_or(Absent::Risky)?;
    Ok(Interval { days: (micros / MICROS_PER_DAY) as i32, micros: micros % MICROS_PER_DAY })
}

/// The server adds the days and then the rest, and checks the range after each.
#[inline]
fn later(moment: &i64, by: &Interval) -> Outcome<i64> {
    let days = i128::from(by.days) * i128::from(MICROS_PER_DAY);
    let moment = valid::<Timestamp>((i128::from(*moment) + days).try_into().ok())?;
    valid::<Timestamp>(moment.checked_add(by.micros))
}

#[inline]
fn earlier(moment: &i64, by: &Interval) -> Outcome<i64> {
    later(moment, &difference(&Interval { days: 0, micros: 0 }, by)?)
}

#[inline]
fn sum(a: &Interval, b: &Interval) -> Outcome<Interval> {
    interval(a.days.checked_add(b.days), a.micros.checked_add(b.micros))
}

#[inline]
fn difference(a: &Interval, b: &Interval) -> Outcome<Interval> {
    interval(a.days.checked_sub(b.days), a.micros.checked_sub(b.micros))
}

#[inline]
fn interval(days: Option<i32>, micros: Option<i64>) -> Outcome<Interval> {
    days.zip(micros).map(|(days, micros)| Interval { days, micros }).ok_or(DATETIME_OVERFLOW)
}
