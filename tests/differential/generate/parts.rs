//! Random expressions on ranges, networks, arrays and parts of text.

use crate::expression::Expressions;
use crate::types::Type::{self, *};
use crate::types::{ARRAYS, RANGES};

/// Pieces of a LIKE pattern, each with text that it matches.
const LIKE: &[(&str, &str)] = &[
    ("%", ""),
    ("%", "aab"),
    ("_", "é"),
    ("a", "a"),
    ("A", "a"),
    ("ab", "ab"),
    ("東", "東"),
    (" ", " "),
    (r"\%", "%"),
    (r"\_", "_"),
    (r"\\", "\\"),
    (r"\a", "a"),
];

/// The same for a pattern in PostgreSQL's syntax.
const POSIX: &[(&str, &str)] = &[
    ("^", ""),
    ("$", ""),
    (r"\A", ""),
    (r"\Z", ""),
    ("a", "A"),
    ("a+?", "aa"),
    (".", "\n"),
    ("(a|B|)", "b"),
    ("(?:ab){1,2}", "abab"),
    ("{a}", "{a}"),
    ("]", "]"),
    (r"\s{2,}", " \u{a0}"),
    (r"\S", "é"),
    (r"\d*", "0٣"),
    (r"\w", "é"),
    (r"[^\W_]", "a"),
    ("[]a-]", "]"),
    ("[^]A-b]", "\n"),
    (r"[\\\n%-']", "\\"),
    (r"\.\u6771", ".東"),
    ("[[:print:]]+", "a é"),
    ("[^[:lower:][:punct:]]", "A"),
];

impl Expressions<'_> {
    /// A value of this type that is made of others, or taken out of one.
    pub fn part(&mut self, ty: Type, depth: u32) -> Option<String> {
        Some(match (ty, self.rng.u32(..8)) {
            (I32, 0) => format!("{}.prefix_len()", self.value(Inet, depth)),
            (I32, 1) => {
                let array = self.pick(&ARRAYS);
                format!("{}.array_length()", self.value(array, depth))
            }
            (I32, 2 | 3) => {
                format!("{}.position({})", self.value(Text, depth), self.beside(Text, 0))
            }
            (Inet, _) => format!("{}.trunc()", self.value(Inet, depth)),
            (Text, 0) => format!("{}.get_text(\"a\")", self.value(Json, depth)),
            (Text, 1) => format!("({} + {})", self.value(Text, depth), self.beside(Text, depth)),
            (Text, 2 | 3) => format!(
                "{}.split_part({}, {})",
                self.value(Text, depth),
                self.beside(Text, 0),
                self.pick(&[1, 2, 3, -1, -2])
            ),
            (Text, 4 | 5) => format!(
                "{}.{}({})",
                self.value(Text, depth),
                self.pick(&["left", "right", "substring"]),
                self.beside(I32, 0)
            ),
            (Text, _) => {
                let count = match self.rng.bool() {
                    true => self.value(I32, 0),
                    false => self.pick(&["0", "1", "2", "2147483647"]).to_owned(),
                };
                format!("{}.substring({}, {count})", self.value(Text, depth), self.beside(I32, 0))
            }
            _ => {
                let (_, element) = RANGES.into_iter().find(|it| it.0 == ty)?;
                format!("range({})", self.ends(element, depth))
            }
        })
    }

    fn ends(&mut self, element: Type, depth: u32) -> String {
        let [start, end] = self.pair(element, depth);
        format!("{start}{}{end}", self.pick(&["..", "..="]))
    }

    pub fn range_test(&mut self, depth: u32) -> String {
        let (ty, element) = self.pick(&RANGES);
        let (range, method) = (self.value(ty, depth), self.pick(&["contains", "overlaps"]));
        match self.rng.u32(..8) {
            0 | 1 => format!("{range}.contains(&{})", self.beside(element, depth)),
            2..=4 => format!("{range}.{method}(&{})", self.beside(ty, depth)),
            5 => format!("{range}.{method}({})", self.ends(element, 0)),
            _ => {
                let tests = ["is_empty", "lower_inc", "upper_inc", "lower_inf", "upper_inf"];
                format!("{range}.{}()", self.pick(&tests))
            }
        }
    }

    pub fn network_test(&mut self, depth: u32) -> String {
        if self.one_in(3) {
            return format!("{}.{}()", self.value(Inet, depth), self.pick(&["is_ipv4", "is_ipv6"]));
        }
        let [left, right] = self.pair(Inet, depth);
        format!("{left}.{}(&{right})", self.pick(&["contains", "overlaps"]))
    }

    pub fn array_test(&mut self, depth: u32) -> String {
        let ty = self.pick(&ARRAYS);
        let element = match ty {
            Moods => Some(Mood),
            Prices => Some(Decimal),
            Moments => Some(TimestampTz),
            _ => None,
        };
        if let Some(element) = element.filter(|_| self.rng.bool()) {
            return format!("{}.contains(&{})", self.value(ty, depth), self.value(element, 0));
        }
        let [left, right] = self.pair(ty, depth);
        format!("{left}.{}(&{right})", self.pick(&["contains_all", "overlaps"]))
    }

    pub fn pattern_test(&mut self, depth: u32) -> String {
        let (method, pieces) = self.pick(&[
            ("like", LIKE),
            ("ilike", LIKE),
            ("is_posix_match", POSIX),
            ("is_posix_match_ignoring_case", POSIX),
        ]);
        let (pattern, example): (String, String) =
            (0..self.rng.u32(1..=4)).map(|_| self.pick(pieces)).unzip();
        self.examples.push(example);
        format!("{}.{method}({pattern:?})", self.value(Text, depth))
    }
}
