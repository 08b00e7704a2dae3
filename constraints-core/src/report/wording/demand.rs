//! The pass that puts a rule in words: what a row must be like.

use std::fmt::Display;

use super::meaning::{Claim, Meaning, Noun, Precedence};
use super::{counted, listed, with_article};
use crate::sql::expression::{
    Arithmetic, Binary, Case, Comparison, End, JsonType, Leaf, Measure, NetworkProperty, Node,
    RangeProperty, Row, Side, Ternary, Unary, Variadic,
};
use crate::sql::{BaseType, ColumnType, Expression};

/// Such as "age must be at least 18", or `None` if the rule cannot be said plainly. `label` gives
/// the words for a column.
pub fn demand(rule: &Expression, label: impl Fn(&str) -> String) -> Option<String> {
    let meaning = rule.fold(|node| {
        let meaning = match node {
            Node::Leaf(it) => leaf(it, &label),
            Node::Unary(operator, operand) => unary(operator, operand),
            Node::Binary(operator, operands) => binary(operator, operands),
            Node::Ternary(operator, operands) => ternary(operator, operands),
            Node::Variadic(operator, first, rest) => variadic(operator, first, rest),
        };
        meaning.unwrap_or(Meaning::Unknown)
    });
    meaning.into_claim().map(Claim::into_words)
}

fn leaf(leaf: Leaf, label: impl Fn(&str) -> String) -> Option<Meaning> {
    let words = |ty: ColumnType, value: String| match ty.base {
        BaseType::TEXT => format!("\"{value}\""),
        _ => value,
    };
    match leaf {
        Leaf::Column(Row::Only | Row::New, name) => Some(Meaning::value(label(&name))),
        Leaf::Column(Row::Old, name) => {
            Some(Meaning::value(format!("the previous {}", label(&name))))
        }
        Leaf::Literal(ty, value) => {
            let (is_empty, is_blank) = (value.is_empty(), value.trim().is_empty());
            Some(Meaning::Constant { words: words(ty, value), is_empty, is_blank })
        }
        Leaf::Array(ty, elements) => {
            let each =
                |it: Option<String>| it.map_or_else(|| "empty".to_owned(), |it| words(ty, it));
            Some(Meaning::constant(listed(
                &elements.into_iter().map(each).collect::<Vec<_>>(),
                "or",
            )))
        }
        Leaf::Null(_)
        | Leaf::Now(_)
        | Leaf::RowChanged
        | Leaf::Raw(_)
        | Leaf::Released(_)
        | Leaf::Invalid(..) => None,
    }
}

fn unary(operator: Unary, value: Meaning) -> Option<Meaning> {
    match operator {
        Unary::Not => value.negated(),
        Unary::IsSome => {
            let name = value.name()?;
            Some(Meaning::claim(
                format!("{name} must be given"),
                format!("{name} must be left empty"),
            ))
        }
        Unary::Days if let Some(count) = value.as_constant() => {
            Some(Meaning::constant(counted(count, "day")))
        }
        Unary::Holds
        | Unary::Filter
        | Unary::Default
        | Unary::Widen(_)
        | Unary::Cast(..)
        | Unary::Days
        | Unary::Interval(_)
        | Unary::JsonAsText
        | Unary::JsonAsBoolean
        | Unary::Underlying(_)
        | Unary::Collate(_)
        | Unary::JsonAsDouble => Some(value),
        Unary::Abs(_) => Some(Meaning::value(format!("the size of {}", value.name()?))),
        Unary::Count(measure) => {
            let unit = match measure {
                Measure::Bytes => "byte",
                Measure::Characters => "character",
                Measure::Elements => "item",
            };
            Some(Meaning::Count { of: value.name()?.to_owned(), unit })
        }
        Unary::IsEmpty(_) => value.must(if value.is_trimmed() { "be blank" } else { "be empty" }),
        Unary::Trim(Side::Both) => trimmed(&value),
        Unary::ChangeCase(case) | Unary::ChangeAsciiCase(case) => {
            let of = value.name()?.to_owned();
            Some(Meaning::Value(
                format!("{of} in {}", case_name(case)),
                Noun::CaseChanged { of, case },
            ))
        }
        Unary::JsonIs(ty) => value.must(match ty {
            JsonType::Object => "be an object",
            JsonType::Array => "be a list",
            JsonType::String => "be text",
            JsonType::Number => "be a number",
            JsonType::Boolean => "be true or false",
            JsonType::Null => "be null",
        }),
        Unary::ArrayLength => unary(Unary::Count(Measure::Elements), value),
        Unary::OfRange(property) => of_range(property, &value),
        Unary::OfNetwork(property) => match property {
            NetworkProperty::IsIpv4 => value.must("be an IPv4 address"),
            NetworkProperty::IsIpv6 => value.must("be an IPv6 address"),
            NetworkProperty::PrefixLength => part_of("prefix length", &value),
            NetworkProperty::Truncated => part_of("network", &value),
        },
        Unary::Negate(_) | Unary::Trim(Side::Start | Side::End) | Unary::JsonElement(_) => None,
    }
}

fn binary(operator: Binary, [left, right]: [Meaning; 2]) -> Option<Meaning> {
    let relation = |verb: &str| left.must(format!("{verb} {}", right.words()?));
    match operator {
        Binary::Coalesce => left.name().is_some().then_some(left),
        Binary::IsDistinctFrom(_) => relation("be")?.negated(),
        Binary::StartsWith => relation("start with"),
        Binary::EndsWith => relation("end with"),
        Binary::ContainsText => relation("contain"),
        Binary::Matches | Binary::MatchesIgnoringCase | Binary::Like | Binary::LikeIgnoringCase => {
            if matches!(operator, Binary::Like | Binary::LikeIgnoringCase)
                && let Some(demand) = right.as_constant().and_then(like)
            {
                return left.must(demand);
            }
            let name = left.name()?;
            Some(Meaning::claim(
                format!("{name} must have the right format"),
                format!("{name} must have another format"),
            ))
        }
        // Only for whitespace at both ends do "blank" and "padding" say what is meant.
        Binary::TrimCharacters(side) => match (side, right) {
            (Side::Both, Meaning::Constant { is_blank: true, .. }) => trimmed(&left),
            _ => None,
        },
        Binary::ContainsElement => match left.as_constant() {
            Some(choices) => right.must(format!("be {choices}")),
            None => relation("include"),
        },
        Binary::JsonHasKey => relation("have the key"),
        Binary::Concatenate => {
            let words = format!("{} followed by {}", left.words()?, right.words()?);
            Some(Meaning::Value(words, Noun::Computed(Precedence::Sum)))
        }
        Binary::Left | Binary::Right => {
            let side = if operator == Binary::Left { "first" } else { "last" };
            match right.as_constant()?.parse::<u32>().ok()? {
                1 => part_of(format!("{side} character"), &left),
                count => part_of(format!("{side} {count} characters"), &left),
            }
        }
        Binary::SubstringFrom => part_of(format!("part from character {}", right.words()?), &left),
        Binary::Position => {
            Some(Meaning::value(format!("the position of {} in {}", right.words()?, left.words()?)))
        }
        Binary::Least(_) | Binary::Greatest(_) => {
            let which = if matches!(operator, Binary::Least(_)) { "lesser" } else { "greater" };
            Some(Meaning::value(format!("the {which} of {} and {}", left.words()?, right.words()?)))
        }
        // A constant array is worded as a choice among its elements.
        Binary::ContainsAll(ty) if ty.array => match (left.as_constant(), right.name()) {
            (Some(choices), _) => Some(Meaning::Claim(Claim::new(
                format!("each of {} must be {choices}", right.name()?),
                None,
            ))),
            (None, name) => left.must(format!("include all of {}", name?)),
        },
        Binary::RangeContains(_) | Binary::ContainsAll(_) => match right.name() {
            Some(_) => right.must(format!("be within {}", left.words()?)),
            None => relation("include"),
        },
        Binary::Overlaps(_) => {
            relation("overlap").or_else(|| right.must(format!("overlap {}", left.words()?)))
        }
        Binary::Range(_) | Binary::RangeInclusive(_) => {
            Some(Meaning::value(format!("the range from {} to {}", left.words()?, right.words()?)))
        }
        Binary::JsonField | Binary::JsonFieldText => {
            Some(Meaning::value(format!("the {} of {}", right.words()?, left.name()?)))
        }
        Binary::Compare(how, ty) => comparison(how, &left, &right, ty.base.is_datetime()),
        Binary::Arithmetic(how, _) => arithmetic(how, &left, &right),
    }
}

fn ternary(operator: Ternary, [value, low, high]: [Meaning; 3]) -> Option<Meaning> {
    match operator {
        Ternary::Between(_) => {
            let (low, high) = (low.words()?, high.words()?);
            match value {
                Meaning::Count { of, unit } => {
                    Meaning::value(of).must(format!("have {low} to {high} {unit}s"))
                }
                value => value.must(format!("be between {low} and {high}")),
            }
        }
        Ternary::SplitPart => {
            let (number, delimiter) = (high.as_constant()?.parse::<u32>().ok()?, low.words()?);
            Some(Meaning::value(format!(
                "part {number} of {}, split at {delimiter},",
                value.name()?
            )))
        }
        Ternary::Substring => {
            let count = counted(high.as_constant()?, "character");
            part_of(format!("{count} from position {}", low.words()?), &value)
        }
        Ternary::If | Ternary::Replace => None,
    }
}

fn variadic(operator: Variadic, first: Meaning, rest: Vec<Meaning>) -> Option<Meaning> {
    let choices = || {
        let words: Option<Vec<&str>> = rest.iter().map(Meaning::words).collect();
        Some(format!("be {}", listed(&words?, "or")))
    };
    match operator {
        Variadic::And | Variadic::Or => {
            let join = if operator == Variadic::And { Claim::and } else { Claim::or };
            let mut rest = rest.into_iter();
            rest.try_fold(first.into_claim()?, |all, next| join(all, next.into_claim()?))
                .map(Meaning::Claim)
        }
        Variadic::In => first.must(choices()?),
        Variadic::AllIn => Some(Meaning::Claim(Claim::new(
            format!("each of {} must {}", first.name()?, choices()?),
            None,
        ))),
        Variadic::CountSome => {
            let names: Option<Vec<&str>> =
                std::iter::once(&first).chain(&rest).map(Meaning::name).collect();
            Some(Meaning::Count { of: listed(&names?, "and") + " together", unit: "value" })
        }
    }
}

fn part_of(part: impl Display, whole: &Meaning) -> Option<Meaning> {
    Some(Meaning::value(format!("the {part} of {}", whole.name()?)))
}

fn of_range(property: RangeProperty, range: &Meaning) -> Option<Meaning> {
    let word = |end| if end == End::Lower { "start" } else { "end" };
    match property {
        RangeProperty::IsEmpty => range.must("be empty"),
        RangeProperty::Bound(end) => part_of(word(end), range),
        RangeProperty::IsInclusive(end) => range.must(format!("include its {}", word(end))),
        RangeProperty::IsUnbounded(end) => {
            range.must(format!("have {}", with_article(word(end))))?.negated()
        }
    }
}

/// What a pattern demands, if its only wildcards are `%` at its ends. It comes in its quotes.
fn like(quoted: &str) -> Option<String> {
    let pattern = quoted.strip_prefix('"')?.strip_suffix('"')?;
    let text = pattern.trim_matches('%');
    let verb = match (pattern.starts_with('%'), pattern.ends_with('%')) {
        (true, true) => "contain",
        (true, false) => "end with",
        (false, true) => "start with",
        (false, false) => "be",
    };
    (!text.is_empty() && !text.contains(['%', '_', '\\'])).then(|| format!("{verb} \"{text}\""))
}

fn trimmed(text: &Meaning) -> Option<Meaning> {
    Some(Meaning::Value(text.name()?.to_owned(), Noun::Trimmed))
}

fn case_name(case: Case) -> &'static str {
    if case == Case::Lower { "lower case" } else { "upper case" }
}

fn arithmetic(how: Arithmetic, left: &Meaning, right: &Meaning) -> Option<Meaning> {
    let (word, own) = match how {
        Arithmetic::Add => ("plus", Precedence::Sum),
        Arithmetic::Subtract => ("minus", Precedence::Sum),
        Arithmetic::Multiply => ("times", Precedence::Product),
        Arithmetic::Divide => ("divided by", Precedence::Product),
        Arithmetic::Remainder => ("modulo", Precedence::Product),
    };
    // Words have no parentheses.
    let is_plain = left.precedence() >= own && right.precedence() > own;
    let words = format!("{} {word} {}", left.words()?, right.words()?);
    is_plain.then_some(Meaning::Value(words, Noun::Computed(own)))
}

fn comparison(how: Comparison, left: &Meaning, right: &Meaning, in_time: bool) -> Option<Meaning> {
    let if_equal = |meaning: Option<Meaning>| meaning.filter(|_| how == Comparison::Equal);
    match (left, right) {
        (Meaning::Constant { .. }, _) if right.as_constant().is_none() => {
            comparison(how.commuted(), right, left, in_time)
        }
        (Meaning::Value(name, _), Meaning::Value(same, _))
            if name == same && left.is_trimmed() != right.is_trimmed() =>
        {
            if_equal(left.must("have padding at its start or end")?.negated())
        }
        // This would say "name must be name in lower case".
        (Meaning::Value(name, _), Meaning::Value(_, Noun::CaseChanged { of, case }))
            if name == of =>
        {
            if_equal(left.must(format!("be in {}", case_name(*case))))
        }
        (Meaning::Value(left, _), Meaning::Value(right, _)) if !how.is_ordering() => {
            let same = Meaning::claim(
                format!("{left} and {right} must be the same"),
                format!("{left} and {right} must differ"),
            );
            if how == Comparison::Equal { Some(same) } else { same.negated() }
        }
        _ => Some(Meaning::claim(
            bound(how, left, right, in_time)?,
            bound(how.negated(), left, right, in_time)?,
        )),
    }
}

fn bound(how: Comparison, subject: &Meaning, object: &Meaning, in_time: bool) -> Option<String> {
    let [of_value, of_moment, of_count] = match how {
        Comparison::Equal => ["be", "be", "have exactly"],
        Comparison::Unequal => ["not be", "not be", "not have exactly"],
        Comparison::Less => ["be less than", "be before", "have fewer than"],
        Comparison::AtMost => ["be at most", "not be after", "have at most"],
        Comparison::Greater => ["be greater than", "be after", "have more than"],
        Comparison::AtLeast => ["be at least", "not be before", "have at least"],
    };
    let words = object.words()?;
    Some(match (subject, object) {
        (Meaning::Count { of, unit }, _) => {
            format!("{of} must {of_count} {}", counted(words, unit))
        }
        (_, Meaning::Constant { is_empty: true, .. }) => {
            format!(
                "{} must {of_value} {}",
                subject.name()?,
                if subject.is_trimmed() { "blank" } else { "empty" }
            )
        }
        _ => format!(
            "{} must {} {words}",
            subject.name()?,
            if in_time { of_moment } else { of_value }
        ),
    })
}
