//! Enums and domains.

#[cfg(feature = "snapshot")]
use super::is_default;
use super::{ColumnType, Constraint, QualifiedName};
use crate::sql::Expression;

stored! {
    /// A type that the schema creates. Columns refer to it as [`BaseType::named`](super::BaseType::named).
    pub struct NamedType {
        pub name: QualifiedName,
        #[cfg_attr(feature = "snapshot", serde(skip))]
        pub renamed_from: Option<String>,
        pub definition: TypeDefinition,
    }

    pub enum TypeDefinition {
        /// In order.
        Enum(Vec<Label>),
        Domain(Domain),
    }

    /// A value of an enum.
    #[cfg_attr(feature = "snapshot", serde(transparent))]
    pub struct Label {
        pub name: String,
        #[cfg_attr(feature = "snapshot", serde(skip))]
        pub renamed_from: Option<String>,
    }

    pub struct Domain {
        pub base: ColumnType,
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub collation: Option<String>,
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub not_null: bool,
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub default: Option<Expression>,
        /// In order of name. Each is a CHECK that reads the value as the column [`Domain::VALUE`].
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub checks: Vec<Constraint>,
    }
}

impl Domain {
    /// The server takes a column of this name, quoted or not, for the keyword `VALUE`.
    pub const VALUE: &str = "value";
}
