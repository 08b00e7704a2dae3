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
            let length = |count: &i32| Ok(Interval::new(0, 0, i64::from(*count) * $micros));
            K::cast(count).strict(Effect::Pure, length, |count| Unary::Interval(TimeUnit::$unit).of(count))
        }
    )*};
}

units!(hours Hour 3_600_000_000 minutes Minute 60_000_000 seconds Second 1_000_000);

#[inline]
pub fn months<M: Mode, K: Count>(count: &Term<'_, M, K>) -> Term<'static, M, Interval> {
    let build = |count| Unary::Interval(TimeUnit::Month).of(count);
    K::cast(count).strict(Effect::Pure, |count| Ok(Interval::new(*count, 0, 0)), build)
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

operation!(Subtract Time, Time => Duration, |a, b| Ok(Interval::new(0, 0, a - b)));
operation!(Subtract Timestamp, [Timestamp] as Timestamp => Duration, elapsed);
operation!(Subtract TimestampTz, [TimestampTz] as TimestampTz => Duration, elapsed);
operation!(Add Timestamp, [Days, Duration, Interval] as Interval => Timestamp, later);
operation!(Subtract Timestamp, [Days, Duration, Interval] as Interval => Timestamp, earlier);
operation!(Add TimestampTz, [Days, Duration, Interval] as Interval => TimestampTz, later);
operation!(Subtract TimestampTz, [Days, Duration, Interval] as Interval => TimestampTz, earlier);

operation!(Add Duration, [Days, Duration] as Duration => Duration, sum);
operation!(Subtract Duration, [Days, Duration] as Duration => Duration, difference);
operation!(Add Interval, [Days, Duration, Interval] as Interval => Interval, sum);
operation!(Subtract Interval, [Days, Duration, Interval] as Interval => Interval, difference);

macro_rules! narrower_first {
    ($($name:ident $narrow:ty => $wide:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl $name<$wide> for $narrow {
            type Out = $wide;

            #[inline]
            fn apply<M: Mode>(left: &Term<'_, M, Self>, right: &Term<'_, M, $wide>) -> Term<'static, M, $wide> {
                <$wide as $name<$wide>>::apply(&<Self as Widen<$wide>>::widen(left), right)
            }
        }
    )*};
}

narrower_first!(Add Days => Duration, Add Days => Interval, Add Duration => Interval);
narrower_first!(Subtract Days => Duration, Subtract Days => Interval, Subtract Duration => Interval);

#[inline]
fn valid<K: Kind>(value: Option<K::Value<'static>>) -> Outcome<K::Value<'static>> {
    let value = value.ok_or(DATETIME_OVERFLOW)?;
    K::accept(&value).map(|()| value)
}

/// A difference beyond 64 bits wraps on PostgreSQL 15 and is an error on later versions.
#[inline]
fn elapsed(end: &i64, start: &i64) -> Outcome<Interval> {
    let micros = end.checked_sub(*start).ok_or(Absent::Risky)?;
    Ok(Interval::new(0, (micros / MICROS_PER_DAY) as i32, micros % MICROS_PER_DAY))
}

/// The server adds the months, the days and then the rest, and checks the range after each.
#[inline]
fn later(moment: &i64, by: &Interval) -> Outcome<i64> {
    let after_days = |moment: i64, days: i64| {
        let moved = i128::from(moment) + i128::from(days) * i128::from(MICROS_PER_DAY);
        valid::<Timestamp>(moved.try_into().ok())
    };
    let moment = match finite(*by)?.months() {
        0 => *moment,
        months => after_days(*moment, days_in_months(moment.div_euclid(MICROS_PER_DAY), months))?,
    };
    valid::<Timestamp>(after_days(moment, by.days().into())?.checked_add(by.microseconds()))
}

/// The days from `day` to the same day of the month so many months on, or to that month's last.
fn days_in_months(day: i64, months: i32) -> i64 {
    // 400 years have 4,800 months and 146,097 days, so this is at most one month off.
    let guess = (day * 4800).div_euclid(146_097);
    let month = guess - i64::from(first_day(guess) > day) + i64::from(first_day(guess + 1) <= day);
    let target = month + i64::from(months);
    (first_day(target) + day - first_day(month)).min(first_day(target + 1) - 1) - day
}

/// Both the month and the day are counted from January 2000.
fn first_day(month: i64) -> i64 {
    // Years that start in March end with the leap day.
    let (year, month) = ((month - 2).div_euclid(12), (month - 2).rem_euclid(12));
    let leap_days = year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400);
    60 + year * 365 + leap_days + (153 * month + 2) / 5
}

#[inline]
fn earlier(moment: &i64, by: &Interval) -> Outcome<i64> {
    later(moment, &difference(&Interval::default(), by)?)
}

#[inline]
fn sum(a: &Interval, b: &Interval) -> Outcome<Interval> {
    by_parts(*a, *b, i32::checked_add, i64::checked_add)
}

#[inline]
fn difference(a: &Interval, b: &Interval) -> Outcome<Interval> {
    by_parts(*a, *b, i32::checked_sub, i64::checked_sub)
}

/// Each part overflows by itself.
#[inline]
fn by_parts(
    a: Interval,
    b: Interval,
    narrow: fn(i32, i32) -> Option<i32>,
    wide: fn(i64, i64) -> Option<i64>,
) -> Outcome<Interval> {
    let (a, b) = (finite(a)?, finite(b)?);
    let micros = wide(a.microseconds(), b.microseconds());
    match (narrow(a.months(), b.months()), narrow(a.days(), b.days()), micros) {
        (Some(months), Some(days), Some(micros)) => finite(Interval::new(months, days, micros)),
        _ => Err(DATETIME_OVERFLOW),
    }
}

/// Since PostgreSQL 17 the longest interval of each sign is infinite.
#[inline]
fn finite(it: Interval) -> Outcome<Interval> {
    match (it.months(), it.days(), it.microseconds()) {
        (i32::MAX, i32::MAX, i64::MAX) | (i32::MIN, i32::MIN, i64::MIN) => Err(Absent::Risky),
        _ => Ok(it),
    }
}
