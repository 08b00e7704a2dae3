//! What is certain about SQL that a user wrote.
//!
//! Only whole statements of known forms are recognized. Any other is taken to destroy and to lock.

use std::collections::HashSet;
use std::ops::Range;

use crate::catalog::{Constraint, Definition, Key, QualifiedName, Unique};
use crate::sql::Expression;
use crate::sql::lexer::{self, Class, Token};
use crate::sql::statement::{self, Dropped, IndexBuild, ObjectKind};

/// SQL that creates something, with the SQL that drops it.
pub struct UserSql {
    /// Every name in the create SQL, outside its strings and comments.
    pub names: HashSet<String>,
    /// Those and the names in its strings, where a function's body stands.
    pub words: HashSet<String>,
    /// What the drop SQL names.
    pub makes: Vec<Dropped>,
    /// Whether it may take in every column of a table.
    pub has_star: bool,
    pub index: Option<RawIndex>,
    pub create: Effect,
    pub drop: Effect,
}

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

/// SQL that is one `CREATE INDEX`.
pub struct RawIndex {
    pub name: String,
    pub table: QualifiedName,
    /// The bytes between `INDEX` and `ON`, which hold its name.
    pub head: Range<usize>,
    pub concurrently: bool,
    /// Whether it has an expression or a condition.
    pub computes: bool,
}

impl UserSql {
    pub fn of(create: &str, drop: &str) -> Self {
        let tokens = lexer::tokens(create);
        let names = lexer::names(create);
        let mut words = names.clone();
        for literal in tokens.iter().filter(|it| it.class == Class::Literal) {
            let parts = literal.text.split(|c: char| !c.is_alphanumeric() && c != '_');
            words.extend(parts.flat_map(|it| [it.to_owned(), it.to_ascii_lowercase()]));
        }
        let effect = |sql, of: fn(&[Token<'_>]) -> Effect| {
            let effects = statement::split(sql).into_iter().map(|it| of(&lexer::tokens(it)));
            effects.max().unwrap_or(Effect::Harmless)
        };
        Self {
            names,
            words,
            makes: statement::dropped(drop),
            has_star: has_star(&tokens),
            index: RawIndex::of(create, &tokens),
            create: effect(create, effect_of_create),
            drop: effect(drop, effect_of_drop),
        }
    }

    pub fn of_view(name: &QualifiedName, query: &str) -> Self {
        let makes = vec![Dropped { kind: ObjectKind::View, name: name.clone(), table: None }];
        let sql = Self::of(query, "");
        Self { words: sql.names.clone(), makes, create: Effect::Harmless, ..sql }
    }

    /// Whether dropping it and creating it again surely leaves all data as it was.
    pub fn is_repeatable(&self) -> bool {
        self.drop == Effect::Harmless && self.create <= Effect::Defines
    }

    pub fn makes_any(&self, kinds: &[ObjectKind]) -> bool {
        self.makes.iter().any(|it| kinds.contains(&it.kind))
    }

    pub fn made_names(&self) -> impl Iterator<Item = &String> {
        self.makes.iter().map(|it| &it.name.name)
    }

    /// A query that groups by a primary key depends on it.
    pub fn may_use_primary_key(&self) -> bool {
        self.names.contains("group")
    }

    pub fn may_use_any_key(&self) -> bool {
        self.names.contains("references")
    }
}

/// The tokens after the first of these phrases that they start with.
fn after<'t, 's>(tokens: &'t [Token<'s>], phrases: &[&str]) -> Option<&'t [Token<'s>]> {
    phrases.iter().find_map(|phrase| {
        phrase.split(' ').try_fold(tokens, |rest, word| match rest {
            [first, rest @ ..] if first.is(word) => Some(rest),
            _ => None,
        })
    })
}

fn past<'t, 's>(tokens: &'t [Token<'s>], phrases: &[&str]) -> &'t [Token<'s>] {
    after(tokens, phrases).unwrap_or(tokens)
}

/// The tokens after a name, which may have a schema.
fn past_name<'t, 's>(tokens: &'t [Token<'s>]) -> &'t [Token<'s>] {
    let rest = tokens.get(1..).unwrap_or_default();
    after(rest, &["."]).and_then(|it| it.get(1..)).unwrap_or(rest)
}

fn depth_change(token: &Token<'_>) -> i32 {
    i32::from(token.is("(") || token.is("[")) - i32::from(token.is(")") || token.is("]"))
}

/// The parts between the commas that stand outside parentheses.
fn items<'t, 's>(tokens: &'t [Token<'s>]) -> Vec<&'t [Token<'s>]> {
    let mut depth = 0;
    let is_separator = |token: &Token<'_>| {
        depth += depth_change(token);
        depth == 0 && token.is(",")
    };
    tokens.split(is_separator).collect()
}

/// What the parentheses at the start hold, and what follows them.
fn parenthesized<'t, 's>(tokens: &'t [Token<'s>]) -> Option<(&'t [Token<'s>], &'t [Token<'s>])> {
    let (inner, mut depth) = (after(tokens, &["("])?, 1);
    let end = inner.iter().position(|token| {
        depth += depth_change(token);
        depth == 0
    })?;
    Some((&inner[..end], &inner[end + 1..]))
}

/// The actions of an `ALTER TABLE`.
fn actions<'t, 's>(statement: &'t [Token<'s>]) -> Option<Vec<&'t [Token<'s>]>> {
    let table = past(past(after(statement, &["ALTER TABLE"])?, &["IF EXISTS"]), &["ONLY"]);
    Some(items(past_name(table)))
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

fn effect_of_drop(statement: &[Token<'_>]) -> Effect {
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

fn effect_of_create(statement: &[Token<'_>]) -> Effect {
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

/// A `*` that multiplies is followed by an operand, and that of `count(*)` reads no column.
fn has_star(tokens: &[Token<'_>]) -> bool {
    tokens.iter().enumerate().any(|(at, token)| {
        let is_one_of = |at: Option<usize>, words: &[&str]| {
            at.and_then(|at| tokens.get(at)).is_some_and(|it| words.iter().any(|word| it.is(word)))
        };
        let follows = |words: &[&str]| is_one_of(at.checked_sub(1), words);
        if token.is("*") {
            follows(&["."]) || (!follows(&["("]) && is_one_of(Some(at + 1), &["FROM", ",", "INTO"]))
        } else if token.is("TABLE") {
            at == 0 || follows(&["(", ")", "AS", "UNION", "INTERSECT", "EXCEPT", "ALL", "DISTINCT"])
        } else {
            token.is("NATURAL")
        }
    })
}

/// The keys of a `CREATE INDEX`, and what follows them.
fn index_keys<'t, 's>(tokens: &'t [Token<'s>]) -> Option<(&'t [Token<'s>], &'t [Token<'s>])> {
    parenthesized(&tokens[tokens.iter().position(|it| it.is("("))?..])
}

impl RawIndex {
    fn of(create: &str, tokens: &[Token<'_>]) -> Option<Self> {
        let IndexBuild { name, table, keyword_end, concurrently, .. } = IndexBuild::of(create)?;
        let on = tokens.iter().find(|it| it.is("ON"))?;
        let (keys, rest) = index_keys(tokens)?;
        let computes = keys.iter().any(|it| it.is("(")) || rest.iter().any(|it| it.is("WHERE"));
        let index = Self { name, table, head: keyword_end..on.start, concurrently, computes };
        (statement::split(create).len() == 1).then_some(index)
    }
}

/// The rule that the SQL adds and its table, if it is one unique index or one CHECK of a plain form.
pub fn declared_rule(sql: &str) -> Option<(QualifiedName, Constraint)> {
    let [statement] = statement::split(sql)[..] else { return None };
    let tokens = lexer::tokens(statement);
    let text = |tokens: &[Token<'_>]| {
        Some(Expression::raw(&statement[tokens.first()?.start..tokens.last()?.end()]))
    };
    if let Some([action]) = actions(&tokens).as_deref() {
        let named = after(action, &["ADD CONSTRAINT"])?;
        let (predicate, []) = parenthesized(after(past_name(named), &["CHECK"])?)? else {
            return None;
        };
        let (name, definition) =
            (named.first()?.name()?.into(), Definition::Check(text(predicate)?));
        return Some((
            statement::Reader::new(statement).altered_table()?,
            Constraint { name, definition },
        ));
    }

    let index = IndexBuild::of(statement).filter(|index| index.unique)?;
    let (keys, mut rest) = index_keys(&tokens)?;
    // An operator class or a collation may make other values equal.
    let key =
        |item: &[Token<'_>]| match parenthesized(item).or_else(|| parenthesized(past_name(item))) {
            Some((_, [])) => Some(Key::Expression(text(item)?)),
            None if item.len() == 1 => Some(Key::Column(item[0].name()?.into())),
            _ => None,
        };
    let keys = items(keys).into_iter().map(key).collect::<Option<_>>()?;
    if let Some((_, more)) = after(rest, &["INCLUDE"]).and_then(parenthesized) {
        rest = more;
    }
    let nulls_not_distinct = after(rest, &["NULLS NOT DISTINCT"]).is_some();
    let condition = match past(rest, &["NULLS NOT DISTINCT"]) {
        [] => None,
        rest => Some(text(after(rest, &["WHERE"])?)?),
    };
    let unique =
        Unique { keys, include: Vec::new(), condition, nulls_not_distinct, deferred: false };
    Some((index.table, Constraint { name: index.name, definition: Definition::Unique(unique) }))
}

/// What follows `PARTITION BY`.
#[derive(Default)]
pub struct PartitionKey {
    /// The parts that are one column.
    pub columns: Vec<String>,
    pub has_expression: bool,
    /// The names in the other parts that are no function's and no type's.
    in_expressions: Vec<String>,
}

impl PartitionKey {
    pub fn of(sql: &str) -> Self {
        let (tokens, mut key) = (lexer::tokens(sql), Self::default());
        let parts = parenthesized(past_name(&tokens)).map(|it| items(it.0)).unwrap_or_default();
        for mut part in parts {
            // The server takes `(day)` for the column.
            while let Some((inner, _)) = parenthesized(part).filter(|it| it.1.is_empty()) {
                part = inner;
            }
            let is_column = part.len() == 1
                || after(past_name(part), &["COLLATE"]).is_some()
                || part.iter().all(|it| it.name().is_some());
            if is_column {
                key.columns.extend(part.first().and_then(Token::name).map(String::from));
                continue;
            }
            key.has_expression = true;
            for (at, token) in part.iter().enumerate() {
                let leads = part.get(at + 1).is_some_and(|it| it.is("(") || it.is("FROM"));
                if !leads && !(at > 0 && part[at - 1].is(":")) {
                    key.in_expressions.extend(token.name().map(String::from));
                }
            }
        }
        key
    }

    pub fn reads(&self, column: &str) -> bool {
        self.columns.iter().chain(&self.in_expressions).any(|name| name == column)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn drop_sql_is_harmless_only_in_a_known_form() {
        let harmless = [
            "DROP INDEX IF EXISTS s.i; drop function f(int)",
            "ALTER TABLE ONLY s.t DROP CONSTRAINT c, ALTER a DROP DEFAULT, RESET (fillfactor, x)",
            "REVOKE SELECT ON t FROM r; COMMENT ON TABLE t IS NULL; SELECT 1",
        ];
        let harmful = [
            "DELETE FROM t",
            "TRUNCATE t",
            "DROP INDEX i; UPDATE t SET a = NULL",
            "ALTER TABLE t DROP a",
            "ALTER TABLE t DROP CONSTRAINT c, DROP a",
            "ALTER TABLE t ALTER a TYPE int",
            "ALTER TABLE t DETACH PARTITION p",
            "ALTER TYPE t DROP ATTRIBUTE a",
            "DROP TYPE t CASCADE",
            "DROP MATERIALIZED VIEW v",
            "DROP EXTENSION e",
            "DROP OWNED BY r",
            "SELECT purge()",
            "DO 'BEGIN DROP TABLE t; END'",
            "WITH x AS (DELETE FROM t) SELECT 1",
        ];
        for sql in harmless.into_iter().chain(harmful) {
            let is_harmless = UserSql::of("", sql).drop == Effect::Harmless;
            assert_eq!(is_harmless, harmless.contains(&sql), "{sql}");
        }
    }

    #[test]
    fn a_star_is_told_from_a_product() {
        let stars = ["SELECT DISTINCT ON (a) * FROM t", "TABLE t", "SELECT a, t.* FROM t"];
        for sql in stars.into_iter().chain(["SELECT (a) * b, count(*) FROM t", "ALTER TABLE t"]) {
            assert_eq!(has_star(&lexer::tokens(sql)), stars.contains(&sql), "{sql}");
        }
    }
}
