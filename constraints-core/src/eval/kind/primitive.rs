//! Booleans, integers and floats.

use std::cmp::Ordering;

use super::sealed::Sealed;
use super::{Kind, Ordered, Scalar, exactly};
use crate::eval::sql_type::{DecodeError, Facts, SqlType, SqlValue};
use crate::sql::{BaseType, Expression};

macro_rules! stored_as_itself {
    ($($ty:ty)*) => {$(
        impl Sealed for $ty {}

        #[diagnostic::do_not_recommend]
        impl Scalar for $ty {}

        #[diagnostic::do_not_recommend]
        impl SqlType for $ty {
            type Kind = $ty;

            const __FACTS: Facts = Facts::of::<$ty>();

            #[inline]
            fn to_value(&self) -> SqlValue<'_, $ty> {
                SqlValue::new(*self)
            }

            #[inline]
            fn from_value(value: SqlValue<'_, $ty>) -> Result<Self, DecodeError> {
                value.required()
            }
        }
    )*};
}

stored_as_itself!(bool i16 i32 i64 f32 f64);

impl Kind for bool {
    plain_value!(bool, BaseType::BOOLEAN);

    #[inline]
    fn equal(left: &bool, right: &bool) -> bool {
        left == right
    }

    fn literal(value: &bool) -> Expression {
        Expression::boolean(*value)
    }

    #[inline]
    fn send(value: &bool, out: &mut Vec<u8>) {
        out.push(u8::from(*value));
    }

    fn receive<'a>(bytes: &[u8]) -> Result<Self::Value<'a>, DecodeError> {
        Ok(exactly::<1>(bytes)? != [0])
    }
}

/// The wire format of a number, which is its big-endian bytes.
macro_rules! big_endian {
    ($ty:ty) => {
        #[inline]
        fn send(value: &$ty, out: &mut Vec<u8>) {
            out.extend_from_slice(&value.to_be_bytes());
        }

        #[inline]
        fn receive<'a>(bytes: &[u8]) -> Result<Self::Value<'a>, DecodeError> {
            Ok(<$ty>::from_be_bytes(exactly(bytes)?))
        }
    };
}

pub(super) use big_endian;

/// The order of a kind whose values Rust orders as SQL does.
macro_rules! natural_order {
    ($($kind:ty)*) => {$(
        impl Ordered for $kind {
            #[inline]
            fn order(left: &Self::Value<'_>, right: &Self::Value<'_>) -> std::cmp::Ordering {
                left.cmp(right)
            }
        }
    )*};
}

pub(super) use natural_order;

natural_order!(bool i16 i32 i64);

macro_rules! integer {
    ($ty:ty, $base:ident) => {
        impl Kind for $ty {
            plain_value!($ty, BaseType::$base);
            big_endian!($ty);

            #[inline]
            fn equal(left: &$ty, right: &$ty) -> bool {
                left == right
            }

            fn literal(value: &$ty) -> Expression {
                Expression::literal(Self::TYPE, value)
            }

            #[inline]
            fn as_integer(value: &$ty) -> Option<i64> {
                Some((*value).into())
            }
        }
    };
}

integer!(i16, SMALLINT);
integer!(i32, INTEGER);
integer!(i64, BIGINT);

macro_rules! float {
    ($ty:ty, $base:ident) => {
        impl Kind for $ty {
            plain_value!($ty, BaseType::$base);
            big_endian!($ty);

            #[inline]
            fn equal(left: &$ty, right: &$ty) -> bool {
                Self::order(left, right).is_eq()
            }

            fn literal(value: &$ty) -> Expression {
                let text = match *value {
                    <$ty>::INFINITY => "Infinity",
                    <$ty>::NEG_INFINITY => "-Infinity",
                    // The shortest digits that read back as the same float.
                    value => &format!("{value:?}"),
                };
                Expression::literal(Self::TYPE, text.trim_end_matches(".0"))
            }

            #[inline]
            fn key(value: &$ty, out: &mut Vec<u8>) {
                // Adding zero turns -0 into 0.
                Self::send(&if value.is_nan() { <$ty>::NAN } else { value + 0.0 }, out);
            }
        }

        impl Ordered for $ty {
            /// NaN equals itself and is above every other value.
            #[inline]
            fn order(left: &$ty, right: &$ty) -> Ordering {
                left.partial_cmp(right).unwrap_or_else(|| left.is_nan().cmp(&right.is_nan()))
            }
        }
    };
}

float!(f32, REAL);
float!(f64, DOUBLE);
