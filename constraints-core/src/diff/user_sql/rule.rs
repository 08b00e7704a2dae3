//! Indexes and checks that a user wrote.

use std::ops::Range;

use super::tokens::{actions, after, items, parenthesized, past, past_name};
use crate::catalog::{Constraint, Definition, Key, QualifiedName, Unique};
use crate::sql::Expression;
use crate::sql::lexer::{self, Token};
use crate::sql::statement::{self, IndexBuild};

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

/// The keys of a `CREATE INDEX`, and what follows them.
fn index_keys<'t, 's>(tokens: &'t [Token<'s>]) -> Option<(&'t [Token<'s>], &'t [Token<'s>])> {
    parenthesized(&tokens[tokens.iter().position(|it| it.is("("))?..])
}

impl RawIndex {
    pub(super) fn of(create: &str, tokens: &[Token<'_>]) -> Option<Self> {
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
            Constraint { not_valid: false, name, definition },
        ));
    }

    let index = IndexBuild::of(statement).filter(|index| index.unique)?;
    let (keys, mut rest) = index_keys(&tokens)?;
    // An operator class or a collation may make other values equal.
    let key =
        |item: &[Token<'_>]| match parenthesized(item).or_else(|| parenthesized(past_name(item))) {
            Some((_, [])) => Some(Key::expression(text(item)?)),
            None if item.len() == 1 => Some(Key::column(item[0].name()?)),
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
    let unique = Unique { keys, condition, nulls_not_distinct, ..Unique::default() };
    Some((
        index.table,
        Constraint { not_valid: false, name: index.name, definition: Definition::Unique(unique) },
    ))
}
