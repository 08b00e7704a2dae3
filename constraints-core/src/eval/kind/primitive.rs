//! Booleans, integers and floats.

use std::cmp::Ordering;

use super::sealed::Sealed;
use super::{Kind, Ordered, Scalar, exactly};
use crate::eval::sql_type::{DecodeError, Facts, SqlType, SqlValue};
use crate::sql::fragment::Fragment;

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
    plain_value!(bool, Boolean);

    #[inline]
    fn equal(left: &bool, right: &bool) -> bool {
        left == right
    }

    fn literal(value: &bool) -> Fragment {
        Fragment::literal(if *value { "TRUE" } else { "FALSE" }, value)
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
    ($($kind:ty)*, in_time: $in_time:expr) => {$(
        impl Ordered for $kind {
            const IN_TIME: bool = $in_time;

            #[inline]
            fn order(left: &Self::Value<'_>, right: &Self::Value<'_>) -> std::cmp::Ordering {
                left.cmp(right)
            }
        }
    )*};
}

pub(super) use natural_order;

natural_order!(bool i16 i32 i64, in_time: false);

macro_rules! integer {
    ($ty:ty, $base:ident) => {
        impl Kind for $ty {
            plain_value!($ty, $base);
            big_endian!($ty);

            // A bare literal is an `integer`, which would widen `smallint` arithmetic.
            const BARE_IN_ARITHMETIC: bool = <$ty>::BITS >= 32;
            const BARE_IN_COMPARISON: bool = true;

            #[inline]
            fn equal(left: &$ty, right: &$ty) -> bool {
                left == right
            }

            fn literal(value: &$ty) -> Fragment {
                let number = Fragment::number(value);
                if <$ty>::BITS == 32 { number } else { number.implicitly(Self::TYPE) }
            }

            #[inline]
            fn as_integer(value: &$ty) -> Option<i64> {
                Some((*value).into())
            }
        }
    };
}

integer!(i16, Smallint);
integer!(i32, Integer);
integer!(i64, Bigint);

macro_rules! float {
    ($ty:ty, $base:ident) => {
        impl Kind for $ty {
            plain_value!($ty, $base);
            big_endian!($ty);

            // Beside a `real`, a bare literal would be read as `double precision`.
            const BARE_IN_ARITHMETIC: bool = size_of::<$ty>() == 8;

            #[inline]
            fn equal(left: &$ty, right: &$ty) -> bool {
                Self::order(left, right).is_eq()
            }

            fn literal(value: &$ty) -> Fragment {
                // No numeric literal is infinite, NaN or a negative zero.
                let quoted = match *value {
                    value if value.is_nan() => "NaN",
                    <$ty>::INFINITY => "Infinity",
                    <$ty>::NEG_INFINITY => "-Infinity",
                    value if value == 0.0 && value.is_sign_negative() => "-0",
                    value => {
                        let shortest = format!("{value:?}");
                        return Fragment::number(shortest.trim_end_matches(".0"))
                            .implicitly(Self::TYPE);
                    }
                };
                Fragment::typed_literal(quoted, Self::TYPE)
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

float!(f32, Real);
float!(f64, Double);
