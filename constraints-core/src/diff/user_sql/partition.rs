//! The columns of a partition key, and partitions that a user wrote.

use super::tokens::{after, items, parenthesized, past_name};
use crate::catalog::{Partition, PartitionBound, QualifiedName, RangeBound};
use crate::sql::lexer::{self, Token};
use crate::sql::statement::{self, Reader};
use crate::sql::{Expression, escape};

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
                let is_type = at > 0 && part[at - 1].is(":");
                if !leads && !is_type {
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

/// The partition that the SQL creates and its table, if it is one statement that says no more than that.
pub fn declared_partition(sql: &str) -> Option<(QualifiedName, Partition)> {
    let [statement] = statement::split(sql)[..] else { return None };
    let mut reader = Reader::new(statement);
    reader.eat("CREATE TABLE").then_some(())?;
    reader.eat("IF NOT EXISTS");
    let name = reader.qualified_name()?;
    reader.eat("PARTITION OF").then_some(())?;
    let table = reader.qualified_name()?;

    let tokens = lexer::tokens(statement);
    let rest = (0..tokens.len()).find_map(|at| after(&tokens[at..], &["PARTITION OF"]))?;
    let bound = bound(statement, past_name(rest))?;
    Some((table, Partition { name, renamed_from: None, bound }))
}

fn bound(sql: &str, tokens: &[Token<'_>]) -> Option<PartitionBound> {
    let value = |item: &[Token<'_>]| {
        let text = &sql[item.first()?.start..item.last()?.end()];
        let inner = text.trim_matches('\'');
        let is_constant = escape::literal(inner) == text || text.parse::<i64>().is_ok();
        Some(if is_constant { Expression::text(inner) } else { Expression::raw(text) })
    };
    let end = |item: &[Token<'_>]| match item {
        [word] if word.is("MINVALUE") => Some(RangeBound::Minvalue),
        [word] if word.is("MAXVALUE") => Some(RangeBound::Maxvalue),
        _ => value(item).map(RangeBound::Value),
    };
    if let Some([]) = after(tokens, &["DEFAULT"]) {
        return Some(PartitionBound::Default);
    }
    let [kind, rest @ ..] = after(tokens, &["FOR VALUES"])? else { return None };
    match parenthesized(rest)? {
        (values, []) if kind.is("IN") => {
            items(values).into_iter().map(value).collect::<Option<_>>().map(PartitionBound::List)
        }
        ([first, modulus, _, _, remainder], []) if kind.is("WITH") && first.is("MODULUS") => {
            Some(PartitionBound::Hash {
                modulus: modulus.text.parse().ok()?,
                remainder: remainder.text.parse().ok()?,
            })
        }
        (from, rest) if kind.is("FROM") => {
            let (to, []) = parenthesized(after(rest, &["TO"])?)? else { return None };
            let [from, to] =
                [from, to].map(|it| items(it).into_iter().map(end).collect::<Option<_>>());
            Some(PartitionBound::Range { from: from?, to: to? })
        }
        _ => None,
    }
}
