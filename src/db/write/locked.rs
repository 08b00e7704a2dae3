//! A row that nobody else can change, and which may therefore be saved.

use std::fmt;
use std::ops::{Deref, DerefMut};

use constraints_core::Keyed;
use constraints_core::model::validate;

use super::assignment::{RowUpdate, check_settable};
use super::delete;
use super::write_back::{check_rounding, without_version};
use crate::db::error::{Error, ErrorKind};
use crate::db::executor::ConnectionRef;
use crate::db::queue::{Queue, Session};
use crate::db::table::Table;
use crate::db::transaction::Tx;
use crate::driver::{Driver, Row};

/// A row under a lock, made by [`Record::lock`](crate::db::Record::lock). It dereferences to the
/// model: change its fields, then [`save`](Self::save) it.
///
/// It cannot leave the block that took the lock, whose lifetime is `'t`.
///
/// ```
/// # use constraints::{db, prelude::*};
/// # #[derive(Model)] struct Product { #[column(primary_key)] id: i64, price: i32 }
/// async fn halve(tx: &db::Tx<'_, impl db::Driver>) -> Result<Product, db::Error> {
///     let mut product: db::Locked<'_, Product> = Product::lock(tx, 7).await?;
///     product.price /= 2;
///     product.save(tx).await?;
///     Ok(product.into_inner())
/// }
/// ```
pub struct Locked<'t, M> {
    row: M,
    session: &'t Session,
    /// The row as it was locked or last saved.
    stored: Box<dyn Row>,
    /// The savepoint of the last save, or 0.
    saved_in: u64,
    /// The transaction's count of writes when the row was last seen as stored, if that is known.
    seen_at: Option<u64>,
}

impl<'t, M: Keyed> Locked<'t, M> {
    pub(super) fn new(
        session: &'t Session,
        stored: Box<dyn Row>,
        seen_at: Option<u64>,
    ) -> Result<Self, Error> {
        Ok(Self { row: Table::of::<M>().read(&*stored)?, session, stored, saved_in: 0, seen_at })
    }

    /// Validates the change, writes the fields that were changed since the row was locked or last
    /// saved, and takes on the row as it is then stored. If none was changed, nothing is sent.
    ///
    /// # Errors
    /// [`Refused`](ErrorKind::Refused). [`Stale`](ErrorKind::Stale) if this same transaction has
    /// written one of those columns in another way since, as through a second lock on the row,
    /// or if an earlier save was rolled back with its savepoint. Lock the row again.
    pub async fn save(&mut self, tx: &Tx<'_, impl Driver>) -> Result<(), Error> {
        self.check_current(tx.queue())?;
        let Some(update) = self.changes()? else { return Ok(()) };
        let with_this_one = self.session.writes().map(|writes| writes + 1);
        let db = ConnectionRef::Queue(tx.queue());
        let stored = update.run(db).await?;
        let mut row: M = Table::of::<M>().read_written(db, &*stored)?;
        row.__swap_skipped(&mut self.row);
        (self.row, self.seen_at) = (row, with_this_one);
        (self.stored, self.saved_in) = (stored, self.session.scope());
        Ok(())
    }

    /// Deletes the row.
    ///
    /// # Errors
    /// [`Refused`](ErrorKind::Refused), if another row refers to it or it is frozen.
    pub async fn delete(self, tx: &Tx<'_, impl Driver>) -> Result<(), Error> {
        let table = Table::of::<M>();
        self.check_current(tx.queue())?;
        let key = table.key_in(&*self.stored);
        delete::one(ConnectionRef::Queue(tx.queue()), table, key, None).await
    }

    /// The plain row, with any unsaved changes. It can leave the block, and has no `save`.
    #[must_use]
    pub fn into_inner(self) -> M {
        self.row
    }

    fn check_current(&self, queue: Queue<'_>) -> Result<(), Error> {
        if !std::ptr::eq(self.session, queue.session) {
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

    fn changes(&self) -> Result<Option<RowUpdate>, Error> {
        let (table, stored) = (Table::of::<M>(), &*self.stored);
        let is_written = |field| table.version != Some(field);
        let after = table.values(&self.row, is_written);
        // The lock keeps out other transactions, but not this one's other writes.
        let may_have_moved = self.seen_at.is_none() || self.seen_at != self.session.writes();
        // Both sides pass through the Rust type, which may not give back the bytes that it was given.
        let old: M = crate::db::read::in_order(stored).map_err(|(_, error)| error)?;
        let before = table.values(&old, is_written);
        let (mut update, mut is_changed) = (RowUpdate::new(table, table.key_in(stored)), false);
        for ((field, after), (_, before)) in after.into_iter().zip(before) {
            if after.bytes() != before.bytes() {
                check_settable(table, field)?;
                check_rounding(table, field, stored, &after)?;
                if may_have_moved {
                    update.require(field, table.stored(stored, field));
                }
                update.set(field, after);
                is_changed = true;
            }
        }
        if is_changed {
            without_version(table, validate::change(&self.row, &old))?;
        }
        Ok(is_changed.then_some(update))
    }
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
