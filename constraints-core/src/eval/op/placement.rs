//! Compile-time checks that a kind suits the place where a declaration puts it.

use crate::eval::kind::{self, Kind};
use crate::eval::term::{Mode, Term};

macro_rules! places {
    ($($name:ident $message:literal $note:literal [$($(#[$cfg:meta])* $kind:ty),*])*) => {$(
        #[diagnostic::on_unimplemented(message = $message, label = "this is `{Self}`", note = $note)]
        pub trait $name: Kind {
            #[inline]
            fn require<M: Mode>(_: &Term<'_, M, Self>) {}
        }

        $(
            $(#[$cfg])*
            #[diagnostic::do_not_recommend]
            impl $name for $kind {}
        )*
    )*};
}

places! {
    TakesVarchar "`varchar` limits text, not `{Self}`" "for another limit, write a `check`" [String, Vec<String>]
    Collatable "a collation is for text, not for `{Self}`" "remove `collation`" [String, Vec<String>]
    TakesChar "`char` limits text, not `{Self}`" "for another limit, write a `check`" [String, Vec<String>]
    TakesPrecision "`precision` limits a time or a timestamp, not `{Self}`" "for a `Decimal`, write `numeric(9, 2)`"
        [kind::Time, kind::Timestamp, kind::TimestampTz, Vec<kind::Time>, Vec<kind::Timestamp>, Vec<kind::TimestampTz>]
    TakesCidr "`cidr` is a type of networks, not of `{Self}`" "make the field an `IpNet`, or remove `cidr`" [kind::Inet, Vec<kind::Inet>]
    TakesSqlType "a column with `sql_type` is carried as its text, not as `{Self}`"
        "make the field a `String`, an `Option<String>` or a `Vec<String>`" [String, Vec<String>]
    TakesNumeric "`numeric` limits a `Decimal`, not `{Self}`" "for another limit, write a `check`"
        [#[cfg(feature = "decimal")] kind::Decimal, #[cfg(feature = "decimal")] Vec<kind::Decimal>]
    Counter "the server counts only with integers, not with `{Self}`"
        "`identity` and `version` need an `i16`, `i32` or `i64`; for a `Uuid`, write `server_default = sql(\"gen_random_uuid()\")`"
        [i16, i32, i64]
    // btree_gist has no arrays or JSON, and does not treat a float's NaN as `=` does.
    Excludable "`exclude` cannot compare `{Self}`" "floats, arrays and JSON cannot be keys of an exclusion"
        [bool, i16, i32, i64, String, Vec<u8>, kind::Uuid, kind::Date, kind::Time, kind::Timestamp, kind::TimestampTz,
         kind::Inet, kind::Interval, kind::Duration, #[cfg(feature = "decimal")] kind::Decimal]
}

#[diagnostic::do_not_recommend]
impl<E: 'static> Excludable for kind::Enum<E> {}
#[diagnostic::do_not_recommend]
impl<E: kind::Labels> Excludable for kind::NativeEnum<E> {}
#[diagnostic::do_not_recommend]
impl<K: kind::Subtype> Excludable for kind::Range<K> {}
