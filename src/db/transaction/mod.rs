//! Transactions and savepoints.

mod atomic;
mod attempt;
mod options;
mod savepoint;
#[cfg(feature = "sqlx")]
mod sqlx_executor;
#[cfg(feature = "postgres")]
mod tokio_postgres_queries;
mod tx;
mod watch;

pub use self::atomic::atomic;
pub use self::options::{Atomic, Isolation};
pub use self::tx::Tx;
