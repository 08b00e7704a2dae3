//! JSON as the text that the server is sent and sends back.

use std::collections::HashSet;
use std::io::Write;

use serde::Deserialize;
use serde_json::{Number, Value};

use crate::eval::sql_type::DecodeError;

/// How deep arrays and objects may nest. Reading, cloning and dropping a `Value` all recurse, so a
/// deeper one could overflow the stack of whoever reads it back.
pub const MAX_DEPTH: usize = 512;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Style {
    /// What reads back as the same `Value`.
    Sent,
    /// The same bytes exactly where jsonb is equal: it ignores the order of keys, and compares
    /// numbers by value.
    Canonical,
}

enum Pending<'v> {
    Value(&'v Value),
    Key(&'v str),
    Punctuation(u8),
}

/// Writes a document of any depth, since it keeps its own stack.
pub fn write(value: &Value, style: Style, out: &mut Vec<u8>) {
    let mut pending = vec![Pending::Value(value)];
    // Writing to memory cannot fail.
    while let Some(next) = pending.pop() {
        match next {
            Pending::Punctuation(byte) => out.push(byte),
            Pending::Key(key) => {
                _ = serde_json::to_writer(&mut *out, key);
                out.push(b':');
            }
            Pending::Value(Value::Array(items)) => {
                out.push(b'[');
                pending.push(Pending::Punctuation(b']'));
                for (at, item) in items.iter().enumerate().rev() {
                    pending.push(Pending::Value(item));
                    pending.extend((at > 0).then_some(Pending::Punctuation(b',')));
                }
            }
            Pending::Value(Value::Object(map)) => {
                out.push(b'{');
                pending.push(Pending::Punctuation(b'}'));
                let mut entries: Vec<_> = map.iter().collect();
                entries.sort_unstable_by_key(|(key, _)| *key);
                for (at, (key, item)) in entries.into_iter().enumerate().rev() {
                    pending.extend([Pending::Value(item), Pending::Key(key)]);
                    pending.extend((at > 0).then_some(Pending::Punctuation(b',')));
                }
            }
            Pending::Value(Value::Number(number)) if style == Style::Canonical => {
                out.extend_from_slice(canonical_number(&number.to_string()).as_bytes());
            }
            Pending::Value(Value::Number(number)) if let Some(float) = whole_float(number) => {
                _ = write!(out, "{float}.0");
            }
            Pending::Value(scalar) => _ = serde_json::to_writer(&mut *out, scalar),
        }
    }
}

/// A float such as `1e16`, which the server would give back as an integer.
fn whole_float(number: &Number) -> Option<f64> {
    let float = number.as_f64().filter(|float| number.is_f64() && float.fract() == 0.0)?;
    // With serde_json's `arbitrary_precision`, the number may have more digits than the float.
    (Number::from_f64(float).as_ref() == Some(number)).then_some(float)
}

pub fn read(text: &[u8]) -> Result<Value, DecodeError> {
    let mut depth = 0_usize;
    for token in tokens(text) {
        match token {
            b"[" | b"{" if depth == MAX_DEPTH => {
                return Err(format!("the JSON is nested more than {MAX_DEPTH} deep").into());
            }
            b"[" | b"{" => depth += 1,
            b"]" | b"}" => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    let mut reader = serde_json::Deserializer::from_slice(text);
    reader.disable_recursion_limit();
    let value = Value::deserialize(&mut reader)?;
    reader.end()?;
    Ok(value)
}

/// Whether `new` holds a number that is only the nearest float to one in `stored`. Writing it would
/// change digits that the program never saw.
pub fn rounds_a_number(stored: &[u8], new: &[u8]) -> bool {
    let rounded = numbers(stored).filter_map(|text| {
        let read = canonical_number(&text.parse::<Number>().ok()?.to_string());
        (read != canonical_number(text)).then_some(read)
    });
    let rounded: HashSet<String> = rounded.collect();
    !rounded.is_empty() && numbers(new).any(|number| rounded.contains(&canonical_number(number)))
}

fn numbers(text: &[u8]) -> impl Iterator<Item = &str> {
    let numbers = tokens(text).filter(|token| matches!(token[0], b'-' | b'0'..=b'9'));
    numbers.filter_map(|token| std::str::from_utf8(token).ok())
}

/// Each string and number whole, and any other byte by itself.
fn tokens(mut text: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let length = match text.first()? {
            b'"' => {
                let mut at = 1;
                while let Some(byte) = text.get(at).filter(|byte| **byte != b'"') {
                    at += if *byte == b'\\' { 2 } else { 1 };
                }
                text.len().min(at + 1)
            }
            b'-' | b'0'..=b'9' => {
                text.iter().take_while(|it| it.is_ascii_digit() || b"+-.eE".contains(it)).count()
            }
            _ => 1,
        };
        text.split_off(..length)
    })
}

/// The significant digits and their exponent.
fn canonical_number(text: &str) -> String {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = format!("{}{fraction}", whole.trim_start_matches('-'));
    let shift =
        digits.trim_end_matches('0').len() as i64 - digits.len() as i64 + fraction.len() as i64;
    let exponent = exponent.parse::<i64>().unwrap_or_default().saturating_sub(shift);
    match digits.trim_matches('0') {
        "" => "0".to_owned(),
        digits => format!("{}{digits}e{exponent}", if whole.starts_with('-') { "-" } else { "" }),
    }
}
