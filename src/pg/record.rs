//! The methods that every model gets.

use std::borrow::Borrow;

use constraints_core::{Keyed, Model, Stored, Versioned};
use sea_query::{IntoTableRef, TableRef};
use tokio_postgres::Row;

use super::advice::{self, Standing};
use super::executor::sealed::Sealed;
use super::table::Table;
use super::write::{self, insert, lock, versioned};
use super::{Error, Executor, Lock, Locked, Tx, Update, value};

/// Reads, writes and locks by primary key. Every model has them; the trait is in the prelude.
///
/// Each write validates first. A refusal, in process or by the server, is an [`Error`] with the
/// declared [`violations`](Error::violations). A key is passed by value or by reference, and a
/// composite one as a tuple.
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
        insert::one(db.link(), self)
    }

    /// Inserts all of the rows or none, in one statement, and gives them as stored, in order.
    /// [`Error::refused_rows`] says which of them validation refused.
    fn insert_many<Via>(
        db: &impl Executor<Via>,
        rows: &[Self],
    ) -> impl Future<Output = Result<Vec<Self>, Error>> + Send
    where
        Self: Stored,
    {
        insert::many(db.link(), rows)
    }

    /// As [`insert_many`](Self::insert_many) by a binary `COPY`, which is faster for thousands of
    /// rows and gives only their number. Under row-level security, where the server allows no
    /// `COPY`, it sends an `INSERT`.
    fn copy_in(tx: &mut Tx<'_>, rows: &[Self]) -> impl Future<Output = Result<u64, Error>> + Send
    where
        Self: Stored + Sync,
    {
        // Borrowed mutably, so that no other statement can fail the transaction as the COPY starts.
        insert::copy(Tx::link(tx), rows)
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
        let (link, table) = (db.link(), Table::of::<Self>());
        let key = table.key_of::<Self>(key.borrow());
        async move { table.find(link, &key, "").await?.as_ref().map(value::read).transpose() }
    }

    /// Starts an update of the row with this key.
    fn update(key: impl Borrow<Self::Key>) -> Update<Self>
    where
        Self: Keyed + Stored,
    {
        Update::new(key.borrow())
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
        versioned::update(db.link(), self)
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
        write::delete(db.link(), table, table.key_of::<Self>(key.borrow()), None)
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
        versioned::delete(db.link(), self)
    }

    /// Waits for the row with this key, locks it with [`Lock::NO_KEY_UPDATE`] and reads it as it is
    /// then. A missing row is [`NotFound`](super::ErrorKind::NotFound).
    fn lock<'t>(
        tx: &Tx<'t>,
        key: impl Borrow<Self::Key>,
    ) -> impl Future<Output = Result<Locked<'t, Self>, Error>> + Send
    where
        Self: Keyed + Stored,
    {
        Self::lock_with(tx, key, Lock::default())
    }

    /// As [`lock`](Self::lock), with another strength or without waiting.
    fn lock_with<'t>(
        tx: &Tx<'t>,
        key: impl Borrow<Self::Key>,
        lock: Lock,
    ) -> impl Future<Output = Result<Locked<'t, Self>, Error>> + Send
    where
        Self: Keyed + Stored,
    {
        lock::one(tx, Table::of::<Self>().key_of::<Self>(key.borrow()), lock)
    }

    /// Locks the rows with these keys, and gives each once. They are locked and given in the order of
    /// their keys, so two such calls cannot deadlock. If one is missing, it is
    /// [`NotFound`](super::ErrorKind::NotFound).
    fn lock_many<'t>(
        tx: &Tx<'t>,
        keys: &[Self::Key],
        lock: Lock,
    ) -> impl Future<Output = Result<Vec<Locked<'t, Self>>, Error>> + Send
    where
        Self: Keyed + Stored,
    {
        let table = Table::of::<Self>();
        lock::many(tx, keys.iter().map(|key| table.key_of::<Self>(key)).collect(), lock)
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
        advice::ask(db.link(), self, Standing::MaybeStored)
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
        advice::ask(db.link(), self, Standing::New)
    }

    /// Reads the model from a row of your own query, which has its columns under their names.
    ///
    /// # Errors
    /// [`Decode`](super::ErrorKind::Decode), if a column is missing, is there twice, has another type
    /// or holds what its field cannot.
    fn from_row(row: &Row) -> Result<Self, Error> {
        value::read_unambiguous(row)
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
