//! Queries for the keys of the stored rows that a change would fail on.

mod enums;
mod exclusion;
mod types;

use std::collections::{HashMap, HashSet};

use super::{Audit, conversion, ddl, expression};
use crate::catalog::{
    Audited, Column, Constraint, Definition, Demand, Fill, ForeignKey, Key, QualifiedName,
};
use crate::diff::{
    self, Change, DomainPart, Fate, Form, Indexed, Object, Pair, Plan, Source, TableId, TypeRename,
    generated, primary_key,
};
use crate::sql::{Expression, escape};

/// Knows which stage makes each change, and so what the database is like before any of them.
pub struct Auditor<'p, 'c> {
    plan: &'p Plan<'c>,
    /// The stage in which a table is created or gets its new names.
    tables: HashMap<TableId, usize>,
    /// The stage in which a column is added, or gets its new type or values.
    columns: HashMap<(TableId, &'p str), usize>,
    enums_can_be_text: bool,
}

/// A table as it is before one stage.
#[derive(Clone, Copy)]
struct Rows<'a, 'c> {
    auditor: &'a Auditor<'a, 'c>,
    pair: &'a Pair<'c>,
    stage: usize,
    enums_as_text: bool,
}

impl<'p, 'c> Auditor<'p, 'c> {
    pub fn new(plan: &'p Plan<'c>) -> Self {
        let (mut tables, mut columns) = (HashMap::new(), HashMap::new());
        for (at, stage) in plan.stages.iter().enumerate() {
            for change in &stage.changes {
                match change {
                    Change::RenameTable(table) | Change::Create(Object::Table(table, _)) => {
                        _ = tables.insert(*table, at)
                    }
                    Change::Create(Object::Column(table, new)) => {
                        _ = columns.insert((*table, &*new.name), at)
                    }
                    Change::StartGenerating { table, new, .. } => {
                        _ = columns.insert((*table, &*new.name), at)
                    }
                    Change::ConvertColumns(table) => {
                        let converted = plan.tables[*table].conversions();
                        columns.extend(converted.map(|(new, _)| ((*table, &*new.name), at)));
                    }
                    _ => {}
                }
            }
        }
        Self { plan, tables, columns, enums_can_be_text: enums::can_be_text(plan) }
    }

    /// The types that still have their old names and labels before this stage.
    fn pending_renames(&self, stage: usize) -> Vec<&'p TypeRename> {
        let changes = self.plan.stages[stage..].iter().flat_map(|it| &it.changes);
        changes
            .filter_map(|it| if let Change::RenameType(rename) = it { Some(*rename) } else { None })
            .collect()
    }

    /// The audits of a change, for the database as it is before this stage.
    pub fn of(&self, change: &Change<'_>, stage: usize) -> Vec<Audit> {
        let rows = |table: TableId| Rows {
            auditor: self,
            pair: &self.plan.tables[table],
            stage,
            enums_as_text: false,
        };
        let of_sql = |sql: &str| {
            let (table, rule) = diff::declared_rule(sql)?;
            Some(rows(self.plan.tables.that_is(&table)?.id).rule(&rule))
        };
        let of_domain = |domain, part| {
            self.plan.tables.iter().flat_map(|pair| rows(pair.id).domain(domain, part)).collect()
        };
        match change {
            Change::ValidateRule(table, rule) | Change::ValidatePartitions(table, rule) => {
                rows(*table).rule(rule)
            }
            Change::ValidateDomainCheck(domain, check) => {
                of_domain(domain, DomainPart::Check(check))
            }
            Change::Create(Object::OfDomain(domain, part, Form::Plain)) => of_domain(domain, *part),
            Change::Create(
                Object::ConcurrentIndex(table, _, Indexed::Key(rule), _)
                | Object::Rule(table, rule, Form::Plain | Form::FromPartitions),
            ) => match &rule.definition {
                Definition::Custom(custom) => of_sql(&custom.create).unwrap_or_default(),
                _ => rows(*table).rule(rule),
            },
            Change::Create(Object::RawIndex(object, _) | Object::Sql(object, Form::Plain)) => {
                match object.source {
                    Source::Raw { create, .. } => of_sql(create).unwrap_or_default(),
                    Source::View(_) => Vec::new(),
                }
            }
            Change::ValidateNullCheck(table, column)
            | Change::Create(Object::NotNull(table, column, Form::Plain)) => {
                vec![rows(*table).required(column)]
            }
            Change::ConvertColumns(table) => {
                let conversions = self.plan.tables[*table].conversions();
                conversions.flat_map(|(column, how)| rows(*table).conversion(column, how)).collect()
            }
            _ => Vec::new(),
        }
    }
}

fn present(keys: &[Key], condition: Option<&Expression>) -> Vec<String> {
    let keys = keys.iter().map(|key| format!("{} IS NOT NULL", expression::key(key)));
    keys.chain(condition.map(|it| format!("({})", expression::sql(it)))).collect()
}

fn listed(keys: &[Key]) -> String {
    let collated = |key: &Key| expression::key(key) + &ddl::collate(key.collation.as_deref());
    keys.iter().map(collated).collect::<Vec<_>>().join(", ")
}

fn filter(conditions: &[String]) -> String {
    if conditions.is_empty() {
        String::new()
    } else {
        format!("\nWHERE {}", conditions.join(" AND "))
    }
}

impl<'c> Rows<'_, 'c> {
    fn has_new_names(self) -> bool {
        self.auditor.tables.get(&self.pair.id).is_none_or(|at| *at < self.stage)
    }

    fn has_new_values(self, column: &str) -> bool {
        self.auditor.columns.get(&(self.pair.id, column)).is_none_or(|at| *at < self.stage)
    }

    fn table(self) -> &'c QualifiedName {
        if self.has_new_names() { &self.pair.new.name } else { &self.pair.old.name }
    }

    /// What the old column is called for now.
    fn stored(self, old: &str) -> String {
        escape::name(if self.has_new_names() { self.pair.new_name(old) } else { old })
    }

    /// The new names of the columns by which a person finds a row. With none, `ctid` serves.
    fn key_columns(self) -> Vec<String> {
        let key = primary_key(self.pair.old);
        let stays = !self.pair.removed.iter().any(|it| key.contains(&it.name));
        key.iter().filter(|_| stays).map(|name| self.pair.new_name(name).to_owned()).collect()
    }

    fn key(self) -> String {
        Some(escape::names(self.key_columns()))
            .filter(|it| !it.is_empty())
            .unwrap_or_else(|| "ctid".to_owned())
    }

    fn audit(self, demand: Demand, name: &str, query: String) -> Audit {
        let subject = Audited { demand, table: self.pair.new.name.clone(), name: name.to_owned() };
        Audit { subject, query }
    }

    /// What a column that is not computed from others will hold.
    fn value(self, column: &Column) -> String {
        let types = &self.auditor.plan.tables.types;
        let ty = self.stand_in(column.ty).sql();
        let is_text = self.enums_as_text && types.new.labels(column.ty).is_some();
        let cast = |value: String| if is_text { format!("{value}::{ty}") } else { value };
        match (self.pair.origin(&column.name), &column.fill) {
            (Some(old), _) if self.has_new_values(&column.name) => cast(self.stored(&old.name)),
            (None, _) if self.has_new_values(&column.name) => cast(escape::name(&column.name)),
            (Some(old), _) if is_text => cast(self.stored(&old.name)),
            (Some(old), _) => {
                let value = self.stored(&old.name);
                let using = conversion::using(types.conversion(old, column), &value);
                format!("({})::{ty}", using.unwrap_or(value))
            }
            (None, Some(Fill::Default(value))) => {
                format!("({})::{ty}", expression::sql(&self.lowered(value)))
            }
            (None, Some(fill)) if fill.has_sequence() => "row_number() OVER ()".to_owned(),
            (None, None) if let Some(value) = types.new.default(column.ty) => {
                format!("({})::{ty}", expression::sql(&self.lowered(value)))
            }
            (None, _) => format!("NULL::{ty}"),
        }
    }

    /// The table for a `FROM`, with its key and the named columns as they will be.
    fn source(self, mut names: HashSet<String>, alias: Option<&str>) -> String {
        let (pair, key) = (self.pair, self.key_columns());
        names.extend(key.iter().cloned());
        let computed: Vec<(&Column, &Expression)> = (pair.new.columns.iter())
            .filter(|it| names.contains(&it.name) && !self.has_new_values(&it.name))
            .filter_map(|it| Some((it, generated(it)?)))
            .collect();
        computed.iter().for_each(|(_, value)| names.extend(value.names()));

        let (mut columns, mut unchanged) =
            (Vec::new(), computed.is_empty() && *self.table() == pair.new.name);
        let is_stored = |it: &&Column| {
            names.contains(&it.name) && computed.iter().all(|other| other.0.name != it.name)
        };
        for column in pair.new.columns.iter().filter(is_stored) {
            let (name, value) = (escape::name(&column.name), self.value(column));
            unchanged &= value == name;
            columns.push(if value == name { name } else { format!("{value} AS {name}") });
        }
        if unchanged {
            return self.table().sql() + &alias.map(|it| format!(" AS {it}")).unwrap_or_default();
        }
        columns.extend(key.is_empty().then(|| "ctid".to_owned()));
        let mut rows = format!("(SELECT {} FROM {})", columns.join(", "), self.table().sql());
        if !computed.is_empty() {
            let compute = |(it, value): &(&Column, &Expression)| {
                format!(
                    "({})::{} AS {}",
                    expression::sql(&self.lowered(value)),
                    self.stand_in(it.ty).sql(),
                    escape::name(&it.name)
                )
            };
            let computed: Vec<String> = computed.iter().map(compute).collect();
            rows = format!("(SELECT *, {} FROM {rows} AS stored)", computed.join(", "));
        }
        format!(
            "{rows} AS {}",
            alias.map_or_else(|| escape::name(&pair.new.name.name), str::to_owned)
        )
    }

    fn rule(self, rule: &Constraint) -> Vec<Audit> {
        if self.pair.fate != Fate::Kept || rule.not_valid {
            return Vec::new();
        }
        let names = diff::names(self.pair.new, &rule.definition);
        let (rows, rule) = self.without_enums(rule);
        rows.breaking(&rule, &names)
    }

    /// `names` are those that the rule reads.
    fn breaking(self, rule: &Constraint, names: &HashSet<String>) -> Vec<Audit> {
        let name = &rule.name;
        let from = || self.source(names.clone(), None);
        let query = match &rule.definition {
            Definition::Check(predicate) => {
                self.matching(&from(), &[format!("NOT ({})", expression::sql(predicate))])
            }
            Definition::PrimaryKey(key) => {
                let keys = key.as_unique().keys;
                self.duplicates(&from(), &keys, &present(&keys, None))
            }
            Definition::Unique(unique) => {
                let distinct_if_null =
                    if unique.nulls_not_distinct { &[][..] } else { &unique.keys };
                self.duplicates(
                    &from(),
                    &unique.keys,
                    &present(distinct_if_null, unique.condition.as_ref()),
                )
            }
            Definition::Exclude(exclude) => return self.exclusion(&from(), name, exclude),
            Definition::ForeignKey(key) => self.orphans(key),
            Definition::Guard(_) | Definition::Custom(_) => return Vec::new(),
        };
        vec![self.audit(Demand::Rule, name, query)]
    }

    fn matching(self, from: &str, conditions: &[String]) -> String {
        format!("SELECT {} FROM {from}{}", self.key(), filter(conditions))
    }

    fn duplicates(self, from: &str, keys: &[Key], conditions: &[String]) -> String {
        let (key, keys, filter) = (self.key(), listed(keys), filter(conditions));
        format!(
            r#"SELECT {key} FROM (
SELECT {key}, count(*) OVER (PARTITION BY {keys}) > 1 AS "has a clash" FROM {from}{filter}
) AS compared WHERE "has a clash""#
        )
    }

    fn orphans(self, rule: &ForeignKey) -> String {
        let equal = rule.columns.iter().zip(&rule.target_columns).map(|(own, target)| {
            format!("parent.{} = child.{}", escape::name(target), escape::name(own))
        });
        let equal = equal.collect::<Vec<_>>().join(" AND ");
        // A table that is yet to be created has no parent for any row.
        let parent = (self.auditor.plan.tables.that_is(&rule.target))
            .map(|pair| Self { pair, ..self })
            .filter(|parent| parent.pair.fate == Fate::Kept || parent.has_new_names())
            .map(|parent| {
                parent.source(rule.target_columns.iter().cloned().collect(), Some("parent"))
            });
        // MATCH FULL refuses a key that is NULL in part, for which no parent is found.
        let is_checked = if rule.match_full { "NOT ({}) IS NULL" } else { "({}) IS NOT NULL" };
        let mut conditions = vec![is_checked.replace("{}", &escape::names(&rule.columns))];
        conditions.extend(parent.map(|it| format!("NOT EXISTS (SELECT FROM {it} WHERE {equal})")));
        self.matching(
            &self.source(rule.columns.iter().cloned().collect(), Some("child")),
            &conditions,
        )
    }

    fn required(self, column: &str) -> Audit {
        let from = self.source([column.to_owned()].into(), None);
        let query = self.matching(&from, &[format!("{} IS NULL", escape::name(column))]);
        self.audit(Demand::Required, column, query)
    }
}
