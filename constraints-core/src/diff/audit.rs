//! Queries for the keys of the stored rows that a new rule refuses.

use super::conversion::Conversion;
use super::pairing::{Pair, Tables, generated, primary_key};
use super::plan::Audits;
use crate::catalog::{
    Audited, Column, Constraint, Definition, Demand, Exclude, Fill, ForeignKey, Key,
};
use crate::dialect::postgres::expression;
use crate::sql::lexer;
use crate::sql::{Expression, escape};

/// Whether a query runs before the migration, or once its columns are in place.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Moment {
    Before,
    After,
}

fn both(pair: &Pair<'_>, demand: Demand, name: &str, query: impl Fn(Moment) -> String) -> Audits {
    let subject = Audited { demand, table: pair.new.name.clone(), name: name.to_owned() };
    Audits { subject, before: query(Moment::Before), after: query(Moment::After) }
}

/// The columns by which a person finds a row.
fn key(pair: &Pair<'_>) -> String {
    let key = primary_key(pair.old);
    match key.is_empty() || pair.removed.iter().any(|it| key.contains(&it.name)) {
        true => "ctid".to_owned(),
        false => escape::names(key.iter().map(|name| pair.new_name(name))),
    }
}

/// The table, with the columns that `sql` names as they will be.
fn source(pair: &Pair<'_>, moment: Moment, sql: &str, alias: Option<&str>) -> String {
    let mut names = lexer::names(sql);
    let origin = |new: &Column| pair.kept.iter().find(|it| it.1.name == new.name).map(|it| it.0);
    let computed: Vec<(&Column, &Expression)> = (pair.new.columns.iter())
        .filter(|it| {
            names.contains(&it.name)
                && origin(it).is_none_or(|old| pair.rebuilt.contains(&*old.name))
        })
        .filter_map(|it| Some((it, generated(it)?)))
        .collect();
    computed.iter().for_each(|(_, sql)| names.extend(sql.names()));

    let (mut columns, mut unchanged) = (Vec::new(), computed.is_empty() && !pair.is_renamed());
    let stored = |it: &&Column| {
        names.contains(&it.name) && computed.iter().all(|other| other.0.name != it.name)
    };
    for column in pair.new.columns.iter().filter(stored) {
        let (name, ty) = (escape::name(&column.name), column.ty.sql());
        let value = match (origin(column), &column.fill) {
            (Some(old), _) if old.ty == column.ty => escape::name(&old.name),
            (Some(old), _) => {
                let value = escape::name(&old.name);
                let using = Conversion { from: old.ty, to: column.ty }.using(&value);
                format!("({})::{ty}", using.unwrap_or(value))
            }
            (None, Some(Fill::Default(sql))) => format!("({})::{ty}", expression::sql(sql)),
            (None, Some(Fill::Identity)) => "row_number() OVER ()".to_owned(),
            (None, _) => format!("NULL::{ty}"),
        };
        unchanged &= value == name;
        columns.push(if value == name { name } else { format!("{value} AS {name}") });
    }
    if moment == Moment::After || unchanged {
        return pair.new.name.sql() + &alias.map(|it| format!(" AS {it}")).unwrap_or_default();
    }
    columns.extend((names.contains("ctid")).then(|| "ctid".to_owned()));
    let mut rows = format!("(SELECT {} FROM {})", columns.join(", "), pair.old.name.sql());
    if !computed.is_empty() {
        let compute = |(it, sql): &(&Column, &Expression)| {
            format!("({})::{} AS {}", expression::sql(sql), it.ty.sql(), escape::name(&it.name))
        };
        let computed: Vec<String> = computed.iter().map(compute).collect();
        rows = format!("(SELECT *, {} FROM {rows} AS stored)", computed.join(", "));
    }
    format!("{rows} AS {}", alias.map_or_else(|| escape::name(&pair.new.name.name), str::to_owned))
}

fn rows_where(pair: &Pair<'_>, moment: Moment, columns: &str, conditions: &[String]) -> String {
    let filter = match conditions {
        [] => String::new(),
        _ => format!("\nWHERE {}", conditions.join(" AND ")),
    };
    format!(
        "SELECT {columns} FROM {}{filter}",
        source(pair, moment, &format!("{columns}{filter}"), None)
    )
}

fn simple(pair: &Pair<'_>, demand: Demand, name: &str, conditions: &[String]) -> Audits {
    both(pair, demand, name, |moment| rows_where(pair, moment, &key(pair), conditions))
}

fn present(keys: &[Key], condition: Option<&Expression>) -> Vec<String> {
    let keys = keys.iter().map(|key| format!("{} IS NOT NULL", expression::key(key)));
    keys.chain(condition.map(|it| format!("({})", expression::sql(it)))).collect()
}

fn listed(keys: &[Key]) -> String {
    keys.iter().map(expression::key).collect::<Vec<_>>().join(", ")
}

fn duplicates(pair: &Pair<'_>, name: &str, keys: &[Key], conditions: &[String]) -> Vec<Audits> {
    let key = key(pair);
    let columns =
        format!("{key}, count(*) OVER (PARTITION BY {}) > 1 AS \"has a clash\"", listed(keys));
    vec![both(pair, Demand::Rule, name, |moment| {
        let rows = rows_where(pair, moment, &columns, conditions);
        format!("SELECT {key} FROM (\n{rows}\n) AS compared WHERE \"has a clash\"")
    })]
}

pub fn rule(pair: &Pair<'_>, constraint: &Constraint, tables: &Tables<'_>) -> Vec<Audits> {
    let name = &constraint.name;
    match &constraint.definition {
        Definition::Check(sql) => {
            vec![simple(pair, Demand::Rule, name, &[format!("NOT ({})", expression::sql(sql))])]
        }
        Definition::PrimaryKey(columns) => {
            let keys: Vec<Key> = columns.iter().cloned().map(Key::Column).collect();
            duplicates(pair, name, &keys, &present(&keys, None))
        }
        Definition::Unique(rule) => {
            let distinct_if_null = if rule.nulls_not_distinct { &[][..] } else { &rule.keys };
            duplicates(pair, name, &rule.keys, &present(distinct_if_null, rule.condition.as_ref()))
        }
        Definition::Exclude(rule) => overlaps(pair, name, rule),
        Definition::ForeignKey(rule) => vec![orphans(pair, name, rule, tables)],
        Definition::Guard(_) | Definition::Custom(_) => Vec::new(),
    }
}

/// In order of start, a span overlaps another if it reaches the next or an earlier one reaches it.
/// That takes one sort, where a join would compare all pairs that share a key.
fn overlaps(pair: &Pair<'_>, name: &str, rule: &Exclude) -> Vec<Audits> {
    let mut conditions = present(&rule.keys, rule.condition.as_ref());
    let Some(span) = &rule.span else { return duplicates(pair, name, &rule.keys, &conditions) };
    let backward = format!("({}) > ({})", expression::sql(&span.start), expression::sql(&span.end));
    let span = expression::span(span);
    let mut audits = vec![simple(
        pair,
        Demand::Span,
        name,
        &[present(&[], rule.condition.as_ref()), vec![backward.clone()]].concat(),
    )];
    let filled = format!("CASE WHEN {backward} THEN false ELSE NOT isempty({span}) END");
    conditions.push(filled);
    let key = key(pair);
    let shared = if rule.keys.is_empty() {
        "true".to_owned()
    } else {
        format!("ROW({})", listed(&rule.keys))
    };
    let columns = format!("{key}, {shared} AS \"its key\", {span} AS \"its span\"");
    audits.push(both(pair, Demand::Rule, name, |moment| {
        format!(
            r#"SELECT {key} FROM (
SELECT {key}, lead("its span") OVER sorted && "its span"
  OR bool_or(upper_inf("its span")) OVER earlier
  OR (lower_inf("its span") AND count(*) OVER earlier > 0)
  OR max(upper("its span")) OVER earlier > lower("its span")
  OR max(upper("its span")) FILTER (WHERE upper_inc("its span")) OVER earlier = lower("its span") AS "has a clash"
FROM ({}) AS spans
WINDOW sorted AS (PARTITION BY "its key" ORDER BY "its span"),
  earlier AS (sorted ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
) AS compared WHERE "has a clash""#,
            rows_where(pair, moment, &columns, &conditions),
        )
    }));
    audits
}

fn orphans(pair: &Pair<'_>, name: &str, rule: &ForeignKey, tables: &Tables<'_>) -> Audits {
    let (key, columns) = (key(pair), escape::names(&rule.columns));
    let equal = rule.columns.iter().zip(&rule.target_columns).map(|(own, target)| {
        format!("parent.{} = child.{}", escape::name(target), escape::name(own))
    });
    let equal = equal.collect::<Vec<_>>().join(" AND ");
    both(pair, Demand::Rule, name, |moment| {
        let parent = match tables.that_is(&rule.target) {
            Some(target) => {
                Some(source(target, moment, &escape::names(&rule.target_columns), Some("parent")))
            }
            None => (moment == Moment::After).then(|| format!("{} AS parent", rule.target.sql())),
        };
        format!(
            "SELECT {key} FROM {}\nWHERE ({columns}) IS NOT NULL{}",
            source(pair, moment, &format!("{key}, {columns}"), Some("child")),
            parent
                .map(|it| format!(" AND NOT EXISTS (SELECT FROM {it} WHERE {equal})"))
                .unwrap_or_default(),
        )
    })
}

pub fn required(pair: &Pair<'_>, column: &str) -> Audits {
    simple(pair, Demand::Required, column, &[format!("{} IS NULL", escape::name(column))])
}

/// It reads the old values, since no new one can be made of those that it finds.
pub fn limit(pair: &Pair<'_>, column: &Column, conversion: Conversion) -> Option<Audits> {
    let (old, _) = pair.kept.iter().find(|(_, new)| new.name == column.name)?;
    let value = escape::name(&old.name);
    // PostgreSQL 15 cannot ask whether a cast would fail. This finds no row, but fails if one does.
    let trial = || {
        Some(format!(
            "num_nulls({}) > 1",
            conversion.using(&value).filter(|_| !conversion.is_lossless())?
        ))
    };
    let overflow = conversion.overflow(&value).or_else(trial)?;
    let key = match primary_key(pair.old) {
        [] => "ctid".to_owned(),
        columns => escape::names(columns),
    };
    let query = format!("SELECT {key} FROM {}\nWHERE {overflow}", pair.old.name.sql());
    Some(both(pair, Demand::Limit, &column.name, |_| query.clone()))
}
