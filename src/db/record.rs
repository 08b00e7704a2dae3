//! The methods that every model gets.

use std::borrow::Borrow;

use constraints_core::{Keyed, Model, Stored, Versioned};
use sea_query::{IntoTableRef, TableRef};

use super::error::Error;
use super::executor::{ConnectionRef, Executor};
use super::rule_query::RowState;
use super::table::Table;
use super::transaction::Tx;
use super::validate_db;
use super::write::batch::Batch;
use super::write::{
    Found, Lock, Locked, OnConflict, UniqueRule, Update, UpdateMany, Upserted, copy, delete,
    insert, lock, upsert, write_back,
};
use crate::driver::{Driver, Param};

/// Reads, writes and locks by primary key. Every model has them; the trait is in the prelude.
///
/// Each write validates first. A refusal, in process or by the server, is an [`Error`] with the
/// declared [`violations`](Error::violations). A key is passed by value or by reference, and a
/// composite one as a tuple.
///
/// ```
/// use constraints::{db, prelude::*};
///
/// #[derive(Model)]
/// struct Tag {
///     #[column(primary_key, identity)]
///     id: i64,
///     #[constraint(unique)]
///     name: String,
/// }
///
/// async fn example<Via>(db: &impl db::Executor<Via>) -> Result<(), db::Error> {
///     let tag = Tag { id: 0, name: "rust".into() }.insert(db).await?;
///     Tag::update(tag.id).set(Tag::COLUMNS.name, "Rust".into()).run(db).await?;
///     assert_eq!(Tag::get(db, tag.id).await?.name, "Rust");
///     Tag::delete(db, tag.id).await
/// }
/// ```
pub trait Record: Model {
    /// Inserts the row, and gives it as stored. Identity, generated and `server_default` columns
    /// are left to the server, whatever their fields hold.
    fn insert<Via>(
        &self,
        db: &impl Executor<Via>,
    ) -> impl Future<Output = Result<Self, Error>> + Send
    where
        Self: Stored,
    {
        insert::one(db.connection(), self)
    }

    /// Inserts all of the rows or none, in one statement, and gives them as stored, in order.
    /// [`Error::refused_rows`] says which of them were refused.
    fn insert_many<Via>(
        db: &impl Executor<Via>,
        rows: &[Self],
    ) -> impl Future<Output = Result<Vec<Self>, Error>> + Send
    where
        Self: Stored,
    {
        insert::many(db.connection(), rows)
    }

    /// As [`insert_many`](Self::insert_many) by a binary `COPY`, which is faster for thousands of
    /// rows and gives only their number. Where a `COPY` cannot be used, as under row-level security or
    /// on a sqlx connection that is not from a pool, it sends an `INSERT`.
    fn copy_in(tx: &mut Tx<'_, impl Driver>, rows: &[Self]) -> impl Future<Output = Result<u64, Error>> + Send
    where
        Self: Stored + Sync,
    {
        // Borrowed mutably, so that no other statement can fail the transaction as the COPY starts.
        copy::run(tx.queue(), rows)
    }

    /// As [`insert_many`](Self::insert_many), but identity and `server_default` columns keep what their
    /// fields hold. The sequence of each such column is first moved past the largest value, so that later
    /// inserts do not collide. That takes the `UPDATE` privilege on the sequence.
    fn import<Via>(db: &impl Executor<Via>, rows: &[Self]) -> impl Future<Output = Result<Vec<Self>, Error>> + Send
    where
        Self: Stored,
    {
        insert::import(db.connection(), rows)
    }

    /// Inserts the rows and reads nothing back, so the `INSERT` privilege is enough. It gives the number
    /// of rows that the table took, which is lower if a trigger skipped some or stored them elsewhere.
    fn insert_only<Via>(db: &impl Executor<Via>, rows: &[Self]) -> impl Future<Output = Result<u64, Error>> + Send
    where
        Self: Stored,
    {
        insert::without_reading(db.connection(), rows)
    }

    /// Inserts the row, unless a stored one conflicts with it under the rule. Then it does nothing, or
    /// updates the columns that `on_conflict` names. The result says which happened.
    ///
    /// ```
    /// # use constraints::{db::{self, UniqueRule, Upserted}, prelude::*};
    /// # #[derive(Model)] struct Stock { #[constraint(unique)] sku: String, count: i32 }
    /// async fn record<Via>(db: &impl db::Executor<Via>, stock: &Stock) -> Result<bool, db::Error> {
    ///     let on_conflict = UniqueRule::on(Stock::COLUMNS.sku).update(Stock::COLUMNS.count);
    ///     Ok(matches!(stock.upsert(db, on_conflict).await?, Upserted::Inserted(_)))
    /// }
    /// ```
    fn upsert<Via>(&self, db: &impl Executor<Via>, on_conflict: impl Into<OnConflict<Self>>) -> impl Future<Output = Result<Upserted<Self>, Error>> + Send
    where
        Self: Stored,
    {
        upsert::first(upsert::many(db.connection(), std::slice::from_ref(self), on_conflict.into()))
    }

    /// As [`upsert`](Self::upsert) for each row, in one statement. The results are in the order of the rows.
    fn upsert_many<Via>(db: &impl Executor<Via>, rows: &[Self], on_conflict: impl Into<OnConflict<Self>>) -> impl Future<Output = Result<Vec<Upserted<Self>>, Error>> + Send
    where
        Self: Stored,
    {
        upsert::many(db.connection(), rows, on_conflict.into())
    }

    /// Gives the stored row that has this row's key under the rule, and inserts this row if there is none.
    /// Of several callers that race, exactly one creates it. Under repeatable read or serializable, the
    /// others' transactions are retried.
    ///
    /// ```
    /// # use constraints::{db::{self, UniqueRule}, prelude::*};
    /// # #[derive(Model)] struct Tag { #[column(identity)] id: i64, #[constraint(unique)] name: String }
    /// async fn tag_id<Via>(db: &impl db::Executor<Via>, name: String) -> Result<i64, db::Error> {
    ///     let found = Tag { id: 0, name }.get_or_create(db, UniqueRule::on(Tag::COLUMNS.name)).await?;
    ///     Ok(found.into_inner().id)
    /// }
    /// ```
    fn get_or_create<Via>(&self, db: &impl Executor<Via>, rule: UniqueRule<Self>) -> impl Future<Output = Result<Found<Self>, Error>> + Send
    where
        Self: Stored,
    {
        upsert::first(upsert::get_or_create(db.connection(), std::slice::from_ref(self), rule))
    }

    /// As [`get_or_create`](Self::get_or_create) for each row. The results are in the order of the rows,
    /// and rows with one key give one stored row.
    fn get_or_create_many<Via>(db: &impl Executor<Via>, rows: &[Self], rule: UniqueRule<Self>) -> impl Future<Output = Result<Vec<Found<Self>>, Error>> + Send
    where
        Self: Stored,
    {
        upsert::get_or_create(db.connection(), rows, rule)
    }

    /// The row with this key, or [`NotFound`](super::ErrorKind::NotFound). It is a copy that may be
    /// stale at once, so it has no `save`.
    fn get<Via>(
        db: &impl Executor<Via>,
        key: impl Borrow<Self::Key>,
    ) -> impl Future<Output = Result<Self, Error>> + Send
    where
        Self: Keyed,
    {
        let found = Self::find(db, key);
        async move { found.await?.ok_or_else(|| Table::of::<Self>().not_found()) }
    }

    /// As [`get`](Self::get), with `None` for a missing row.
    fn find<Via>(
        db: &impl Executor<Via>,
        key: impl Borrow<Self::Key>,
    ) -> impl Future<Output = Result<Option<Self>, Error>> + Send
    where
        Self: Keyed,
    {
        find(db.connection(), Table::of::<Self>().key_of::<Self>(key.borrow()))
    }

    /// Starts an update of the row with this key.
    fn update(key: impl Borrow<Self::Key>) -> Update<Self>
    where
        Self: Keyed + Stored,
    {
        Update::new(key.borrow())
    }

    /// Starts an update of the stored rows that have these rows' keys, in one statement.
    fn update_many(rows: &[Self]) -> UpdateMany<'_, Self>
    where
        Self: Keyed + Stored,
    {
        UpdateMany::new(rows)
    }

    /// Writes the whole row if the stored one still has its version, and gives it as stored, with the
    /// next version. Otherwise it is [`Stale`](super::ErrorKind::Stale) or
    /// [`NotFound`](super::ErrorKind::NotFound).
    fn update_versioned<Via>(
        &self,
        db: &impl Executor<Via>,
    ) -> impl Future<Output = Result<Self, Error>> + Send
    where
        Self: Versioned,
    {
        write_back::update_versioned(db.connection(), self)
    }

    /// Deletes the row with this key, or is [`NotFound`](super::ErrorKind::NotFound). If another row
    /// refers to it, the violation is that foreign key's for a blocked delete.
    fn delete<Via>(
        db: &impl Executor<Via>,
        key: impl Borrow<Self::Key>,
    ) -> impl Future<Output = Result<(), Error>> + Send
    where
        Self: Keyed + Stored,
    {
        let table = Table::of::<Self>();
        delete::one(db.connection(), table, table.key_of::<Self>(key.borrow()), None)
    }

    /// Deletes the row if the stored one still has its version. Otherwise it is
    /// [`Stale`](super::ErrorKind::Stale) or [`NotFound`](super::ErrorKind::NotFound).
    fn delete_versioned<Via>(
        &self,
        db: &impl Executor<Via>,
    ) -> impl Future<Output = Result<(), Error>> + Send
    where
        Self: Versioned,
    {
        delete::versioned(db.connection(), self)
    }

    /// Deletes the rows with these keys in one statement, and gives their number. A key that no row has
    /// is passed over.
    fn delete_many<Via>(db: &impl Executor<Via>, keys: &[Self::Key]) -> impl Future<Output = Result<u64, Error>> + Send
    where
        Self: Keyed + Stored,
    {
        delete::many(db.connection(), Table::of::<Self>(), Batch::of_keys::<Self>(keys))
    }

    /// Deletes all of the rows if each stored one still has its version. Otherwise it deletes none, and
    /// is [`Stale`](super::ErrorKind::Stale) or [`NotFound`](super::ErrorKind::NotFound).
    fn delete_many_versioned<Via>(db: &impl Executor<Via>, rows: &[Self]) -> impl Future<Output = Result<(), Error>> + Send
    where
        Self: Versioned,
    {
        delete::many_versioned(db.connection(), rows)
    }

    /// Waits for the row with this key, locks it with [`Lock::NO_KEY_UPDATE`] and reads it as it is
    /// then. A missing row is [`NotFound`](super::ErrorKind::NotFound).
    fn lock<'t>(
        tx: &Tx<'t, impl Driver>,
        key: impl Borrow<Self::Key>,
    ) -> impl Future<Output = Result<Locked<'t, Self>, Error>> + Send
    where
        Self: Keyed + Stored,
    {
        Self::lock_with(tx, key, Lock::default())
    }

    /// As [`lock`](Self::lock), with another strength or without waiting.
    fn lock_with<'t>(
        tx: &Tx<'t, impl Driver>,
        key: impl Borrow<Self::Key>,
        lock: Lock,
    ) -> impl Future<Output = Result<Locked<'t, Self>, Error>> + Send
    where
        Self: Keyed + Stored,
    {
        lock::one(tx.queue(), Table::of::<Self>().key_of::<Self>(key.borrow()), lock)
    }

    /// Locks the rows with these keys, and gives each once. They are locked and given in the order of
    /// their keys, so two such calls cannot deadlock. If one is missing, it is
    /// [`NotFound`](super::ErrorKind::NotFound).
    fn lock_many<'t>(
        tx: &Tx<'t, impl Driver>,
        keys: &[Self::Key],
        lock: Lock,
    ) -> impl Future<Output = Result<Vec<Locked<'t, Self>>, Error>> + Send
    where
        Self: Keyed + Stored,
    {
        lock::many(tx.queue(), Batch::of_keys::<Self>(keys), lock)
    }

    /// Adds to [`validate`](Model::validate), in one round trip, what needs the database: unique,
    /// exclusion and foreign-key rules, and the checks that were
    /// [left to it](Model::left_to_database). A stored row with the same primary key is taken to be
    /// this one, and does not conflict with it.
    ///
    /// This is advice, for a form that shows every mistake at once. Another writer may come between
    /// it and the write, and the write is the judge.
    fn validate_db<Via>(
        &self,
        db: &impl Executor<Via>,
    ) -> impl Future<Output = Result<(), Error>> + Send
    where
        Self: Stored,
    {
        validate_db::run(db.connection(), self, RowState::MaybeStored)
    }

    /// As [`validate_db`](Self::validate_db), for a row that is to be inserted: a stored row with the
    /// same primary key is a conflict.
    fn validate_db_new<Via>(
        &self,
        db: &impl Executor<Via>,
    ) -> impl Future<Output = Result<(), Error>> + Send
    where
        Self: Stored,
    {
        validate_db::run(db.connection(), self, RowState::New)
    }

    /// Reads the model from a row of your own tokio-postgres query, which has its columns under their
    /// names. For sqlx there is `db::from_row`.
    ///
    /// # Errors
    /// [`Decode`](super::ErrorKind::Decode), if a column is missing, is there twice, has another type
    /// or holds what its field cannot.
    #[cfg(feature = "postgres")]
    fn from_row(row: &tokio_postgres::Row) -> Result<Self, Error> {
        super::read::by_name(row)
    }

    /// The table with its schema, for sea-query. Each of [`Model::COLUMNS`] is an `Iden`.
    #[must_use]
    fn table_ref() -> TableRef {
        match Self::SCHEMA {
            Some(schema) => (schema, Self::TABLE).into_table_ref(),
            None => Self::TABLE.into_table_ref(),
        }
    }
}

#[diagnostic::do_not_recommend]
impl<M: Model> Record for M {}

async fn find<M: Model>(db: ConnectionRef<'_>, key: Vec<Param>) -> Result<Option<M>, Error> {
    let table = Table::of::<M>();
    let row = table.only(db, db.query(table.find(key, "")).await?)?;
    row.map(|row| table.read(&*row)).transpose()
}
