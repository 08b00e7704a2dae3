//! A migration as parts, each of which is one file and, unless it says otherwise, one transaction.

use super::Loss;
use crate::catalog::{Audited, QualifiedName};

pub struct Plan {
    pub parts: Vec<Part>,
    pub losses: Vec<Loss>,
}

pub struct Part {
    /// A word for its file's name.
    pub purpose: &'static str,
    pub transactional: bool,
    pub up: Script,
    pub down: Script,
    /// Each runs on the database as it is before this part.
    pub audits: Vec<Audit>,
}

#[derive(Default)]
pub struct Script {
    pub statements: Vec<String>,
    /// What makes writers wait for more than a moment.
    pub locks: Vec<String>,
    pub notes: Vec<String>,
}

/// A query for the keys of the rows that would make a part fail.
pub struct Audit {
    pub subject: Audited,
    pub query: String,
}

/// An audit's query, for the database before the migration and after its first part.
pub(super) struct Audits {
    pub subject: Audited,
    pub before: String,
    pub after: String,
}

/// Statements and those that undo them.
#[derive(Default)]
pub(super) struct Change {
    up: Script,
    down: Script,
    audits: Vec<Audits>,
}

impl Change {
    pub fn new(up: Vec<String>, down: Vec<String>) -> Self {
        let script = |statements| Script { statements, ..Script::default() };
        Self { up: script(up), down: script(down), audits: Vec::new() }
    }

    pub fn one(up: String, down: String) -> Self {
        Self::new(vec![up], vec![down])
    }

    pub fn reversed(self) -> Self {
        Self { up: self.down, down: self.up, audits: Vec::new() }
    }

    pub fn locking(mut self, lock: impl IntoIterator<Item = String>) -> Self {
        self.up.locks.extend(lock);
        self
    }

    pub fn locking_back(mut self, lock: impl IntoIterator<Item = String>) -> Self {
        self.down.locks.extend(lock);
        self
    }

    pub fn noting(mut self, note: impl IntoIterator<Item = String>) -> Self {
        self.up.notes.extend(note);
        self
    }

    pub fn noting_back(mut self, note: impl IntoIterator<Item = String>) -> Self {
        self.down.notes.extend(note);
        self
    }

    pub fn audited(mut self, audits: impl IntoIterator<Item = Audits>) -> Self {
        self.audits.extend(audits);
        self
    }
}

/// Says that nobody can use a table for as long as something takes.
pub(super) fn lock(table: &QualifiedName, during: impl std::fmt::Display) -> Option<String> {
    Some(format!("{} while {during}", table.sql()))
}

/// The changes of one part.
pub(super) struct Stage {
    pub purpose: &'static str,
    pub transactional: bool,
    pub changes: Vec<Change>,
}

/// The first part audits everything, so that a whole migration can be audited before it starts.
pub(super) fn parts(stages: Vec<Stage>) -> Vec<Part> {
    let (mut parts, mut ahead) = (Vec::<Part>::new(), Vec::new());
    for Stage { purpose, transactional, changes } in stages {
        let (mut up, mut downs, mut audits) = (Script::default(), Vec::new(), Vec::new());
        for change in changes {
            up.append(change.up);
            downs.push(change.down);
            for Audits { subject, before, after } in change.audits {
                ahead.push(Audit { subject: subject.clone(), query: before });
                audits.push(Audit { subject, query: after });
            }
        }
        let mut down = Script::default();
        downs.into_iter().rev().for_each(|script| down.append(script));
        if !up.statements.is_empty() {
            parts.push(Part { purpose, transactional, up, down, audits });
        }
    }
    if let Some(first) = parts.first_mut() {
        first.audits = ahead;
    }
    parts
}

impl Script {
    fn append(&mut self, other: Self) {
        self.statements.extend(other.statements);
        self.locks.extend(other.locks);
        self.notes.extend(other.notes);
    }
}
