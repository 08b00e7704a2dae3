//! Just enough of PostgreSQL's lexical rules to tell keywords and parameters from quoted text.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Token<'s> {
    /// A keyword, a bare name or a number.
    Word(&'s str),
    /// What stands between double quotes.
    Quoted(&'s str),
    /// The digits of `$1`.
    Parameter(&'s str),
    Symbol(u8),
    Literal,
    /// White space or a comment.
    Blank,
}

impl Token<'_> {
    pub fn is(self, keyword: &str) -> bool {
        matches!(self, Token::Word(word) if word.eq_ignore_ascii_case(keyword))
    }

    pub fn is_any(self, keywords: &[&str]) -> bool {
        keywords.iter().any(|keyword| self.is(keyword))
    }

    /// The name that the server takes it for.
    pub fn name(self) -> Option<String> {
        match self {
            Token::Word(word) => Some(word.to_ascii_lowercase()),
            Token::Quoted(name) => Some(name.replace("\"\"", "\"")),
            _ => None,
        }
    }
}

/// Each token with its text. The texts add up to `sql`.
pub fn spans(mut sql: &str) -> impl Iterator<Item = (Token<'_>, &str)> {
    std::iter::from_fn(move || {
        let (token, length) = first(sql)?;
        let (text, rest) = sql.split_at(length);
        sql = rest;
        Some((token, text))
    })
}

/// The tokens that mean something.
pub fn tokens(sql: &str) -> Vec<Token<'_>> {
    spans(sql).map(|(token, _)| token).filter(|token| *token != Token::Blank).collect()
}

fn first(sql: &str) -> Option<(Token<'_>, usize)> {
    let bytes = sql.as_bytes();
    let run = |from: usize, goes_on: fn(u8) -> bool| {
        from + bytes[from..].iter().take_while(|byte| goes_on(**byte)).count()
    };
    Some(match bytes {
        [] => return None,
        [b'-', b'-', ..] => (Token::Blank, run(2, |byte| byte != b'\n' && byte != b'\r')),
        [b'/', b'*', ..] => (Token::Blank, comment_end(bytes)),
        [b'\'', ..] => (Token::Literal, quote_end(bytes, 0, false)),
        [b'e' | b'E', b'\'', ..] => (Token::Literal, quote_end(bytes, 1, true)),
        [b'"', ..] => {
            let end = quote_end(bytes, 0, false);
            (Token::Quoted(sql[1..end].strip_suffix('"').unwrap_or_default()), end)
        }
        [b'$', b'0'..=b'9', ..] => {
            let end = run(1, |byte| byte.is_ascii_digit());
            (Token::Parameter(&sql[1..end]), end)
        }
        [b'$', ..] if bytes.get(run(1, is_letter)) == Some(&b'$') => {
            let (tag, body) = sql.split_at(run(1, is_letter) + 1);
            (Token::Literal, body.find(tag).map_or(sql.len(), |at| at + 2 * tag.len()))
        }
        [byte, ..] if is_letter(*byte) => {
            let end = run(1, |byte| is_letter(byte) || byte == b'$');
            (Token::Word(&sql[..end]), end)
        }
        [byte, ..] if byte.is_ascii_whitespace() => (Token::Blank, 1),
        [byte, ..] => (Token::Symbol(*byte), 1),
    })
}

fn is_letter(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || !byte.is_ascii()
}

fn quote_end(bytes: &[u8], opening: usize, backslash_escapes: bool) -> usize {
    let (quote, mut at) = (bytes[opening], opening + 1);
    while let Some(&byte) = bytes.get(at) {
        let escapes = byte == b'\\' && backslash_escapes;
        if byte == quote && bytes.get(at + 1) != Some(&quote) {
            return at + 1;
        }
        at += if escapes || byte == quote { 2 } else { 1 };
    }
    bytes.len()
}

/// Block comments nest.
fn comment_end(bytes: &[u8]) -> usize {
    let (mut depth, mut at) = (0_usize, 0);
    while let Some(pair) = bytes.get(at..at + 2) {
        match pair {
            b"/*" => (depth, at) = (depth + 1, at + 2),
            b"*/" if depth == 1 => return at + 2,
            b"*/" => (depth, at) = (depth - 1, at + 2),
            _ => at += 1,
        }
    }
    bytes.len()
}

#[cfg(test)]
mod tests {
    use super::Token::{Literal, Parameter, Quoted, Symbol, Word};
    use super::*;

    #[test]
    fn quoted_text_and_comments_hide_what_they_hold() {
        let sql = r#"a$1 '$1''' E'\'$1' $é$ $1 $é$ /* /* $1 */ $1 */ "$1""" -- $1
            $12;"#;
        let expected = [
            Word("a$1"),
            Literal,
            Literal,
            Literal,
            Quoted(r#"$1"""#),
            Parameter("12"),
            Symbol(b';'),
        ];
        assert_eq!(tokens(sql), expected);
    }

    #[test]
    fn any_text_is_split_without_loss() {
        let pieces = ["'", "\"", "$", "1", "e", "\\", "/*", "*/", "--", "\n", "é", " ", ";"];
        let mut random = fastrand::Rng::with_seed(5);
        for _ in 0..20_000 {
            let sql: String = (0..8).map(|_| pieces[random.usize(..pieces.len())]).collect();
            assert_eq!(spans(&sql).map(|(_, text)| text).collect::<String>(), sql);
        }
    }
}
