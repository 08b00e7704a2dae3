//! Why a write, a lock or a transaction failed.

use std::fmt;
use std::sync::Arc;

use constraints_core::{BatchViolations, DecodeError, Violation, Violations};
use tokio_postgres::error::{DbError, Severity};

use super::explain;

/// Why a write, a lock or a transaction failed. Match on [`kind`](Self::kind).
///
/// Neither `Display` nor `Debug` shows a value of a refused row. The driver's error, which may, is
/// the [`source`](std::error::Error::source).
#[derive(Clone)]
pub struct Error(Arc<Inner>);

struct Inner {
    kind: ErrorKind,
    account: Account,
    source: Option<DecodeError>,
}

enum Account {
    Text(String),
    Row(Violations),
    /// At least one row, each with its index in the batch.
    Batch(Vec<(usize, Violations)>),
}

/// The kinds of [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A rule refused the row, in process or on the server. See [`Error::violations`].
    Refused,
    /// No row has the key.
    NotFound,
    /// The row exists, but is no longer as the caller saw it or required it to be.
    Stale,
    /// Another transaction holds the lock, and the caller would not wait, or no longer.
    Busy,
    /// A serialization failure or a deadlock. From [`atomic`](super::atomic), it means that the
    /// retries are used up.
    Contention,
    /// A statement was cancelled, as by its timeout, or the idle timeout ended the session.
    TimedOut,
    /// An earlier statement failed and its error was ignored, so nothing was saved.
    Aborted,
    /// The connection was lost during COMMIT. The transaction may or may not have been saved.
    CommitUnknown,
    /// The connection is gone. An open transaction was rolled back; a write outside of one may or
    /// may not have been saved.
    Disconnected,
    /// A column is missing from a row, or holds what the Rust type cannot.
    Decode,
    /// The call itself is a mistake. The message says what to do instead.
    Usage,
    /// Any other error of the server or the driver. See [`Error::sqlstate`].
    Database,
}

impl Error {
    /// What went wrong.
    #[must_use]
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The declared violations, if a rule refused the row. For a batch, those of its first refused row.
    #[must_use]
    pub fn violations(&self) -> Option<&Violations> {
        match &self.0.account {
            Account::Text(_) => None,
            Account::Row(violations) => Some(violations),
            Account::Batch(rows) => rows.first().map(|(_, violations)| violations),
        }
    }

    /// Each row of a batch that validation refused, with its index. There are none if the server
    /// refused the batch, since it does not say for which row.
    pub fn refused_rows(&self) -> impl Iterator<Item = (usize, &Violations)> {
        let rows = match &self.0.account {
            Account::Batch(rows) => rows.as_slice(),
            _ => &[],
        };
        rows.iter().map(|(index, violations)| (*index, violations))
    }

    /// The five-character code that the server gave, or would have given for a refused row.
    #[must_use]
    pub fn sqlstate(&self) -> Option<&str> {
        let of_server = || {
            let chain =
                std::iter::successors(Some(self as &dyn std::error::Error), |it| it.source());
            chain.filter_map(|it| it.downcast_ref::<DbError>()).map(|it| it.code().code()).next()
        };
        self.violations().map(|violations| violations.first().sqlstate()).or_else(of_server)
    }

    fn of(kind: ErrorKind, account: Account, source: Option<DecodeError>) -> Self {
        Self(Arc::new(Inner { kind, account, source }))
    }

    pub(super) fn new(kind: ErrorKind, text: impl Into<String>) -> Self {
        Self::of(kind, Account::Text(text.into()), None)
    }

    pub(super) fn caused(
        kind: ErrorKind,
        text: impl Into<String>,
        source: impl Into<DecodeError>,
    ) -> Self {
        Self::of(kind, Account::Text(text.into()), Some(source.into()))
    }

    pub(super) fn of_batch(batch: &BatchViolations) -> Self {
        let rows = batch.iter().map(|(index, violations)| (index, explain::reword(violations)));
        Self::of(ErrorKind::Refused, Account::Batch(rows.collect()), None)
    }

    pub(super) fn aborted(cause: DecodeError) -> Self {
        let text = "nothing was saved, because an earlier statement of the transaction failed; \
                    to go on after an error, run the statement in `tx.atomic(..)`";
        Self::caused(ErrorKind::Aborted, text, cause)
    }

    pub(super) fn of_driver(error: tokio_postgres::Error, violation: Option<Violation>) -> Self {
        if let Some(violation) = violation {
            return Self::of(
                ErrorKind::Refused,
                Account::Row(violation.into()),
                Some(error.into()),
            );
        }
        let kind = match error.code().map(|code| code.code()) {
            Some("25P02") => return Self::aborted(error.into()),
            Some("40001" | "40P01") => ErrorKind::Contention,
            Some("55P03") => ErrorKind::Busy,
            Some("57014" | "25P03" | "25P04") => ErrorKind::TimedOut,
            _ if ends_session(&error) => ErrorKind::Disconnected,
            _ => ErrorKind::Database,
        };
        Self::caused(kind, error.as_db_error().map_or_else(|| error.to_string(), describe), error)
    }
}

/// Whether the connection does not outlive the error. A pooler reports a lost server in class 08.
pub(super) fn ends_session(error: &tokio_postgres::Error) -> bool {
    let is_fatal = |error: &DbError| {
        matches!(error.parsed_severity(), Some(Severity::Fatal | Severity::Panic))
            || error.code().code().starts_with("08")
    };
    error.is_closed() || error.as_db_error().is_some_and(is_fatal)
}

fn describe(error: &DbError) -> String {
    let code = error.code().code();
    // The text of a data exception quotes the value, and a trigger's may say anything.
    if !["22", "23", "P0"].iter().any(|class| code.starts_with(class)) {
        return format!("{} (SQLSTATE {code})", error.message());
    }
    let names =
        [("table", error.table()), ("column", error.column()), ("constraint", error.constraint())];
    let names = names.iter().filter_map(|(what, name)| Some(format!(", {what} `{}`", (*name)?)));
    format!("the database refused the statement (SQLSTATE {code}{})", names.collect::<String>())
}

/// The violations are reworded by the [installed](crate::Schema::install) schema.
impl From<Violations> for Error {
    fn from(violations: Violations) -> Self {
        Self::of(ErrorKind::Refused, Account::Row(explain::reword(&violations)), None)
    }
}

/// A refusal becomes its declared violation.
impl From<tokio_postgres::Error> for Error {
    fn from(error: tokio_postgres::Error) -> Self {
        let violation = explain::without_context(&error);
        Self::of_driver(error, violation)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0.account {
            Account::Text(text) => f.write_str(text),
            Account::Row(violations) => violations.fmt(f),
            Account::Batch(rows) => {
                let (index, first) = &rows[0];
                let count = constraints_core::report::wording::counted(rows.len(), "row");
                write!(f, "{count} refused; the first, at index {index}: {first}")
            }
        }
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut debug = f.debug_struct("Error");
        debug.field("kind", &self.kind()).field("message", &self.to_string());
        if let Some(violations) = self.violations() {
            debug.field("violations", violations);
        }
        debug.finish_non_exhaustive()
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.source.as_deref().map(|source| source as _)
    }
}
