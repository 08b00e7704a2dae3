//! Ways to order concurrent work and to see what it did.

use std::fmt::Debug;
use std::sync::{Arc, LazyLock};

use constraints::pg::{self, ErrorKind};
use tokio::sync::watch;
use tokio_postgres::{Client, SimpleQueryMessage};
use tracing::Dispatch;
use tracing::subscriber::NoSubscriber;

/// Plain SQL on either driver.
pub trait Sql: Sync {
    /// The first value of the first row, as text.
    fn first_value(
        &self,
        sql: &str,
    ) -> impl Future<Output = Result<Option<String>, pg::Error>> + Send;
}

impl Sql for Client {
    async fn first_value(&self, sql: &str) -> Result<Option<String>, pg::Error> {
        Ok(self.simple_query(sql).await?.iter().find_map(|message| match message {
            SimpleQueryMessage::Row(row) => row.get(0).map(str::to_owned),
            _ => None,
        }))
    }
}

/// The one value of a query.
pub async fn text(client: &impl Sql, sql: &str) -> String {
    client.first_value(&format!("SELECT ({sql})::text")).await.unwrap().unwrap_or_default()
}

pub async fn number(client: &impl Sql, sql: &str) -> i64 {
    text(client, &format!("({sql})::bigint")).await.parse().unwrap()
}

pub async fn count(client: &impl Sql, table: &str) -> i64 {
    number(client, &format!("SELECT count(*) FROM {table}")).await
}

/// Returns once a session of this database waits for a lock.
pub async fn until_blocked(observer: &impl Sql) {
    let waiting = "pg_stat_activity
                   WHERE datname = current_database() AND cardinality(pg_blocking_pids(pid)) > 0";
    while count(observer, waiting).await == 0 {}
}

/// A savepoint can be made only in a sound transaction, and has its own error outside of any.
pub async fn assert_no_transaction(client: &impl Sql) {
    let error = client.first_value("SAVEPOINT probe").await.unwrap_err();
    assert_eq!(error.sqlstate(), Some("25P01"), "{error:?}");
}

/// Polls the future once, and leaves it.
pub async fn poll_once<F: Future + Unpin>(future: &mut F) -> Option<F::Output> {
    futures_util::future::poll_immediate(future).await
}

#[track_caller]
pub fn kind<T: Debug>(result: Result<T, pg::Error>) -> ErrorKind {
    result.unwrap_err().kind()
}

/// The message of a refusal.
#[track_caller]
pub fn refusal<T: Debug>(result: Result<T, pg::Error>) -> String {
    let error = result.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Refused, "{error:?}");
    error.violations().unwrap().to_string()
}

/// What happened, in order. Waiting for an entry makes it a barrier.
#[derive(Clone, Default)]
pub struct Log(Arc<watch::Sender<Vec<String>>>);

impl Log {
    pub fn note(&self, entry: impl Into<String>) {
        self.0.send_modify(|entries| entries.push(entry.into()));
    }

    /// A future that notes the entry when it runs.
    pub fn hook<S: Into<String>>(&self, entry: S) -> impl Future<Output = ()> + use<S> {
        let (log, entry) = (self.clone(), entry.into());
        async move {
            tokio::task::yield_now().await;
            log.note(entry);
        }
    }

    pub fn entries(&self) -> Vec<String> {
        self.0.borrow().clone()
    }

    /// Returns once an entry contains the text.
    pub async fn until(&self, text: &str) {
        let has_it = |entries: &Vec<String>| entries.iter().any(|entry| entry.contains(text));
        self.0.subscribe().wait_for(has_it).await.unwrap();
    }

    /// The entries, once every hook has run or been dropped.
    pub async fn settled(self) -> Vec<String> {
        let mut receiver = self.0.subscribe();
        drop(self);
        while receiver.changed().await.is_ok() {}
        receiver.borrow().clone()
    }
}

/// Sends what this thread traces to a log, until the guard is dropped.
pub fn traced() -> (Log, impl Drop) {
    // While there is only one subscriber, `tracing` asks just the thread that first reaches an event
    // whether it is wanted, and remembers the answer for all.
    static SECOND: LazyLock<Dispatch> = LazyLock::new(|| Dispatch::new(NoSubscriber::new()));
    LazyLock::force(&SECOND);

    let log = Log::default();
    let writer = log.clone();
    let subscriber = tracing_subscriber::fmt().with_writer(move || writer.clone()).finish();
    (log, tracing::subscriber::set_default(subscriber))
}

impl std::io::Write for Log {
    fn write(&mut self, line: &[u8]) -> std::io::Result<usize> {
        self.note(String::from_utf8_lossy(line));
        Ok(line.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}
