//! One thing that is said of one value: its words, its kind and its parameters.

use super::meaning::Noun;
use super::{counted, listed};
use crate::report::gist::{Gist, Param, Params};
use crate::sql::expression::{Comparison, Measure};

/// More choices than this are not read, but looked up.
pub const MOST_CHOICES: usize = 10;

#[derive(Clone, PartialEq)]
pub struct Fact {
    pub subject: Noun,
    pub test: Test,
    pub negated: bool,
}

#[derive(Clone, PartialEq)]
pub enum Test {
    Given,
    True,
    Empty,
    Blank,
    /// `Equal` and `Unequal` are not here for a constant: that is [`Self::OneOf`].
    Compare(Comparison, Noun, Scale),
    Between(Noun, Noun, Scale),
    OneOf(Vec<Noun>),
    EachOneOf(Vec<Noun>),
    Pattern(Noun),
    /// A verb in the infinitive with what follows it, the kinds for it and for its opposite, and
    /// the parameter `value`.
    Phrase(String, [&'static str; 2], Option<Param>),
}

/// What a bound measures.
#[derive(Clone, PartialEq)]
pub enum Scale {
    Integer,
    Value,
    Moment,
    Count(Measure),
    /// The time since another value, in a unit.
    Since(Noun, &'static str),
}

impl Test {
    /// One that has no kind of its own.
    pub fn phrase(words: impl Into<String>) -> Self {
        Self::Phrase(words.into(), [Gist::INVALID; 2], None)
    }
}

impl Fact {
    pub fn new(subject: Noun, test: Test) -> Self {
        Self { subject, test, negated: false }
    }

    pub fn negated(self) -> Self {
        match self.test {
            Test::Compare(how, limit, scale) => {
                Self { test: Test::Compare(how.negated(), limit, scale), ..self }
            }
            _ => Self { negated: !self.negated, ..self },
        }
    }

    /// Whether it says something of the value of `noun`, beyond that there is one.
    pub fn tests(&self, noun: &Noun) -> bool {
        match &self.test {
            Test::Given => false,
            Test::Compare(_, other, _) if other == noun => true,
            Test::Compare(.., Scale::Since(other, _))
            | Test::Between(.., Scale::Since(other, _))
                if other == noun =>
            {
                true
            }
            _ => self.subject == *noun,
        }
    }

    /// Whether it is denied, and a verb in the infinitive with what follows it.
    pub fn predicate(&self) -> (bool, String) {
        let choices = |choices: &[Noun], many: &str| match choices.len() {
            ..=MOST_CHOICES => {
                listed(&choices.iter().map(|it| &it.words).collect::<Vec<_>>(), "or")
            }
            _ => many.to_owned(),
        };
        let words = match (&self.test, self.negated) {
            (Test::Given, _) => "be given".to_owned(),
            (Test::True, negated) => return (false, format!("be {}", !negated)),
            (Test::Empty, _) => "be empty".to_owned(),
            (Test::Blank, _) => "be blank".to_owned(),
            (Test::Compare(how, limit, scale), _) => return bound(*how, limit, scale),
            (Test::Between(low, high, scale), _) => match (&low.words, &high.words, scale) {
                (low, high, Scale::Count(measure)) => {
                    format!("have {low} to {high} {}s", unit(*measure))
                }
                (low, high, Scale::Since(start, unit)) => {
                    format!("be {low} to {high} {unit}s after {}", start.words)
                }
                (low, high, _) => format!("be between {low} and {high}"),
            },
            (Test::OneOf(all), false) => {
                format!("be {}", choices(all, "one of the allowed values"))
            }
            (Test::OneOf(all), true) => {
                format!("be {}", choices(all, "one of the reserved values"))
            }
            (Test::EachOneOf(all), _) => format!("contain only {}", choices(all, "allowed values")),
            (Test::Pattern(_), false) => "have the right format".to_owned(),
            (Test::Pattern(_), true) => return (false, "have another format".to_owned()),
            (Test::Phrase(words, ..), _) => words.clone(),
        };
        (self.negated, words)
    }

    /// The kind, and the parameters beside the subject. `None` if no kind says it.
    pub fn gist(&self) -> Option<(&'static str, Params)> {
        let either = |kinds: [&'static str; 2]| kinds[usize::from(self.negated)];
        let values = |all: &[Noun]| {
            let all: Option<Vec<Param>> = all.iter().map(|it| it.param.clone()).collect();
            Some(vec![("values", Param::List(all?))])
        };
        let (kind, params) = match &self.test {
            Test::Given => (either(["required", "absent"]), Vec::new()),
            Test::True => (either(["true", "false"]), Vec::new()),
            Test::Empty => (either(["empty", "not_empty"]), Vec::new()),
            Test::Blank => (either(["empty", "not_blank"]), Vec::new()),
            Test::Compare(how, limit, scale) => kind_of_bound(*how, limit, scale)?,
            Test::Between(low, high, scale) => {
                let kind = match scale {
                    Scale::Count(measure) => either([count_kinds(*measure)[3], Gist::INVALID]),
                    Scale::Since(..) => either(["gap_between", Gist::INVALID]),
                    _ => either(["between", "not_between"]),
                };
                let ends = vec![("min", low.param.clone()?), ("max", high.param.clone()?)];
                (kind, with_scale(ends, scale)?)
            }
            Test::OneOf(all) if let [only] = &all[..] => {
                (either(["equal", "not_equal"]), vec![("value", only.param.clone()?)])
            }
            Test::OneOf(all) => (either(["one_of", "none_of"]), values(all)?),
            Test::EachOneOf(all) => (either(["each_one_of", Gist::INVALID]), values(all)?),
            Test::Pattern(pattern) => {
                (either(["pattern", "not_pattern"]), vec![("pattern", pattern.param.clone()?)])
            }
            Test::Phrase(_, kinds, value) => {
                (either(*kinds), value.iter().map(|it| ("value", it.clone())).collect())
            }
        };
        (kind != Gist::INVALID).then_some((kind, params))
    }
}

fn unit(measure: Measure) -> &'static str {
    match measure {
        Measure::Bytes => "byte",
        Measure::Characters => "character",
        Measure::Elements => "item",
    }
}

fn count_kinds(measure: Measure) -> [&'static str; 4] {
    match measure {
        Measure::Bytes => ["min_bytes", "max_bytes", "exact_bytes", "bytes_between"],
        Measure::Characters => {
            ["min_characters", "max_characters", "exact_characters", "characters_between"]
        }
        Measure::Elements => ["min_items", "max_items", "exact_items", "items_between"],
    }
}

fn bound(how: Comparison, limit: &Noun, scale: &Scale) -> (bool, String) {
    let (amount, moment) = match how {
        Comparison::Equal | Comparison::Unequal => ("exactly", "the same as"),
        Comparison::Less => ("less than", "before"),
        Comparison::AtMost => ("at most", "after"),
        Comparison::Greater => ("more than", "after"),
        Comparison::AtLeast => ("at least", "before"),
    };
    let (words, unequal) = (&limit.words, how == Comparison::Unequal);
    match scale {
        Scale::Count(measure) => {
            let amount = if how == Comparison::Less { "fewer than" } else { amount };
            (unequal, format!("have {amount} {}", counted(words, unit(*measure))))
        }
        Scale::Since(start, unit) => {
            (unequal, format!("be {amount} {} after {}", counted(words, unit), start.words))
        }
        _ if !how.is_ordering() => (unequal, format!("be {moment} {words}")),
        Scale::Moment => (
            matches!(how, Comparison::AtMost | Comparison::AtLeast),
            format!("be {moment} {words}"),
        ),
        _ if how == Comparison::Greater => (false, format!("be greater than {words}")),
        _ => (false, format!("be {amount} {words}")),
    }
}

fn kind_of_bound(how: Comparison, limit: &Noun, scale: &Scale) -> Option<(&'static str, Params)> {
    if let Scale::Count(measure) = scale {
        let ([min, max, exact, _], count) = (count_kinds(*measure), limit.as_integer()?);
        let (kind, name, count) = match how {
            Comparison::Equal => (exact, "value", count),
            Comparison::Unequal => return None,
            Comparison::Less => (max, "max", count - 1),
            Comparison::AtMost => (max, "max", count),
            Comparison::Greater => (min, "min", count + 1),
            Comparison::AtLeast => (min, "min", count),
        };
        return Some((kind, vec![(name, Param::number(count))]));
    }
    let (name, [of_value, of_moment, of_gap]) = match how {
        Comparison::Equal => ("value", ["equal", "equal", Gist::INVALID]),
        Comparison::Unequal => ("value", ["not_equal", "not_equal", Gist::INVALID]),
        Comparison::Less => ("max", ["less_than", "before", "gap_less_than"]),
        Comparison::AtMost => ("max", ["at_most", "not_after", "gap_at_most"]),
        Comparison::Greater => ("min", ["greater_than", "after", "gap_greater_than"]),
        Comparison::AtLeast => ("min", ["at_least", "not_before", "gap_at_least"]),
    };
    let kind = match scale {
        Scale::Moment => of_moment,
        Scale::Since(..) => of_gap,
        _ => of_value,
    };
    Some((kind, with_scale(vec![(name, limit.param.clone()?)], scale)?))
}

fn with_scale(mut params: Params, scale: &Scale) -> Option<Params> {
    if let Scale::Since(start, unit) = scale {
        params.extend([("unit", Param::Text((*unit).to_owned())), ("other", start.param.clone()?)]);
    }
    Some(params)
}
