//! Taking row locks.

use constraints_core::Keyed;

use super::batch::Batch;
use super::locked::Locked;
use crate::db::effects::Effects;
use crate::db::error::{Error, ErrorKind};
use crate::db::executor::{ConnectionRef, Query};
use crate::db::queue::Queue;
use crate::db::read::column_at;
use crate::db::table::Table;
use crate::driver::{Param, Statement};

/// How strongly rows are locked, and what happens if another transaction holds one.
///
/// ```
/// # use constraints::{db, prelude::*};
/// # #[derive(Model)] struct Job { #[column(primary_key)] id: i64 }
/// async fn claim(tx: &db::Tx<'_, impl db::Driver>, ids: &[i64]) -> Result<usize, db::Error> {
///     Ok(Job::lock_many(tx, ids, db::Lock::UPDATE.skip_locked()).await?.len())
/// }
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Lock {
    strength: &'static str,
    wait: Wait,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Wait {
    Block,
    Fail,
    Skip,
}

impl Lock {
    /// `FOR NO KEY UPDATE`, the default. It keeps out other writers and lockers of the row, but not
    /// the insert of a row that refers to it, so it does not deadlock with one.
    pub const NO_KEY_UPDATE: Self = Self { strength: "NO KEY UPDATE", wait: Wait::Block };

    /// `FOR UPDATE`. It also keeps out new rows that refer to this one. Take it to delete the row or
    /// change its key.
    pub const UPDATE: Self = Self { strength: "UPDATE", wait: Wait::Block };

    /// `FOR SHARE`. It keeps out writers, but not other sharers. Two sharers that both save deadlock,
    /// and one of them is retried.
    pub const SHARE: Self = Self { strength: "SHARE", wait: Wait::Block };

    /// `NOWAIT`: a held row is [`Busy`](ErrorKind::Busy) at once. Like any error of the server, that
    /// fails the transaction or savepoint.
    pub const fn nowait(self) -> Self {
        Self { wait: Wait::Fail, ..self }
    }

    /// `SKIP LOCKED`: of several rows, those that are held or missing are left out. A single row that
    /// is held is [`Busy`](ErrorKind::Busy), and the transaction can go on.
    pub const fn skip_locked(self) -> Self {
        Self { wait: Wait::Skip, ..self }
    }

    fn clause(self) -> String {
        let wait = match self.wait {
            Wait::Block => "",
            Wait::Fail => " NOWAIT",
            Wait::Skip => " SKIP LOCKED",
        };
        format!(" FOR {}{wait}", self.strength)
    }
}

impl Default for Lock {
    fn default() -> Self {
        Self::NO_KEY_UPDATE
    }
}

pub async fn one<'t, M: Keyed>(
    queue: Queue<'t>,
    key: Vec<Param>,
    lock: Lock,
) -> Result<Locked<'t, M>, Error> {
    let (db, table, writes) = (ConnectionRef::Queue(queue), Table::of::<M>(), queue.session.writes());
    let passed_over = (lock.wait == Wait::Skip).then(|| table.find(key.clone(), ""));
    if let Some(row) = table.only(db, db.query(table.find(key, &lock.clause())).await?)? {
        return Locked::new(queue.session, row, writes);
    }
    if let Some(find) = passed_over
        && !db.query(find).await?.rows.is_empty()
    {
        let noun = table.model.declaration.noun;
        let text = format!("the {noun} is locked by another transaction");
        return Err(Error::new(ErrorKind::Busy, text));
    }
    Err(table.not_found())
}

pub async fn many<'t, M: Keyed>(
    queue: Queue<'t>,
    keys: Batch,
    lock: Lock,
) -> Result<Vec<Locked<'t, M>>, Error> {
    let table = Table::of::<M>();
    if keys.len == 0 {
        return Ok(Vec::new());
    }
    // Rows are locked as they leave the sort. The server counts the distinct keys, because equal
    // values, such as 1.0 and 1.00, need not have equal bytes.
    let order = table.key.iter().map(|field| format!("stored.{}", table.columns[*field]));
    let sql = format!(
        "SELECT {output}, (SELECT count(*) FROM (SELECT DISTINCT * FROM ({given}) AS a) AS b) \
         FROM {name} AS stored WHERE ({compared}) IN ({given}) ORDER BY {key}{clause}",
        output = table.select_list,
        given = keys.sql,
        compared = table.compared_key("stored."),
        name = table.name,
        key = order.collect::<Vec<_>>().join(", "),
        clause = lock.clause(),
    );
    let effects = Effects { locks: true, ..Effects::reading(table.model) };
    let (query, writes) = (Query::new(Statement::cacheable(sql, keys.params), effects), queue.session.writes());
    let rows = ConnectionRef::Queue(queue).query(query).await?.rows;
    let distinct = rows.first().map(|row| column_at::<i64>(&**row, table.extra(0))).transpose()?;
    if lock.wait != Wait::Skip && distinct != i64::try_from(rows.len()).ok() {
        return Err(table.not_found());
    }
    rows.into_iter().map(|row| Locked::new(queue.session, row, writes)).collect()
}
