//! Which of PostgreSQL's regular expressions a rule can hold.

use regex_automata::Input;
use regex_automata::dfa::{Automaton, StartKind, dense};

/// A quarter of what the derive allows an automaton.
const MEMORY_LIMIT: usize = 1 << 18;

/// Whether the regex crate reads it as the server does in every locale, and the derive can compile it.
pub fn is_portable(pattern: &str) -> bool {
    has_common_syntax(pattern).is_some() && has_small_automaton(pattern)
}

fn has_common_syntax(pattern: &str) -> Option<()> {
    let (mut rest, mut in_class, mut can_repeat) = (pattern, false, false);
    while let Some(c) = rest.chars().next() {
        let here = rest;
        rest = &rest[c.len_utf8()..];
        can_repeat = match c {
            // Before a letter it makes a class, which depends on the locale, or a back-reference.
            '\\' => {
                rest = rest.strip_prefix(|c: char| "nrt".contains(c) || (c.is_ascii_punctuation() && !"<>".contains(c)))?;
                true
            }
            ']' if in_class => std::mem::take(&mut in_class),
            _ if in_class => (c != '[' && !["&&", "--", "~~"].iter().any(|it| here.starts_with(it))).then_some(true)?,
            '[' => {
                rest = rest.strip_prefix('^').unwrap_or(rest);
                in_class = (!rest.starts_with(']')).then_some(true)?;
                true
            }
            '(' => {
                rest = rest.strip_prefix("?:").unwrap_or(rest);
                false
            }
            '{' if can_repeat => {
                let (counts, after) = rest.split_once('}')?;
                let mut counts = counts.strip_suffix(',').unwrap_or(counts).splitn(2, ',');
                counts.all(|it| it.parse::<u8>().is_ok() && !it.starts_with('+')).then_some(())?;
                rest = after;
                false
            }
            '*' | '+' | '?' | '{' => can_repeat.then_some(false)?,
            _ => !"^$|".contains(c),
        };
    }
    Some(())
}

fn has_small_automaton(pattern: &str) -> bool {
    let limits = dense::Config::new()
        .start_kind(StartKind::Unanchored)
        .dfa_size_limit(Some(MEMORY_LIMIT))
        .determinize_size_limit(Some(MEMORY_LIMIT));
    let Ok(automaton) = dense::Builder::new().configure(limits).build(&format!("(?s){pattern}")) else { return false };
    // The derive refuses a pattern that every text matches.
    let fails = |text: &&str| matches!(automaton.try_search_fwd(&Input::new(text)), Ok(None));
    ["", "a", "\n\u{1}é 9Z"].iter().any(fails)
}

#[cfg(test)]
mod tests {
    use super::is_portable;

    #[test]
    fn a_pattern_that_depends_on_the_locale_or_the_syntax_is_not_portable() {
        let portable = [r"^[a-z0-9][a-z0-9:-]{0,48}$", r"^(?:a|b)+\.x{2,}", "^[^ ]*$"];
        assert_eq!(portable.map(is_portable), [true; 3]);
        let others = [r"\d", "[[:alpha:]]", "(?i)a", r"(a)\1", "a{,2}", "[a&&b]", "a{256}", "a*", "a[ab]{24}$", "a**"];
        assert_eq!(others.map(is_portable), [false; 10]);
    }
}
