//! The rules of a table.

#[cfg(feature = "snapshot")]
use super::is_default;
use super::{Key, QualifiedName, Storage};
use crate::sql::Expression;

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
    /// A CHECK or a foreign key that holds for new and changed rows, and is never validated.
    #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
    pub not_valid: bool,
}

/// When a constraint is checked.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Deferral {
    #[default]
    NotDeferrable,
    /// `DEFERRABLE INITIALLY IMMEDIATE`: at the end of the statement, unless a transaction defers it.
    Immediate,
    /// `DEFERRABLE INITIALLY DEFERRED`: at COMMIT.
    Deferred,
}

stored! {
    pub enum Definition {
        #[cfg_attr(feature = "snapshot", serde(with = "super::spelling::primary_key"))]
        PrimaryKey(PrimaryKey),
        Check(Expression),
        Unique(Unique),
        Exclude(Exclude),
        ForeignKey(ForeignKey),
        Guard(Guard),
        Custom(Custom),
    }

    #[derive(Default)]
    pub struct PrimaryKey {
        pub columns: Vec<String>,
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub include: Vec<String>,
        #[cfg_attr(feature = "snapshot", serde(rename = "deferred"))]
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub deferral: Deferral,
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub storage: Storage,
    }

    #[derive(Default)]
    pub struct Unique {
        pub keys: Vec<Key>,
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub include: Vec<String>,
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub condition: Option<Expression>,
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub nulls_not_distinct: bool,
        #[cfg_attr(feature = "snapshot", serde(rename = "deferred"))]
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub deferral: Deferral,
        /// It is an index and no constraint, though it could be one. Ask [`Unique::is_table_constraint`].
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub as_index: bool,
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub storage: Storage,
    }

    #[derive(Default)]
    pub struct Exclude {
        /// The access method, unless it is `gist`.
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub method: Option<String>,
        /// Each is compared with its [`Key::operator`].
        pub keys: Vec<Key>,
        /// A range that follows the keys, and is compared with `&&`.
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub span: Option<Span>,
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub include: Vec<String>,
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub condition: Option<Expression>,
        #[cfg_attr(feature = "snapshot", serde(rename = "deferred"))]
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub deferral: Deferral,
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub storage: Storage,
    }

    pub struct ForeignKey {
        pub columns: Vec<String>,
        pub target: QualifiedName,
        pub target_columns: Vec<String>,
        /// Its columns must be all NULL or none.
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub match_full: bool,
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub on_delete: Action,
        /// The columns that `on_delete` resets, if not all of them.
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub on_delete_columns: Vec<String>,
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub on_update: Action,
        #[cfg_attr(feature = "snapshot", serde(rename = "deferred"))]
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub deferral: Deferral,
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

impl Constraint {
    pub fn new(name: impl Into<String>, definition: Definition) -> Self {
        Self { name: name.into(), definition, not_valid: false }
    }
}

impl Deferral {
    pub const fn is_deferrable(self) -> bool {
        !matches!(self, Self::NotDeferrable)
    }

    pub const fn is_deferred(self) -> bool {
        matches!(self, Self::Deferred)
    }
}

impl Span {
    /// The call of the range's constructor, with each end as `write` spells it.
    pub fn call(&self, write: impl Fn(&Expression) -> String) -> String {
        let bounds = if self.inclusive { ", '[]'" } else { "" };
        format!("{}({}, {}{bounds})", self.range, write(&self.start), write(&self.end))
    }
}

impl PrimaryKey {
    pub fn new(columns: Vec<String>) -> Self {
        Self { columns, ..Self::default() }
    }

    /// The unique rule with the same index.
    pub fn as_unique(&self) -> Unique {
        let Self { columns, include, deferral, storage } = self.clone();
        let keys = columns.into_iter().map(Key::column).collect();
        Unique { keys, include, deferral, storage, ..Unique::default() }
    }
}

impl Unique {
    /// A table constraint takes only bare columns and no condition; anything else needs an index.
    pub fn is_table_constraint(&self) -> bool {
        let is_bare = |key: &Key| key.as_column().is_some() && !key.has_modifiers();
        !self.as_index && self.condition.is_none() && self.keys.iter().all(is_bare)
    }
}

impl Definition {
    /// Its keys, the ends of its span and its conditions, always in the same order.
    pub fn expressions(&self) -> Vec<Expression> {
        self.clone().expressions_mut().into_iter().map(|it| it.clone()).collect()
    }

    pub fn expressions_mut(&mut self) -> Vec<&mut Expression> {
        fn of_keys(keys: &mut [Key]) -> impl Iterator<Item = &mut Expression> {
            keys.iter_mut().filter_map(Key::expression_mut)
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

    pub fn deferral(&self) -> Deferral {
        match self {
            Self::PrimaryKey(PrimaryKey { deferral, .. })
            | Self::Unique(Unique { deferral, .. })
            | Self::Exclude(Exclude { deferral, .. })
            | Self::ForeignKey(ForeignKey { deferral, .. }) => *deferral,
            Self::Check(_) | Self::Guard(_) | Self::Custom(_) => Deferral::NotDeferrable,
        }
    }

    pub fn needs_btree_gist(&self) -> bool {
        let is_scalar = |key: &Key| matches!(key.operator(), "=" | "<>");
        matches!(self, Self::Exclude(it) if it.method.is_none() && it.keys.iter().any(is_scalar))
    }
}
