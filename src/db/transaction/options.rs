//! The options of a transaction.

use std::fmt::Write;
use std::time::Duration;

use super::watch::Thresholds;

/// What a transaction sees of those that run beside it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Isolation {
    /// Each statement sees what was committed before it began. This is the level to take locks at.
    ReadCommitted,
    /// Every statement sees what was committed before the first one began.
    RepeatableRead,
    /// The result is that of running the serializable transactions one after another.
    Serializable,
}

/// The options of a transaction. See [`atomic`](super::atomic()) for the guide.
///
/// ```
/// use std::time::Duration;
/// use constraints::db::{Atomic, Isolation};
///
/// const CAREFUL: Atomic =
///     Atomic::new().isolation(Isolation::Serializable).lock_timeout(Duration::from_secs(2));
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use = "nothing happens until `run` is awaited"]
pub struct Atomic {
    isolation: Option<Isolation>,
    read_only: bool,
    lock_timeout: Option<Duration>,
    statement_timeout: Option<Duration>,
    pub(super) idle_timeout: Option<Duration>,
    pub(super) retries: u32,
    pub(super) thresholds: Thresholds,
}

impl Atomic {
    /// The server's isolation level and timeouts, and up to 5 retries.
    pub const fn new() -> Self {
        Self {
            isolation: None,
            read_only: false,
            lock_timeout: None,
            statement_timeout: None,
            idle_timeout: None,
            retries: 5,
            thresholds: Thresholds { open: Duration::from_secs(5), idle: Duration::from_millis(100) },
        }
    }

    /// The isolation level.
    pub const fn isolation(self, isolation: Isolation) -> Self {
        Self { isolation: Some(isolation), ..self }
    }

    /// Makes the server refuse writes and row locks.
    pub const fn read_only(self) -> Self {
        Self { read_only: true, ..self }
    }

    /// How long a statement waits for a lock before it fails as [`Busy`](crate::db::ErrorKind::Busy).
    pub const fn lock_timeout(self, limit: Duration) -> Self {
        Self { lock_timeout: Some(limit), ..self }
    }

    /// How long a statement runs before it fails as [`TimedOut`](crate::db::ErrorKind::TimedOut).
    pub const fn statement_timeout(self, limit: Duration) -> Self {
        Self { statement_timeout: Some(limit), ..self }
    }

    /// How long the server waits for the next statement before it rolls back and closes the connection.
    pub const fn idle_timeout(self, limit: Duration) -> Self {
        Self { idle_timeout: Some(limit), ..self }
    }

    /// How many more times the block runs after a serialization failure or a deadlock. The pause
    /// before each is random, below a bound that starts at 10 ms and doubles up to a second.
    pub const fn retries(self, retries: u32) -> Self {
        Self { retries, ..self }
    }

    /// How long the transaction stays open before a warning is traced. The default is 5 seconds,
    /// and `Duration::MAX` is never.
    pub const fn warn_when_open_for(mut self, limit: Duration) -> Self {
        self.thresholds.open = limit;
        self
    }

    /// How long the block holds locks with no statement running before a warning is traced. The
    /// default is 100 ms, and `Duration::MAX` is never.
    pub const fn warn_when_idle_for(mut self, limit: Duration) -> Self {
        self.thresholds.idle = limit;
        self
    }

    /// Whether it asks anything of the server, which a savepoint cannot.
    pub(super) fn has_settings(&self) -> bool {
        self.begin() != "BEGIN"
    }

    /// One message, so that options cost no round trip.
    pub(super) fn begin(&self) -> String {
        let mut sql = String::from(match self.isolation {
            None => "BEGIN",
            Some(Isolation::ReadCommitted) => "BEGIN ISOLATION LEVEL READ COMMITTED",
            Some(Isolation::RepeatableRead) => "BEGIN ISOLATION LEVEL REPEATABLE READ",
            Some(Isolation::Serializable) => "BEGIN ISOLATION LEVEL SERIALIZABLE",
        });
        if self.read_only {
            sql += " READ ONLY";
        }
        for (setting, limit) in [
            ("lock_timeout", self.lock_timeout),
            ("statement_timeout", self.statement_timeout),
            ("idle_in_transaction_session_timeout", self.idle_timeout),
        ] {
            let Some(limit) = limit else { continue };
            // To the server, zero means no limit at all.
            let millis = limit.as_nanos().div_ceil(1_000_000).clamp(1, i32::MAX as u128);
            _ = write!(sql, "; SET LOCAL {setting} = {millis}");
        }
        sql
    }
}

impl Default for Atomic {
    fn default() -> Self {
        Self::new()
    }
}
