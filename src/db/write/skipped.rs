//! Why a write on one row changed none. It is asked afterwards, so that a delete that the write
//! waited for shows.

use constraints_core::sql::escape;

use super::user_sql::Sql;
use crate::db::effects::Effects;
use crate::db::error::{Error, ErrorKind};
use crate::db::executor::{ConnectionRef, Query};
use crate::db::read::column_at;
use crate::db::table::Table;
use crate::driver::{Param, Row, Statement};

pub fn equals(table: &Table, field: usize, value: Param) -> Sql {
    let (base, column) = (table.fields[field].facts.underlying.base, table.compared(field));
    // json has no `=`, and a type that is carried as text may have none.
    let text = if base.as_written().is_some() || base.sql() == "json" { "::text" } else { "" };
    Sql::new(&format!("{column}{text} IS NOT DISTINCT FROM $1{text}"), [table.typed(field, value)])
}

/// A trigger may have stored the row where the table still shows it, as in a table that inherits.
pub async fn insert(
    db: ConnectionRef<'_>,
    table: &'static Table,
    values: Vec<(usize, Param)>,
) -> Result<Box<dyn Row>, Error> {
    let part = |field: &usize| Some(values.iter().find(|it| it.0 == *field)?.1.clone());
    let key: Option<Vec<_>> = table.key.iter().map(part).collect();
    if let Some(key) = key.filter(|key| !key.is_empty())
        && let Some(found) = look(db, table, key, Vec::new(), values).await?
        && found.holds_values
    {
        return Ok(found.row);
    }
    Err(skipped(table))
}

/// For an update or a delete under these conditions. `values` are all that an update was to write:
/// a row that holds them is given back, since a trigger may skip an update that changes nothing.
pub async fn by_key(
    db: ConnectionRef<'_>,
    table: &'static Table,
    key: Vec<Param>,
    conditions: Vec<Sql>,
    values: Option<Vec<(usize, Param)>>,
) -> Result<Box<dyn Row>, Error> {
    let (is_conditional, has_values) = (!conditions.is_empty(), values.is_some());
    let found = look(db, table, key, conditions, values.unwrap_or_default()).await?;
    match found.ok_or_else(|| table.not_found())? {
        Found { meets_conditions: false, .. } => Err(table.stale()),
        // Then the row came, or changed back, just after the write.
        _ if !can_skip(db, table).await? => {
            Err(if is_conditional { table.stale() } else { table.not_found() })
        }
        Found { row, holds_values: true, .. } if has_values => Ok(row),
        _ => Err(skipped(table)),
    }
}

struct Found {
    row: Box<dyn Row>,
    meets_conditions: bool,
    holds_values: bool,
}

async fn look(
    db: ConnectionRef<'_>,
    table: &'static Table,
    mut params: Vec<Param>,
    conditions: Vec<Sql>,
    values: Vec<(usize, Param)>,
) -> Result<Option<Found>, Error> {
    let mut all = |tests: Vec<Sql>| {
        let tests = tests.into_iter().map(|it| Ok(format!(" AND ({})", it.bind(&mut params)?)));
        tests.collect::<Result<String, Error>>().map(|tests| format!("(true{tests}) IS TRUE"))
    };
    let conditions = all(conditions)?;
    let values = all(values.into_iter().map(|(field, it)| equals(table, field, it)).collect())?;
    let Table { select_list, name, has_key, .. } = table;
    let sql = format!("SELECT {select_list}, {conditions}, {values} FROM {name} WHERE {has_key}");
    let query = Query::new(Statement::cacheable(sql, params), Effects::reading(table.model));
    let Some(row) = db.query(query).await?.rows.pop() else { return Ok(None) };
    let [meets_conditions, holds_values] = [0, 1].map(|at| column_at(&*row, table.extra(at)));
    Ok(Some(Found { row, meets_conditions: meets_conditions?, holds_values: holds_values? }))
}

/// Whether the table has a policy, or a row trigger that runs before or instead of a write.
pub async fn can_skip(db: ConnectionRef<'_>, table: &Table) -> Result<bool, Error> {
    let sql = format!(
        "WITH RECURSIVE tree (oid) AS (
             SELECT {name}::regclass::oid UNION SELECT inhrelid FROM pg_inherits JOIN tree ON inhparent = oid
         )
         SELECT WHERE row_security_active({name}::regclass::oid) OR EXISTS (
             SELECT FROM pg_trigger JOIN tree ON tgrelid = tree.oid WHERE tgtype & 1 = 1 AND tgtype & 66 <> 0
         )",
        name = escape::literal(&table.name),
    );
    Ok(!db.script(Effects::default(), sql).await?.is_empty())
}

pub fn skipped(table: &Table) -> Error {
    let name = table.model.declaration.name();
    let text = format!("a trigger or a policy on `{name}` skipped the write, or took it over");
    Error::new(ErrorKind::Skipped, text)
}
