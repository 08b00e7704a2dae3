//! Writes, locks and transactions, on sqlx or tokio-postgres.
//!
#![doc = include_str!("../../docs/writes.md")]

// Each of these uses only those above it.
#[rustfmt::skip] mod messages;
#[rustfmt::skip] mod error;
#[rustfmt::skip] mod effects;
#[rustfmt::skip] mod read;
#[rustfmt::skip] mod readable;
#[rustfmt::skip] mod explain;
#[rustfmt::skip] mod queue;
#[rustfmt::skip] mod executor;
#[rustfmt::skip] mod partitions;
#[rustfmt::skip] mod transaction;
#[rustfmt::skip] mod table;
#[rustfmt::skip] mod rule_query;
#[rustfmt::skip] mod validate_db;
#[rustfmt::skip] mod validate_partial;
#[rustfmt::skip] mod write;
#[rustfmt::skip] mod input;
#[rustfmt::skip] mod record;

pub use self::error::{Error, ErrorKind};
pub use self::executor::Executor;
pub use self::input::{Changes, Creates, Insert};
pub use self::queue::HookOutput;
#[cfg(feature = "postgres")]
pub(crate) use self::read::decode_column;
#[cfg(feature = "sqlx")]
pub use self::read::sqlx_rows::{column, from_row};
pub use self::record::Record;
pub use self::transaction::{Atomic, Isolation, Tx, atomic};
pub use self::write::{Found, Lock, Locked, OnConflict, UniqueRule, Update, UpdateMany, Upserted};
#[cfg(feature = "sqlx")]
pub use crate::driver::sqlx::{Lent, lend};
pub use crate::driver::value::{Param, param};
pub use crate::driver::{Acquire, Driver, Exclusive};
