//! PostgreSQL's SQL.

pub mod ddl;
pub mod expression;
