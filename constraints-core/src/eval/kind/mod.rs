//! The types that PostgreSQL computes with: for each, its values, its literals and its wire format.
//!
//! Where Rust has a type of the same meaning it names the kind (`i32`, `String`, `Vec<u8>`), so
//! that compile errors speak the user's language.

use std::cmp::Ordering;

use crate::eval::facts::NamedTypes;
use crate::eval::outcome::Outcome;
use crate::eval::sql_type::DecodeError;
use crate::sql::Expression;
use crate::sql::{ColumnType, Limit};

/// The parts of [`Kind`] that are the same for every value that is `Copy`.
macro_rules! plain_value {
    ($value:ty, $base:expr) => {
        type Value<'a> = $value;

        const TYPE: $crate::sql::ColumnType = $crate::sql::ColumnType::of($base);

        #[inline]
        fn view<'b>(value: &'b Self::Value<'_>) -> Self::Value<'b> {
            *value
        }

        #[inline]
        fn own<'b>(value: Self::Value<'_>) -> Self::Value<'b> {
            value
        }
    };
}

/// The parts of [`Kind`] that are the same for every value that is a `Cow`.
macro_rules! borrowed_value {
    ($target:ty, $base:expr) => {
        type Value<'a> = std::borrow::Cow<'a, $target>;

        const TYPE: $crate::sql::ColumnType = $crate::sql::ColumnType::of($base);

        #[inline]
        fn view<'b>(value: &'b Self::Value<'_>) -> Self::Value<'b> {
            std::borrow::Cow::Borrowed(value)
        }

        fn own<'b>(value: Self::Value<'_>) -> Self::Value<'b> {
            std::borrow::Cow::Owned(value.into_owned())
        }
    };
}

mod array;
mod bytes;
mod calendar;
#[cfg(feature = "decimal")]
mod decimal;
mod duration;
mod interval;
#[cfg(feature = "json")]
mod json;
mod native_enum;
mod network;
mod primitive;
mod range;
mod text;
mod uuid;
mod variant;

pub use self::array::{Elements, List};
pub use self::calendar::{Date, MICROS_PER_DAY, Time, Timestamp, TimestampTz};
#[cfg(feature = "decimal")]
pub use self::decimal::{Decimal, Numeric};
pub use self::duration::{Days, Duration};
pub use self::interval::Interval;
#[cfg(feature = "json")]
pub use self::json::{Json, JsonText, text as json_text};
pub use self::native_enum::{Labels, NativeEnum};
pub use self::network::{Inet, Network};
pub use self::range::{Range, RangeOf, Subtype, bound_value};
pub use self::text::count_chars;
pub use self::uuid::Uuid;
pub use self::variant::Enum;

/// Only this crate can name it, so only this crate adds kinds.
pub(crate) mod sealed {
    pub trait Sealed {}
}

/// A type that PostgreSQL computes with. It is sealed; see [`SqlType::Kind`](crate::SqlType::Kind).
///
/// ```
/// use constraints::{Kind, SqlType};
///
/// fn same_kind<K: Kind, A: SqlType<Kind = K>, B: SqlType<Kind = K>>() {}
///
/// #[derive(SqlType)]
/// struct Email(String);
///
/// same_kind::<String, Email, Option<String>>();
/// ```
pub trait Kind: sealed::Sealed + Sized + 'static {
    #[doc(hidden)]
    type Value<'a>;

    #[doc(hidden)]
    const TYPE: ColumnType;

    /// The built-in type whose binary format [`send`](Self::send) writes.
    #[doc(hidden)]
    const CARRIER: ColumnType = Self::TYPE;

    /// This and the next are a native enum's. They are here for a type that implements
    /// [`SqlType`](crate::SqlType) by hand, and shares only its kind with the enum.
    #[doc(hidden)]
    const LABELS: &'static [&'static str] = &[];

    #[doc(hidden)]
    const DECLARE: Option<fn(&mut NamedTypes)> = None;

    #[doc(hidden)]
    fn view<'b>(value: &'b Self::Value<'_>) -> Self::Value<'b>;

    #[doc(hidden)]
    fn own<'b>(value: Self::Value<'_>) -> Self::Value<'b>;

    #[doc(hidden)]
    fn equal(left: &Self::Value<'_>, right: &Self::Value<'_>) -> bool;

    /// Whether the server accepts the value as input at all.
    #[doc(hidden)]
    #[inline]
    fn accept(_: &Self::Value<'_>) -> Outcome<()> {
        Ok(())
    }

    /// What a column with this limit stores.
    #[doc(hidden)]
    #[inline]
    fn fit(value: Self::Value<'_>, _: Limit) -> Outcome<Self::Value<'_>> {
        Ok(value)
    }

    /// The value as a constant in a rule.
    #[doc(hidden)]
    fn literal(value: &Self::Value<'_>) -> Expression;

    /// Appends PostgreSQL's binary format.
    #[doc(hidden)]
    fn send(value: &Self::Value<'_>, out: &mut Vec<u8>);

    #[doc(hidden)]
    fn receive<'a>(bytes: &[u8]) -> Result<Self::Value<'a>, DecodeError>;

    /// Appends bytes that are the same exactly for values that are equal.
    #[doc(hidden)]
    #[inline]
    fn key(value: &Self::Value<'_>, out: &mut Vec<u8>) {
        Self::send(value, out);
    }

    #[doc(hidden)]
    #[inline]
    fn as_integer(_: &Self::Value<'_>) -> Option<i64> {
        None
    }
}

/// A kind that an array can hold.
#[diagnostic::on_unimplemented(
    message = "an array cannot hold `{Self}`",
    note = "arrays have one dimension; store nested lists as `serde_json::Value`"
)]
pub trait Scalar: Kind {}

/// A kind with an order that is the same in Rust and in SQL.
pub trait Ordered: Kind {
    fn order(left: &Self::Value<'_>, right: &Self::Value<'_>) -> Ordering;
}

/// The bytes of a value whose size is fixed.
fn exactly<const N: usize>(bytes: &[u8]) -> Result<[u8; N], DecodeError> {
    bytes.try_into().map_err(|_| format!("expected {N} bytes, got {}", bytes.len()).into())
}

/// Takes `N` bytes off the front.
fn take<const N: usize>(bytes: &mut &[u8]) -> Result<[u8; N], DecodeError> {
    let (head, rest) = bytes.split_first_chunk().ok_or("the value ends too early")?;
    *bytes = rest;
    Ok(*head)
}

/// Appends what `write` writes, after its length in four bytes.
#[inline]
pub fn framed(out: &mut Vec<u8>, write: impl FnOnce(&mut Vec<u8>)) {
    out.extend_from_slice(&[0; 4]);
    let start = out.len();
    write(out);
    // The server refuses anything near this size before it reads the length.
    let length = i32::try_from(out.len() - start).unwrap_or(i32::MAX);
    out[start - 4..start].copy_from_slice(&length.to_be_bytes());
}

/// Stands for NULL where [`framed`] would put a length.
pub const NULL_FRAME: [u8; 4] = (-1i32).to_be_bytes();
