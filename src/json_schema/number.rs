//! Bounds on numbers. A rule sees a number as its column rounds it, and a schema as it was sent.

use constraints_core::report::gist::as_float;
use constraints_core::sql::expression::Comparison;
use constraints_core::sql::{BaseType, Limit};
use serde_json::{Value, json};

use super::condition::{all, any};
use super::property::{Property, Shape};
use super::text;
use super::value::Literal;

/// The decimals that a `Decimal` keeps.
const LARGEST_SCALE: u16 = 28;

/// The number, if a validator that has only floats compares it as the server does.
pub fn exact(digits: &str) -> Option<Value> {
    as_float(digits).map(in_json)
}

fn in_json(number: f64) -> Value {
    if number.fract() == 0.0 && number.abs() < 1e15 { json!(number as i64) } else { json!(number) }
}

pub fn compared(
    shape: &Shape,
    limit: Option<Limit>,
    how: Comparison,
    constant: Literal<'_>,
) -> Option<Value> {
    let each = |hows: [Comparison; 2]| -> Option<Vec<Value>> {
        hows.into_iter().map(|how| compared(shape, limit, how, constant)).collect()
    };
    let (is_lower, is_strict) = match how {
        Comparison::Equal => return each([Comparison::AtLeast, Comparison::AtMost]).map(all),
        Comparison::Unequal => return each([Comparison::Less, Comparison::Greater]).map(any),
        Comparison::Less => (false, true),
        Comparison::AtMost => (false, false),
        Comparison::Greater => (true, true),
        Comparison::AtLeast => (true, false),
    };
    let bound = |number: f64, is_strict: bool| {
        let keyword = match (is_lower, is_strict) {
            (true, true) => "exclusiveMinimum",
            (true, false) => "minimum",
            (false, true) => "exclusiveMaximum",
            (false, false) => "maximum",
        };
        json!({ keyword: in_json(number) })
    };
    let mut number = as_float(constant.text)?;
    if constant.ty == BaseType::REAL {
        number = constant.text.parse::<f32>().ok()?.into();
    }
    match shape {
        Shape::Integer(_) | Shape::Double => Some(bound(number, is_strict)),
        Shape::Real => {
            // The bound is the nearest `f32` that fails. Whatever is beyond it rounds to one that fails.
            let nearest = number as f32;
            let passes = how.accepts(f64::from(nearest).partial_cmp(&number)?);
            let beyond = if is_lower { nearest.next_down() } else { nearest.next_up() };
            Some(bound(if passes { beyond } else { nearest }.into(), true))
        }
        Shape::Decimal => {
            let scale =
                if let Some(Limit::Numeric { scale, .. }) = limit { Some(scale) } else { None };
            let decimals =
                constant.text.split_once('.').map_or(0, |it| it.1.trim_end_matches('0').len());
            let as_number = match scale.map(usize::from) {
                Some(scale) if !is_strict || decimals > scale => {
                    let half = if is_lower { -0.5 } else { 0.5 } / 10_f64.powf(scale as f64);
                    bound(format!("{:.*}", scale + 1, number + half).parse().ok()?, false)
                }
                _ => bound(number, is_strict),
            };
            let as_string = (is_lower && number >= 0.0).then(|| not_negative(scale));
            Some(all([as_number].into_iter().chain(as_string)))
        }
        _ => None,
    }
}

/// Of a decimal that is sent as a string, on which a bound has no effect.
fn not_negative(scale: Option<u16>) -> Value {
    let fraction = match scale.unwrap_or(LARGEST_SCALE).min(LARGEST_SCALE) {
        0 => String::new(),
        scale => format!(r"|0*\.0{{0,{}}}[1-9][0-9]*", scale - 1),
    };
    text::matching(&format!(r"^-(?:0*[1-9][0-9]*(?:\.[0-9]*)?{fraction})$"), false)
}

pub fn magnitude(property: &Property, how: Comparison, constant: Literal<'_>) -> Option<Value> {
    let negated = format!("-{}", constant.text);
    let ends = [(how, constant), (how.commuted(), Literal { text: &negated, ..constant })];
    let [above, below] = ends.map(|(how, end)| compared(&property.shape, property.limit, how, end));
    match how {
        Comparison::Less | Comparison::AtMost | Comparison::Unequal => Some(all([above?, below?])),
        Comparison::Greater | Comparison::AtLeast | Comparison::Equal => {
            Some(any([above?, below?]))
        }
    }
}

pub fn remainder(
    property: &Property,
    step: i32,
    how: Comparison,
    rest: Literal<'_>,
) -> Option<Value> {
    // A validator that has only floats would round a `bigint`.
    let is_small = matches!(property.shape, Shape::Integer(base) if base != BaseType::BIGINT);
    (is_small && how == Comparison::Equal && rest.text == "0")
        .then(|| json!({ "multipleOf": step }))
}

pub fn within(limit: Limit) -> Option<Value> {
    let Limit::Numeric { precision, scale } = limit else { return None };
    let digits = precision.checked_sub(scale)?;
    let as_string = text::matching(&format!(r"^-?0*[1-9][0-9]{{{digits},}}(?:\.[0-9]*)?$"), false);
    let as_number = as_float(&format!("1e{digits}"))
        .map(|end| json!({ "exclusiveMinimum": in_json(-end), "exclusiveMaximum": in_json(end) }));
    Some(all(as_number.into_iter().chain([as_string])))
}
