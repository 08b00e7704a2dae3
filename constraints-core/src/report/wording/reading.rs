//! The pass that gives each operator's meaning. What a person would not follow has none.

use std::fmt::Display;

use super::claim::Claim;
use super::comparison::{compared, emptiness};
use super::fact::Test;
use super::meaning::{Form, Meaning, Named, Noun};
use super::with_article;
use crate::report::gist::Gist;
use crate::sql::expression::{
    Arithmetic, Binary, Comparison, End, JsonType, Leaf, Measure, NetworkProperty, Node,
    RangeProperty, Row, Side, Ternary, TimeUnit, Unary, Variadic,
};
use crate::sql::{BaseType, ColumnType, Expression};

/// No sentence holds more, and claims are worked on by recursion.
const MOST_OPERATORS: usize = 100;

const UNITS_OF_TIME: [&str; 6] = ["year", "month", "day", "hour", "minute", "second"];

pub fn claim(rule: &Expression, named: impl Fn(&str) -> Option<Named>) -> Option<Claim> {
    if rule.nodes().filter(|node| !matches!(node, Node::Leaf(_))).count() > MOST_OPERATORS {
        return None;
    }
    let meaning = rule.fold(|node| {
        let meaning = match node {
            Node::Leaf(it) => leaf(it, &named),
            Node::Unary(operator, operand) => unary(operator, operand),
            Node::Binary(operator, operands) => binary(operator, operands),
            Node::Ternary(operator, operands) => ternary(operator, operands),
            Node::Variadic(operator, first, rest) => variadic(operator, first, rest),
        };
        meaning.unwrap_or(Meaning::Unknown)
    });
    meaning.into_claim()
}

fn leaf(leaf: Leaf, named: impl Fn(&str) -> Option<Named>) -> Option<Meaning> {
    match leaf {
        Leaf::Column(Row::Only | Row::New, name) => named(&name).map(Meaning::column),
        Leaf::Literal(ty, value) => Some(match ty.base {
            BaseType::BOOLEAN => Meaning::Claim(Claim::Constant(value == "true")),
            BaseType::INTERVAL if let Some(length) = length(&value) => length,
            _ => Meaning::Constant(Noun::literal(ty, &value)),
        }),
        Leaf::Array(ty, elements) => {
            let each = elements.iter().map(|it| Some(Noun::literal(ty.element(), it.as_ref()?)));
            each.collect::<Option<Vec<_>>>().filter(|it| !it.is_empty()).map(Meaning::Choices)
        }
        Leaf::Null(_) => Some(Meaning::Null),
        Leaf::Column(Row::Old, _)
        | Leaf::Now(_)
        | Leaf::RowChanged
        | Leaf::Raw(_)
        | Leaf::Released(_)
        | Leaf::Invalid(..) => None,
    }
}

/// An interval of one unit, such as `8 hours`.
fn length(interval: &str) -> Option<Meaning> {
    let (count, unit) = interval.split_once(' ')?;
    let unit = UNITS_OF_TIME.into_iter().find(|it| *it == unit.trim_end_matches('s'))?;
    Some(Meaning::Length(count.parse().ok()?, unit))
}

fn unary(operator: Unary, value: Meaning) -> Option<Meaning> {
    let in_form = |form| Some(Meaning::Value(value.subject()?.clone(), form));
    let form = if let Meaning::Value(_, form) = value { form } else { Form::Plain };
    match operator {
        Unary::Not => value.negated(),
        Unary::IsSome => value.must(Test::Given),
        Unary::Holds
        | Unary::Filter
        | Unary::Default
        | Unary::Widen(_)
        | Unary::Cast(..)
        | Unary::JsonAsText
        | Unary::JsonAsBoolean
        | Unary::JsonAsDouble
        | Unary::Underlying(_)
        | Unary::Collate(_) => Some(value),
        Unary::Days | Unary::Interval(_) => {
            let unit = match operator {
                Unary::Interval(TimeUnit::Month) => "month",
                Unary::Interval(TimeUnit::Hour) => "hour",
                Unary::Interval(TimeUnit::Minute) => "minute",
                Unary::Interval(TimeUnit::Second) => "second",
                _ => "day",
            };
            Some(Meaning::Length(value.constant()?.as_integer()?.try_into().ok()?, unit))
        }
        Unary::Abs(_) => Some(Meaning::Magnitude(value.subject()?.clone())),
        Unary::Count(measure) => Some(Meaning::Count(value.subject()?.clone(), measure, form)),
        Unary::ArrayLength => unary(Unary::Count(Measure::Elements), value),
        Unary::IsEmpty(_) => value.must(emptiness(form)),
        Unary::Trim(Side::Both) => in_form(Form::Trimmed),
        Unary::ChangeCase(case) | Unary::ChangeAsciiCase(case) if form == Form::Plain => {
            in_form(Form::CaseChanged(case))
        }
        Unary::JsonIs(ty) => {
            let (words, name) = match ty {
                JsonType::Object => ("be an object", "object"),
                JsonType::Array => ("be a list", "array"),
                JsonType::String => ("be text", "string"),
                JsonType::Number => ("be a number", "number"),
                JsonType::Boolean => ("be true or false", "boolean"),
                JsonType::Null => ("be null", "null"),
            };
            value.must(Test::Phrase(
                words.into(),
                ["json_type", Gist::INVALID],
                Noun::text(name).param,
            ))
        }
        Unary::OfRange(property) => of_range(property, &value),
        Unary::OfNetwork(property) => {
            let family = |words: &str, kinds| value.must(Test::Phrase(words.into(), kinds, None));
            match property {
                NetworkProperty::IsIpv4 => family("be an IPv4 address", ["ipv4", "ipv6"]),
                NetworkProperty::IsIpv6 => family("be an IPv6 address", ["ipv6", "ipv4"]),
                NetworkProperty::PrefixLength => part_of("prefix length", &value),
                NetworkProperty::Truncated => part_of("network", &value),
            }
        }
        Unary::Negate(_)
        | Unary::Trim(Side::Start | Side::End)
        | Unary::ChangeCase(_)
        | Unary::ChangeAsciiCase(_)
        | Unary::JsonElement(_) => None,
    }
}

fn binary(operator: Binary, [left, right]: [Meaning; 2]) -> Option<Meaning> {
    match operator {
        Binary::Compare(how, ty) => compared(how, &left, &right, ty),
        Binary::IsDistinctFrom(ty) => compared(Comparison::Unequal, &left, &right, ty),
        Binary::Arithmetic(how, _) => arithmetic(how, &left, &right),
        Binary::Coalesce if right.subject().is_none() => left.subject().is_some().then_some(left),
        Binary::StartsWith => related(&left, STARTS_WITH, &right),
        Binary::EndsWith => related(&left, ENDS_WITH, &right),
        Binary::ContainsText => related(&left, CONTAINS, &right),
        Binary::Like | Binary::LikeIgnoringCase if let Some(it) = like(&left, &right) => Some(it),
        Binary::Matches | Binary::MatchesIgnoringCase | Binary::Like | Binary::LikeIgnoringCase => {
            left.must(Test::Pattern(right.object()?))
        }
        // Only for whitespace at both ends does "blank" say what is meant.
        Binary::TrimCharacters(Side::Both) if right.constant()?.as_text()?.trim().is_empty() => {
            unary(Unary::Trim(Side::Both), left)
        }
        Binary::ContainsElement => match left {
            Meaning::Choices(choices) => right.must(Test::OneOf(choices)),
            _ if right.constant().and_then(Noun::as_text) == Some("") => {
                left.must(Test::phrase("include an empty item"))
            }
            _ => related(&left, INCLUDES, &right),
        },
        Binary::ContainsAll(ty) if ty.array => match (&left, &right) {
            (Meaning::Choices(choices), _) => right.must(Test::EachOneOf(choices.clone())),
            (_, Meaning::Choices(all)) => {
                let each =
                    all.iter().map(|it| related(&left, INCLUDES, &Meaning::Constant(it.clone())));
                let each: Option<_> = each.map(|it| it?.into_claim()).collect();
                Some(Meaning::Claim(Claim::all(each?)))
            }
            _ => related(&left, ("include all of", [Gist::INVALID; 2]), &right),
        },
        Binary::RangeContains(_) | Binary::ContainsAll(_) => {
            related(&right, ("be within", ["within", "not_within"]), &left)
                .or_else(|| related(&left, INCLUDES, &right))
        }
        Binary::Overlaps(_) => {
            let overlaps = ("overlap", [Gist::INVALID; 2]);
            related(&left, overlaps, &right).or_else(|| related(&right, overlaps, &left))
        }
        Binary::JsonHasKey => related(&left, ("have the key", ["has_key", Gist::INVALID]), &right),
        Binary::JsonField | Binary::JsonFieldText => part_of(right.object()?.words, &left),
        Binary::Left | Binary::Right => {
            let side = if operator == Binary::Left { "first" } else { "last" };
            match right.constant()?.as_integer()? {
                1 => part_of(format!("{side} character"), &left),
                count @ 2.. => part_of(format!("{side} {count} characters"), &left),
                _ => None,
            }
        }
        Binary::Least(_) | Binary::Greatest(_) => {
            let which = if matches!(operator, Binary::Least(_)) { "lesser" } else { "greater" };
            let (left, right) = (left.object()?.words, right.object()?.words);
            Some(Meaning::computed(format!("the {which} of {left} and {right}")))
        }
        Binary::Range(_) | Binary::RangeInclusive(_) => {
            let (from, to) = (left.object()?.words, right.object()?.words);
            Some(Meaning::computed(format!("the range from {from} to {to}")))
        }
        Binary::Coalesce
        | Binary::TrimCharacters(_)
        | Binary::Concatenate
        | Binary::SubstringFrom
        | Binary::Position => None,
    }
}

fn ternary(operator: Ternary, [first, second, third]: [Meaning; 3]) -> Option<Meaning> {
    let claim = match operator {
        Ternary::Between(ty) => between(ty, &first, [&second, &third])?,
        Ternary::If => {
            let condition = first.into_claim()?;
            // NULL passes a check.
            let branch = |it: Meaning| match it {
                Meaning::Null => Some(Claim::Constant(true)),
                it => it.into_claim(),
            };
            let then = branch(second)?.when(condition.clone().plain())?;
            Claim::all(vec![then, branch(third)?.when(condition.negated()?.plain())?])
        }
        Ternary::Replace | Ternary::SplitPart | Ternary::Substring => return None,
    };
    Some(Meaning::Claim(claim))
}

fn between(ty: ColumnType, value: &Meaning, [low, high]: [&Meaning; 2]) -> Option<Claim> {
    let end = |how, limit| compared(how, value, limit, ty)?.into_claim();
    Some(Claim::all(vec![end(Comparison::AtLeast, low)?, end(Comparison::AtMost, high)?]).plain())
}

fn variadic(operator: Variadic, first: Meaning, rest: Vec<Meaning>) -> Option<Meaning> {
    let choices = || rest.iter().map(Meaning::object).collect::<Option<Vec<_>>>();
    let all = || std::iter::once(&first).chain(&rest);
    let claims = || all().map(|it| it.clone().into_claim()).collect::<Option<Vec<_>>>();
    match operator {
        Variadic::And => claims().map(Claim::all).map(Meaning::Claim),
        Variadic::Or => claims().map(Claim::any).map(Meaning::Claim),
        Variadic::In => first.must(Test::OneOf(choices()?)),
        Variadic::AllIn => first.must(Test::EachOneOf(choices()?)),
        Variadic::CountSome => {
            all().map(|it| it.subject().cloned()).collect::<Option<_>>().map(Meaning::Given)
        }
    }
}

/// A verb, with the kinds for it and for its opposite.
type Relation = (&'static str, [&'static str; 2]);

const STARTS_WITH: Relation = ("start with", ["starts_with", "not_starts_with"]);
const ENDS_WITH: Relation = ("end with", ["ends_with", "not_ends_with"]);
const CONTAINS: Relation = ("contain", ["contains", "not_contains"]);
const INCLUDES: Relation = ("include", CONTAINS.1);

fn related(subject: &Meaning, (verb, kinds): Relation, object: &Meaning) -> Option<Meaning> {
    let object = object.object()?;
    let words = if object.as_text() == Some(" ") { "a space" } else { &object.words };
    let kinds = if object.param.is_some() { kinds } else { [Gist::INVALID; 2] };
    subject.must(Test::Phrase(format!("{verb} {words}"), kinds, object.param.clone()))
}

/// A pattern whose only wildcards are `%` at its ends.
fn like(text: &Meaning, pattern: &Meaning) -> Option<Meaning> {
    let pattern = pattern.constant()?.as_text()?;
    let part = Some(pattern.trim_matches('%'));
    let part = Noun::text(part.filter(|it| !it.is_empty() && !it.contains(['%', '_', '\\']))?);
    let relation = match (pattern.starts_with('%'), pattern.ends_with('%')) {
        (true, true) => CONTAINS,
        (true, false) => ENDS_WITH,
        (false, true) => STARTS_WITH,
        (false, false) => return text.must(Test::OneOf(vec![part])),
    };
    related(text, relation, &Meaning::Constant(part))
}

fn part_of(part: impl Display, whole: &Meaning) -> Option<Meaning> {
    Some(Meaning::computed(format!("the {part} of {}", whole.subject()?.words)))
}

fn of_range(property: RangeProperty, range: &Meaning) -> Option<Meaning> {
    let word = |end| if end == End::Lower { "start" } else { "end" };
    match property {
        RangeProperty::IsEmpty => range.must(Test::Empty),
        RangeProperty::Bound(end) => part_of(word(end), range),
        RangeProperty::IsInclusive(end) => {
            range.must(Test::phrase(format!("include its {}", word(end))))
        }
        RangeProperty::IsUnbounded(end) => {
            range.must(Test::phrase(format!("have {}", with_article(word(end)))))?.negated()
        }
    }
}

fn arithmetic(how: Arithmetic, left: &Meaning, right: &Meaning) -> Option<Meaning> {
    let form = |it: &Meaning| if let Meaning::Value(_, form) = it { *form } else { Form::Plain };
    let (one, other) = (left.object()?, right.object()?);
    if matches!(form(left), Form::Date | Form::Moment) {
        return match (how, right) {
            (Arithmetic::Add, Meaning::Length(count, unit)) => {
                Some(Meaning::Later(one, *count, unit))
            }
            (Arithmetic::Subtract, Meaning::Length(count, unit)) => {
                Some(Meaning::Later(one, count.checked_neg()?, unit))
            }
            (Arithmetic::Subtract, Meaning::Value(_, Form::Date | Form::Moment)) => {
                Some(Meaning::Gap([one, other], form(left) == Form::Date))
            }
            _ => None,
        };
    }
    // Words have no parentheses, so only sums of plain values and products of those are said.
    let (word, own) = match how {
        Arithmetic::Add => ("plus", Form::Sum),
        Arithmetic::Subtract => ("minus", Form::Sum),
        Arithmetic::Multiply => ("times", Form::Product),
        Arithmetic::Divide => ("divided by", Form::Product),
        Arithmetic::Remainder => {
            return Some(Meaning::Remainder(left.subject()?.clone(), other));
        }
    };
    let is_plain = [Form::Plain, own].contains(&form(left)) && form(right) == Form::Plain;
    let words = format!("{} {word} {}", one.words, other.words);
    is_plain.then(|| Meaning::Value(Noun::computed(words), own))
}
