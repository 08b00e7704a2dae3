//! Taking row locks.

use constraints_core::Keyed;

use super::Locked;
use super::unnest::Unnest;
use crate::pg::executor::sealed::Sealed;
use crate::pg::footprint::Footprint;
use crate::pg::table::Table;
use crate::pg::value::{Param, column};
use crate::pg::{Error, ErrorKind, Tx};

/// How strongly rows are locked, and what happens if another transaction holds one.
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
    tx: &Tx<'t>,
    key: Vec<Param>,
    lock: Lock,
) -> Result<Locked<'t, M>, Error> {
    let (table, writes) = (Table::of::<M>(), tx.session().writes());
    match table.find(tx.link(), &key, &lock.clause()).await? {
        Some(row) => Locked::new(tx, row, writes),
        None if lock.wait == Wait::Skip => {
            Err(table.passed_over(tx.link(), &key, ErrorKind::Busy).await)
        }
        None => Err(table.not_found()),
    }
}

pub async fn many<'t, M: Keyed>(
    tx: &Tx<'t>,
    mut keys: Vec<Vec<Param>>,
    lock: Lock,
) -> Result<Vec<Locked<'t, M>>, Error> {
    let (table, asked) = (Table::of::<M>(), keys.len());
    keys.retain(|key| !key.iter().any(Param::is_text_with_nul));
    if keys.len() < asked && lock.wait != Wait::Skip {
        return Err(table.not_found());
    }
    if keys.is_empty() {
        return Ok(Vec::new());
    }
    let mut given = Unnest::new(table.key.iter().map(|field| table.fields[*field].facts.ty));
    keys.iter().for_each(|key| given.push(key.iter().map(Param::bytes)));
    let (given, params) = given.finish();
    // Rows are locked as they leave the sort. The server counts the distinct keys, because equal
    // values, such as 1.0 and 1.00, need not have equal bytes.
    let order = table.key.iter().map(|field| format!("stored.{}", table.columns[*field]));
    let sql = format!(
        "SELECT {output}, (SELECT count(*) FROM (SELECT DISTINCT * FROM ({given}) AS a) AS b) \
         FROM {name} AS stored WHERE ({key}) IN ({given}) ORDER BY {key}{clause}",
        output = table.long_output(),
        name = table.name,
        key = order.collect::<Vec<_>>().join(", "),
        clause = lock.clause(),
    );
    let writes = tx.session().writes();
    let rows = tx.link().rows(Footprint::locking(), &sql, &params).await?;
    let distinct = rows.first().map(|row| column::<i64>(row, table.fields.len())).transpose()?;
    if lock.wait != Wait::Skip && distinct != i64::try_from(rows.len()).ok() {
        return Err(table.not_found());
    }
    rows.into_iter().map(|row| Locked::new(tx, row, writes)).collect()
}
