//! Schemas, extensions, tables and their names.

use std::borrow::Cow;
use std::collections::HashSet;

use super::names::{SetAside, relations};
use super::{Steps, name_free_beside};
use crate::catalog::{Catalog, Fill, Table};
use crate::diff::definition::{self, is_text};
use crate::diff::fact::Fact;
use crate::diff::graph::Timing;
use crate::diff::tables::location;
use crate::diff::{Change, Fate, Object, Pair, indexes};

/// Every name in what comes and goes with the table.
fn names(table: &Table) -> HashSet<String> {
    let of_columns = table.columns.iter().flat_map(|column| match &column.fill {
        Some(Fill::Default(value) | Fill::Generated(value)) => value.names(),
        _ => HashSet::new(),
    });
    let rules = table.constraints.iter().filter(|it| !it.definition.needs_other_tables());
    (of_columns.chain(rules.flat_map(|it| definition::names(table, &it.definition))))
        .chain(table.columns.iter().flat_map(super::columns::names_in_type))
        .chain(table.indexes.iter().flat_map(indexes::names))
        .collect()
}

/// That the names of the table and of all that comes and goes with it are free.
fn names_free(table: &Table) -> Vec<Fact> {
    let (own, partitions) =
        (location(&table.name), table.partitions.iter().map(|it| location(&it.name)));
    relations(table)
        .map(|name| (own.0, name))
        .chain(partitions)
        .chain([own])
        .map(Fact::name_free)
        .collect()
}

impl<'c> Steps<'_, 'c> {
    /// They may have been there before and may serve others, so nothing drops them.
    pub fn schemas_and_extensions(&mut self, old: &'c Catalog, new: &'c Catalog) {
        for schema in new.schemas().difference(&old.schemas()) {
            self.push(Change::Create(Object::Schema(schema)), Timing::EARLY)
                .gives([Fact::Schema((*schema).to_owned())]);
        }
        let (olds, news) = (old.needed_extensions(), new.needed_extensions());
        for extension in news.iter().filter(|it| !olds.contains(it)).cloned() {
            let schema = extension.schema.clone().map(Fact::Schema);
            let change = match olds.iter().find(|it| it.name == extension.name) {
                Some(old) => {
                    Change::MoveExtension(extension.name, old.schema.clone(), extension.schema)
                }
                None => Change::Create(Object::Extension(extension)),
            };
            self.push(change, Timing::EARLY).needs(schema).gives([Fact::Extensions]);
        }
        for extension in
            old.extensions.iter().filter(|it| news.iter().all(|new| new.name != it.name))
        {
            self.push(Change::Drop(Object::Extension(extension.clone())), Timing::EARLY);
        }
    }

    pub fn table(&mut self, pair: &Pair<'c>, set_aside: &SetAside<'c>) {
        match pair.fate {
            Fate::Added => self.create_table(pair),
            Fate::Removed => self.drop_table(pair, set_aside),
            Fate::Kept if pair.is_renamed() || !pair.renames.is_empty() => self.rename_table(pair),
            Fate::Kept => {}
        }
        if pair.changes_persistence() {
            self.alter(Change::SetPersistence(pair.id), Timing::EARLY)
                .needs([Fact::Unreferenced(pair.id), Fact::PartitionsRenamed(pair.id)])
                .gives([Fact::Referable(pair.id)]);
        }
    }

    fn create_table(&mut self, pair: &Pair<'c>) {
        let (table, used) = (pair.new, self.used_by(pair, &names(pair.new)));
        let partitions = || table.partitions.iter().map(|it| &it.name);
        self.push(Change::Create(Object::Table(pair.id, Cow::Borrowed(table))), Timing::EARLY)
            .needs(
                partitions()
                    .chain([&table.name])
                    .filter_map(|it| it.schema.clone())
                    .map(Fact::Schema),
            )
            .needs([Fact::Extensions])
            .needs(names_free(table))
            .needs(used)
            .gives(partitions().map(|it| Fact::Partition(it.name.clone())))
            .gives([Fact::Table(pair.id)]);
    }

    fn drop_table(&mut self, pair: &Pair<'c>, set_aside: &SetAside<'c>) {
        let mut rest = pair.old.clone();
        rest.constraints.retain(|it| !is_text(it) && !it.definition.needs_other_tables());
        for rule in &mut rest.constraints {
            rule.name = set_aside.rules.get(&*rule.name).unwrap_or(&rule.name).clone();
        }
        for index in &mut rest.indexes {
            index.name = set_aside.others.get(&*index.name).unwrap_or(&index.name).clone();
        }
        let gives = [self.released_by(pair, &names(&rest)), names_free(&rest)].concat();
        self.push(Change::Drop(Object::Table(pair.id, Cow::Owned(rest))), Timing::LOSS)
            .needs([Fact::TableUnused(pair.id)])
            .needs(pair.old.partitions.iter().map(|it| Fact::PartitionUnused(it.name.name.clone())))
            .gives(gives);
    }

    fn rename_table(&mut self, pair: &Pair<'c>) {
        let (old, new, staying) =
            (location(&pair.old.name), location(&pair.new.name), self.staying_names(pair));
        let step = self.push(Change::RenameTable(pair.id), Timing::EARLY);
        step.needs([Fact::OldNamesUnused(pair.id)]).gives([Fact::Table(pair.id)]);
        if old != new {
            step.needs([Fact::name_free(new)]).gives([Fact::name_free(old)]);
        }
        if old.0 != new.0 {
            // Its indexes and sequences move along.
            step.needs([Fact::Schema(new.0.to_owned())])
                .needs(staying.into_iter().map(|name| name_free_beside(pair, name)))
                .gives(relations(pair.old).map(|name| Fact::name_free((old.0, name))));
        }
    }
}
