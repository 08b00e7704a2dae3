//! What a step needs of other steps.

use super::TableId;
use super::tables::Location;

/// A fact holds once every step that gives it has run, and so from the start if none does.
/// Columns go by their new names.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Fact {
    Schema(String),
    /// Every extension is there.
    Extensions,
    /// No table, view or index has this name in this schema.
    NameFree(String, String),

    /// The type of this name, in any schema, is there. It and its values have their new names.
    Type(String),
    /// The type that is renamed to this, or whose values are, has been.
    TypeRenamed(String),
    TypeUnused(String),
    /// No text holds this former name of a type, or a former name of one of its values.
    OldTypeNamesUnused(String),
    /// The columns that are converted from this type have their new one.
    ConvertedFrom(String),
    /// The domain has lost the checks, the default and the NOT NULL that it is to lose.
    DomainCleared(String),
    /// The domain's new checks and default hold for writes.
    DomainEnforced(String),

    /// The table is there, and it and its columns have their new names.
    Table(TableId),
    /// Nothing is left that can only be dropped, or put back, under the old names.
    OldNamesUnused(TableId),
    TableUnused(TableId),
    /// No old foreign key is left that may stand in the way of a new persistence or new bounds.
    Unreferenced(TableId),
    /// The table has its new persistence, and its partitions their new bounds.
    Referable(TableId),

    PartitionsRenamed(TableId),
    PartitionsDropped(TableId),
    /// The partition of this name, in any schema, is there.
    Partition(String),
    PartitionUnused(String),
    /// Each partition has a foreign key of this name.
    PartitionRules(TableId, String),
    PartitionsValid(TableId, String),
    /// The table has its new indexes and partitions, and no others.
    AllIndexes(TableId),

    /// The column is there, with its new type and values.
    Column(TableId, String),
    /// The table has all of its new columns, and no others.
    AllColumns(TableId),
    ColumnUnused(TableId, String),
    /// No old view takes in whatever columns the table has.
    StarUnused(TableId),
    /// The column's old default, identity or expression is gone.
    FillDropped(TableId, String),
    /// The column has its new default, identity or expression.
    Filled(TableId, String),
    NullCheck(TableId, String),
    NullCheckValid(TableId, String),
    NotNull(TableId, String),

    Rule(TableId, String),
    RuleNameFree(TableId, String),
    /// The index for the rule or raw object of this name is built.
    Index(TableId, String),
    /// Whatever may take over from an old rule of this kind refuses writes.
    Enforced(TableId, RuleKind),

    Key(TableId, KeyName),
    KeyUnused(TableId, KeyName),
    KeyDropped(TableId, KeyName),

    /// What a raw object makes under this name before the tables is there.
    Prerequisite(String),
    PrerequisiteUnused(String),
    /// By its position among the views and raw objects that are created.
    Object(usize),
    /// By its position among those that are dropped.
    ObjectUnused(usize),
    /// Of the views and raw objects that have or make this name, the new ones are there.
    ObjectsCreated(String),
    /// Of those, the old ones are gone.
    ObjectsDropped(String),
}

/// A rule is taken to replace only those of its own kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum RuleKind {
    /// A CHECK or a trigger.
    Row,
    Index,
    ForeignKey,
}

/// The ways to refer to a primary or unique key.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum KeyName {
    /// In order of name.
    Columns(Vec<String>),
    Primary,
    Any,
}

impl Fact {
    pub fn name_free((schema, name): Location<'_>) -> Self {
        Self::NameFree(schema.to_owned(), name.to_owned())
    }
}

impl RuleKind {
    pub const ALL: [Self; 3] = [Self::Row, Self::Index, Self::ForeignKey];
}

impl KeyName {
    pub fn of(columns: &[String]) -> Self {
        let mut columns = columns.to_vec();
        columns.sort();
        Self::Columns(columns)
    }
}
