//! Finds and renames the columns in a rule's SQL.

use std::collections::{HashMap, HashSet};

use crate::catalog::{Definition, Key};
use crate::sql::escape;
use crate::sql::lexer::{self, Class, Token};

/// Old names and what they became.
pub type Renames<'c> = HashMap<&'c str, &'c str>;

/// Whether the token at `at` can be a column, as a type, a function or a collation cannot.
fn is_column(tokens: &[Token<'_>], at: usize) -> bool {
    let (before, after) = (at.checked_sub(1).map(|at| &tokens[at]), tokens.get(at + 1));
    let follows = |words: &[&str]| before.is_some_and(|it| words.iter().any(|word| it.is(word)));
    let bare = tokens[at].class == Class::Word;
    let leads =
        after.is_some_and(|it| it.is("(") || it.is(".") || (bare && it.class == Class::Literal));
    // The writer's keywords are in capitals, and a column may be called `end`.
    let is_keyword = bare && tokens[at].text.bytes().any(|byte| byte.is_ascii_uppercase());
    !(follows(&[":", "COLLATE", "AS", "double"]) || leads || is_keyword)
}

pub fn renamed(sql: &str, renames: &Renames<'_>) -> String {
    let tokens = if renames.is_empty() { Vec::new() } else { lexer::tokens(sql) };
    let (mut text, mut copied) = (String::new(), 0);
    for (at, token) in tokens.iter().enumerate() {
        if let Some(new) = token.name().and_then(|name| renames.get(&*name).copied())
            && is_column(&tokens, at)
        {
            text += &sql[copied..token.start];
            text += &escape::name(new);
            copied = token.end();
        }
    }
    text + &sql[copied..]
}

/// The same SQL in one spelling, so that layout and quotes make no difference.
pub fn canonical(sql: &str) -> String {
    let spell = |token: &Token<'_>| match token.name() {
        Some(name) => escape::name(&name),
        None => token.text.replace("\r\n", "\n"),
    };
    lexer::tokens(sql).iter().map(spell).collect::<Vec<_>>().join(" ")
}

/// The definition with each of its own table's column names, and each expression, changed.
pub fn map(
    definition: &Definition,
    mut column: impl FnMut(&mut String),
    mut sql: impl FnMut(&mut String),
) -> Definition {
    let mut definition = definition.clone();
    let mut keys = |keys: &mut [Key]| {
        for key in keys {
            match key {
                Key::Column(name) => column(name),
                Key::Expression(text) => sql(text),
            }
        }
    };
    match &mut definition {
        Definition::PrimaryKey(columns) => columns.iter_mut().for_each(column),
        Definition::Check(predicate) => sql(predicate),
        Definition::Unique(rule) => {
            keys(&mut rule.keys);
            rule.include.iter_mut().for_each(column);
            rule.condition.iter_mut().for_each(sql);
        }
        Definition::Exclude(rule) => {
            keys(&mut rule.keys);
            rule.span.iter_mut().chain(&mut rule.condition).for_each(sql);
        }
        Definition::ForeignKey(rule) => {
            rule.columns.iter_mut().chain(&mut rule.on_delete_columns).for_each(column);
        }
        Definition::Guard(rule) => rule.delete.iter_mut().chain([&mut rule.update]).for_each(sql),
        Definition::Custom(rule) => [&mut rule.create, &mut rule.drop].into_iter().for_each(sql),
    }
    definition
}

/// Every name in a definition: its own table's columns, and perhaps functions and keywords.
pub fn names(definition: &Definition) -> HashSet<String> {
    let (mut columns, mut words) = (Vec::new(), HashSet::new());
    map(definition, |name| columns.push(name.clone()), |sql| words.extend(lexer::names(sql)));
    words.extend(columns);
    words
}

/// Whether a default may differ from row to row, in which case adding it rewrites the table.
pub fn may_be_volatile(sql: &str) -> bool {
    const STABLE: [&str; 8] = [
        "now",
        "transaction_timestamp",
        "statement_timestamp",
        "cast",
        "coalesce",
        "numeric",
        "varchar",
        "make_interval",
    ];
    lexer::tokens(sql)
        .windows(2)
        .any(|pair| pair[1].is("(") && pair[0].name().is_some_and(|name| !STABLE.contains(&&*name)))
}

/// The arguments of `function(..)`.
pub fn arguments(call: &str) -> Vec<&str> {
    let (mut arguments, mut start, mut depth) = (Vec::new(), 0, 0);
    for token in lexer::tokens(call) {
        if depth == 1 && (token.is(",") || token.is(")")) {
            arguments.push(call[start..token.start].trim());
        }
        depth +=
            i32::from(token.is("(") || token.is("[")) - i32::from(token.is(")") || token.is("]"));
        if depth == 1 && (token.is("(") || token.is(",")) {
            start = token.end();
        }
    }
    arguments
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_columns_are_renamed() {
        let renames = [("C", "x"), ("text", "y"), ("end", "z"), ("lower", "w")].into();
        let sql = r#"CASE WHEN OLD."C" COLLATE "C" = '"C"'::text THEN lower(text) ELSE "end" END"#;
        assert_eq!(
            renamed(sql, &renames),
            r#"CASE WHEN OLD."x" COLLATE "C" = '"C"'::text THEN lower("y") ELSE "z" END"#
        );
    }
}
