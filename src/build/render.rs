//! The text of a generated file.

use std::collections::HashSet;

use constraints_core::dialect::postgres::ddl;
use constraints_core::dialect::postgres::migration::{MigrationFile, Script};
use constraints_core::diff::Loss;

use crate::migrate::file::{AUDIT, CONTINUED, NO_TRANSACTION};
pub use crate::migrate::file::{MARK, is_generated};

/// A name or a user's SQL may hold a line break, which would end the comment.
fn comment(label: &str, text: &str) -> String {
    format!("{label} {}\n", text.replace(['\n', '\r'], " "))
}

pub fn locks(script: &Script) -> impl Iterator<Item = &String> {
    let mut seen = HashSet::new();
    script.locks.iter().filter(move |lock| seen.insert(*lock))
}

/// The up file and the down file of one part of a migration.
pub fn part(parts: &[MigrationFile], at: usize, name: &str, losses: &[Loss<'_>]) -> [String; 2] {
    let part = &parts[at];
    let header = |script: &Script| {
        let mut text =
            if part.transactional { String::new() } else { format!("{NO_TRANSACTION}\n") };
        text += &match parts.len() {
            1 => format!("{MARK}: {name}.\n"),
            count => format!("{MARK}: {name}, part {} of {count}.\n", at + 1),
        };
        text.extend(locks(script).map(|lock| comment("-- Locks:", &format!("{lock}."))));
        text.extend(script.notes.iter().map(|note| comment("-- Note:", note)));
        text
    };
    let body = |script: &Script, verb: &str| match script.statements.as_slice() {
        [] => format!("\n-- There is nothing to {verb}.\n"),
        statements => format!("\n{}", ddl::script(statements).replace("\r\n", "\n")),
    };

    let mut up = header(&part.up);
    if at == 0 {
        up.extend(
            losses.iter().map(|loss| comment("-- This migration loses", &format!("{loss}."))),
        );
    }
    up += &body(&part.up, "run");
    for audit in &part.audits {
        up += &format!("\n{}", comment(AUDIT, &audit.subject.to_string()));
        let lines = audit.query.lines().flat_map(|line| line.split('\r'));
        up.extend(lines.map(|line| format!("{CONTINUED}{line}\n")));
    }
    [up, header(&part.down) + &body(&part.down, "undo")]
}
