//! The partitions of a table that is kept.

use super::Steps;
use crate::catalog::QualifiedName;
use crate::diff::fact::Fact;
use crate::diff::graph::Timing;
use crate::diff::tables::location;
use crate::diff::{Change, Object, Pair, partitions};

fn name_free(name: &QualifiedName) -> Fact {
    Fact::name_free(location(name))
}

impl<'c> Steps<'_, 'c> {
    /// Only the server can compare bounds, so whatever may need the room of a removed partition waits for it.
    pub fn partitions(&mut self, pair: &Pair<'c>) {
        let (table, all) = (pair.id, &pair.partitions);
        let schema = |name: &QualifiedName| name.schema.clone().map(Fact::Schema);
        for rename in &all.renames {
            let (from, to) = (&rename.from, &rename.to);
            let is_elsewhere = location(from) != location(to);
            self.alter(Change::RenamePartition(table, rename.clone()), Timing::EARLY)
                .needs(schema(to).into_iter().chain(is_elsewhere.then(|| name_free(to))))
                .needs([Fact::PartitionUnused(from.name.clone())])
                .gives(is_elsewhere.then(|| name_free(from)))
                .gives([
                    Fact::PartitionsRenamed(table),
                    Fact::Partition(to.name.clone()),
                    Fact::AllIndexes(table),
                ]);
        }
        for &partition in &all.removed {
            self.alter(Change::Drop(Object::Partition(table, partition)), Timing::LOSS)
                .needs([Fact::PartitionUnused(partition.name.name.clone())])
                .gives([name_free(&partition.name), Fact::PartitionsDropped(table)]);
        }
        if !all.rebound.is_empty() {
            self.alter(Change::SetBounds(table), Timing::EARLY)
                .needs([
                    Fact::PartitionsRenamed(table),
                    Fact::PartitionsDropped(table),
                    Fact::Unreferenced(table),
                ])
                .gives([Fact::Referable(table)]);
        }
        for &partition in &all.added {
            self.alter(Change::Create(Object::Partition(table, partition)), Timing::EARLY)
                .needs(schema(&partition.name).into_iter().chain([name_free(&partition.name)]))
                .needs([Fact::PartitionsDropped(table), Fact::Referable(table)])
                .gives([Fact::Partition(partition.name.name.clone()), Fact::AllIndexes(table)]);
        }
        if !(all.kept.is_empty() && all.added.is_empty()) {
            let names = partitions::index_names(pair, &self.rules[table.0]);
            if !names.is_empty() {
                self.alter(Change::NamePartitionIndexes(table, names), Timing::EARLY)
                    .needs([Fact::AllIndexes(table)]);
            }
        }
    }
}
