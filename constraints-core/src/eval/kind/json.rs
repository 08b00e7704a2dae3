//! `jsonb`.

mod plain;
pub mod text;

use std::borrow::Cow;

use serde::de::DeserializeOwned;
use serde_json::Value;

use super::sealed::Sealed;
use super::{Kind, Scalar};
use crate::eval::outcome::{Absent, Outcome, Raised};
use crate::eval::sql_type::{DecodeError, Facts, SqlType, SqlValue};
use crate::sql::{BaseType, Expression};

pub use self::plain::JsonText;
use self::text::{MAX_DEPTH, Style};

/// The first byte of jsonb's binary format.
const VERSION: u8 = 1;

/// `jsonb`.
pub enum Json {}

#[doc(hidden)]
impl Json {
    /// What does not serialize becomes a NUL, which validation and the server both refuse. As
    /// NULL it would be stored.
    pub fn serialized<'a>(value: &impl serde::Serialize) -> SqlValue<'a, Self> {
        SqlValue::new(Cow::Owned(serde_json::to_value(value).unwrap_or_else(|_| "\0".into())))
    }

    pub fn deserialized<T: DeserializeOwned>(value: SqlValue<'_, Self>) -> Result<T, DecodeError> {
        Ok(serde_json::from_value(Value::from_value(value)?)?)
    }
}

impl Sealed for Json {}

#[diagnostic::do_not_recommend]
impl Scalar for Json {}

impl Kind for Json {
    borrowed_value!(Value, BaseType::JSONB);

    fn equal(left: &Cow<'_, Value>, right: &Cow<'_, Value>) -> bool {
        let [mut a, mut b] = [Vec::new(), Vec::new()];
        Self::key(left, &mut a);
        Self::key(right, &mut b);
        a == b
    }

    fn accept(value: &Cow<'_, Value>) -> Outcome<()> {
        accept(value, 0)
    }

    fn literal(value: &Cow<'_, Value>) -> Expression {
        // Another crate's `preserve_order` feature must not change the DDL.
        let mut sorted = value.clone().into_owned();
        sorted.sort_all_objects();
        Expression::literal(Self::TYPE, sorted)
    }

    fn send(value: &Cow<'_, Value>, out: &mut Vec<u8>) {
        out.push(VERSION);
        text::write(value, Style::Sent, out);
    }

    fn receive<'a>(bytes: &[u8]) -> Result<Self::Value<'a>, DecodeError> {
        let text = bytes.strip_prefix(&[VERSION]).ok_or("unknown version of jsonb")?;
        text::read(text).map(Cow::Owned)
    }

    fn key(value: &Cow<'_, Value>, out: &mut Vec<u8>) {
        text::write(value, Style::Canonical, out);
    }
}

#[diagnostic::do_not_recommend]
impl SqlType for Value {
    type Kind = Json;

    const __FACTS: Facts = Facts::of::<Json>();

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
        Value::Array(_) | Value::Object(_) if depth == MAX_DEPTH => {
            Err(Absent::Raised(Raised::TooDeep))
        }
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
