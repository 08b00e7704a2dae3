//! `+ - * / %`, negation and `abs`, with PostgreSQL's results and errors.

use super::widen::{Common, meet};
use crate::eval::kind::Kind;
use crate::eval::outcome::{DIVISION_BY_ZERO, OUT_OF_RANGE, Outcome};
use crate::eval::term::{Effect, Mode, Term};
use crate::sql::expression::{Arithmetic, Binary, Unary};

#[diagnostic::on_unimplemented(
    message = "expected a number, found `{Self}`",
    label = "only numbers have a sign"
)]
pub trait Number: Kind {
    fn add<'o>(left: &Self::Value<'_>, right: &Self::Value<'_>) -> Outcome<Self::Value<'o>>;
    fn sub<'o>(left: &Self::Value<'_>, right: &Self::Value<'_>) -> Outcome<Self::Value<'o>>;
    fn mul<'o>(left: &Self::Value<'_>, right: &Self::Value<'_>) -> Outcome<Self::Value<'o>>;
    fn div<'o>(left: &Self::Value<'_>, right: &Self::Value<'_>) -> Outcome<Self::Value<'o>>;
    fn neg<'o>(value: &Self::Value<'_>) -> Outcome<Self::Value<'o>>;
    fn abs<'o>(value: &Self::Value<'_>) -> Outcome<Self::Value<'o>>;
}

/// A number that SQL has `%` for.
pub trait Exact: Number {
    fn rem<'o>(left: &Self::Value<'_>, right: &Self::Value<'_>) -> Outcome<Self::Value<'o>>;
}

/// Implements the methods of [`Number`] or [`Exact`] from one expression each.
macro_rules! methods {
    ($($name:ident($($operand:ident),*) $body:expr;)*) => {$(
        #[inline]
        fn $name<'o>($($operand: &Self::Value<'_>),*) -> Outcome<Self::Value<'o>> {
            $body
        }
    )*};
}

macro_rules! integers {
    ($($ty:ty)*) => {$(
        #[diagnostic::do_not_recommend]
        impl Number for $ty {
            methods! {
                add(a, b) a.checked_add(*b).ok_or(OUT_OF_RANGE);
                sub(a, b) a.checked_sub(*b).ok_or(OUT_OF_RANGE);
                mul(a, b) a.checked_mul(*b).ok_or(OUT_OF_RANGE);
                div(a, b) if *b == 0 { Err(DIVISION_BY_ZERO) } else { a.checked_div(*b).ok_or(OUT_OF_RANGE) };
                neg(a) a.checked_neg().ok_or(OUT_OF_RANGE);
                abs(a) a.checked_abs().ok_or(OUT_OF_RANGE);
            }
        }

        impl Exact for $ty {
            // `MIN % -1` is 0, where Rust would panic.
            methods!(rem(a, b) if *b == 0 { Err(DIVISION_BY_ZERO) } else { Ok(a.wrapping_rem(*b)) };);
        }
    )*};
}

integers!(i16 i32 i64);

/// Refuses an infinity made of finite operands, and a zero where the operands do not account for it.
#[inline]
fn in_range<F: Into<f64> + Copy>(
    result: F,
    may_be_infinite: bool,
    may_be_zero: bool,
) -> Outcome<F> {
    let wide: f64 = result.into();
    if (wide.is_infinite() && !may_be_infinite) || (wide == 0.0 && !may_be_zero) {
        Err(OUT_OF_RANGE)
    } else {
        Ok(result)
    }
}

macro_rules! floats {
    ($($ty:ty)*) => {$(
        #[diagnostic::do_not_recommend]
        impl Number for $ty {
            methods! {
                add(a, b) in_range(a + b, a.is_infinite() || b.is_infinite(), true);
                sub(a, b) in_range(a - b, a.is_infinite() || b.is_infinite(), true);
                mul(a, b) in_range(a * b, a.is_infinite() || b.is_infinite(), *a == 0.0 || *b == 0.0);
                div(a, b) match *b == 0.0 && !a.is_nan() {
                    true => Err(DIVISION_BY_ZERO),
                    false => in_range(a / b, a.is_infinite(), *a == 0.0 || b.is_infinite()),
                };
                neg(a) Ok(-a);
                abs(a) Ok(a.abs());
            }
        }
    )*};
}

floats!(f32 f64);

#[cfg(feature = "decimal")]
#[diagnostic::do_not_recommend]
impl Number for crate::eval::kind::Decimal {
    methods! {
        add(a, b) Ok(a.plus(b));
        sub(a, b) Ok(a.minus(b));
        mul(a, b) a.times(b);
        div(a, b) a.divided_by(b);
        neg(a) Ok(crate::eval::kind::Numeric::new(0, 0).minus(a));
        abs(a) Ok(a.abs());
    }
}

#[cfg(feature = "decimal")]
impl Exact for crate::eval::kind::Decimal {
    methods!(rem(a, b) a.remainder(b););
}

macro_rules! operators {
    ($($function:ident $name:ident: $bound:ident, $message:literal, $note:literal;)*) => {$(
        #[diagnostic::on_unimplemented(message = $message, label = "`{Self}` on the left, `{R}` on the right", note = $note)]
        pub trait $name<R: Kind>: Kind {
            type Out: Kind;

            fn apply<M: Mode>(left: &Term<'_, M, Self>, right: &Term<'_, M, R>) -> Term<'static, M, Self::Out>;
        }

        #[diagnostic::do_not_recommend]
        impl<L: Number + Common<R, Out: $bound>, R: Kind> $name<R> for L {
            type Out = <L as Common<R>>::Out;

            #[inline]
            fn apply<M: Mode>(left: &Term<'_, M, L>, right: &Term<'_, M, R>) -> Term<'static, M, <L as Common<R>>::Out> {
                let (left, right) = meet(left, right);
                left.strict_with(&right, Effect::Raises, <<L as Common<R>>::Out as $bound>::$function, |left, right| {
                    Binary::Arithmetic(Arithmetic::$name, <<L as Common<R>>::Out>::TYPE).of(left, right)
                })
            }
        }
    )*};
}

operators! {
    add Add: Number, "cannot add `{R}` to `{Self}`",
        "`as` converts between numbers; a date takes `days(n)`, and a timestamp also `hours(n)`, `minutes(n)` or `seconds(n)`";
    sub Subtract: Number, "cannot subtract `{R}` from `{Self}`",
        "`as` converts between numbers; a date takes a date or `days(n)`, and a timestamp takes a timestamp or a length of time";
    mul Multiply: Number, "cannot multiply `{Self}` by `{R}`", "both must be numbers; `as` converts between integers and floats";
    div Divide: Number, "cannot divide `{Self}` by `{R}`", "both must be numbers; `as` converts between integers and floats";
    rem Remainder: Exact, "PostgreSQL has no `%` for `{Self}` and `{R}`", "both must be integers or `Decimal`s; convert a float with `as Decimal`";
}

#[inline]
pub fn neg<M: Mode, K: Number>(term: &Term<'_, M, K>) -> Term<'static, M, K> {
    term.strict(Effect::Raises, K::neg, |value| Unary::Negate(K::TYPE).of(value))
}

#[inline]
pub fn abs<M: Mode, K: Number>(term: &Term<'_, M, K>) -> Term<'static, M, K> {
    term.strict(Effect::Raises, K::abs, |value| Unary::Abs(K::TYPE).of(value))
}
