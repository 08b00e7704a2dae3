//! A row that nobody else can change, and which may therefore be saved.

use std::fmt;
use std::ops::{Deref, DerefMut};

use constraints_core::Keyed;
use constraints_core::model::validate;
use tokio_postgres::Row;

use super::update::Statement;
use crate::pg::executor::sealed::Sealed;
use crate::pg::table::Table;
use crate::pg::transaction::Session;
use crate::pg::value::{self, Param};
use crate::pg::{Error, ErrorKind, Tx};

/// A row under a lock, made by [`Record::lock`](crate::pg::Record::lock). It dereferences to the
/// model: change its fields, then [`save`](Self::save) it.
///
/// It cannot leave the block that took the lock, whose lifetime is `'t`.
pub struct Locked<'t, M> {
    row: M,
    session: &'t Session,
    /// The row as it was locked or last saved.
    stored: Row,
    /// The savepoint of the last save, or 0.
    saved_in: u64,
    /// The transaction's count of writes when the row was last seen as stored, if that is known.
    seen_at: Option<u64>,
}

impl<'t, M: Keyed> Locked<'t, M> {
    pub(super) fn new(tx: &Tx<'t>, stored: Row, seen_at: Option<u64>) -> Result<Self, Error> {
        Ok(Self { row: value::read(&stored)?, session: tx.session(), stored, saved_in: 0, seen_at })
    }

    /// Validates the change, writes the fields that were changed since the row was locked or last
    /// saved, and takes on the row as it is then stored. If none was changed, nothing is sent.
    ///
    /// # Errors
    /// [`Refused`](ErrorKind::Refused). [`Stale`](ErrorKind::Stale) if this same transaction has
    /// written one of those columns in another way since, as through a second lock on the row,
    /// or if an earlier save was rolled back with its savepoint. Lock the row again.
    pub async fn save(&mut self, tx: &Tx<'_>) -> Result<(), Error> {
        self.check_current(tx)?;
        let Some(statement) = self.changes()? else { return Ok(()) };
        let with_this_one = self.session.writes().map(|writes| writes + 1);
        let stored = statement.run(tx.link()).await?;
        (self.row, self.seen_at) = (value::read(&stored)?, with_this_one);
        (self.stored, self.saved_in) = (stored, self.session.scope());
        Ok(())
    }

    /// Deletes the row.
    ///
    /// # Errors
    /// [`Refused`](ErrorKind::Refused), if another row refers to it or it is frozen.
    pub async fn delete(self, tx: &Tx<'_>) -> Result<(), Error> {
        let table = Table::of::<M>();
        self.check_current(tx)?;
        let key = key(table, &self.stored);
        super::delete(tx.link(), table, key, None).await
    }

    /// The plain row, with any unsaved changes. It can leave the block, and has no `save`.
    #[must_use]
    pub fn into_inner(self) -> M {
        self.row
    }

    fn check_current(&self, tx: &Tx<'_>) -> Result<(), Error> {
        if !std::ptr::eq(self.session, tx.session()) {
            let text = "the row was locked by another transaction than the one that is to write it";
            return Err(Error::new(ErrorKind::Usage, text));
        }
        // The fields still hold what was undone, and the next save would write it back.
        if self.session.is_undone(self.saved_in) {
            let text = "the row was saved in a savepoint that was then rolled back; lock it again";
            return Err(Error::new(ErrorKind::Stale, text));
        }
        Ok(())
    }

    fn changes(&self) -> Result<Option<Statement>, Error> {
        let (table, stored) = (Table::of::<M>(), &self.stored);
        let is_written = |field| table.version != Some(field);
        let after = table.values(&self.row, is_written);
        // The lock keeps out other transactions, but not this one's other writes.
        let may_have_moved = self.seen_at.is_none() || self.seen_at != self.session.writes();
        // Both sides pass through the Rust type, which may not give back the bytes that it was given.
        let old: M = value::read(stored)?;
        let before = table.values(&old, is_written);
        let (mut statement, mut is_changed) = (Statement::new(table, key(table, stored)), false);
        for ((field, after), (_, before)) in after.into_iter().zip(before) {
            if after.bytes() != before.bytes() {
                if may_have_moved {
                    statement.require(field, table.stored(stored, field));
                }
                statement.set(field, after);
                is_changed = true;
            }
        }
        if is_changed {
            super::without_version(table, validate::change(&self.row, &old))?;
        }
        Ok(is_changed.then_some(statement))
    }
}

fn key(table: &Table, stored: &Row) -> Vec<Param> {
    table.key.iter().map(|field| table.stored(stored, *field)).collect()
}

impl<M> Deref for Locked<'_, M> {
    type Target = M;

    fn deref(&self) -> &M {
        &self.row
    }
}

impl<M> DerefMut for Locked<'_, M> {
    fn deref_mut(&mut self) -> &mut M {
        &mut self.row
    }
}

impl<M: fmt::Debug> fmt::Debug for Locked<'_, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Locked").field(&self.row).finish()
    }
}
