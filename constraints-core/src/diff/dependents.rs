//! Views and raw objects: those that changed, and those that stand in the way of another change.
//!
//! Their SQL is free text, so one is taken to depend on whatever it names.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::pairing::{Pair, Tables, place};
use super::plan::Change;
use super::rules::Rules;
use crate::catalog::{Catalog, Definition, RawObject, View};
use crate::dialect::postgres::ddl;
use crate::sql::escape;
use crate::sql::lexer::{self, Token};
use crate::sql::statement::{self, IndexBuild, ObjectKind};

/// The raw objects that are created before the tables.
#[derive(Clone)]
pub struct Objects<'c> {
    /// Dropped first, because something of their name is created.
    pub replaced: Vec<&'c RawObject>,
    pub created: Vec<&'c RawObject>,
    /// Dropped last, when nothing uses them.
    pub removed: Vec<&'c RawObject>,
    /// The names of what `replaced` drops.
    pub replaced_early: HashSet<String>,
}

fn provides(object: &RawObject) -> Vec<String> {
    statement::dropped(&object.drop).into_iter().map(|it| it.name.name).collect()
}

/// What an object is. Its own name and its drop SQL are not in the database.
fn identity(object: &RawObject) -> String {
    super::expression::canonical(&object.create)
}

fn objects(catalog: &Catalog, before_tables: bool) -> impl DoubleEndedIterator<Item = &RawObject> {
    catalog.objects.iter().filter(move |it| it.before_tables == before_tables)
}

impl<'c> Objects<'c> {
    pub fn compare(old: &'c Catalog, new: &'c Catalog) -> Self {
        let mut kept: HashSet<String> = old.objects.iter().map(identity).collect();
        let wanted: HashSet<String> = new.objects.iter().map(identity).collect();
        let arriving = || new.objects.iter().filter(|it| !kept.contains(&identity(it)));
        let names: HashSet<&str> = arriving().map(|it| it.name.as_str()).collect();
        let provided: HashSet<String> = arriving().flat_map(provides).collect();

        let (mut replaced, mut removed, mut replaced_early) =
            (Vec::new(), Vec::new(), HashSet::new());
        for object in objects(old, true) {
            let is_gone = !wanted.contains(&identity(object));
            let has_successor = names.contains(&*object.name)
                || provides(object).iter().any(|it| provided.contains(it));
            if (is_gone && has_successor)
                || !lexer::names(&object.create).is_disjoint(&replaced_early)
            {
                kept.remove(&identity(object));
                replaced_early.extend(provides(object));
                replaced.push(object);
            } else if is_gone {
                removed.push(object);
            }
        }
        let created = objects(new, true).filter(|it| !kept.contains(&identity(it))).collect();
        Self { replaced, created, removed, replaced_early }
    }
}

pub struct Dependents<'c> {
    pub before_tables: Objects<'c>,
    old_views: Vec<&'c View>,
    new_views: Vec<&'c View>,
    old_objects: Vec<&'c RawObject>,
    new_objects: Vec<&'c RawObject>,
    /// New indexes on tables in use, each with the statement that builds it concurrently.
    pub indexes: Vec<(IndexBuild, String)>,
    /// Whether they are dropped in the first transaction, rather than the last.
    pub dropped_early: bool,
    /// Whether they are created there too.
    pub created_early: bool,
    /// Every name that a table has or had, and whether the migration creates that table.
    tables: HashMap<String, bool>,
}

/// What a table's change means for the views that read it.
#[derive(Clone, Copy, Default)]
struct Impact {
    redone: bool,
    drop_early: bool,
    create_late: bool,
}

impl Impact {
    fn of(pair: &Pair<'_>, key_changes: bool, key_in_place: bool, has_star: bool) -> Self {
        // `*` takes in the columns that there are when the view is created.
        let drop_early = pair.is_renamed()
            || !(pair.renames.is_empty() && pair.retyped.is_empty() && pair.rebuilt.is_empty())
            || (has_star && !pair.added.is_empty())
            || (key_changes && key_in_place);
        // A view that groups by a primary key depends on it.
        let create_late = (key_changes && !key_in_place) || (has_star && !pair.removed.is_empty());
        Self { redone: drop_early || create_late, drop_early, create_late }
    }

    fn add(&mut self, other: Self) {
        self.redone |= other.redone;
        self.drop_early |= other.drop_early;
        self.create_late |= other.create_late;
    }
}

fn has_star(sql: &str) -> bool {
    let starts =
        |it: &Token<'_>| [".", ",", "SELECT", "DISTINCT", "ALL"].iter().any(|word| it.is(word));
    lexer::tokens(sql).windows(2).any(|pair| pair[1].is("*") && starts(&pair[0]))
}

fn same_view(old: &View, new: &View) -> bool {
    let columns = |view: &View| {
        view.columns.iter().map(|it| (it.name.clone(), it.ty)).collect::<HashSet<_>>()
    };
    lexer::equivalent(&old.query, &new.query) && columns(old) == columns(new)
}

/// Whether the server itself carries this kind of object through renames and changes of type.
fn follows_its_table(object: &RawObject) -> bool {
    let dropped = statement::dropped(&object.drop);
    !dropped.is_empty()
        && dropped.iter().all(|it| matches!(it.kind, ObjectKind::Index | ObjectKind::Store))
}

/// Whether the two differ only in the names of these tables and their columns.
fn differs_by_renames(old: &RawObject, new: &RawObject, pairs: &[&Pair<'_>]) -> bool {
    let renamed = |old: &str, new: &str| {
        pairs.iter().any(|it| {
            (it.old.name.name == old && it.new.name.name == new)
                || it.renames.get(old) == Some(&new)
        })
    };
    let (olds, news) = (lexer::tokens(&old.create), lexer::tokens(&new.create));
    lexer::equivalent(&old.drop, &new.drop)
        && olds.len() == news.len()
        && olds.iter().zip(&news).all(|(old, new)| {
            old.matches(new)
                || old.name().zip(new.name()).is_some_and(|(old, new)| renamed(&old, &new))
        })
}

impl<'c> Dependents<'c> {
    pub fn compare(
        old: &'c Catalog,
        new: &'c Catalog,
        before_tables: &Objects<'c>,
        tables: &Tables<'c>,
        rules: &Rules<'_, 'c>,
    ) -> Self {
        let mut named: HashMap<&str, Vec<(&Pair<'_>, bool, bool)>> = HashMap::new();
        for (pair, rules) in rules.tables.iter().filter_map(|it| Some((it.pair?, it))) {
            let changing = rules.dropped.iter().map(|it| it.old).chain(rules.added.iter().copied());
            let key_changes =
                changing.into_iter().any(|it| matches!(it.definition, Definition::PrimaryKey(_)));
            for name in [&pair.old.name.name, &pair.new.name.name] {
                named.entry(name).or_default().push((pair, key_changes, rules.in_place));
            }
        }
        let read = |names: &HashSet<String>| -> Vec<_> {
            names.iter().filter_map(|name| named.get(&**name)).flatten().copied().collect()
        };
        let impact = |sql: &str, names: &HashSet<String>| {
            let (mut impact, star) = (Impact::default(), has_star(sql));
            read(names).iter().for_each(|it| impact.add(Impact::of(it.0, it.1, it.2, star)));
            impact
        };

        let drop_early = !before_tables.replaced.is_empty()
            || tables.removed.iter().any(|it| tables.is_dropped_first(&it.name));
        let mut all = Impact { drop_early, ..Impact::default() };
        let mut gone = before_tables.replaced_early.clone();
        let mut new_views: HashMap<_, &View> =
            new.views.iter().map(|it| (place(&it.name), it)).collect();
        let mut old_views = Vec::new();
        for view in &old.views {
            let names = lexer::names(&view.query);
            let impact = impact(&view.query, &names);
            let same = new_views.get(&place(&view.name)).is_some_and(|new| same_view(view, new));
            if same && !impact.redone && names.is_disjoint(&gone) {
                new_views.remove(&place(&view.name));
            } else {
                all.drop_early |= impact.drop_early;
                gone.insert(view.name.name.clone());
                old_views.push(view);
            }
        }
        let new_views: Vec<_> =
            new.views.iter().filter(|it| new_views.contains_key(&place(&it.name))).collect();

        let by_name: HashMap<&str, &RawObject> =
            new.objects.iter().map(|it| (&*it.name, it)).collect();
        let wanted: HashSet<String> = new.objects.iter().map(identity).collect();
        let replaced: HashSet<&str> = before_tables.replaced.iter().map(|it| &*it.name).collect();
        let unmoved = objects(old, true).filter(|it| !replaced.contains(&*it.name));
        let (mut kept, mut old_objects): (HashSet<_>, _) =
            (unmoved.map(identity).collect(), Vec::new());
        for object in objects(old, false) {
            let names = lexer::names(&object.create);
            let pairs: Vec<&Pair<'_>> = read(&names).iter().map(|it| it.0).collect();
            let follows = follows_its_table(object);
            let renamed = by_name
                .get(&*object.name)
                .filter(|new| follows && differs_by_renames(object, new, &pairs));
            let successor = renamed.map_or_else(|| identity(object), |new| identity(new));
            let impact = impact(&object.create, &names);
            let blocks =
                match statement::dropped(&object.drop).iter().any(|it| it.kind == ObjectKind::View)
                {
                    true => impact.redone,
                    false if follows => {
                        pairs.iter().any(|it| it.rebuilt.iter().any(|name| names.contains(*name)))
                    }
                    false => pairs.iter().any(|it| it.disturbs(&names)),
                };
            if wanted.contains(&successor) && !blocks && names.is_disjoint(&gone) {
                kept.insert(successor);
            } else {
                all.drop_early |= impact.drop_early;
                gone.extend(provides(object));
                old_objects.push(object);
            }
        }
        let new_objects: Vec<_> =
            objects(new, false).filter(|it| !kept.contains(&identity(it))).collect();

        let created =
            new_views.iter().map(|it| &it.query).chain(new_objects.iter().map(|it| &it.create));
        created.for_each(|sql| all.create_late |= impact(sql, &lexer::names(sql)).create_late);
        let taken = tables.added.iter().copied().chain(tables.kept.iter().map(|it| it.new));
        let mut taken =
            taken.flat_map(|it| it.constraints.iter().map(|it| &it.name).chain([&it.name.name]));
        all.drop_early |= taken.any(|name| gone.contains(name))
            || before_tables
                .created
                .iter()
                .flat_map(|it| provides(it))
                .any(|name| gone.contains(&name));
        let removed: HashSet<&str> = tables.removed.iter().map(|it| &*it.name.name).collect();
        all.create_late |= new_views.iter().any(|it| removed.contains(&*it.name.name))
            || new_objects.iter().flat_map(|it| provides(it)).any(|name| removed.contains(&*name));

        let mut dependents = Self {
            before_tables: before_tables.clone(),
            old_views,
            new_views,
            old_objects,
            new_objects,
            indexes: Vec::new(),
            dropped_early: all.drop_early,
            created_early: all.drop_early && !all.create_late,
            tables: (tables.added.iter().map(|it| (&*it.name.name, true)))
                .chain(named.into_keys().chain(removed).map(|name| (name, false)))
                .map(|(name, is_new)| (name.to_owned(), is_new))
                .collect(),
        };
        dependents.set_indexes_apart(tables, &gone);
        dependents
    }

    fn set_indexes_apart(&mut self, tables: &Tables<'_>, gone: &HashSet<String>) {
        let (mut used_later, mut others) = (HashSet::new(), Vec::new());
        for object in self.new_objects.iter().rev() {
            let alone = statement::split(&object.create).len() == 1;
            let index = IndexBuild::of(&object.create).filter(|index| {
                alone
                    && tables.that_is(&index.table).is_some_and(|it| it.new.partition_by.is_none())
                    && !used_later.contains(&index.name)
                    // A unique index that replaces another must leave no gap.
                    && !(index.unique && gone.contains(&index.name))
            });
            used_later.extend(lexer::names(&object.create));
            match index {
                Some(index) => {
                    let (start, rest) = object.create.split_at(index.keyword_end);
                    let word = if index.concurrently { "" } else { " CONCURRENTLY" };
                    self.indexes.push((index, format!("{start}{word}{rest}")));
                }
                None => others.push(*object),
            }
        }
        others.reverse();
        self.new_objects = others;
        self.indexes.reverse();
    }

    pub fn dropped_objects(&self) -> impl Iterator<Item = &'c RawObject> {
        let Objects { replaced, removed, .. } = &self.before_tables;
        replaced.iter().chain(removed).chain(&self.old_objects).copied()
    }

    pub fn drop(&self) -> Vec<Change> {
        let objects = self.old_objects.iter().rev().map(|it| self.create_object(it));
        objects
            .chain(self.old_views.iter().rev().map(|it| create_view(it)))
            .map(Change::reversed)
            .collect()
    }

    /// If the new tables were made in an earlier transaction, they may be in use by now.
    pub fn create(&self, new_tables_in_use: bool) -> Vec<Change> {
        let objects = self.new_objects.iter().map(|it| self.run_object(it, new_tables_in_use));
        self.new_views.iter().map(|it| create_view(it)).chain(objects).collect()
    }

    /// A warning for when they are dropped in one transaction and created in a later one.
    pub fn absence(&self) -> Option<String> {
        let old_views = self.old_views.iter().map(|it| &it.name.name);
        let old: HashSet<&String> =
            old_views.chain(self.old_objects.iter().map(|it| &it.name)).collect();
        let new = self
            .new_views
            .iter()
            .map(|it| &it.name.name)
            .chain(self.new_objects.iter().map(|it| &it.name));
        let names = escape::names(new.filter(|name| old.contains(name)));
        (!names.is_empty())
            .then(|| format!("Until this migration's `_finish` file has run, there is no {names}."))
    }

    pub fn create_object(&self, object: &RawObject) -> Change {
        self.run_object(object, false)
    }

    fn run_object(&self, object: &RawObject, new_tables_in_use: bool) -> Change {
        let (names, name) = (lexer::names(&object.create), &object.name);
        let lock = |with_new: bool| {
            let is_used =
                |it: &&String| self.tables.get(*it).is_some_and(|is_new| with_new || !is_new);
            let tables = escape::names(names.iter().filter(is_used).collect::<BTreeSet<_>>());
            (!tables.is_empty())
                .then(|| format!("{tables} as far as the SQL of raw object `{name}` does, which is run as written"))
        };
        Change::one(object.create.clone(), object.drop.clone())
            .locking(lock(new_tables_in_use))
            .locking_back(lock(true))
    }
}

fn create_view(view: &View) -> Change {
    Change::one(ddl::create_view(view), format!("DROP VIEW {}", view.name.sql()))
}
