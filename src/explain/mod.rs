//! From a driver's error to the declared violation.

#[cfg(feature = "diesel")]
mod diesel;
#[cfg(feature = "sea-orm")]
mod sea_orm;
mod server_error;
#[cfg(any(feature = "sqlx", feature = "sqlx-0-8"))]
mod sqlx;
#[cfg(feature = "postgres")]
mod tokio_postgres;

use std::error::Error;

use constraints_core::Violation;
use constraints_core::report::messages::{self, Side};

pub use self::server_error::ServerError;
use crate::Schema;

impl Schema {
    /// The declared violation behind an error of tokio-postgres, sqlx, SeaORM or diesel, also inside
    /// another error that has it as a source. For `anyhow::Error`, pass `error.as_ref()`.
    ///
    /// Only the SQLSTATE and the structured fields are read. The result is `None` if they name no
    /// rule of this schema, as when a value is too long for its column, where the server names nothing.
    /// If the error seems to hold a server's error that is out of reach, a warning is logged.
    #[must_use]
    pub fn explain(&self, error: &(dyn Error + 'static)) -> Option<Violation> {
        messages::explain(&self.messages, find(error)?.fields(), Side::Referring)
    }

    /// As [`explain`](Self::explain), for the error of a statement that deleted a row or changed its
    /// key. A foreign key then gives its message for a blocked delete: the server's error is the same
    /// as for a missing parent, so only the caller can tell.
    #[must_use]
    pub fn explain_delete(&self, error: &(dyn Error + 'static)) -> Option<Violation> {
        messages::explain(&self.messages, find(error)?.fields(), Side::Referred)
    }
}

/// How each driver's `Debug` starts a server's error that a rule can cause.
const DRIVERS: [(&str, &str); 3] =
    [("PgDatabaseError {", "sqlx"), ("DbError {", "tokio-postgres"), ("Violation, \"", "diesel")];

fn find(error: &(dyn Error + 'static)) -> Option<ServerError> {
    let found = ServerError::find(error);
    if found.is_none() {
        // A type that cannot be named shows only in this text. It has a row's values, so it is not logged.
        let text = format!("{error:?}");
        if let Some((_, driver)) = DRIVERS.iter().find(|(start, _)| text.contains(start)) {
            tracing::warn!(
                "an error of {driver} cannot be explained: turn on the feature for its version \
                 (`postgres`, `sqlx`, `sqlx-0-8`, `sea-orm` or `diesel`), or take it out of a \
                 wrapper that does not give it as its source"
            );
        }
    }
    found
}
