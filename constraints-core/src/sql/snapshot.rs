//! How a snapshot spells names and types. Users' repositories hold these forms.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::interned::interned;
use super::lexer::{self, Class};
use super::{BaseType, ColumnType, Limit, QualifiedName};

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

#[derive(Serialize, Deserialize)]
#[serde(untagged, expecting = "expected a column type")]
enum Type {
    Known(String),
    /// Apart, since its text may be that of a known type.
    Written {
        sql: String,
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        array: bool,
    },
}

impl Serialize for ColumnType {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let written = |sql: &str| Type::Written { sql: sql.to_owned(), array: self.array };
        self.base
            .as_written()
            .map_or_else(|| Type::Known(self.sql()), written)
            .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for ColumnType {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match Type::deserialize(deserializer)? {
            Type::Known(text) => column_type(&text)
                .ok_or_else(|| de::Error::custom(format!("unknown column type `{text}`"))),
            Type::Written { sql, array } => {
                Ok(Self { array, ..Self::of(BaseType::written(interned(&sql))) })
            }
        }
    }
}

fn column_type(text: &str) -> Option<ColumnType> {
    let element = text.strip_suffix("[]");
    let (array, element) = (element.is_some(), element.unwrap_or(text));
    let (base, limit) = match element.strip_suffix(')').and_then(|it| it.split_once('(')) {
        None if element == "varchar" => (BaseType::TEXT, Some(Limit::AnyVarchar)),
        None => (base_type(element)?, None),
        Some(("char", length)) => (BaseType::BPCHAR, Some(Limit::Char(length.parse().ok()?))),
        Some((name @ ("time" | "timestamp" | "timestamptz" | "interval"), digits)) => {
            (base_type(name)?, Some(Limit::Precision(digits.parse().ok()?)))
        }
        Some(("varchar", length)) => (BaseType::TEXT, Some(Limit::Varchar(length.parse().ok()?))),
        Some(("numeric", digits)) => {
            let (precision, scale) = digits.split_once(',')?;
            let (precision, scale) = (precision.parse().ok()?, scale.trim().parse().ok()?);
            (BaseType::NUMERIC, Some(Limit::Numeric { precision, scale }))
        }
        Some(_) => return None,
    };
    Some(ColumnType { base, limit, array })
}

/// A built-in type is bare words, and any other is quoted.
fn base_type(text: &str) -> Option<BaseType> {
    let tokens = lexer::tokens(text);
    let quoted = |token: &lexer::Token<'_>| {
        token.name().filter(|_| token.class == Class::Quoted).map(|name| interned(&name))
    };
    let is_plain = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_' || c == ' ';
    match &tokens[..] {
        [_, ..] if text.chars().all(is_plain) => Some(BaseType::built_in(interned(text))),
        [name] => Some(BaseType::named(None, quoted(name)?)),
        [schema, dot, name] if dot.is(".") => {
            Some(BaseType::named(Some(quoted(schema)?), quoted(name)?))
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_type_is_read_as_it_was_written() {
        let bases = [
            BaseType::DOUBLE,
            BaseType::built_in("inet"),
            BaseType::built_in("tsvector"),
            BaseType::named(None, "text"),
            BaseType::named(Some("a.b"), "it's \"(odd)[]"),
        ];
        for (base, array) in bases.into_iter().flat_map(|base| [(base, false), (base, true)]) {
            let ty = ColumnType { base, limit: None, array };
            assert_eq!(column_type(&ty.sql()), Some(ty));
        }
        let limits = [Limit::AnyVarchar, Limit::Char(2), Limit::Precision(3), Limit::Cidr];
        for ty in limits.map(|limit| ColumnType::of(BaseType::TIME).limited(limit)) {
            assert_eq!(column_type(&ty.sql()), Some(ty));
        }
        assert_eq!(["", "text; --", "\"open", "varchar(x)"].map(column_type), [None; 4]);
    }
}
