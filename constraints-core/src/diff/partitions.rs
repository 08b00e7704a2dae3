//! Which partition of the snapshot became which of the models, and what their indexes are called.

use std::borrow::Cow;
use std::collections::HashSet;

use super::renames::follow_in_schemas;
use super::rules::Rules;
use super::tables::location;
use super::user_sql::declared_partition;
use super::{Comparison, Pair, Refusal, Rename};
use crate::catalog::{Catalog, Partition, PartitionBound, QualifiedName, RangeBound, Table};
use crate::sql::expression::{Leaf, Node};
use crate::sql::{Expression, naming};

/// The declared partitions of a table that is kept.
#[derive(Default)]
pub struct Partitions<'c> {
    pub kept: Vec<(&'c Partition, &'c Partition)>,
    pub added: Vec<&'c Partition>,
    pub removed: Vec<&'c Partition>,
    pub renames: Vec<Rename>,
    /// Those of the kept ones that get another bound.
    pub rebound: Vec<(&'c Partition, &'c Partition)>,
}

pub fn bound_values(bound: &mut PartitionBound) -> Vec<&mut Expression> {
    match bound {
        PartitionBound::Range { from, to } => (from.iter_mut().chain(to))
            .filter_map(|it| if let RangeBound::Value(value) = it { Some(value) } else { None })
            .collect(),
        PartitionBound::List(values) => values.iter_mut().collect(),
        PartitionBound::Hash { .. } | PartitionBound::Default => Vec::new(),
    }
}

pub fn same_bound(one: &Partition, other: &Partition) -> bool {
    let meaning = |partition: &Partition| {
        let mut bound = partition.bound.clone();
        for value in bound_values(&mut bound) {
            // The server reads a constant as the key's type, whichever it is written in.
            *value = match value.node() {
                Node::Leaf(Leaf::Literal(_, text)) => Expression::text(text),
                _ => value.canonical(),
            };
        }
        if let PartitionBound::List(values) = &mut bound {
            values.sort();
            values.dedup();
        }
        bound
    };
    meaning(one) == meaning(other)
}

impl<'c> Partitions<'c> {
    pub(super) fn pair(
        old: &'c Table,
        new: &'c Table,
        comparison: Comparison,
        refusals: &mut Vec<Refusal>,
    ) -> Self {
        let news = new.partitions.iter().map(|it| (&it.name, it.renamed_from.as_deref()));
        let found = follow_in_schemas(
            old.partitions.iter().map(|it| &it.name),
            news,
            "partition",
            refusals,
        );
        let removed = found.removed.iter().map(|at| &old.partitions[*at]).collect();
        let mut all = Self { removed, ..Self::default() };
        for (partition, origin) in new.partitions.iter().zip(found.origins) {
            let Some(origin) = origin.map(|at| &old.partitions[at]) else {
                all.added.push(partition);
                continue;
            };
            all.kept.push((origin, partition));
            let rename = Rename::new(&origin.name, &partition.name, comparison);
            all.renames.extend(rename.is_needed().then_some(rename));
            all.rebound.extend((!same_bound(origin, partition)).then_some((origin, partition)));
        }
        all
    }

    /// Those that hold rows when the migration starts, by the names that they have after the renames.
    pub fn in_use(&self) -> impl Iterator<Item = &'c QualifiedName> {
        self.kept.iter().map(|it| &it.1.name).chain(self.removed.iter().map(|it| &it.name))
    }
}

/// Turns each raw object that made a partition which the models now declare into that partition, so
/// that it keeps its rows. Says whether there was one.
pub fn adopt_raw_objects(old: &mut Cow<'_, Catalog>, new: &Catalog) -> bool {
    let declared = new.tables.iter().flat_map(|it| &it.partitions).flat_map(|it| {
        let (schema, name) = location(&it.name);
        [Some(name), it.renamed_from.as_deref()]
            .into_iter()
            .flatten()
            .map(move |name| (schema, name))
    });
    let declared: HashSet<_> = declared.collect();
    let count = old.objects.len();
    for at in (0..count).rev().filter(|_| !declared.is_empty()) {
        if let Some((table, partition)) = declared_partition(&old.objects[at].create)
            && declared.contains(&location(&partition.name))
            && let Some(table) =
                old.tables.iter().position(|it| location(&it.name) == location(&table))
        {
            old.to_mut().objects.remove(at);
            old.to_mut().tables[table].partitions.push(partition);
        }
    }
    old.objects.len() < count
}

/// The name under which a partition's share of an index is built. The server's own name for it may
/// be taken, by the index that it replaces or by one that the models do not own.
pub fn partition_index(partition: &QualifiedName, index: &str) -> String {
    naming::incoming(&format!("{}_{index}", partition.name))
}

/// A partition's share of an index, and what it is called before and after.
pub struct PartitionIndexName<'c> {
    pub partition: &'c QualifiedName,
    pub index: &'c str,
    pub from: String,
    pub to: String,
}

/// An error names the partition's index, which `explain` knows by the server's default name.
pub(super) fn index_names<'c>(pair: &Pair<'c>, rules: &Rules<'c>) -> Vec<PartitionIndexName<'c>> {
    let [before, after] = [pair.old, pair.new].map(Table::partition_index_suffixes);
    let default = |suffixes: &[(&str, String)], partition: &Partition, index: &str| {
        let (_, suffix) = suffixes.iter().find(|it| it.0 == index)?;
        Some(format!("{}_{suffix}", partition.name.name)).filter(|it| it.len() <= naming::MAX_BYTES)
    };
    let of_rules = pair.new.constraints.iter().filter(|it| it.definition.has_index()).map(|it| {
        let former =
            rules.renamed.iter().find(|renamed| renamed.1 == it.name).map(|it| &*it.0.name);
        (&*it.name, former, rules.added.contains(&it))
    });
    let of_indexes = pair.new.indexes.iter().map(|it| {
        let former =
            rules.indexes.renamed.iter().find(|renamed| renamed.1 == it.name).map(|it| it.0);
        (&*it.name, former, rules.indexes.added.contains(&it))
    });

    let mut names = Vec::new();
    for (index, former, is_new) in of_rules.chain(of_indexes) {
        let added = pair.partitions.added.iter().map(|it| (*it, *it));
        for (old, new) in pair.partitions.kept.iter().copied().chain(added) {
            let (from, to) = match (is_new, default(&after, new, index)) {
                (true, to) => {
                    let to = to.unwrap_or_else(|| naming::fit(&new.name.name, index));
                    (Some(partition_index(&new.name, index)), Some(to))
                }
                (false, to) => (default(&before, old, former.unwrap_or(index)), to),
            };
            let changed = from.zip(to).filter(|(from, to)| from != to);
            names.extend(changed.map(|(from, to)| PartitionIndexName {
                partition: &new.name,
                index,
                from,
                to,
            }));
        }
    }
    names
}
