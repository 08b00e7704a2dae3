//! Why migrations could not be written or run.

use std::fmt;
use std::path::Path;

type Source = Box<dyn std::error::Error + Send + Sync>;

/// Why migrations could not be written or run. Its text names the cause and the way out.
pub struct Error(Box<Inner>);

struct Inner {
    kind: ErrorKind,
    message: String,
    source: Option<Source>,
    #[cfg(feature = "postgres")]
    broken: Vec<super::BrokenRule>,
}

/// What sort of [`Error`] it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file could not be read or written.
    Io,
    /// A file is misnamed, unreadable as SQL or as a snapshot, or at odds with another.
    Folder,
    /// A name, a version or a data step that was passed in cannot be used.
    Usage,
    /// The models have changed since the last migration.
    Outdated,
    /// The change would lose data, and that was not allowed.
    Loss,
    /// The change cannot be made as it stands.
    Refused,
    /// The database's history and the migrations disagree.
    History,
    /// A migration that was to be reverted has no down file.
    Irreversible,
    /// A table stayed locked by others through every retry.
    Busy,
    /// Stored rows break a new rule.
    BrokenRules,
    /// A data step failed.
    Step,
    /// The server refused a statement, or the connection failed.
    Database,
}

impl Error {
    /// What sort of error it is.
    #[must_use]
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Inner {
            kind,
            message: message.into(),
            source: None,
            #[cfg(feature = "postgres")]
            broken: Vec::new(),
        }))
    }

    pub(crate) fn caused_by(mut self, source: impl Into<Source>) -> Self {
        self.0.source = Some(source.into());
        self
    }

    pub(crate) fn io(action: &str, path: &Path, error: std::io::Error) -> Self {
        Self::new(ErrorKind::Io, format!("cannot {action} {}: {error}", path.display()))
            .caused_by(error)
    }

    pub(crate) fn folder(path: &Path, problem: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Folder, format!("{}: {problem}", path.display()))
    }
}

#[cfg(feature = "postgres")]
impl Error {
    /// The rules that stored rows break, if the kind is [`ErrorKind::BrokenRules`].
    #[must_use]
    pub fn broken_rules(&self) -> &[super::BrokenRule] {
        &self.0.broken
    }

    /// The server's code, if it was the server that refused.
    pub(crate) fn sqlstate(&self) -> Option<&str> {
        self.server_error().map(|error| error.code().code())
    }

    /// Where in the statement the server found the fault, in characters from 1.
    pub(crate) fn position(&self) -> Option<usize> {
        match self.server_error()?.position()? {
            tokio_postgres::error::ErrorPosition::Original(at) => usize::try_from(*at).ok(),
            tokio_postgres::error::ErrorPosition::Internal { .. } => None,
        }
    }

    fn server_error(&self) -> Option<&tokio_postgres::error::DbError> {
        let first = std::error::Error::source(self);
        std::iter::successors(first, |error| error.source()).find_map(|error| error.downcast_ref())
    }

    /// DETAIL is left out, because it holds values from rows.
    pub(crate) fn failed(kind: ErrorKind, source: impl Into<Source>) -> Self {
        let source = source.into();
        let mut error = Self::new(kind, source.to_string()).caused_by(source);
        if let Some(server) = error.server_error() {
            let hint = server.hint().map(|hint| format!(". {hint}")).unwrap_or_default();
            error.0.message =
                format!("{} (SQLSTATE {}){hint}", server.message(), server.code().code());
        }
        error
    }

    pub(crate) fn database(error: tokio_postgres::Error) -> Self {
        Self::failed(ErrorKind::Database, error)
    }

    pub(crate) fn during(mut self, what: impl fmt::Display) -> Self {
        self.0.message = format!("{what}: {}", self.0.message);
        self
    }

    pub(crate) fn restated(mut self, kind: ErrorKind, message: String) -> Self {
        (self.0.kind, self.0.message) = (kind, message);
        self
    }

    pub(crate) fn explained(mut self, broken: Vec<super::BrokenRule>) -> Self {
        let lines: String = broken.iter().map(|rule| format!("\n  {rule}")).collect();
        self.0.broken = broken;
        let message =
            format!("stored rows break a new rule. Mend them and run the migrations again.{lines}");
        self.restated(ErrorKind::BrokenRules, message)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)
    }
}

/// The same as `Display`, since a failing `main` prints this.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.source.as_deref().map(|source| source as _)
    }
}
