//! The loop that retries a transaction.

use std::panic::Location;
use std::time::Duration;

use super::attempt::{self, Retry};
use super::options::Atomic;
use super::tx::Tx;
use crate::db::error::Error;
use crate::driver::{Acquire, Driver, Source};

/// Runs the block in a transaction, which commits on `Ok` and rolls back on `Err`, on a panic and
/// when the future is dropped. [`Atomic`] has the options.
///
#[doc = include_str!("../../../docs/transactions.md")]
///
/// # Errors
/// The block's own, or why the transaction could not begin or commit.
#[track_caller]
pub fn atomic<Via, A: Acquire<Via>, T, E: From<Error>>(
    db: A,
    block: impl AsyncFnOnce(&mut Tx<'_, A::Driver>) -> Result<T, E> + Clone,
) -> impl Future<Output = Result<T, E>> {
    Atomic::new().run(db, block)
}

impl Atomic {
    /// As [`atomic`], with these options. Each attempt runs a clone of the block.
    ///
    /// # Errors
    /// The block's own, or why the transaction could not begin or commit.
    #[track_caller]
    pub fn run<Via, A: Acquire<Via>, T, E: From<Error>>(
        self,
        db: A,
        block: impl AsyncFnOnce(&mut Tx<'_, A::Driver>) -> Result<T, E> + Clone,
    ) -> impl Future<Output = Result<T, E>> {
        let caller = Location::caller();
        async move { self.with_retries(caller, db.into_source(), block).await }
    }

    /// As [`run`](Self::run) with no retries, for a block that cannot be cloned because it consumes
    /// or changes what it captures.
    ///
    /// # Errors
    /// The block's own, or why the transaction could not begin or commit.
    #[track_caller]
    pub fn run_once<Via, A: Acquire<Via>, T, E: From<Error>>(
        self,
        db: A,
        block: impl AsyncFnOnce(&mut Tx<'_, A::Driver>) -> Result<T, E>,
    ) -> impl Future<Output = Result<T, E>> {
        let caller = Location::caller();
        async move { attempt::run(&self, caller, &mut *db.into_source(), block).await.0 }
    }

    async fn with_retries<D: Driver, T, E: From<Error>>(
        self,
        caller: &'static Location<'static>,
        mut source: Box<dyn Source + '_>,
        block: impl AsyncFnOnce(&mut Tx<'_, D>) -> Result<T, E> + Clone,
    ) -> Result<T, E> {
        let mut retries = 0;
        loop {
            match attempt::run(&self, caller, &mut *source, block.clone()).await {
                (Err(_), Retry::Worthwhile) if retries < self.retries => {}
                (result, _) => return result,
            }
            tracing::debug!(%caller, retries, "retrying a transaction that met contention");
            tokio::time::sleep(pause(retries)).await;
            retries += 1;
        }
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
