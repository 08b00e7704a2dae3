//! Trying again when other transactions hold a lock.

use std::time::Duration;

use crate::migrate::{Error, ErrorKind};

#[derive(Clone, Copy)]
pub struct RetryPolicy {
    pub lock_timeout: Duration,
    pub retries: u32,
}

/// Counts the attempts at one transaction.
pub struct Attempts {
    retries: u32,
    pub failed: u32,
}

impl Attempts {
    pub fn new(policy: RetryPolicy) -> Self {
        Self { retries: policy.retries, failed: 0 }
    }

    pub fn is_last(&self) -> bool {
        self.failed == self.retries
    }

    /// Pauses if the error is one of contention and a retry is left. Otherwise it gives the error back.
    pub async fn again(&mut self, error: Error) -> Result<(), Error> {
        if !matches!(error.sqlstate(), Some("55P03" | "40P01" | "40001")) {
            return Err(error);
        }
        if self.is_last() {
            let message = format!(
                "other transactions held a lock that it needs through {} retries ({error}). Look for a long \
                 one in pg_stat_activity, then run the migrations again",
                self.retries,
            );
            return Err(error.restated(ErrorKind::Busy, message));
        }
        self.pause(Duration::MAX).await;
        Ok(())
    }

    /// Counts a failure, and waits longer than after the one before, up to the limit.
    pub async fn pause(&mut self, limit: Duration) {
        let longest = (50 << self.failed.min(6)).min(2500);
        let pause = Duration::from_millis(fastrand::u64(longest / 2..=longest)).min(limit);
        self.failed += 1;
        tracing::warn!(attempt = self.failed, ?pause, "a lock is taken; trying again");
        tokio::time::sleep(pause).await;
    }
}
