//! What a statement may do to stored data.

use super::tokens::{actions, after, past_name};
use crate::sql::lexer::{Class, Token};

/// What running a script may do, from the least to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effect {
    /// It removes or adds only what holds no data, and reads no row.
    Harmless,
    /// It adds something to the schema, and may read rows under a lock.
    Defines,
    /// It inserts, updates or deletes rows of the tables that it names.
    WritesRows,
    Unknown,
}

/// What holds no data. Without `CASCADE`, the server refuses to drop one that anything else uses.
/// An extension may have tables, and a materialized view rows that can no longer be computed.
const WITHOUT_DATA: [&str; 18] = [
    "INDEX",
    "VIEW",
    "FUNCTION",
    "PROCEDURE",
    "ROUTINE",
    "AGGREGATE",
    "OPERATOR",
    "CAST",
    "TYPE",
    "DOMAIN",
    "COLLATION",
    "SCHEMA",
    "TRIGGER",
    "EVENT TRIGGER",
    "POLICY",
    "RULE",
    "STATISTICS",
    "TEXT SEARCH",
];

const ROW_SECURITY: [&str; 4] = ["ENABLE ROW", "DISABLE ROW", "FORCE ROW", "NO FORCE ROW"];

/// Whether it changes only comments, privileges or settings of a table, or is `SELECT 1`.
fn is_setting(statement: &[Token<'_>]) -> bool {
    let is_constant = |rest: &[Token<'_>]| {
        rest.iter().all(|it| it.class == Class::Literal || it.is("NULL") || it.is("TRUE"))
    };
    after(statement, &["COMMENT ON", "GRANT", "REVOKE"]).is_some()
        || after(statement, &["SELECT"]).is_some_and(is_constant)
        || actions(statement).is_some_and(|all| all.iter().all(|it| is_setting_action(it)))
}

fn is_setting_action(action: &[Token<'_>]) -> bool {
    const OF_COLUMN: [&str; 8] = [
        "SET DEFAULT",
        "DROP DEFAULT",
        "DROP NOT NULL",
        "SET STATISTICS",
        "SET STORAGE",
        "SET COMPRESSION",
        "SET (",
        "RESET (",
    ];
    match after(action, &["ALTER COLUMN", "ALTER"]) {
        Some(column) => after(past_name(column), &OF_COLUMN).is_some(),
        None => after(action, &["SET (", "RESET (", "REPLICA IDENTITY"])
            .or_else(|| after(action, &ROW_SECURITY))
            .is_some(),
    }
}

fn writes_rows(statement: &[Token<'_>]) -> bool {
    after(statement, &["INSERT", "UPDATE", "DELETE", "MERGE"]).is_some()
}

pub fn effect_of_drop(statement: &[Token<'_>]) -> Effect {
    let is_harmless = |action: &&[Token<'_>]| {
        after(action, &["DROP CONSTRAINT"]).is_some() || is_setting_action(action)
    };
    let removes_no_data =
        after(statement, &["DROP"]).and_then(|it| after(it, &WITHOUT_DATA)).is_some()
            || actions(statement).is_some_and(|all| all.iter().all(is_harmless))
            || is_setting(statement);
    if removes_no_data && !statement.iter().any(|token| token.is("CASCADE")) {
        Effect::Harmless
    } else if writes_rows(statement) {
        Effect::WritesRows
    } else {
        Effect::Unknown
    }
}

pub fn effect_of_create(statement: &[Token<'_>]) -> Effect {
    const WITHOUT_ROWS: [&str; 4] =
        ["SEQUENCE", "EXTENSION", "CONSTRAINT TRIGGER", "RECURSIVE VIEW"];
    let adds_a_rule = |action: &&[Token<'_>]| {
        let rules = ["ADD CONSTRAINT", "ADD CHECK", "VALIDATE CONSTRAINT"];
        after(action, &rules).is_some() || is_setting_action(action)
    };
    if let Some(kind) = after(statement, &["CREATE OR REPLACE", "CREATE"]) {
        let is_quick = after(kind, &WITHOUT_DATA[1..]).or_else(|| after(kind, &WITHOUT_ROWS));
        if is_quick.is_some() { Effect::Harmless } else { Effect::Defines }
    } else if is_setting(statement) || effect_of_drop(statement) == Effect::Harmless {
        Effect::Harmless
    } else if actions(statement).is_some_and(|all| all.iter().all(adds_a_rule)) {
        Effect::Defines
    } else if writes_rows(statement) {
        Effect::WritesRows
    } else {
        Effect::Unknown
    }
}
