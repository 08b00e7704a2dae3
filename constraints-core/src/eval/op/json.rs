//! Operators on `jsonb`.

use std::borrow::Cow;

use serde_json::Value;

use super::requirement;
use crate::eval::kind::{Json, Kind};
use crate::eval::outcome::Absent;
use crate::eval::term::{Effect, Mode, Term, Truth};
use crate::sql::fragment::{Binding, Fragment, Gist};

type Document<'a, M> = Term<'a, M, Json>;

requirement!(
    IsJson,
    Json,
    message = "expected JSON, found `{Self}`",
    label = "this needs a `serde_json::Value`",
    note = "to test an `Option`, use `.is_some()` or `.is_none()`"
);

fn has_type(value: Fragment, name: &str) -> Fragment {
    Fragment::predicate(
        &Fragment::call("jsonb_typeof", [value]).sql(),
        ["=", "<>"],
        &format!("'{name}'"),
    )
}

macro_rules! type_tests {
    ($($function:ident $name:literal $words:literal)*) => {$(
        #[inline]
        pub fn $function<M: Mode>(value: &Document<'_, M>) -> Truth<M> {
            value.strict(Effect::Pure, |value| Ok(value.$function()), |value| {
                let gist = Gist::must(&value.gist, concat!("be ", $words));
                has_type(value, $name).meaning(gist)
            })
        }
    )*};
}

type_tests! {
    is_object "object" "an object"
    is_array "array" "a list"
    is_string "string" "text"
    is_number "number" "a number"
    is_boolean "boolean" "true or false"
    is_null "null" "null"
}

/// `then` if the value has the type, and otherwise NULL.
fn if_type(value: Fragment, name: &str, then: impl FnOnce(String) -> String) -> Fragment {
    let (gist, then) = (value.gist.clone(), then(value.clone().operand(Binding::Atom)));
    Fragment::new(
        format!("CASE WHEN {} THEN {then} END", has_type(value, name).sql()),
        Binding::Atom,
    )
    .meaning(gist)
}

#[inline]
pub fn get<'t, M: Mode>(
    value: &'t Document<'_, M>,
    key: &'t Term<'_, M, String>,
) -> Document<'t, M> {
    let get = |value: &'t Cow<'_, Value>, key: &'t Cow<'_, str>| {
        value.get(&**key).map(Cow::Borrowed).ok_or(Absent::Null)
    };
    value.strict_with(key, Effect::Pure, get, |value, key| {
        let gist = key
            .gist
            .words()
            .zip(value.gist.name())
            .map(|(key, name)| Gist::Value(format!("the {key} of {name}")));
        let text = format!("{} -> {}", value.operand(Binding::Access), key.operand(Binding::Atom));
        Fragment::new(text, Binding::Access).meaning(gist.unwrap_or_default())
    })
}

/// Without the test, `-> 0` would treat a scalar as an array of one.
#[inline]
pub fn get_index<'t, M: Mode>(value: &'t Document<'_, M>, index: u16) -> Document<'t, M> {
    let get = |value: &'t Cow<'_, Value>| {
        value.get(usize::from(index)).map(Cow::Borrowed).ok_or(Absent::Null)
    };
    value.strict(Effect::Pure, get, |value| {
        if_type(value, "array", |it| format!("{it} -> {index}")).meaning(Gist::Unknown)
    })
}

#[diagnostic::do_not_recommend]
impl super::AsStr for Json {
    #[inline]
    fn as_str<'t, M: Mode>(value: &'t Document<'_, M>) -> Term<'t, M, String> {
        let text =
            |value: &'t Cow<'_, Value>| value.as_str().map(Cow::Borrowed).ok_or(Absent::Null);
        value.strict(Effect::Pure, text, |value| {
            if_type(value, "string", |it| format!("{it} #>> '{{}}'"))
        })
    }
}

#[inline]
pub fn as_bool<M: Mode>(value: &Document<'_, M>) -> Truth<M> {
    let write = |value| if_type(value, "boolean", |it| format!("{it}::boolean"));
    value.strict(Effect::Pure, |value| value.as_bool().ok_or(Absent::Null), write)
}

#[inline]
pub fn as_f64<M: Mode>(value: &Document<'_, M>) -> Term<'static, M, f64> {
    // jsonb has no negative zero.
    let number =
        |value: &Cow<'_, Value>| value.as_f64().map(|number| number + 0.0).ok_or(Absent::Null);
    value.strict(Effect::Pure, number, |value| {
        if_type(value, "number", |it| format!("{it}::{}", f64::TYPE.sql()))
    })
}
