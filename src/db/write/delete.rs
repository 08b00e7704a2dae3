//! Deleting rows by key.

use constraints_core::Versioned;
use constraints_core::model::validate;

use super::batch::Batch;
use super::keyed_batch::KeyedBatch;
use super::skipped::{self, equals};
use crate::db::effects::Change;
use crate::db::error::Error;
use crate::db::executor::{ConnectionRef, Query};
use crate::db::table::Table;
use crate::driver::{Param, Statement};

/// Deletes the row with this key, if it is at `version` where one is given.
pub async fn one(
    db: ConnectionRef<'_>,
    table: &'static Table,
    key: Vec<Param>,
    version: Option<(usize, Param)>,
) -> Result<(), Error> {
    let conditions = Vec::from_iter(version.map(|(field, value)| equals(table, field, value)));
    let (mut sql, mut params) =
        (format!("DELETE FROM {} WHERE {}", table.name, table.has_key), key.clone());
    for condition in &conditions {
        sql += &format!(" AND {}", condition.clone().bind(&mut params)?);
    }
    let query = Query::new(Statement::cacheable(sql, params), table.writing(Change::Delete));
    match db.query(query).await?.count {
        0 => Box::pin(skipped::by_key(db, table, key, conditions, None)).await.map(drop),
        _ => Ok(()),
    }
}

pub fn versioned<'a, M: Versioned>(
    db: ConnectionRef<'a>,
    row: &M,
) -> impl Future<Output = Result<(), Error>> + Send + use<'a, M> {
    let table = Table::of::<M>();
    let version = table.values(row, |field| table.version == Some(field)).pop();
    let key = table.key_from(row);
    async move {
        let key = key?;
        let parts: Vec<_> = table.key.iter().zip(&key).map(|(at, it)| (*at, it.bytes())).collect();
        // The server would refuse to look for such a key.
        let found = validate::assignments::<M>(&parts).err();
        if found.is_some_and(|found| found.iter().any(|it| it.code() == Some("unstorable"))) {
            return Err(table.not_found());
        }
        one(db, table, key, version).await
    }
}

pub async fn many(db: ConnectionRef<'_>, table: &'static Table, keys: Batch) -> Result<u64, Error> {
    if keys.len == 0 {
        return Ok(0);
    }
    let (name, key) = (&table.name, table.compared_key(""));
    let sql = format!("DELETE FROM {name} WHERE ({key}) IN ({})", keys.sql);
    let query = Query::new(Statement::cacheable(sql, keys.params), table.writing(Change::Delete));
    Ok(db.query(query).await?.count)
}

pub fn many_versioned<'a, M: Versioned>(
    db: ConnectionRef<'a>,
    rows: &[M],
) -> impl Future<Output = Result<(), Error>> + Send + use<'a, M> {
    let (table, batch) = (Table::of::<M>(), KeyedBatch::new(rows, &[], true));
    async move {
        let delete = |rows: &str, matched: &str| {
            format!("DELETE FROM {} USING {rows} WHERE {matched} RETURNING true", table.name)
        };
        batch?.run(db, "UPDATE", table.writing(Change::Delete), delete).await.map(drop)
    }
}
