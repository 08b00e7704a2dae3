//! What each change locks, and what it does meanwhile that takes more than a moment.

use std::collections::HashSet;

use super::definition::foreign_key;
use super::user_sql::{Effect, UserSql};
use super::{
    Change, Direction, DomainPart, Fate, Form, Object, Pair, Plan, Source, Stage, TableId,
    primary_key, same_type,
};
use crate::catalog::{
    Column, Constraint, Definition, Fill, Partition, PartitionBound, QualifiedName,
};

/// A lock that makes writers wait. It is held until its transaction ends.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lock {
    /// `None` if users' SQL does not show what it locks.
    pub table: Option<TableId>,
    pub mode: LockMode,
    /// `None` if the change itself takes a moment.
    pub work: Option<Work>,
}

/// From the weakest to the strongest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum LockMode {
    /// Only the writers of the same rows wait.
    RowExclusive,
    Share,
    ShareRowExclusive,
    /// Readers wait too.
    AccessExclusive,
}

/// What takes longer the more rows a table has. Each holds the names of what it is done for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Work {
    Convert(Vec<String>),
    SetPersistence,
    /// The rows of partitions are checked against their new bounds.
    CheckBounds,
    /// The default partition is searched for rows that belong in this one.
    SearchDefault(String),
    FillColumn(String),
    FindLargest(String),
    FindNull(String),
    CheckRows(String),
    /// The rows of another table are checked against this one's.
    CheckReferences(String),
    BuildIndex(String),
    /// A raw object that is left in place is built or checked again for a column's new type.
    Rebuild(String),
    RawObject(String),
    CustomRule(String),
}

impl Lock {
    fn exclusive(table: TableId, work: Option<Work>) -> Self {
        Self { table: Some(table), mode: LockMode::AccessExclusive, work }
    }
}

impl Plan<'_> {
    /// The stage's locks on tables in use, which leaves out those that it creates.
    pub fn locks(&self, stage: &Stage<'_>, direction: Direction) -> Vec<Lock> {
        let created = stage.changes.iter().filter_map(|change| match (change, direction) {
            (Change::Create(Object::Table(table, _)), Direction::Up)
            | (Change::Drop(Object::Table(table, _)), Direction::Down) => Some(*table),
            _ => None,
        });
        let created: HashSet<TableId> = created.collect();
        let mut locks = Vec::new();
        for change in &stage.changes {
            // An empty table takes no time, also for the table that it refers to.
            let is_empty = change.table().is_some_and(|it| created.contains(&it));
            let own = self.locks_of(change, direction).into_iter();
            locks.extend(own.map(|lock| Lock { work: lock.work.filter(|_| !is_empty), ..lock }));
        }
        locks.retain(|lock| lock.table.map_or(lock.work.is_some(), |it| !created.contains(&it)));
        locks
    }

    fn locks_of(&self, change: &Change<'_>, direction: Direction) -> Vec<Lock> {
        let is_up = direction == Direction::Up;
        let fill = |column: &Column| Some(Work::FillColumn(column.name.clone()));
        match change {
            Change::Create(object) => self.locks_of_object(object, is_up, true),
            Change::Drop(object) => self.locks_of_object(object, !is_up, false),
            Change::RenameTable(table)
            | Change::RenamePart { table, .. }
            | Change::RenamePartition(table, _)
            | Change::Renumber { table, .. } => vec![Lock::exclusive(*table, None)],
            Change::SetPersistence(table) => {
                vec![Lock::exclusive(*table, Some(Work::SetPersistence))]
            }
            Change::SetBounds(table) => vec![Lock::exclusive(*table, Some(Work::CheckBounds))],
            Change::ValidateDomainCheck(domain, check) if is_up => {
                self.locks_of_domain(domain, &Work::CheckRows(check.name.clone()))
            }
            Change::ConvertColumns(table) => {
                self.locks_of_conversion(&self.tables[*table], direction)
            }
            Change::StartGenerating { table, old, new } => {
                let is_slow = is_up || !same_type(old, new) || old.nullable != new.nullable;
                vec![Lock::exclusive(*table, fill(new).filter(|_| is_slow))]
            }
            Change::StopGenerating(table, column) => {
                vec![Lock::exclusive(*table, fill(column).filter(|_| !is_up))]
            }
            // Going down, new values are taken out by a plan of their own, which has its locks.
            Change::AddValues(_)
            | Change::MoveExtension(..)
            | Change::RenameType(_)
            | Change::RenameDomainCheck { .. }
            | Change::ValidateDomainCheck(..)
            | Change::Comment { .. }
            | Change::NamePartitionIndexes(..)
            | Change::ValidateRule(..)
            | Change::ValidateNullCheck(..)
            | Change::ValidatePartitions(..)
            | Change::Analyze(_) => Vec::new(),
        }
    }

    /// The server reads a domain's values under a lock on each table that has any.
    fn locks_of_domain(&self, domain: &QualifiedName, work: &Work) -> Vec<Lock> {
        let types = &self.tables.types;
        let holds_it = |pair: &&Pair<'_>| {
            pair.fate == Fate::Kept
                && [(pair.old, &types.old), (pair.new, &types.new)].iter().any(|(table, types)| {
                    table.columns.iter().any(|it| types.layer(it.ty, domain).is_some())
                })
        };
        let lock = |pair: &Pair<'_>| Lock {
            table: Some(pair.id),
            mode: LockMode::Share,
            work: Some(work.clone()),
        };
        self.tables.iter().filter(holds_it).map(lock).collect()
    }

    /// A partition takes part in the foreign keys from and to its table.
    fn locks_of_partition(
        &self,
        pair: &Pair<'_>,
        partition: &Partition,
        creates: bool,
    ) -> Vec<Lock> {
        let has_default = pair.partitions.kept.iter().any(|it| {
            it.0.bound == PartitionBound::Default || it.1.bound == PartitionBound::Default
        });
        let search =
            (creates && has_default).then(|| Work::SearchDefault(partition.name.name.clone()));
        let mut locks = vec![Lock::exclusive(pair.id, search)];
        for child in self.tables.iter().filter(|it| it.fate == Fate::Kept) {
            for rule in &child.old.constraints {
                let target = foreign_key(rule).and_then(|key| self.tables.that_was(&key.target));
                let (other, work) = match target.filter(|it| it.fate == Fate::Kept) {
                    Some(target) if target.id == pair.id => {
                        (child.id, Some(Work::CheckRows(rule.name.clone())))
                    }
                    Some(target) if child.id == pair.id => (target.id, None),
                    _ => continue,
                };
                let mode =
                    if creates { LockMode::ShareRowExclusive } else { LockMode::AccessExclusive };
                locks.push(Lock { table: Some(other), mode, work: work.filter(|_| !creates) });
            }
        }
        locks
    }

    fn locks_of_conversion(&self, pair: &Pair<'_>, direction: Direction) -> Vec<Lock> {
        if pair.rewrites(direction) {
            let columns = pair.conversions().map(|(column, _)| column.name.clone()).collect();
            return vec![Lock::exclusive(pair.id, Some(Work::Convert(columns)))];
        }
        // The server keeps an index on plain columns. It builds any other again, and reads the rows for a CHECK.
        let raw = self.left_in_place.get(&pair.id).into_iter().flatten();
        let raw = raw.filter(|it| it.sql.index.as_ref().is_none_or(|index| index.computes));
        let raw = raw.filter(|it| it.sql.create != Effect::WritesRows).map(|it| it.name());
        let custom = pair.old.constraints.iter().filter(|rule| match &rule.definition {
            Definition::Custom(it) => {
                let sql = UserSql::of(&it.create, &it.drop);
                !sql.is_repeatable() && pair.disturbs(&sql.names)
            }
            _ => false,
        });
        let rebuilt =
            raw.chain(custom.map(|it| &*it.name)).map(|name| Some(Work::Rebuild(name.to_owned())));
        rebuilt.chain([None]).map(|work| Lock::exclusive(pair.id, work)).collect()
    }

    /// `is_new` tells whether the object is of the new catalog, and so holds the new names.
    fn locks_of_object(&self, object: &Object<'_>, creates: bool, is_new: bool) -> Vec<Lock> {
        let (table, work) = match object {
            Object::Schema(_)
            | Object::Extension(_)
            | Object::Type(_)
            | Object::ConcurrentIndex(..)
            | Object::RawIndex(..) => {
                return Vec::new();
            }
            Object::OfDomain(domain, part, form) => {
                let work = match part {
                    DomainPart::Check(it) if !it.not_valid => Work::CheckRows(it.name.clone()),
                    DomainPart::NotNull => Work::FindNull(domain.name.clone()),
                    DomainPart::Check(_) | DomainPart::Default(_) => return Vec::new(),
                };
                let reads = creates && *form == Form::Plain;
                return if reads { self.locks_of_domain(domain, &work) } else { Vec::new() };
            }
            Object::Partition(table, partition) => {
                return self.locks_of_partition(&self.tables[*table], partition, creates);
            }
            Object::PartitionForeignKeys(table, rule) => {
                return self.locks_of_rule(*table, rule, &Form::NotValid, creates, is_new);
            }
            Object::Index(table, index, form) if creates => {
                let work = (*form == Form::Plain).then(|| Work::BuildIndex(index.name.clone()));
                return vec![Lock { table: Some(*table), mode: LockMode::Share, work }];
            }
            Object::Rule(table, rule, form) => {
                return self.locks_of_rule(*table, rule, form, creates, is_new);
            }
            Object::Sql(object, Form::Plain) if matches!(object.source, Source::Raw { .. }) => {
                return self.locks_of_sql(
                    &object.sql,
                    Work::RawObject(object.name().to_owned()),
                    creates,
                    is_new,
                );
            }
            Object::Sql(..) => return Vec::new(),
            Object::Column(table, column) => {
                let types = if is_new { &self.tables.types.new } else { &self.tables.types.old };
                let rewrites = types.is_constrained(column.ty)
                    || match &column.fill {
                        Some(Fill::Default(value)) => value.is_volatile(),
                        Some(_) => true,
                        None => types.default(column.ty).is_some_and(|it| it.is_volatile()),
                    };
                (table, rewrites.then(|| Work::FillColumn(column.name.clone())))
            }
            Object::Numbering(table, column) => {
                let column = &*column.name;
                let pair = &self.tables[*table];
                let old_leader = primary_key(pair.old).first().map(|it| pair.new_name(it));
                let leaders = [old_leader, primary_key(pair.new).first().map(String::as_str)];
                (
                    table,
                    (leaders != [Some(column); 2]).then(|| Work::FindLargest(column.to_owned())),
                )
            }
            Object::NotNull(table, column, Form::Plain) => {
                (table, Some(Work::FindNull((*column).to_owned())))
            }
            Object::Table(table, _)
            | Object::Index(table, ..)
            | Object::Default(table, ..)
            | Object::NullCheck(table, _)
            | Object::NotNull(table, ..) => (table, None),
        };
        vec![Lock::exclusive(*table, work.filter(|_| creates))]
    }

    fn locks_of_rule(
        &self,
        table: TableId,
        rule: &Constraint,
        form: &Form,
        creates: bool,
        is_new: bool,
    ) -> Vec<Lock> {
        let work = |work: fn(String) -> Work| {
            (creates && *form == Form::Plain && !rule.not_valid).then(|| work(rule.name.clone()))
        };
        // To take over the foreign keys of partitions, the server drops their triggers.
        let lock = |table, mode, work| Lock {
            table: Some(table),
            mode: if creates && *form != Form::Proven { mode } else { LockMode::AccessExclusive },
            work,
        };
        match &rule.definition {
            Definition::Check(_) => vec![Lock::exclusive(table, work(Work::CheckRows))],
            Definition::Guard(_) => vec![lock(table, LockMode::ShareRowExclusive, None)],
            Definition::ForeignKey(key) => {
                let target =
                    self.tables.that_is(&key.target).or_else(|| self.tables.that_was(&key.target));
                let target = target.map(|it| {
                    lock(it.id, LockMode::ShareRowExclusive, work(Work::CheckReferences))
                });
                [lock(table, LockMode::ShareRowExclusive, work(Work::CheckRows))]
                    .into_iter()
                    .chain(target)
                    .collect()
            }
            Definition::Custom(custom) => {
                let (sql, work) = (
                    UserSql::of(&custom.create, &custom.drop),
                    Work::CustomRule(rule.name.clone()),
                );
                self.locks_of_sql(&sql, work, creates, is_new)
            }
            _ if super::is_bare_index(rule) => {
                vec![lock(table, LockMode::Share, work(Work::BuildIndex))]
            }
            Definition::PrimaryKey(_) | Definition::Unique(_) | Definition::Exclude(_) => {
                vec![Lock::exclusive(table, work(Work::BuildIndex))]
            }
        }
    }

    fn locks_of_sql(&self, sql: &UserSql, work: Work, creates: bool, is_new: bool) -> Vec<Lock> {
        let effect = if creates { sql.create } else { sql.drop };
        let names = if effect == Effect::Unknown { &sql.words } else { &sql.names };
        let named = if is_new {
            self.tables.that_are_among(names)
        } else {
            self.tables.that_were_among(names)
        };
        let mode = match effect {
            Effect::WritesRows => LockMode::RowExclusive,
            _ if creates && sql.index.is_some() => LockMode::Share,
            _ => LockMode::AccessExclusive,
        };
        let is_hidden =
            effect == Effect::Unknown || (effect != Effect::Harmless && named.is_empty());
        let work = (effect != Effect::Harmless).then_some(work);
        let tables = named.iter().map(|pair| Some(pair.id)).chain(is_hidden.then_some(None));
        tables.map(|table| Lock { table, mode, work: work.clone() }).collect()
    }
}

impl Pair<'_> {
    /// Whether giving its columns their new types, or their old ones back, reads every row.
    pub fn rewrites(&self, direction: Direction) -> bool {
        // The indexes of partitions are never carried over.
        self.new.partition_by.is_some()
            || self.conversions().any(|(_, it)| match direction {
                Direction::Up => it.rewrites(),
                Direction::Down => it.reversed().rewrites(),
            })
    }
}
