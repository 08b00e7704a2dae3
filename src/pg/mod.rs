//! Transactions, locks and writes on tokio-postgres.
//!
#![doc = include_str!("../../docs/writes.md")]

mod advice;
mod error;
mod executor;
mod explain;
mod footprint;
mod record;
mod table;
mod transaction;
mod value;
mod write;

pub use self::error::{Error, ErrorKind};
pub use self::executor::Executor;
pub use self::record::Record;
pub use self::transaction::{Atomic, HookOutput, Isolation, Tx, atomic};
pub use self::value::{Param, column, param};
pub use self::write::{Lock, Locked, Update};

pub(crate) mod prelude {
    pub use super::Record;
}
