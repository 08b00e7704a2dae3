//! Views and raw objects: those that changed, and those that stand in the way of another change.
//!
//! Their SQL is free text, so one is taken to depend on whatever it names.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use super::rules::Rules;
use super::tables::location;
use super::types::cast_types;
use super::user_sql::{Effect, UserSql};
use super::{Pair, TableId, Tables};
use crate::catalog::{Catalog, Definition, RawObject, View};
use crate::sql::expression::canonical;
use crate::sql::lexer;
use crate::sql::statement::ObjectKind;

pub struct SqlObject<'c> {
    pub source: Source<'c>,
    pub sql: UserSql,
    /// Whether dropping it needs the user's leave.
    pub may_lose_data: bool,
    /// The names in it that may be those of types.
    pub types: HashSet<String>,
}

#[derive(Clone, Copy)]
pub enum Source<'c> {
    View(&'c View),
    Raw { name: &'c str, create: &'c str, drop: &'c str, before_tables: bool },
}

impl<'c> SqlObject<'c> {
    fn view(view: &'c View) -> Self {
        let sql = UserSql::of_view(&view.name, &view.query);
        let mut types = cast_types(&view.query);
        types.extend(view.columns.iter().filter_map(|it| Some(it.ty.base.qualified_name()?.name)));
        Self { source: Source::View(view), sql, may_lose_data: false, types }
    }

    fn raw(object: &'c RawObject, drop: &'c str) -> Self {
        let RawObject { name, create, before_tables, .. } = object;
        let sql = UserSql::of(create, drop);
        let source = Source::Raw { name, create, drop, before_tables: *before_tables };
        // These name columns, which often have the name of a type, and a type only in a cast.
        let only_casts = |kind| {
            use ObjectKind::{Constraint, Index, Policy, Trigger, View};
            matches!(kind, Constraint | Index | Policy | Trigger | View)
        };
        let types = match !sql.makes.is_empty() && sql.makes.iter().all(|it| only_casts(it.kind)) {
            true => cast_types(create),
            false => sql.names.clone(),
        };
        Self { source, may_lose_data: sql.drop != Effect::Harmless, sql, types }
    }

    pub fn name(&self) -> &'c str {
        match self.source {
            Source::View(view) => &view.name.name,
            Source::Raw { name, .. } => name,
        }
    }

    /// Whether it is created before the tables.
    pub(super) fn is_prerequisite(&self) -> bool {
        matches!(self.source, Source::Raw { before_tables: true, .. })
    }

    /// The user's own part of what creates it.
    pub(super) fn text(&self) -> &'c str {
        match self.source {
            Source::View(view) => &view.query,
            Source::Raw { create, .. } => create,
        }
    }

    /// Whether it holds a query, whose columns the server lets nothing change.
    pub(super) fn is_query(&self) -> bool {
        self.sql.has_star || self.sql.makes_any(&[ObjectKind::View])
    }

    /// Whether the server itself carries it through renames and changes of type.
    pub(super) fn follows_its_table(&self) -> bool {
        let follows = |kind| matches!(kind, ObjectKind::Index | ObjectKind::Store);
        !self.sql.makes.is_empty() && self.sql.makes.iter().all(|it| follows(it.kind))
    }

    /// Whether the table's changes cannot be made, or undone, while it is there.
    fn is_in_the_way_of(&self, pair: &Pair<'_>, rules: &Rules<'_>) -> bool {
        let sql = &self.sql;
        let loses_its_key = rules.dropped.iter().any(|rule| match rule.definition {
            Definition::PrimaryKey(_) => sql.may_use_primary_key() || sql.may_use_any_key(),
            Definition::Unique(_) => sql.may_use_any_key(),
            _ => false,
        });
        let is_disturbed = !(pair.retyped.is_empty() && pair.rebuilt.is_empty());
        if self.follows_its_table() {
            sql.names.iter().any(|name| pair.rebuilt.contains(&**name))
        } else if loses_its_key
            || pair.disturbs(&sql.names)
            || (sql.has_star && (is_disturbed || !pair.removed.is_empty()))
        {
            true
        } else {
            // It would work on, but differ from the same query in a new database.
            let reads_more = sql.has_star && !pair.added.is_empty();
            let differs =
                is_disturbed || reads_more || pair.is_renamed() || !pair.renames.is_empty();
            self.is_query() && sql.is_repeatable() && differs
        }
    }
}

#[derive(Default)]
pub struct Objects<'c> {
    /// Both in the order in which they are created.
    pub dropped: Vec<Rc<SqlObject<'c>>>,
    pub created: Vec<Rc<SqlObject<'c>>>,
    pub left_in_place: HashMap<TableId, Vec<Rc<SqlObject<'c>>>>,
    /// The views that stay, before and after.
    pub kept_views: Vec<(&'c View, &'c View)>,
    pub changes_drop_sql: bool,
    /// The former names of the types that make way for a successor.
    replaced_types: HashSet<String>,
    /// The new raw objects by their create SQL, which is all of them that the database holds.
    wanted: HashMap<String, &'c RawObject>,
    /// The create SQL of those that are there already, and stay.
    kept: HashSet<String>,
    /// What the dropped objects made, and whether it held data.
    gone: HashMap<String, bool>,
}

fn raw_objects(catalog: &Catalog, before_tables: bool) -> impl Iterator<Item = &RawObject> {
    catalog.objects.iter().filter(move |it| it.before_tables == before_tables)
}

impl<'c> Objects<'c> {
    /// Compares the raw objects that are created before the tables, on which rules and columns may depend.
    pub fn before_tables(
        old: &'c Catalog,
        new: &'c Catalog,
        replaced_types: HashSet<String>,
    ) -> Self {
        let wanted = new.objects.iter().map(|it| (canonical(&it.create), it)).collect();
        let mut objects = Self { wanted, replaced_types, ..Self::default() };
        for object in raw_objects(old, true) {
            objects.compare_raw(object, None, |_| false);
        }
        objects
    }

    /// What the raw objects that were dropped so far made, by name.
    pub fn replaced_names(&self) -> HashSet<String> {
        self.gone.keys().cloned().collect()
    }

    pub fn compare_the_rest(
        &mut self,
        old: &'c Catalog,
        new: &'c Catalog,
        tables: &Tables<'c>,
        rules: &[Rules<'c>],
    ) {
        let is_in_the_way = |object: &SqlObject<'_>| {
            let named = tables.that_were_among(&object.sql.names);
            named.iter().any(|pair| object.is_in_the_way_of(pair, &rules[pair.id.0]))
        };
        let mut new_views: HashMap<_, &View> =
            new.views.iter().map(|it| (location(&it.name), it)).collect();
        for view in &old.views {
            let object = SqlObject::view(view);
            let is_same =
                new_views.get(&location(&view.name)).is_some_and(|new| same_view(view, new));
            if is_same && !is_in_the_way(&object) && self.names_gone(&object).is_none() {
                self.kept_views
                    .extend(new_views.remove(&location(&view.name)).map(|new| (view, new)));
            } else {
                self.drop(object);
            }
        }

        let by_name: HashMap<&str, &RawObject> =
            new.objects.iter().map(|it| (&*it.name, it)).collect();
        for object in raw_objects(old, false) {
            let renamed = by_name.get(&*object.name).copied();
            let renamed = renamed.filter(|new| differs_by_renames(object, new, tables));
            // An old index stays until its successor is built, which is after the change of type.
            let kept = self.compare_raw(object, renamed, is_in_the_way).map(Rc::new);
            let is_replaced_later = |it: &Rc<SqlObject<'_>>| it.follows_its_table();
            if let Some(object) =
                kept.or_else(|| self.dropped.last().cloned().filter(is_replaced_later))
            {
                for pair in tables.that_were_among(&object.sql.names) {
                    if pair.disturbs(&object.sql.names) {
                        self.left_in_place.entry(pair.id).or_default().push(object.clone());
                    }
                }
            }
        }

        let raw = |before_tables| {
            let absent = |it: &&RawObject| !self.kept.contains(&canonical(&it.create));
            raw_objects(new, before_tables).filter(absent).map(|it| SqlObject::raw(it, &it.drop))
        };
        let views = new.views.iter().filter(|it| new_views.contains_key(&location(&it.name)));
        self.created =
            raw(true).chain(views.map(SqlObject::view)).chain(raw(false)).map(Rc::new).collect();
    }

    /// Returns the object if it stays. `renamed` is a new one that differs only by renames.
    fn compare_raw(
        &mut self,
        old: &'c RawObject,
        renamed: Option<&'c RawObject>,
        is_in_the_way: impl Fn(&SqlObject<'_>) -> bool,
    ) -> Option<SqlObject<'c>> {
        // For the same create SQL, the newer drop SQL is the correction.
        let same = self.wanted.get(&canonical(&old.create)).copied();
        let mut object = SqlObject::raw(old, &same.unwrap_or(old).drop);
        let Some(new) = same.or(renamed.filter(|_| object.follows_its_table())) else {
            self.drop(object);
            return None;
        };
        self.changes_drop_sql |= !lexer::equivalent(&old.drop, &new.drop);

        // What cannot be made again without harm stays, and the server says if it is in the way.
        // It goes only if the server is sure to say so, or if a table that holds its work goes.
        let (sql, gone) = (&object.sql, self.names_gone(&object));
        let blocks =
            [ObjectKind::View, ObjectKind::Trigger, ObjectKind::Policy, ObjectKind::Constraint];
        let can_go =
            sql.is_repeatable() || (sql.makes_any(&blocks) && !sql.makes_any(&[ObjectKind::Store]));
        if gone == Some(true) || (can_go && (gone.is_some() || is_in_the_way(&object))) {
            object.may_lose_data = !sql.is_repeatable();
            self.drop(object);
            return None;
        }
        self.kept.insert(canonical(&new.create));
        Some(object)
    }

    /// If it names something that is dropped, whether any of that held data.
    fn names_gone(&self, object: &SqlObject<'_>) -> Option<bool> {
        let of_types = (!object.types.is_disjoint(&self.replaced_types)).then_some(false);
        object
            .sql
            .names
            .iter()
            .filter_map(|name| self.gone.get(name).copied())
            .chain(of_types)
            .max()
    }

    fn drop(&mut self, object: SqlObject<'c>) {
        for made in &object.sql.makes {
            let holds_data = matches!(made.kind, ObjectKind::Store | ObjectKind::Column)
                || (made.kind == ObjectKind::View && object.may_lose_data);
            *self.gone.entry(made.name.name.clone()).or_default() |= holds_data;
        }
        self.dropped.push(Rc::new(object));
    }
}

fn same_view(old: &View, new: &View) -> bool {
    let columns = |view: &View| {
        view.columns
            .iter()
            .map(|it| (it.name.clone(), it.ty.sql(), it.collation.clone()))
            .collect::<HashSet<_>>()
    };
    lexer::equivalent(&old.query, &new.query) && columns(old) == columns(new)
}

/// Whether the two differ only in the names of renamed tables and their columns.
fn differs_by_renames(old: &RawObject, new: &RawObject, tables: &Tables<'_>) -> bool {
    let pairs = tables.that_were_among(&lexer::names(&old.create));
    let renamed = |old: &str, new: &str| {
        pairs.iter().any(|it| {
            (it.old.name.name == old && it.new.name.name == new)
                || it.renames.get(old) == Some(&new)
        })
    };
    let (olds, news) = (lexer::tokens(&old.create), lexer::tokens(&new.create));
    olds.len() == news.len()
        && olds.iter().zip(&news).all(|(old, new)| {
            old.matches(new)
                || old.name().zip(new.name()).is_some_and(|(old, new)| renamed(&old, &new))
        })
}
