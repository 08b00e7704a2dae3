//! Which table and column of the snapshot became which of the models.

use std::collections::{HashMap, HashSet};
use std::fmt::Display;
use std::hash::Hash;

use super::conversion::Conversion;
use super::expression::Renames;
use crate::catalog::{Catalog, Column, Definition, Fill, QualifiedName, Table};
use crate::sql::{Expression, expression, lexer};

/// A name that is the same with and without `public`.
pub type Place<'c> = (&'c str, &'c str);

pub fn place(name: &QualifiedName) -> Place<'_> {
    (name.schema.as_deref().unwrap_or("public"), &name.name)
}

pub struct Tables<'c> {
    pub kept: Vec<Pair<'c>>,
    pub added: Vec<&'c Table>,
    pub removed: Vec<&'c Table>,
    /// Indices in `kept`, in an order in which each new name is free.
    pub renames: Vec<usize>,
    /// Removed tables that cannot wait for the last transaction: an index needs their name, or one
    /// of their columns uses a raw object that is replaced.
    hindering: HashSet<Place<'c>>,
    by_old: HashMap<Place<'c>, usize>,
    by_new: HashMap<Place<'c>, usize>,
}

pub struct Pair<'c> {
    pub old: &'c Table,
    pub new: &'c Table,
    pub kept: Vec<(&'c Column, &'c Column)>,
    pub added: Vec<&'c Column>,
    pub removed: Vec<&'c Column>,
    /// In an order in which each new name is free.
    pub rename_order: Vec<(&'c str, &'c str)>,
    pub renames: Renames<'c>,
    /// The old names of the columns that get another type.
    pub retyped: HashSet<&'c str>,
    /// The old names of the columns that are dropped and added again, going up or going down.
    /// Before PostgreSQL 17 nothing else gives a column a generating expression.
    pub rebuilt: HashSet<&'c str>,
    /// The names of the raw objects that are replaced before the tables change.
    pub replaced: &'c HashSet<String>,
}

impl<'c> Tables<'c> {
    pub fn is_dropped_first(&self, old: &QualifiedName) -> bool {
        self.hindering.contains(&place(old))
    }

    pub fn that_was(&self, old: &QualifiedName) -> Option<&Pair<'c>> {
        self.by_old.get(&place(old)).map(|at| &self.kept[*at])
    }

    pub fn that_is(&self, new: &QualifiedName) -> Option<&Pair<'c>> {
        self.by_new.get(&place(new)).map(|at| &self.kept[*at])
    }
}

pub fn pair<'c>(
    old: &'c Catalog,
    new: &'c Catalog,
    replaced: &'c HashSet<String>,
) -> Result<Tables<'c>, Vec<String>> {
    let mut refusals = Vec::new();
    let places = |catalog: &'c Catalog| catalog.tables.iter().map(|it| place(&it.name));
    let (olds, news): (Vec<_>, HashSet<_>) = (places(old).collect(), places(new).collect());
    let present: HashSet<_> = olds.iter().copied().collect();
    let beside = |table: &'c Table| {
        Some((place(&table.name).0, table.renamed_from.as_deref()?))
            .filter(|it| present.contains(it))
    };
    let renamed: HashSet<_> = new.tables.iter().filter_map(beside).collect();
    let mut gone: HashMap<&str, Vec<Place<'_>>> = HashMap::new();
    for each in olds.iter().filter(|each| !news.contains(each) && !renamed.contains(each)) {
        gone.entry(each.1).or_default().push(*each);
    }
    // A name that is not in the table's own schema may be that of a table which has left another.
    let source = |table: &'c Table| {
        let own = place(&table.name);
        let moved = |name: &str| match gone.get(name).map(Vec::as_slice) {
            Some([only]) if !present.contains(&own) => Some(*only),
            _ => None,
        };
        beside(table).or_else(|| moved(table.renamed_from.as_deref()?)).or_else(|| moved(own.1))
    };
    let wanted: Vec<_> = new.tables.iter().map(|it| (place(&it.name), source(it))).collect();
    let found = follow(&olds, &wanted, |name| name.1, "table", &mut refusals);

    let removed: Vec<&Table> = found.removed.iter().map(|at| &old.tables[*at]).collect();
    let hinders = |column: &Column| matches!(&column.fill, Some(Fill::Default(sql) | Fill::Generated(sql)) if !sql.mentions().is_disjoint(replaced));
    let indexes = new.tables.iter().flat_map(|table| {
        let indexes = table.constraints.iter().filter(|it| it.definition.has_index());
        indexes.map(|it| (place(&table.name).0, it.name.as_str()))
    });
    let indexes: HashSet<Place<'_>> = indexes.collect();
    let hindering = removed
        .iter()
        .filter(|it| indexes.contains(&place(&it.name)) || it.columns.iter().any(hinders));
    let mut tables = Tables {
        kept: Vec::new(),
        added: Vec::new(),
        hindering: hindering.map(|it| place(&it.name)).collect(),
        removed,
        renames: Vec::new(),
        by_old: HashMap::new(),
        by_new: HashMap::new(),
    };
    for (table, origin) in new.tables.iter().zip(found.origins) {
        let Some(origin) = origin.map(|at| &old.tables[at]) else {
            tables.added.push(table);
            continue;
        };
        tables.by_old.insert(place(&origin.name), tables.kept.len());
        tables.by_new.insert(place(&table.name), tables.kept.len());
        tables.kept.push(Pair::new(origin, table, replaced, &mut refusals));
    }
    tables.renames = found.renames.iter().map(|(_, at)| tables.by_new[&wanted[*at].0]).collect();
    if refusals.is_empty() { Ok(tables) } else { Err(refusals) }
}

/// Indices in the old and in the new list.
struct Followed {
    origins: Vec<Option<usize>>,
    renames: Vec<(usize, usize)>,
    removed: Vec<usize>,
}

/// A `renamed_from` counts only while the new name is free, so one that is left on the struct after
/// its migration does nothing.
fn follow<N: Copy + Eq + Hash, D: Display>(
    olds: &[N],
    news: &[(N, Option<N>)],
    show: impl Fn(N) -> D,
    what: &str,
    refusals: &mut Vec<String>,
) -> Followed {
    let mut unclaimed: HashMap<N, usize> = olds.iter().copied().zip(0..).collect();
    let position: HashMap<N, usize> = news.iter().map(|it| it.0).zip(0..).collect();
    let (mut origins, mut renames) = (vec![None; news.len()], Vec::new());
    let mut claimed: HashMap<N, N> = HashMap::new();
    let mut free: Vec<usize> =
        (0..news.len()).rev().filter(|at| !unclaimed.contains_key(&news[*at].0)).collect();
    while let Some(at) = free.pop() {
        let (name, Some(source)) = news[at] else { continue };
        if let Some(origin) = unclaimed.remove(&source) {
            origins[at] = Some(origin);
            renames.push((origin, at));
            claimed.insert(source, name);
            free.extend(position.get(&source));
        } else if let Some(other) = claimed.get(&source).filter(|_| source != name) {
            let [name, other, source] = [name, *other, source].map(&show);
            refusals.push(format!(
                "{what} `{other}` and `{name}` are both `renamed_from` `{source}`; remove one of the two attributes"
            ));
        }
    }
    for (at, (name, source)) in news.iter().enumerate() {
        let Some(source) = source.filter(|it| it != name && origins[at].is_none()) else {
            continue;
        };
        let next = |name: &N| news[*position.get(name)?].1;
        let is_cycle =
            std::iter::successors(Some(source), next).take(news.len()).any(|it| it == *name);
        if unclaimed.contains_key(&source) && (is_cycle || !position.contains_key(&source)) {
            let (name, source) = (show(*name), show(source));
            refusals.push(format!(
                "{what} `{name}` is `renamed_from` `{source}`, but both exist already. If that rename is \
                 done, remove the attribute; otherwise free the name `{name}` in a migration of its own first"
            ));
        }
    }
    for (origin, (name, _)) in origins.iter_mut().zip(news) {
        *origin = origin.or_else(|| unclaimed.remove(name));
    }
    let mut removed: Vec<usize> = unclaimed.into_values().collect();
    removed.sort_unstable();
    Followed { origins, renames, removed }
}

pub fn generated(column: &Column) -> Option<&Expression> {
    if let Some(Fill::Generated(sql)) = &column.fill { Some(sql) } else { None }
}

pub fn primary_key(table: &Table) -> &[String] {
    let key = table.constraints.iter().find_map(|it| match &it.definition {
        Definition::PrimaryKey(columns) => Some(columns.as_slice()),
        _ => None,
    });
    key.unwrap_or_default()
}

impl<'c> Pair<'c> {
    fn new(
        old: &'c Table,
        new: &'c Table,
        replaced: &'c HashSet<String>,
        refusals: &mut Vec<String>,
    ) -> Self {
        let olds: Vec<&str> = old.columns.iter().map(|it| it.name.as_str()).collect();
        let news: Vec<_> =
            new.columns.iter().map(|it| (it.name.as_str(), it.renamed_from.as_deref())).collect();
        let found = follow(&olds, &news, |name| format!("{}.{name}", new.name), "column", refusals);
        let rename_order: Vec<_> =
            found.renames.iter().map(|(a, b)| (olds[*a], news[*b].0)).collect();
        let mut pair = Self {
            old,
            new,
            kept: Vec::new(),
            added: Vec::new(),
            removed: found.removed.iter().map(|at| &old.columns[*at]).collect(),
            renames: rename_order.iter().copied().collect(),
            rename_order,
            retyped: HashSet::new(),
            rebuilt: HashSet::new(),
            replaced,
        };
        for (column, origin) in new.columns.iter().zip(found.origins) {
            match origin {
                Some(at) => pair.kept.push((&old.columns[at], column)),
                None => pair.added.push(column),
            }
        }
        pair.find_disturbed();
        refusals.extend(pair.refusals());
        pair
    }

    fn find_disturbed(&mut self) {
        for (old, new) in &self.kept {
            if old.ty != new.ty {
                self.retyped.insert(&old.name);
            }
            let is_recomputed = old.ty != new.ty && generated(new).is_some();
            if is_recomputed || !self.same_meaning(generated(old), generated(new)) {
                self.rebuilt.insert(&old.name);
            }
        }
        // The server lets nothing change that a generated column reads.
        for column in &self.old.columns {
            if generated(column).is_some_and(|sql| self.disturbs(&sql.names())) {
                self.rebuilt.insert(&column.name);
            }
        }
    }

    fn refusals(&self) -> Vec<String> {
        let table = &self.new.name;
        let unfilled = self.added.iter().filter(|it| !it.nullable && it.fill.is_none());
        let mut refusals: Vec<String> = unfilled
            .map(|column| {
                format!(
                    "the new column `{table}.{}` is required and has no default, so the stored rows would have no \
                     value for it. Give it `#[column(default = ..)]`; or add it as an `Option`, fill it in a data \
                     step, and make it required in the next migration.{}",
                    column.name,
                    self.likeliest(column, &self.removed).map_or_else(String::new, |old| format!(
                        " If it is `{0}` under a new name, write `#[column(renamed_from = {0:?})]`.",
                        old.name
                    )),
                )
            })
            .collect();
        if !self.same_sql(self.old.partition_by.as_deref(), self.new.partition_by.as_deref()) {
            refusals.push(format!(
                "PostgreSQL cannot change how `{table}` is partitioned. Add a model with another table \
                 name, copy the rows in a data step, and remove this model in the next migration"
            ));
        }
        refusals
    }

    /// Among the added or the removed columns, the one that `column` may be under another name.
    pub fn likeliest(&self, column: &Column, others: &[&'c Column]) -> Option<&'c Column> {
        let only = self.added.len() == 1 && self.removed.len() == 1;
        let alike = others.iter().rev().filter(|it| only || it.ty.base == column.ty.base);
        alike.max_by_key(|it| (likeness(&it.name, &column.name), it.ty == column.ty)).copied()
    }

    fn same_meaning(&self, old: Option<&Expression>, new: Option<&Expression>) -> bool {
        match old.zip(new) {
            Some((old, new)) => old.same_meaning(new, &self.renames),
            None => old == new,
        }
    }

    /// Whether old SQL says what new SQL does, once the columns are renamed.
    pub fn same_sql(&self, old: Option<&str>, new: Option<&str>) -> bool {
        match old.zip(new) {
            Some((old, new)) => lexer::equivalent(&expression::renamed(old, &self.renames), new),
            None => old == new,
        }
    }

    /// Whether something that holds these names stands in the way of a change to this table.
    pub fn disturbs(&self, names: &HashSet<String>) -> bool {
        names.iter().any(|name| {
            self.retyped.contains(&**name)
                || self.rebuilt.contains(&**name)
                || self.replaced.contains(name)
        })
    }

    pub fn is_renamed(&self) -> bool {
        place(&self.old.name) != place(&self.new.name)
    }

    pub fn new_name<'a>(&'a self, column: &'a str) -> &'a str {
        self.renames.get(column).unwrap_or(&column)
    }

    /// The columns whose stored values are converted.
    pub fn conversions(&self) -> impl Iterator<Item = (&'c Column, Conversion)> {
        let converted =
            self.kept.iter().filter(|(old, new)| old.ty != new.ty && generated(new).is_none());
        converted.map(|(old, new)| (*new, Conversion { from: old.ty, to: new.ty }))
    }
}

/// How many pairs of letters two names share.
fn likeness(one: &str, other: &str) -> usize {
    one.as_bytes()
        .windows(2)
        .filter(|pair| other.as_bytes().windows(2).any(|it| it == *pair))
        .count()
}
