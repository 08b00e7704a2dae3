//! Violations, messages and their wording.

mod audited;
mod form;
pub mod gist;
pub mod messages;
mod own;
pub mod place;
#[cfg(feature = "serde")]
pub mod problem;
pub mod schema_error;
#[cfg(feature = "serde")]
mod serialize;
pub mod violation;
pub mod wording;
