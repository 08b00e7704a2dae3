//! Writes a pattern in PostgreSQL's syntax, using nothing that a collation has a say in.

use regex_syntax::hir::{Class, ClassUnicode, Hir, HirKind, Look, Repetition};

/// The largest count that `{..}` takes.
pub const LARGEST_BOUND: u32 = 255;
/// The server writes repetitions out in full, and refuses an automaton that grows too large.
const LARGEST_EXPANSION: u64 = 5000;

pub fn write(tree: &Hir) -> Result<String, String> {
    if expansion(tree) > LARGEST_EXPANSION {
        return Err(format!(
            "written out, this pattern has over {LARGEST_EXPANSION} parts, which is too complex for PostgreSQL; bound a length with `.chars().count()`"
        ));
    }
    Ok(pattern(tree)?)
}

fn expansion(tree: &Hir) -> u64 {
    let parts = tree.kind().subs().iter().map(expansion).fold(0, u64::saturating_add);
    match tree.kind() {
        HirKind::Repetition(repeat) => {
            parts.saturating_mul(repeat.max.unwrap_or(repeat.min).max(1).into())
        }
        HirKind::Literal(literal) => literal.0.len() as u64,
        _ => parts.max(1),
    }
}

fn pattern(tree: &Hir) -> Result<String, &'static str> {
    Ok(match tree.kind() {
        HirKind::Empty => String::new(),
        HirKind::Literal(literal) => {
            String::from_utf8_lossy(&literal.0).chars().map(character).collect()
        }
        HirKind::Class(Class::Unicode(set)) => class(set),
        HirKind::Class(Class::Bytes(set)) => class(
            &set.to_unicode_class()
                .ok_or("PostgreSQL matches characters, not bytes; remove `(?-u)`")?,
        ),
        HirKind::Look(look) => assertion(*look)?,
        HirKind::Capture(capture) => pattern(&capture.sub)?,
        HirKind::Repetition(repeat) => repetition(repeat)?,
        HirKind::Alternation(parts) => {
            parts.iter().map(pattern).collect::<Result<Vec<_>, _>>()?.join("|")
        }
        HirKind::Concat(parts) => {
            let part = |part: &Hir| {
                if matches!(part.kind(), HirKind::Alternation(_)) {
                    group(part)
                } else {
                    pattern(part)
                }
            };
            parts.iter().map(part).collect::<Result<_, _>>()?
        }
    })
}

fn group(tree: &Hir) -> Result<String, &'static str> {
    Ok(format!("(?:{})", pattern(tree)?))
}

fn repetition(repeat: &Repetition) -> Result<String, &'static str> {
    let is_atom = match repeat.sub.kind() {
        HirKind::Class(class) => !class.is_empty(),
        HirKind::Literal(literal) => String::from_utf8_lossy(&literal.0).chars().count() == 1,
        _ => false,
    };
    let atom = if is_atom { pattern(&repeat.sub)? } else { group(&repeat.sub)? };
    let (mut min, mut max, mut written) = (repeat.min, repeat.max, String::new());
    // A larger count is a run of smaller ones.
    while max.unwrap_or(min) > LARGEST_BOUND {
        let least = min.min(LARGEST_BOUND);
        written += &format!("{atom}{}", quantifier(least, Some(LARGEST_BOUND)));
        (min, max) = (min - least, max.map(|max| max - LARGEST_BOUND));
    }
    Ok(format!("{written}{atom}{}", quantifier(min, max)))
}

fn quantifier(min: u32, max: Option<u32>) -> String {
    match (min, max) {
        (0, None) => "*".to_owned(),
        (1, None) => "+".to_owned(),
        (0, Some(1)) => "?".to_owned(),
        (min, None) => format!("{{{min},}}"),
        (min, Some(max)) if min == max => format!("{{{min}}}"),
        (min, Some(max)) => format!("{{{min},{max}}}"),
    }
}

/// PostgreSQL's own `\y` and its like ask the locale what a letter is.
fn assertion(look: Look) -> Result<String, &'static str> {
    let written = match look {
        Look::Start => "^",
        Look::End => "$",
        Look::StartLF => r"(?<![^\n])",
        Look::EndLF => r"(?![^\n])",
        Look::WordAscii => "(?:(?<=W)(?!W)|(?<!W)(?=W))",
        Look::WordAsciiNegate => "(?:(?<=W)(?=W)|(?<!W)(?!W))",
        Look::WordStartAscii => "(?<!W)(?=W)",
        Look::WordEndAscii => "(?<=W)(?!W)",
        Look::WordStartHalfAscii => "(?<!W)",
        Look::WordEndHalfAscii => "(?!W)",
        _ => return Err("PostgreSQL has no CRLF mode; remove `(?R)`, and write `\\r?$`"),
    };
    Ok(written.replace('W', "[0-9A-Z_a-z]"))
}

/// A character outside brackets. Brackets do the quoting where they can, since SQL doubles a backslash.
fn character(c: char) -> String {
    match c {
        '.' | '*' | '+' | '?' | '(' | ')' | '{' | '}' | '|' | '$' => format!("[{c}]"),
        '-' => c.to_string(),
        _ => member(c),
    }
}

/// A character inside brackets.
fn member(c: char) -> String {
    match c {
        '\\' | '[' | ']' | '^' | '-' => format!("\\{c}"),
        '\n' => r"\n".to_owned(),
        '\r' => r"\r".to_owned(),
        '\t' => r"\t".to_owned(),
        ' '..='~' => c.to_string(),
        ..='\u{ffff}' => format!(r"\u{:04X}", u32::from(c)),
        _ => format!(r"\U{:08X}", u32::from(c)),
    }
}

fn class(set: &ClassUnicode) -> String {
    let negated = set.ranges().last().is_some_and(|range| range.end() == char::MAX);
    let mut listed = set.clone();
    if negated {
        listed.negate();
    }
    // No text holds NUL, so whether a class does is of no account.
    let ranges = listed
        .iter()
        .filter(|range| range.end() != '\0')
        .map(|range| (range.start().max('\u{1}'), range.end()));
    let members = ranges.map(|(start, end)| match u32::from(end) - u32::from(start) {
        0 => member(start),
        1 => member(start) + &member(end),
        _ => format!("{}-{}", member(start), member(end)),
    });
    match (negated, members.collect::<String>()) {
        // Here a dot matches a newline too.
        (true, members) if members.is_empty() => ".".to_owned(),
        (false, members) if members.is_empty() => r"[\u0000]".to_owned(),
        // `[:a:]`, `[.a.]` and `[=a=]` are special only inside another pair of brackets.
        (negated, members) => format!("[{}{members}]", if negated { "^" } else { "" }),
    }
}
