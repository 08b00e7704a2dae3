//! Which of PostgreSQL's patterns a rule can hold. The derive takes more; what is taken here is sure
//! to compile.

use regex_automata::dfa::{StartKind, dense};
use regex_automata::nfa::thompson;

/// Both are well below the derive's limits.
const DFA_BYTES: usize = 1 << 18;
const NFA_BYTES: usize = 100_000;

/// What a class may hold besides, in some locale.
const BEYOND_ASCII: &str = r"\x{80}-\x{10FFFF}";

/// Of `LIKE` or `ILIKE`.
pub fn is_like(pattern: &str, ignores_case: bool) -> bool {
    let escapes = pattern.len() - pattern.trim_end_matches('\\').len();
    escapes.is_multiple_of(2) && (pattern.is_ascii() || !ignores_case)
}

/// Of `~` or `~*`.
pub fn is_regex(pattern: &str, ignores_case: bool) -> bool {
    let limits = dense::Config::new()
        .start_kind(StartKind::Unanchored)
        .dfa_size_limit(Some(DFA_BYTES))
        .determinize_size_limit(Some(DFA_BYTES));
    let mut builder = dense::Builder::new();
    builder.configure(limits).thompson(thompson::Config::new().nfa_size_limit(Some(NFA_BYTES)));
    (pattern.is_ascii() || !ignores_case)
        && widest(pattern).is_some_and(|it| builder.build(&it).is_ok())
}

/// The pattern for the regex crate, with each class as large as any locale makes it. `None` if it
/// has more than characters, classes, groups, anchors and counts.
fn widest(mut rest: &str) -> Option<String> {
    let (mut written, mut can_repeat) = (String::from("(?s)"), false);
    while let Some(c) = rest.chars().next() {
        let after = &rest[c.len_utf8()..];
        let (text, repeats, after) = match c {
            '[' => brackets(after).map(|(text, after)| (text, true, after))?,
            '(' => ("(".to_owned(), false, after.strip_prefix("?:").unwrap_or(after)),
            '{' if can_repeat => {
                let (counts, after) = after.split_once('}')?;
                let mut each = counts.strip_suffix(',').unwrap_or(counts).splitn(2, ',');
                each.all(|it| it.parse::<u8>().is_ok())
                    .then(|| (format!("{{{counts}}}"), false, after))?
            }
            '*' | '+' | '?' | '{' => can_repeat
                .then(|| (c.to_string(), false, after.strip_prefix('?').unwrap_or(after)))?,
            '^' | '$' | '|' | '.' | ')' => (c.to_string(), ".)".contains(c), after),
            _ => member(rest).map(|(text, after)| (text, true, after))?,
        };
        written += &text;
        (can_repeat, rest) = (repeats, after);
    }
    Some(written)
}

/// A class, from after its `[`, and what follows it.
fn brackets(text: &str) -> Option<(String, &str)> {
    let mut rest = text.strip_prefix('^').unwrap_or(text);
    let mut written = format!("[{}", &text[..text.len() - rest.len()]);
    let has_dash = |rest: &str| rest.starts_with('-') && !rest.starts_with("-]");
    loop {
        let (first, after) = match rest.strip_prefix("[:") {
            Some(named) => {
                let (name, after) = named.split_once(":]")?;
                let known = [
                    "alnum", "alpha", "blank", "digit", "lower", "print", "space", "upper",
                    "xdigit",
                ];
                known.contains(&name).then(|| (format!("[[:{name}:]{BEYOND_ASCII}]"), after))?
            }
            None if rest.starts_with("[.") || rest.starts_with("[=") => return None,
            None => member(rest)?,
        };
        (written, rest) = (written + &first, after);
        if has_dash(rest) {
            let (last, after) = member(&rest[1..])?;
            let is_range =
                !first.starts_with('[') && !last.starts_with('[') && !rest.starts_with("-[");
            (written, rest) =
                (is_range && !has_dash(after)).then(|| (format!("{written}-{last}"), after))?;
        }
        if let Some(after) = rest.strip_prefix(']') {
            return Some((written + "]", after));
        }
    }
}

/// One character or an escape, and what follows it.
fn member(text: &str) -> Option<(String, &str)> {
    let mut rest = text.chars();
    let character = |c: char| format!(r"\x{{{:X}}}", u32::from(c));
    let written = match rest.next()? {
        '\\' => match rest.next()? {
            'd' => format!("[0-9{BEYOND_ASCII}]"),
            's' => format!("[[:space:]{BEYOND_ASCII}]"),
            'w' => format!("[[:word:]{BEYOND_ASCII}]"),
            'D' => "[^0-9]".to_owned(),
            'S' => "[[:^space:]]".to_owned(),
            'W' => "[[:^word:]]".to_owned(),
            c @ ('n' | 'r' | 't') => format!("\\{c}"),
            c => (!c.is_alphanumeric()).then(|| character(c))?,
        },
        c => character(c),
    };
    Some((written, rest.as_str()))
}

#[cfg(test)]
mod tests {
    use super::is_regex;

    #[test]
    fn a_pattern_that_the_derive_might_refuse_is_not_taken() {
        let taken = [r"^[a-z0-9][a-z0-9:-]{0,48}$", r"^(?:a|b)+\.x{2,}", r"^[^\s[:upper:]]*?$"];
        assert_eq!(taken.map(|it| is_regex(it, false)), [true; 3]);
        let others = [
            r"\y",
            "[[.a.]]",
            "(?i)a",
            r"(a)\1",
            "(?=a)",
            "a{256}",
            "[a-z-9]",
            "a[ab]{24}$",
            "a**",
            "(a",
        ];
        assert_eq!(others.map(|it| is_regex(it, false)), [false; 10]);
    }
}
