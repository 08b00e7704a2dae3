//! How a snapshot spells names and types. Users' repositories hold these forms.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::{BaseType, ColumnType, Limit, QualifiedName, Span};
use crate::sql::{Expression, expression};

pub fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a name, or a list of a schema and a name")]
enum Name {
    Bare(String),
    InSchema(String, String),
}

impl Serialize for QualifiedName {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.schema {
            Some(schema) => (schema, &self.name).serialize(serializer),
            None => self.name.serialize(serializer),
        }
    }
}

impl<'de> Deserialize<'de> for QualifiedName {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(match Name::deserialize(deserializer)? {
            Name::Bare(name) => Self { schema: None, name },
            Name::InSchema(schema, name) => Self { schema: Some(schema), name },
        })
    }
}

impl Serialize for ColumnType {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.sql().serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for ColumnType {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        column_type(&text).ok_or_else(|| de::Error::custom(format!("unknown column type `{text}`")))
    }
}

impl Serialize for Span {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.call(Expression::released_sql).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Span {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let call = String::deserialize(deserializer)?;
        match (call.split_once('('), &expression::arguments(&call)[..]) {
            (Some((range, _)), [start, end, bounds @ ..]) => Ok(Self {
                range: range.to_owned(),
                start: Expression::raw(start),
                end: Expression::raw(end),
                inclusive: !bounds.is_empty(),
            }),
            _ => Err(de::Error::custom(format!("`{call}` is not a range"))),
        }
    }
}

fn column_type(text: &str) -> Option<ColumnType> {
    let element = text.strip_suffix("[]");
    let (array, element) = (element.is_some(), element.unwrap_or(text));
    let (base, limit) = match element.strip_suffix(')').and_then(|it| it.split_once('(')) {
        None => (BaseType::ALL.into_iter().find(|base| base.sql() == element)?, None),
        Some(("varchar", length)) => (BaseType::Text, Some(Limit::Varchar(length.parse().ok()?))),
        Some(("numeric", digits)) => {
            let (precision, scale) = digits.split_once(',')?;
            let (precision, scale) = (precision.parse().ok()?, scale.trim().parse().ok()?);
            (BaseType::Numeric, Some(Limit::Numeric { precision, scale }))
        }
        Some(_) => return None,
    };
    Some(ColumnType { base, limit, array })
}
