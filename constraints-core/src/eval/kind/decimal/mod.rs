//! `numeric`.

mod numeric;
mod whole;

use std::cmp::Ordering;

pub use self::numeric::Numeric;
use super::sealed::Sealed;
use super::{Kind, Ordered, Scalar, take};
use crate::eval::outcome::Outcome;
use crate::eval::sql_type::{DecodeError, Facts, SqlType, SqlValue};
use crate::sql::{BaseType, Expression};
use crate::sql::{ColumnType, Limit};

const NEGATIVE: u16 = 0x4000;

/// `numeric`.
pub enum Decimal {}

impl Sealed for Decimal {}

#[diagnostic::do_not_recommend]
impl Scalar for Decimal {}

impl Kind for Decimal {
    type Value<'a> = Numeric;

    const TYPE: ColumnType = ColumnType::of(BaseType::NUMERIC);

    #[inline]
    fn view<'b>(value: &'b Self::Value<'_>) -> Self::Value<'b> {
        value.clone()
    }

    fn own<'b>(value: Self::Value<'_>) -> Self::Value<'b> {
        value
    }

    #[inline]
    fn equal(left: &Numeric, right: &Numeric) -> bool {
        left == right
    }

    #[inline]
    fn fit(value: Self::Value<'_>, limit: Limit) -> Outcome<Self::Value<'_>> {
        match limit {
            Limit::Numeric { precision, scale } => value.fit(precision.into(), scale.into()),
            _ => Ok(value),
        }
    }

    fn literal(value: &Numeric) -> Expression {
        Expression::literal(Self::TYPE, value)
    }

    /// The count of base-10,000 digits, the weight of the first, sign, scale, and the digits.
    fn send(value: &Numeric, out: &mut Vec<u8>) {
        let text = value.to_string();
        let unsigned = text.trim_start_matches('-');
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let number =
            |digits: &[u8]| digits.iter().fold(0, |sum, digit| sum * 10 + u16::from(digit - b'0'));
        let (whole, fraction) = (whole.as_bytes().rchunks(4).rev(), fraction.as_bytes().chunks(4));
        let sign = if text.starts_with('-') { NEGATIVE } else { 0 };
        let header = [
            (whole.len() + fraction.len()) as u16,
            whole.len() as u16 - 1,
            sign,
            value.scale() as u16,
        ];
        let fraction = fraction.map(|digits| number(digits) * 10u16.pow(4 - digits.len() as u32));
        out.extend(
            header.into_iter().chain(whole.map(number)).chain(fraction).flat_map(u16::to_be_bytes),
        );
    }

    fn receive<'a>(mut bytes: &[u8]) -> Result<Self::Value<'a>, DecodeError> {
        let mut word = || take(&mut bytes).map(u16::from_be_bytes);
        let (count, weight, sign, scale) = (word()?, word()?.cast_signed(), word()?, word()?);
        if sign != 0 && sign != NEGATIVE {
            return Err("the number is NaN or infinite, which a Decimal cannot be".into());
        }
        let digits = (0..count).map(|_| word()).collect::<Result<Vec<_>, _>>()?;
        Ok(Numeric::from_groups(sign == NEGATIVE, &digits, weight.into()).round(scale.into()))
    }

    fn key(value: &Numeric, out: &mut Vec<u8>) {
        value.write_key(out);
    }
}

impl Ordered for Decimal {
    #[inline]
    fn order(left: &Numeric, right: &Numeric) -> Ordering {
        left.cmp(right)
    }
}

#[diagnostic::do_not_recommend]
impl SqlType for rust_decimal::Decimal {
    type Kind = Decimal;

    const __FACTS: Facts = Facts::of::<Decimal>();

    #[inline]
    fn to_value(&self) -> SqlValue<'_, Decimal> {
        SqlValue::new(Numeric::new(self.mantissa(), self.scale()))
    }

    fn from_value(value: SqlValue<'_, Decimal>) -> Result<Self, DecodeError> {
        let exact = |number: &Numeric| {
            Self::try_from_i128_with_scale(number.mantissa()?, number.scale()).ok()
        };
        let number = value.required()?;
        exact(&number)
            .or_else(|| exact(&number.trimmed()))
            .ok_or_else(|| "the number has more digits than a Decimal holds".into())
    }
}
