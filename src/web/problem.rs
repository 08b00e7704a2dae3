//! What a client is told when its request fails.

use std::fmt;

use constraints_core::report::problem::Document;

#[cfg(feature = "__db")]
use crate::db::{self, ErrorKind};
use crate::{Violation, Violations};

/// A response in the format of RFC 9457. [`Violations`] and the library's errors convert into it,
/// so it serves as a handler's error. It lists violations [as a form shows them](Violations::for_form).
///
/// ```
/// use constraints::{Violation, web::Problem};
///
/// let problem = Problem::from(Violation::new("That code has expired."));
/// assert_eq!(problem.status(), 422);
/// ```
#[derive(Clone, Debug)]
pub struct Problem(Cause);

#[derive(Clone, Debug)]
enum Cause {
    Refused(Violations),
    /// The status and the detail.
    Other(u16, &'static str),
}

impl Problem {
    /// The HTTP status.
    #[must_use]
    pub fn status(&self) -> u16 {
        self.document().status
    }

    pub(super) fn document(&self) -> Document<'_> {
        match &self.0 {
            Cause::Refused(violations) => Document::of(violations),
            Cause::Other(status, detail) => Document::new(*status, detail),
        }
    }

    pub(super) fn malformed() -> Self {
        Self(Cause::Other(400, "The request's body is not valid JSON."))
    }

    pub(super) fn unsupported(advice: &'static str) -> Self {
        Self(Cause::Other(415, advice))
    }

    /// For a body that the framework would not read, with this status.
    pub(super) fn unread(status: u16) -> Self {
        Self(match status {
            413 => Cause::Other(413, "The request's body is too large."),
            _ => Cause::Other(400, "The request's body could not be read."),
        })
    }

    #[cfg(feature = "__db")]
    pub(super) fn of_error(error: &db::Error) -> Self {
        let (status, detail) = match (error.violations(), error.kind()) {
            (Some(violations), _) => return violations.clone().into(),
            (_, ErrorKind::NotFound) => (404, "It does not exist."),
            (_, ErrorKind::Stale) => (409, "It has changed in the meantime."),
            (_, ErrorKind::Skipped) => (409, "The change was not made."),
            (_, ErrorKind::Busy | ErrorKind::Contention | ErrorKind::TimedOut) => {
                (503, "The service is busy. Try again.")
            }
            _ => (500, "Something went wrong on our side."),
        };
        Self(Cause::Other(status, detail))
    }
}

impl From<Violations> for Problem {
    fn from(violations: Violations) -> Self {
        Self(Cause::Refused(violations.for_form()))
    }
}

impl From<Violation> for Problem {
    fn from(violation: Violation) -> Self {
        Violations::from(violation).into()
    }
}

/// The response shows nothing of an error on the service's side, so that is logged.
#[cfg(feature = "__db")]
impl From<db::Error> for Problem {
    fn from(error: db::Error) -> Self {
        let problem = Self::of_error(&error);
        if problem.status() >= 500 {
            tracing::error!(kind = ?error.kind(), %error, "a request failed");
        }
        problem
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.document().detail)
    }
}

impl std::error::Error for Problem {}
