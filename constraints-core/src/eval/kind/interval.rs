//! `interval`.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

use super::primitive::natural_order;
use super::sealed::Sealed;
use super::{Kind, MICROS_PER_DAY, Ordered, Scalar, exactly, take};
use crate::eval::sql_type::{DecodeError, Facts, SqlType, SqlValue};
use crate::report::wording::counted;
use crate::sql::{BaseType, Expression};

/// An `interval`: months, days and microseconds, which are kept apart.
///
/// It compares as the server does, with a month as 30 days and a day as 24 hours.
///
/// ```
/// use constraints::types::Interval;
///
/// let notice = Interval::new(1, 0, 0);
/// assert_eq!(notice, Interval::new(0, 30, 0));
/// assert_eq!((notice.months(), notice.days()), (1, 0));
/// assert!(notice < Interval::new(0, 30, 1));
/// ```
#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(default, deny_unknown_fields))]
pub struct Interval {
    months: i32,
    days: i32,
    microseconds: i64,
}

impl Interval {
    /// The parts may differ in sign.
    pub const fn new(months: i32, days: i32, microseconds: i64) -> Self {
        Self { months, days, microseconds }
    }

    /// The months, with twelve for each year.
    pub const fn months(self) -> i32 {
        self.months
    }

    /// The days beside the months.
    pub const fn days(self) -> i32 {
        self.days
    }

    /// The time beside the months and days. It may be longer than a day.
    pub const fn microseconds(self) -> i64 {
        self.microseconds
    }

    /// In microseconds, as comparisons count it.
    #[inline]
    pub(crate) fn length(self) -> i128 {
        let days = i128::from(self.months) * 30 + i128::from(self.days);
        days * i128::from(MICROS_PER_DAY) + i128::from(self.microseconds)
    }

    fn words(self) -> String {
        let units = [("hour", 3_600_000_000), ("minute", 60_000_000), ("second", 1_000_000)];
        let (unit, size) = units
            .into_iter()
            .find(|(_, size)| self.microseconds % size == 0)
            .unwrap_or(("microsecond", 1));
        let parts = [
            (self.months.into(), "month"),
            (self.days.into(), "day"),
            (self.microseconds / size, unit),
        ];
        let mut parts = parts.into_iter().filter(|(count, _)| *count != 0);
        let (first, unit) = parts.next().unwrap_or((0, "hour"));
        parts.fold(counted(first, unit), |words, (count, unit)| {
            // Under `IntervalStyle = sql_standard` an unsigned part would take the first part's sign.
            let sign = if first < 0 && count > 0 { "+" } else { "" };
            format!("{words} {sign}{}", counted(count, unit))
        })
    }
}

impl Ord for Interval {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.length().cmp(&other.length())
    }
}

impl PartialOrd for Interval {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Interval {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.length() == other.length()
    }
}

impl Eq for Interval {}

impl Hash for Interval {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.length().hash(state);
    }
}

impl Sealed for Interval {}

#[diagnostic::do_not_recommend]
impl Scalar for Interval {}

impl Kind for Interval {
    plain_value!(Interval, BaseType::INTERVAL);

    #[inline]
    fn equal(left: &Self, right: &Self) -> bool {
        left == right
    }

    fn literal(value: &Self) -> Expression {
        Expression::literal(Self::TYPE, value.words())
    }

    fn send(value: &Self, out: &mut Vec<u8>) {
        out.extend_from_slice(&value.microseconds.to_be_bytes());
        out.extend_from_slice(&value.days.to_be_bytes());
        out.extend_from_slice(&value.months.to_be_bytes());
    }

    fn receive<'a>(mut bytes: &[u8]) -> Result<Self::Value<'a>, DecodeError> {
        let microseconds = i64::from_be_bytes(take(&mut bytes)?);
        let days = i32::from_be_bytes(take(&mut bytes)?);
        Ok(Self { months: i32::from_be_bytes(exactly(bytes)?), days, microseconds })
    }

    fn key(value: &Self, out: &mut Vec<u8>) {
        out.extend_from_slice(&value.length().to_be_bytes());
    }
}

natural_order!(Interval);

#[diagnostic::do_not_recommend]
impl SqlType for Interval {
    type Kind = Self;

    const __FACTS: Facts = Facts::of::<Self>();

    #[inline]
    fn to_value(&self) -> SqlValue<'_, Self> {
        SqlValue::new(*self)
    }

    fn from_value(value: SqlValue<'_, Self>) -> Result<Self, DecodeError> {
        value.required()
    }
}
