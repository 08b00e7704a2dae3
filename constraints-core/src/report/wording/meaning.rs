//! What a part of a rule means, with what the part above it needs in order to be put in words.

use super::claim::Claim;
use super::counted;
use super::fact::{Fact, Test};
use crate::report::gist::Param;
use crate::sql::expression::{Case, Measure};
use crate::sql::{BaseType, ColumnType};

/// The field of a column.
pub struct Named {
    pub field: &'static str,
    pub label: String,
    pub ty: BaseType,
}

/// A subject or an object of a sentence.
#[derive(Clone, PartialEq)]
pub struct Noun {
    pub words: String,
    /// A field or a constant. What is computed has none.
    pub param: Option<Param>,
}

impl Noun {
    pub fn computed(words: String) -> Self {
        Self { words, param: None }
    }

    pub fn number(digits: impl ToString) -> Self {
        Self { words: digits.to_string(), param: Some(Param::number(digits)) }
    }

    pub fn text(text: &str) -> Self {
        Self { words: format!("\"{text}\""), param: Some(Param::Text(text.to_owned())) }
    }

    /// `value` is in PostgreSQL's text format.
    pub fn literal(ty: ColumnType, value: &str) -> Self {
        let is_number = ty.base.is_integer()
            || matches!(ty.base, BaseType::NUMERIC | BaseType::REAL | BaseType::DOUBLE);
        if is_number && value.parse().is_ok_and(f64::is_finite) {
            let whole = value.split_once('.').filter(|it| it.1.bytes().all(|digit| digit == b'0'));
            return Self::number(whole.map_or(value, |(whole, _)| whole));
        }
        if ty.base == BaseType::TEXT || ty.base.qualified_name().is_some() {
            return Self::text(value);
        }
        let to_the_minute = |time: &str| time.strip_suffix(":00").unwrap_or(time).to_owned();
        let words = match (ty.base, value.strip_suffix("+00")) {
            (BaseType::TIMESTAMPTZ, Some(moment)) => to_the_minute(moment) + " UTC",
            (BaseType::TIME | BaseType::TIMESTAMP, _) => to_the_minute(value),
            _ => value.to_owned(),
        };
        Self { param: Some(Param::Text(words.clone())), words }
    }

    pub fn field(&self) -> Option<&'static str> {
        if let Some(Param::Field(name)) = self.param { Some(name) } else { None }
    }

    pub fn as_text(&self) -> Option<&str> {
        if let Some(Param::Text(text)) = &self.param { Some(text) } else { None }
    }

    pub fn as_number(&self) -> Option<&str> {
        if let Some(Param::Number(digits)) = &self.param { Some(digits) } else { None }
    }

    pub fn as_integer(&self) -> Option<i128> {
        self.as_number()?.parse::<i64>().ok().map(i128::from)
    }
}

#[derive(Clone)]
pub enum Meaning {
    /// It cannot be said plainly.
    Unknown,
    Null,
    Constant(Noun),
    /// So many of a unit of time.
    Length(i64, &'static str),
    /// A constant array.
    Choices(Vec<Noun>),
    /// A value that varies from row to row.
    Value(Noun, Form),
    Count(Noun, Measure, Form),
    /// How many of these are given.
    Given(Vec<Noun>),
    /// The time from the second to the first, and whether those are dates.
    Gap([Noun; 2], bool),
    /// A moment, and a length of time that is added to it.
    Later(Noun, i64, &'static str),
    /// A value, and what it is divided by.
    Remainder(Noun, Noun),
    Magnitude(Noun),
    Claim(Claim),
}

/// What a value is beyond its name.
#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    Plain,
    Date,
    Moment,
    /// The name is that of the text before its whitespace was trimmed.
    Trimmed,
    /// The name is that of the text before its case was changed.
    CaseChanged(Case),
    Sum,
    Product,
}

impl Meaning {
    pub fn column(Named { field, label, ty }: Named) -> Self {
        let form = match ty {
            BaseType::DATE => Form::Date,
            _ if ty.is_datetime() => Form::Moment,
            _ => Form::Plain,
        };
        Self::Value(Noun { words: label, param: Some(Param::Field(field)) }, form)
    }

    pub fn computed(words: String) -> Self {
        Self::Value(Noun::computed(words), Form::Plain)
    }

    /// The value, as the subject of a sentence.
    pub fn subject(&self) -> Option<&Noun> {
        if let Self::Value(noun, _) = self { Some(noun) } else { None }
    }

    pub fn constant(&self) -> Option<&Noun> {
        if let Self::Constant(noun) = self { Some(noun) } else { None }
    }

    /// The value, as the object of a sentence.
    pub fn object(&self) -> Option<Noun> {
        match self {
            Self::Constant(noun) | Self::Value(noun, _) => Some(noun.clone()),
            Self::Length(count, unit) => {
                let words = counted(count, unit);
                Some(Noun { param: Some(Param::Text(words.clone())), words })
            }
            _ => None,
        }
    }

    /// That the value passes the test.
    pub fn must(&self, test: Test) -> Option<Self> {
        Some(Fact::new(self.subject()?.clone(), test).into())
    }

    pub fn into_claim(self) -> Option<Claim> {
        match self {
            Self::Claim(claim) => Some(claim),
            Self::Value(noun, _) => Some(Claim::Fact(Fact::new(noun, Test::True))),
            _ => None,
        }
    }

    pub fn negated(self) -> Option<Self> {
        self.into_claim()?.negated().map(Self::Claim)
    }
}

impl From<Fact> for Meaning {
    fn from(fact: Fact) -> Self {
        Self::Claim(Claim::Fact(fact))
    }
}
