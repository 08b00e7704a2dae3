//! Puts the statements in order, and into as few transactions as leave writers running.
//!
//! The first transaction adds and renames. Stored rows are then checked and indexes built, under
//! weak locks. The last transaction drops what is left over, so that a migration which fails on
//! stored rows has lost nothing.

use std::collections::HashSet;

use super::dependents::Dependents;
use super::pairing::{Pair, Tables, place};
use super::plan::{self, Change, Part, Stage};
use super::rules::{Family, Rules, TableRules, family, is_custom};
use super::{audit, rule_sql};
use crate::catalog::{Catalog, Constraint, Definition, QualifiedName, Table};
use crate::dialect::postgres::ddl;
use crate::sql::escape;
use crate::sql::naming;

struct Stages<'a, 'c> {
    tables: &'a Tables<'c>,
    rules: &'a Rules<'a, 'c>,
    dependents: &'a Dependents<'c>,
    first: Vec<Change>,
    validate: Vec<Change>,
    /// Those that need a file each.
    apart: Vec<Stage>,
    last: Vec<Change>,
    validate_last: Vec<Change>,
    /// What loses data. It is part of `last` unless `validate_last` could still fail.
    drops: Vec<Change>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Transaction {
    First,
    Last,
}

fn together(purpose: &'static str, changes: Vec<Change>) -> Stage {
    Stage { purpose, transactional: true, changes }
}

fn concurrent(purpose: &'static str, change: Change) -> Stage {
    Stage { purpose, transactional: false, changes: vec![change] }
}

pub fn write<'c>(
    old: &Catalog,
    new: &Catalog,
    tables: &Tables<'c>,
    rules: &Rules<'_, 'c>,
    dependents: &Dependents<'c>,
) -> Vec<Part> {
    let [first, validate, last, validate_last, drops] = [(); 5].map(|()| Vec::new());
    let mut stages = Stages {
        tables,
        rules,
        dependents,
        first,
        validate,
        apart: Vec::new(),
        last,
        validate_last,
        drops,
    };
    stages.clear_the_way();
    stages.first.extend(prerequisites(old, new));
    stages.rename();
    let required = stages.build();
    stages.build_indexes();
    stages.finish(required);

    let is_one_transaction = stages.is_one_transaction();
    let Stages { mut first, validate, apart, mut last, validate_last, mut drops, .. } = stages;
    if validate_last.is_empty() {
        last.append(&mut drops);
    } else if !dependents.dropped_early && !drops.is_empty() && !dependents.drop().is_empty() {
        last.push(Change::default().noting(dependents.absence()));
    }
    if is_one_transaction {
        first.append(&mut last);
    } else if dependents.dropped_early && !dependents.created_early {
        first.push(Change::default().noting(dependents.absence()));
    }
    let mut all = vec![together("start", first), together("validate", validate)];
    all.extend(apart);
    all.extend([
        together("finish", last),
        together("validate", validate_last),
        together("drop", drops),
    ]);
    all.extend(dependents.indexes.iter().map(|(index, build)| {
        let drop = rule_sql::drop_index_concurrently(&index.table.sibling(&index.name));
        concurrent("index", Change::one(build.clone(), drop))
    }));
    plan::parts(all)
}

/// Schemas and the extension may have been there before and may serve others, so nothing drops them.
fn prerequisites(old: &Catalog, new: &Catalog) -> Option<Change> {
    let needs_gist = |catalog: &Catalog| {
        catalog
            .tables
            .iter()
            .flat_map(|it| &it.constraints)
            .any(|it| it.definition.needs_btree_gist())
    };
    let mut statements: Vec<String> =
        ddl::schemas(new).difference(&ddl::schemas(old)).map(|it| ddl::create_schema(it)).collect();
    statements
        .extend((needs_gist(new) && !needs_gist(old)).then(|| ddl::CREATE_BTREE_GIST.to_owned()));
    (!statements.is_empty()).then(|| Change::new(statements, Vec::new()))
}

fn rename_table(pair: &Pair<'_>) -> Vec<Change> {
    let (old, new) = (&pair.old.name, &pair.new.name);
    let moved = new.sibling(&old.name);
    let set_schema = |table: &QualifiedName, to: &QualifiedName| {
        format!("ALTER TABLE {} SET SCHEMA {}", table.sql(), escape::name(place(to).0))
    };
    let rename = |table: &QualifiedName, to: &QualifiedName| {
        format!("ALTER TABLE {} RENAME TO {}", table.sql(), escape::name(&to.name))
    };
    let changes = [
        (place(old).0 != place(new).0)
            .then(|| Change::one(set_schema(old, new), set_schema(&moved, old))),
        (old.name != new.name).then(|| Change::one(rename(&moved, new), rename(new, old))),
    ];
    changes.into_iter().flatten().collect()
}

/// Dropping a table takes its indexes along, but not the functions of its triggers.
fn create_table(table: &Table) -> Change {
    let guards =
        table.constraints.iter().filter(|it| matches!(it.definition, Definition::Guard(_)));
    let mut drop: Vec<String> =
        guards.flat_map(|it| ddl::drop_constraint(&table.name, it)).collect();
    drop.push(format!("DROP TABLE {}", table.name.sql()));
    Change::new(ddl::create_table(table), drop)
}

impl<'a, 'c> Stages<'a, 'c> {
    /// Whether nothing comes between the first transaction and the last.
    fn is_one_transaction(&self) -> bool {
        self.validate.is_empty() && self.apart.is_empty()
    }

    fn is_late(&self, table: &TableRules<'_, '_>, constraint: &Constraint) -> bool {
        table.is_late(constraint, self.rules.foreign_keys_late)
    }

    /// The first transaction's drops, under the old names.
    fn clear_the_way(&mut self) {
        if self.dependents.dropped_early {
            self.first.extend(self.dependents.drop());
        }
        let mut early: Vec<(&QualifiedName, &Constraint)> = Vec::new();
        for table in &self.rules.tables {
            let dropped = table.dropped.iter().filter(|it| !self.is_late(table, it.old));
            early.extend(dropped.map(|it| (table.old_name, it.old)));
        }
        early.sort_by_key(|(_, it)| (!is_custom(it), family(it) != Family::ForeignKey));
        self.first.extend(early.iter().map(|(table, it)| rule_sql::add(table, it).reversed()));
        self.first.extend(self.tables.kept.iter().flat_map(Pair::clear_fills));
        self.first.extend(self.drop_tables(Transaction::First));
        let replaced = self.dependents.before_tables.replaced.iter().rev();
        self.first.extend(replaced.map(|it| self.dependents.create_object(it).reversed()));
    }

    fn rename(&mut self) {
        let renamed = || {
            self.rules
                .tables
                .iter()
                .flat_map(|table| table.renamed.iter().map(move |it| (table, it)))
        };
        let tables = self.tables.renames.iter().map(|at| &self.tables.kept[*at].new.name.name);
        let wanted: HashSet<&String> = renamed().map(|(_, (_, name))| name).chain(tables).collect();
        // A name that another is waiting for is given up first, which also serves a swap.
        let interim = |old: &Constraint| match wanted.contains(&old.name) {
            true => naming::fit(&old.name, "interim"),
            false => old.name.clone(),
        };
        for (table, (old, _)) in renamed().filter(|(_, (old, _))| wanted.contains(&old.name)) {
            self.first.push(rule_sql::rename(table.old_name, old, &old.name, &interim(old)));
        }
        self.first
            .extend(self.tables.renames.iter().flat_map(|at| rename_table(&self.tables.kept[*at])));
        self.first.extend(self.tables.kept.iter().flat_map(Pair::rename_columns));
        for (table, (old, name)) in renamed() {
            self.first.push(rule_sql::rename(table.name, old, &interim(old), name));
        }
    }

    /// The first transaction's additions. Returns what makes columns required in the last.
    fn build(&mut self) -> Vec<Change> {
        let created = &self.dependents.before_tables.created;
        self.first.extend(created.iter().map(|it| self.dependents.create_object(it)));
        self.first.extend(self.tables.added.iter().map(|table| create_table(table)));
        let mut required = Vec::new();
        for table in &self.rules.tables {
            let Some(pair) = table.pair else { continue };
            self.first.extend(pair.build_columns());
            let [first, validate, last] = pair.require(table.in_place);
            self.first.extend(first);
            self.validate.extend(validate);
            required.extend(last);
            if table.in_place {
                self.first.extend(pair.release_old_key());
            }
        }
        self.add_rules(Transaction::First, |it| !ddl::needs_other_tables(it));
        self.add_rules(Transaction::First, |it| family(it) == Family::ForeignKey);
        self.add_rules(Transaction::First, is_custom);
        if self.dependents.created_early {
            self.first.extend(self.dependents.create(false));
        }
        required
    }

    fn audits(&self, table: &TableRules<'_, '_>, constraint: &Constraint) -> Vec<plan::Audits> {
        table.pair.map(|pair| audit::rule(pair, constraint, self.tables)).unwrap_or_default()
    }

    fn add_rules(&mut self, transaction: Transaction, chosen: impl Fn(&Constraint) -> bool) {
        let (mut changes, mut validations) = (Vec::new(), Vec::new());
        for table in &self.rules.tables {
            let now = |it: &&&Constraint| {
                chosen(it) && self.is_late(table, it) == (transaction == Transaction::Last)
            };
            for rule in table.added.iter().filter(now) {
                let can_wait = match rule.definition {
                    Definition::Check(_) => true,
                    // Before PostgreSQL 18, a partitioned table's foreign key cannot be NOT VALID.
                    Definition::ForeignKey(_) => !table.partitioned,
                    _ => false,
                };
                if table.is_new && transaction == Transaction::First {
                    changes.push(rule_sql::add_to_empty(table.name, rule));
                } else if can_wait {
                    changes.push(rule_sql::add_not_valid(table.name, rule));
                    validations.push(
                        rule_sql::validate(table.name, rule).audited(self.audits(table, rule)),
                    );
                } else {
                    changes.push(rule_sql::add(table.name, rule).audited(self.audits(table, rule)));
                }
            }
        }
        let (stage, validate) = match transaction {
            Transaction::First => (&mut self.first, &mut self.validate),
            Transaction::Last => (&mut self.last, &mut self.validate_last),
        };
        stage.extend(changes);
        validate.extend(validations);
    }

    /// The tables whose indexes change after the first transaction.
    fn indexed_late(&self) -> impl Iterator<Item = &'a TableRules<'a, 'c>> + use<'a, 'c> {
        self.rules.tables.iter().filter(|table| !table.in_place)
    }

    /// Every new index stands before an old one goes.
    fn build_indexes(&mut self) {
        for table in self.indexed_late() {
            for rule in &table.added {
                let build =
                    rule_sql::build_concurrently(table.name, rule, &table.building_name(rule));
                let build =
                    build.map(|it| concurrent("index", it.audited(self.audits(table, rule))));
                self.apart.extend(build);
            }
        }
        for table in self.indexed_late() {
            let added = table.added.iter().filter(|it| family(it) == Family::Exclusion);
            let added =
                added.map(|it| rule_sql::add(table.name, it).audited(self.audits(table, it)));
            let added: Vec<Change> = added.collect();
            if !added.is_empty() {
                let dropped = table.dropped.iter().filter(|it| family(it.old) == Family::Exclusion);
                let dropped = dropped.map(|it| rule_sql::add(table.name, &it.current).reversed());
                self.apart.push(together("exclude", dropped.chain(added).collect()));
            }
        }
        for table in self.indexed_late() {
            for old in
                table.dropped.iter().map(|it| &it.current).filter(|it| rule_sql::is_bare_index(it))
            {
                let build = rule_sql::build_concurrently(table.name, old, &old.name);
                self.apart.extend(build.map(|it| concurrent("drop_index", it.reversed())));
            }
        }
    }

    fn finish(&mut self, required: Vec<Change>) {
        self.last.extend(required);
        if !self.dependents.dropped_early {
            self.last.extend(self.dependents.drop());
        }
        for table in self.rules.tables.iter().filter(|_| self.rules.foreign_keys_late) {
            let dropped = table.dropped.iter().filter(|it| family(it.old) == Family::ForeignKey);
            self.last.extend(dropped.map(|it| rule_sql::add(table.name, &it.current).reversed()));
        }
        for table in self.indexed_late() {
            let excluded_apart = table.added.iter().any(|it| family(it) == Family::Exclusion);
            let dropped =
                table.dropped.iter().map(|it| &it.current).filter(|it| match family(it) {
                    Family::Key => !rule_sql::is_bare_index(it),
                    family => family == Family::Exclusion && !excluded_apart,
                });
            self.last.extend(dropped.map(|it| rule_sql::add(table.name, it).reversed()));
            self.last.extend(table.pair.into_iter().flat_map(Pair::release_old_key));
            let built = table.added.iter().filter(|it| family(it) == Family::Key);
            self.last.extend(
                built.filter_map(|it| rule_sql::attach(table.name, it, &table.building_name(it))),
            );
        }
        self.add_rules(Transaction::Last, |it| family(it) == Family::ForeignKey);
        self.drops.extend(self.tables.kept.iter().flat_map(Pair::drop_columns));
        self.drops.extend(self.drop_tables(Transaction::Last));
        let removed = self.dependents.before_tables.removed.iter().rev();
        self.drops.extend(removed.map(|it| self.dependents.create_object(it).reversed()));
        if !self.dependents.created_early {
            // They come after the drops, since a view's `*` would take in a column that is to go.
            let created = self.dependents.create(!self.is_one_transaction());
            if self.drops.is_empty() { &mut self.last } else { &mut self.drops }.extend(created);
        }
    }

    fn drop_tables(&self, transaction: Transaction) -> Vec<Change> {
        let mut changes = Vec::new();
        let removed = self.rules.tables.iter().filter(|it| it.pair.is_none() && !it.is_new);
        for (rules, &table) in removed.zip(&self.tables.removed) {
            if self.tables.is_dropped_first(&table.name) != (transaction == Transaction::First) {
                continue;
            }
            let mut rest = table.clone();
            rest.constraints
                .retain(|it| rules.dropped.iter().all(|dropped| dropped.old.name != it.name));
            for rule in &mut rest.constraints {
                if let Some((_, name)) = rules.renamed.iter().find(|(old, _)| old.name == rule.name)
                {
                    rule.name.clone_from(name);
                }
            }
            changes.push(create_table(&rest).reversed());
        }
        changes
    }
}
