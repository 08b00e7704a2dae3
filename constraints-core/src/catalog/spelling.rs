//! How a snapshot spells the parts of a catalog that serde cannot derive.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::{Deferral, PrimaryKey, Span};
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

/// What stands under `deferred`.
#[derive(Deserialize)]
#[serde(untagged, expecting = "expected true, false or \"on_request\"")]
enum StoredDeferral {
    Initially(bool),
    Word(String),
}

const ON_REQUEST: &str = "on_request";

impl Serialize for Deferral {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Immediate => ON_REQUEST.serialize(serializer),
            Self::NotDeferrable | Self::Deferred => self.is_deferred().serialize(serializer),
        }
    }
}

impl<'de> Deserialize<'de> for Deferral {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match StoredDeferral::deserialize(deserializer)? {
            StoredDeferral::Initially(false) => Ok(Self::NotDeferrable),
            StoredDeferral::Initially(true) => Ok(Self::Deferred),
            StoredDeferral::Word(word) if word == ON_REQUEST => Ok(Self::Immediate),
            StoredDeferral::Word(word) => Err(de::Error::unknown_variant(&word, &[ON_REQUEST])),
        }
    }
}

/// A primary key with no options is the list of its columns.
pub mod primary_key {
    use super::{Deserialize, Deserializer, PrimaryKey, Serialize, Serializer};

    #[derive(Deserialize)]
    #[serde(untagged, expecting = "expected a primary key")]
    enum Stored {
        Columns(Vec<String>),
        Whole(PrimaryKey),
    }

    pub fn serialize<S: Serializer>(key: &PrimaryKey, serializer: S) -> Result<S::Ok, S::Error> {
        match *key == PrimaryKey::new(key.columns.clone()) {
            true => key.columns.serialize(serializer),
            false => key.serialize(serializer),
        }
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<PrimaryKey, D::Error> {
        Ok(match Stored::deserialize(deserializer)? {
            Stored::Columns(columns) => PrimaryKey::new(columns),
            Stored::Whole(key) => key,
        })
    }
}
