//! Which table and column of the snapshot became which of the models.

use std::collections::{HashMap, HashSet};
use std::ops::Index;

use super::partitions::Partitions;
use super::renames::{follow, follow_in_schemas, is_moved};
use super::types::{NamedTypes, Origin, Types};
use super::{Conversion, Refusal};
use crate::catalog::{Catalog, Column, Definition, Fill, QualifiedName, Table};
use crate::sql::Expression;
use crate::sql::expression::Renames;

/// A schema and a name, which are the same with and without `public`.
pub type Location<'c> = (&'c str, &'c str);

pub fn location(name: &QualifiedName) -> Location<'_> {
    (name.schema.as_deref().unwrap_or("public"), &name.name)
}

/// A table, under whichever name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TableId(pub(super) usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    Kept,
    Added,
    Removed,
}

/// Every table of either catalog.
pub struct Tables<'c> {
    pairs: Vec<Pair<'c>>,
    by_old: HashMap<&'c str, Vec<TableId>>,
    by_new: HashMap<&'c str, Vec<TableId>>,
    /// What the raw objects that are replaced before the tables make, by name.
    pub(super) replaced: HashSet<String>,
    /// The former names of the types that make way for a successor.
    pub(super) replaced_types: HashSet<String>,
    pub types: Types<'c>,
}

/// A table before and after. For one that is added or removed, the two are the same and the lists empty.
pub struct Pair<'c> {
    pub id: TableId,
    pub fate: Fate,
    pub old: &'c Table,
    pub new: &'c Table,
    /// Whether it goes to another schema.
    pub is_moved: bool,
    pub kept: Vec<(&'c Column, &'c Column)>,
    pub added: Vec<&'c Column>,
    pub removed: Vec<&'c Column>,
    /// In an order in which each new name is free.
    pub rename_order: Vec<(&'c str, &'c str)>,
    pub renames: Renames<'c>,
    /// The old names of the columns that get another type or collation.
    pub retyped: HashSet<&'c str>,
    /// The old names of the columns that are dropped and added again, going up or going down.
    /// Before PostgreSQL 17 nothing else gives a column a generating expression.
    pub rebuilt: HashSet<&'c str>,
    pub partitions: Partitions<'c>,
    converted: Vec<(&'c Column, Conversion<'c>)>,
}

impl<'c> Index<TableId> for Tables<'c> {
    type Output = Pair<'c>;

    fn index(&self, id: TableId) -> &Pair<'c> {
        &self.pairs[id.0]
    }
}

impl<'c> Tables<'c> {
    pub(super) fn pair(
        origin: &'c Origin<'c>,
        new: &'c Catalog,
        replaced: HashSet<String>,
    ) -> Result<Self, Vec<Refusal>> {
        let (old, comparison, replaced_types) =
            (&*origin.catalog, origin.comparison, origin.replaced_types());
        let types = Types { old: NamedTypes::of(old), new: NamedTypes::of(new) };
        let (mut refusals, mut pairs) = (Vec::new(), Vec::new());
        let news = new.tables.iter().map(|it| (&it.name, it.renamed_from.as_deref()));
        let found =
            follow_in_schemas(old.tables.iter().map(|it| &it.name), news, "table", &mut refusals);
        for (table, origin) in new.tables.iter().zip(found.origins) {
            let mut pair = Pair::new(TableId(pairs.len()), Fate::Added, table);
            if let Some(origin) = origin.map(|at| &old.tables[at]) {
                (pair.fate, pair.old) = (Fate::Kept, origin);
                pair.is_moved = is_moved(&origin.name, &table.name, comparison);
                pair.partitions = Partitions::pair(origin, table, comparison, &mut refusals);
                pair.pair_columns(&types, &mut refusals);
                pair.find_disturbed(&replaced);
            }
            pairs.push(pair);
        }
        for at in found.removed {
            pairs.push(Pair::new(TableId(pairs.len()), Fate::Removed, &old.tables[at]));
        }

        let by_name = |absent: Fate, side: fn(&Pair<'c>) -> &'c Table| {
            let mut ids: HashMap<&str, Vec<TableId>> = HashMap::with_capacity(pairs.len());
            for pair in pairs.iter().filter(|it| it.fate != absent) {
                ids.entry(&side(pair).name.name).or_default().push(pair.id);
            }
            ids
        };
        let (by_old, by_new) =
            (by_name(Fate::Added, |it| it.old), by_name(Fate::Removed, |it| it.new));
        if refusals.is_empty() {
            Ok(Self { pairs, by_old, by_new, replaced, replaced_types, types })
        } else {
            Err(refusals)
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &Pair<'c>> {
        self.pairs.iter()
    }

    pub fn that_was(&self, old: &QualifiedName) -> Option<&Pair<'c>> {
        self.named(&self.by_old, &old.name).find(|it| location(&it.old.name) == location(old))
    }

    pub fn that_is(&self, new: &QualifiedName) -> Option<&Pair<'c>> {
        self.named(&self.by_new, &new.name).find(|it| location(&it.new.name) == location(new))
    }

    /// The tables, in any schema, that had one of these names.
    pub fn that_were_among(&self, names: &HashSet<String>) -> Vec<&Pair<'c>> {
        self.among(&self.by_old, names)
    }

    /// The tables, in any schema, that will have one of these names.
    pub fn that_are_among(&self, names: &HashSet<String>) -> Vec<&Pair<'c>> {
        self.among(&self.by_new, names)
    }

    fn among(&self, ids: &HashMap<&str, Vec<TableId>>, names: &HashSet<String>) -> Vec<&Pair<'c>> {
        let ids = names.iter().filter_map(|name| ids.get(&**name)).flatten();
        let mut found: Vec<_> = ids.map(|id| &self[*id]).collect();
        found.sort_by_key(|it| it.id);
        found
    }

    fn named<'t>(
        &'t self,
        ids: &'t HashMap<&'c str, Vec<TableId>>,
        name: &str,
    ) -> impl Iterator<Item = &'t Pair<'c>> + use<'t, 'c> {
        ids.get(name).into_iter().flatten().map(|id| &self[*id])
    }
}

/// A type that is written as SQL may be one that the library knows.
pub fn same_type(old: &Column, new: &Column) -> bool {
    (old.ty == new.ty || old.ty.sql() == new.ty.sql()) && old.collation == new.collation
}

pub fn sequence(column: &Column) -> Option<&str> {
    if let Some(Fill::Serial { sequence }) = &column.fill { Some(sequence) } else { None }
}

pub fn generated(column: &Column) -> Option<&Expression> {
    if let Some(Fill::Generated(value)) = &column.fill { Some(value) } else { None }
}

pub fn primary_key(table: &Table) -> &[String] {
    let key = table.constraints.iter().find_map(|it| match &it.definition {
        Definition::PrimaryKey(key) => Some(key.columns.as_slice()),
        _ => None,
    });
    key.unwrap_or_default()
}

impl<'c> Pair<'c> {
    fn new(id: TableId, fate: Fate, table: &'c Table) -> Self {
        Self {
            id,
            fate,
            old: table,
            new: table,
            is_moved: false,
            kept: Vec::new(),
            added: Vec::new(),
            removed: Vec::new(),
            rename_order: Vec::new(),
            renames: Renames::new(),
            retyped: HashSet::new(),
            rebuilt: HashSet::new(),
            partitions: Partitions::default(),
            converted: Vec::new(),
        }
    }

    fn pair_columns(&mut self, types: &Types<'c>, refusals: &mut Vec<Refusal>) {
        let (old, new) = (self.old, self.new);
        let olds: Vec<&str> = old.columns.iter().map(|it| it.name.as_str()).collect();
        let news: Vec<_> =
            new.columns.iter().map(|it| (it.name.as_str(), it.renamed_from.as_deref())).collect();
        let found = follow(&olds, &news, |name| format!("{}.{name}", new.name), "column", refusals);
        self.rename_order = found.renames.iter().map(|(a, b)| (olds[*a], news[*b].0)).collect();
        self.renames = self.rename_order.iter().copied().collect();
        self.removed = found.removed.iter().map(|at| &old.columns[*at]).collect();
        for (column, origin) in new.columns.iter().zip(found.origins) {
            match origin {
                Some(at) => self.kept.push((&old.columns[at], column)),
                None => self.added.push(column),
            }
        }
        let converted =
            self.kept.iter().filter(|(old, new)| !same_type(old, new) && generated(new).is_none());
        self.converted = converted.map(|(old, new)| (*new, types.conversion(old, new))).collect();
    }

    fn find_disturbed(&mut self, replaced: &HashSet<String>) {
        for (old, new) in &self.kept {
            if !same_type(old, new) {
                self.retyped.insert(&old.name);
            }
            let is_same = match (generated(old), generated(new)) {
                (Some(before), Some(after)) => {
                    same_type(old, new) && before.same_meaning(after, &self.renames)
                }
                (before, after) => before.is_none() && after.is_none(),
            };
            if !is_same {
                self.rebuilt.insert(&old.name);
            }
        }
        // The server lets nothing change that a generated column reads.
        for column in &self.old.columns {
            let reads = generated(column).map(Expression::names).unwrap_or_default();
            if self.disturbs(&reads) || !reads.is_disjoint(replaced) {
                self.rebuilt.insert(&column.name);
            }
        }
    }

    /// Whether one of these old names is that of a column which gets another type or is rebuilt.
    pub fn disturbs<'n>(&self, names: impl IntoIterator<Item = &'n String>) -> bool {
        names.into_iter().any(|it| self.retyped.contains(&**it) || self.rebuilt.contains(&**it))
    }

    pub fn is_renamed(&self) -> bool {
        self.is_moved || self.old.name.name != self.new.name.name
    }

    /// Whether SQL about this table that holds these old names means something else after the renames.
    pub fn renames_any(&self, names: &HashSet<String>) -> bool {
        self.is_renamed() || self.renames.keys().any(|name| names.contains(*name))
    }

    pub fn new_name<'a>(&'a self, column: &'a str) -> &'a str {
        self.renames.get(column).unwrap_or(&column)
    }

    /// The old column that became the one of this name.
    pub fn origin(&self, new_name: &str) -> Option<&'c Column> {
        self.kept.iter().find(|(_, new)| new.name == new_name).map(|(old, _)| *old)
    }

    /// The columns whose stored values are converted.
    pub fn conversions(&self) -> impl Iterator<Item = (&'c Column, Conversion<'c>)> {
        self.converted.iter().copied()
    }

    /// Whether the server can carry an index on this old column through the migration.
    pub fn keeps_index_on(&self, column: &str) -> bool {
        let conversion = self.conversions().find(|it| it.0.name == self.new_name(column));
        !self.rebuilt.contains(column) && conversion.is_none_or(|it| it.1.keeps_indexes())
    }

    pub fn changes_persistence(&self) -> bool {
        self.old.unlogged != self.new.unlogged
    }

    /// Whether the server may refuse one of its changes while a foreign key refers to it.
    pub fn must_be_unreferenced(&self) -> bool {
        self.changes_persistence() || !self.partitions.rebound.is_empty()
    }

    /// Among the added or the removed columns, the one that `column` may be under another name.
    pub(super) fn likeliest(&self, column: &Column, others: &[&'c Column]) -> Option<&'c Column> {
        let only = self.added.len() == 1 && self.removed.len() == 1;
        let alike = others.iter().rev().filter(|it| only || it.ty.base == column.ty.base);
        alike.max_by_key(|it| (likeness(&it.name, &column.name), it.ty == column.ty)).copied()
    }
}

/// How many pairs of letters two names share.
fn likeness(one: &str, other: &str) -> usize {
    one.as_bytes()
        .windows(2)
        .filter(|pair| other.as_bytes().windows(2).any(|it| it == *pair))
        .count()
}
