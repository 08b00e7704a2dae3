//! The names of a table's rules, indexes and sequences.

use std::collections::{HashMap, HashSet};

use super::{Steps, name_free_beside};
use crate::catalog::{Constraint, Definition, Table};
use crate::diff::definition::{is_bare_index, is_text};
use crate::diff::fact::Fact;
use crate::diff::graph::Timing;
use crate::diff::tables::location;
use crate::diff::{Change, Fate, Pair, Part, sequence};
use crate::sql::naming;

/// What has given up its name for a while, and what it is called meanwhile. A CHECK may have the
/// name of an index, so rules are apart.
#[derive(Default)]
pub struct SetAside<'c> {
    pub rules: HashMap<&'c str, String>,
    pub others: HashMap<&'c str, String>,
}

/// The names that renames are waiting for.
pub struct Contested<'c> {
    by_tables: HashSet<&'c str>,
    by_parts: HashSet<&'c str>,
}

/// A part of the old table.
struct Holder<'c> {
    name: &'c str,
    part: Part,
    is_rule: bool,
    becomes: Becomes<'c>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Becomes<'c> {
    Same,
    Renamed(&'c str),
    Dropped,
}

/// The names of its indexes and sequences, which must be unique in its schema.
pub fn relations(table: &Table) -> impl Iterator<Item = &str> {
    let keys = table.constraints.iter().filter(|it| it.definition.has_index()).map(|it| &*it.name);
    keys.chain(table.indexes.iter().map(|it| &*it.name))
        .chain(table.columns.iter().filter_map(sequence))
}

fn part(rule: &Constraint) -> Part {
    match rule.definition {
        _ if is_bare_index(rule) => Part::Index,
        _ if rule.definition.has_index() => Part::Key,
        Definition::ForeignKey(_) => Part::ForeignKey,
        _ => Part::Check,
    }
}

impl<'c> Steps<'_, 'c> {
    fn holders(&self, pair: &Pair<'c>) -> Vec<Holder<'c>> {
        if pair.fate == Fate::Added {
            return Vec::new();
        }
        let (rules, indexes) = (&self.rules[pair.id.0], &self.rules[pair.id.0].indexes);
        let becomes = |new_name: Option<&'c str>, is_dropped: bool| match new_name {
            Some(name) => Becomes::Renamed(name),
            None if is_dropped || pair.fate == Fate::Removed => Becomes::Dropped,
            None => Becomes::Same,
        };
        let of_rules = pair.old.constraints.iter().filter(|it| !is_text(it)).map(|rule| {
            let new_name = rules.renamed.iter().find(|it| it.0.name == rule.name).map(|it| it.1);
            let becomes = becomes(new_name, rules.dropped.iter().any(|it| it.name == rule.name));
            Holder { name: &rule.name, part: part(rule), is_rule: true, becomes }
        });
        let of_indexes = pair.old.indexes.iter().map(|index| {
            let new_name = indexes.renamed.iter().find(|it| it.0 == index.name).map(|it| it.1);
            let becomes = becomes(new_name, indexes.dropped.iter().any(|it| it.name == index.name));
            Holder { name: &index.name, part: Part::Index, is_rule: false, becomes }
        });
        let of_sequences = pair.kept.iter().filter_map(|(old, new)| {
            let (name, new_name) = sequence(old).zip(sequence(new))?;
            let becomes = becomes(Some(new_name).filter(|it| *it != name), false);
            Some(Holder { name, part: Part::Sequence, is_rule: false, becomes })
        });
        of_rules.chain(of_indexes).chain(of_sequences).collect()
    }

    /// Those of the table's indexes and sequences that keep theirs.
    pub fn staying_names(&self, pair: &Pair<'c>) -> Vec<&'c str> {
        let holders = self.holders(pair).into_iter();
        holders
            .filter(|it| it.part.is_relation() && it.becomes == Becomes::Same)
            .map(|it| it.name)
            .collect()
    }

    pub fn contested_names(&self) -> Contested<'c> {
        let renamed = self.tables.iter().filter(|pair| pair.is_renamed());
        let new_name = |it: Holder<'c>| {
            if let Becomes::Renamed(name) = it.becomes { Some(name) } else { None }
        };
        Contested {
            by_tables: renamed.map(|pair| &*pair.new.name.name).collect(),
            by_parts: self
                .tables
                .iter()
                .flat_map(|pair| self.holders(pair))
                .filter_map(new_name)
                .collect(),
        }
    }

    /// A part changes after its table is renamed. So one whose name a rename is waiting for gives
    /// it up first, which also serves a swap.
    pub fn rename_parts(&mut self, pair: &Pair<'c>, contested: &Contested<'_>) -> SetAside<'c> {
        let (table, mut set_aside) = (pair.id, SetAside::default());
        let (old_schema, new_schema) = (location(&pair.old.name).0, location(&pair.new.name).0);
        for Holder { name, part, is_rule, becomes } in self.holders(pair) {
            let frees = |schema: &str| {
                let relation = part.is_relation().then(|| Fact::name_free((schema, name)));
                relation
                    .into_iter()
                    .chain(is_rule.then(|| Fact::RuleNameFree(table, name.to_owned())))
            };
            let for_a_table = part.is_relation() && contested.by_tables.contains(name);
            let (aside, new_name) = match becomes {
                Becomes::Renamed(new_name) => {
                    let is_contested = for_a_table || contested.by_parts.contains(name);
                    (is_contested.then(|| naming::fit(name, "interim")), Some(new_name))
                }
                Becomes::Dropped => (for_a_table.then(|| naming::outgoing(name)), None),
                Becomes::Same => continue,
            };
            if let Some(to) = aside.clone() {
                let names = if is_rule { &mut set_aside.rules } else { &mut set_aside.others };
                names.insert(name, to.clone());
                self.push(
                    Change::RenamePart { table, part, from: name.to_owned(), to },
                    Timing::EARLY,
                )
                .needs_by_commit(new_name.map(|name| Fact::Rule(table, name.to_owned())))
                .gives(frees(old_schema).chain(frees(new_schema)))
                .gives([Fact::OldNamesUnused(table), Fact::TableUnused(table)]);
            }
            let Some(to) = new_name else { continue };
            let from = aside.clone().unwrap_or_else(|| name.to_owned());
            self.alter(Change::RenamePart { table, part, from, to: to.to_owned() }, Timing::EARLY)
                .needs(aside.is_some().then_some(Fact::OldNamesUnused(table)))
                .needs(is_rule.then(|| Fact::RuleNameFree(table, to.to_owned())))
                .needs(part.is_relation().then(|| name_free_beside(pair, to)))
                .gives([Fact::Rule(table, to.to_owned()), Fact::AllIndexes(table)])
                .gives(frees(new_schema).filter(|_| aside.is_none()));
        }
        set_aside
    }
}
