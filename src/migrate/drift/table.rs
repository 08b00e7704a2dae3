//! Compares a table and its columns with their model.

use constraints_core::catalog::{Column, QualifiedName, Table};
use constraints_core::sql::escape;

use super::live::{self, Relation, RelationKind};
use super::meaning::Scope;
use super::{Drift, DriftKind, column, index, partition, rule};
use crate::migrate::Error;
use crate::migrate::connection::Connection;

pub async fn compare(connection: &mut Connection<'_>, table: &Table) -> Result<Vec<Drift>, Error> {
    let (name, object) = (&table.name, format!("table {}", table.name));
    let Some(live) = live::read(connection, name).await? else {
        return Ok(vec![Drift::new(DriftKind::Missing, object)]);
    };
    let scope = Scope::new(&live.name, &[&escape::name(&name.name)]).knowing(&live.columns);
    let mut found = Vec::new();
    if !same_kind(connection, &scope, &live, table).await? {
        let wanted = RelationKind::Table { partition_by: table.partition_by.clone() };
        found.push(Drift::between(object, &describe(&live.kind), &describe(&wanted)));
    } else if table.partition_by.is_none() {
        found.extend(persistence(object, live.is_unlogged, table.unlogged));
    }
    for column in &table.columns {
        let object = format!("column {name}.{}", column.name);
        found.extend(match live.columns.iter().find(|it| it.name == column.name) {
            Some(live) => column::compare(connection, &scope, name, live, column, object).await?,
            None => Some(Drift::new(DriftKind::Missing, object)),
        });
    }
    for column in &live.columns {
        let needs_value = (column.is_required || column.is_required_by_type)
            && column.fill.is_none()
            && !column.is_filled_otherwise;
        if needs_value && table.columns.iter().all(|it| it.name != column.name) {
            let drift = Drift::new(DriftKind::Undeclared, format!("column {name}.{}", column.name));
            found.push(
                drift.because("it is NOT NULL without a default, so the model's inserts fail"),
            );
        }
    }
    for constraint in &table.constraints {
        found.extend(rule::compare(connection, &scope, &live, table, constraint).await?);
    }
    for index in &table.indexes {
        found.extend(index::compare(connection, &scope, &live, table, index).await?);
    }
    for partition in &table.partitions {
        found.extend(partition::compare(connection, &live, table, partition).await?);
    }
    found.extend(comments(&live, name, table.comment.as_deref(), &table.columns));
    Ok(found)
}

pub fn persistence(object: String, is_unlogged: bool, wanted: bool) -> Option<Drift> {
    let word = |is_unlogged| if is_unlogged { "UNLOGGED" } else { "LOGGED" };
    (is_unlogged != wanted).then(|| Drift::between(object, word(is_unlogged), word(wanted)))
}

/// A comment that the model does not declare is not the model's.
pub fn comments(
    live: &Relation,
    name: &QualifiedName,
    own: Option<&str>,
    columns: &[Column],
) -> Vec<Drift> {
    let compare = |object: String, found: Option<&str>, wanted: Option<&str>| {
        let (object, wanted) =
            (format!("comment on {object}"), wanted.filter(|it| !it.is_empty())?);
        match found {
            None => Some(Drift::new(DriftKind::Missing, object)),
            Some(found) => {
                (!found.lines().eq(wanted.lines())).then(|| Drift::between(object, found, wanted))
            }
        }
    };
    let of_column = |column: &Column| {
        let found = live.columns.iter().find(|it| it.name == column.name)?;
        compare(
            format!("{name}.{}", column.name),
            found.comment.as_deref(),
            column.comment.as_deref(),
        )
    };
    let own = compare(name.to_string(), live.comment.as_deref(), own);
    own.into_iter().chain(columns.iter().filter_map(of_column)).collect()
}

pub fn describe(kind: &RelationKind) -> String {
    match kind {
        RelationKind::Table { partition_by: None } => "a table".to_owned(),
        RelationKind::Table { partition_by: Some(key) } => format!("a table partitioned by {key}"),
        RelationKind::View { query } => format!("a view of {}", query.trim()),
        RelationKind::Other => "neither a table nor a view".to_owned(),
    }
}

async fn same_kind(
    connection: &mut Connection<'_>,
    scope: &Scope,
    live: &Relation,
    table: &Table,
) -> Result<bool, Error> {
    let RelationKind::Table { partition_by } = &live.kind else { return Ok(false) };
    // `RANGE (a, b)` is compared as its strategy and `ROW(a, b)`.
    let split = |key: &String| {
        let (strategy, list) = key.split_once('(')?;
        Some((strategy.trim().to_ascii_uppercase(), format!("ROW({list}")))
    };
    match (partition_by.as_ref().and_then(split), table.partition_by.as_ref().and_then(split)) {
        (Some(live), Some(wanted)) if live.0 == wanted.0 => {
            scope.same_value(connection, (&live.1, None), &wanted.1).await
        }
        (live, wanted) => Ok(live.is_none() && wanted.is_none()),
    }
}
