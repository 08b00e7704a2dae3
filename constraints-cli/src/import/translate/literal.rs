//! Constants, from the server's text of them.

use chrono::{NaiveDate, NaiveDateTime, NaiveTime};
use constraints_core::Kind as _;
use constraints_core::eval::kind;
use constraints_core::sql::Expression;

use super::term::{Precedence, Term};
use crate::import::kind::Kind;
use crate::import::source;

/// What a `Decimal` holds.
const MOST_DIGITS: usize = 28;

const EPOCH: NaiveDateTime = NaiveDate::from_ymd_opt(2000, 1, 1).unwrap().and_time(NaiveTime::MIN);

fn constant(text: &str, rust: String, tree: Expression, kind: &Kind) -> Term {
    let precedence = if rust.starts_with('-') { Precedence::Prefix } else { Precedence::Atom };
    Term { constant: Some(text.to_owned()), ..Term::new(rust, precedence, tree, kind.clone()) }
}

pub fn number(text: &str, kind: &Kind) -> Option<Term> {
    let digits = text.strip_prefix('-').unwrap_or(text);
    let is_plain =
        digits.len() <= MOST_DIGITS && digits.chars().all(|c| c.is_ascii_digit() || c == '.');
    // Rust's literals have no negative zero here.
    let value = text.parse::<f64>().ok().filter(|it| is_plain && (*it != 0.0 || digits == text))?;
    let tree = match kind {
        Kind::Smallint => i16::literal(&text.parse().ok()?),
        Kind::Integer => i32::literal(&text.parse().ok()?),
        Kind::Bigint => i64::literal(&text.parse().ok()?),
        Kind::Real => f32::literal(&text.parse().ok()?),
        Kind::Double => f64::literal(&value),
        Kind::Decimal => Expression::literal(kind.column_type()?, text),
        _ => return None,
    };
    Some(constant(text, text.to_owned(), tree, kind))
}

pub fn of(text: &str, kind: &Kind) -> Option<Term> {
    let call = |function: &str, text: &str| format!("{function}({})", source::string(text));
    let (rust, tree) = match kind {
        Kind::Boolean => (text.to_owned(), Expression::boolean(text.parse().ok()?)),
        Kind::Text => (source::string(text), Expression::text(text)),
        Kind::Uuid => (call("uuid", text), Expression::literal(kind.column_type()?, text)),
        Kind::Enum(it) => {
            (format!("{}::{}", it.name, it.variant(text)?), Expression::literal(it.ty, text))
        }
        Kind::Date => {
            let days = moment(&format!("{text} 00:00:00"))? / kind::MICROS_PER_DAY;
            (call("date", text), kind::Date::literal(&days.try_into().ok()?))
        }
        Kind::Time => {
            (call("time", text), kind::Time::literal(&moment(&format!("2000-01-01 {text}"))?))
        }
        Kind::Timestamp => {
            (call("timestamp", &text.replace(' ', "T")), kind::Timestamp::literal(&moment(text)?))
        }
        Kind::TimestampTz => {
            let in_utc = text.strip_suffix("+00")?;
            (
                call("timestamp", &(in_utc.replace(' ', "T") + "Z")),
                kind::TimestampTz::literal(&moment(in_utc)?),
            )
        }
        Kind::Duration => duration(text)?,
        _ => return number(text, kind),
    };
    Some(constant(text, rust, tree, kind))
}

/// Microseconds since 2000, for a year of four digits.
fn moment(text: &str) -> Option<i64> {
    let moment = NaiveDateTime::parse_from_str(text, "%Y-%m-%d %H:%M:%S%.f").ok()?;
    (moment - EPOCH).num_microseconds().filter(|_| text.find('-') == Some(4))
}

/// Whole days, or a time in whole seconds. A month has no fixed length.
fn duration(text: &str) -> Option<(String, Expression)> {
    let literal =
        |days, micros| kind::Duration::literal(&constraints::types::Interval::new(0, days, micros));
    if let Some(days) = text.strip_suffix(" days").or(text.strip_suffix(" day")) {
        return Some((format!("days({days})"), literal(days.parse().ok()?, 0)));
    }
    let parts = text.split(':').map(|it| it.parse::<u16>().ok().map(i64::from));
    let [hours, minutes, seconds] = parts.collect::<Option<Vec<_>>>()?.try_into().ok()?;
    let all = (hours * 60 + minutes) * 60 + seconds;
    let (unit, size) = [("hours", 3600), ("minutes", 60), ("seconds", 1)]
        .into_iter()
        .find(|it| all % it.1 == 0)?;
    Some((format!("{unit}({})", all / size), literal(0, all * 1_000_000)))
}

/// The elements in the text of an array of one dimension, unless one is NULL.
pub fn elements(text: &str) -> Option<Vec<String>> {
    let mut rest = text.strip_prefix('{')?.strip_suffix('}')?.chars();
    let (mut elements, mut element, mut is_quoted, mut was_quoted) =
        (Vec::new(), String::new(), false, false);
    loop {
        match rest.next() {
            Some('\\') => element.push(rest.next()?),
            Some('"') => (is_quoted, was_quoted) = (!is_quoted, true),
            Some('{') if !is_quoted => return None,
            end @ (Some(',') | None) if !is_quoted => {
                match (std::mem::take(&mut element), std::mem::take(&mut was_quoted)) {
                    (element, false) if element == "NULL" => return None,
                    (element, false) if element.is_empty() => {}
                    (element, _) => elements.push(element),
                }
                if end.is_none() {
                    return Some(elements);
                }
            }
            other => element.push(other?),
        }
    }
}
