//! Operators on `jsonb`.

use std::borrow::Cow;

use serde_json::Value;

use super::requirement;
use crate::eval::kind::Json;
use crate::eval::outcome::Absent;
use crate::eval::term::{Effect, Mode, Term, Truth};
use crate::sql::expression::{Binary, JsonType, Unary};

type Document<'a, M> = Term<'a, M, Json>;

requirement!(
    IsJson,
    Json,
    message = "expected JSON, found `{Self}`",
    label = "this needs a `serde_json::Value`",
    note = "to test an `Option`, use `.is_some()` or `.is_none()`"
);

macro_rules! type_tests {
    ($($function:ident $ty:ident)*) => {$(
        #[inline]
        pub fn $function<M: Mode>(value: &Document<'_, M>) -> Truth<M> {
            value.strict(Effect::Pure, |value| Ok(value.$function()), |value| Unary::JsonIs(JsonType::$ty).of(value))
        }
    )*};
}

type_tests! {
    is_object Object
    is_array Array
    is_string String
    is_number Number
    is_boolean Boolean
    is_null Null
}

#[inline]
pub fn get<'t, M: Mode>(
    value: &'t Document<'_, M>,
    key: &'t Term<'_, M, String>,
) -> Document<'t, M> {
    let get = |value: &'t Cow<'_, Value>, key: &'t Cow<'_, str>| {
        value.get(&**key).map(Cow::Borrowed).ok_or(Absent::Null)
    };
    value.strict_with(key, Effect::Pure, get, |value, key| Binary::JsonField.of(value, key))
}

/// How the server writes a fraction, an array or an object is left to it.
#[inline]
pub fn get_text<'t, M: Mode>(
    value: &'t Document<'_, M>,
    key: &'t Term<'_, M, String>,
) -> Term<'t, M, String> {
    let get = |value: &'t Cow<'_, Value>, key: &'t Cow<'_, str>| match value.get(&**key) {
        None | Some(Value::Null) => Err(Absent::Null),
        Some(Value::String(text)) => Ok(Cow::Borrowed(text.as_str())),
        Some(Value::Bool(flag)) => Ok(Cow::Owned(flag.to_string())),
        Some(other) => other.as_i64().map(|it| Cow::Owned(it.to_string())).ok_or(Absent::Left),
    };
    value.strict_with(key, Effect::Pure, get, |value, key| Binary::JsonFieldText.of(value, key))
}

#[inline]
pub fn has_key<M: Mode>(value: &Document<'_, M>, key: &Term<'_, M, String>) -> Truth<M> {
    let has = |value: &Cow<'_, Value>, key: &Cow<'_, str>| {
        Ok(match &**value {
            Value::Object(map) => map.contains_key(&**key),
            Value::Array(items) => items.iter().any(|item| *item == **key),
            scalar => *scalar == **key,
        })
    };
    value.strict_with(key, Effect::Pure, has, |value, key| Binary::JsonHasKey.of(value, key))
}

#[inline]
pub fn get_index<'t, M: Mode>(value: &'t Document<'_, M>, index: u16) -> Document<'t, M> {
    let get = |value: &'t Cow<'_, Value>| {
        value.get(usize::from(index)).map(Cow::Borrowed).ok_or(Absent::Null)
    };
    value.strict(Effect::Pure, get, |value| Unary::JsonElement(index).of(value))
}

#[diagnostic::do_not_recommend]
impl super::AsStr for Json {
    #[inline]
    fn as_str<'t, M: Mode>(value: &'t Document<'_, M>) -> Term<'t, M, String> {
        let text =
            |value: &'t Cow<'_, Value>| value.as_str().map(Cow::Borrowed).ok_or(Absent::Null);
        value.strict(Effect::Pure, text, |value| Unary::JsonAsText.of(value))
    }
}

#[inline]
pub fn as_bool<M: Mode>(value: &Document<'_, M>) -> Truth<M> {
    let build = |value| Unary::JsonAsBoolean.of(value);
    value.strict(Effect::Pure, |value| value.as_bool().ok_or(Absent::Null), build)
}

#[inline]
pub fn as_f64<M: Mode>(value: &Document<'_, M>) -> Term<'static, M, f64> {
    // jsonb has no negative zero.
    let number =
        |value: &Cow<'_, Value>| value.as_f64().map(|number| number + 0.0).ok_or(Absent::Null);
    value.strict(Effect::Pure, number, |value| Unary::JsonAsDouble.of(value))
}
