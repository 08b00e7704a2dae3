//! Lengths of time, and arithmetic on dates and timestamps. A day is always 24 hours.

use super::arithmetic::{Add, Number, Subtract, infix};
use super::cast::Cast;
use super::requirement;
use super::widen::Widen;
use crate::eval::kind::{
    Date, Days, Duration, Interval, Kind, MICROS_PER_DAY, Time, Timestamp, TimestampTz,
};
use crate::eval::outcome::{Absent, DATETIME_OVERFLOW, Outcome};
use crate::eval::term::{Effect, Mode, Term};
use crate::sql::fragment::{Binding, Fragment};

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
    K::cast(count).strict(Effect::Pure, |days| Ok(*days), Fragment::explicit)
}

macro_rules! units {
    ($($function:ident $unit:literal $micros:literal)*) => {$(
        /// The server multiplies as a float, which is exact for any `integer` of these units.
        #[inline]
        pub fn $function<M: Mode, K: Count>(count: &Term<'_, M, K>) -> Term<'static, M, Duration> {
            let length = |count: &i32| Ok(Interval { days: 0, micros: i64::from(*count) * $micros });
            K::cast(count).strict(Effect::Pure, length, |count| times_unit(count, $unit))
        }
    )*};
}

units!(hours "hour" 3_600_000_000 minutes "minute" 60_000_000 seconds "second" 1_000_000);

pub(super) fn times_unit(count: Fragment, unit: &str) -> Fragment {
    let gist = count.gist.clone();
    infix('*', [count.bare(), Fragment::typed_literal(&format!("1 {unit}"), Duration::TYPE)])
        .meaning(gist)
}

requirement!(
    WholeDays,
    Days,
    message = "`num_days` needs the difference of two dates, not `{Self}`",
    label = "not a number of days",
    note = "compare other lengths of time with `days(n)`"
);

#[inline]
pub fn num_days<M: Mode>(days: &Term<'_, M, Days>) -> Term<'static, M, i32> {
    days.strict(Effect::Pure, |days| Ok(*days), |sql| sql)
}

/// `$left $symbol $right`, with the right operand first widened to `$operand`.
macro_rules! operation {
    ($name:ident $symbol:literal $left:ty, [$($right:ty),*] as $operand:ty => $out:ty, $evaluate:expr, $write:expr) => {
        $(operation!(@one [] $name $symbol $left, $right, $operand => $out, $evaluate, $write);)*
    };
    // For the only right operand that `$left` takes: see `Is` for why it is not named outright.
    ($name:ident $symbol:literal $left:ty, $operand:ty => $out:ty, $evaluate:expr, $write:expr) => {
        operation!(@one [R: Widen<$operand>] $name $symbol $left, R, $operand => $out, $evaluate, $write);
    };
    (@one [$($generics:tt)*] $name:ident $symbol:literal $left:ty, $right:ty, $operand:ty => $out:ty, $evaluate:expr, $write:expr) => {
        #[diagnostic::do_not_recommend]
        impl<$($generics)*> $name<$right> for $left {
            type Out = $out;

            #[inline]
            fn apply<M: Mode>(left: &Term<'_, M, Self>, right: &Term<'_, M, $right>) -> Term<'static, M, $out> {
                let right = <$right as Widen<$operand>>::widen(right);
                left.strict_with(&right, Effect::Raises, $evaluate, |left, right| $write($symbol, [left, right]))
            }
        }
    };
}

operation!(Subtract '-' Date, [Date] as Date => Days, <i32 as Number>::sub, infix);
operation!(Add '+' Date, Days => Date, |date, days| valid::<Date>(date.checked_add(*days)), infix);
operation!(Subtract '-' Date, [Days] as Days => Date, |date, days| valid::<Date>(date.checked_sub(*days)), infix);
operation!(Add '+' Days, [Days] as Days => Days, <i32 as Number>::add, infix);
operation!(Subtract '-' Days, [Days] as Days => Days, <i32 as Number>::sub, infix);

operation!(Subtract '-' Time, Time => Duration, |a, b| Ok(Interval { days: 0, micros: a - b }), infix);
operation!(Subtract '-' Timestamp, [Timestamp] as Timestamp => Duration, elapsed, infix);
operation!(Subtract '-' TimestampTz, [TimestampTz] as TimestampTz => Duration, elapsed, infix);
operation!(Add '+' Timestamp, [Days, Duration] as Duration => Timestamp, later, infix);
operation!(Subtract '-' Timestamp, [Days, Duration] as Duration => Timestamp, earlier, infix);
operation!(Add '+' TimestampTz, [Days, Duration] as Duration => TimestampTz, later, in_utc);
operation!(Subtract '-' TimestampTz, [Days, Duration] as Duration => TimestampTz, earlier, in_utc);

operation!(Add '+' Duration, [Days, Duration] as Duration => Duration, sum, infix);
operation!(Subtract '-' Duration, [Days, Duration] as Duration => Duration, difference, infix);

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

/// On a `timestamptz` a day depends on the session's time zone, and no index may hold the result.
fn in_utc(symbol: char, [moment, length]: [Fragment; 2]) -> Fragment {
    let convert = |value: Fragment| {
        let gist = value.gist.clone();
        Fragment::new(
            format!("({} AT TIME ZONE 'UTC')", value.operand(Binding::Atom)),
            Binding::Atom,
        )
        .meaning(gist)
    };
    convert(infix(symbol, [convert(moment), length]))
}
