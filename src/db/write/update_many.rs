//! An update of many rows, each with values of its own.

use std::fmt;

use constraints_core::model::validate;
use constraints_core::{Column, Keyed, Model, Stored, Versioned};

use super::assignment::check_settable;
use super::batch::{Batch, NUMBER, index_in, validate_each};
use super::keyed_batch::KeyedBatch;
use crate::db::error::{Error, ErrorKind};
use crate::db::executor::Executor;
use crate::db::table::Table;

/// A change to some columns of many rows, made by [`Record::update_many`](crate::db::Record::update_many).
/// Each stored row gets the values of the given row that has its key. Other columns keep whatever
/// they hold by then, and a version column goes up by one.
///
/// ```
/// # use constraints::{db, prelude::*};
/// # #[derive(Model)] struct Product { #[column(primary_key)] id: i64, price: i32, #[column(version)] version: i32 }
/// async fn reprice<Via>(db: &impl db::Executor<Via>, edited: &[Product]) -> Result<Vec<Product>, db::Error> {
///     Product::update_many(edited).set(Product::COLUMNS.price).only_if_versions().run(db).await
/// }
/// ```
#[must_use = "nothing happens until `run` is awaited"]
pub struct UpdateMany<'r, M> {
    rows: &'r [M],
    fields: Vec<usize>,
    by_version: bool,
}

impl<'r, M: Keyed + Stored> UpdateMany<'r, M> {
    pub(in crate::db) fn new(rows: &'r [M]) -> Self {
        Self { rows, fields: Vec::new(), by_version: false }
    }

    /// Writes this column too.
    pub fn set<T>(mut self, column: Column<M, T>) -> Self {
        if !self.fields.contains(&column.__index()) {
            self.fields.push(column.__index());
        }
        self
    }

    /// Updates the rows only if each stored one still has the given one's version.
    pub fn only_if_versions(self) -> Self
    where
        M: Versioned,
    {
        Self { by_version: true, ..self }
    }

    /// Updates all of the rows or none, in one statement, and gives them as stored, in order.
    ///
    /// # Errors
    /// [`Refused`](ErrorKind::Refused). [`NotFound`](ErrorKind::NotFound) or
    /// [`Stale`](ErrorKind::Stale) if any row is. [`Usage`](ErrorKind::Usage) if it sets no column or
    /// a generated or version column, or if two rows have one key.
    pub fn run<Via>(
        self,
        db: &impl Executor<Via>,
    ) -> impl Future<Output = Result<Vec<M>, Error>> + Send {
        let (db, table, batch, fields) = (db.connection(), Table::of::<M>(), self.batch(), self.fields);
        async move {
            let Table { name, columns, returning_list, .. } = table;
            let sets = fields.iter().map(|it| format!("{} = {}", columns[*it], Batch::value(*it)));
            let version = table.version.map(|field| format!("{0} = {0} + 1", columns[field]));
            let sets = sets.chain(version).collect::<Vec<_>>().join(", ");
            let update = |rows: &str, matched: &str| {
                format!("UPDATE {name} SET {sets} FROM {rows} WHERE {matched} RETURNING {returning_list}, {NUMBER}")
            };
            let effects = table.updating(fields.iter().copied());
            let mut rows = batch?.run(db, "NO KEY UPDATE", effects, update).await?;
            rows.sort_by_cached_key(|row| index_in(&**row, table.extra(0)).ok());
            rows.iter().map(|row| table.read_written(db, &**row)).collect()
        }
    }

    fn batch(&self) -> Result<KeyedBatch, Error> {
        let table = Table::of::<M>();
        if self.fields.is_empty() {
            return Err(Error::new(ErrorKind::Usage, "name the columns to write, with `set`"));
        }
        self.fields.iter().try_for_each(|field| check_settable(table, *field))?;
        validate_each(self.rows, |row| {
            let values = table.values(row, |it| self.fields.contains(&it) || table.key.contains(&it));
            let given: Vec<_> = values.iter().map(|(field, it)| (*field, it.bytes())).collect();
            validate::assignments::<M>(&given)
        })?;
        KeyedBatch::new(self.rows, &self.fields, self.by_version)
    }
}

impl<M: Model> fmt::Debug for UpdateMany<'_, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let set: Vec<_> = self.fields.iter().map(|it| M::__DECLARATION.fields[*it].column).collect();
        let mut debug = f.debug_struct("UpdateMany");
        debug.field("table", &M::TABLE).field("rows", &self.rows.len()).field("set", &set).finish()
    }
}
