//! Transactions: their options, and the loop that retries them.

mod attempt;
mod hooks;
mod savepoint;
mod session;
mod tx;
mod watch;

use std::fmt::Write;
use std::panic::Location;
use std::time::Duration;

use tokio_postgres::Client;

pub use self::hooks::HookOutput;
pub(super) use self::session::Session;
pub use self::tx::Tx;
use self::watch::Patience;
use super::Error;

/// Runs the block in a transaction, which commits on `Ok` and rolls back on `Err`, on a panic and
/// when the future is dropped. [`Atomic`] has the options.
///
#[doc = include_str!("../../../docs/transactions.md")]
///
/// # Errors
/// The block's own, or why the transaction could not begin or commit.
#[track_caller]
pub fn atomic<T, E: From<Error>>(
    client: &mut Client,
    block: impl AsyncFnOnce(&mut Tx<'_>) -> Result<T, E> + Clone,
) -> impl Future<Output = Result<T, E>> {
    Atomic::new().run(client, block)
}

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

/// The options of a transaction. See [`atomic`] for the guide.
#[derive(Clone, Copy, Debug)]
#[must_use = "nothing happens until `run` is awaited"]
pub struct Atomic {
    isolation: Option<Isolation>,
    read_only: bool,
    lock_timeout: Option<Duration>,
    statement_timeout: Option<Duration>,
    idle_timeout: Option<Duration>,
    retries: u32,
    patience: Patience,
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
            patience: Patience { open: Duration::from_secs(5), idle: Duration::from_millis(100) },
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

    /// How long a statement waits for a lock before it fails as [`Busy`](super::ErrorKind::Busy).
    pub const fn lock_timeout(self, limit: Duration) -> Self {
        Self { lock_timeout: Some(limit), ..self }
    }

    /// How long a statement runs before it fails as [`TimedOut`](super::ErrorKind::TimedOut).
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
        self.patience.open = limit;
        self
    }

    /// How long the block holds locks with no statement running before a warning is traced. The
    /// default is 100 ms, and `Duration::MAX` is never.
    pub const fn warn_when_idle_for(mut self, limit: Duration) -> Self {
        self.patience.idle = limit;
        self
    }

    /// As [`atomic`], with these options. Each attempt runs a clone of the block.
    ///
    /// # Errors
    /// The block's own, or why the transaction could not begin or commit.
    #[track_caller]
    pub fn run<T, E: From<Error>>(
        self,
        client: &mut Client,
        block: impl AsyncFnOnce(&mut Tx<'_>) -> Result<T, E> + Clone,
    ) -> impl Future<Output = Result<T, E>> {
        let caller = Location::caller();
        async move {
            let mut retries = 0;
            loop {
                match attempt::run(&self, caller, client, block.clone()).await {
                    (Err(_), true) if retries < self.retries => {}
                    (result, _) => return result,
                }
                tracing::debug!(%caller, retries, "retrying a transaction that met contention");
                tokio::time::sleep(pause(retries)).await;
                retries += 1;
            }
        }
    }

    /// As [`run`](Self::run) with no retries, for a block that cannot be cloned because it consumes
    /// or changes what it captures.
    ///
    /// # Errors
    /// The block's own, or why the transaction could not begin or commit.
    #[track_caller]
    pub fn run_once<T, E: From<Error>>(
        self,
        client: &mut Client,
        block: impl AsyncFnOnce(&mut Tx<'_>) -> Result<T, E>,
    ) -> impl Future<Output = Result<T, E>> {
        let caller = Location::caller();
        async move { attempt::run(&self, caller, client, block).await.0 }
    }

    /// One message, so that options cost no round trip.
    fn begin(&self) -> String {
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

/// Random over the whole interval, which parts the transactions that just collided.
fn pause(earlier_retries: u32) -> Duration {
    let bound = (10_000_u64 << earlier_retries.min(7)).min(1_000_000);
    Duration::from_micros(fastrand::u64(..bound))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pauses_spread_below_a_bound_that_doubles_up_to_a_second() {
        fastrand::seed(1);
        for (retries, bound) in [(0, 10), (1, 20), (6, 640), (7, 1000), (u32::MAX, 1000)] {
            let pauses: Vec<_> = (0..200).map(|_| pause(retries).as_millis()).collect();
            assert!(pauses.iter().all(|pause| *pause < bound));
            assert!(pauses.iter().any(|pause| *pause < bound / 4));
            assert!(pauses.iter().any(|pause| *pause > bound * 3 / 4));
        }
    }
}
