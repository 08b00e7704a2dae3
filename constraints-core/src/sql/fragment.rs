//! A piece of SQL, with what the operator above it needs to know.

use std::fmt::Display;

use crate::catalog::ColumnType;
use crate::sql::escape;

/// How tightly a fragment holds together, loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Binding {
    /// Users' own SQL.
    Unknown,
    Or,
    And,
    Not,
    /// Comparisons, `IS`, `IN`, `BETWEEN` and `~`.
    Predicate,
    /// `->`, `#>>` and `AT TIME ZONE`.
    Access,
    Sum,
    Product,
    Sign,
    Atom,
}

#[derive(Clone)]
pub struct Fragment {
    text: String,
    binding: Binding,
    /// A cast that is written unless the operator above knows that SQL would make it anyway.
    implicit: Option<ColumnType>,
    /// The negation, where SQL has a shorter one than `NOT`.
    pub opposite: Option<String>,
    pub form: Form,
    pub gist: Gist,
    /// Whether evaluating it can raise an error.
    pub raises: bool,
    /// Why the schema cannot be built with it.
    pub flaw: Option<String>,
}

/// The forms that another operator writes in a shorter way.
#[derive(Clone, Default)]
pub enum Form {
    #[default]
    Other,
    Literal,
    Column(String),
    /// `subject <operator> literal`.
    Comparison {
        subject: String,
        operator: &'static str,
        literal: String,
    },
    /// What stands between `CASE` and `END`.
    Case(String),
}

/// What a fragment means, in the words of a default message.
#[derive(Clone, Default)]
pub enum Gist {
    #[default]
    Unknown,
    Constant(String),
    Value(String),
    Trimmed(String),
    /// How many of `unit` the value called `of` has.
    Count {
        of: String,
        unit: &'static str,
    },
    /// What must be so for a condition to hold, and for it to fail.
    Claim {
        holds: String,
        fails: Option<String>,
    },
    /// `subject <operator> bound`, which is also a claim.
    Bound {
        subject: Box<Gist>,
        bound: String,
        claim: Box<Gist>,
    },
}

impl Fragment {
    pub fn new(text: impl Into<String>, binding: Binding) -> Self {
        Self {
            text: text.into(),
            binding,
            implicit: None,
            opposite: None,
            form: Form::Other,
            gist: Gist::Unknown,
            raises: false,
            flaw: None,
        }
    }

    pub fn literal(sql: impl Into<String>, words: impl Display) -> Self {
        Self::new(sql, Binding::Atom)
            .shaped(Form::Literal)
            .meaning(Gist::Constant(words.to_string()))
    }

    pub fn number(number: impl Display) -> Self {
        let text = number.to_string();
        let binding = if text.starts_with('-') { Binding::Sign } else { Binding::Atom };
        Self { binding, ..Self::literal(text, number) }
    }

    pub fn typed_literal(text: &str, ty: ColumnType) -> Self {
        Self::literal(format!("{}::{}", escape::literal(text), ty.sql()), text)
    }

    pub fn call(function: &str, arguments: impl IntoIterator<Item = Self>) -> Self {
        let arguments: Vec<String> = arguments.into_iter().map(Self::sql).collect();
        Self::new(format!("{function}({})", arguments.join(", ")), Binding::Atom)
    }

    /// `left <operator> right`, or its opposite, as one predicate.
    pub fn predicate(left: &str, [operator, opposite]: [&str; 2], right: &str) -> Self {
        let join = |operator| format!("{left} {operator} {right}").trim_end().to_owned();
        Self { opposite: Some(join(opposite)), ..Self::new(join(operator), Binding::Predicate) }
    }

    pub fn meaning(self, gist: Gist) -> Self {
        Self { gist, ..self }
    }

    pub fn shaped(self, form: Form) -> Self {
        Self { form, ..self }
    }

    pub fn raising(self) -> Self {
        Self { raises: true, ..self }
    }

    pub fn implicitly(self, ty: ColumnType) -> Self {
        Self { implicit: Some(ty), ..self.explicit() }
    }

    pub fn cast(self, ty: ColumnType) -> Self {
        self.implicitly(ty).explicit()
    }

    pub fn bare(self) -> Self {
        Self { implicit: None, ..self }
    }

    /// With one operand of the right type, SQL gives the other that type too.
    pub fn one_bare(left: Self, right: Self) -> [Self; 2] {
        if right.implicit.is_some() { [left, right.bare()] } else { [left.bare(), right] }
    }

    pub fn explicit(mut self) -> Self {
        if let Some(ty) = self.implicit.take() {
            self.text = format!("{}::{}", self.enclosed(Binding::Atom), ty.sql());
            self.binding = Binding::Atom;
            self.opposite = None;
            if !matches!(self.form, Form::Literal) {
                self.form = Form::Other;
            }
        }
        self
    }

    fn enclosed(&self, least: Binding) -> String {
        if self.binding >= least { self.text.clone() } else { format!("({})", self.text) }
    }

    pub fn binding(&self) -> Binding {
        self.binding
    }

    /// The text, in parentheses if it binds less tightly than `least`.
    pub fn operand(self, least: Binding) -> String {
        self.explicit().enclosed(least)
    }

    pub fn sql(self) -> String {
        self.explicit().text
    }
}

impl Gist {
    /// "`subject` must `what`", and "must not" for the opposite.
    pub fn must(subject: &Self, what: impl Display) -> Self {
        let claim =
            |name| Self::claim(format!("{name} must {what}"), format!("{name} must not {what}"));
        subject.name().map_or(Self::Unknown, claim)
    }

    pub fn claim(holds: String, fails: String) -> Self {
        Self::Claim { holds, fails: Some(fails) }
    }

    pub fn constant(&self) -> Option<&str> {
        if let Self::Constant(words) = self { Some(words) } else { None }
    }

    pub fn bound(&self) -> Option<&str> {
        if let Self::Bound { bound, .. } = self { Some(bound) } else { None }
    }

    /// The value, as the subject of a sentence.
    pub fn name(&self) -> Option<&str> {
        if let Self::Value(name) | Self::Trimmed(name) = self { Some(name) } else { None }
    }

    /// The value, as the object of a sentence.
    pub fn words(&self) -> Option<&str> {
        self.constant().or(self.name())
    }

    /// What a person must do for this condition to hold, and for it to fail.
    pub fn demands(&self) -> (Option<String>, Option<String>) {
        match self {
            Self::Claim { holds, fails } => (Some(holds.clone()), fails.clone()),
            Self::Bound { claim, .. } => claim.demands(),
            Self::Value(name) => {
                (Some(format!("{name} must be true")), Some(format!("{name} must be false")))
            }
            _ => (None, None),
        }
    }

    pub fn negated(&self) -> Self {
        match self.demands() {
            (holds, Some(fails)) => Self::Claim { holds: fails, fails: holds },
            _ => Self::Unknown,
        }
    }
}
