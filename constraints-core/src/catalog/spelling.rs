//! How a snapshot spells the parts of a catalog that serde cannot derive.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::Span;
use crate::sql::expression::{self, Expression, Leaf};

pub fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

#[derive(Serialize, Deserialize)]
#[serde(untagged, deny_unknown_fields, expecting = "expected a span")]
enum StoredSpan {
    Parts {
        range: String,
        start: Expression,
        end: Expression,
        #[serde(default, skip_serializing_if = "is_default")]
        inclusive: bool,
    },
    /// Format 1 has the call of the range's constructor.
    Call(String),
}

impl Serialize for Span {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { range, start, end, inclusive } = self.clone();
        StoredSpan::Parts { range, start, end, inclusive }.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Span {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let call = match StoredSpan::deserialize(deserializer)? {
            StoredSpan::Parts { range, start, end, inclusive } => {
                return Ok(Self { range, start, end, inclusive });
            }
            StoredSpan::Call(call) => call,
        };
        let released = |sql: &str| Leaf::Released(sql.to_owned()).into();
        match (call.split_once('('), &expression::arguments(&call)[..]) {
            (Some((range, _)), [start, end, bounds @ ..]) => Ok(Self {
                range: range.to_owned(),
                start: released(start),
                end: released(end),
                inclusive: !bounds.is_empty(),
            }),
            _ => Err(de::Error::custom(format!("`{call}` is not a range"))),
        }
    }
}
