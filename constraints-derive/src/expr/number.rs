//! Number literals, which are exact until a neighbour gives them a type.

use proc_macro2::{Literal, TokenStream};
use quote::quote;

#[derive(Clone, Copy)]
pub enum Number {
    Whole(i64),
    /// `mantissa * 10^exponent`.
    Decimal(i128, i32),
}

/// The types that can hold a number, from the most to the fewest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Size {
    Small,
    Medium,
    Large,
    Fraction,
    Extreme,
}

impl Number {
    /// From a literal's digits, without underscores or a suffix.
    pub fn parse(digits: &str, negative: bool) -> Result<Self, &'static str> {
        let text = format!("{}{digits}", if negative { "-" } else { "" }).replace("--", "");
        if let Ok(whole) = text.parse() {
            return Ok(Self::Whole(whole));
        }
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((&text, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let mantissa =
            format!("{whole}{fraction}").parse().map_err(|_| "a number can have 38 digits")?;
        let beyond = "this number is beyond the range of `f64`";
        let exponent =
            exponent.parse::<i16>().ok().filter(|it| it.unsigned_abs() < 400).ok_or(beyond)?;
        let number = Self::Decimal(
            mantissa,
            i32::from(exponent) - i32::try_from(fraction.len()).map_err(|_| beyond)?,
        );
        if number.fits(number.float::<f64>()) { Ok(number) } else { Err(beyond) }
    }

    fn float<F: std::str::FromStr + Default>(self) -> F {
        let text = match self {
            Self::Whole(whole) => whole.to_string(),
            Self::Decimal(mantissa, exponent) => format!("{mantissa}e{exponent}"),
        };
        text.parse().unwrap_or_default()
    }

    fn fits(self, float: f64) -> bool {
        float.is_finite() && (float != 0.0 || self.is_zero())
    }

    pub fn is_zero(self) -> bool {
        matches!(self, Self::Whole(0) | Self::Decimal(0, _))
    }

    pub fn size(self) -> Size {
        match self {
            Self::Whole(whole) if i16::try_from(whole).is_ok() => Size::Small,
            Self::Whole(whole) if i32::try_from(whole).is_ok() => Size::Medium,
            Self::Whole(_) => Size::Large,
            Self::Decimal(..) if self.fits(self.float::<f32>().into()) => Size::Fraction,
            Self::Decimal(..) => Size::Extreme,
        }
    }

    /// The function of `op` that takes it, and the argument.
    pub fn call(self) -> (&'static str, TokenStream) {
        let function = match self.size() {
            Size::Small => "TakesNumber::number",
            Size::Medium => "TakesI32::number",
            Size::Large => "TakesI64::number",
            Size::Fraction => "TakesFraction::number",
            Size::Extreme => "TakesF64::number",
        };
        let argument = match self {
            Self::Whole(whole) => {
                let whole = Literal::i64_unsuffixed(whole);
                quote!(#whole)
            }
            Self::Decimal(mantissa, exponent) => {
                let single: f32 = if self.size() == Size::Fraction { self.float() } else { 0.0 };
                let double: f64 = self.float();
                quote!(__c::op::Digits(#mantissa, #exponent, #single, #double))
            }
        };
        (function, argument)
    }
}
