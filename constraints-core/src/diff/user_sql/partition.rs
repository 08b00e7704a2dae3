//! The columns of a partition key.

use super::tokens::{after, items, parenthesized, past_name};
use crate::sql::lexer::{self, Token};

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
