//! The name of a table, an index, a function or a type.

use std::fmt;

use super::escape;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct QualifiedName {
    /// `None` leaves the schema to `search_path`.
    pub schema: Option<String>,
    pub name: String,
}

impl QualifiedName {
    /// Another object in the same PostgreSQL schema.
    pub fn sibling(&self, name: &str) -> Self {
        Self { schema: self.schema.clone(), name: name.to_owned() }
    }

    pub fn sql(&self) -> String {
        match &self.schema {
            Some(schema) => format!("{}.{}", escape::name(schema), escape::name(&self.name)),
            None => escape::name(&self.name),
        }
    }
}

impl fmt::Display for QualifiedName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.schema {
            Some(schema) => write!(f, "{schema}.{}", self.name),
            None => f.write_str(&self.name),
        }
    }
}
