//! An update that names its columns.

use std::fmt;
use std::marker::PhantomData;

use constraints_core::model::wire;
use constraints_core::{Column, Keyed, Model, SqlType, Stored, Versioned};

use super::assignment::RowUpdate;
use super::request::Request;
use super::user_sql::Sql;
use crate::db::error::Error;
use crate::db::executor::Executor;
use crate::db::table::Table;
use crate::db::validate_partial;
use crate::driver::value::{Param, param};

/// A change to some columns of one row, made by [`Record::update`](crate::db::Record::update) or by
/// an input's [`update`](crate::db::Changes::update).
/// Other columns keep whatever they hold by then, and a version column goes up by one.
///
/// A column that is set twice gets the later value. `add` and `subtract` build on what comes before them.
///
/// ```
/// # use constraints::{db, prelude::*};
/// # #[derive(Model)] struct Page { #[column(primary_key)] id: i64, title: String, views: i64 }
/// async fn rename<Via>(db: &impl db::Executor<Via>) -> Result<Page, db::Error> {
///     let columns = Page::COLUMNS;
///     Page::update(7).set(columns.title, "Home".into()).add(columns.views, 1).run(db).await
/// }
/// ```
#[must_use = "nothing happens until `run` is awaited"]
pub struct Update<M> {
    statement: RowUpdate,
    request: Request,
    model: PhantomData<fn() -> M>,
}

impl<M: Keyed + Stored> Update<M> {
    pub(in crate::db) fn new(key: &M::Key) -> Self {
        let table = Table::of::<M>();
        let statement = RowUpdate::new(table, table.key_of::<M>(key));
        Self { statement, request: Request::default(), model: PhantomData }
    }

    pub(in crate::db) fn of_request(mut self, request: Request, values: Vec<(usize, Param)>) -> Self {
        for (field, value) in values {
            match self.statement.table.version == Some(field) {
                true => self.statement.require(field, value),
                false => self.statement.set(field, value),
            }
        }
        Self { request, ..self }
    }

    /// Sets the column to a value.
    pub fn set<T: SqlType>(mut self, column: Column<M, T>, value: T) -> Self {
        self.statement.set(column.__index(), param(&value));
        self
    }

    /// Adds to whatever the column holds when the server gets to the row. `None` counts as nothing,
    /// in the column and as the amount.
    pub fn add<T: SqlType>(mut self, column: Column<M, T>, amount: T) -> Self {
        self.statement.shift(column.__index(), '+', param(&amount));
        self
    }

    /// As [`add`](Self::add), but subtracts.
    pub fn subtract<T: SqlType>(mut self, column: Column<M, T>, amount: T) -> Self {
        self.statement.shift(column.__index(), '-', param(&amount));
        self
    }

    /// Sets the column to an SQL expression over the row's columns, such as `"now()"` or
    /// `"greatest(best, $1)"`. Each expression numbers its own parameters from `$1`.
    pub fn set_sql<T>(
        mut self,
        column: Column<M, T>,
        sql: &str,
        params: impl IntoIterator<Item = Param>,
    ) -> Self {
        self.statement.set_sql(column.__index(), Sql::new(sql, params));
        self
    }

    /// Updates the row only if the column holds this value, where NULL equals NULL. Otherwise the
    /// update fails as [`Stale`](crate::db::ErrorKind::Stale).
    pub fn only_if<T: SqlType>(mut self, column: Column<M, T>, value: T) -> Self {
        match wire::is_storable(&value) {
            true => self.statement.require(column.__index(), param(&value)),
            // No stored value equals it, and the server would refuse to look for it.
            false => self.statement.require_sql(Sql::new("false", [])),
        }
        self
    }

    /// As [`only_if`](Self::only_if), with an SQL condition such as `"in_stock >= $1"`.
    pub fn only_if_sql(mut self, sql: &str, params: impl IntoIterator<Item = Param>) -> Self {
        self.statement.require_sql(Sql::new(sql, params));
        self
    }

    /// As [`only_if`](Self::only_if), for the version column.
    pub fn only_if_version(mut self, version: impl Into<i64>) -> Self
    where
        M: Versioned,
    {
        self.statement.require_version(version.into());
        self
    }

    /// Asks what the update would be refused for, in one round trip and without writing, as
    /// [`Record::validate_db`](crate::db::Record::validate_db) does for a row. Columns that it does not
    /// set count as they are stored. It leaves to the write its conditions, frozen and transition
    /// rules, and rules that read a column that `add`, `subtract` or `set_sql` computes.
    ///
    /// # Errors
    /// [`Refused`](crate::db::ErrorKind::Refused), with every violation, or
    /// [`NotFound`](crate::db::ErrorKind::NotFound).
    pub fn validate_db<Via>(
        &self,
        db: &impl Executor<Via>,
    ) -> impl Future<Output = Result<(), Error>> + Send {
        let (db, Self { statement, request, .. }) = (db.connection(), self);
        let values = statement.given().map(|(field, value)| (field, value.clone())).collect();
        let (key, computed) = (statement.key.clone(), statement.computed());
        async move { request.conclude(validate_partial::of_update::<M>(db, key, values, computed).await) }
    }

    /// Runs the update, and gives the stored row. With no column to set, it changes nothing.
    ///
    /// # Errors
    /// [`Refused`](crate::db::ErrorKind::Refused), before anything is sent if the values alone break a rule.
    /// [`NotFound`](crate::db::ErrorKind::NotFound) or [`Stale`](crate::db::ErrorKind::Stale).
    /// [`Usage`](crate::db::ErrorKind::Usage) if it sets a generated or version column, or its SQL and its
    /// parameters do not match.
    pub fn run<Via>(
        self,
        db: &impl Executor<Via>,
    ) -> impl Future<Output = Result<M, Error>> + Send {
        let db = db.connection();
        async move {
            self.request.conclude(self.statement.validate::<M>())?;
            self.request.conclude(self.statement.run_checked(db).await)
        }
    }
}

impl<M: Model> fmt::Debug for Update<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let columns = self.statement.columns();
        f.debug_struct("Update").field("table", &M::TABLE).field("set", &columns).finish()
    }
}
