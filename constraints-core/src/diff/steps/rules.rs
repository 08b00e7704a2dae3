//! Rules. An old one goes only in a transaction by whose end the new ones of its kind are enforced.

use std::borrow::Cow;
use std::collections::HashSet;

use super::names::SetAside;
use super::{Steps, name_free_beside};
use crate::catalog::{Constraint, Definition};
use crate::diff::definition::{self, is_bare_index, is_text, key_columns};
use crate::diff::fact::{Fact, KeyName, RuleKind};
use crate::diff::graph::{Phase, Timing};
use crate::diff::user_sql::UserSql;
use crate::diff::{Change, Fate, Form, Indexed, Object, Pair};

/// Users' SQL may be of any kind.
fn kinds(rule: &Constraint) -> &'static [RuleKind] {
    match rule.definition {
        Definition::PrimaryKey(_) | Definition::Unique(_) | Definition::Exclude(_) => {
            &[RuleKind::Index]
        }
        Definition::ForeignKey(_) => &[RuleKind::ForeignKey],
        Definition::Check(_) | Definition::Guard(_) => &[RuleKind::Row],
        Definition::Custom(_) => &RuleKind::ALL,
    }
}

/// Each way in which something else can refer to this rule as a key.
fn key_names(rule: &Constraint) -> Vec<KeyName> {
    let Some(columns) = key_columns(&rule.definition) else { return Vec::new() };
    let primary = matches!(rule.definition, Definition::PrimaryKey(_)).then_some(KeyName::Primary);
    [KeyName::of(&columns), KeyName::Any].into_iter().chain(primary).collect()
}

impl<'c> Steps<'_, 'c> {
    pub fn drop_rules(&mut self, pair: &Pair<'c>, set_aside: &SetAside<'c>) {
        let (table, rules) = (pair.id, &self.rules[pair.id.0]);
        for rule in &rules.dropped {
            let mut rule = rule.clone();
            let aside = set_aside.rules.get(&*rule.name);
            rule.name = aside.unwrap_or(&rule.name).clone();
            let (mut needs, mut gives) = self.facts_of_drop(pair, &rule);
            needs.extend(aside.map(|_| Fact::OldNamesUnused(table)));

            // A custom rule that keeps its name is its own successor.
            let is_remade = is_text(&rule) && rules.added.iter().any(|it| it.name == rule.name);
            let successors = if is_remade { &[RuleKind::Row] } else { kinds(&rule) };
            let timing = match rule.definition {
                _ if pair.fate == Fate::Removed => Timing::LATEST,
                _ if !rule.definition.has_index() || rules.builds_in_place => Timing::EARLY,
                _ if is_bare_index(&rule) => self.index_drop_timing(pair),
                Definition::Exclude(_) => Timing {
                    allowed: &[Phase::Start, Phase::Exclude, Phase::Finish, Phase::Last],
                    ..Timing::LATE
                },
                _ => Timing::LATE,
            };
            gives.extend([Fact::RuleNameFree(table, rule.name.clone()), Fact::TableUnused(table)]);
            self.push(Change::Drop(Object::Rule(table, Cow::Owned(rule), Form::Plain)), timing)
                .needs(needs)
                .needs_by_commit(successors.iter().map(|kind| Fact::Enforced(table, *kind)))
                .gives(gives);
        }
    }

    /// What the drop of a rule needs, and what it gives.
    fn facts_of_drop(&self, pair: &Pair<'c>, rule: &Constraint) -> (Vec<Fact>, Vec<Fact>) {
        let (table, mut names) = (pair.id, definition::names(pair.old, &rule.definition));
        let (mut needs, mut gives) = (Vec::new(), Vec::new());
        if is_text(rule) {
            gives.extend(pair.renames_any(&names).then_some(Fact::OldNamesUnused(table)));
            names = names.iter().map(|name| pair.new_name(name).to_owned()).collect();
        } else {
            needs.push(Fact::Table(table));
        }
        if rule.definition.has_index() {
            gives.extend([name_free_beside(pair, &rule.name), Fact::AllIndexes(table)]);
        }
        for key in key_names(rule) {
            needs.push(Fact::KeyUnused(table, key.clone()));
            gives.push(Fact::KeyDropped(table, key));
        }
        if definition::follows_its_columns(&rule.definition) {
            names
                .retain(|name| pair.origin(name).is_none_or(|old| !pair.keeps_index_on(&old.name)));
        }
        match &rule.definition {
            Definition::ForeignKey(key) => {
                let removed =
                    || self.tables.that_was(&key.target).filter(|it| it.fate == Fate::Removed);
                if let Some(target) = removed().or_else(|| self.tables.that_is(&key.target)) {
                    needs.push(Fact::Table(target.id));
                    gives.push(Fact::KeyUnused(target.id, KeyName::of(&key.target_columns)));
                    gives.push(Fact::TableUnused(target.id));
                    gives.extend([table, target.id].map(Fact::Unreferenced));
                    gives.extend(
                        self.released_by(target, &key.target_columns.iter().cloned().collect()),
                    );
                }
            }
            Definition::Custom(custom) => {
                gives.extend(self.released_by_sql(
                    &UserSql::of(&custom.create, &custom.drop),
                    false,
                    false,
                ));
            }
            _ => {}
        }
        gives.extend(self.released_by(pair, &names));
        (needs, gives)
    }

    pub fn add_rules(&mut self, pair: &Pair<'c>) {
        let (table, rules) = (pair.id, &self.rules[pair.id.0]);
        for &rule in &rules.added {
            let name = || rule.name.clone();
            let used = self.used_by_rule(pair, rule);
            let is_partitioned = pair.new.partition_by.is_some();
            let (form, timing) = match &rule.definition {
                _ if rule.not_valid => (Form::Plain, Timing::EARLY),
                Definition::Check(_) => (Form::NotValid, Timing::EARLY),
                Definition::ForeignKey(_) if !is_partitioned => (Form::NotValid, Timing::EARLY),
                // Before PostgreSQL 18, a partitioned table's foreign key cannot be NOT VALID.
                Definition::ForeignKey(_) if pair.fate == Fate::Kept => {
                    (Form::Proven, Timing::EARLY)
                }
                Definition::PrimaryKey(_) | Definition::Unique(_) => {
                    (self.index_form(pair, &rule.name), Timing::EARLY)
                }
                Definition::Exclude(_) if !rules.builds_in_place => {
                    (Form::Plain, Timing::first_of(&[Phase::Exclude, Phase::Last]))
                }
                _ => (Form::Plain, Timing::EARLY),
            };

            let at = self.all.len();
            let step = self.alter(
                Change::Create(Object::Rule(table, Cow::Borrowed(rule), form.clone())),
                timing,
            );
            step.needs([Fact::RuleNameFree(table, name())])
                .needs(rule.definition.has_index().then(|| name_free_beside(pair, &rule.name)))
                .gives([Fact::Rule(table, name())]);
            for key in key_names(rule) {
                // A table has one primary key, and a foreign key takes the oldest index that suits it.
                step.needs((key != KeyName::Any).then(|| Fact::KeyDropped(table, key.clone())));
                step.gives([Fact::Key(table, key)]);
            }
            if let Definition::PrimaryKey(key) = &rule.definition {
                step.needs(key.columns.iter().map(|column| Fact::NotNull(table, column.clone())));
            }

            let enforced = kinds(rule).iter().map(|kind| Fact::Enforced(table, *kind));
            if rule.definition.has_index() {
                self.build_index(pair, &Indexed::Key(Cow::Borrowed(rule)), form, &used);
            } else if form == Form::Proven {
                step.needs([Fact::PartitionsValid(table, name())]);
                self.alter(
                    Change::Create(Object::PartitionForeignKeys(table, rule)),
                    Timing::EARLY,
                )
                .needs(used.iter().cloned().chain([Fact::RuleNameFree(table, name())]))
                .gives(enforced.chain([Fact::PartitionRules(table, name())]))
                .reads_rows_for(at);
                self.alter(Change::ValidatePartitions(table, rule), Timing::VALIDATE)
                    .needs([Fact::PartitionRules(table, name())])
                    .gives([Fact::PartitionsValid(table, name())])
                    .reads_rows_for(at);
            } else {
                step.needs(used).gives(enforced);
                if form == Form::NotValid {
                    self.alter(Change::ValidateRule(table, rule), Timing::VALIDATE)
                        .needs([Fact::Rule(table, name())])
                        .reads_rows_for(at);
                }
            }
        }
    }

    fn used_by_rule(&self, pair: &Pair<'c>, rule: &Constraint) -> Vec<Fact> {
        let mut facts = self.used_by(pair, &definition::names(pair.new, &rule.definition));
        match &rule.definition {
            Definition::ForeignKey(key) => {
                if let Some(target) = self.tables.that_is(&key.target) {
                    let (id, columns) = (target.id, KeyName::of(&key.target_columns));
                    facts.extend([
                        Fact::Table(id),
                        Fact::KeyDropped(id, columns.clone()),
                        Fact::Key(id, columns),
                        Fact::Referable(id),
                        Fact::Referable(pair.id),
                    ]);
                    let columns: HashSet<String> = key.target_columns.iter().cloned().collect();
                    facts.extend(self.used_by(target, &columns));
                }
            }
            Definition::Custom(custom) => {
                facts.extend(self.used_by_sql(&UserSql::of(&custom.create, &custom.drop), false));
            }
            definition if definition.needs_btree_gist() => facts.push(Fact::Extensions),
            _ => {}
        }
        facts
    }
}
