//! Transactions, locks and writes, on a real server.

mod design;
mod models;
mod on_sqlx;
mod on_tokio_postgres;
mod partitions;
mod prepared;
mod proxy;
mod reading;
mod refusals;
mod round_trips;
mod sqlx_only;
mod stage;
mod tokio_postgres_only;
mod validate_db;
mod warnings;
