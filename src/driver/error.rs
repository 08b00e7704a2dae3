//! A driver's error, in terms that do not depend on the driver.

use std::error::Error;
use std::fmt;

use super::Ending;
use crate::explain::ServerError;

#[derive(Debug)]
pub struct DriverError {
    pub cause: Cause,
    /// The driver's own error.
    pub source: Box<dyn Error + Send + Sync>,
}

#[derive(Clone, Debug)]
pub enum Cause {
    Server(Box<ServerError>),
    /// The connection is gone, or cannot be used any more.
    Closed {
        /// Whether the statement surely did not reach the server.
        is_unsent: bool,
    },
    /// A statement was cut short, which fails its transaction.
    Interrupted,
    #[cfg_attr(not(feature = "sqlx"), allow(dead_code))]
    PoolTimeout,
    #[cfg_attr(not(feature = "sqlx"), allow(dead_code))]
    NoRow,
    /// A column of a result is missing, or does not fit its Rust type.
    Decode,
    /// The driver refused the call, and sent nothing.
    Other,
}

impl DriverError {
    pub fn new(cause: Cause, source: impl Into<Box<dyn Error + Send + Sync>>) -> Self {
        Self { cause, source: source.into() }
    }

    pub(super) fn copy_abandoned() -> Self {
        Self::new(Cause::Interrupted, "a COPY was dropped before all of its rows were sent")
    }

    pub fn server(&self) -> Option<&ServerError> {
        if let Cause::Server(error) = &self.cause { Some(error) } else { None }
    }

    pub fn sqlstate(&self) -> Option<&str> {
        self.server().map(|error| error.sqlstate.as_str())
    }

    /// Whether the connection does not outlive the error.
    pub fn ends_session(&self) -> bool {
        matches!(self.cause, Cause::Closed { .. }) || self.server().is_some_and(|it| it.is_fatal)
    }

    pub fn fails_transaction(&self) -> bool {
        matches!(self.cause, Cause::Server(_) | Cause::Closed { .. } | Cause::Interrupted)
    }

    /// What became of a transaction whose COMMIT gave this error. `is_before` says that it stood in
    /// place of the answer to a statement that was sent ahead of COMMIT.
    pub(super) fn into_ending(self, is_before: bool) -> Ending {
        let is_rolled_back = match &self.cause {
            Cause::Closed { is_unsent } => *is_unsent,
            Cause::Server(error) => match error.sqlstate.as_str() {
                // The session was ended while it was idle.
                "25P03" => true,
                // "Statement completion unknown", and "transaction resolution unknown".
                "40003" | "08007" => false,
                // A pooler's report of silence proves nothing.
                code if error.is_fatal => is_before && !code.starts_with("08"),
                _ => true,
            },
            _ => false,
        };
        if is_rolled_back { Ending::Failed(self) } else { Ending::Unknown(self) }
    }
}

impl fmt::Display for DriverError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.server() {
            Some(error) => error.fmt(f),
            None => self.source.fmt(f),
        }
    }
}

impl Error for DriverError {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        Some(&*self.source)
    }
}
