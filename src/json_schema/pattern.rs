//! Patterns in the syntax of ECMA-262 with the flag `u`, as JSON Schema has them.
//!
//! They use only what the regex crate reads alike, since not every validator has an ECMA engine.

/// A dot would not match a line break.
pub const ANY: &str = r"[\s\S]";

/// Matches text that has a character on which locales can differ.
pub const BEYOND_ASCII: &str = r"[^\t-\r -~]";

/// What each class holds in ASCII, with its name and its escape.
const CLASSES: [(&str, Option<char>, &str); 9] = [
    ("alnum", None, "0-9A-Za-z"),
    ("alpha", None, "A-Za-z"),
    ("digit", Some('d'), "0-9"),
    ("lower", None, "a-z"),
    ("print", None, " -~"),
    ("space", Some('s'), r"\t-\r "),
    ("upper", None, "A-Z"),
    ("word", Some('w'), "0-9A-Z_a-z"),
    ("xdigit", None, "0-9A-Fa-f"),
];

fn character(c: char) -> String {
    match c {
        '^' | '$' | '\\' | '.' | '*' | '+' | '?' | '(' | ')' | '[' | ']' | '{' | '}' | '|' => {
            format!(r"\{c}")
        }
        // Beyond four digits the syntaxes have no escape in common.
        ' '..='~' | '\u{10000}'.. => c.to_string(),
        _ => format!(r"\u{:04X}", u32::from(c)),
    }
}

/// A character inside brackets, where two of `&` or `~` can be an operator.
fn member(c: char) -> String {
    match c {
        '-' => r"\-".to_owned(),
        '&' | '~' => format!(r"\x{:02X}", u32::from(c)),
        '$' | '.' | '*' | '+' | '?' | '(' | ')' | '{' | '}' | '|' => c.to_string(),
        _ => character(c),
    }
}

pub fn escaped(text: &str) -> String {
    text.chars().map(character).collect()
}

/// With each ASCII letter in both its cases.
pub fn in_any_case(text: &str) -> String {
    let each = |c: char| match c.is_ascii_alphabetic() {
        true => format!("[{}{}]", c.to_ascii_uppercase(), c.to_ascii_lowercase()),
        false => character(c),
    };
    text.chars().map(each).collect()
}

/// `literal` writes what is no wildcard.
pub fn of_like(like: &str, literal: fn(&str) -> String) -> Option<String> {
    let (mut chars, mut pattern) = (like.chars(), String::new());
    while let Some(c) = chars.next() {
        pattern += &match c {
            '%' => format!("{ANY}*"),
            '_' => ANY.to_owned(),
            '\\' => literal(&chars.next()?.to_string()),
            c => literal(&c.to_string()),
        };
    }
    let (whole, open_end) = (format!("^{pattern}$"), format!("{ANY}*$"));
    Some(whole.strip_suffix(&open_end).unwrap_or(&whole).to_owned())
}

/// A pattern of PostgreSQL's `~`, and whether it holds only for ASCII, because a class in it is the
/// locale's. `None` if it looks around.
pub fn of_regex(source: &str) -> Option<(String, bool)> {
    let (mut reader, mut pattern) = (Reader { rest: source, is_by_locale: false }, String::new());
    while let Some(c) = reader.next() {
        pattern += &match c {
            '.' => ANY.to_owned(),
            '(' if reader.eat("?:") => "(?:".to_owned(),
            '(' if reader.eat("?") => return None,
            '(' | ')' | '|' | '^' | '$' | '*' | '+' | '?' => c.to_string(),
            '{' if reader.rest.starts_with(|c: char| c.is_ascii_digit()) => {
                format!("{{{}}}", reader.until("}")?)
            }
            '[' => reader.brackets()?,
            '\\' if reader.eat("A") => "^".to_owned(),
            '\\' if reader.eat("Z") => "$".to_owned(),
            '\\' if let Some(class) = reader.class_escape(false) => format!("[{class}]"),
            '\\' if let Some(class) = reader.class_escape(true) => format!("[^{class}]"),
            '\\' => character(reader.escape()?),
            c => character(c),
        };
    }
    Some((pattern, reader.is_by_locale))
}

struct Reader<'s> {
    rest: &'s str,
    is_by_locale: bool,
}

impl<'s> Reader<'s> {
    fn next(&mut self) -> Option<char> {
        let mut chars = self.rest.chars();
        let c = chars.next()?;
        self.rest = chars.as_str();
        Some(c)
    }

    fn eat(&mut self, prefix: &str) -> bool {
        let rest = self.rest.strip_prefix(prefix);
        self.rest = rest.unwrap_or(self.rest);
        rest.is_some()
    }

    fn until(&mut self, end: &str) -> Option<&'s str> {
        let before;
        (before, self.rest) = self.rest.split_once(end)?;
        Some(before)
    }

    /// After a backslash: the members of `\d` and its like, or with `is_upper` of what `\D` leaves out.
    fn class_escape(&mut self, is_upper: bool) -> Option<&'static str> {
        let spelled = |letter: char| if is_upper { letter.to_ascii_uppercase() } else { letter };
        let class =
            CLASSES.iter().find(|it| it.1.is_some_and(|it| self.rest.starts_with(spelled(it))))?;
        self.is_by_locale = true;
        self.next().map(|_| class.2)
    }

    /// After a backslash: the one character that it stands for.
    fn escape(&mut self) -> Option<char> {
        Some(match self.next()? {
            'f' => '\u{c}',
            'n' => '\n',
            'r' => '\r',
            't' => '\t',
            'v' => '\u{b}',
            letter @ ('u' | 'U') => {
                let digits;
                (digits, self.rest) =
                    self.rest.split_at_checked(if letter == 'u' { 4 } else { 8 })?;
                char::from_u32(u32::from_str_radix(digits, 16).ok()?)?
            }
            letter if letter.is_alphanumeric() => return None,
            sign => sign,
        })
    }

    fn brackets(&mut self) -> Option<String> {
        let (negation, mut members) = (if self.eat("^") { "^" } else { "" }, String::new());
        loop {
            members += &match self.next()? {
                ']' if !members.is_empty() => return Some(format!("[{negation}{members}]")),
                '[' if self.eat(":") => {
                    let name = self.until(":]")?;
                    self.is_by_locale = true;
                    CLASSES.iter().find(|class| class.0 == name)?.2.to_owned()
                }
                '[' if self.rest.starts_with(['.', '=']) => return None,
                '\\' if let Some(class) = self.class_escape(false) => class.to_owned(),
                first => {
                    let first = member(self.unescaped(first)?);
                    if self.rest.starts_with("-]") || !self.eat("-") {
                        first
                    } else {
                        let last = self.next()?;
                        format!("{first}-{}", member(self.unescaped(last)?))
                    }
                }
            };
        }
    }

    fn unescaped(&mut self, c: char) -> Option<char> {
        if c == '\\' { self.escape() } else { Some(c) }
    }
}
