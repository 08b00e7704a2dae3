//! What a part of a rule means, with what the part above it needs in order to be put in words.

use std::fmt::Display;

use crate::sql::expression::Case;

pub enum Meaning {
    /// It cannot be said plainly.
    Unknown,
    Constant {
        words: String,
        /// Whether it is text without characters.
        is_empty: bool,
        /// Whether it is text of only whitespace.
        is_blank: bool,
    },
    /// A value that varies from row to row, by its name.
    Value(String, Noun),
    /// How many of `unit` the value called `of` has.
    Count {
        of: String,
        unit: &'static str,
    },
    Claim(Claim),
}

/// How a value's name came about.
pub enum Noun {
    Plain,
    /// It is the name of the text before its whitespace was trimmed.
    Trimmed,
    CaseChanged {
        of: String,
        case: Case,
    },
    Computed(Precedence),
}

/// Loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Precedence {
    Sum,
    Product,
    Atom,
}

/// What must be so for a condition to hold, and for it to fail.
pub struct Claim {
    holds: Clause,
    fails: Option<Clause>,
}

struct Clause {
    words: String,
    has_alternatives: bool,
}

impl Clause {
    /// A reader takes "a and b, or c" as (a and b) or c, so the other grouping is not put in words.
    fn and(self, other: Self) -> Option<Self> {
        let is_plain = !self.has_alternatives && !other.has_alternatives;
        is_plain
            .then(|| Self { words: self.words + " and " + &other.words, has_alternatives: false })
    }

    fn or(self, other: Self) -> Self {
        Self { words: self.words + ", or " + &other.words, has_alternatives: true }
    }
}

impl Claim {
    pub fn new(holds: String, fails: Option<String>) -> Self {
        let clause = |words| Clause { words, has_alternatives: false };
        Self { holds: clause(holds), fails: fails.map(clause) }
    }

    pub fn and(self, other: Self) -> Option<Self> {
        let fails = self.fails.zip(other.fails).map(|(one, other)| one.or(other));
        Some(Self { holds: self.holds.and(other.holds)?, fails })
    }

    pub fn or(self, other: Self) -> Option<Self> {
        let fails = self.fails.zip(other.fails).and_then(|(one, other)| one.and(other));
        Some(Self { holds: self.holds.or(other.holds), fails })
    }

    pub fn into_words(self) -> String {
        self.holds.words
    }
}

impl Meaning {
    pub fn constant(words: String) -> Self {
        Self::Constant { words, is_empty: false, is_blank: false }
    }

    pub fn value(name: String) -> Self {
        Self::Value(name, Noun::Plain)
    }

    pub fn claim(holds: String, fails: String) -> Self {
        Self::Claim(Claim::new(holds, Some(fails)))
    }

    /// "It must `what`", and "must not" for the opposite.
    pub fn must(&self, what: impl Display) -> Option<Self> {
        let name = self.name()?;
        Some(Self::claim(format!("{name} must {what}"), format!("{name} must not {what}")))
    }

    pub fn as_constant(&self) -> Option<&str> {
        if let Self::Constant { words, .. } = self { Some(words) } else { None }
    }

    /// The value, as the subject of a sentence.
    pub fn name(&self) -> Option<&str> {
        if let Self::Value(name, _) = self { Some(name) } else { None }
    }

    /// The value, as the object of a sentence.
    pub fn words(&self) -> Option<&str> {
        self.as_constant().or(self.name())
    }

    pub fn is_trimmed(&self) -> bool {
        matches!(self, Self::Value(_, Noun::Trimmed))
    }

    pub fn precedence(&self) -> Precedence {
        if let Self::Value(_, Noun::Computed(precedence)) = self {
            *precedence
        } else {
            Precedence::Atom
        }
    }

    pub fn into_claim(self) -> Option<Claim> {
        match self {
            Self::Claim(claim) => Some(claim),
            Self::Value(name, _) => Some(Claim::new(
                format!("{name} must be true"),
                Some(format!("{name} must be false")),
            )),
            Self::Unknown | Self::Constant { .. } | Self::Count { .. } => None,
        }
    }

    pub fn negated(self) -> Option<Self> {
        let Claim { holds, fails } = self.into_claim()?;
        Some(Self::Claim(Claim { holds: fails?, fails: Some(holds) }))
    }
}
