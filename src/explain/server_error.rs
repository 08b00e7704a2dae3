//! What a server says when it refuses a statement, whichever driver passed it on.

use std::error::Error;
use std::fmt;

use constraints_core::report::messages::ErrorFields;

#[derive(Clone, Debug, Default)]
#[cfg_attr(not(feature = "__db"), allow(dead_code, reason = "explaining reads only the names"))]
pub struct ServerError {
    pub sqlstate: String,
    /// Localised, and it may hold a row's values. So may `detail`.
    pub message: String,
    pub detail: Option<String>,
    pub hint: Option<String>,
    /// The place in the statement, in characters from 1.
    pub position: Option<usize>,
    pub schema: Option<String>,
    pub table: Option<String>,
    pub column: Option<String>,
    pub constraint: Option<String>,
    /// Whether the session ends with it.
    pub is_fatal: bool,
}

/// Reads one driver's error, or gives `None` for any other.
type Adapter = fn(&(dyn Error + 'static)) -> Option<ServerError>;

const ADAPTERS: &[Adapter] = &[
    |error| error.downcast_ref().cloned(),
    #[cfg(feature = "postgres")]
    super::tokio_postgres::read,
    #[cfg(feature = "sqlx")]
    super::sqlx::read,
    #[cfg(feature = "sqlx-0-8")]
    super::sqlx::read_0_8,
    #[cfg(feature = "sea-orm")]
    super::sea_orm::read,
    #[cfg(feature = "diesel")]
    super::diesel::read,
];

impl ServerError {
    /// The server's error, wherever it is in the chain of sources.
    pub fn find(error: &(dyn Error + 'static)) -> Option<Self> {
        let mut chain = std::iter::successors(Some(error), |error| {
            match error.downcast_ref::<std::io::Error>() {
                // Its `source` skips the error that it wraps.
                Some(wrapper) => wrapper.get_ref().map(|inner| inner as &(dyn Error + 'static)),
                None => (*error).source(),
            }
        });
        chain.find_map(|error| ADAPTERS.iter().find_map(|adapter| adapter(error)))
    }

    pub fn fields(&self) -> ErrorFields<'_> {
        ErrorFields {
            sqlstate: &self.sqlstate,
            schema: self.schema.as_deref(),
            table: self.table.as_deref(),
            column: self.column.as_deref(),
            constraint: self.constraint.as_deref(),
        }
    }
}

/// A pooler reports a lost server in class 08. So does the server itself for a foreign server, with
/// the session intact, but it always names the routine that raised the error.
#[cfg(any(feature = "__db", feature = "sqlx-0-8"))]
pub(super) fn is_from_pooler(sqlstate: &str, routine: Option<&str>) -> bool {
    sqlstate.starts_with("08") && routine.is_none()
}

impl fmt::Display for ServerError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} (SQLSTATE {})", self.message, self.sqlstate)
    }
}

impl Error for ServerError {}
