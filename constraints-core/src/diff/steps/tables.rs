//! Schemas, extensions, tables and their names.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

use super::{Steps, name_free_beside};
use crate::catalog::{Catalog, Constraint, Fill, Table};
use crate::diff::definition::{self, is_text};
use crate::diff::fact::Fact;
use crate::diff::graph::Timing;
use crate::diff::tables::location;
use crate::diff::{Change, Fate, Object, Pair};
use crate::sql::naming;

/// The rules of one table that have given up their names for a while, and what they are called meanwhile.
pub type SetAside<'c> = HashMap<&'c str, String>;

fn indexes(table: &Table) -> impl Iterator<Item = &Constraint> {
    table.constraints.iter().filter(|it| it.definition.has_index())
}

/// Every name in what comes and goes with the table.
fn names(table: &Table) -> HashSet<String> {
    let of_columns = table.columns.iter().flat_map(|column| match &column.fill {
        Some(Fill::Default(value) | Fill::Generated(value)) => value.names(),
        _ => HashSet::new(),
    });
    let rules = table.constraints.iter().filter(|it| !it.definition.needs_other_tables());
    of_columns.chain(rules.flat_map(|it| definition::names(table, &it.definition))).collect()
}

/// The names that renames are waiting for.
pub struct Contested<'c> {
    by_tables: HashSet<&'c str>,
    by_rules: HashSet<&'c str>,
}

impl<'c> Steps<'_, 'c> {
    /// They may have been there before and may serve others, so nothing drops them.
    pub fn schemas_and_extensions(&mut self, old: &'c Catalog, new: &'c Catalog) {
        for schema in new.schemas().difference(&old.schemas()) {
            self.push(Change::Create(Object::Schema(schema)), Timing::EARLY)
                .gives([Fact::Schema((*schema).to_owned())]);
        }
        let present = old.needed_extensions();
        for extension in new.needed_extensions().into_iter().filter(|it| !present.contains(it)) {
            let schema = extension.schema.clone().map(Fact::Schema);
            self.push(Change::Create(Object::Extension(extension)), Timing::EARLY)
                .needs(schema)
                .gives([Fact::Extensions]);
        }
        for ty in new.types.iter().filter(|it| old.types.iter().all(|old| old.name != it.name)) {
            self.push(Change::Create(Object::Type(ty)), Timing::EARLY)
                .needs(ty.name.schema.clone().map(Fact::Schema))
                .needs([Fact::Extensions]);
        }
    }

    pub fn contested_names(&self) -> Contested<'c> {
        let renamed = self.tables.iter().filter(|pair| pair.is_renamed());
        Contested {
            by_tables: renamed.map(|pair| &*pair.new.name.name).collect(),
            by_rules: self.rules.iter().flat_map(|it| &it.renamed).map(|it| it.1).collect(),
        }
    }

    /// A rule changes after its table is renamed. So one whose name a rename is waiting for gives
    /// it up first, which also serves a swap.
    pub fn rename_rules(&mut self, pair: &Pair<'c>, contested: &Contested<'_>) -> SetAside<'c> {
        let (table, rules, mut set_aside) = (pair.id, &self.rules[pair.id.0], SetAside::new());
        let frees = |rule: &Constraint, schema: &str| {
            let index = rule.definition.has_index().then(|| Fact::name_free((schema, &rule.name)));
            index.into_iter().chain([Fact::RuleNameFree(table, rule.name.clone())])
        };
        let (old_schema, new_schema) = (location(&pair.old.name).0, location(&pair.new.name).0);

        for rule in
            pair.old.constraints.iter().filter(|it| pair.fate != Fate::Added && !is_text(it))
        {
            let name = &*rule.name;
            let for_a_table = rule.definition.has_index() && contested.by_tables.contains(name);
            let new_name = rules.renamed.iter().find(|it| it.0.name == name).map(|it| it.1);
            let goes =
                || pair.fate == Fate::Removed || rules.dropped.iter().any(|it| it.name == name);
            let aside = match new_name {
                Some(_) if for_a_table || contested.by_rules.contains(name) => {
                    naming::fit(name, "interim")
                }
                None if for_a_table && goes() => naming::outgoing(name),
                _ => continue,
            };
            let (from, to) = (name.to_owned(), aside.clone());
            self.push(Change::RenameRule { table, rule, from, to }, Timing::EARLY)
                .needs_by_commit(new_name.map(|name| Fact::Rule(table, name.to_owned())))
                .gives(frees(rule, old_schema).chain(frees(rule, new_schema)))
                .gives([Fact::OldNamesUnused(table), Fact::TableUnused(table)]);
            set_aside.insert(name, aside);
        }

        for &(rule, name) in &rules.renamed {
            let aside = set_aside.get(&*rule.name);
            let from = aside.unwrap_or(&rule.name).clone();
            self.alter(
                Change::RenameRule { table, rule, from, to: name.to_owned() },
                Timing::EARLY,
            )
            .needs([Fact::OldNamesUnused(table)].into_iter().filter(|_| aside.is_some()))
            .needs([Fact::RuleNameFree(table, name.to_owned())])
            .needs(rule.definition.has_index().then(|| name_free_beside(pair, name)))
            .gives([Fact::Rule(table, name.to_owned())])
            .gives(frees(rule, new_schema).filter(|_| aside.is_none()));
        }
        set_aside
    }

    pub fn table(&mut self, pair: &Pair<'c>, set_aside: &SetAside<'c>) {
        match pair.fate {
            Fate::Added => self.create_table(pair),
            Fate::Removed => self.drop_table(pair, set_aside),
            Fate::Kept if pair.is_renamed() || !pair.renames.is_empty() => self.rename_table(pair),
            Fate::Kept => {}
        }
    }

    fn create_table(&mut self, pair: &Pair<'c>) {
        let (table, used) = (pair.new, self.used_by(pair, &names(pair.new)));
        self.push(Change::Create(Object::Table(pair.id, Cow::Borrowed(table))), Timing::EARLY)
            .needs(table.name.schema.clone().map(Fact::Schema))
            .needs([Fact::Extensions, Fact::name_free(location(&table.name))])
            .needs(indexes(table).map(|it| name_free_beside(pair, &it.name)))
            .needs(used)
            .gives([Fact::Table(pair.id)]);
    }

    fn drop_table(&mut self, pair: &Pair<'c>, set_aside: &SetAside<'c>) {
        let mut rest = pair.old.clone();
        rest.constraints.retain(|it| !is_text(it) && !it.definition.needs_other_tables());
        for rule in &mut rest.constraints {
            rule.name = set_aside.get(&*rule.name).unwrap_or(&rule.name).clone();
        }
        let mut gives = self.released_by(pair, &names(&rest));
        gives.extend(indexes(&rest).map(|it| name_free_beside(pair, &it.name)));
        self.push(Change::Drop(Object::Table(pair.id, Cow::Owned(rest))), Timing::LOSS)
            .needs([Fact::TableUnused(pair.id)])
            .gives([Fact::name_free(location(&pair.old.name))])
            .gives(gives);
    }

    fn rename_table(&mut self, pair: &Pair<'c>) {
        let (old, new, rules) =
            (location(&pair.old.name), location(&pair.new.name), &self.rules[pair.id.0]);
        let step = self.push(Change::RenameTable(pair.id), Timing::EARLY);
        step.needs([Fact::OldNamesUnused(pair.id)]).gives([Fact::Table(pair.id)]);
        if old != new {
            step.needs([Fact::name_free(new)]).gives([Fact::name_free(old)]);
        }
        if old.0 != new.0 {
            // Its indexes move along.
            let stays = |index: &&Constraint| {
                let changed = rules.dropped.iter().chain(rules.renamed.iter().map(|it| it.0));
                changed.into_iter().all(|it| it.name != index.name)
            };
            step.needs([Fact::Schema(new.0.to_owned())])
                .needs(indexes(pair.old).filter(stays).map(|it| name_free_beside(pair, &it.name)))
                .gives(indexes(pair.old).map(|it| Fact::name_free((old.0, &it.name))));
        }
    }
}
