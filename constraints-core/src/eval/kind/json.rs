//! `jsonb`.

use std::borrow::Cow;

use serde_json::{Number, Value};

use super::sealed::Sealed;
use super::{Kind, Scalar, framed};
use crate::eval::outcome::{Absent, Outcome, Raised};
use crate::eval::sql_type::{DecodeError, SqlType, SqlValue};
use crate::sql::fragment::Fragment;

/// Whether the server takes a deeper document depends on its `max_stack_depth`.
const MAX_DEPTH: usize = 512;
/// The first byte of jsonb's binary format.
const VERSION: u8 = 1;

/// `jsonb`.
pub enum Json {}

impl Sealed for Json {}

#[diagnostic::do_not_recommend]
impl Scalar for Json {}

impl Kind for Json {
    borrowed_value!(Value, Jsonb);

    fn equal(left: &Cow<'_, Value>, right: &Cow<'_, Value>) -> bool {
        let [mut a, mut b] = [Vec::new(), Vec::new()];
        canonical(left, &mut a);
        canonical(right, &mut b);
        a == b
    }

    fn accept(value: &Cow<'_, Value>) -> Outcome<()> {
        accept(value, 0)
    }

    fn literal(value: &Cow<'_, Value>) -> Fragment {
        // Another crate's `preserve_order` feature must not change the DDL.
        let mut sorted = value.clone().into_owned();
        sorted.sort_all_objects();
        Fragment::typed_literal(&sorted.to_string(), Self::TYPE)
    }

    fn send(value: &Cow<'_, Value>, out: &mut Vec<u8>) {
        out.push(VERSION);
        out.extend_from_slice(value.to_string().as_bytes());
    }

    fn receive<'a>(bytes: &[u8]) -> Result<Self::Value<'a>, DecodeError> {
        let text = bytes.strip_prefix(&[VERSION]).ok_or("unknown version of jsonb")?;
        Ok(Cow::Owned(serde_json::from_slice(text)?))
    }

    fn key(value: &Cow<'_, Value>, out: &mut Vec<u8>) {
        canonical(value, out);
    }
}

#[diagnostic::do_not_recommend]
impl SqlType for Value {
    type Kind = Json;

    #[inline]
    fn to_value(&self) -> SqlValue<'_, Json> {
        SqlValue::new(Cow::Borrowed(self))
    }

    fn from_value(value: SqlValue<'_, Json>) -> Result<Self, DecodeError> {
        value.required().map(Cow::into_owned)
    }
}

fn accept(value: &Value, depth: usize) -> Outcome<()> {
    let text = |text: &str| {
        if text.contains('\0') { Err(Absent::Raised(Raised::NulInJson)) } else { Ok(()) }
    };
    match value {
        _ if depth > MAX_DEPTH => Err(Absent::Risky),
        Value::String(string) => text(string),
        Value::Array(items) => items.iter().try_for_each(|item| accept(item, depth + 1)),
        Value::Object(map) => {
            map.iter().try_for_each(|(key, item)| text(key).and_then(|()| accept(item, depth + 1)))
        }
        // Only with serde_json's `arbitrary_precision`, and it may be beyond `numeric` too.
        Value::Number(number) if number.as_f64().is_none() => Err(Absent::Risky),
        Value::Null | Value::Bool(_) | Value::Number(_) => Ok(()),
    }
}

/// jsonb ignores the order of keys, and compares numbers by value.
fn canonical(value: &Value, out: &mut Vec<u8>) {
    framed(out, |out| match value {
        Value::Null => out.push(b'n'),
        Value::Bool(value) => out.push(u8::from(*value)),
        Value::Number(number) => out.extend_from_slice(canonical_number(number).as_bytes()),
        Value::String(text) => out.extend(std::iter::once(b'"').chain(text.bytes())),
        Value::Array(items) => {
            out.push(b'[');
            items.iter().for_each(|item| canonical(item, out));
        }
        Value::Object(map) => {
            out.push(b'{');
            let mut entries: Vec<_> = map.iter().collect();
            entries.sort_unstable_by_key(|(key, _)| *key);
            for (key, item) in entries {
                framed(out, |out| out.extend_from_slice(key.as_bytes()));
                canonical(item, out);
            }
        }
    });
}

/// The significant digits and their exponent, from the text that the server is sent.
fn canonical_number(number: &Number) -> String {
    let text = number.to_string();
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((&text, "0"));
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
