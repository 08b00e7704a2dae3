//! `as`, with PostgreSQL's results: it rounds where Rust truncates, and raises where Rust wraps.

use super::widen::Widen;
use crate::eval::kind::Kind;
use crate::eval::outcome::{OUT_OF_RANGE, Outcome};
use crate::eval::term::{Effect, Mode, Term};
use crate::sql::expression::Unary;

#[diagnostic::on_unimplemented(
    message = "cannot convert `{Self}` to `{To}`",
    label = "`as` has no meaning here",
    note = "`as` converts between numbers, and from `bool` to an integer"
)]
pub trait Cast<To: Kind>: Kind {
    fn cast<'t, M: Mode>(term: &'t Term<'_, M, Self>) -> Term<'t, M, To>;
}

#[inline]
pub fn cast<'t, M: Mode, To: Kind, K: Cast<To>>(
    _to: &Term<'_, M, To>,
    term: &'t Term<'_, M, K>,
) -> Term<'t, M, To> {
    K::cast(term)
}

#[diagnostic::do_not_recommend]
impl<K: Widen<To>, To: Kind> Cast<To> for K {
    #[inline]
    fn cast<'t, M: Mode>(term: &'t Term<'_, M, K>) -> Term<'t, M, To> {
        K::widen(term)
    }
}

macro_rules! casts {
    ($($from:ty),* => $to:tt, $effect:ident, |$value:ident| $convert:expr) => {
        $(casts!(@from $from => $to, $effect, |$value| $convert);)*
    };
    (@from $from:ty => [$($to:ty),*], $effect:ident, |$value:ident| $convert:expr) => {$(
        #[diagnostic::do_not_recommend]
        impl Cast<$to> for $from {
            #[inline]
            fn cast<'t, M: Mode>(term: &'t Term<'_, M, Self>) -> Term<'t, M, $to> {
                term.strict(Effect::$effect, |$value| $convert, |it| Unary::Cast(Self::TYPE, <$to>::TYPE).of(it))
            }
        }
    )*};
}

#[inline]
fn narrowed<To: TryFrom<i128>>(value: impl Into<i128>) -> Outcome<To> {
    To::try_from(value.into()).map_err(|_| OUT_OF_RANGE)
}

#[inline]
fn rounded<To: TryFrom<i128>>(value: impl Into<f64>) -> Outcome<To> {
    let value: f64 = value.into();
    if value.is_nan() { Err(OUT_OF_RANGE) } else { narrowed(value.round_ties_even() as i128) }
}

casts!(bool => [i16, i32, i64], Pure, |value| Ok((*value).into()));
casts!(i32, i64 => [i16], Raises, |value| narrowed(*value));
casts!(i64 => [i32], Raises, |value| narrowed(*value));
casts!(i16 => [f32, f64], Pure, |value| Ok((*value).into()));
casts!(i32, i64 => [f32], Pure, |value| Ok(*value as f32));
casts!(i32 => [f64], Pure, |value| Ok((*value).into()));
casts!(i64 => [f64], Pure, |value| Ok(*value as f64));
casts!(f32, f64 => [i16, i32, i64], Raises, |value| rounded(*value));
casts!(f64 => [f32], Raises, |value| {
    let narrow = *value as f32;
    let lost = (narrow.is_infinite() && value.is_finite()) || (narrow == 0.0 && *value != 0.0);
    if lost { Err(OUT_OF_RANGE) } else { Ok(narrow) }
});

#[cfg(feature = "decimal")]
mod decimal {
    use std::str::FromStr;

    use super::{Cast, Effect, Kind, Mode, OUT_OF_RANGE, Outcome, Term, Unary, narrowed};
    use crate::eval::kind::{Decimal, Numeric};
    use crate::eval::outcome::Absent;

    casts!(Decimal => [i16, i32, i64], Raises, |value| narrowed(value.round(0).mantissa().ok_or(OUT_OF_RANGE)?));
    casts!(Decimal => [f32, f64], Raises, |value| to_float(value));
    casts!(f32 => [Decimal], Raises, |value| from_float((*value).into(), f32::DIGITS));
    casts!(f64 => [Decimal], Raises, |value| from_float(*value, f64::DIGITS));

    fn to_float<F: FromStr + Into<f64> + Copy>(value: &Numeric) -> Outcome<F> {
        let float: F = value.to_string().parse().map_err(|_| OUT_OF_RANGE)?;
        let lost =
            float.into().is_infinite() || (float.into() == 0.0 && *value != Numeric::new(0, 0));
        if lost { Err(OUT_OF_RANGE) } else { Ok(float) }
    }

    /// The server keeps as many digits as the float is sure to have. It also has a numeric NaN and
    /// infinities, which no `Decimal` is, so what follows from those is left to it.
    fn from_float(value: f64, digits: u32) -> Outcome<Numeric> {
        let decimals = digits - 1;
        let text = format!("{value:.0$e}", decimals as usize).replace('.', "");
        let parts = text.split_once('e').and_then(|(mantissa, exponent)| {
            mantissa.parse().ok().zip(exponent.parse::<i32>().ok())
        });
        let (mantissa, exponent) = parts.ok_or(Absent::Left)?;
        Ok(Numeric::scientific(mantissa, exponent - decimals as i32).trimmed())
    }
}
