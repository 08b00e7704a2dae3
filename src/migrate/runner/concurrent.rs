//! Statements that cannot run in a transaction, and so can be cut off with half of their work done.

use constraints_core::catalog::QualifiedName;
use constraints_core::sql::statement::{self, IndexBuild, Reader, Statement};

use super::history::{DONE, STARTED, Task};
use super::retry::Attempts;
use super::session::Session;
use super::settings::Timeouts;
use super::transaction::Record;
use crate::migrate::Error;
use crate::migrate::connection::array;
use crate::migrate::file::SqlFile;
use crate::migrate::sections;

/// Each index with its table, both named in full.
const INDEXES: &str = "
WITH indexes AS (
    SELECT format('%I.%I', nspname, i.relname) AS name, format('%I.%I', nspname, t.relname) AS holder,
           i.relname, t.relname AS table_name, indrelid, indexrelid, indisvalid, i.relkind
    FROM pg_index JOIN pg_class i ON i.oid = indexrelid JOIN pg_class t ON t.oid = indrelid
         JOIN pg_namespace n ON n.oid = i.relnamespace
    WHERE has_schema_privilege(n.oid, 'USAGE') AND pg_has_role(i.relowner, 'USAGE'))";

/// What a `REINDEX CONCURRENTLY` calls the copies that it works on.
const IS_COPY: &str = "NOT indisvalid AND relname ~ '_cc(new|old)[0-9]*$'";

/// An index that a statement made.
pub struct Index {
    /// As SQL.
    pub name: String,
    pub is_valid: bool,
}

impl Session<'_> {
    /// `earlier` is what an attempt that was cut off recorded.
    pub async fn run_alone(
        &mut self,
        statement: Statement<'_>,
        task: Task<'_>,
        earlier: Option<&[String]>,
    ) -> Result<(), Error> {
        let timeouts = Timeouts::read(&mut self.connection).await?;
        self.execute(&timeouts.off().set_sql()).await?;
        let build = Reader::new(statement.text).concurrent_build();
        if let Some((Some(name), table)) = &build
            && let Some(index) = self.index(table, name).await?
        {
            if !index.is_valid {
                self.drop_invalid(&index).await?;
            } else if earlier.is_none() {
                // It is not this statement's work, so a revert must not drop it. The server says
                // whether it is in the way.
                self.send(statement).await?;
                return self.execute(&timeouts.set_sql()).await;
            }
        }
        let started = match earlier {
            Some(earlier) => earlier.to_vec(),
            None => self.before_start(statement.text).await?,
        };
        if !(earlier.is_some() && self.finish(statement, &started).await?) {
            self.write_alone(Record::Task(task, Some(&started))).await?;
            let is_drop = Reader::new(statement.text).eat("DROP");
            match self.retry_alone(statement, &started, &timeouts).await {
                Err(error) if earlier.is_some() && is_drop && error.sqlstate() == Some("42704") => {
                }
                Err(error) => {
                    // If the statement has left nothing, the next attempt must not count on it.
                    let never_began = error.sqlstate().is_some_and(|it| it.starts_with("42"));
                    let is_cleared = build.is_some()
                        && self
                            .made_since(&started)
                            .await
                            .is_ok_and(|it| it.iter().all(|it| it.is_valid));
                    if is_cleared || (never_began && earlier.is_none()) {
                        _ = self.write_alone(Record::Task(task, None)).await;
                    }
                    return Err(error);
                }
                Ok(()) => {}
            }
        }
        let done = [&[DONE.to_owned()], &started[1..]].concat();
        self.write_alone(Record::Task(task, Some(&done))).await?;
        self.execute(&timeouts.set_sql()).await
    }

    /// The record by which [`Self::made_since`] knows the statement's indexes: its table, or nothing
    /// for a REINDEX, and then the indexes that were there before.
    async fn before_start(&mut self, statement: &str) -> Result<Vec<String>, Error> {
        let mut record = vec![STARTED.to_owned()];
        let rows = if let Some((_, table)) = Reader::new(statement).concurrent_build() {
            let sql = format!(
                "{INDEXES} SELECT name FROM (
                     SELECT 0, format('%s.%I', relnamespace::regnamespace, relname) FROM pg_class WHERE oid = to_regclass($1)
                     UNION ALL SELECT 1, name FROM indexes WHERE indrelid = to_regclass($1)
                 ) AS listed (place, name) ORDER BY place"
            );
            self.connection.query(&sql, &[&table.sql()]).await?
        } else if Reader::new(statement).eat("REINDEX") {
            record.push(String::new());
            self.connection
                .query(&format!("{INDEXES} SELECT name FROM indexes WHERE {IS_COPY}"), &[])
                .await?
        } else {
            Vec::new()
        };
        record.extend(rows.iter().map(|row| row.text(0).to_owned()));
        Ok(record)
    }

    /// The indexes that have appeared since [`Self::before_start`], but for those that others are building.
    pub async fn made_since(&mut self, record: &[String]) -> Result<Vec<Index>, Error> {
        let [_, table, before @ ..] = record else { return Ok(Vec::new()) };
        let sql = format!(
            "{INDEXES} SELECT name, indisvalid::text FROM indexes
             WHERE relkind = 'i' AND name <> ALL ($2::text[]) AND CASE $1 WHEN '' THEN {IS_COPY} ELSE holder = $1 END
               AND (indisvalid OR NOT EXISTS (
                   SELECT FROM pg_locks WHERE relation = indrelid AND mode = 'ShareUpdateExclusiveLock' AND granted
                      AND pid IN (SELECT pid FROM pg_stat_progress_create_index WHERE datname = current_database())))"
        );
        let rows = self.connection.query(&sql, &[table, &array(before)]).await?;
        Ok(rows
            .iter()
            .map(|row| Index { name: row.text(0).to_owned(), is_valid: row.is_true(1) })
            .collect())
    }

    /// An invalid index can still refuse writes, and slows them.
    pub async fn drop_unfinished(&mut self, record: &[String]) -> Result<(), Error> {
        for index in self.made_since(record).await?.iter().filter(|it| !it.is_valid) {
            self.drop_invalid(index).await?;
        }
        Ok(())
    }

    async fn drop_invalid(&mut self, index: &Index) -> Result<(), Error> {
        tracing::warn!(index = index.name, "dropping the invalid index of an unfinished build");
        self.drop_index(index).await
    }

    pub async fn drop_index(&mut self, Index { name, .. }: &Index) -> Result<(), Error> {
        let timeouts = Timeouts::read(&mut self.connection).await?;
        self.execute(&timeouts.off().set_sql()).await?;
        self.execute(&format!("DROP INDEX CONCURRENTLY IF EXISTS {name}")).await?;
        self.execute(&timeouts.set_sql()).await
    }

    /// Whether the statement's work is complete, after an attempt that was cut off.
    async fn finish(
        &mut self,
        statement: Statement<'_>,
        started: &[String],
    ) -> Result<bool, Error> {
        self.drop_unfinished(started).await?;
        if let Some((table, partition)) = Reader::new(statement.text).concurrent_detach() {
            let sql = "SELECT inhdetachpending::text FROM pg_class LEFT JOIN pg_inherits ON inhrelid = oid
                       WHERE oid = to_regclass($1)";
            let rows = self.connection.query(sql, &[&partition.sql()]).await?;
            let Some(row) = rows.first() else { return Ok(false) };
            if row.is_true(0) {
                let text = format!(
                    "ALTER TABLE {} DETACH PARTITION {} FINALIZE",
                    table.sql(),
                    partition.sql()
                );
                self.send(Statement { text: &text, ..statement }).await?;
            }
            return Ok(row.get(0) != Some("false"));
        }
        Ok(self.built_by(statement.text, started).await?.is_some_and(|it| it.is_valid))
    }

    /// The index of a `CREATE INDEX CONCURRENTLY` that has been started.
    pub async fn built_by(
        &mut self,
        statement: &str,
        record: &[String],
    ) -> Result<Option<Index>, Error> {
        match Reader::new(statement).concurrent_build() {
            Some((Some(name), table)) => self.index(&table, &name).await,
            // The server's own names end in `_idx`, and a number if that is taken.
            Some((None, _)) => Ok(self.made_since(record).await?.into_iter().find(|it| {
                it.name.trim_end_matches(|c: char| c == '"' || c.is_ascii_digit()).ends_with("_idx")
            })),
            None => Ok(None),
        }
    }

    async fn retry_alone(
        &mut self,
        statement: Statement<'_>,
        started: &[String],
        timeouts: &Timeouts,
    ) -> Result<(), Error> {
        // A procedure that commits would repeat what it has committed, so it waits and is not retried.
        let commits = ["CALL", "DO"].iter().any(|word| Reader::new(statement.text).eat(word));
        // Concurrent work waits for every older transaction, but nobody queues behind it.
        let waits = commits || statement::is_concurrent(statement.text);
        let timeouts = if waits { timeouts.with_lock_timeout(0) } else { timeouts.clone() };
        let mut attempts = Attempts::new(self.retry);
        loop {
            self.execute(&timeouts.set_sql()).await?;
            let Err(error) = self.send(statement).await else { return Ok(()) };
            // If this fails too, the next run does it.
            _ = self.execute(&timeouts.off().set_sql()).await;
            _ = self.drop_unfinished(started).await;
            if commits {
                return Err(error);
            }
            attempts.again(error).await?;
            if self.finish(statement, started).await? {
                return Ok(());
            }
        }
    }

    async fn index(&mut self, table: &QualifiedName, name: &str) -> Result<Option<Index>, Error> {
        let sql = format!(
            "{INDEXES} SELECT name, indisvalid::text FROM indexes WHERE indrelid = to_regclass($1) AND relname = $2::name"
        );
        let rows = self.connection.query(&sql, &[&table.sql(), name]).await?;
        Ok(rows.first().map(|row| Index { name: row.text(0).to_owned(), is_valid: row.is_true(1) }))
    }

    /// Reverting `ADD CONSTRAINT .. USING INDEX` takes the index along, though the file that built
    /// it counts as applied. Building it in the down file instead would lock the table.
    pub async fn restore_indexes(
        &mut self,
        statements: &[Statement<'_>],
        earlier: &[SqlFile],
    ) -> Result<(), Error> {
        for statement in statements {
            let mut reader = Reader::new(statement.text);
            let Some(table) = reader.altered_table() else { continue };
            let Some(name) = reader.find("USING INDEX").then(|| reader.name()).flatten() else {
                continue;
            };
            let builds_it = |it: &Statement<'_>| {
                IndexBuild::of(it.text).is_some_and(|it| it.name == name && it.table == table)
            };
            let scripts = earlier.iter().rev().map(|it| sections::of(&it.up).0);
            let build = scripts
                .filter(|script| !script.transactional)
                .flat_map(|script| script.statements(true))
                .find(|it| builds_it(it) && statement::is_concurrent(it.text));
            let Some(build) = build.filter(|_| !statements.iter().any(builds_it)) else { continue };
            match self.index(&table, &name).await? {
                Some(index) if index.is_valid => continue,
                Some(index) => self.drop_invalid(&index).await?,
                None => {}
            }
            let started = self.before_start(build.text).await?;
            self.retry_alone(build, &started, &self.timeouts.clone()).await?;
            self.execute(&self.timeouts.set_sql()).await?;
        }
        Ok(())
    }
}
