//! How a command ends: what it prints, and its exit code.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use constraints::migrate::{self, ErrorKind};
use serde_json::{Value, json};
use tokio_postgres::error::{DbError, SqlState};

use crate::arguments::Format;

/// Deploy scripts depend on the numbers and the names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Success = 0,
    Differs = 1,
    Usage = 2,
    Access = 3,
    Stopped = 4,
    Busy = 5,
    Failed = 6,
    Interrupted = 130,
}

impl Status {
    fn name(self) -> &'static str {
        match self {
            Self::Success => "success",
            Self::Differs => "differs",
            Self::Usage => "usage",
            Self::Access => "access",
            Self::Stopped => "stopped",
            Self::Busy => "busy",
            Self::Failed => "failed",
            Self::Interrupted => "interrupted",
        }
    }

    /// `Access` if the server refused the role or went away, and otherwise `Failed`.
    fn of_cause(error: &(dyn std::error::Error + 'static)) -> Self {
        let denies = |code: &SqlState| {
            [SqlState::INSUFFICIENT_PRIVILEGE, SqlState::READ_ONLY_SQL_TRANSACTION].contains(code)
                || code.code().starts_with("57P")
        };
        let is_access = std::iter::successors(Some(error), |it| it.source()).any(|cause| {
            cause.downcast_ref::<DbError>().is_some_and(|it| denies(it.code()))
                || cause.downcast_ref::<tokio_postgres::Error>().is_some_and(|it| it.is_closed())
        });
        if is_access { Self::Access } else { Self::Failed }
    }
}

impl From<Status> for ExitCode {
    fn from(status: Status) -> Self {
        Self::from(status as u8)
    }
}

/// Why a command did not do all that it was asked.
#[derive(Debug)]
pub struct Failure {
    status: Status,
    message: String,
    broken_rules: Vec<Value>,
}

impl Failure {
    pub fn new(status: Status, message: impl Into<String>) -> Self {
        Self { status, message: message.into(), broken_rules: Vec::new() }
    }

    pub fn usage(message: impl Into<String>) -> Self {
        Self::new(Status::Usage, message)
    }

    /// Adds a line that says what to do.
    pub fn advise(mut self, advice: &str) -> Self {
        self.message.extend(["\n", advice]);
        self
    }
}

impl Display for Failure {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Failure {}

impl From<migrate::Error> for Failure {
    fn from(error: migrate::Error) -> Self {
        let status = match error.kind() {
            ErrorKind::History | ErrorKind::BrokenRules => Status::Differs,
            ErrorKind::Io | ErrorKind::Folder | ErrorKind::Usage | ErrorKind::Irreversible => {
                Status::Usage
            }
            ErrorKind::Loss | ErrorKind::Step => Status::Stopped,
            ErrorKind::Busy => Status::Busy,
            _ => Status::of_cause(&error),
        };
        let broken_rules = error.broken_rules().iter().map(broken_rule).collect();
        Self { status, message: error.to_string(), broken_rules }
    }
}

impl From<tokio_postgres::Error> for Failure {
    fn from(error: tokio_postgres::Error) -> Self {
        Self::new(Status::of_cause(&error), causes(&error))
    }
}

impl From<anyhow::Error> for Failure {
    fn from(error: anyhow::Error) -> Self {
        let status = error.downcast_ref::<Self>().map_or(Status::of_cause(&*error), |it| it.status);
        Self::new(status, causes(&*error))
    }
}

/// The error and its causes. Of a server's error it has only the message, since DETAIL may hold values.
pub fn causes(error: &(dyn std::error::Error + 'static)) -> String {
    let mut parts: Vec<String> = Vec::new();
    for cause in std::iter::successors(Some(error), |it| it.source()) {
        let text = match cause.downcast_ref::<DbError>() {
            Some(error) => error.message().to_owned(),
            None if cause.source().is_some_and(|it| it.is::<DbError>())
                && cause.is::<tokio_postgres::Error>() =>
            {
                continue;
            }
            None => cause.to_string(),
        };
        if !parts.iter().any(|part| part.contains(&text)) {
            parts.push(text);
        }
    }
    parts.join(": ")
}

pub fn broken_rule(rule: &migrate::BrokenRule) -> Value {
    json!({
        "table": rule.table(),
        "constraint": rule.constraint(),
        "column": rule.column(),
        "count": rule.count(),
        "keys": rule.keys(),
    })
}

/// What a command did or found, in each format.
pub struct Report {
    /// An object.
    json: Value,
    text: String,
    status: Status,
    failure: Option<Failure>,
}

impl Report {
    pub fn new(json: Value, text: impl Into<String>) -> Self {
        Self { json, text: text.into(), status: Status::Success, failure: None }
    }

    pub fn differs_if(self, differs: bool) -> Self {
        Self { status: if differs { Status::Differs } else { self.status }, ..self }
    }

    /// For a command that may have failed after doing a part of its work.
    pub fn failed(self, failure: Option<Failure>) -> Self {
        Self { status: failure.as_ref().map_or(self.status, |it| it.status), failure, ..self }
    }

    pub fn print(mut self, format: Format) -> ExitCode {
        self.json["status"] = self.status.name().into();
        if let Some(Failure { message, broken_rules, .. }) = &self.failure {
            self.json["error"] = message.as_str().into();
            if !broken_rules.is_empty() {
                self.json["broken_rules"] = broken_rules.as_slice().into();
            }
        }
        let written = match format {
            Format::Text if self.text.is_empty() => Ok(()),
            Format::Text => writeln!(io::stdout(), "{}", self.text.trim_end()),
            Format::Json => writeln!(io::stdout(), "{:#}", self.json),
        };
        self.failure.iter().for_each(|it| note(format_args!("error: {}", it.message)));
        match written {
            // A reader such as `head` has seen enough.
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                note(format_args!("error: cannot write the result: {error}"));
                Status::Failed.into()
            }
            _ => self.status.into(),
        }
    }
}

impl From<Failure> for Report {
    fn from(failure: Failure) -> Self {
        Self::new(json!({}), "").failed(Some(failure))
    }
}

/// A line on standard error. `eprintln!` would panic in the middle of a run if nobody reads it.
pub fn note(text: impl Display) {
    _ = writeln!(io::stderr(), "{text}");
}
