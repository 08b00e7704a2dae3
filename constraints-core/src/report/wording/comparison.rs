//! What a comparison of two values means.

use super::claim::{Claim, Quantity};
use super::fact::{Fact, Scale, Test};
use super::meaning::{Form, Meaning, Noun};
use crate::report::gist::Gist;
use crate::sql::expression::{Case, Comparison, Measure};
use crate::sql::{BaseType, ColumnType};

/// `ty` is the type that the two are compared as.
pub fn compared(
    how: Comparison,
    left: &Meaning,
    right: &Meaning,
    ty: ColumnType,
) -> Option<Meaning> {
    if how == Comparison::Unequal {
        return compared(Comparison::Equal, left, right, ty)?.negated();
    }
    oriented(how, left, right, ty).or_else(|| oriented(how.commuted(), right, left, ty))
}

/// With `left` as the subject.
fn oriented(how: Comparison, left: &Meaning, right: &Meaning, ty: ColumnType) -> Option<Meaning> {
    let is_equality = how == Comparison::Equal;
    let fact = |subject: &Noun, test| Some(Meaning::from(Fact::new(subject.clone(), test)));
    match (left, right) {
        _ if ty.base == BaseType::BOOLEAN && !ty.array => {
            is_equality.then(|| alike(left.clone(), right.clone()))?.map(Meaning::Claim)
        }
        (Meaning::Value(text, Form::Plain), Meaning::Value(same, form)) if text == same => {
            let (words, kind) = match form {
                _ if !is_equality => return None,
                Form::Trimmed => {
                    let kinds = [Gist::INVALID, "trimmed"];
                    let words = "start or end with a space".to_owned();
                    return fact(text, Test::Phrase(words, kinds, None))?.negated();
                }
                Form::CaseChanged(Case::Lower) => ("be in lower case", "lower_case"),
                Form::CaseChanged(Case::Upper) => ("be in upper case", "upper_case"),
                _ => return None,
            };
            fact(text, Test::Phrase(words.to_owned(), [kind, Gist::INVALID], None))
        }
        (Meaning::Value(one, _), Meaning::Value(same, _)) if one == same => None,
        (Meaning::Value(value, form), Meaning::Constant(_) | Meaning::Length(..))
            if is_equality =>
        {
            match right.object()? {
                it if it.as_text() == Some("") => fact(value, emptiness(*form)),
                constant => fact(value, Test::OneOf(vec![constant])),
            }
        }
        (Meaning::Value(end, Form::Date | Form::Moment), Meaning::Later(start, count, unit)) => {
            gap(how, [end, start], *count, unit)
        }
        (Meaning::Value(value, _), _) => {
            let scale = match ty.base {
                base if base.is_datetime() => Scale::Moment,
                base if base.is_integer() => Scale::Integer,
                _ => Scale::Value,
            };
            fact(value, Test::Compare(how, right.object()?, scale))
        }
        (Meaning::Count(of, measure, form), Meaning::Constant(limit)) => {
            let is_list = *measure == Measure::Elements;
            match (how, limit.as_integer()?) {
                (Comparison::Equal | Comparison::AtMost, 0) => fact(of, emptiness(*form)),
                (Comparison::Greater, 0) => fact(of, emptiness(*form))?.negated(),
                (Comparison::AtLeast, 1) if !is_list => fact(of, emptiness(*form))?.negated(),
                _ => fact(of, Test::Compare(how, limit.clone(), Scale::Count(*measure))),
            }
        }
        (Meaning::Gap([end, start], _), Meaning::Length(count, unit)) => {
            gap(how, [end, start], *count, unit)
        }
        (Meaning::Gap([end, start], true), Meaning::Constant(days)) => {
            gap(how, [end, start], days.as_integer()?.try_into().ok()?, "day")
        }
        (Meaning::Given(nouns), Meaning::Constant(count)) => {
            let quantity = match (how, count.as_integer()?) {
                (Comparison::Equal, 1) => Quantity::Exactly,
                (Comparison::AtLeast, 1) | (Comparison::Greater, 0) => Quantity::AtLeast,
                (Comparison::AtMost, 1) | (Comparison::Less, 2) => Quantity::AtMost,
                _ => return None,
            };
            Some(Meaning::Claim(Claim::Given(quantity, nouns.clone())))
        }
        (Meaning::Remainder(value, step), Meaning::Constant(rest))
            if is_equality && rest.as_integer() == Some(0) =>
        {
            let words = format!("be a multiple of {}", step.words);
            fact(
                value,
                Test::Phrase(words, ["multiple_of", Gist::INVALID], Some(step.param.clone()?)),
            )
        }
        (Meaning::Magnitude(value), Meaning::Constant(most)) if how == Comparison::AtMost => {
            let digits = most.as_number().filter(|it| !it.starts_with('-') && *it != "0")?;
            fact(
                value,
                Test::Between(Noun::number(format!("-{digits}")), most.clone(), Scale::Value),
            )
        }
        _ => None,
    }
}

pub fn emptiness(form: Form) -> Test {
    if form == Form::Trimmed { Test::Blank } else { Test::Empty }
}

/// That the time from `start` to `end` compares so with `count` units.
fn gap(
    how: Comparison,
    [end, start]: [&Noun; 2],
    count: i64,
    unit: &'static str,
) -> Option<Meaning> {
    let since = |from: &Noun, count| (Noun::number(count), Scale::Since(from.clone(), unit));
    let (subject, how, (limit, scale)) = match count {
        0 => (end, how, (start.clone(), Scale::Moment)),
        1.. => (end, how, since(start, count.unsigned_abs())),
        _ => (start, how.commuted(), since(end, count.unsigned_abs())),
    };
    Some(Fact::new(subject.clone(), Test::Compare(how, limit, scale)).into())
}

/// That two conditions are both true or both false.
fn alike(left: Meaning, right: Meaning) -> Option<Claim> {
    match (left.into_claim()?, right.into_claim()?) {
        (claim, Claim::Constant(true)) => Some(claim),
        (claim, Claim::Constant(false)) => claim.negated(),
        (one, other) => {
            let [one, other] = [one, other].map(|claim| claim.plain().fact().cloned());
            Some(Claim::Together(Box::new([one?, other?])))
        }
    }
}
