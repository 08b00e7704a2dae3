//! Which constraints are kept, renamed, dropped and added, and at what point.

use std::collections::{HashMap, HashSet};

use super::expression;
use super::pairing::{Pair, Place, Tables, place};
use crate::catalog::{Catalog, Constraint, Definition, ForeignKey, Key, QualifiedName, Table};
use crate::sql::naming;

pub struct Rules<'t, 'c> {
    pub tables: Vec<TableRules<'t, 'c>>,
    /// Whether foreign keys wait for the last transaction, because a key that they use changes there.
    pub foreign_keys_late: bool,
}

pub struct TableRules<'t, 'c> {
    /// The table's name before the migration, and after its renames.
    pub old_name: &'c QualifiedName,
    pub name: &'c QualifiedName,
    /// Missing for a table that is created or dropped.
    pub pair: Option<&'t Pair<'c>>,
    pub is_new: bool,
    pub partitioned: bool,
    /// Whether its indexes change in the first transaction, under its lock.
    pub in_place: bool,
    pub renamed: Vec<(&'c Constraint, String)>,
    pub dropped: Vec<Dropped<'c>>,
    pub added: Vec<&'c Constraint>,
}

pub struct Dropped<'c> {
    pub old: &'c Constraint,
    /// As it is once the renames are done.
    pub current: Constraint,
    /// Whether it stands in the way of the first transaction.
    pub forced: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Family {
    /// A primary key or a unique rule.
    Key,
    Exclusion,
    ForeignKey,
    /// What is always replaced in the first transaction.
    Other,
}

pub fn family(constraint: &Constraint) -> Family {
    match constraint.definition {
        Definition::PrimaryKey(_) | Definition::Unique(_) => Family::Key,
        Definition::Exclude(_) => Family::Exclusion,
        Definition::ForeignKey(_) => Family::ForeignKey,
        _ => Family::Other,
    }
}

pub fn is_custom(constraint: &Constraint) -> bool {
    matches!(constraint.definition, Definition::Custom(_))
}

/// A table, and the sorted columns of one of its keys.
type KeyColumns<'a> = (Place<'a>, Vec<String>);

fn sorted<'a>(table: &'a QualifiedName, mut columns: Vec<String>) -> KeyColumns<'a> {
    columns.sort();
    (place(table), columns)
}

/// The columns by which a foreign key could use this constraint.
fn key_columns(definition: &Definition) -> Option<Vec<String>> {
    let column = |key: &Key| if let Key::Column(name) = key { Some(name.clone()) } else { None };
    match definition {
        Definition::PrimaryKey(columns) => Some(columns.clone()),
        Definition::Unique(rule) if rule.condition.is_none() => {
            rule.keys.iter().map(column).collect()
        }
        _ => None,
    }
}

fn foreign_key(constraint: &Constraint) -> Option<&ForeignKey> {
    if let Definition::ForeignKey(key) = &constraint.definition { Some(key) } else { None }
}

pub fn compare<'t, 'c>(
    tables: &'t Tables<'c>,
    new: &'c Catalog,
    replaced: &HashSet<String>,
) -> Rules<'t, 'c> {
    let mut all: Vec<TableRules<'t, 'c>> = Vec::new();
    all.extend(tables.kept.iter().map(|pair| TableRules::new(pair.old, pair.new, Some(pair))));
    for rules in &mut all {
        rules.compare(tables, |it| family(it) != Family::ForeignKey, |_| false);
    }

    // A foreign key is tied to one index of its target, so it goes when that may go.
    let (mut dropped_keys, mut added_keys) = (HashSet::new(), HashSet::new());
    for rules in &all {
        let columns = |it: &Constraint| Some(sorted(rules.name, key_columns(&it.definition)?));
        dropped_keys.extend(rules.dropped.iter().filter_map(|it| columns(&it.current)));
        added_keys.extend(rules.added.iter().filter_map(|it| columns(it)));
    }
    let loses_its_index = |it: &Constraint| {
        foreign_key(it).is_some_and(|key| {
            dropped_keys.contains(&sorted(&key.target, key.target_columns.clone()))
        })
    };
    for rules in &mut all {
        rules.compare(tables, |it| family(it) == Family::ForeignKey, loses_its_index);
    }
    all.extend(tables.removed.iter().map(|table| TableRules::of_removed(table, tables, replaced)));
    all.extend(tables.added.iter().map(|table| TableRules::of_added(table)));

    let changing = |rules: &TableRules<'t, 'c>| -> Vec<Constraint> {
        let dropped = rules.dropped.iter().map(|it| &it.current);
        dropped
            .chain(rules.added.iter().copied())
            .filter(|it| foreign_key(it).is_some())
            .cloned()
            .collect()
    };
    let foreign_keys: Vec<Constraint> = all.iter().flat_map(changing).collect();
    let awaited: HashSet<Place<'_>> = (foreign_keys.iter().filter_map(foreign_key))
        .map(|key| sorted(&key.target, key.target_columns.clone()))
        .filter(|key| dropped_keys.contains(key) || added_keys.contains(key))
        .map(|(table, _)| table)
        .collect();
    // All foreign keys change in one transaction, so that none is missing for a moment. If that
    // must be the first, the keys that they wait for cannot be built concurrently after it.
    let hurried = all.iter().any(|rules| {
        let forced =
            rules.dropped.iter().any(|it| it.forced && family(it.old) == Family::ForeignKey);
        forced || (rules.in_place && awaited.contains(&place(rules.name)))
    });
    for rules in &mut all {
        rules.in_place |= hurried && awaited.contains(&place(rules.name));
    }
    let mut rules = Rules { tables: all, foreign_keys_late: !hurried && !awaited.is_empty() };
    rules.free_wanted_names(tables, new);
    rules
}

/// The constraint in the names that its table and its target have after the renames.
fn translated(old: &Constraint, own: Option<&Pair<'_>>, tables: &Tables<'_>) -> Constraint {
    let mut definition = match (own, &old.definition) {
        // The server renames nothing inside a function's body, which these may have.
        (None, _) | (_, Definition::Custom(_) | Definition::Guard(_)) => old.definition.clone(),
        (Some(pair), definition) => expression::map(
            definition,
            |name| *name = pair.new_name(name).to_owned(),
            |sql| *sql = sql.renamed(&pair.renames),
        ),
    };
    if let Definition::ForeignKey(key) = &mut definition
        && let Some(target) = tables.that_was(&key.target)
    {
        key.target = target.new.name.clone();
        key.target_columns.iter_mut().for_each(|name| *name = target.new_name(name).to_owned());
    }
    Constraint { name: old.name.clone(), definition }
}

fn is_forced(old: &Constraint, own: Option<&Pair<'_>>, tables: &Tables<'_>) -> bool {
    if let Some(key) = foreign_key(old) {
        let target = tables.that_was(&key.target);
        let disturbed =
            |pair: &Pair<'_>, columns: &[String]| pair.disturbs(&columns.iter().cloned().collect());
        return tables.is_dropped_first(&key.target)
            || own.is_some_and(|pair| disturbed(pair, &key.columns))
            || target.is_some_and(|pair| disturbed(pair, &key.target_columns));
    }
    let Some(pair) = own else { return false };
    let names = expression::names(&old.definition);
    let renamed =
        || pair.is_renamed() || names.iter().any(|name| pair.renames.contains_key(&**name));
    match &old.definition {
        // The server carries an index on plain columns over to their new type. It would carry an
        // expression too, but under its lock, and with the casts that the old type needed.
        definition if key_columns(definition).is_some() => {
            names.iter().any(|name| pair.rebuilt.contains(&**name))
        }
        Definition::Guard(_) | Definition::Custom(_) => pair.disturbs(&names) || renamed(),
        _ => pair.disturbs(&names),
    }
}

impl<'t, 'c> TableRules<'t, 'c> {
    fn new(old: &'c Table, new: &'c Table, pair: Option<&'t Pair<'c>>) -> Self {
        let partitioned = new.partition_by.is_some();
        Self {
            old_name: &old.name,
            name: &new.name,
            pair,
            is_new: false,
            partitioned,
            in_place: partitioned,
            renamed: Vec::new(),
            dropped: Vec::new(),
            added: Vec::new(),
        }
    }

    fn of_added(table: &'c Table) -> Self {
        let added = table
            .constraints
            .iter()
            .filter(|it| crate::dialect::postgres::ddl::needs_other_tables(it))
            .collect();
        Self { is_new: true, in_place: false, added, ..Self::new(table, table, None) }
    }

    /// Only what `DROP TABLE` would leave behind or stumble over is dropped by itself.
    fn of_removed(table: &'c Table, tables: &Tables<'_>, replaced: &HashSet<String>) -> Self {
        let dropped = table.constraints.iter().filter_map(|old| {
            let forced = is_forced(old, None, tables)
                || (tables.is_dropped_first(&table.name) && foreign_key(old).is_some())
                || !expression::names(&old.definition).is_disjoint(replaced);
            let apart = matches!(old.definition, Definition::Guard(_))
                || crate::dialect::postgres::ddl::needs_other_tables(old);
            (forced || apart).then(|| Dropped {
                old,
                current: translated(old, None, tables),
                forced,
            })
        });
        Self { in_place: true, dropped: dropped.collect(), ..Self::new(table, table, None) }
    }

    fn compare(
        &mut self,
        tables: &Tables<'c>,
        chosen: impl Fn(&Constraint) -> bool,
        must_go: impl Fn(&Constraint) -> bool,
    ) {
        let Some(pair) = self.pair else { return };
        let meaning = |it: &Constraint| expression::meaning(&it.definition);
        let news: Vec<&Constraint> = pair.new.constraints.iter().filter(|it| chosen(it)).collect();
        let mut unmatched: HashMap<Definition, Vec<&str>> = HashMap::new();
        news.iter().for_each(|new| unmatched.entry(meaning(new)).or_default().push(&new.name));
        let mut take = |old: &Dropped<'_>, same_name: bool| {
            let names = unmatched.get_mut(&meaning(&old.current))?;
            let at = names.iter().position(|name| !same_name || *name == old.old.name)?;
            (!old.forced && !must_go(&old.current)).then(|| names.remove(at))
        };

        let olds = pair.old.constraints.iter().filter(|it| chosen(it)).map(|old| Dropped {
            old,
            current: translated(old, Some(pair), tables),
            forced: is_forced(old, Some(pair), tables),
        });
        let changed: Vec<Dropped<'c>> = olds.filter(|old| take(old, true).is_none()).collect();
        for old in changed {
            // Triggers and users' SQL have their name written into them.
            let renamable =
                !matches!(old.old.definition, Definition::Guard(_) | Definition::Custom(_));
            match renamable.then(|| take(&old, false)).flatten() {
                Some(name) => self.renamed.push((old.old, name.to_owned())),
                None => {
                    self.in_place |= old.forced && old.old.definition.has_index();
                    self.dropped.push(old);
                }
            }
        }
        let unmatched: HashSet<&str> = unmatched.into_values().flatten().collect();
        self.added.extend(news.into_iter().filter(|new| unmatched.contains(&*new.name)));

        // A custom constraint goes in the first transaction, and a new index may be its successor.
        let customs = |table: &Table| table.constraints.iter().filter(|it| is_custom(it)).count();
        self.in_place |= customs(pair.old) > customs(pair.new)
            && self.added.iter().any(|it| it.definition.has_index());
    }

    /// Whether a constraint of this family changes after the first transaction.
    pub fn is_late(&self, constraint: &Constraint, foreign_keys_late: bool) -> bool {
        match family(constraint) {
            Family::Key | Family::Exclusion => !self.in_place,
            Family::ForeignKey => foreign_keys_late,
            Family::Other => false,
        }
    }

    /// The name under which a new index is built: the old one has the final name until it is dropped.
    pub fn building_name(&self, new: &Constraint) -> String {
        match self
            .dropped
            .iter()
            .any(|old| old.current.name == new.name && family(old.old) == Family::Key)
        {
            true => naming::incoming(&new.name),
            false => new.name.clone(),
        }
    }
}

impl<'c> Rules<'_, 'c> {
    /// Renames what outlives the first transaction if something else needs its name. Its successor
    /// does not: that takes over in the transaction that drops it.
    fn free_wanted_names(&mut self, tables: &Tables<'c>, new: &'c Catalog) {
        let mut wanted: HashMap<Place<'c>, Vec<Option<(Place<'c>, Family)>>> = HashMap::new();
        for name in new.tables.iter().map(|it| &it.name).chain(new.views.iter().map(|it| &it.name))
        {
            wanted.entry(place(name)).or_default().push(None);
        }
        let added: HashSet<*const Constraint> =
            self.tables.iter().flat_map(|it| &it.added).map(|it| std::ptr::from_ref(*it)).collect();
        for table in &new.tables {
            for rule in &table.constraints {
                let is_added = added.contains(&std::ptr::from_ref(rule));
                let successor = is_added.then(|| (place(&table.name), family(rule)));
                wanted.entry((place(&table.name).0, &rule.name)).or_default().push(successor);
            }
        }
        let removed: HashMap<_, _> =
            (tables.removed.iter().filter(|it| !tables.is_dropped_first(&it.name)))
                .map(|it| (place(&it.name), *it))
                .collect();
        for rules in &mut self.tables {
            let table = place(rules.name);
            let is_wanted = |old: &'c Constraint| {
                let takers = wanted.get(&(table.0, old.name.as_str()));
                takers.is_some_and(|it| it.iter().any(|taker| *taker != Some((table, family(old)))))
            };
            let aside = |old: &Constraint| naming::outgoing(&old.name);
            for at in 0..rules.dropped.len() {
                let old = rules.dropped[at].old;
                if rules.is_late(old, self.foreign_keys_late) && is_wanted(old) {
                    rules.dropped[at].current.name = aside(old);
                    rules.renamed.push((old, aside(old)));
                }
            }
            for old in removed.get(&table).into_iter().flat_map(|it| &it.constraints) {
                let stays = !rules.dropped.iter().any(|it| it.old.name == old.name);
                if stays && old.definition.has_index() && is_wanted(old) {
                    rules.renamed.push((old, aside(old)));
                }
            }
        }
    }
}
