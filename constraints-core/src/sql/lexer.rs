//! Cuts SQL into tokens as PostgreSQL does, so that a name is never found in a string or a comment.
//!
//! Any text gives tokens: what is left open runs to the end, and the server will refuse it.

use std::borrow::Cow;
use std::collections::HashSet;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    /// A keyword, or a name without quotes.
    Word,
    Quoted,
    /// A string or a number.
    Literal,
    Symbol,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'s> {
    pub class: Class,
    pub text: &'s str,
    pub start: usize,
}

impl<'s> Token<'s> {
    /// Whether it is this keyword or symbol.
    pub fn is(&self, word: &str) -> bool {
        self.text.eq_ignore_ascii_case(word)
    }

    pub fn end(&self) -> usize {
        self.start + self.text.len()
    }

    /// The name that the server would read.
    pub fn name(&self) -> Option<Cow<'s, str>> {
        match self.class {
            Class::Word if self.text.bytes().any(|byte| byte.is_ascii_uppercase()) => {
                Some(self.text.to_ascii_lowercase().into())
            }
            Class::Word => Some(self.text.into()),
            Class::Quoted => {
                let name = self.text.strip_prefix('"')?.strip_suffix('"')?;
                Some(if name.contains('"') {
                    name.replace("\"\"", "\"").into()
                } else {
                    name.into()
                })
            }
            Class::Literal | Class::Symbol => None,
        }
    }

    /// Whether both mean the same, whatever their case, quotes and line ends.
    pub fn matches(&self, other: &Token<'_>) -> bool {
        match (self.name(), other.name()) {
            (None, None) => self.text.lines().eq(other.text.lines()),
            (one, other) => one == other,
        }
    }
}

pub fn tokens(sql: &str) -> Vec<Token<'_>> {
    Lexer::new(sql).collect()
}

/// The tokens one by one, for a reader whose statements change how the text after them is read.
#[derive(Clone)]
pub struct Lexer<'s> {
    sql: &'s str,
    at: usize,
    /// The server's setting of that name. While it is off, a backslash escapes in every string.
    pub standard_conforming_strings: bool,
}

impl<'s> Lexer<'s> {
    pub fn new(sql: &'s str) -> Self {
        Self { sql, at: 0, standard_conforming_strings: true }
    }

    /// Passes what is left of the line, and gives it. `None` at the end of the text.
    pub fn rest_of_line(&mut self) -> Option<&'s str> {
        let line = self.sql[self.at..].split_inclusive('\n').next()?;
        self.at += line.len();
        Some(line.trim_end())
    }
}

impl<'s> Iterator for Lexer<'s> {
    type Item = Token<'s>;

    fn next(&mut self) -> Option<Token<'s>> {
        while self.at < self.sql.len() {
            let start = self.at;
            let (class, length) =
                next(&self.sql.as_bytes()[start..], !self.standard_conforming_strings);
            self.at += length;
            if let Some(class) = class {
                return Some(Token { class, text: &self.sql[start..self.at], start });
            }
        }
        None
    }
}

/// The class and length of what `rest` starts with. Space and comments have no class.
fn next(rest: &[u8], backslashes: bool) -> (Option<Class>, usize) {
    let run = |of: fn(u8) -> bool| rest.iter().position(|byte| !of(*byte)).unwrap_or(rest.len());
    match rest {
        [b'-', b'-', ..] => (None, line_comment(rest)),
        // A comment that is left open must reach the server, or it would hide the rest in silence.
        [b'/', b'*', ..] => {
            block_comment(rest).map_or((Some(Class::Symbol), rest.len()), |it| (None, it))
        }
        [b'"', ..] => (Some(Class::Quoted), quoted(rest, false)),
        [b'\'', ..] => (Some(Class::Literal), quoted(rest, backslashes)),
        [b'e' | b'E', b'\'', ..] => (Some(Class::Literal), 1 + escape_string(&rest[1..])),
        [b'$', ..] => {
            dollar_quoted(rest).map_or((Some(Class::Symbol), 1), |it| (Some(Class::Literal), it))
        }
        [b'0'..=b'9', ..] => (Some(Class::Literal), run(|byte| is_word(byte) || byte == b'.')),
        [first, ..] if is_word(*first) => {
            (Some(Class::Word), run(|byte| is_word(byte) || byte == b'$'))
        }
        [first, ..] if is_space(*first) => (None, 1),
        _ => (Some(Class::Symbol), 1),
    }
}

fn is_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || !byte.is_ascii()
}

fn is_space(byte: u8) -> bool {
    byte.is_ascii_whitespace() || byte == b'\x0b'
}

fn line_comment(rest: &[u8]) -> usize {
    rest.iter().position(|byte| matches!(byte, b'\n' | b'\r')).unwrap_or(rest.len())
}

/// A string that follows on a later line continues the first, and so has its escapes too.
fn escape_string(rest: &[u8]) -> usize {
    let mut end = quoted(rest, true);
    let (mut at, mut on_later_line) = (end, false);
    loop {
        match rest[at..] {
            [b'-', b'-', ..] => at += line_comment(&rest[at..]),
            [b'\'', ..] if on_later_line => {
                end = at + quoted(&rest[at..], true);
                (at, on_later_line) = (end, false);
            }
            [byte, ..] if is_space(byte) => {
                on_later_line |= matches!(byte, b'\n' | b'\r');
                at += 1;
            }
            _ => return end,
        }
    }
}

fn quoted(rest: &[u8], backslashes: bool) -> usize {
    let (quote, mut at) = (rest[0], 1);
    while at < rest.len() {
        match rest[at] {
            b'\\' if backslashes => at += 2,
            byte if byte != quote => at += 1,
            _ if rest.get(at + 1) == Some(&quote) => at += 2,
            _ => return at + 1,
        }
    }
    rest.len()
}

fn dollar_quoted(rest: &[u8]) -> Option<usize> {
    let close = 1 + rest[1..].iter().position(|byte| !is_word(*byte))?;
    if rest[close] != b'$' || rest[1].is_ascii_digit() {
        return None;
    }
    let (tag, body) = rest.split_at(close + 1);
    let end = body.windows(tag.len()).position(|window| window == tag);
    Some(end.map_or(rest.len(), |end| end + 2 * tag.len()))
}

/// PostgreSQL's comments nest.
fn block_comment(rest: &[u8]) -> Option<usize> {
    let (mut depth, mut at) = (1, 2);
    while depth > 0 && at < rest.len() {
        (depth, at) = match rest[at..] {
            [b'/', b'*', ..] => (depth + 1, at + 2),
            [b'*', b'/', ..] => (depth - 1, at + 2),
            _ => (depth, at + 1),
        };
    }
    (depth == 0).then_some(at)
}

/// Every word and quoted name.
pub fn names(sql: &str) -> HashSet<String> {
    tokens(sql).iter().filter_map(Token::name).map(Cow::into_owned).collect()
}

/// Whether the two differ only in layout, comments, case or quotes.
pub fn equivalent(one: &str, other: &str) -> bool {
    one == other || {
        let (one, other) = (tokens(one), tokens(other));
        one.len() == other.len() && one.iter().zip(&other).all(|(one, other)| one.matches(other))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn texts(sql: &str) -> Vec<&str> {
        tokens(sql).iter().map(|token| token.text).collect()
    }

    #[test]
    fn strings_and_comments_hide_what_they_hold() {
        let sql = r#"a 'b''"c"' E'\'d' $x$ e $$ $x$ /* f /* g */ h */ "i""j" $1 -- k"#;
        assert_eq!(
            texts(sql),
            ["a", r#"'b''"c"'"#, r"E'\'d'", "$x$ e $$ $x$", r#""i""j""#, "$", "1"]
        );
        assert_eq!(names(sql), ["a", "i\"j"].map(str::to_owned).into());
    }

    #[test]
    fn text_cut_anywhere_gives_tokens() {
        let sql = "é\"é\" E'\\é' $é$é$é$ /*é*/ 1é--é";
        for (at, _) in sql.char_indices() {
            assert!(texts(&sql[..at]).iter().chain(&texts(&sql[at..])).all(|it| !it.is_empty()));
        }
    }

    #[test]
    fn layout_does_not_tell_statements_apart_but_a_string_does() {
        assert!(equivalent("SELECT a -- why\r\nFROM t", "select \"a\" from T"));
        assert!(!equivalent("SELECT 'a'", "SELECT 'A'"));
    }
}
