//! Gives one spelling to what the server has two of, and its planner does not know to be the same.

use constraints_core::sql::expression::arguments;
use constraints_core::sql::lexer::{self, Token};

const FUNCTIONS: [(&str, &str); 5] = [
    ("char_length", "length"),
    ("character_length", "length"),
    ("ceiling", "ceil"),
    ("pow", "power"),
    ("transaction_timestamp", "now"),
];

const KEYWORDS: [(&str, &str); 3] = [
    ("CURRENT_TIMESTAMP", "now()"),
    ("CURRENT_DATE", "now()::date"),
    ("LOCALTIMESTAMP", "now()::timestamp"),
];

const TRIMS: [(&str, &str); 3] =
    [("BOTH", "btrim("), ("LEADING", "ltrim("), ("TRAILING", "rtrim(")];

/// `required` is the columns that hold no NULL.
pub fn replaced(sql: &str, required: &[String]) -> String {
    let (tokens, mut text, mut copied) = (lexer::tokens(sql), String::new(), 0);
    for (at, token) in tokens.iter().enumerate() {
        let before = tokens[..at].last();
        if token.start < copied || before.is_some_and(|it| it.is(".")) {
            continue;
        }
        let starts_operand =
            before.is_none_or(|it| ["(", "AND", "OR", "NOT"].iter().any(|word| it.is(word)));
        let rest = &tokens[at..];
        let found = word(rest)
            .or_else(|| prefix(sql, rest))
            .or_else(|| test(rest, required).filter(|_| starts_operand));
        if let Some((synonym, end)) = found {
            text.extend([&sql[copied..token.start], &synonym]);
            copied = end;
        }
    }
    text + &sql[copied..]
}

/// Each of these gives what replaces the start of the tokens, and where that ends.
fn word(tokens: &[Token<'_>]) -> Option<(String, usize)> {
    let (table, word, last): (&[_], _, _) = match tokens {
        [trim, open, side, from, ..] if trim.is("TRIM") && open.is("(") && from.is("FROM") => {
            (&TRIMS, side, from)
        }
        [name, open, ..] if open.is("(") => (&FUNCTIONS, name, name),
        _ => (&KEYWORDS, tokens.first()?, tokens.first()?),
    };
    table
        .iter()
        .find(|(name, _)| word.is(name))
        .map(|(_, synonym)| ((*synonym).to_owned(), last.end()))
}

/// `starts_with(a, 'x')` is `a LIKE 'x%'`.
fn prefix(sql: &str, tokens: &[Token<'_>]) -> Option<(String, usize)> {
    let [name, rest @ ..] = tokens else { return None };
    (name.is("starts_with") && rest.first()?.is("(")).then_some(())?;
    let mut depth = 0;
    let close = rest.iter().find(|it| {
        depth += i32::from(it.is("(")) - i32::from(it.is(")"));
        depth == 0
    })?;
    let [text, start] = arguments(&sql[name.start..close.end()])[..] else { return None };
    let [start] = lexer::tokens(start.trim_end_matches("::text"))[..] else { return None };
    let start =
        start.text.strip_prefix('\'')?.strip_suffix('\'').filter(|it| !it.contains('\\'))?;
    let pattern = start.replace('%', r"\\%").replace('_', r"\\_");
    Some((format!("(({})::text LIKE E'{pattern}%')", replaced(text, &[])), close.end()))
}

/// The planner proves little of `a IS TRUE`.
fn test(tokens: &[Token<'_>], required: &[String]) -> Option<(String, usize)> {
    let (column, is_negated, value) = match tokens {
        [column, is, not, value, ..] if is.is("IS") && not.is("NOT") => (column, true, value),
        [column, is, value, ..] if is.is("IS") => (column, false, value),
        _ => return None,
    };
    (column.name().is_some() && (value.is("TRUE") || value.is("FALSE"))).then_some(())?;
    let (name, not) = (column.text, if value.is("TRUE") == is_negated { "NOT " } else { "" });
    let null = match is_negated {
        _ if required.iter().any(|it| column.name().is_some_and(|name| name == *it)) => {
            String::new()
        }
        true => format!("OR {name} IS NULL"),
        false => format!("AND {name} IS NOT NULL"),
    };
    Some((format!("({not}{name} {null})"), value.end()))
}
