//! The statements that carry out a [`Plan`], and those that undo it.

mod audit;
mod columns;
mod conversion;
mod dependents;
mod extensions;
mod indexes;
mod locks;
mod objects;
mod partitions;
mod rules;
mod sequences;
mod tables;
mod types;

use std::collections::HashSet;

use super::{ddl, expression};
use crate::catalog::{Audited, Definition, QualifiedName};
use crate::diff::{Change, Direction, Object, Phase, Plan, Stage, TableId};

/// A stage of the plan, which is one up file and one down file.
pub struct MigrationFile {
    /// A word for its name.
    pub purpose: &'static str,
    pub transactional: bool,
    pub up: Script,
    pub down: Script,
    /// Each runs on the database as it is before this file.
    pub audits: Vec<Audit>,
}

#[derive(Default)]
pub struct Script {
    pub statements: Vec<String>,
    /// In words, what makes writers wait for more than a moment.
    pub locks: Vec<String>,
    pub notes: Vec<String>,
}

/// A query for the keys of the rows that would make a file fail.
pub struct Audit {
    pub subject: Audited,
    pub query: String,
}

/// Whether an earlier release wrote other SQL for the stored rule than is now written for the new
/// one, which has the same meaning.
pub fn is_outdated(stored: &Definition, new: &Definition) -> bool {
    matches!((stored, new), (Definition::Guard(stored), Definition::Guard(new)) if stored.on_move != new.on_move)
        || (stored.expressions().iter().zip(&new.expressions()))
            .any(|(stored, new)| expression::is_outdated(stored, new))
}

pub fn files(plan: &Plan<'_>) -> Vec<MigrationFile> {
    let (mut writer, audits) = (
        Writer { plan, renamed: HashSet::new(), persisted: HashSet::new() },
        audit::Auditor::new(plan),
    );
    let file = |(at, stage): (usize, &Stage<'_>)| {
        let mut up = writer.take_locks(stage, Direction::Up);
        let mut downs = Vec::new();
        for change in &stage.changes {
            let both = writer.change(change);
            up.append(both.up);
            downs.push(both.down);
        }
        let mut down = writer.take_locks(stage, Direction::Down);
        downs.into_iter().rev().for_each(|script| down.append(script));

        // The first file audits everything, so that a whole migration can be audited before it starts.
        let audited = if at == 0 { &plan.stages[..] } else { std::slice::from_ref(stage) };
        let changes = audited.iter().flat_map(|it| &it.changes);
        let (mut audits, mut seen): (Vec<Audit>, _) =
            (changes.flat_map(|it| audits.of(it, at)).collect(), HashSet::new());
        // Each partition's share of an index has that of the whole.
        audits.retain(|it| seen.insert((it.subject.clone(), it.query.clone())));
        let purpose = purpose(stage, plan.stages[..at].last());
        MigrationFile { purpose, transactional: stage.is_transactional(), up, down, audits }
    };
    plan.stages.iter().enumerate().map(file).collect()
}

fn purpose(stage: &Stage<'_>, previous: Option<&Stage<'_>>) -> &'static str {
    match stage.phase {
        _ if stage.changes.iter().all(|it| matches!(it, Change::Analyze(_))) => "analyze",
        Phase::Values => "values",
        Phase::Start => "start",
        Phase::Validate | Phase::Revalidate => "validate",
        Phase::Index => "index",
        Phase::Exclude => "exclude",
        Phase::DropIndex => "drop_index",
        Phase::Last if previous.is_some_and(|it| it.phase == Phase::Revalidate) => "drop",
        Phase::Finish | Phase::Last => "finish",
        Phase::Analyze => "analyze",
    }
}

/// Writes the changes of a plan, in its order.
struct Writer<'p, 'c> {
    plan: &'p Plan<'c>,
    /// The tables that have their new names by now.
    renamed: HashSet<TableId>,
    /// Those that have their new persistence.
    persisted: HashSet<TableId>,
}

impl<'c> Writer<'_, 'c> {
    fn name(&self, table: TableId) -> &'c QualifiedName {
        let pair = &self.plan.tables[table];
        if self.renamed.contains(&table) { &pair.new.name } else { &pair.old.name }
    }

    fn alter(&self, table: TableId, action: &str) -> String {
        format!("ALTER TABLE {} {action}", self.name(table).sql())
    }

    fn change(&mut self, change: &Change<'_>) -> Reversible {
        match change {
            Change::Create(object) => self.create(object, true),
            Change::Drop(object) => self.create(object, false).reversed(),
            Change::RenameTable(table) => self.rename_table(*table),
            Change::MoveExtension(name, from, to) => {
                extensions::relocate(name, from.as_deref(), to.as_deref())
            }
            Change::AddValues(values) => types::add_values(values),
            Change::RenameType(rename) => types::rename(rename),
            Change::RenameDomainCheck { domain, from, to } => types::rename_check(domain, from, to),
            Change::ValidateDomainCheck(domain, check) => types::validate_check(domain, check),
            Change::RenamePart { table, part, from, to } => {
                self.rename_part(*table, *part, from, to)
            }
            Change::SetPersistence(table) => self.set_persistence(*table),
            Change::Comment { on, column, from, to } => self.comment(*on, *column, [*from, *to]),
            Change::Renumber { table, old, new } => self.renumber(*table, old, new),
            Change::RenamePartition(_, rename) => tables::rename("TABLE", rename),
            Change::SetBounds(table) => self.set_bounds(*table),
            Change::NamePartitionIndexes(table, names) => {
                self.name_partition_indexes(*table, names)
            }
            Change::ValidatePartitions(table, rule) => {
                Reversible::only_up(self.validate_partitions(*table, rule))
            }
            Change::ConvertColumns(table) => self.convert_columns(*table),
            Change::StartGenerating { table, old, new } => self.start_generating(*table, old, new),
            Change::StopGenerating(table, column) => self.stop_generating(*table, column),
            Change::ValidateRule(table, rule) => {
                Reversible::only_up(self.validate(*table, &rule.name))
            }
            Change::ValidateNullCheck(table, column) => {
                Reversible::only_up(self.validate(*table, &self.null_check_name(*table, column)))
            }
            Change::Analyze(table) => Reversible::only_up(self.analyze(*table)),
        }
    }

    /// `is_new` tells whether the object is of the new catalog.
    fn create(&self, object: &Object<'_>, is_new: bool) -> Reversible {
        match object {
            Object::Schema(name) => Reversible::only_up(ddl::create_schema(name)),
            Object::Extension(extension) => extensions::create(extension, is_new),
            Object::Type(ty) => types::create(ty),
            Object::OfDomain(domain, part, form) => types::add_to_domain(domain, *part, form),
            Object::Partition(table, partition) => self.add_partition(*table, partition, is_new),
            Object::PartitionForeignKeys(table, rule) => {
                self.add_partition_foreign_keys(*table, rule)
            }
            Object::Table(_, table) => tables::create(table),
            Object::Column(table, column) => self.add_column(*table, column),
            Object::Default(table, column, value) => self.set_default(*table, column, value),
            Object::Numbering(table, column) => self.add_numbering(*table, column),
            Object::NullCheck(table, column) => self.add_null_check(*table, column),
            Object::NotNull(table, column, form) => self.set_not_null(*table, column, form),
            Object::Rule(table, rule, form) => self.add_rule(*table, rule, form, is_new),
            Object::Index(table, index, form) => self.add_index(*table, index, form),
            Object::ConcurrentIndex(table, partition, indexed, name) => {
                indexes::build(partition.unwrap_or_else(|| self.name(*table)), indexed, name)
            }
            Object::Sql(object, form) => objects::create(object, form, is_new),
            Object::RawIndex(object, name) => objects::build_index(object, name),
        }
    }
}

/// Statements, and those that undo them.
#[derive(Default)]
struct Reversible {
    up: Script,
    down: Script,
}

impl Reversible {
    fn new(up: Vec<String>, down: Vec<String>) -> Self {
        let script = |statements| Script { statements, ..Script::default() };
        Self { up: script(up), down: script(down) }
    }

    fn one(up: String, down: String) -> Self {
        Self::new(vec![up], vec![down])
    }

    /// For what is undone by the same statement with the old and the new exchanged.
    fn symmetric<T: Copy>(from: T, to: T, statement: impl Fn(T, T) -> String) -> Self {
        Self::one(statement(from, to), statement(to, from))
    }

    fn only_up(up: String) -> Self {
        Self::new(vec![up], Vec::new())
    }

    fn reversed(self) -> Self {
        Self { up: self.down, down: self.up }
    }

    fn then(mut self, mut next: Self) -> Self {
        self.up.append(next.up);
        next.down.append(self.down);
        Self { up: self.up, down: next.down }
    }

    fn noting(mut self, note: Option<String>) -> Self {
        self.up.notes.extend(note);
        self
    }

    fn noting_back(self, note: Option<String>) -> Self {
        self.reversed().noting(note).reversed()
    }
}

impl Script {
    fn append(&mut self, other: Self) {
        self.statements.extend(other.statements);
        self.locks.extend(other.locks);
        self.notes.extend(other.notes);
    }
}
