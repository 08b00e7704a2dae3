//! Random patterns, with text that matches them.

use fastrand::Rng;

/// A pattern, the same for the regex crate with its classes spelt out, and matching characters.
const ATOMS: &[(&str, &str, &str)] = &[
    ("a", "a", "a"),
    ("b", "b", "b"),
    ("k", "k", "kK\u{212a}"),
    ("é", "é", "éÉ"),
    ("😀", "😀", "😀"),
    (" ", " ", " "),
    ("'", "'", "'"),
    (r"\.", r"\.", "."),
    (r"\\", r"\\", "\\"),
    (r"\[", r"\[", "["),
    (r"\^", r"\^", "^"),
    (r"\*", r"\*", "*"),
    (r"\n", r"\n", "\n"),
    ("-", "-", "-"),
    (".", ".", "aé\n😀"),
    ("(?s:.)", "(?s:.)", "a\n"),
    (r"\d", "[0-9]", "07٣"),
    (r"\D", "[^0-9]", "a٣"),
    (r"\w", "(?-i:[0-9A-Za-z_])", "a_9é\u{212a}"),
    (r"\W", "(?-i:[^0-9A-Za-z_])", " é-"),
    (r"\s", r"[\t-\r ]", " \n\u{b}\u{a0}"),
    (r"\S", r"[^\t-\r ]", "a\u{2003}"),
    ("[a-c]", "[a-c]", "acB"),
    ("[A-z]", "[A-z]", "A_zé"),
    ("[^a@]", "[^a@]", "bé\n"),
    (r"[\d\-\]]", r"[0-9\-\]]", "1-]"),
    ("[.:=]", "[.:=]", ".:="),
    (r"[.\[:]", r"[.\[:]", ".[:"),
    ("[[:alpha:]]", "[[:alpha:]]", "aZé"),
    ("[[:punct:]]", "[[:punct:]]", "^\\$"),
    ("[a-z&&[^b]]", "[a-z&&[^b]]", "ab"),
    ("[à-😀]", "[à-😀]", "é😀z"),
];

const ASSERTIONS: &[(&str, &str)] = &[
    ("^", "^"),
    ("$", "$"),
    ("(?m:^)", "(?m:^)"),
    ("(?m:$)", "(?m:$)"),
    (r"\b", r"(?-u:\b)"),
    (r"\B", r"(?-u:\B)"),
    (r"\b{start}", r"(?-u:\b{start})"),
    (r"\b{end}", r"(?-u:\b{end})"),
];

const QUANTIFIERS: &[(&str, usize, usize)] = &[
    ("*", 0, 3),
    ("+", 1, 3),
    ("?", 0, 1),
    ("+?", 1, 2),
    ("{2}", 2, 2),
    ("{1,3}", 1, 4),
    ("{2,}", 1, 3),
    ("{0}", 0, 1),
];

const EXAMPLES: usize = 12;

pub struct Pattern {
    pub source: String,
    pub reference: String,
    pub examples: Vec<String>,
}

impl Pattern {
    fn fixed(source: &str, reference: &str) -> Self {
        Self {
            source: source.to_owned(),
            reference: reference.to_owned(),
            examples: vec![String::new(); EXAMPLES],
        }
    }

    pub fn random(rng: &mut Rng) -> Self {
        if rng.u32(..12) == 0 {
            // Around the sizes at which an automaton changes form, and the largest count that PostgreSQL takes.
            let sources = [
                "^a{7,}$",
                "^a{8,}$",
                "^.{9,}$",
                "^a{63}$",
                "^[ab]{64}$",
                "^a{0,64}$",
                "^a{63,65}$",
                "^a{256}$",
                "^a{254,300}$",
                "^[ab]{0,256}$",
                "^a{257,}$",
            ];
            let source = sources[rng.usize(..sources.len())];
            return Self {
                examples: [0, 6, 7, 8, 9, 62, 63, 64, 65, 66, 253, 254, 255, 256, 257, 300, 301]
                    .map(|n| "a".repeat(n))
                    .into(),
                ..Self::fixed(source, source)
            };
        }
        let start = ["^", "^", "^", "", "(?i)^"][rng.usize(..5)];
        let end = ["$", "$", ""][rng.usize(..3)];
        Self::sequence(rng, 2).wrapped(start, end)
    }

    fn wrapped(self, before: &str, after: &str) -> Self {
        Self {
            source: format!("{before}{}{after}", self.source),
            reference: format!("{before}{}{after}", self.reference),
            ..self
        }
    }

    fn sequence(rng: &mut Rng, depth: u32) -> Self {
        (0..rng.u32(1..=3)).fold(Self::fixed("", ""), |mut whole, _| {
            let part = Self::part(rng, depth);
            whole
                .examples
                .iter_mut()
                .zip(&part.examples)
                .for_each(|(example, more)| *example += more);
            Self {
                source: whole.source + &part.source,
                reference: whole.reference + &part.reference,
                ..whole
            }
        })
    }

    fn part(rng: &mut Rng, depth: u32) -> Self {
        let mut atom = match rng.u32(..12) {
            0 => {
                let (source, reference) = ASSERTIONS[rng.usize(..ASSERTIONS.len())];
                return Self::fixed(source, reference);
            }
            1 if depth > 0 => Self::sequence(rng, depth - 1).wrapped("(", ")"),
            2 if depth > 0 => {
                let (left, right) = (Self::sequence(rng, depth - 1), Self::sequence(rng, 0));
                let examples = left
                    .examples
                    .into_iter()
                    .zip(right.examples)
                    .map(|(a, b)| if rng.bool() { a } else { b })
                    .collect();
                Self {
                    source: left.source + "|" + &right.source,
                    reference: left.reference + "|" + &right.reference,
                    examples,
                }
                .wrapped("(?:", ")")
            }
            _ => {
                let (source, reference, characters) = ATOMS[rng.usize(..ATOMS.len())];
                let characters: Vec<char> = characters.chars().collect();
                Self {
                    examples: (0..EXAMPLES)
                        .map(|_| characters[rng.usize(..characters.len())].into())
                        .collect(),
                    ..Self::fixed(source, reference)
                }
            }
        };
        if rng.u32(..3) > 0 {
            return atom;
        }
        let (quantifier, least, most) = QUANTIFIERS[rng.usize(..QUANTIFIERS.len())];
        atom.examples
            .iter_mut()
            .for_each(|example| *example = example.repeat(rng.usize(least..=most)));
        atom.wrapped("", quantifier)
    }
}
