//! PostgreSQL's SQL.

mod condition;
pub mod ddl;
pub mod expression;
