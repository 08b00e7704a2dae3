//! The types that a foreign key can refer to.

use crate::eval::kind::{self, Kind};
use crate::eval::sql_type::SqlType;

/// The server compares across the types of one operator family, and where it casts by itself.
pub trait Comparable<Target>: Kind {}

impl<K: Kind> Comparable<K> for K {}

impl<E: 'static> Comparable<String> for kind::Enum<E> {}

impl<E: 'static> Comparable<kind::Enum<E>> for String {}

macro_rules! comparable {
    ($($own:ty => $($target:ty),*;)*) => {$($(
        impl Comparable<$target> for $own {}
    )*)*};
}

comparable! {
    i16 => i32, i64, f32, f64;
    i32 => i16, i64, f32, f64;
    i64 => i16, i32, f32, f64;
    f32 => f64;
    f64 => f32;
    kind::Date => kind::Timestamp, kind::TimestampTz;
    kind::Timestamp => kind::Date, kind::TimestampTz;
    kind::TimestampTz => kind::Date, kind::Timestamp;
}

#[cfg(feature = "decimal")]
comparable! {
    i16 => kind::Decimal;
    i32 => kind::Decimal;
    i64 => kind::Decimal;
    kind::Decimal => f32, f64;
}

/// Implemented by a foreign key's field type, or a tuple of them, for the types that it can refer to.
#[diagnostic::on_unimplemented(
    message = "a foreign key of `{Self}` cannot refer to a key of `{Target}`",
    label = "the server cannot compare them",
    note = "each field needs the type of the field that it refers to, or an `Option` of that; integers of any width go together"
)]
pub trait RefersTo<Target> {}

#[diagnostic::do_not_recommend]
impl<A: SqlType, B: SqlType> RefersTo<B> for A where A::Kind: Comparable<B::Kind> {}

macro_rules! composite_keys {
    ($a:ident $b:ident) => {};
    ($first_a:ident $first_b:ident $($a:ident $b:ident)+) => {
        #[diagnostic::do_not_recommend]
        impl<$first_a: RefersTo<$first_b>, $first_b, $($a: RefersTo<$b>, $b),+> RefersTo<($first_b, $($b),+)>
            for ($first_a, $($a),+)
        {
        }

        composite_keys!($($a $b)+);
    };
}

composite_keys!(A1 B1 A2 B2 A3 B3 A4 B4 A5 B5 A6 B6 A7 B7 A8 B8);

pub const fn refers_to<A: RefersTo<B>, B>(
    _target: std::marker::PhantomData<B>,
    _own: std::marker::PhantomData<A>,
) {
}
