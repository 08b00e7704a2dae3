//! Views and raw objects.

use std::collections::HashMap;
use std::rc::Rc;

use super::{Steps, name_free_beside};
use crate::diff::fact::{Fact, KeyName, RuleKind};
use crate::diff::graph::Timing;
use crate::diff::tables::location;
use crate::diff::user_sql::{Effect, UserSql};
use crate::diff::{Change, Fate, Form, Object, Pair, Source, SqlObject};
use crate::sql::statement::ObjectKind;

/// For each object, the positions of the earlier ones that make something which it names.
fn earlier_reads(objects: &[Rc<SqlObject<'_>>]) -> Vec<Vec<usize>> {
    let mut makers: HashMap<&String, Vec<usize>> = HashMap::new();
    let mut reads = Vec::new();
    for (at, object) in objects.iter().enumerate() {
        reads.push(
            object.sql.words.iter().filter_map(|it| makers.get(it)).flatten().copied().collect(),
        );
        // Those on tables often share a name, and nothing depends on them.
        for made in
            object.sql.makes.iter().filter(|it| it.table.is_none() || it.kind == ObjectKind::Column)
        {
            makers.entry(&made.name.name).or_default().push(at);
        }
    }
    reads
}

/// Its own name, and those of what it makes.
fn identities<'o>(object: &'o SqlObject<'_>) -> impl Iterator<Item = String> + 'o {
    object.sql.made_names().cloned().chain([object.name().to_owned()])
}

/// That the names of the relations and types which it makes are free.
fn names_free(sql: &UserSql) -> impl Iterator<Item = Fact> {
    let kinds = [ObjectKind::Store, ObjectKind::View, ObjectKind::Index, ObjectKind::Type];
    let relations = sql.makes.iter().filter(move |it| kinds.contains(&it.kind));
    relations.map(|it| Fact::name_free(location(&it.name)))
}

/// The kinds of rule that it may be on these tables.
fn enforces(sql: &UserSql, pairs: &[&Pair<'_>]) -> Vec<Fact> {
    let kinds: &[RuleKind] = if sql.makes_any(&[ObjectKind::Constraint]) {
        &RuleKind::ALL
    } else if sql.makes_any(&[ObjectKind::Index]) {
        &[RuleKind::Index]
    } else if sql.makes_any(&[ObjectKind::Trigger]) {
        &[RuleKind::Row]
    } else {
        &[]
    };
    pairs.iter().flat_map(|pair| kinds.iter().map(|kind| Fact::Enforced(pair.id, *kind))).collect()
}

/// Whether the server can build and drop an index on it concurrently, and there is a need to.
fn is_indexed_concurrently(pair: &&Pair<'_>) -> bool {
    pair.fate == Fate::Kept && pair.new.partition_by.is_none()
}

impl<'c> Steps<'_, 'c> {
    pub fn drop_objects(&mut self, objects: &[Rc<SqlObject<'c>>]) {
        for (at, (object, reads)) in objects.iter().zip(earlier_reads(objects)).enumerate().rev() {
            let (sql, mut needs) = (&object.sql, vec![Fact::ObjectUnused(at)]);
            let (mut gives, mut successors) = (Vec::new(), Vec::new());
            let index = sql.index.as_ref().filter(|index| sql.made_names().eq([&index.name]));
            let indexed = index.and_then(|index| self.tables.that_was(&index.table));
            let timing = if object.is_prerequisite() {
                needs.extend(sql.made_names().cloned().map(Fact::PrerequisiteUnused));
                Timing::LATEST
            } else {
                gives = self.released_by_sql(sql, object.is_query(), object.follows_its_table());
                successors = enforces(sql, &self.tables.that_were_among(&sql.names));
                match indexed.filter(is_indexed_concurrently) {
                    Some(_) => Timing::DROP_INDEX,
                    None => Timing::LATE,
                }
            };
            self.push(Change::Drop(Object::Sql(object.clone(), Form::Plain)), timing)
                .needs(needs)
                .needs_by_commit(identities(object).map(Fact::ObjectsCreated).chain(successors))
                .gives(reads.into_iter().map(Fact::ObjectUnused).chain(gives))
                .gives(identities(object).map(Fact::ObjectsDropped).chain(names_free(sql)));
        }
    }

    pub fn create_objects(&mut self, objects: &[Rc<SqlObject<'c>>]) {
        let mut previous = None;
        for (at, (object, mut reads)) in objects.iter().zip(earlier_reads(objects)).enumerate() {
            let sql = &object.sql;
            let indexed =
                sql.index.as_ref().and_then(|it| Some((it, self.tables.that_is(&it.table)?)));
            // Raw objects keep the order in which the user gave them, but an index is built apart.
            if matches!(object.source, Source::Raw { before_tables: false, .. })
                && indexed.is_none()
            {
                reads.extend(previous.replace(at));
            }
            let mut used: Vec<Fact> = reads.into_iter().map(Fact::Object).collect();
            let mut takes_over: Vec<Fact> = identities(object).map(Fact::ObjectsCreated).collect();
            let mut gives = vec![Fact::Object(at)];
            if object.is_prerequisite() {
                gives.extend(sql.made_names().cloned().map(Fact::Prerequisite));
            } else {
                used.extend(self.used_by_sql(sql, object.is_query()));
                takes_over.extend(enforces(sql, &self.tables.that_are_among(&sql.names)));
            }
            if let Source::View(view) = object.source {
                used.extend(view.name.schema.clone().map(Fact::Schema));
            }

            let mut form = Form::Plain;
            if let Some((index, pair)) = indexed.filter(|it| is_indexed_concurrently(&it.1)) {
                let (name, built) = (
                    self.building_name(pair, &index.name),
                    Fact::Index(pair.id, index.name.clone()),
                );
                let served = self.all.len() + 1;
                self.push(
                    Change::Create(Object::RawIndex(object.clone(), name.clone())),
                    Timing::BUILD_INDEX,
                )
                .needs(std::mem::replace(&mut used, vec![built.clone()]))
                .needs([name_free_beside(pair, &name)])
                .gives(takes_over.drain(..).chain([built]))
                .reads_rows_for(served);
                form = Form::FromIndex(name);
            }
            let is_early = object.is_prerequisite() || indexed.is_some();
            self.push(
                Change::Create(Object::Sql(object.clone(), form)),
                if is_early { Timing::EARLY } else { Timing::LATE },
            )
            .needs(used)
            .needs(identities(object).map(Fact::ObjectsDropped).chain(names_free(sql)))
            .gives(takes_over.into_iter().chain(gives));
        }
    }

    /// What new SQL needs of the tables that it names.
    pub fn used_by_sql(&self, sql: &UserSql, is_query: bool) -> Vec<Fact> {
        let mut facts: Vec<Fact> = sql.names.iter().cloned().map(Fact::Partition).collect();
        for pair in self.tables.that_are_among(&sql.words) {
            let table = pair.id;
            facts.push(Fact::Table(table));
            facts.extend(self.used_by(pair, &sql.words));
            // A query can read a column by its position.
            let disturbed = pair.retyped.iter().chain(&pair.rebuilt).filter(|_| is_query);
            facts.extend(disturbed.map(|it| Fact::Column(table, pair.new_name(it).to_owned())));
            if sql.has_star || sql.create > Effect::Defines {
                facts.push(Fact::AllColumns(table));
            }
            facts.extend(sql.may_use_primary_key().then_some(Fact::Key(table, KeyName::Primary)));
            // `ON CONFLICT` needs its key too.
            let may_use_any_key = sql.may_use_any_key() || sql.create > Effect::Defines;
            facts.extend(may_use_any_key.then_some(Fact::Key(table, KeyName::Any)));
        }
        facts
    }

    /// What the end of old SQL gives to the tables that it names.
    pub fn released_by_sql(&self, sql: &UserSql, is_query: bool, follows: bool) -> Vec<Fact> {
        let mut facts: Vec<Fact> = sql.names.iter().cloned().map(Fact::PartitionUnused).collect();
        // Going down it is created again, and the server may then look into its strings.
        for pair in self.tables.that_were_among(&sql.words) {
            let table = pair.id;
            let reads_all = sql.has_star || sql.create > Effect::Defines;
            facts.push(Fact::TableUnused(table));
            if reads_all || is_query || pair.renames_any(&sql.words) {
                facts.push(Fact::OldNamesUnused(table));
            }
            facts.extend(reads_all.then_some(Fact::StarUnused(table)));
            let only_widens = |name: &str| {
                pair.conversions()
                    .any(|(new, it)| new.name == pair.new_name(name) && !it.rewrites())
            };
            let columns = pair.old.columns.iter().map(|it| &it.name).filter(|name| {
                let is_read =
                    reads_all || sql.words.contains(*name) || (is_query && pair.disturbs([*name]));
                is_read && !(follows && only_widens(name) && !pair.rebuilt.contains(&***name))
            });
            facts.extend(columns.map(|it| Fact::ColumnUnused(table, pair.new_name(it).to_owned())));
            facts.extend(
                sql.may_use_primary_key().then_some(Fact::KeyUnused(table, KeyName::Primary)),
            );
            facts.extend(sql.may_use_any_key().then_some(Fact::KeyUnused(table, KeyName::Any)));
        }
        facts
    }
}
