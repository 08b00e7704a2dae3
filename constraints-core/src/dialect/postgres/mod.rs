//! PostgreSQL's SQL.

mod condition;
pub mod ddl;
pub mod expression;
mod guard;
#[cfg(feature = "snapshot")]
pub mod migration;
