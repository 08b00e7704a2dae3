//! What is certain about SQL that a user wrote.
//!
//! Only whole statements of known forms are recognized. Any other is taken to destroy and to lock.

mod effect;
mod partition;
mod rule;
mod tokens;

use std::collections::HashSet;

pub use self::effect::Effect;
use self::effect::{effect_of_create, effect_of_drop};
pub use self::partition::{PartitionKey, declared_partition};
pub use self::rule::{RawIndex, declared_rule};
use crate::catalog::QualifiedName;
use crate::sql::lexer::{self, Class, Token};
use crate::sql::statement::{self, Dropped, ObjectKind};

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
