//! A real PostgreSQL for tests, benchmarks and examples.
//!
//! `DATABASE_URL` names a server on which databases may be created. Without it, each process starts
//! a throwaway cluster from the binaries in `PG_BIN`, or from those that it finds. If there are
//! none, it panics: a test never skips.

mod cluster;
mod database;
mod process;

pub use crate::database::{Database, Locale, connect};
pub use crate::process::{Supervised, program, scratch_folder};
