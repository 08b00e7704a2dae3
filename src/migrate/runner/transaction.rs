//! Runs a file's statements in a transaction, together with the record of them.

use std::time::{Duration, Instant};

use constraints_core::catalog::QualifiedName;
use constraints_core::sql::statement::{IndexBuild, Reader, Statement};

use super::history::{History, Task};
use super::retry::Attempts;
use super::sequence::{Direction, Entry};
use super::session::Session;
use crate::migrate::Error;
use crate::migrate::connection::{Connection, array};

/// A statement that took this long is worth a savepoint, so that a retry starts after it.
const LONG: Duration = Duration::from_millis(50);

/// What a transaction writes to the history.
#[derive(Clone, Copy)]
pub enum Record<'r> {
    Entry(Entry<'r>, Direction),
    /// `None` forgets the task.
    Task(Task<'r>, Option<&'r [String]>),
}

impl Record<'_> {
    pub async fn write(
        self,
        history: &History,
        connection: &mut Connection<'_>,
    ) -> Result<(), Error> {
        match self {
            Self::Entry(entry, direction) => history.record(connection, entry, direction).await,
            Self::Task(task, reached) => history.mark(connection, task, reached).await,
        }
    }
}

/// The statements of one transaction.
#[derive(Clone, Default)]
pub struct Block<'s> {
    /// The file's own BEGIN, which may have options.
    pub begin: Option<&'s str>,
    pub statements: Vec<Statement<'s>>,
    pub rolls_back: bool,
}

/// The table that a statement changes, and the mode of lock that it most likely asks for.
fn table_lock(statement: &str) -> Option<(QualifiedName, &'static str)> {
    let mut reader = Reader::new(statement);
    let Some(table) = reader.altered_table() else {
        return Some((IndexBuild::of(statement)?.table, "SHARE"));
    };
    Some(match reader.eat("VALIDATE") {
        true => (table, "SHARE UPDATE EXCLUSIVE"),
        false if reader.find("FOREIGN KEY") => (table, "SHARE ROW EXCLUSIVE"),
        false => (table, "ACCESS EXCLUSIVE"),
    })
}

impl Session<'_> {
    pub async fn run_block(&mut self, block: &Block<'_>, record: Record<'_>) -> Result<(), Error> {
        let (mut attempts, mut blocked) = (Attempts::new(self.retry), None);
        while let Err(error) = self.attempt(block, record, &mut attempts, &mut blocked).await {
            self.roll_back().await;
            attempts.again(error).await?;
        }
        Ok(())
    }

    /// `blocked` is the statement for whose lock an earlier attempt gave up long work.
    async fn attempt<'s>(
        &mut self,
        block: &Block<'s>,
        record: Record<'_>,
        attempts: &mut Attempts,
        blocked: &mut Option<Statement<'s>>,
    ) -> Result<(), Error> {
        let mut preamble = match attempts.failed {
            0 => Vec::new(),
            _ => self.outwait_autovacuum(&block.statements).await?,
        };
        if let Some((table, mode)) = blocked.and_then(|it| table_lock(it.text)) {
            // The work starts again only when that lock can be had. It is not held through the work.
            let sql = "SELECT oid::regclass::text FROM pg_class WHERE oid = to_regclass($1) AND relkind IN ('r', 'p')";
            for row in self.connection.query(sql, &[&table.sql()]).await? {
                preamble.push("SAVEPOINT constraints_probe".to_owned());
                preamble.push(format!("LOCK {} IN {mode} MODE", row.text(0)));
                preamble
                    .push("ROLLBACK TO constraints_probe; RELEASE constraints_probe".to_owned());
            }
        }
        self.begin(block.begin.unwrap_or("BEGIN")).await?;
        self.execute_each(&preamble).await?;
        self.run_statements(&block.statements, attempts, blocked).await?;
        if block.rolls_back {
            self.roll_back().await;
            return self.write_alone(record).await;
        }
        // Deferred triggers belong to the file, and so run with its role and settings.
        let deferred = if self.is_nested { "" } else { "SET CONSTRAINTS ALL IMMEDIATE;" };
        let sql = format!("{deferred} SHOW transaction_read_only");
        if self.connection.simple_query(&sql).await?.iter().any(|row| row.text(0) == "on") {
            self.commit().await?;
            return self.write_alone(record).await;
        }
        self.write(record).await?;
        self.commit().await
    }

    async fn execute_each(&mut self, statements: &[String]) -> Result<(), Error> {
        for sql in statements {
            self.execute(sql).await?;
        }
        Ok(())
    }

    /// One by one, so that an error has a line, and because Citus refuses DDL that is not alone in its query.
    async fn run_statements<'s>(
        &mut self,
        statements: &[Statement<'s>],
        attempts: &mut Attempts,
        blocked: &mut Option<Statement<'s>>,
    ) -> Result<(), Error> {
        // Going back to a savepoint of the file's own would take the runner's later ones along.
        let may_save = !statements.iter().any(|it| Reader::new(it.text).eat("SAVEPOINT"));
        let (mut at, mut saved, mut worked, mut waited) = (0, None, Duration::ZERO, Duration::ZERO);
        let mut preamble = Vec::new();
        while let Some(&statement) = statements.get(at) {
            let started = Instant::now();
            let result = match self.execute_each(&std::mem::take(&mut preamble)).await {
                Ok(()) => self.send(statement).await,
                failed => failed,
            };
            let Err(error) = result else {
                at += 1;
                if may_save && at < statements.len() && started.elapsed() >= LONG {
                    (saved, worked) = (Some(at), worked + started.elapsed());
                    self.execute("SAVEPOINT constraints_work").await?;
                }
                continue;
            };
            let is_locked_out = error.sqlstate() == Some("55P03") && !attempts.is_last();
            let Some(resume) = saved.filter(|_| is_locked_out) else { return Err(error) };
            self.execute("ROLLBACK TO constraints_work").await?;
            // Those who wait for this transaction would wait as long again if its work were repeated.
            if self.must_give_way(statement, waited > worked).await? {
                *blocked = Some(statement);
                return Err(error);
            }
            attempts.pause(worked).await;
            (at, waited) = (resume, waited + started.elapsed());
            preamble = self.outwait_autovacuum(&[statement]).await?;
        }
        Ok(())
    }

    /// Whether a session waits for this one while it holds the statement's table, which is a deadlock.
    /// With `to_anyone`, whether any session waits for this one.
    async fn must_give_way(
        &mut self,
        statement: Statement<'_>,
        to_anyone: bool,
    ) -> Result<bool, Error> {
        let sql = "SELECT FROM pg_locks waiting
                   WHERE NOT granted AND pg_backend_pid() = ANY (pg_blocking_pids(pid))
                     AND ($2::boolean OR EXISTS (SELECT FROM pg_locks held WHERE held.pid = waiting.pid
                                                 AND held.granted AND held.relation = to_regclass(nullif($1, ''))))";
        let table = table_lock(statement.text).map(|(table, _)| table.sql()).unwrap_or_default();
        Ok(!self.connection.query(sql, &[&table, &to_anyone.to_string()]).await?.is_empty())
    }

    /// Autovacuum gives way only to a lock that has waited for `deadlock_timeout`, which a short
    /// timeout never does. These statements wait that long for the weakest lock that conflicts with
    /// it, behind which no reader or writer queues.
    async fn outwait_autovacuum(
        &mut self,
        statements: &[Statement<'_>],
    ) -> Result<Vec<String>, Error> {
        let tables = array(statements.iter().filter_map(|it| Some(table_lock(it.text)?.0.sql())));
        let sql = "
            SELECT format('SET LOCAL lock_timeout = %s', (SELECT setting::bigint * 2 FROM pg_settings WHERE name = 'deadlock_timeout')),
                   format('LOCK %s IN SHARE UPDATE EXCLUSIVE MODE', string_agg(oid::regclass::text, ', ')),
                   format('SET LOCAL lock_timeout = %L', current_setting('lock_timeout'))
            FROM pg_class
            WHERE relkind IN ('r', 'p') AND oid IN (SELECT to_regclass(name) FROM unnest($1::text[]) AS name)
              AND pg_has_role(relowner, 'USAGE')
            HAVING count(*) > 0";
        let rows = self.connection.query(sql, &[&tables]).await?;
        Ok(rows.into_iter().flat_map(|row| row.0).flatten().collect())
    }

    /// The SQL after which the open transaction can write to the history, as the role that started the run.
    pub fn before_record(&self, record: Record<'_>) -> String {
        let mut sql = match record {
            Record::Entry(..) => self.timeouts.set_sql() + &self.settings.restore_sql(),
            Record::Task(..) => String::new(),
        };
        // In the caller's transaction, what is local would outlast the savepoint.
        if !self.is_nested {
            sql += "SET LOCAL statement_timeout = 0; SET LOCAL lock_timeout = 0;";
            sql += &self.settings.role_sql(true);
        }
        sql
    }

    async fn write(&mut self, record: Record<'_>) -> Result<(), Error> {
        self.execute(&self.before_record(record)).await?;
        record.write(&self.history, &mut self.connection).await
    }

    pub async fn write_alone(&mut self, record: Record<'_>) -> Result<(), Error> {
        self.begin("BEGIN READ WRITE").await?;
        self.write(record).await?;
        self.commit().await
    }
}
