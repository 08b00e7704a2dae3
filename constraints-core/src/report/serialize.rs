//! Violations and the message table as data.

use std::collections::BTreeMap;

use serde::{Serialize, Serializer};

use crate::report::gist::{self, Param};
use crate::report::messages::Messages;
use crate::report::violation::{BatchViolations, Subject, Violation, Violations};

#[derive(Serialize)]
struct Line<'a> {
    message: &'a str,
    code: Option<&'a str>,
    constraint: Option<&'a str>,
    fields: Vec<&'a str>,
}

impl<'a> From<&'a Violation> for Line<'a> {
    fn from(it: &'a Violation) -> Self {
        Self {
            message: it.message(),
            code: it.code(),
            constraint: it.constraint(),
            fields: it.paths().collect(),
        }
    }
}

#[derive(Serialize)]
struct OnForm<'a> {
    message: &'a str,
    code: Option<&'a str>,
    kind: &'a str,
    params: BTreeMap<&'a str, Param>,
    fields: Vec<&'a str>,
}

/// `{"message", "code", "constraint", "fields"}`, where the fields are its paths. One from
/// [`Violations::for_form`] has `kind` and `params` in the place of `constraint`.
impl Serialize for Violation {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let line = Line::from(self);
        if !self.is_on_form() {
            return line.serialize(serializer);
        }
        let (Line { message, code, fields, .. }, params) =
            (line, self.params().into_iter().collect());
        OnForm { message, code, kind: self.kind(), params, fields }.serialize(serializer)
    }
}

/// A number, a string, `{"field": name}` or a list. A number that JavaScript would round is a string.
impl Serialize for Param {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Number(digits) => match gist::as_float(digits) {
                Some(_) if let Ok(whole) = digits.parse() => serializer.serialize_i64(whole),
                Some(number) => serializer.serialize_f64(number),
                None => serializer.serialize_str(digits),
            },
            Self::Text(text) => serializer.serialize_str(text),
            Self::Field(name) => serializer.collect_map([("field", name)]),
            Self::List(items) => items.serialize(serializer),
        }
    }
}

/// `{"fields": {"name": [violation, ..]}, "row": [violation, ..]}`. A violation stands under each
/// field that it names, and under `row` if it names none.
impl Serialize for Violations {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Default, Serialize)]
        struct ByField<'a> {
            fields: BTreeMap<&'a str, Vec<&'a Violation>>,
            row: Vec<&'a Violation>,
        }
        let mut grouped = ByField::default();
        for violation in self {
            if violation.paths().next().is_none() {
                grouped.row.push(violation);
            }
            for field in violation.paths() {
                grouped.fields.entry(field).or_default().push(violation);
            }
        }
        grouped.serialize(serializer)
    }
}

/// `[{"index", "violations"}, ..]`.
impl Serialize for BatchViolations {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Row<'a> {
            index: usize,
            violations: &'a Violations,
        }
        serializer.collect_seq(self.iter().map(|(index, violations)| Row { index, violations }))
    }
}

/// A list of violations, each also with its `schema`, `table`, `sqlstate` and `cause`.
impl Serialize for Messages {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Listed<'a> {
            schema: Option<&'a str>,
            table: &'a str,
            cause: &'a str,
            sqlstate: &'a str,
            #[serde(flatten)]
            line: Line<'a>,
        }
        serializer.collect_seq(self.iter().map(|violation| Listed {
            schema: violation.entry().schema,
            table: violation.table(),
            cause: match violation.entry().subject {
                Subject::Constraint(_) => "constraint",
                Subject::BlockedDelete(_) => "blocked_delete",
                Subject::BackwardSpan(_) => "backward_span",
                _ => "column",
            },
            sqlstate: violation.sqlstate(),
            line: violation.into(),
        }))
    }
}
