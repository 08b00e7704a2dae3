//! Violations, messages and their wording.

pub mod messages;
#[cfg(feature = "axum")]
mod problem;
#[cfg(feature = "serde")]
mod serialize;
pub mod violation;
pub mod wording;
