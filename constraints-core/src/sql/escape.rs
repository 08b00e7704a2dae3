//! The one path by which a name enters SQL, and the one by which a text literal does.

use std::fmt::Write;

use sea_query::{IntoIden, PostgresQueryBuilder, QuotedBuilder};

/// Quotes a name. Every name is quoted, so that a keyword of a later PostgreSQL breaks nothing.
pub fn name(name: &str) -> String {
    let mut quoted = String::with_capacity(name.len() + 2);
    PostgresQueryBuilder.prepare_iden(&name.to_owned().into_iden(), &mut quoted);
    quoted
}

/// Quotes each name, with commas between them.
pub fn names<S: AsRef<str>>(names: impl IntoIterator<Item = S>) -> String {
    names.into_iter().map(|each| name(each.as_ref())).collect::<Vec<_>>().join(", ")
}

/// Quotes a text literal, on one line, with the same meaning under either setting of
/// `standard_conforming_strings`. The text must not hold NUL, which PostgreSQL cannot store.
///
/// sea-query is not used here: it writes U+001A as `\z`, which PostgreSQL reads as `z`.
pub fn literal(text: &str) -> String {
    let hidden = |c: char| c.is_control() || (c.is_whitespace() && c != ' ');
    let escaped = text.chars().any(|c| c == '\\' || hidden(c));
    let mut quoted = String::from(if escaped { "E'" } else { "'" });
    for c in text.chars() {
        match c {
            '\'' => quoted.push_str("''"),
            '\\' => quoted.push_str(r"\\"),
            '\n' => quoted.push_str(r"\n"),
            '\r' => quoted.push_str(r"\r"),
            '\t' => quoted.push_str(r"\t"),
            // The server refuses the escape for NUL; the byte itself would end the statement early.
            c if hidden(c) => _ = write!(quoted, r"\u{:04X}", u32::from(c)),
            c => quoted.push(c),
        }
    }
    quoted + "'"
}

/// Dollar-quotes a function's body, with a tag that the body does not hold.
pub fn body(body: &str) -> String {
    let mut tag = String::from("$body");
    while body.contains(&tag) {
        tag.push('_');
    }
    format!("{tag}$\n{body}\n{tag}$")
}

/// Users' own SQL, made safe to continue after: a trailing comment would swallow what follows.
pub fn raw(sql: &str) -> String {
    let sql = sql.trim().trim_end_matches(';').trim_end();
    let commented = sql.lines().last().is_some_and(|line| line.contains("--"));
    format!("{sql}{}", if commented { "\n" } else { "" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quote_in_a_name_is_doubled() {
        assert_eq!(name(r#"a"b"#), r#""a""b""#);
    }

    #[test]
    fn only_text_that_needs_it_becomes_an_escape_string() {
        assert_eq!(literal("it's é"), "'it''s é'");
        assert_eq!(literal("a\\\n\u{1a}\u{a0}"), r"E'a\\\n\u001A\u00A0'");
    }

    #[test]
    fn a_body_cannot_close_its_own_quote() {
        assert_eq!(body("$body$"), "$body_$\n$body$\n$body_$");
    }
}
