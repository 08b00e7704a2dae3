//! Kinds of value, and the operators that compute with them as PostgreSQL does.

pub mod domain;
pub mod facts;
pub mod kind;
pub mod op;
pub mod operand;
pub(crate) mod outcome;
pub mod sql_type;
pub mod term;
mod types;
pub mod visit;
pub mod wire;
