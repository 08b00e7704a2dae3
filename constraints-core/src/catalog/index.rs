//! Indexes, and the keys that they share with unique and exclusion rules.

use std::collections::BTreeMap;

use super::QualifiedName;
#[cfg(feature = "snapshot")]
use super::is_default;
use crate::sql::Expression;

/// An index's storage parameters, as in `WITH (fillfactor = 70)`. No value is quoted.
pub type Storage = BTreeMap<String, String>;

stored! {
    #[derive(Default)]
    pub struct Index {
        pub name: String,
        #[cfg_attr(feature = "snapshot", serde(skip))]
        pub renamed_from: Option<String>,
        /// The access method, unless it is `btree`.
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub method: Option<String>,
        pub keys: Vec<Key>,
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub include: Vec<String>,
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub condition: Option<Expression>,
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub storage: Storage,
    }

    pub enum KeyValue {
        Column(String),
        Expression(Expression),
    }

    #[derive(Copy)]
    pub enum Nulls {
        First,
        Last,
    }
}

/// One part of an index's key.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "snapshot", derive(serde::Serialize, serde::Deserialize))]
pub struct Key {
    #[cfg_attr(feature = "snapshot", serde(flatten))]
    pub value: KeyValue,
    #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
    pub collation: Option<String>,
    #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
    pub operator_class: Option<QualifiedName>,
    #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
    pub descending: bool,
    /// Only if it is not what the order implies: last when ascending, and first when descending.
    #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
    pub nulls: Option<Nulls>,
    /// In an exclusion, the operator by which two rows conflict, unless it is `=`. It holds only
    /// the characters of an operator.
    #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
    pub operator: Option<String>,
}

impl From<KeyValue> for Key {
    fn from(value: KeyValue) -> Self {
        Self {
            value,
            collation: None,
            operator_class: None,
            descending: false,
            nulls: None,
            operator: None,
        }
    }
}

impl Key {
    pub fn column(name: impl Into<String>) -> Self {
        KeyValue::Column(name.into()).into()
    }

    pub fn expression(expression: Expression) -> Self {
        KeyValue::Expression(expression).into()
    }

    pub fn as_column(&self) -> Option<&str> {
        if let KeyValue::Column(name) = &self.value { Some(name) } else { None }
    }

    pub fn column_mut(&mut self) -> Option<&mut String> {
        if let KeyValue::Column(name) = &mut self.value { Some(name) } else { None }
    }

    pub fn expression_mut(&mut self) -> Option<&mut Expression> {
        if let KeyValue::Expression(it) = &mut self.value { Some(it) } else { None }
    }

    /// Whether it has a collation, an operator class or an order of its own.
    pub fn has_modifiers(&self) -> bool {
        self.collation.is_some()
            || self.operator_class.is_some()
            || self.descending
            || self.nulls.is_some()
    }

    /// What an exclusion compares it with.
    pub fn operator(&self) -> &str {
        self.operator.as_deref().unwrap_or("=")
    }
}

impl Index {
    /// Its keys and its condition, always in the same order.
    pub fn expressions_mut(&mut self) -> Vec<&mut Expression> {
        self.keys.iter_mut().filter_map(Key::expression_mut).chain(&mut self.condition).collect()
    }
}
