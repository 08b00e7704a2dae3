//! A real PostgreSQL for tests, benchmarks and examples.
//!
//! `DATABASE_URL` names a server on which databases may be created. Without it, each process starts
//! a throwaway cluster from the binaries in `PG_BIN`, or from those that it finds. If there are
//! none, it panics: a test never skips.

mod cluster;
mod database;
mod process;

pub use crate::cluster::binaries;
pub use crate::database::{Database, Locale, connect};
pub use crate::process::{Supervised, program, scratch_folder};

/// The guides' examples are compiled here, where every feature and every crate that they use is at hand.
#[cfg(doctest)]
mod guides {
    macro_rules! pages {
        ($($page:ident)*) => {$(
            #[doc = include_str!(concat!("../../docs/", stringify!($page), ".md"))]
            mod $page {}
        )*};
    }

    #[doc = include_str!("../../docs/json-schema.md")]
    mod json_schema {}

    pages!(django expressions extending groups import indexes inputs messages models partitions types violations web);
}
