//! Compares the partitions that a model declares. The database may have more.

use constraints_core::catalog::{Partition, Table};
use constraints_core::dialect::postgres::ddl;
use constraints_core::sql::expression::arguments;
use constraints_core::sql::statement::Reader;
use constraints_core::sql::{escape, lexer};

use super::live::{Relation, RelationKind};
use super::{Drift, DriftKind, meaning, table};
use crate::migrate::Error;
use crate::migrate::connection::Connection;

const PARTITION: &str = "
SELECT EXISTS (SELECT FROM pg_inherits WHERE inhrelid = oid AND inhparent = to_regclass($2) AND relispartition AND NOT inhdetachpending)::text,
    pg_get_expr(relpartbound, oid), CASE WHEN relkind = 'r' THEN (relpersistence = 'u')::text END
FROM pg_class WHERE oid = to_regclass($1)";

pub async fn compare(
    connection: &mut Connection<'_>,
    live: &Relation,
    table: &Table,
    partition: &Partition,
) -> Result<Option<Drift>, Error> {
    let object = format!("partition {}", partition.name);
    let Some(row) = connection.query(PARTITION, &[&partition.name.sql(), &live.name]).await?.pop()
    else {
        return Ok(Some(Drift::new(DriftKind::Missing, object)));
    };
    let (RelationKind::Table { partition_by: Some(key) }, true) = (&live.kind, row.is_true(0))
    else {
        let cause = format!("it is not attached to {}", table.name);
        return Ok(Some(Drift::new(DriftKind::Different, object).because(&cause)));
    };
    let (found, wanted) = (row.text(1), ddl::partition_bound(&partition.bound));
    if !lexer::equivalent(found, &wanted) {
        let keys: Vec<_> = arguments(key).into_iter().map(without_options).collect();
        let (Some(one), Some(other)) = (values(found, &keys), values(&wanted, &keys)) else {
            return Ok(Some(Drift::between(object, found, &wanted)));
        };
        let sql = format!(
            "SELECT FROM (SELECT (NULL::{}).*) AS {} WHERE NOT EXISTS ({one} EXCEPT {other}) AND NOT EXISTS ({other} EXCEPT {one})",
            live.name,
            escape::name(&table.name.name),
        );
        let is_same = match connection.read_in_isolation(&sql).await {
            Err(error) if meaning::is_stale(&error) => false,
            rows => !rows?.is_empty(),
        };
        if !is_same {
            return Ok(Some(Drift::between(object, found, &wanted)));
        }
    }
    Ok(row.get(2).and_then(|_| table::persistence(object, row.is_true(2), table.unlogged)))
}

/// A part of a partition key as the server writes it, without its collation and operator class.
fn without_options(key: &str) -> &str {
    let tokens = lexer::tokens(key);
    let last = tokens.iter().rfind(|it| it.is(")")).or(tokens.first());
    &key[..last.map_or(0, |it| it.end())]
}

/// A query for the values of a list or a range, each with its place. `None` for any other bound.
fn values(bound: &str, keys: &[&str]) -> Option<String> {
    let starts = |words| Reader::new(bound).eat(words);
    let is_range = starts("FOR VALUES FROM");
    (is_range || starts("FOR VALUES IN")).then_some(())?;
    // A row has a column for each part of the key, since their types differ.
    let row = |(at, value): (usize, &str)| {
        let is_open = ["MINVALUE", "MAXVALUE"].contains(&value);
        let place = if is_range {
            format!("{at} {}", if is_open { value } else { "" })
        } else {
            String::new()
        };
        // The CASE gives the value the type of its key.
        let cell = |(part, key): (usize, &&str)| match part == at % keys.len() && !is_open {
            true => format!(", CASE WHEN false THEN {key} ELSE {value} END"),
            false => format!(", {key}"),
        };
        format!("('{place}'{})", keys.iter().enumerate().map(cell).collect::<String>())
    };
    let rows: Vec<String> = arguments(bound).into_iter().enumerate().map(row).collect();
    Some(format!("VALUES {}", rows.join(", ")))
}
