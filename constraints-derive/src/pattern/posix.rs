//! Reads a pattern in PostgreSQL's own syntax, which goes to the server as it is.
//!
//! There a class such as `\s` holds what the locale says. So the pattern is read twice, with the
//! least and with the most that each class can hold. Text that the two agree on has one verdict.

use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, Dot, Hir, Look, Repetition};

use super::postgres::LARGEST_BOUND;

/// Reading recurses into groups.
const DEEPEST_NESTING: usize = 32;

type Ranges = &'static [(char, char)];

const BEYOND_ASCII: Ranges = &[('\u{80}', char::MAX)];

/// What one locale or another takes for a space, beside ASCII's six.
const OTHER_SPACES: Ranges = &[
    ('\u{1c}', '\u{1f}'),
    ('\u{85}', '\u{85}'),
    ('\u{a0}', '\u{a0}'),
    ('\u{1680}', '\u{1680}'),
    ('\u{180e}', '\u{180e}'),
    ('\u{2000}', '\u{200b}'),
    ('\u{2028}', '\u{2029}'),
    ('\u{202f}', '\u{202f}'),
    ('\u{205f}', '\u{205f}'),
    ('\u{3000}', '\u{3000}'),
    ('\u{feff}', '\u{feff}'),
];

/// Each class, with what it holds in every locale, and what else it holds in some.
#[rustfmt::skip]
const CLASSES: &[(&str, Ranges, Ranges)] = &[
    ("alnum", &[('0', '9'), ('A', 'Z'), ('a', 'z')], BEYOND_ASCII),
    ("alpha", &[('A', 'Z'), ('a', 'z')], BEYOND_ASCII),
    ("ascii", &[('\0', '\u{7f}')], &[]),
    ("blank", &[('\t', '\t'), (' ', ' ')], &[]),
    ("cntrl", &[('\0', '\u{1f}'), ('\u{7f}', '\u{9f}')], &[]),
    ("digit", &[('0', '9')], &[('\u{b2}', '\u{be}'), ('\u{660}', char::MAX)]),
    ("graph", &[('!', '~')], BEYOND_ASCII),
    ("lower", &[('a', 'z')], BEYOND_ASCII),
    ("print", &[(' ', '~')], BEYOND_ASCII),
    // To ICU, `$+<=>^`|~` are symbols.
    (
        "punct",
        &[('!', '#'), ('%', '*'), (',', '/'), (':', ';'), ('?', '@'), ('[', ']'), ('_', '_'), ('{', '{'), ('}', '}')],
        &[('!', '/'), (':', '@'), ('[', '`'), ('{', '~'), ('\u{80}', char::MAX)],
    ),
    ("space", &[('\t', '\r'), (' ', ' ')], OTHER_SPACES),
    ("upper", &[('A', 'Z')], BEYOND_ASCII),
    ("word", &[('0', '9'), ('A', 'Z'), ('_', '_'), ('a', 'z')], BEYOND_ASCII),
    ("xdigit", &[('0', '9'), ('A', 'F'), ('a', 'f')], &[]),
];

/// What matches in every locale, and what matches in some.
pub fn read(source: &str, ignores_case: bool) -> Result<[Hir; 2], String> {
    let read = |generous| {
        let mut reader = Reader { rest: source, ignores_case, generous };
        let tree = reader.alternation(0).and_then(|tree| match reader.rest {
            "" => Ok(tree),
            _ => Err("this `)` closes nothing"),
        });
        tree.map_err(|problem| {
            let place = source[..source.len() - reader.rest.len()].chars().count();
            format!("this pattern cannot be used, at character {}: {problem}", place.max(1))
        })
    };
    Ok([read(false)?, read(true)?])
}

type Read<T> = Result<T, &'static str>;

struct Reader<'s> {
    rest: &'s str,
    ignores_case: bool,
    /// Whether the pattern is to match as much as it can in any locale, or as little.
    generous: bool,
}

enum Member {
    Character(char),
    Class(ClassUnicode),
}

fn set_of(ranges: &[(char, char)]) -> ClassUnicode {
    ClassUnicode::new(ranges.iter().map(|&(first, last)| ClassUnicodeRange::new(first, last)))
}

/// Whether the character is beyond ASCII, and has another case.
pub fn has_locale_case(c: char) -> bool {
    !c.is_ascii() && (c.is_lowercase() || c.is_uppercase() || !c.to_lowercase().eq([c]))
}

impl Reader<'_> {
    fn eat(&mut self, prefix: &str) -> bool {
        self.rest.strip_prefix(prefix).map(|rest| self.rest = rest).is_some()
    }

    fn next(&mut self) -> Read<char> {
        let c = self.rest.chars().next().ok_or("it ends too early")?;
        self.rest = &self.rest[c.len_utf8()..];
        Ok(c)
    }

    fn alternation(&mut self, depth: usize) -> Read<Hir> {
        let mut branches = Vec::new();
        while branches.is_empty() || self.eat("|") {
            let mut parts = Vec::new();
            while !self.rest.is_empty() && !self.rest.starts_with(['|', ')']) {
                parts.push(self.part(depth)?);
            }
            branches.push(Hir::concat(parts));
        }
        Ok(Hir::alternation(branches))
    }

    fn part(&mut self, depth: usize) -> Read<Hir> {
        if self.quantifier()?.is_some() {
            return Err("there is nothing to repeat");
        }
        let atom = match self.next()? {
            '^' => return Ok(Hir::look(Look::Start)),
            '$' => return Ok(Hir::look(Look::End)),
            '\\' if self.eat("A") => return Ok(Hir::look(Look::Start)),
            '\\' if self.eat("Z") => return Ok(Hir::look(Look::End)),
            '.' => Hir::dot(Dot::AnyChar),
            '(' => self.group(depth + 1)?,
            '[' => Hir::class(Class::Unicode(self.brackets()?)),
            c => Hir::class(Class::Unicode(match self.escaped(c, self.generous)? {
                Member::Character(c) => self.characters(c, c)?,
                Member::Class(class) => class,
            })),
        };
        let Some((min, max)) = self.quantifier()? else { return Ok(atom) };
        // Laziness does not change whether text matches.
        self.eat("?");
        Ok(Hir::repetition(Repetition { min, max, greedy: true, sub: Box::new(atom) }))
    }

    fn group(&mut self, depth: usize) -> Read<Hir> {
        if depth > DEEPEST_NESTING {
            return Err("its groups are nested too deeply");
        }
        if !self.eat("?:") && self.eat("?") {
            return Err(
                "validation has no look-around and no options; write the rule as `sql(\"..\")`",
            );
        }
        let inner = self.alternation(depth)?;
        if self.eat(")") { Ok(inner) } else { Err("a `(` is not closed") }
    }

    fn quantifier(&mut self) -> Read<Option<(u32, Option<u32>)>> {
        for (sign, counts) in [("*", (0, None)), ("+", (1, None)), ("?", (0, Some(1)))] {
            if self.eat(sign) {
                return Ok(Some(counts));
            }
        }
        // Before anything but a digit, a brace is itself.
        let opens = self.rest.strip_prefix('{').filter(|it| it.starts_with(char::is_numeric));
        let Some(rest) = opens else { return Ok(None) };
        let (counts, rest) = rest.split_once('}').ok_or("a `{` is not closed")?;
        self.rest = rest;
        let count = |digits: &str| {
            let count =
                digits.parse().ok().filter(|it| *it <= LARGEST_BOUND && !digits.contains('+'));
            count.ok_or("a count is a number up to 255")
        };
        let (min, max) = counts.split_once(',').unwrap_or((counts, counts));
        match (count(min)?, (!max.is_empty()).then(|| count(max)).transpose()?) {
            (min, Some(max)) if min > max => Err("the smaller count comes first"),
            counts => Ok(Some(counts)),
        }
    }

    fn brackets(&mut self) -> Read<ClassUnicode> {
        let negated = self.eat("^");
        let (mut set, generous, mut is_first) =
            (ClassUnicode::empty(), self.generous != negated, true);
        while std::mem::take(&mut is_first) || !self.eat("]") {
            let has_dash = |rest: &str| rest.starts_with('-') && !rest.starts_with("-]");
            set.union(&match self.member(generous)? {
                Member::Character(first) if has_dash(self.rest) && self.eat("-") => {
                    match self.member(generous)? {
                        Member::Character(last) if first <= last => self.characters(first, last)?,
                        _ => return Err("a range runs from a character up to another"),
                    }
                }
                Member::Character(c) => self.characters(c, c)?,
                Member::Class(class) => class,
            });
            if has_dash(self.rest) {
                return Err("write this `-` last, or as `\\-`");
            }
        }
        if negated {
            set.negate();
        }
        Ok(set)
    }

    fn member(&mut self, generous: bool) -> Read<Member> {
        match self.next()? {
            '[' if self.eat(":") => {
                let (name, rest) = self.rest.split_once(":]").ok_or("a `[:` is not closed")?;
                self.rest = rest;
                self.class(name, generous).map(Member::Class)
            }
            '[' if self.rest.starts_with(['.', '=']) => Err("validation has no collating elements"),
            c => self.escaped(c, generous),
        }
    }

    /// What starts with `c`, which may be a backslash.
    fn escaped(&mut self, c: char, generous: bool) -> Read<Member> {
        if c != '\\' {
            return Ok(Member::Character(c));
        }
        let letter = self.next()?;
        let name = match letter.to_ascii_lowercase() {
            'd' => "digit",
            's' => "space",
            'w' => "word",
            _ => return self.character(letter).map(Member::Character),
        };
        let mut class = self.class(name, generous != letter.is_ascii_uppercase())?;
        if letter.is_ascii_uppercase() {
            class.negate();
        }
        Ok(Member::Class(class))
    }

    /// What a backslash and `letter` stand for.
    fn character(&mut self, letter: char) -> Read<char> {
        Ok(match letter {
            'f' => '\u{c}',
            'n' => '\n',
            'r' => '\r',
            't' => '\t',
            'v' => '\u{b}',
            'u' | 'U' => {
                let parts = self.rest.split_at_checked(if letter == 'u' { 4 } else { 8 });
                let (digits, rest) =
                    parts.filter(|it| !it.0.contains('+')).unwrap_or(("", self.rest));
                self.rest = rest;
                let c = u32::from_str_radix(digits, 16).ok().and_then(char::from_u32);
                c.ok_or("`\\u` takes the four hexadecimal digits of a character, and `\\U` eight")?
            }
            _ if letter.is_alphanumeric() => {
                return Err(
                    "validation does not have this escape; use `is_match`, or write the rule as `sql(\"..\")`",
                );
            }
            _ => letter,
        })
    }

    fn class(&self, name: &str, generous: bool) -> Read<ClassUnicode> {
        let name =
            if self.ignores_case && matches!(name, "lower" | "upper") { "alpha" } else { name };
        let &(_, always, sometimes) =
            CLASSES.iter().find(|it| it.0 == name).ok_or("there is no such class")?;
        Ok(set_of(&[always, if generous { sometimes } else { &[] }].concat()))
    }

    /// To ignore case, the server adds each letter's other case to the pattern.
    fn characters(&self, first: char, last: char) -> Read<ClassUnicode> {
        let mut ranges = vec![(first, last)];
        for c in (first..=last).take_while(|_| self.ignores_case) {
            if has_locale_case(c) {
                return Err(
                    "the other case of a letter beyond ASCII depends on the locale; use `is_match` with `(?i)`",
                );
            }
            if c.is_ascii_alphabetic() {
                ranges.extend([c.to_ascii_lowercase(), c.to_ascii_uppercase()].map(|it| (it, it)));
            }
        }
        Ok(set_of(&ranges))
    }
}

#[cfg(test)]
mod tests {
    use super::read;

    #[test]
    fn what_the_server_refuses_or_validation_lacks_is_refused() {
        let patterns = [
            "a**",
            "^*",
            "(",
            ")",
            "[a",
            "[]",
            "[z-a]",
            "[a-c-e]",
            r"[a-\d]",
            r"[\d-z]",
            "a{256}",
            "a{2,1}",
            "a{1",
            "a{1,+2}",
            "(?=a)",
            "(?i)a",
            "***=a",
            r"\y",
            r"(a)\1",
            r"\u12",
            "a\\",
            "[[:vowel:]]",
            "[[.a.]]",
        ];
        for pattern in patterns {
            assert!(read(pattern, false).is_err(), "{pattern}");
        }
        assert!(read("é", true).is_err() && read("é", false).is_ok());
    }
}
