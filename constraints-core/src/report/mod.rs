//! Violations, messages and their wording.

mod audited;
pub mod messages;
#[cfg(feature = "axum")]
mod problem;
pub mod schema_error;
#[cfg(feature = "serde")]
mod serialize;
pub mod violation;
pub mod wording;
