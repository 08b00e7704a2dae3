//! `json`, which keeps its text.

use std::borrow::Cow;

use serde::de::IgnoredAny;

use super::text::MAX_DEPTH;
use crate::eval::kind::sealed::Sealed;
use crate::eval::kind::{Kind, Scalar};
use crate::eval::op::AsStr;
use crate::eval::outcome::{Absent, Outcome, Raised};
use crate::eval::sql_type::{DecodeError, SqlValue};
use crate::eval::term::{Mode, Term};
use crate::sql::{BaseType, Expression};

/// `json`. The server has no equality for it, so rules compare its text.
pub enum JsonText {}

#[doc(hidden)]
impl JsonText {
    #[inline]
    pub fn value(text: &str) -> SqlValue<'_, Self> {
        SqlValue::new(Cow::Borrowed(text))
    }

    pub fn text(value: SqlValue<'_, Self>) -> Result<String, DecodeError> {
        value.required().map(Cow::into_owned)
    }
}

impl Sealed for JsonText {}

#[diagnostic::do_not_recommend]
impl Scalar for JsonText {}

impl Kind for JsonText {
    borrowed_value!(str, BaseType::JSON);

    fn equal(left: &Cow<'_, str>, right: &Cow<'_, str>) -> bool {
        left == right
    }

    /// Both parsers check only the syntax: `\u0000`, half a surrogate pair and `1e999` pass.
    fn accept(value: &Cow<'_, str>) -> Outcome<()> {
        String::accept(value)?;
        match serde_json::from_str::<IgnoredAny>(value) {
            Err(_) => Err(Absent::Raised(Raised::InvalidJson)),
            // It depends on the server's stack.
            Ok(_) if depth(value) > MAX_DEPTH => Err(Absent::Risky),
            Ok(_) => Ok(()),
        }
    }

    /// Without a type, so that it is text in a comparison and `json` in a default.
    fn literal(value: &Cow<'_, str>) -> Expression {
        String::literal(value)
    }

    fn send(value: &Cow<'_, str>, out: &mut Vec<u8>) {
        String::send(value, out);
    }

    fn receive<'a>(bytes: &[u8]) -> Result<Self::Value<'a>, DecodeError> {
        String::receive(bytes)
    }
}

#[diagnostic::do_not_recommend]
impl AsStr for JsonText {
    fn as_str<'t, M: Mode>(term: &'t Term<'_, M, Self>) -> Term<'t, M, String> {
        let Term { value, constant, tree } = term.view();
        Term { value, constant, tree }
    }
}

/// Of valid JSON.
fn depth(json: &str) -> usize {
    let (mut bytes, mut in_string, mut depth, mut deepest) = (json.bytes(), false, 0_usize, 0);
    while let Some(byte) = bytes.next() {
        match byte {
            b'\\' => _ = bytes.next(),
            b'"' => in_string = !in_string,
            b'[' | b'{' if !in_string => depth += 1,
            b']' | b'}' if !in_string => depth = depth.saturating_sub(1),
            _ => {}
        }
        deepest = deepest.max(depth);
    }
    deepest
}
