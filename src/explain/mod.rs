//! From a driver's error to the declared violation.

#[cfg(feature = "diesel")]
mod diesel;
#[cfg(feature = "sqlx")]
mod sqlx;
#[cfg(feature = "postgres")]
mod tokio_postgres;

use std::error::Error;

use constraints_core::Violation;
use constraints_core::report::messages::{self, ErrorFields, Side};

use crate::Schema;

/// Reads one driver's error, or gives `None` for any other.
type Adapter = for<'e> fn(&'e (dyn Error + 'static)) -> Option<ErrorFields<'e>>;

const ADAPTERS: &[Adapter] = &[
    #[cfg(feature = "postgres")]
    tokio_postgres::fields,
    #[cfg(feature = "sqlx")]
    sqlx::fields,
    #[cfg(feature = "diesel")]
    diesel::fields,
];

/// The fields of the server's error, wherever it is in the chain of sources.
pub(crate) fn fields<'e>(error: &'e (dyn Error + 'static)) -> Option<ErrorFields<'e>> {
    let inner = |error: &&'e (dyn Error + 'static)| match error.downcast_ref::<std::io::Error>() {
        // Its `source` skips the error that it wraps.
        Some(wrapper) => wrapper.get_ref().map(|inner| inner as &(dyn Error + 'static)),
        None => (*error).source(),
    };
    std::iter::successors(Some(error), inner)
        .find_map(|error| ADAPTERS.iter().find_map(|adapter| adapter(error)))
}

impl Schema {
    /// The declared violation behind an error of tokio-postgres, sqlx or diesel, also inside
    /// another error that has it as a source. For `anyhow::Error`, pass `error.as_ref()`.
    ///
    /// Only the SQLSTATE and the structured fields are read. The result is `None` if they name no
    /// rule of this schema, as when a value is too long for its column, where the server names nothing.
    #[must_use]
    pub fn explain(&self, error: &(dyn Error + 'static)) -> Option<Violation> {
        messages::explain(&self.messages, fields(error)?, Side::Referring)
    }

    /// As [`explain`](Self::explain), for the error of a statement that deleted a row or changed its
    /// key. A foreign key then gives its message for a blocked delete: the server's error is the same
    /// as for a missing parent, so only the caller can tell.
    #[must_use]
    pub fn explain_delete(&self, error: &(dyn Error + 'static)) -> Option<Violation> {
        messages::explain(&self.messages, fields(error)?, Side::Referred)
    }
}
