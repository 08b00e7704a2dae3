//! What one step of a migration does. Every change can be undone.

use std::borrow::Cow;
use std::rc::Rc;

use super::partitions::PartitionIndexName;
use super::types::{NewValues, TypeRename};
use super::{Rename, SqlObject, TableId};
use crate::catalog::{
    Column, Constraint, Definition, Extension, Index, NamedType, Partition, QualifiedName, Table,
};
use crate::sql::Expression;

/// Columns have the names that they have after [`Change::RenameTable`].
pub enum Change<'c> {
    Create(Object<'c>),
    Drop(Object<'c>),
    /// From the first schema, if that is known, to the second.
    MoveExtension(String, Option<String>, Option<String>),

    /// No transaction can use a value that it adds, so this has one of its own.
    AddValues(&'c NewValues<'c>),
    RenameType(&'c TypeRename),
    RenameDomainCheck {
        domain: &'c QualifiedName,
        from: &'c str,
        to: &'c str,
    },
    /// Checks the stored values for a domain's check that was added as [`Form::NotValid`].
    ValidateDomainCheck(&'c QualifiedName, &'c Constraint),

    /// Gives a table its new schema and name, and its columns their new names.
    RenameTable(TableId),
    RenamePart {
        table: TableId,
        part: Part,
        from: String,
        to: String,
    },
    /// Makes a table logged or unlogged.
    SetPersistence(TableId),
    Comment {
        on: Relation<'c>,
        column: Option<&'c str>,
        from: Option<&'c str>,
        to: Option<&'c str>,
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
    /// Changes how a serial or identity column draws its numbers, and keeps the counter.
    Renumber {
        table: TableId,
        old: &'c Column,
        new: &'c Column,
    },

    RenamePartition(TableId, Rename),
    /// Gives all of a table's partitions their new bounds at once, since one may take from another.
    SetBounds(TableId),
    NamePartitionIndexes(TableId, Vec<PartitionIndexName<'c>>),

    /// Checks the stored rows for a rule that was added as [`Form::NotValid`].
    ValidateRule(TableId, &'c Constraint),
    /// Checks the stored rows for an [`Object::NullCheck`].
    ValidateNullCheck(TableId, &'c str),
    /// Checks the stored rows for [`Object::PartitionForeignKeys`].
    ValidatePartitions(TableId, &'c Constraint),
    /// Collects the statistics that went with a column's old type.
    Analyze(TableId),
}

/// What is created and dropped.
pub enum Object<'c> {
    Schema(&'c str),
    Extension(Extension),
    Type(&'c NamedType),
    OfDomain(&'c QualifiedName, DomainPart<'c>, Form),
    /// With its partitions, its indexes, and the rules that need no other table.
    Table(TableId, Cow<'c, Table>),
    Partition(TableId, &'c Partition),
    Column(TableId, Cow<'c, Column>),
    Default(TableId, &'c str, &'c Expression),
    /// What makes this column a serial or an identity column.
    Numbering(TableId, Cow<'c, Column>),
    /// A CHECK that stands in for a column's coming NOT NULL.
    NullCheck(TableId, &'c str),
    NotNull(TableId, &'c str, Form),
    Rule(TableId, Cow<'c, Constraint>, Form),
    /// A foreign key on each partition, not validated, which stand in for that of their table.
    PartitionForeignKeys(TableId, &'c Constraint),
    /// An index that enforces no rule.
    Index(TableId, Cow<'c, Index>, Form),
    /// An index under this name, while writers go on. It is on the partition, if one is given.
    ConcurrentIndex(TableId, Option<&'c QualifiedName>, Indexed<'c>, String),
    /// A view or a raw object.
    Sql(Rc<SqlObject<'c>>, Form),
    /// A raw object that is one index, under this name, while writers go on.
    RawIndex(Rc<SqlObject<'c>>, String),
}

#[derive(Clone, Copy)]
pub enum DomainPart<'c> {
    Check(&'c Constraint),
    Default(&'c Expression),
    NotNull,
}

/// What an index is built for.
#[derive(Clone)]
pub enum Indexed<'c> {
    /// A primary key or a unique rule.
    Key(Cow<'c, Constraint>),
    Plain(Cow<'c, Index>),
}

/// What belongs to a table and has a name of its own.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Part {
    Check,
    ForeignKey,
    /// A constraint with an index.
    Key,
    Index,
    Sequence,
}

#[derive(Clone, Copy)]
pub enum Relation<'c> {
    Table(TableId),
    View(&'c QualifiedName),
}

/// How something that stored rows must meet is added.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Form {
    /// It reads them under its lock.
    Plain,
    /// It holds for writes at once, and a later step reads them.
    NotValid,
    /// An [`Object::NullCheck`] or [`Object::PartitionForeignKeys`] have read them.
    Proven,
    /// An index of this name has read them.
    FromIndex(String),
    /// An index on each declared partition has read them.
    FromPartitions,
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
            | Self::RenamePart { table, .. }
            | Self::SetPersistence(table)
            | Self::Comment { on: Relation::Table(table), .. }
            | Self::Renumber { table, .. }
            | Self::RenamePartition(table, _)
            | Self::SetBounds(table)
            | Self::NamePartitionIndexes(table, _)
            | Self::ValidatePartitions(table, _)
            | Self::ConvertColumns(table)
            | Self::StartGenerating { table, .. }
            | Self::StopGenerating(table, _)
            | Self::ValidateRule(table, _)
            | Self::ValidateNullCheck(table, _)
            | Self::Analyze(table) => Some(*table),
            Self::MoveExtension(..)
            | Self::AddValues(_)
            | Self::RenameType(_)
            | Self::RenameDomainCheck { .. }
            | Self::ValidateDomainCheck(..)
            | Self::Comment { on: Relation::View(_), .. } => None,
        }
    }

    /// Whether it reads the stored values of a domain, which keeps writers waiting in any phase.
    pub(super) fn scans_domain(&self) -> bool {
        matches!(
            self,
            Self::ValidateDomainCheck(..)
                | Self::Create(Object::OfDomain(_, DomainPart::NotNull, _))
        )
    }

    /// Makes it do without the steps that would have read the stored rows for it.
    pub(super) fn make_plain(&mut self) {
        if let Self::Create(
            Object::NotNull(_, _, form)
            | Object::Rule(_, _, form)
            | Object::Sql(_, form)
            | Object::Index(_, _, form)
            | Object::OfDomain(_, _, form),
        ) = self
        {
            *form = Form::Plain;
        }
    }

    /// Orders the changes that the graph leaves unordered. This keeps a file easy to read, and is
    /// the best order for users' SQL that depends on something without naming it.
    pub(super) fn rank(&self) -> u8 {
        let is_custom = |it: &Constraint| matches!(it.definition, Definition::Custom(_));
        match self {
            Self::Create(Object::Schema(_) | Object::Extension(_))
            | Self::MoveExtension(..)
            | Self::AddValues(_)
            | Self::RenameType(_) => 0,
            _ if self.scans_domain() => 15,
            Self::Drop(Object::Type(_) | Object::Extension(_)) => 16,
            Self::Create(Object::Type(_)) => 6,
            Self::Create(Object::OfDomain(..)) => 7,
            Self::Drop(Object::Sql(it, _)) if !it.is_prerequisite() => 1,
            Self::Drop(Object::Rule(_, it, _)) if is_custom(it) => 2,
            Self::RenameTable(_)
            | Self::RenamePart { .. }
            | Self::RenamePartition(..)
            | Self::RenameDomainCheck { .. } => 3,
            Self::Drop(Object::Rule(..) | Object::Index(..)) => 4,
            Self::Drop(Object::Sql(..)) => 6,
            Self::Drop(_) | Self::StopGenerating(..) => 5,
            Self::Create(Object::Sql(it, _)) if it.is_prerequisite() => 7,
            Self::Create(Object::Table(..)) => 8,
            Self::ConvertColumns(_) | Self::SetPersistence(_) | Self::SetBounds(_) => 9,
            Self::Create(Object::Rule(_, it, _)) if is_custom(it) => 12,
            Self::Create(Object::Rule(..) | Object::Index(..) | Object::ConcurrentIndex(..))
            | Self::ValidateRule(..)
            | Self::ValidatePartitions(..)
            | Self::ValidateDomainCheck(..) => 11,
            Self::Create(Object::Sql(..) | Object::RawIndex(..)) => 13,
            Self::Create(_)
            | Self::StartGenerating { .. }
            | Self::Renumber { .. }
            | Self::ValidateNullCheck(..) => 10,
            Self::Comment { .. } | Self::NamePartitionIndexes(..) | Self::Analyze(_) => 14,
        }
    }
}

impl Object<'_> {
    pub fn table(&self) -> Option<TableId> {
        match self {
            Self::Schema(_)
            | Self::Extension(_)
            | Self::Type(_)
            | Self::OfDomain(..)
            | Self::Sql(..)
            | Self::RawIndex(..) => None,
            Self::Table(table, _)
            | Self::Column(table, _)
            | Self::Default(table, ..)
            | Self::Numbering(table, _)
            | Self::Partition(table, _)
            | Self::PartitionForeignKeys(table, _)
            | Self::ConcurrentIndex(table, ..)
            | Self::NullCheck(table, _)
            | Self::NotNull(table, ..)
            | Self::Rule(table, ..)
            | Self::Index(table, ..) => Some(*table),
        }
    }
}

impl Indexed<'_> {
    pub fn name(&self) -> &str {
        match self {
            Self::Key(rule) => &rule.name,
            Self::Plain(index) => &index.name,
        }
    }
}

impl Part {
    /// Whether its name must be unique in the schema, and not only in its table.
    pub fn is_relation(self) -> bool {
        !matches!(self, Self::Check | Self::ForeignKey)
    }
}

impl DomainPart<'_> {
    pub(super) fn expressions(self) -> Vec<Expression> {
        match self {
            Self::Check(check) => check.definition.expressions(),
            Self::Default(value) => vec![value.clone()],
            Self::NotNull => Vec::new(),
        }
    }
}
