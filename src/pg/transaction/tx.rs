//! What a block can do with its transaction.

use std::fmt;
use std::panic::Location;

use tokio_postgres::types::{ToSql, Type};
use tokio_postgres::{Client, Row};

use super::hooks::{HookOutput, When};
use super::savepoint;
use super::session::Session;
use crate::pg::executor::sealed::{Direct, Sealed};
use crate::pg::executor::{Link, Place};
use crate::pg::footprint::Footprint;
use crate::pg::{Error, ErrorKind, column, param};

/// An open transaction or savepoint, which [`atomic`](super::atomic) lends to its block.
///
/// Every method that runs SQL fails with the declared violation if a rule refuses a row. SQL that
/// begins, ends or rolls back a transaction or a savepoint is a [`Usage`](ErrorKind::Usage) error.
pub struct Tx<'t> {
    client: &'t Client,
    session: &'t Session,
}

type Params<'p> = &'p [&'p (dyn ToSql + Sync)];

impl<'t> Tx<'t> {
    pub(super) fn new(client: &'t Client, session: &'t Session) -> Self {
        Self { client, session }
    }

    pub(in crate::pg) fn session(&self) -> &'t Session {
        self.session
    }

    /// Runs the block in a savepoint. On `Err`, on a panic and when the future is dropped, its
    /// writes, locks and `on_commit` hooks are undone, and the transaction can go on.
    ///
    /// A serialization failure or a deadlock in it still retries the whole transaction.
    pub async fn atomic<T, E: From<Error>>(
        &mut self,
        block: impl AsyncFnOnce(&mut Tx<'_>) -> Result<T, E>,
    ) -> Result<T, E> {
        savepoint::run(self.client, self.session, block).await
    }

    /// Runs `hook` once the outermost transaction has committed, after the hooks added before it.
    /// If it fails or panics, that is traced and the other hooks still run.
    #[track_caller]
    pub fn on_commit(&self, hook: impl Future<Output: HookOutput> + Send + 'static) {
        self.session.state().hooks.add(When::Committed, hook, Location::caller());
    }

    /// Runs `hook` once this block's work has been rolled back, before the hooks added before it.
    /// It undoes what the database cannot, such as a charge. If it fails or panics, that is traced
    /// and the other hooks still run.
    #[track_caller]
    pub fn on_rollback(&self, hook: impl Future<Output: HookOutput> + Send + 'static) {
        self.session.state().hooks.add(When::RolledBack, hook, Location::caller());
    }

    /// Waits for the lock with this name, and holds it to the end of the transaction. In SQL, it is
    /// `pg_advisory_xact_lock(hashtextextended(name, 0))`.
    ///
    /// Under [`RepeatableRead`](super::Isolation::RepeatableRead) it is a [`Usage`](ErrorKind::Usage)
    /// error: the snapshot is older than the lock, so what the last holder wrote would not be seen.
    pub async fn advisory_lock(&self, name: &str) -> Result<(), Error> {
        self.lock_by_name("pg_advisory_xact_lock({}) IS NOT NULL", name).await.map(drop)
    }

    /// As [`advisory_lock`](Self::advisory_lock), but gives `false` at once if another transaction
    /// holds the lock.
    pub async fn try_advisory_lock(&self, name: &str) -> Result<bool, Error> {
        self.lock_by_name("pg_try_advisory_xact_lock({})", name).await
    }

    async fn lock_by_name(&self, call: &str, name: &str) -> Result<bool, Error> {
        let name = [param(&name.to_owned())];
        if name[0].is_text_with_nul() {
            return Err(Error::new(ErrorKind::Usage, "the name of a lock cannot hold NUL"));
        }
        // The level may be the server's default, so only the server knows it.
        let sql = format!(
            "SELECT {} WHERE current_setting('transaction_isolation') <> 'repeatable read'",
            call.replace("{}", "hashtextextended($1, 0)"),
        );
        let row = self.link().row(Footprint::default(), &sql, &name).await?.ok_or_else(|| {
            let text = "an advisory lock protects nothing under repeatable read, where the snapshot \
                        is older than the lock; use `Isolation::ReadCommitted` or `Serializable`";
            Error::new(ErrorKind::Usage, text)
        })?;
        let taken = column(&row, 0)?;
        if taken {
            _ = self.session.start(&Footprint::locking()).land(Ok(()));
        }
        Ok(taken)
    }

    /// Runs a statement, and gives the number of rows that it changed.
    pub async fn execute(&self, sql: &str, params: Params<'_>) -> Result<u64, Error> {
        let (link, footprint) = (self.link(), Footprint::of_sql(sql)?);
        let prepared = link.run(Footprint::default(), self.client.prepare(sql)).await?;
        link.run(footprint, self.client.execute(&prepared, params)).await
    }

    /// Runs statements that are parted by semicolons and have no parameters.
    pub async fn batch_execute(&self, sql: &str) -> Result<(), Error> {
        self.link().run(Footprint::of_sql(sql)?, self.client.batch_execute(sql)).await
    }

    /// Runs a query, and gives its rows.
    pub async fn query(&self, sql: &str, params: Params<'_>) -> Result<Vec<Row>, Error> {
        let (link, footprint) = (self.link(), Footprint::of_sql(sql)?);
        // A row keeps its prepared statement alive. One that left the block would leave the statement
        // on a pooler's server connection, where another process would collide with its name.
        let types: Vec<Type> =
            link.run(Footprint::default(), self.client.prepare(sql)).await?.params().to_vec();
        if types.len() != params.len() {
            let takes = constraints_core::report::wording::counted(types.len(), "parameter");
            let text = format!("the query takes {takes}, and was given {}", params.len());
            return Err(Error::new(ErrorKind::Usage, text));
        }
        let typed: Vec<_> = params.iter().copied().zip(types).collect();
        link.run(footprint, self.client.query_typed(sql, &typed)).await
    }

    /// Runs a query that gives at most one row. More are a [`Usage`](ErrorKind::Usage) error.
    pub async fn query_opt(&self, sql: &str, params: Params<'_>) -> Result<Option<Row>, Error> {
        let mut rows = self.query(sql, params).await?;
        if rows.len() > 1 {
            let text = format!("the query gave {} rows, where one was expected", rows.len());
            return Err(Error::new(ErrorKind::Usage, text));
        }
        Ok(rows.pop())
    }

    /// Runs a query that gives exactly one row. None is [`NotFound`](ErrorKind::NotFound).
    pub async fn query_one(&self, sql: &str, params: Params<'_>) -> Result<Row, Error> {
        let row = self.query_opt(sql, params).await?;
        row.ok_or_else(|| Error::new(ErrorKind::NotFound, "the query gave no row"))
    }
}

impl Sealed<Direct> for Tx<'_> {
    fn link(&self) -> Link<'_> {
        Link { client: self.client, place: Place::In(self.session) }
    }
}

impl fmt::Debug for Tx<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let depth = self.session.state().savepoints.len();
        f.debug_struct("Tx").field("savepoints", &depth).finish_non_exhaustive()
    }
}
