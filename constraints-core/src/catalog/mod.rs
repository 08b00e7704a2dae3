//! A schema as plain data: everything that the DDL is made from, and no messages.

mod audited;
#[cfg(feature = "snapshot")]
mod spelling;

pub use self::audited::{Audited, Demand};
#[cfg(feature = "snapshot")]
pub use self::spelling::is_default;
use crate::sql::Expression;
pub use crate::sql::{BaseType, ColumnType, Limit, QualifiedName};

/// Declares a type that a snapshot stores. Its serde form is a format: see `docs/migration-formats.md`.
macro_rules! stored {
    ($($item:item)*) => {$(
        #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[cfg_attr(feature = "snapshot", derive(serde::Serialize, serde::Deserialize))]
        #[cfg_attr(feature = "snapshot", serde(rename_all = "snake_case", deny_unknown_fields))]
        $item
    )*};
}

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Catalog {
    /// Each after the type that it is based on.
    pub types: Vec<NamedType>,
    /// In order of name.
    pub tables: Vec<Table>,
    /// Each after the views that it reads.
    pub views: Vec<View>,
    /// In the order in which the user added them.
    pub objects: Vec<RawObject>,
}

/// The range from `start` to `end`. NULL is an open end.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    /// The name of the range type, such as `tstzrange`.
    pub range: String,
    pub start: Expression,
    pub end: Expression,
    /// Whether `end` is in it.
    pub inclusive: bool,
}

// serde cannot both flatten and deny unknown fields.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "snapshot", derive(serde::Serialize, serde::Deserialize))]
pub struct Constraint {
    pub name: String,
    #[cfg_attr(feature = "snapshot", serde(flatten))]
    pub definition: Definition,
}

stored! {
    pub struct Table {
        pub name: QualifiedName,
        #[cfg_attr(feature = "snapshot", serde(skip))]
        pub renamed_from: Option<String>,
        /// What follows `PARTITION BY`.
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub partition_by: Option<String>,
        /// In the order of the struct's fields.
        pub columns: Vec<Column>,
        /// The primary key, then the others in order of name.
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub constraints: Vec<Constraint>,
        /// Those that enforce no rule, in order of name.
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub indexes: Vec<Index>,
    }

    pub struct Index {
        pub name: String,
        /// The access method, unless it is `btree`.
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub method: Option<String>,
        pub keys: Vec<Key>,
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub include: Vec<String>,
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub condition: Option<Expression>,
    }

    /// A type that the schema creates. Columns refer to it as [`BaseType::named`].
    pub struct NamedType {
        pub name: QualifiedName,
        pub definition: TypeDefinition,
    }

    pub enum TypeDefinition {
        /// The labels, in order.
        Enum(Vec<String>),
        Domain { base: ColumnType, checks: Vec<Constraint> },
    }

    pub struct View {
        pub name: QualifiedName,
        pub query: String,
        pub columns: Vec<Column>,
    }

    pub struct RawObject {
        pub name: String,
        pub create: String,
        pub drop: String,
        /// Otherwise it is created after the tables and views.
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub before_tables: bool,
    }

    pub struct Column {
        pub name: String,
        #[cfg_attr(feature = "snapshot", serde(skip))]
        pub renamed_from: Option<String>,
        #[cfg_attr(feature = "snapshot", serde(rename = "type"))]
        pub ty: ColumnType,
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub nullable: bool,
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub fill: Option<Fill>,
    }

    /// Where a column's value comes from when a writer gives none.
    pub enum Fill {
        Identity,
        Default(Expression),
        Generated(Expression),
    }

    pub enum Definition {
        PrimaryKey(Vec<String>),
        Check(Expression),
        Unique(Unique),
        Exclude(Exclude),
        ForeignKey(ForeignKey),
        Guard(Guard),
        Custom(Custom),
    }

    pub struct Unique {
        pub keys: Vec<Key>,
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub include: Vec<String>,
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub condition: Option<Expression>,
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub nulls_not_distinct: bool,
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub deferred: bool,
    }

    pub struct Exclude {
        /// Compared with `=`.
        pub keys: Vec<Key>,
        /// A range, compared with `&&`.
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub span: Option<Span>,
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub condition: Option<Expression>,
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub deferred: bool,
    }

    /// One part of an index's key.
    pub enum Key {
        Column(String),
        Expression(Expression),
    }

    pub struct ForeignKey {
        pub columns: Vec<String>,
        pub target: QualifiedName,
        pub target_columns: Vec<String>,
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub on_delete: Action,
        /// The columns that `on_delete` resets, if not all of them.
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub on_delete_columns: Vec<String>,
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub on_update: Action,
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub deferred: bool,
    }

    #[derive(Copy, Default)]
    pub enum Action {
        #[default]
        NoAction,
        Restrict,
        Cascade,
        SetNull,
        SetDefault,
    }

    /// A frozen or transition rule, which triggers enforce.
    pub struct Guard {
        /// An update is refused when this holds of `OLD` and `NEW`.
        pub update: Expression,
        /// A delete is refused when this holds of `OLD`.
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub delete: Option<Expression>,
        /// Whether it also watches for an update that moves a row to another partition.
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub on_move: bool,
    }

    /// A user's own kind of constraint.
    pub struct Custom {
        pub create: String,
        pub drop: String,
    }
}

impl Catalog {
    /// The PostgreSQL schemas that must be created first.
    pub fn schemas(&self) -> std::collections::BTreeSet<&str> {
        let names =
            self.tables.iter().map(|it| &it.name).chain(self.views.iter().map(|it| &it.name));
        names.filter_map(|name| name.schema.as_deref()).filter(|name| *name != "public").collect()
    }
}

impl Span {
    /// The call of the range's constructor, with each end as `write` spells it.
    pub fn call(&self, write: impl Fn(&Expression) -> String) -> String {
        let bounds = if self.inclusive { ", '[]'" } else { "" };
        format!("{}({}, {}{bounds})", self.range, write(&self.start), write(&self.end))
    }
}

impl Unique {
    /// A table constraint takes only columns and no condition; anything else needs an index.
    pub fn is_table_constraint(&self) -> bool {
        self.condition.is_none() && self.keys.iter().all(|key| matches!(key, Key::Column(_)))
    }
}

impl Definition {
    /// Its keys, the ends of its span and its conditions, always in the same order.
    pub fn expressions(&self) -> Vec<Expression> {
        self.clone().expressions_mut().into_iter().map(|it| it.clone()).collect()
    }

    pub fn expressions_mut(&mut self) -> Vec<&mut Expression> {
        fn of_keys(keys: &mut [Key]) -> impl Iterator<Item = &mut Expression> {
            keys.iter_mut().filter_map(|key| match key {
                Key::Column(_) => None,
                Key::Expression(expression) => Some(expression),
            })
        }
        match self {
            Self::Check(predicate) => vec![predicate],
            Self::Unique(rule) => of_keys(&mut rule.keys).chain(&mut rule.condition).collect(),
            Self::Exclude(rule) => {
                let ends = rule.span.iter_mut().flat_map(|span| [&mut span.start, &mut span.end]);
                of_keys(&mut rule.keys).chain(ends).chain(&mut rule.condition).collect()
            }
            Self::Guard(rule) => [&mut rule.update].into_iter().chain(&mut rule.delete).collect(),
            Self::PrimaryKey(_) | Self::ForeignKey(_) | Self::Custom(_) => Vec::new(),
        }
    }

    /// The same rule, with every expression [as released](Expression::as_released).
    pub fn as_released(&self) -> Self {
        let mut released = self.clone();
        released.expressions_mut().into_iter().for_each(|it| *it = it.as_released());
        released
    }

    /// Whether its name is also an index's, and so must be unique in the PostgreSQL schema.
    pub fn has_index(&self) -> bool {
        matches!(self, Self::PrimaryKey(_) | Self::Unique(_) | Self::Exclude(_))
    }

    /// Such a rule is added once every table exists, which also serves cycles.
    pub fn needs_other_tables(&self) -> bool {
        matches!(self, Self::ForeignKey(_) | Self::Custom(_))
    }

    pub fn needs_btree_gist(&self) -> bool {
        matches!(self, Self::Exclude(exclude) if !exclude.keys.is_empty())
    }
}
