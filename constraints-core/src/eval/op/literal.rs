//! Literals, Rust constants and users' own SQL.
//!
//! A number takes its kind from a neighbour, which is passed as `like`. The macro picks the trait
//! by the number's size, so one that does not fit is a missing trait, on the literal.

use std::borrow::Cow;

use crate::eval::kind::{self, Elements, Kind, List, Scalar};
use crate::eval::outcome::{Absent, OUT_OF_RANGE, Outcome};
use crate::eval::sql_type::SqlType;
use crate::eval::term::{Mode, Term};
use crate::sql::escape;
use crate::sql::expression::{Expression, Leaf};

/// A decimal literal, `mantissa * 10^exponent`, and the nearest float of each size.
#[derive(Clone, Copy)]
pub struct Digits(pub i128, pub i32, pub f32, pub f64);

macro_rules! literals {
    ($name:ident($input:ty), $message:literal, $note:literal;
     $($(#[$cfg:meta])* $kind:ty => $convert:expr,)*) => {
        #[diagnostic::on_unimplemented(message = $message, label = "used with `{Self}`", note = $note)]
        pub trait $name: Kind {
            /// `Self`. After an error it is unknown, which keeps the same mistake from being reported again.
            type Same: Kind;

            fn number<M: Mode>(like: &Term<'_, M, Self>, literal: $input) -> Term<'static, M, Self::Same>;
        }

        $(
            $(#[$cfg])*
            #[diagnostic::do_not_recommend]
            impl $name for $kind {
                type Same = Self;

                #[inline]
                fn number<M: Mode>(_: &Term<'_, M, Self>, literal: $input) -> Term<'static, M, Self> {
                    Term::constant(Ok($convert(literal)))
                }
            }
        )*
    };
}

literals! {
    TakesNumber(i16), "a number cannot stand for `{Self}`",
    "write text in quotes, a date as `date(\"2030-01-31\")` and a length of time as `days(3)` or `hours(3)`; for the size of text use `.chars().count()`";
    i16 => |n| n,
    i32 => i32::from,
    i64 => i64::from,
    f32 => f32::from,
    f64 => f64::from,
    #[cfg(feature = "decimal")] kind::Decimal => |n| kind::Numeric::new(i128::from(n), 0),
}

literals! {
    TakesI32(i32), "this number does not fit `{Self}`",
    "it needs at least an `i32`: widen the field, or convert it here with `as i32`";
    i32 => |n| n,
    i64 => i64::from,
    f32 => |n| n as f32,
    f64 => f64::from,
    #[cfg(feature = "decimal")] kind::Decimal => |n| kind::Numeric::new(i128::from(n), 0),
}

literals! {
    TakesI64(i64), "this number does not fit `{Self}`",
    "it needs at least an `i64`: widen the field, or convert it here with `as i64`";
    i64 => |n| n,
    f32 => |n| n as f32,
    f64 => |n| n as f64,
    #[cfg(feature = "decimal")] kind::Decimal => |n| kind::Numeric::new(i128::from(n), 0),
}

literals! {
    TakesFraction(Digits), "`{Self}` cannot hold this number",
    "it needs a float or a `Decimal`: write a whole number in range, or convert the other side with `as f64` or `as Decimal`";
    f32 => |n: Digits| n.2,
    f64 => |n: Digits| n.3,
    #[cfg(feature = "decimal")] kind::Decimal => |n: Digits| kind::Numeric::scientific(n.0, n.1),
}

literals! {
    TakesF64(Digits), "this number does not fit `{Self}`",
    "it needs an `f64` or a `Decimal`: widen the field, or convert it here with `as f64`";
    f64 => |n: Digits| n.3,
    #[cfg(feature = "decimal")] kind::Decimal => |n: Digits| kind::Numeric::scientific(n.0, n.1),
}

/// A neighbour for a literal that has none.
#[inline]
pub fn of_kind<M: Mode, K: Kind>() -> Term<'static, M, K> {
    Term::constant(Err(Absent::Null))
}

#[inline]
pub fn null<M: Mode, K: Kind>(_like: &Term<'_, M, K>) -> Term<'static, M, K> {
    of_kind()
}

/// `None`, as the user wrote it.
#[inline]
pub fn none<M: Mode, K: Kind>(like: &Term<'_, M, K>) -> Term<'static, M, K> {
    null(like)
}

#[inline]
pub fn some<'t, M: Mode, K: Kind>(value: &'t Term<'_, M, K>) -> Term<'t, M, K> {
    value.view()
}

/// A kind that `[]` can fill.
#[diagnostic::on_unimplemented(
    message = "an empty list cannot fill a column of `{Self}`",
    label = "not an array",
    note = "for JSON, write `sql(\"'[]'\")`"
)]
pub trait Empty: Kind {
    fn value<M: Mode>(like: &Term<'_, M, Self>) -> Term<'static, M, Self>;
}

#[diagnostic::do_not_recommend]
impl Empty for Vec<u8> {
    fn value<M: Mode>(_: &Term<'_, M, Self>) -> Term<'static, M, Self> {
        bytes(&[])
    }
}

#[diagnostic::do_not_recommend]
impl<K: Scalar> Empty for Vec<K> {
    fn value<M: Mode>(_: &Term<'_, M, Self>) -> Term<'static, M, Self> {
        known(Elements::Owned(Default::default()))
    }
}

/// A value that the macro has checked, in the kind's own representation.
#[inline]
pub fn known<M: Mode, K: Kind>(value: K::Value<'static>) -> Term<'static, M, K> {
    Term::constant(Ok(value))
}

#[inline]
pub fn string<M: Mode>(text: &'static str) -> Term<'static, M, String> {
    known(Cow::Borrowed(text))
}

#[inline]
pub fn bytes<M: Mode>(bytes: &'static [u8]) -> Term<'static, M, Vec<u8>> {
    known(Cow::Borrowed(bytes))
}

/// Users' own SQL, which only the server can evaluate.
#[inline]
pub fn sql<M: Mode, K: Kind>(_like: &Term<'_, M, K>, sql: &str) -> Term<'static, M, K> {
    Term::variable(Err(Absent::Risky), M::combine([], |[]| Expression::raw(escape::raw(sql))))
}

/// A kind that `now()` can fill.
#[diagnostic::on_unimplemented(
    message = "`now()` cannot fill a column of `{Self}`",
    label = "not a date or a time"
)]
pub trait Moment: Kind {}

#[diagnostic::do_not_recommend]
impl Moment for kind::Date {}
#[diagnostic::do_not_recommend]
impl Moment for kind::Time {}
#[diagnostic::do_not_recommend]
impl Moment for kind::Timestamp {}
#[diagnostic::do_not_recommend]
impl Moment for kind::TimestampTz {}

#[inline]
pub fn now<M: Mode, K: Moment>(_like: &Term<'_, M, K>) -> Term<'static, M, K> {
    Term::variable(Err(Absent::Left), M::combine([], |[]| Leaf::Now(K::TYPE).into()))
}

/// A type that a Rust constant in a rule can have. An `Option` is refused when the rule is built:
///
/// ```compile_fail,E0080
/// use constraints_core::eval::{op, term::Run};
/// op::constant::<Run, Option<i32>>(&None);
/// ```
#[diagnostic::on_unimplemented(
    message = "a rule cannot use a constant of type `{Self}`",
    label = "has no SQL value",
    note = "a constant can be an integer, a `&str`, a `char`, a column type, or an array or slice of those",
    note = "write a range in the rule, as in `(LOW..=HIGH).contains(&value)`, and a length of time as in `hours(HOURS)`",
    note = "on an enum or a newtype of your own, write `#[derive(SqlType)]`"
)]
pub trait Constant {
    type Kind: Kind;

    /// Whether it is an `Option`, or a list of them.
    const OPTIONAL: bool = false;

    fn value(&self) -> Outcome<<Self::Kind as Kind>::Value<'_>>;
}

#[diagnostic::do_not_recommend]
impl<T: SqlType> Constant for T {
    type Kind = T::Kind;

    const OPTIONAL: bool = T::__FACTS.nullable;

    #[inline]
    fn value(&self) -> Outcome<<T::Kind as Kind>::Value<'_>> {
        self.to_value().0
    }
}

macro_rules! constants {
    ($($ty:ty),* => $kind:ty, |$this:ident| $value:expr) => {$(
        #[diagnostic::do_not_recommend]
        impl Constant for $ty {
            type Kind = $kind;

            #[inline]
            fn value(&self) -> Outcome<<$kind as Kind>::Value<'_>> {
                let $this = self;
                $value
            }
        }
    )*};
}

constants!(i8, u8 => i16, |n| Ok((*n).into()));
constants!(u16 => i32, |n| Ok((*n).into()));
constants!(u32 => i64, |n| Ok((*n).into()));
constants!(u64, usize, isize => i64, |n| i64::try_from(*n).map_err(|_| OUT_OF_RANGE));
constants!(&'static str => String, |text| Ok(Cow::Borrowed(*text)));
constants!(char => String, |c| Ok(Cow::Owned(c.to_string())));

macro_rules! constant_lists {
    ($([$($generics:tt)*] $ty:ty),*) => {$(
        impl<T: Constant, $($generics)*> List<T::Kind> for $ty {
            fn count(&self) -> usize {
                self.len()
            }

            fn element(&self, index: usize) -> Outcome<<T::Kind as Kind>::Value<'_>> {
                self[index].value()
            }
        }

        #[diagnostic::do_not_recommend]
        impl<T: Constant<Kind: Scalar>, $($generics)*> Constant for $ty {
            type Kind = Vec<T::Kind>;

            const OPTIONAL: bool = T::OPTIONAL;

            #[inline]
            fn value(&self) -> Outcome<Elements<'_, T::Kind>> {
                Ok(Elements::Borrowed(self))
            }
        }
    )*};
}

constant_lists!([const N: usize] [T; N], [] &'static [T]);

#[inline]
pub fn constant<M: Mode, C: Constant>(constant: &C) -> Term<'_, M, C::Kind> {
    // `== None` is two-valued because of how it is written, which a constant would hide.
    const {
        assert!(
            !C::OPTIONAL,
            "a constant in a rule cannot be an `Option`; write `None` or `Some(VALUE)` in the rule itself"
        )
    };
    let value = constant.value();
    // A constant that the server would not accept stops the schema, so rows need not check it.
    let value = if M::BUILDS {
        value.and_then(|value| C::Kind::accept(&value).map(|()| value))
    } else {
        value
    };
    Term::constant(value)
}
