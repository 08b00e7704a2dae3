//! Why migrations could not be written or run.

use std::fmt;
use std::path::Path;

#[cfg(feature = "__db")]
use crate::{driver::DriverError, explain::ServerError};

type Source = Box<dyn std::error::Error + Send + Sync>;

/// Why migrations could not be written or run. Its text names the cause and the way out.
///
/// ```
/// # #[cfg(feature = "build")] {
/// use constraints::build::{ErrorKind, Generator};
///
/// let schema = constraints::schema![].unwrap();
/// let error = Generator::new(&schema, "migrations").write("no spaces").unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Usage);
/// # }
/// ```
pub struct Error(Box<Inner>);

struct Inner {
    kind: ErrorKind,
    message: String,
    source: Option<Source>,
    #[cfg(feature = "__db")]
    broken: Vec<super::BrokenRule>,
    #[cfg(feature = "__db")]
    server: Option<ServerError>,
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
            #[cfg(feature = "__db")]
            broken: Vec::new(),
            #[cfg(feature = "__db")]
            server: None,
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

#[cfg(feature = "__db")]
impl Error {
    /// The rules that stored rows break, if the kind is [`ErrorKind::BrokenRules`].
    #[must_use]
    pub fn broken_rules(&self) -> &[super::BrokenRule] {
        &self.0.broken
    }

    /// The server's code, if it was the server that refused.
    pub(crate) fn sqlstate(&self) -> Option<&str> {
        self.0.server.as_ref().map(|error| error.sqlstate.as_str())
    }

    /// Where in the statement the server found the fault, in characters from 1.
    pub(crate) fn position(&self) -> Option<usize> {
        self.0.server.as_ref()?.position
    }

    /// DETAIL is left out, because it holds values from rows.
    pub(crate) fn failed(kind: ErrorKind, source: Source) -> Self {
        let server = ServerError::find(&*source);
        let message = match &server {
            Some(server @ ServerError { hint: Some(hint), .. }) => format!("{server}. {hint}"),
            Some(server) => server.to_string(),
            None => source.to_string(),
        };
        let mut error = Self::new(kind, message).caused_by(source);
        error.0.server = server;
        error
    }

    /// Its source is the driver's own error.
    pub(crate) fn database(error: DriverError) -> Self {
        Self::failed(ErrorKind::Database, error.source)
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
