//! Why a write, a lock or a transaction failed.

use std::fmt;
use std::sync::Arc;

use constraints_core::report::wording::counted;
use constraints_core::{BatchViolations, Violations};

use super::messages::reword;
use crate::driver::{Cause, DriverError};
use crate::explain::ServerError;

type Source = Box<dyn std::error::Error + Send + Sync>;

/// Why a write, a lock or a transaction failed. Match on [`kind`](Self::kind).
///
/// Neither `Display` nor `Debug` shows a value of a refused row. The driver's error, which may, is
/// the [`source`](std::error::Error::source).
///
/// ```
/// use constraints::db::{self, ErrorKind};
///
/// fn answer(error: &db::Error) -> String {
///     match (error.kind(), error.violations()) {
///         (_, Some(violations)) => violations.to_string(),
///         (ErrorKind::NotFound, _) => "There is no such thing.".to_owned(),
///         _ => "Try again later.".to_owned(),
///     }
/// }
/// ```
#[derive(Clone)]
pub struct Error(Arc<Inner>);

struct Inner {
    details: Details,
    source: Option<Arc<dyn std::error::Error + Send + Sync>>,
}

#[derive(Clone)]
struct Details {
    kind: ErrorKind,
    /// `None` leaves the words to the violations.
    text: Option<String>,
    sqlstate: Option<String>,
    /// Each refused row, with its index if it is known to be that row of a batch.
    refused: Vec<(Option<usize>, Violations)>,
}

/// The kinds of [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A rule or a column refused the row, in process or on the server. See [`Error::violations`].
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
    /// A statement was cancelled, as by its timeout; a timeout ended the session; or the pool had no
    /// connection in time.
    TimedOut,
    /// An earlier statement of the transaction failed, so nothing was saved. Its error is the source.
    Aborted,
    /// The connection was lost during COMMIT. The transaction may or may not have been saved.
    CommitUnknown,
    /// The connection is gone. An open transaction was rolled back; a write outside of one may or
    /// may not have been saved.
    Disconnected,
    /// A column is missing from a row, has another type, or holds what the Rust type cannot.
    Decode,
    /// The call itself is a mistake. The message says what to do instead.
    Usage,
    /// Any other error of the server or the driver. See [`Error::sqlstate`].
    Database,
    /// A trigger or a row-level security policy kept the write from its row. What a trigger did in
    /// its place, such as marking the row as deleted, stands unless the transaction is rolled back.
    Skipped,
}

impl Error {
    /// What went wrong.
    #[must_use]
    pub fn kind(&self) -> ErrorKind {
        self.0.details.kind
    }

    /// The declared violations, if a rule refused the row. For a batch, those of its first refused row.
    #[must_use]
    pub fn violations(&self) -> Option<&Violations> {
        self.0.details.refused.first().map(|(_, violations)| violations)
    }

    /// Each refused row of a batch, with its index.
    ///
    /// The server does not say which row it refused, so the rows that conflict with stored ones are
    /// looked up afterwards. There are none if that cannot be done, as in the driver's own transaction.
    pub fn refused_rows(&self) -> impl Iterator<Item = (usize, &Violations)> {
        self.0.details.refused.iter().filter_map(|(index, violations)| Some(((*index)?, violations)))
    }

    /// The five-character code that the server gave, or would have given for a refused row.
    #[must_use]
    pub fn sqlstate(&self) -> Option<&str> {
        let of_server = self.0.details.sqlstate.as_deref();
        self.violations().map(|violations| violations.first().sqlstate()).or(of_server)
    }

    fn of(details: Details, source: Option<Source>) -> Self {
        Self(Arc::new(Inner { details, source: source.map(Arc::from) }))
    }

    pub(crate) fn new(kind: ErrorKind, text: impl Into<String>) -> Self {
        let details = Details { kind, text: Some(text.into()), sqlstate: None, refused: vec![] };
        Self::of(details, None)
    }

    /// The violations must be in the installed schema's words already.
    pub(super) fn refusing(refused: Vec<(Option<usize>, Violations)>) -> Self {
        Self::of(Details { kind: ErrorKind::Refused, text: None, sqlstate: None, refused }, None)
    }

    pub(super) fn of_batch(batch: &BatchViolations) -> Self {
        Self::refusing(batch.iter().map(|(index, found)| (Some(index), reword(found))).collect())
    }

    /// For a write of one row that was carried out as a batch of one.
    pub(super) fn of_one_row(self) -> Self {
        match self.0.details.refused.as_slice() {
            [(Some(_), found)] => Self::refusing(vec![(None, found.clone())]),
            _ => self,
        }
    }

    pub(crate) fn caused_by(&self, source: impl Into<Source>) -> Self {
        Self::of(self.0.details.clone(), Some(source.into()))
    }

    /// The same refusal of one row in other words, which must be the installed schema's already.
    pub(super) fn with_violations(&self, violations: Violations) -> Self {
        let details = Details { refused: vec![(None, violations)], ..self.0.details.clone() };
        Self(Arc::new(Inner { details, source: self.0.source.clone() }))
    }

    pub(super) fn with_text(&self, text: impl Into<String>) -> Self {
        Self::of(Details { text: Some(text.into()), ..self.0.details.clone() }, None)
    }

    pub(super) fn with_sqlstate(&self, sqlstate: Option<&str>) -> Self {
        Self::of(Details { sqlstate: sqlstate.map(str::to_owned), ..self.0.details.clone() }, None)
    }

    pub(super) fn aborted(cause: Self) -> Self {
        let text = "nothing was saved, because an earlier statement of the transaction failed; \
                    to go on after an error, run the statement in `tx.atomic(..)`";
        Self::new(ErrorKind::Aborted, text).with_sqlstate(cause.sqlstate()).caused_by(cause)
    }

    /// For an error that no rule and no value accounts for.
    pub(super) fn unexplained(error: &DriverError) -> Self {
        let kind = match (&error.cause, error.sqlstate()) {
            // The statement's, the idle transaction's, the transaction's and the idle session's.
            (_, Some("57014" | "25P03" | "25P04" | "57P05")) => ErrorKind::TimedOut,
            _ if error.ends_session() => ErrorKind::Disconnected,
            (_, Some("25P02")) => ErrorKind::Aborted,
            (_, Some("40001" | "40P01")) => ErrorKind::Contention,
            (_, Some("55P03")) => ErrorKind::Busy,
            (Cause::PoolTimeout, _) => ErrorKind::TimedOut,
            (Cause::NoRow, _) => ErrorKind::NotFound,
            (Cause::Decode, _) => ErrorKind::Decode,
            _ => ErrorKind::Database,
        };
        let text = error.server().map_or_else(|| error.to_string(), describe);
        Self::new(kind, text).with_sqlstate(error.sqlstate())
    }
}

fn describe(error: &ServerError) -> String {
    let code = &error.sqlstate;
    // The text of a data exception quotes the value, and a trigger's may say anything.
    if !["22", "23", "P0"].iter().any(|class| code.starts_with(class)) {
        return error.to_string();
    }
    let names =
        [("table", &error.table), ("column", &error.column), ("constraint", &error.constraint)];
    let names = names.iter().filter_map(|(what, it)| Some(format!(", {what} `{}`", it.as_ref()?)));
    format!("the database refused the statement (SQLSTATE {code}{})", names.collect::<String>())
}

/// The violations are reworded by the [installed](crate::Schema::install) schema.
impl From<Violations> for Error {
    fn from(violations: Violations) -> Self {
        Self::refusing(vec![(None, reword(&violations))])
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { text, refused, .. } = &self.0.details;
        match (text, refused.first()) {
            (None, Some((None, violations))) => violations.fmt(f),
            (None, Some((Some(index), first))) => {
                let count = counted(refused.len(), "row");
                write!(f, "{count} refused; the first, at index {index}: {first}")
            }
            (text, _) => f.write_str(text.as_deref().unwrap_or_default()),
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
