//! Which indexes that enforce no rule are kept, renamed, dropped and added.

use std::collections::HashSet;

use super::{Pair, Tables};
use crate::catalog::{Index, Key};

#[derive(Default)]
pub struct Indexes<'c> {
    pub renamed: Vec<(&'c str, &'c str)>,
    /// As they are once their table is renamed.
    pub dropped: Vec<Index>,
    pub added: Vec<&'c Index>,
    /// Whether one must go before another change can be made.
    pub is_any_in_the_way: bool,
}

/// The columns that an index reads, and every name in the users' SQL that it holds.
pub fn names(index: &Index) -> HashSet<String> {
    let mut copy = index.clone();
    let mut names: HashSet<String> =
        copy.expressions_mut().iter().flat_map(|it| it.names()).collect();
    names.extend(index.keys.iter().flat_map(key_names).chain(index.include.iter().cloned()));
    names
}

/// A raw object may make its operator class or its collation.
pub fn key_names(key: &Key) -> impl Iterator<Item = String> + use<> {
    let class = key.operator_class.as_ref().map(|it| it.name.clone());
    [key.as_column().map(str::to_owned), class, key.collation.clone()].into_iter().flatten()
}

/// Whether the key means the same for any type that has an order.
pub fn suits_any_type(key: &Key) -> bool {
    key.as_column().is_some() && key.operator_class.is_none() && key.collation.is_none()
}

/// Whether the server can carry it over to its columns' new types.
pub fn follows_its_columns(index: &Index) -> bool {
    index.method.is_none() && index.condition.is_none() && index.keys.iter().all(suits_any_type)
}

fn translated(old: &Index, pair: &Pair<'_>) -> Index {
    let mut index = old.clone();
    index.expressions_mut().into_iter().for_each(|it| *it = it.renamed(&pair.renames));
    let columns = index.keys.iter_mut().filter_map(Key::column_mut).chain(&mut index.include);
    columns.for_each(|name| *name = pair.new_name(name).to_owned());
    index
}

/// A form that is equal for two indexes that differ only in name and spelling.
fn meaning(index: &Index) -> Index {
    let mut index = Index { name: String::new(), renamed_from: None, ..index.clone() };
    index.expressions_mut().into_iter().for_each(|it| *it = it.canonical());
    index
}

impl<'c> Indexes<'c> {
    pub fn compare(pair: &Pair<'c>, tables: &Tables<'c>) -> Self {
        let mut all = Self::default();
        let mut news: Vec<(&Index, Index)> =
            pair.new.indexes.iter().map(|it| (it, meaning(it))).collect();
        let mut olds = Vec::new();
        for old in &pair.old.indexes {
            let (names, current) = (names(old), translated(old, pair));
            let is_in_the_way = match follows_its_columns(old) {
                true => !names.iter().all(|name| pair.keeps_index_on(name)),
                false => pair.disturbs(&names) || !names.is_disjoint(&tables.replaced),
            };
            all.is_any_in_the_way |= is_in_the_way;
            if is_in_the_way {
                all.dropped.push(current)
            } else {
                olds.push((old, meaning(&current), current))
            }
        }

        // Of several alike, each takes the one with its own name, or that names it, before any other.
        let preferences: [fn(&Index, &Index) -> bool; 3] = [
            |old, new| old.name == new.name,
            |old, new| new.renamed_from.as_ref() == Some(&old.name),
            |_, _| true,
        ];
        for suits in preferences {
            olds.retain(|(old, meaning, _)| {
                let found = news.iter().position(|new| suits(old, new.0) && new.1 == *meaning);
                let Some((new, _)) = found.map(|at| news.remove(at)) else { return true };
                all.renamed.extend((old.name != new.name).then_some((&*old.name, &*new.name)));
                false
            });
        }
        all.dropped.extend(olds.into_iter().map(|it| it.2));
        all.added = news.into_iter().map(|it| it.0).collect();
        all
    }
}
