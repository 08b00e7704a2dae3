//! Tests of text. A rule sees text as its column stores it, and a schema as it was sent: `varchar`
//! cuts spaces beyond its length, and `char` means nothing by those at the end.

use constraints_core::sql::Limit;
use constraints_core::sql::expression::{Binary, Case, Measure};
use serde_json::{Value, json};

use super::condition::{all, any};
use super::pattern::{self, ANY, BEYOND_ASCII};
use super::property::{Property, Shape};
use super::value::{Form, Literal};

/// What `char::is_whitespace` accepts, as the inside of a class.
const WHITESPACE: &str = r"\t-\r \u0085\u00A0\u1680\u2000-\u200A\u2028\u2029\u202F\u205F\u3000";

/// Some validators write a repetition out in full.
const LONGEST_REPETITION: u32 = 255;

pub fn matching(pattern: &str, truth: bool) -> Value {
    match truth {
        true => json!({ "pattern": pattern }),
        false => json!({ "not": { "type": "string", "pattern": pattern } }),
    }
}

pub fn within(limit: Limit) -> Option<Value> {
    let (Limit::Varchar(most) | Limit::Char(most)) = limit else { return None };
    let cut = if most <= LONGEST_REPETITION { format!("^{ANY}{{{most}}} +$") } else { " $".into() };
    Some(any([json!({ "maxLength": most }), matching(&cut, true)]))
}

/// With the text that the column would change. `longest` is the length above which the test has
/// one verdict for all text.
fn or_changed(property: &Property, schema: Value, longest: Option<usize>) -> Value {
    let changed = match property.limit {
        Some(Limit::Char(_)) => matching(" $", true),
        Some(Limit::Varchar(most)) if longest.is_none_or(|it| it >= most as usize) => {
            json!({ "minLength": u64::from(most) + 1 })
        }
        _ => return schema,
    };
    any([schema, changed])
}

/// With the text on which validation leaves the verdict to the database's locale.
fn or_by_locale(schema: Value, is_by_locale: bool) -> Value {
    any([schema].into_iter().chain(is_by_locale.then(|| matching(BEYOND_ASCII, true))))
}

pub fn length(
    property: &Property,
    measure: Measure,
    is_trimmed: bool,
    min: i64,
    max: Option<i64>,
) -> Value {
    // A character has up to four bytes.
    let least = if measure == Measure::Bytes { (min + 3) / 4 } else { min };
    let most = max.and_then(|max| match is_trimmed {
        true => (max == 0).then(|| matching(&format!("^[{WHITESPACE}]*$"), true)),
        false => Some(or_changed(property, json!({ "maxLength": max }), max.try_into().ok())),
    });
    let not_blank = (is_trimmed && min > 0).then(|| matching(&format!("[^{WHITESPACE}]"), true));
    all([(least > 0).then(|| json!({ "minLength": least })), most, not_blank].into_iter().flatten())
}

pub fn is_among(
    property: &Property,
    form: Form,
    constants: &[Literal<'_>],
    truth: bool,
) -> Option<Value> {
    let texts = || constants.iter().map(|constant| constant.text);
    let longest = texts().map(|text| text.chars().count()).max();
    match form {
        Form::Plain => {
            let schema = property.among(texts().map(Value::from).collect(), truth);
            Some(or_changed(property, schema, longest))
        }
        Form::Trimmed if texts().eq([""]) => {
            Some(length(property, Measure::Characters, true, (!truth).into(), truth.then_some(0)))
        }
        Form::CaseChanged(case, is_by_locale) => {
            let has_case = |text: &&str| !text.contains(|c| is_changed_by(case, c));
            let each: Vec<String> = texts().filter(has_case).map(pattern::in_any_case).collect();
            let schema = match each.is_empty() {
                true => (!truth).into(),
                false => matching(&format!("^(?:{})$", each.join("|")), truth),
            };
            Some(or_changed(property, or_by_locale(schema, is_by_locale), longest))
        }
        _ => None,
    }
}

fn is_changed_by(case: Case, c: char) -> bool {
    if case == Case::Lower { c.is_ascii_uppercase() } else { c.is_ascii_lowercase() }
}

/// That the text is the same in this form.
pub fn unchanged(property: &Property, form: Form) -> Option<Value> {
    let schema = match form {
        _ if !matches!(property.shape, Shape::Text) => return None,
        Form::Trimmed => matching(&format!("^[{WHITESPACE}]|[{WHITESPACE}]$"), false),
        Form::CaseChanged(case, is_by_locale) => {
            let pattern = if case == Case::Lower { "^[^A-Z]*$" } else { "^[^a-z]*$" };
            return Some(or_by_locale(matching(pattern, true), is_by_locale));
        }
        _ => return None,
    };
    Some(or_changed(property, schema, None))
}

pub fn related(
    property: &Property,
    operator: Binary,
    constant: &str,
    truth: bool,
) -> Option<Value> {
    let (pattern, is_by_locale) = match operator {
        _ if !matches!(property.shape, Shape::Text) => return None,
        Binary::StartsWith => (format!("^{}", pattern::escaped(constant)), false),
        Binary::EndsWith => (format!("{}$", pattern::escaped(constant)), false),
        Binary::ContainsText => (pattern::escaped(constant), false),
        Binary::Like => (pattern::of_like(constant, pattern::escaped)?, false),
        Binary::LikeIgnoringCase => (pattern::of_like(constant, pattern::in_any_case)?, true),
        Binary::Matches => pattern::of_regex(constant)?,
        _ => return None,
    };
    let schema = or_by_locale(matching(&pattern, truth), is_by_locale);
    // Spaces at the end take nothing away from what text starts with or contains.
    let is_kept = truth && matches!(operator, Binary::StartsWith | Binary::ContainsText);
    Some(if is_kept { schema } else { or_changed(property, schema, None) })
}
