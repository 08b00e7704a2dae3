//! Runs one SQL file, so that it can be killed at any point and run again.

use std::collections::HashMap;

use constraints_core::catalog::QualifiedName;
use constraints_core::sql::statement::{self, IndexBuild, Reader};

use super::history::{self, Task};
use super::sequence::{Direction, Entry};
use super::session::{Attempts, Session};
use crate::migrate::Error;
use crate::migrate::file::{self, Control, SqlFile};

/// What a statement outside a transaction has reached.
const STARTED: &str = "started";
const DONE: &str = "done";

/// What a transaction notes about itself.
#[derive(Clone, Copy)]
enum Receipt<'r> {
    File(Entry<'r>, Direction),
    Statement(Task<'r>),
}

/// The statements of a file without a transaction, each `BEGIN .. COMMIT` as one, under the names
/// of their tasks. A name comes from the text, so a failed statement can be mended and the rest kept.
fn tasks(sql: &str) -> Vec<(String, String)> {
    let (mut units, mut open) = (Vec::<String>::new(), false);
    for statement in statement::split(sql) {
        let control = file::control(statement);
        match units.last_mut().filter(|_| open) {
            // The runner commits, with its receipt.
            Some(_) if control == Some(Control::Commit) => {}
            Some(block) => *block += &format!(";\n{statement}"),
            None => units.push(statement.to_owned()),
        }
        open = control.map_or(open, |control| control == Control::Begin);
    }
    let mut seen: HashMap<String, usize> = HashMap::new();
    let name = |unit: String| {
        let checksum = history::checksum(&unit);
        let count = seen.entry(checksum.clone()).and_modify(|count| *count += 1).or_insert(1);
        (format!("{checksum} {count}"), unit)
    };
    units.into_iter().map(name).collect()
}

fn concurrent_build(statement: &str) -> Option<IndexBuild> {
    IndexBuild::of(statement).filter(|index| index.concurrently)
}

impl Session<'_> {
    pub async fn run_file(
        &mut self,
        file: &SqlFile,
        all: &[SqlFile],
        direction: Direction,
    ) -> Result<(), Error> {
        let entry = Entry::File(file);
        let sql = match direction {
            Direction::Up => &file.up,
            Direction::Down => file.down.as_deref().unwrap_or_default(),
        };
        if file::is_transactional(sql) {
            if direction == Direction::Up {
                self.restore_indexes(file, all).await?;
            }
            return self.in_transaction(sql, Receipt::File(entry, direction)).await;
        }
        let progress = self.history.progress(self.client, entry, direction).await?;
        for (name, statement) in tasks(sql) {
            let reached = progress.get(&name).and_then(|reached| reached.first());
            // A setting has gone with the session that made it.
            if reached.is_none_or(|it| it != DONE) || Reader::new(&statement).eat("SET") {
                self.run_statement(
                    &statement,
                    Task { entry, direction, name: &name },
                    reached.is_some(),
                )
                .await?;
            }
        }
        self.execute(&self.after_a_file).await?;
        self.history.record(&*self.client, entry, direction).await
    }

    async fn in_transaction(&mut self, sql: &str, receipt: Receipt<'_>) -> Result<(), Error> {
        let mut attempts = Attempts::new(self.patience);
        loop {
            match self.attempt(sql, receipt, attempts.failed > 0).await {
                Ok(()) => return Ok(()),
                Err(error) => attempts.again(error).await?,
            }
        }
    }

    async fn attempt(
        &mut self,
        sql: &str,
        receipt: Receipt<'_>,
        is_retry: bool,
    ) -> Result<(), Error> {
        self.be_brief().await?;
        let eviction = if is_retry { self.eviction(sql).await? } else { String::new() };
        let transaction = self.client.transaction().await.map_err(Error::database)?;
        for sql in [&eviction, sql].into_iter().filter(|sql| !sql.is_empty()) {
            transaction.batch_execute(sql).await.map_err(Error::database)?;
        }
        match receipt {
            Receipt::File(entry, direction) => {
                transaction.batch_execute(&self.after_a_file).await.map_err(Error::database)?;
                self.history.record(&transaction, entry, direction).await?
            }
            Receipt::Statement(task) => {
                self.history.mark(&transaction, task, Some(&[DONE.to_owned()])).await?
            }
        }
        transaction.commit().await.map_err(Error::database)
    }

    /// Autovacuum gives way only to a lock that has waited for `deadlock_timeout`, which a short
    /// timeout never does. So a retry waits that long for the weakest lock that conflicts with it,
    /// behind which no reader or writer queues.
    async fn eviction(&self, sql: &str) -> Result<String, Error> {
        let statements = statement::split(sql);
        let tables = statements.iter().filter_map(|it| Reader::new(it).altered_table());
        let tables: Vec<String> = tables.map(|table| table.sql()).collect();
        let query = "
            SELECT format('SET LOCAL lock_timeout = %s; LOCK %s IN SHARE UPDATE EXCLUSIVE MODE; SET LOCAL lock_timeout = %L',
                          (SELECT setting::bigint * 2 FROM pg_settings WHERE name = 'deadlock_timeout'),
                          string_agg(oid::regclass::text, ', '), current_setting('lock_timeout'))
            FROM pg_class
            WHERE relkind IN ('r', 'p') AND oid IN (SELECT to_regclass(name) FROM unnest($1::text[]) AS name)
            HAVING count(*) > 0";
        let row = self.client.query_opt(query, &[&tables]).await.map_err(Error::database)?;
        Ok(row.map(|row| row.get(0)).unwrap_or_default())
    }

    async fn run_statement(
        &mut self,
        sql: &str,
        task: Task<'_>,
        was_started: bool,
    ) -> Result<(), Error> {
        if !statement::is_concurrent(sql) {
            // With its receipt it runs exactly once. The server says if that cannot be.
            match self.in_transaction(sql, Receipt::Statement(task)).await {
                Err(error) if matches!(error.sqlstate(), Some("25001" | "2D000")) => {}
                result => return result,
            }
        }
        let index = concurrent_build(sql);
        let is_built = match &index {
            Some(index) => {
                self.index(&index.table, &index.name).await?.is_some_and(|(_, valid)| valid)
            }
            None => false,
        };
        if !(is_built && was_started) {
            // An index that was there before is not this statement's work, and the server will say so.
            if !is_built {
                self.history.mark(&*self.client, task, Some(&[STARTED.to_owned()])).await?;
            }
            match self.outside_transaction(sql).await {
                Err(error)
                    if was_started
                        && error.sqlstate() == Some("42704")
                        && Reader::new(sql).eat("DROP") => {}
                // Without a code the connection failed, and the server may yet finish the statement.
                Err(error) if error.sqlstate().is_some() && index.is_some() => {
                    _ = self.history.mark(&*self.client, task, None).await;
                    return Err(error);
                }
                result => result?,
            }
        }
        self.history.mark(&*self.client, task, Some(&[DONE.to_owned()])).await
    }

    async fn outside_transaction(&self, sql: &str) -> Result<(), Error> {
        let (index, mut attempts) = (concurrent_build(sql), Attempts::new(self.patience));
        loop {
            // Concurrent work waits for every older transaction, but nobody queues behind it.
            match statement::is_concurrent(sql) {
                true => self.execute("SET lock_timeout = 0").await?,
                false => self.be_brief().await?,
            }
            self.drop_if_invalid(index.as_ref()).await?;
            let Err(error) = self.execute(sql).await else { return Ok(()) };
            // An invalid index can still refuse writes. If this fails too, the next run drops it.
            _ = self.drop_if_invalid(index.as_ref()).await;
            attempts.again(error).await?;
        }
    }

    /// The index's name as SQL, and whether it is valid.
    async fn index(
        &self,
        table: &QualifiedName,
        name: &str,
    ) -> Result<Option<(String, bool)>, Error> {
        let sql = "SELECT indexrelid::regclass::text, indisvalid FROM pg_index JOIN pg_class ON oid = indexrelid
                   WHERE indrelid = to_regclass($1) AND relname = $2::text::name";
        let row =
            self.client.query_opt(sql, &[&table.sql(), &name]).await.map_err(Error::database)?;
        Ok(row.map(|row| (row.get(0), row.get(1))))
    }

    async fn drop_if_invalid(&self, index: Option<&IndexBuild>) -> Result<(), Error> {
        let Some(index) = index else { return Ok(()) };
        if let Some((index, false)) = self.index(&index.table, &index.name).await? {
            tracing::warn!(index, "dropping the invalid index of an unfinished build");
            self.execute(&format!("DROP INDEX CONCURRENTLY {index}")).await?;
        }
        Ok(())
    }

    /// Reverting `ADD CONSTRAINT .. USING INDEX` takes the index along, though the file that built
    /// it counts as applied. Building it in the down file instead would lock the table.
    async fn restore_indexes(&self, file: &SqlFile, all: &[SqlFile]) -> Result<(), Error> {
        for statement in statement::split(&file.up) {
            let mut reader = Reader::new(statement);
            let Some(table) = reader.altered_table() else { continue };
            let Some(name) = reader.find("USING INDEX").then(|| reader.name()).flatten() else {
                continue;
            };
            let earlier = all
                .iter()
                .rev()
                .filter(|it| it.version < file.version && !file::is_transactional(&it.up));
            let builds_it = |sql: &&str| {
                concurrent_build(sql).is_some_and(|it| it.name == name && it.table == table)
            };
            let build = earlier.flat_map(|it| statement::split(&it.up)).find(builds_it);
            let builds_itself = || {
                statement::split(&file.up)
                    .iter()
                    .filter_map(|it| IndexBuild::of(it))
                    .any(|it| it.name == name)
            };
            if let Some(build) = build.filter(|_| !builds_itself())
                && !self.index(&table, &name).await?.is_some_and(|(_, valid)| valid)
            {
                self.outside_transaction(build).await?;
            }
        }
        Ok(())
    }

    /// Whether a revert of this applied entry was begun, so that it is neither applied nor not.
    pub async fn is_half_reverted(&self, entry: Entry<'_>) -> Result<bool, Error> {
        Ok(!self.history.progress(self.client, entry, Direction::Down).await?.is_empty())
    }

    /// Takes back the work on indexes that an interrupted attempt at this pending file did.
    pub async fn abandon_file(&mut self, file: &SqlFile) -> Result<(), Error> {
        let entry = Entry::File(file);
        let progress = self.history.progress(self.client, entry, Direction::Up).await?;

        for (_, statement) in
            tasks(&file.up).iter().rev().filter(|(name, _)| progress.contains_key(name))
        {
            if let Some(build) = concurrent_build(statement)
                && let Some((index, _)) = self.index(&build.table, &build.name).await?
            {
                self.outside_transaction(&format!("DROP INDEX CONCURRENTLY {index}")).await?;
            } else if Reader::new(statement).eat("DROP INDEX CONCURRENTLY") && file.down.is_some() {
                // A drop that has begun cannot be stopped half-way; it is finished and then undone.
                self.run_file(file, &[], Direction::Up).await?;
                return self.run_file(file, &[], Direction::Down).await;
            }
        }
        self.history.record(&*self.client, entry, Direction::Down).await
    }
}
