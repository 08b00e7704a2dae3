//! PostgreSQL's SQL.

pub mod ddl;
