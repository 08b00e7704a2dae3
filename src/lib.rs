#![doc = include_str!("../README.md")]
#![warn(missing_docs)]

#[doc(hidden)]
#[path = "private.rs"]
pub mod __private;
#[cfg(feature = "build")]
pub mod build;
mod condition;
#[cfg(feature = "__db")]
pub mod db;
#[cfg(feature = "__db")]
mod driver;
#[cfg(any(feature = "__db", feature = "diesel", feature = "sqlx-0-8"))]
mod explain;
#[cfg(any(feature = "schemars", feature = "utoipa"))]
pub mod json_schema;
#[cfg(any(feature = "build", feature = "__db"))]
pub mod migrate;
#[cfg(feature = "postgres")]
pub mod pg;
mod raw_sql;
mod schema;
pub mod types;
#[cfg(feature = "__web")]
pub mod web;

#[cfg(feature = "serde")]
pub use constraints_core::model::input::present;
pub use constraints_core::{
    BatchViolations, Column, CustomConstraint, DecodeError, Input, Keyed, Kind, Message, Messages,
    Model, Param, SchemaError, SchemaErrorKind, Site, SqlType, SqlValue, Stored, Verdict,
    Versioned, Violation, Violations,
};
/// Makes a struct a group of fields, which models take in with `#[column(flatten)]`.
///
#[cfg_attr(not(doctest), doc = include_str!("../docs/groups.md"))]
pub use constraints_derive::Fields;
/// Makes a struct what a request holds. See [`Input`](trait@Input).
///
#[cfg_attr(not(doctest), doc = include_str!("../docs/inputs.md"))]
pub use constraints_derive::Input;
/// Makes a struct a table's row. See [`Model`](trait@Model) for what it can then do.
///
#[cfg_attr(not(doctest), doc = include_str!("../docs/models.md"), doc = "")]
#[cfg_attr(not(doctest), doc = include_str!("../docs/indexes.md"), doc = "")]
#[cfg_attr(not(doctest), doc = include_str!("../docs/partitions.md"), doc = "")]
#[cfg_attr(not(doctest), doc = include_str!("../docs/expressions.md"))]
pub use constraints_derive::Model;
/// Makes a unit enum or a newtype a column's type.
///
#[cfg_attr(not(doctest), doc = include_str!("../docs/types.md"))]
pub use constraints_derive::SqlType;

pub use crate::condition::condition;
pub use crate::raw_sql::{RawSql, quote_literal, quote_name};
pub use crate::schema::Schema;

/// What [`SqlType::Kind`] can be, beside `bool`, `i16`, `i32`, `i64`, `f32`, `f64`, `String`, `Vec<u8>`
/// and a `Vec` of a kind. Compile errors call a rule's types by these names.
///
/// ```
/// use constraints::{SqlType, kind};
///
/// #[derive(SqlType)]
/// enum Status { Held, Confirmed }
///
/// fn is_enum<T: SqlType<Kind = kind::Enum<T>>>() {}
///
/// is_enum::<Status>();
/// ```
pub mod kind {
    #[cfg(feature = "decimal")]
    pub use constraints_core::eval::kind::Decimal;
    pub use constraints_core::eval::kind::{
        Date, Days, Duration, Enum, Inet, NativeEnum, Time, Timestamp, TimestampTz, Uuid,
    };
    #[cfg(feature = "json")]
    pub use constraints_core::eval::kind::{Json, JsonText};
}

/// The derives, and every trait whose methods a program calls.
pub mod prelude {
    #[cfg(feature = "__db")]
    pub use crate::db::{Changes as _, Creates as _, Record};
    pub use crate::{Input, Model, SqlType};
}
