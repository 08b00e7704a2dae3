//! What one step of a migration does. Every change can be undone.

use std::borrow::Cow;
use std::rc::Rc;

use super::{Source, SqlObject, TableId};
use crate::catalog::{Column, Constraint, Definition, Extension, NamedType, Table};
use crate::sql::Expression;

/// Columns have the names that they have after [`Change::RenameTable`].
pub enum Change<'c> {
    Create(Object<'c>),
    Drop(Object<'c>),
    /// Gives a table its new schema and name, and its columns their new names.
    RenameTable(TableId),
    RenameRule {
        table: TableId,
        rule: &'c Constraint,
        from: String,
        to: String,
    },
    /// Gives all of a table's columns their new types at once, so that it is rewritten once.
    ConvertColumns(TableId),
    /// Replaces a column's values with generated ones.
    StartGenerating {
        table: TableId,
        old: &'c Column,
        new: &'c Column,
    },
    /// Keeps a generated column's values as ordinary ones.
    StopGenerating(TableId, Column),
    /// Checks the stored rows for a rule that was added as [`Form::NotValid`].
    ValidateRule(TableId, &'c Constraint),
    /// Checks the stored rows for an [`Object::NullCheck`].
    ValidateNullCheck(TableId, &'c str),
    /// Collects the statistics that went with a column's old type.
    Analyze(TableId),
}

/// What is created and dropped.
pub enum Object<'c> {
    Schema(&'c str),
    Extension(Extension),
    Type(&'c NamedType),
    /// With the rules that need no other table.
    Table(TableId, Cow<'c, Table>),
    Column(TableId, Cow<'c, Column>),
    Default(TableId, &'c str, &'c Expression),
    Identity(TableId, &'c str),
    /// A CHECK that stands in for a column's coming NOT NULL.
    NullCheck(TableId, &'c str),
    NotNull(TableId, &'c str, Form),
    Rule(TableId, Cow<'c, Constraint>, Form),
    /// The index of a primary key or a unique rule, under this name, while writers go on.
    Index(TableId, Cow<'c, Constraint>, String),
    /// A view or a raw object.
    Sql(Rc<SqlObject<'c>>, Form),
    /// A raw object that is one index, under this name, while writers go on.
    RawIndex(Rc<SqlObject<'c>>, String),
}

/// How something that stored rows must meet is added.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Form {
    /// It reads them under its lock.
    Plain,
    /// It holds for writes at once, and a later step reads them.
    NotValid,
    /// An [`Object::NullCheck`] has read them.
    Proven,
    /// An index of this name has read them.
    FromIndex(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Up,
    Down,
}

impl Change<'_> {
    /// The table that it changes, if that is one of the models'.
    pub fn table(&self) -> Option<TableId> {
        match self {
            Self::Create(object) | Self::Drop(object) => object.table(),
            Self::RenameTable(table)
            | Self::RenameRule { table, .. }
            | Self::ConvertColumns(table)
            | Self::StartGenerating { table, .. }
            | Self::StopGenerating(table, _)
            | Self::ValidateRule(table, _)
            | Self::ValidateNullCheck(table, _)
            | Self::Analyze(table) => Some(*table),
        }
    }

    /// Makes it do without the steps that would have read the stored rows for it.
    pub(super) fn make_plain(&mut self) {
        if let Self::Create(
            Object::NotNull(_, _, form) | Object::Rule(_, _, form) | Object::Sql(_, form),
        ) = self
        {
            *form = Form::Plain;
        }
    }

    /// Orders the changes that the graph leaves unordered. This keeps a file easy to read, and is
    /// the best order for users' SQL that depends on something without naming it.
    pub(super) fn rank(&self) -> u8 {
        let is_prerequisite =
            |it: &SqlObject<'_>| matches!(it.source, Source::Raw { before_tables: true, .. });
        let is_custom = |it: &Constraint| matches!(it.definition, Definition::Custom(_));
        match self {
            Self::Create(Object::Schema(_) | Object::Extension(_) | Object::Type(_)) => 0,
            Self::Drop(Object::Sql(it, _)) if !is_prerequisite(it) => 1,
            Self::Drop(Object::Rule(_, it, _)) if is_custom(it) => 2,
            Self::RenameTable(_) | Self::RenameRule { .. } => 3,
            Self::Drop(Object::Rule(..)) => 4,
            Self::Drop(Object::Sql(..)) => 6,
            Self::Drop(_) | Self::StopGenerating(..) => 5,
            Self::Create(Object::Sql(it, _)) if is_prerequisite(it) => 7,
            Self::Create(Object::Table(..)) => 8,
            Self::ConvertColumns(_) => 9,
            Self::Create(Object::Rule(_, it, _)) if is_custom(it) => 12,
            Self::Create(Object::Rule(..) | Object::Index(..)) | Self::ValidateRule(..) => 11,
            Self::Create(Object::Sql(..) | Object::RawIndex(..)) => 13,
            Self::Create(_) | Self::StartGenerating { .. } | Self::ValidateNullCheck(..) => 10,
            Self::Analyze(_) => 14,
        }
    }
}

impl Object<'_> {
    pub fn table(&self) -> Option<TableId> {
        match self {
            Self::Schema(_)
            | Self::Extension(_)
            | Self::Type(_)
            | Self::Sql(..)
            | Self::RawIndex(..) => None,
            Self::Table(table, _)
            | Self::Column(table, _)
            | Self::Default(table, ..)
            | Self::Identity(table, _)
            | Self::NullCheck(table, _)
            | Self::NotNull(table, ..)
            | Self::Rule(table, ..)
            | Self::Index(table, ..) => Some(*table),
        }
    }
}
