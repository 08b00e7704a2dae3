//! Lengths of time. They arise in rules; no column holds one.

use std::cmp::Ordering;

use super::primitive::{big_endian, natural_order};
use super::sealed::Sealed;
use super::{Kind, MICROS_PER_DAY, Ordered, exactly, take};
use crate::eval::sql_type::DecodeError;
use crate::report::wording::counted;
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

/// Days are kept apart, as in SQL, because each part overflows by itself.
#[derive(Clone, Copy)]
pub struct Interval {
    pub days: i32,
    pub micros: i64,
}

impl Interval {
    #[inline]
    fn length(self) -> i128 {
        i128::from(self.days) * i128::from(MICROS_PER_DAY) + i128::from(self.micros)
    }

    fn words(self) -> String {
        let units = [("hour", 3_600_000_000), ("minute", 60_000_000), ("second", 1_000_000)];
        let (unit, size) = units
            .into_iter()
            .find(|(_, size)| self.micros % size == 0)
            .unwrap_or(("microsecond", 1));
        match (counted(self.days, "day"), counted(self.micros / size, unit)) {
            (_, time) if self.days == 0 => time,
            (days, _) if self.micros == 0 => days,
            // Under `IntervalStyle = sql_standard` an unsigned part would take the first part's sign.
            (days, time) if self.days < 0 && self.micros > 0 => format!("{days} +{time}"),
            (days, time) => format!("{days} {time}"),
        }
    }
}

impl Sealed for Duration {}

impl Kind for Duration {
    plain_value!(Interval, BaseType::INTERVAL);

    #[inline]
    fn equal(left: &Interval, right: &Interval) -> bool {
        left.length() == right.length()
    }

    fn literal(value: &Interval) -> Expression {
        Expression::literal(Self::TYPE, value.words())
    }

    fn send(value: &Interval, out: &mut Vec<u8>) {
        out.extend_from_slice(&value.micros.to_be_bytes());
        out.extend_from_slice(&value.days.to_be_bytes());
        out.extend_from_slice(&[0; 4]);
    }

    fn receive<'a>(mut bytes: &[u8]) -> Result<Self::Value<'a>, DecodeError> {
        let micros = i64::from_be_bytes(take(&mut bytes)?);
        let days = i32::from_be_bytes(take(&mut bytes)?);
        match exactly(bytes)? {
            [0, 0, 0, 0] => Ok(Interval { days, micros }),
            _ => Err("months have no exact length".into()),
        }
    }

    fn key(value: &Interval, out: &mut Vec<u8>) {
        out.extend_from_slice(&value.length().to_be_bytes());
    }
}

impl Ordered for Duration {
    #[inline]
    fn order(left: &Interval, right: &Interval) -> Ordering {
        left.length().cmp(&right.length())
    }
}
