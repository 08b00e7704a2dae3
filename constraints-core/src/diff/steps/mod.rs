//! Makes each change a step, with what it needs and what it gives.

mod columns;
mod comments;
mod indexes;
mod names;
mod objects;
mod partitions;
mod rules;
mod tables;
mod type_uses;
mod types;

use std::collections::HashSet;

use super::fact::Fact;
use super::graph::{Step, Timing};
use super::objects::Objects;
use super::rules::Rules;
use super::tables::location;
use super::{Change, Origin, Pair, Tables, losses};
use crate::catalog::Catalog;
use crate::sql::naming;

struct Steps<'a, 'c> {
    all: Vec<Step<'c>>,
    tables: &'a Tables<'c>,
    rules: &'a [Rules<'c>],
    /// What the changing raw objects that come before the tables make, by name.
    prerequisites: HashSet<&'a String>,
    /// The names of the indexes that are dropped, each with its table's new schema.
    dropped_indexes: HashSet<(&'a str, &'a str)>,
}

pub fn all<'c>(
    origin: &'c Origin<'c>,
    new: &'c Catalog,
    tables: &Tables<'c>,
    rules: &[Rules<'c>],
    objects: &Objects<'c>,
) -> Vec<Step<'c>> {
    let prerequisites = (objects.dropped.iter().chain(&objects.created))
        .filter(|it| it.is_prerequisite())
        .flat_map(|it| it.sql.made_names());
    let declared = tables.iter().zip(rules).flat_map(|(pair, rules)| {
        let indexes = rules.dropped.iter().filter(|it| it.definition.has_index());
        let names =
            indexes.map(|it| &*it.name).chain(rules.indexes.dropped.iter().map(|it| &*it.name));
        names.map(|name| (location(&pair.new.name).0, name))
    });
    let raw = objects.dropped.iter().flat_map(|it| &it.sql.makes).map(|it| location(&it.name));
    let mut steps = Steps {
        all: Vec::new(),
        tables,
        rules,
        prerequisites: prerequisites.collect(),
        dropped_indexes: declared.chain(raw).collect(),
    };
    steps.schemas_and_extensions(origin.stored, new);
    steps.types(origin, new);
    let contested = steps.contested_names();
    for pair in tables.iter() {
        let set_aside = steps.rename_parts(pair, &contested);
        steps.table(pair, &set_aside);
        steps.columns(pair);
        steps.drop_rules(pair, &set_aside);
        steps.add_rules(pair);
        steps.drop_indexes(pair, &set_aside);
        steps.add_indexes(pair);
        steps.partitions(pair);
        steps.comments(pair);
    }
    steps.drop_objects(&objects.dropped);
    steps.create_objects(&objects.created);
    objects.kept_views.iter().for_each(|(old, new)| steps.view_comments(old, new));
    steps.order_by_types(&origin.renames);
    steps.all
}

impl<'c> Steps<'_, 'c> {
    /// Whatever its `timing`, a change that loses data waits for the last transaction.
    fn push(&mut self, change: Change<'c>, timing: Timing) -> &mut Step<'c> {
        let timing =
            if losses::of_change(&change, self.tables).is_empty() { timing } else { Timing::LOSS };
        let [needs, needs_by_commit, gives] = [(); 3].map(|()| Vec::new());
        self.all.push_mut(Step {
            change,
            timing,
            needs,
            needs_by_commit,
            gives,
            reads_rows_for: None,
        })
    }

    /// A change to a table that has its new names.
    fn alter(&mut self, change: Change<'c>, timing: Timing) -> &mut Step<'c> {
        let table = change.table();
        self.push(change, timing).needs(table.map(Fact::Table))
    }

    /// These facts for those of the names that changing raw objects make.
    fn of_prerequisites(&self, names: HashSet<String>, fact: fn(String) -> Fact) -> Vec<Fact> {
        names.into_iter().filter(|it| self.prerequisites.contains(it)).map(fact).collect()
    }

    /// What an expression or a rule that holds these new names needs.
    fn used_by(&self, pair: &Pair<'_>, names: &HashSet<String>) -> Vec<Fact> {
        let prerequisites = names.iter().filter(|it| self.prerequisites.contains(it));
        let columns = names.iter().map(|name| Fact::Column(pair.id, name.clone()));
        prerequisites.cloned().map(Fact::Prerequisite).chain(columns).collect()
    }

    /// What the end of an expression or a rule that holds these new names gives.
    fn released_by(&self, pair: &Pair<'_>, names: &HashSet<String>) -> Vec<Fact> {
        let prerequisites = names.iter().filter(|it| self.prerequisites.contains(it));
        let columns = names.iter().map(|name| Fact::ColumnUnused(pair.id, name.clone()));
        prerequisites.cloned().map(Fact::PrerequisiteUnused).chain(columns).collect()
    }

    /// The name under which a new index is built: an old one keeps the final name until it is dropped.
    fn building_name(&self, pair: &Pair<'_>, name: &str) -> String {
        match self.dropped_indexes.contains(&(location(&pair.new.name).0, name)) {
            true => naming::incoming(name),
            false => name.to_owned(),
        }
    }
}

/// That no relation in the table's new schema has this name.
fn name_free_beside(pair: &Pair<'_>, name: &str) -> Fact {
    Fact::name_free((location(&pair.new.name).0, name))
}

impl Step<'_> {
    fn needs(&mut self, facts: impl IntoIterator<Item = Fact>) -> &mut Self {
        self.needs.extend(facts);
        self
    }

    fn needs_by_commit(&mut self, facts: impl IntoIterator<Item = Fact>) -> &mut Self {
        self.needs_by_commit.extend(facts);
        self
    }

    fn gives(&mut self, facts: impl IntoIterator<Item = Fact>) -> &mut Self {
        self.gives.extend(facts);
        self
    }

    fn reads_rows_for(&mut self, step: usize) -> &mut Self {
        self.reads_rows_for = Some(step);
        self
    }
}
