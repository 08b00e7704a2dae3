//! Other crates' types as columns, one file a crate.

#[cfg(any(feature = "chrono", feature = "time", feature = "jiff"))]
#[macro_use]
mod clock;
#[cfg(feature = "chrono")]
mod chrono;
#[cfg(feature = "jiff")]
mod jiff;
#[cfg(feature = "sqlx")]
mod sqlx;
#[cfg(feature = "time")]
mod time;
#[cfg(feature = "uuid")]
mod uuid;
