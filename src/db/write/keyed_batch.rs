//! A write on many stored rows that changes all of them or none.

use std::collections::HashSet;

use constraints_core::Keyed;

use super::batch::Batch;
use super::skipped::{can_skip, skipped};
use crate::db::effects::Effects;
use crate::db::error::{Error, ErrorKind};
use crate::db::executor::{ConnectionRef, Query};
use crate::db::read::column_at;
use crate::db::readable;
use crate::driver::{Row, Statement};

pub struct KeyedBatch {
    batch: Batch,
    /// The version's field, if each row must still have its version.
    version: Option<usize>,
}

impl KeyedBatch {
    pub fn new<M: Keyed>(rows: &[M], fields: &[usize], by_version: bool) -> Result<Self, Error> {
        let table = crate::db::table::Table::of::<M>();
        let mut keys = HashSet::new();
        for (index, row) in rows.iter().enumerate() {
            let key: Vec<_> = table.key_from(row)?.into_iter().map(|part| part.bytes).collect();
            if !keys.insert(key) {
                let text = format!("the row at index {index} has the key of an earlier one");
                return Err(Error::new(ErrorKind::Usage, text));
            }
        }
        let version = table.version.filter(|_| by_version);
        let mut fields = [table.key, fields, version.as_slice()].concat();
        fields.sort_unstable();
        fields.dedup();
        Ok(Self { batch: Batch::of_rows(rows, fields), version })
    }

    /// The condition that the stored row under this name has these fields of a given one.
    fn same(&self, name: &str, fields: &[usize]) -> String {
        let table = self.batch.table;
        let equal = fields.iter().map(|it| format!("{name}.{} = {}", table.compared(*it), Batch::value(*it)));
        equal.collect::<Vec<_>>().join(" AND ")
    }

    /// `write` makes the statement from the given rows and the condition that pairs them with the
    /// stored ones. All of those are locked first, in key order, so two such writes cannot deadlock.
    pub async fn run(
        mut self,
        db: ConnectionRef<'_>,
        lock: &str,
        effects: Effects,
        write: impl FnOnce(&str, &str) -> String,
    ) -> Result<Vec<Box<dyn Row>>, Error> {
        if self.batch.len == 0 {
            return Ok(Vec::new());
        }
        let (table, rows, len) = (self.batch.table, self.batch.numbered(), self.batch.bind_len());
        let (name, required) = (&table.name, [table.key, self.version.as_slice()].concat());
        let stored = |fields| format!("{name} AS stored JOIN {rows} ON {}", self.same("stored", fields));
        let order = table.key.iter().map(|field| format!("stored.{}", table.columns[*field]));
        let matched = format!(
            "{} AND (SELECT count(*) FROM (SELECT FROM {} ORDER BY {} FOR {lock} OF stored) AS locked) = {len}",
            self.same(name, &required),
            stored(&required),
            order.collect::<Vec<_>>().join(", "),
        );
        let sql = readable::all_or_nothing(&write(&rows, &matched), &format!("0, {len}"));
        let counts = format!(
            "SELECT (SELECT count(*) FROM {}) = {len}, (SELECT count(*) FROM {}) = {len}",
            stored(table.key),
            stored(&required),
        );
        let Batch { params, large, .. } = self.batch;
        let query = Query::new(Statement::cacheable(sql, params.clone()), Effects { large, ..effects });
        let written = db.query(query).await?.rows;
        if !written.is_empty() {
            return Ok(written);
        }
        let query = Query::new(Statement::once(counts, params), Effects::reading(table.model));
        let counts = db.query(query).await?.rows;
        let has_all = |at| counts.first().map_or(Ok(false), |row| column_at::<bool>(&**row, at));
        Err(match (has_all(0)?, has_all(1)?) {
            (false, _) => table.not_found(),
            (true, true) if can_skip(db, table).await? => skipped(table),
            (true, _) => table.stale(),
        })
    }
}
