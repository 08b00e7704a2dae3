use std::fmt;
use std::ops::{Deref, DerefMut};

use constraints_core::eval::facts::Facts;
use constraints_core::{DecodeError, SqlType, SqlValue};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::kind;

/// A `T` in a `jsonb` column. Rules see the JSON that it serializes to, and a value that does not
/// serialize is a violation.
///
/// ```
/// use constraints::Model;
/// use constraints::types::Json;
///
/// #[derive(Model)]
/// struct Survey {
///     #[constraint(check = answers.is_array())]
///     answers: Json<Vec<bool>>,
/// }
///
/// assert!(Survey { answers: Json(vec![true]) }.validate().is_ok());
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Json<T>(pub T);

#[diagnostic::do_not_recommend]
impl<T: Serialize + DeserializeOwned> SqlType for Json<T> {
    type Kind = kind::Json;

    fn to_value(&self) -> SqlValue<'_, kind::Json> {
        kind::Json::serialized(&self.0)
    }

    fn from_value(value: SqlValue<'_, kind::Json>) -> Result<Self, DecodeError> {
        kind::Json::deserialized(value).map(Self)
    }
}

impl<T> Deref for Json<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T> DerefMut for Json<T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}

impl<T> From<T> for Json<T> {
    fn from(value: T) -> Self {
        Self(value)
    }
}

#[cfg(feature = "sqlx")]
__sqlx_type!([T: Serialize + DeserializeOwned] Json<T>);

/// The text of a `json` column, with its spaces, order and repeated keys. Text that is not JSON is
/// a violation.
///
/// ```
/// use constraints::Model;
/// use constraints::types::JsonText;
///
/// #[derive(Model)]
/// struct Webhook { body: JsonText }
///
/// assert!(Webhook { body: r#"{"b": 1,  "a": 2}"#.into() }.validate().is_ok());
/// assert!(Webhook { body: "{".into() }.validate().is_err());
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct JsonText(pub String);

#[diagnostic::do_not_recommend]
impl SqlType for JsonText {
    type Kind = kind::JsonText;

    const __FACTS: Facts = Facts::of::<kind::JsonText>();

    fn to_value(&self) -> SqlValue<'_, kind::JsonText> {
        kind::JsonText::value(&self.0)
    }

    fn from_value(value: SqlValue<'_, kind::JsonText>) -> Result<Self, DecodeError> {
        kind::JsonText::text(value).map(Self)
    }
}

impl Default for JsonText {
    fn default() -> Self {
        "null".into()
    }
}

wraps_text!(JsonText);
