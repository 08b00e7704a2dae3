//! From a driver's error to the declared violation.

#[cfg(feature = "diesel")]
mod diesel;
mod server_error;
#[cfg(feature = "sqlx")]
mod sqlx;
#[cfg(feature = "postgres")]
mod tokio_postgres;

use std::error::Error;

use constraints_core::Violation;
use constraints_core::report::messages::{self, Side};

pub use self::server_error::ServerError;
use crate::Schema;

impl Schema {
    /// The declared violation behind an error of tokio-postgres, sqlx or diesel, also inside
    /// another error that has it as a source. For `anyhow::Error`, pass `error.as_ref()`.
    ///
    /// Only the SQLSTATE and the structured fields are read. The result is `None` if they name no
    /// rule of this schema, as when a value is too long for its column, where the server names nothing.
    #[must_use]
    pub fn explain(&self, error: &(dyn Error + 'static)) -> Option<Violation> {
        messages::explain(&self.messages, ServerError::find(error)?.fields(), Side::Referring)
    }

    /// As [`explain`](Self::explain), for the error of a statement that deleted a row or changed its
    /// key. A foreign key then gives its message for a blocked delete: the server's error is the same
    /// as for a missing parent, so only the caller can tell.
    #[must_use]
    pub fn explain_delete(&self, error: &(dyn Error + 'static)) -> Option<Violation> {
        messages::explain(&self.messages, ServerError::find(error)?.fields(), Side::Referred)
    }
}
