#![cfg_attr(all(feature = "build", feature = "__db"), doc = include_str!("../../docs/migrations.md"))]
#![cfg_attr(
    not(all(feature = "build", feature = "__db")),
    doc = "Runs migrations, with the feature `sqlx` or `postgres`. The feature `build` writes them."
)]
//!
#![cfg_attr(feature = "__db", doc = include_str!("../../docs/running-migrations.md"))]

#[cfg(feature = "__db")]
mod argument;
#[cfg(feature = "__db")]
mod connection;
#[cfg(feature = "__db")]
mod drift;
mod error;
pub(crate) mod file;
pub(crate) mod folder;
mod layout;
#[cfg(feature = "__db")]
mod runner;
mod sections;

#[cfg(feature = "postgres")]
pub use self::argument::Shared;
#[cfg(feature = "__db")]
#[doc(hidden)]
pub use self::drift::confirm::{__Row, __is_same_for_drift};
#[cfg(feature = "__db")]
pub use self::drift::{Drift, DriftKind, drift};
pub use self::error::{Error, ErrorKind};
#[cfg(feature = "__db")]
pub use self::runner::{
    Audit, Backfill, Batch, BrokenRule, DataStep, Migration, Migrator, State, StepResult,
};

/// The migrations that `build::migrations` found when this crate was
/// built, as a [`Migrator`](crate::migrate::Migrator).
///
/// `constraints::embedded_migrations!().run(&mut client).await?` brings a database up to date.
#[cfg(feature = "__db")]
#[macro_export]
macro_rules! embedded_migrations {
    () => {
        $crate::migrate::Migrator::__embedded(::core::include!(::core::env!(
            "CONSTRAINTS_EMBEDDED_MIGRATIONS",
            "no migrations are embedded: call `constraints::build::migrations(&schema, \"migrations\")` in this package's build.rs"
        )))
    };
}
