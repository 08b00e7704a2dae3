//! Indexes. An old one goes only in a transaction by whose end the new ones are there.

use std::borrow::Cow;

use super::names::SetAside;
use super::{Steps, name_free_beside};
use crate::diff::fact::{Fact, RuleKind};
use crate::diff::graph::Timing;
use crate::diff::{Change, Form, Indexed, Object, Pair, indexes, partition_index};

impl<'c> Steps<'_, 'c> {
    /// How a new index of this name reads the stored rows.
    pub fn index_form(&self, pair: &Pair<'_>, name: &str) -> Form {
        match pair.new.partition_by {
            _ if self.rules[pair.id.0].builds_in_place => Form::Plain,
            Some(_) => Form::FromPartitions,
            None => Form::FromIndex(self.building_name(pair, name)),
        }
    }

    /// When an index that is no constraint is dropped. That of a partitioned table has no concurrent form.
    pub fn index_drop_timing(&self, pair: &Pair<'_>) -> Timing {
        match pair.new.partition_by {
            _ if self.rules[pair.id.0].builds_in_place => Timing::EARLY,
            Some(_) => Timing::LATE,
            None => Timing::DROP_INDEX,
        }
    }

    /// Adds the builds for the last step, which makes an index in this form and needs `used`.
    pub fn build_index(
        &mut self,
        pair: &Pair<'c>,
        indexed: &Indexed<'c>,
        form: Form,
        used: &[Fact],
    ) {
        let (table, at) = (pair.id, self.all.len() - 1);
        let built = Fact::Index(table, indexed.name().to_owned());
        let enforced = Fact::Enforced(table, RuleKind::Index);
        let builds: Vec<_> = match form {
            Form::FromIndex(name) => vec![(None, name)],
            Form::FromPartitions => pair
                .partitions
                .in_use()
                .map(|it| (Some(it), partition_index(it, indexed.name())))
                .collect(),
            _ => Vec::new(),
        };
        // Partitions that are not declared get their index only from the last step.
        let is_whole = matches!(builds[..], [(None, _)]);
        self.all[at]
            .needs(used.iter().cloned().chain([built.clone()]))
            .gives([Fact::AllIndexes(table)])
            .gives((!is_whole).then(|| enforced.clone()));
        for (partition, name) in builds {
            let is_free = if is_whole {
                name_free_beside(pair, &name)
            } else {
                Fact::PartitionsRenamed(table)
            };
            let object = Object::ConcurrentIndex(table, partition, indexed.clone(), name);
            self.alter(Change::Create(object), Timing::BUILD_INDEX)
                .needs(used.iter().cloned().chain([is_free]))
                .gives([built.clone()])
                .gives(is_whole.then(|| enforced.clone()))
                .reads_rows_for(at);
        }
    }

    pub fn add_indexes(&mut self, pair: &Pair<'c>) {
        for &index in &self.rules[pair.id.0].indexes.added {
            let (form, used) =
                (self.index_form(pair, &index.name), self.used_by(pair, &indexes::names(index)));
            self.alter(
                Change::Create(Object::Index(pair.id, Cow::Borrowed(index), form.clone())),
                Timing::EARLY,
            )
            .needs([name_free_beside(pair, &index.name), Fact::Extensions]);
            self.build_index(pair, &Indexed::Plain(Cow::Borrowed(index)), form, &used);
        }
    }

    pub fn drop_indexes(&mut self, pair: &Pair<'c>, set_aside: &SetAside<'c>) {
        let table = pair.id;
        for index in &self.rules[table.0].indexes.dropped {
            let (mut index, mut names) = (index.clone(), indexes::names(index));
            if let Some(aside) = set_aside.others.get(&*index.name) {
                index.name.clone_from(aside);
            }
            if indexes::follows_its_columns(&index) {
                names.retain(|name| {
                    pair.origin(name).is_none_or(|old| !pair.keeps_index_on(&old.name))
                });
            }
            let mut gives = self.released_by(pair, &names);
            gives.extend([name_free_beside(pair, &index.name), Fact::AllIndexes(table)]);
            let timing = self.index_drop_timing(pair);
            self.alter(Change::Drop(Object::Index(table, Cow::Owned(index), Form::Plain)), timing)
                .needs(
                    [Fact::OldNamesUnused(table)]
                        .into_iter()
                        .filter(|_| !set_aside.others.is_empty()),
                )
                .needs_by_commit([Fact::Enforced(table, RuleKind::Index)])
                .gives(gives);
        }
    }
}
