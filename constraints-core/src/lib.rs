//! The parts of [`constraints`](https://docs.rs/constraints) that do no I/O: column types, operators,
//! validation, the schema and its DDL.
//!
//! Depend on `constraints`, which re-exports what is public here. The hidden modules serve that
//! crate and its generated code, and change without notice.

#![warn(missing_docs)]

#[doc(hidden)]
pub mod catalog;
mod custom;
#[doc(hidden)]
pub mod ddl;
#[doc(hidden)]
pub mod declaration;
#[doc(hidden)]
pub mod describe;
#[cfg(feature = "snapshot")]
#[doc(hidden)]
pub mod diff;
#[doc(hidden)]
pub mod escape;
mod fragment;
#[doc(hidden)]
pub mod kind;
#[doc(hidden)]
pub mod messages;
mod model;
#[doc(hidden)]
pub mod naming;
#[doc(hidden)]
pub mod op;
mod outcome;
#[cfg(feature = "axum")]
mod problem;
#[doc(hidden)]
pub mod schema;
#[cfg(feature = "serde")]
mod serialize;
#[doc(hidden)]
pub mod sql_type;
mod sqlstate;
#[doc(hidden)]
pub mod term;
mod types;
#[doc(hidden)]
pub mod validate;
#[doc(hidden)]
pub mod violation;
#[doc(hidden)]
pub mod visit;
#[doc(hidden)]
pub mod wire;
#[doc(hidden)]
pub mod wording;

pub use crate::custom::{CustomConstraint, Site, Verdict};
pub use crate::kind::Kind;
pub use crate::messages::{Message, Messages};
pub use crate::model::{Column, Keyed, Model, Stored, Versioned};
pub use crate::schema::SchemaError;
pub use crate::sql_type::{DecodeError, SqlType, SqlValue};
pub use crate::violation::{BatchViolations, Violation, Violations};
