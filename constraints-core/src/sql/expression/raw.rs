//! What can be told of SQL that is only text.

use super::{Renames, Volatility};
use crate::sql::escape;
use crate::sql::lexer::{self, Class, Token};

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

/// Any function that is not known here is taken to be volatile.
pub fn volatility(sql: &str) -> Volatility {
    let of_function = |name: &str| match name {
        "cast"
        | "coalesce"
        | "current_setting"
        | "date_trunc"
        | "make_interval"
        | "now"
        | "numeric"
        | "statement_timestamp"
        | "timezone"
        | "transaction_timestamp"
        | "varchar" => Volatility::Stable,
        "clock_timestamp" => Volatility::Clock,
        _ => Volatility::Volatile,
    };
    let tokens = lexer::tokens(sql);
    let called = tokens.windows(2).filter(|pair| pair[1].is("(")).filter_map(|pair| pair[0].name());
    called.map(|name| of_function(&name)).max().unwrap_or(Volatility::Stable)
}

/// The arguments of `function(..)`.
pub fn arguments(call: &str) -> Vec<&str> {
    let (mut arguments, mut start, mut depth) = (Vec::new(), 0, 0);
    for token in lexer::tokens(call) {
        if depth == 1 && (token.is(",") || token.is(")")) {
            // A line break may end a comment, so it stays.
            arguments.push(call[start..token.start].trim_matches(' '));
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
