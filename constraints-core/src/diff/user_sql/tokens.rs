//! Takes the tokens of one statement apart.

use crate::sql::lexer::Token;

/// The tokens after the first of these phrases that they start with.
pub fn after<'t, 's>(tokens: &'t [Token<'s>], phrases: &[&str]) -> Option<&'t [Token<'s>]> {
    phrases.iter().find_map(|phrase| {
        phrase.split(' ').try_fold(tokens, |rest, word| match rest {
            [first, rest @ ..] if first.is(word) => Some(rest),
            _ => None,
        })
    })
}

pub fn past<'t, 's>(tokens: &'t [Token<'s>], phrases: &[&str]) -> &'t [Token<'s>] {
    after(tokens, phrases).unwrap_or(tokens)
}

/// The tokens after a name, which may have a schema.
pub fn past_name<'t, 's>(tokens: &'t [Token<'s>]) -> &'t [Token<'s>] {
    let rest = tokens.get(1..).unwrap_or_default();
    after(rest, &["."]).and_then(|it| it.get(1..)).unwrap_or(rest)
}

fn depth_change(token: &Token<'_>) -> i32 {
    i32::from(token.is("(") || token.is("[")) - i32::from(token.is(")") || token.is("]"))
}

/// The parts between the commas that stand outside parentheses.
pub fn items<'t, 's>(tokens: &'t [Token<'s>]) -> Vec<&'t [Token<'s>]> {
    let mut depth = 0;
    let is_separator = |token: &Token<'_>| {
        depth += depth_change(token);
        depth == 0 && token.is(",")
    };
    tokens.split(is_separator).collect()
}

/// What the parentheses at the start hold, and what follows them.
pub fn parenthesized<'t, 's>(
    tokens: &'t [Token<'s>],
) -> Option<(&'t [Token<'s>], &'t [Token<'s>])> {
    let (inner, mut depth) = (after(tokens, &["("])?, 1);
    let end = inner.iter().position(|token| {
        depth += depth_change(token);
        depth == 0
    })?;
    Some((&inner[..end], &inner[end + 1..]))
}

/// The actions of an `ALTER TABLE`.
pub fn actions<'t, 's>(statement: &'t [Token<'s>]) -> Option<Vec<&'t [Token<'s>]>> {
    let table = past(past(after(statement, &["ALTER TABLE"])?, &["IF EXISTS"]), &["ONLY"]);
    Some(items(past_name(table)))
}
