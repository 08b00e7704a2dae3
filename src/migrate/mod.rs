#![cfg_attr(all(feature = "build", feature = "postgres"), doc = include_str!("../../docs/migrations.md"))]
#![cfg_attr(
    not(all(feature = "build", feature = "postgres")),
    doc = "Runs migrations, with the feature `postgres`. The feature `build` writes them."
)]
//!
#![cfg_attr(feature = "postgres", doc = include_str!("../../docs/running-migrations.md"))]

#[cfg(feature = "postgres")]
mod connection;
#[cfg(feature = "postgres")]
mod drift;
mod error;
pub(crate) mod file;
pub(crate) mod folder;
mod layout;
#[cfg(feature = "postgres")]
mod runner;
mod sections;

#[cfg(feature = "postgres")]
pub use self::drift::{Drift, DriftKind, drift};
pub use self::error::{Error, ErrorKind};
#[cfg(feature = "postgres")]
pub use self::runner::{
    Audit, Backfill, Batch, BrokenRule, DataStep, Migration, Migrator, State, StepResult,
};

/// The migrations that `build::migrations` found when this crate was
/// built, as a [`Migrator`](crate::migrate::Migrator).
///
/// `constraints::embedded_migrations!().run(&mut client).await?` brings a database up to date.
#[cfg(feature = "postgres")]
#[macro_export]
macro_rules! embedded_migrations {
    () => {
        $crate::migrate::Migrator::__embedded(::core::include!(::core::env!(
            "CONSTRAINTS_EMBEDDED_MIGRATIONS",
            "no migrations are embedded: call `constraints::build::migrations(&schema, \"migrations\")` in this package's build.rs"
        )))
    };
}
