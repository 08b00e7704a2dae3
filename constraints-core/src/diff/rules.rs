//! Which rules are kept, renamed, dropped and added.

use std::collections::{HashMap, HashSet};

use super::definition::{self, foreign_key, is_text, key_columns};
use super::fact::KeyName;
use super::indexes::Indexes;
use super::types::{cast_types, types_in};
use super::user_sql::UserSql;
use super::{Comparison, Fate, Pair, Tables};
use crate::catalog::{Constraint, Definition};
use crate::sql::lexer;

/// Those of one table, at the position of its [`TableId`](super::TableId).
#[derive(Default)]
pub struct Rules<'c> {
    /// Each with its new name.
    pub renamed: Vec<(&'c Constraint, &'c str)>,
    /// As they are once their table is renamed. Triggers and users' SQL are as they were.
    pub dropped: Vec<Constraint>,
    pub added: Vec<&'c Constraint>,
    pub indexes: Indexes<'c>,
    /// Whether its indexes are built under its lock. There is no other way for partitions that are
    /// not known by name, and none without a gap once an old index stands in the way.
    pub builds_in_place: bool,
    pub changes_drop_sql: bool,
}

pub fn compare<'c>(tables: &Tables<'c>, comparison: Comparison) -> Vec<Rules<'c>> {
    let mut all: Vec<Rules<'c>> = tables.iter().map(|pair| Rules::start(pair, tables)).collect();
    let kept = || tables.iter().filter(|pair| pair.fate == Fate::Kept);
    let mut dropped_keys = HashSet::new();
    for pair in kept() {
        let rules = &mut all[pair.id.0];
        rules.indexes = Indexes::compare(pair, tables);
        rules.builds_in_place |= rules.indexes.is_any_in_the_way;
        rules.compare(pair, tables, comparison, |it| foreign_key(it).is_none(), |_| false);
        let keys = rules.dropped.iter().filter_map(|it| key_columns(&it.definition));
        dropped_keys.extend(keys.map(|columns| (pair.id, KeyName::of(&columns))));
    }
    // A foreign key is tied to one index of its target, so it goes when that may go.
    let loses_its_index = |rule: &Constraint| {
        let key = foreign_key(rule).and_then(|key| {
            Some((tables.that_is(&key.target)?.id, KeyName::of(&key.target_columns)))
        });
        key.is_some_and(|key| dropped_keys.contains(&key))
    };
    for pair in kept() {
        let is_foreign_key = |it: &Constraint| foreign_key(it).is_some();
        all[pair.id.0].compare(pair, tables, comparison, is_foreign_key, loses_its_index);
    }
    all
}

/// The rule in the names that its table and its target have after the renames.
fn translated(old: &Constraint, pair: &Pair<'_>, tables: &Tables<'_>) -> Constraint {
    let mut definition = match is_text(old) || pair.renames.is_empty() {
        true => old.definition.clone(),
        false => definition::map(
            &old.definition,
            |name| *name = pair.new_name(name).to_owned(),
            |expression| *expression = expression.renamed(&pair.renames),
        ),
    };
    if let Definition::ForeignKey(key) = &mut definition
        && let Some(target) = tables.that_was(&key.target)
    {
        key.target = target.new.name.clone();
        key.target_columns.iter_mut().for_each(|name| *name = target.new_name(name).to_owned());
    }
    Constraint { name: old.name.clone(), definition, not_valid: old.not_valid }
}

/// Whether another change cannot be made while the rule is there, even if the rule stays the same.
fn is_in_the_way(old: &Constraint, pair: &Pair<'_>, tables: &Tables<'_>) -> bool {
    if let Some(key) = foreign_key(old) {
        let target = tables.that_was(&key.target);
        return pair.disturbs(&key.columns)
            || pair.changes_persistence()
            || target
                .is_some_and(|it| it.disturbs(&key.target_columns) || it.must_be_unreferenced());
    }
    let names = definition::names(pair.old, &old.definition);
    let is_disturbed = pair.disturbs(&names) || !names.is_disjoint(&tables.replaced);
    match &old.definition {
        definition if definition::follows_its_columns(definition) => {
            !names.iter().all(|name| pair.keeps_index_on(name))
        }
        Definition::Guard(_) => {
            let loses_a_column = pair.removed.iter().any(|it| names.contains(&it.name));
            let loses_a_type = (old.definition.expressions().iter())
                .any(|it| !types_in(it).is_disjoint(&tables.replaced_types));
            is_disturbed || loses_a_column || loses_a_type || pair.renames_any(&names)
        }
        Definition::Custom(rule) => {
            let loses_a_type = !cast_types(&rule.create).is_disjoint(&tables.replaced_types);
            (is_disturbed || loses_a_type || pair.renames_any(&names))
                && UserSql::of(&rule.create, &rule.drop).is_repeatable()
        }
        _ => is_disturbed,
    }
}

impl<'c> Rules<'c> {
    /// Of a new or a removed table, only those count that do not come and go with it.
    fn start(pair: &Pair<'c>, tables: &Tables<'c>) -> Self {
        let builds_in_place = pair.new.partition_by.is_some() && pair.old.partitions.is_empty();
        let mut rules = Self { builds_in_place, ..Self::default() };
        let all = pair.new.constraints.iter();
        match pair.fate {
            Fate::Kept => {}
            Fate::Added => rules.added.extend(all.filter(|it| it.definition.needs_other_tables())),
            Fate::Removed => {
                let apart = all.filter(|it| is_text(it) || it.definition.needs_other_tables());
                rules.dropped.extend(apart.map(|it| translated(it, pair, tables)));
            }
        }
        rules
    }

    fn compare(
        &mut self,
        pair: &Pair<'c>,
        tables: &Tables<'c>,
        comparison: Comparison,
        chosen: impl Fn(&Constraint) -> bool,
        must_go: impl Fn(&Constraint) -> bool,
    ) {
        let news = || pair.new.constraints.iter().filter(|it| chosen(it));
        let mut unmatched: HashMap<Constraint, Vec<&'c Constraint>> = HashMap::new();
        for new in news() {
            unmatched.entry(definition::meaning(new)).or_default().push(new);
        }
        let is_outdated = |old: &Constraint, new: &Constraint| match comparison {
            Comparison::Meaning => false,
            Comparison::UpToDate(is_outdated) => is_outdated(&old.definition, &new.definition),
        };

        // Those that keep their name are matched first, so that another of the same meaning takes no name from them.
        let mut rest = Vec::new();
        for old in pair.old.constraints.iter().filter(|it| chosen(it)) {
            let mut current = translated(old, pair, tables);
            let meaning = definition::meaning(&current);
            let is_in_the_way = is_in_the_way(old, pair, tables);
            self.builds_in_place |= is_in_the_way && old.definition.has_index();
            let can_stay = !is_in_the_way && !must_go(&current);
            if let Some(alike) = unmatched.get_mut(&meaning)
                && let Some(at) = alike.iter().position(|new| new.name == old.name)
            {
                if let (Definition::Custom(stored), Definition::Custom(new)) =
                    (&mut current.definition, &alike[at].definition)
                {
                    self.changes_drop_sql |= !lexer::equivalent(&stored.drop, &new.drop);
                    stored.drop.clone_from(&new.drop);
                }
                if can_stay && !is_outdated(old, alike[at]) {
                    alike.remove(at);
                    continue;
                }
            }
            rest.push((old, current, (can_stay && !is_text(old)).then_some(meaning)));
        }
        for (old, current, meaning) in rest {
            let alike = meaning.and_then(|meaning| unmatched.get_mut(&meaning));
            let successor = alike.and_then(|alike| {
                let at = alike.iter().position(|new| !is_outdated(old, new))?;
                Some(alike.remove(at))
            });
            match successor {
                Some(new) => self.renamed.push((old, &new.name)),
                None => self.dropped.push(current),
            }
        }
        let unmatched: HashSet<&str> = unmatched.values().flatten().map(|it| &*it.name).collect();
        self.added.extend(news().filter(|new| unmatched.contains(&*new.name)));
    }
}
