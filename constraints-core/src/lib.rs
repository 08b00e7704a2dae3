//! The parts of [`constraints`](https://docs.rs/constraints) that do no I/O: column types, operators,
//! validation, the schema and its DDL.
//!
//! Depend on `constraints`, which re-exports what is public here. The hidden modules serve that
//! crate and its generated code, and change without notice.

#![warn(missing_docs)]

#[doc(hidden)]
pub mod catalog;
#[doc(hidden)]
pub mod dialect;
#[cfg(feature = "snapshot")]
#[doc(hidden)]
pub mod diff;
#[doc(hidden)]
pub mod eval;
#[cfg(test)]
mod layers;
#[doc(hidden)]
pub mod model;
#[doc(hidden)]
pub mod report;
#[doc(hidden)]
pub mod sql;

pub use crate::eval::kind::Kind;
pub use crate::eval::sql_type::{DecodeError, SqlType, SqlValue};
pub use crate::model::custom::{CustomConstraint, Site, Verdict};
pub use crate::model::input::Input;
pub use crate::model::{Column, Keyed, Model, Stored, Versioned};
pub use crate::report::gist::Param;
pub use crate::report::messages::{Message, Messages};
pub use crate::report::schema_error::{SchemaError, SchemaErrorKind};
pub use crate::report::violation::{BatchViolations, Violation, Violations};
