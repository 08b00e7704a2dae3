//! Warnings about a transaction that keeps others waiting.

use std::future::poll_fn;
use std::panic::Location;
use std::pin::{Pin, pin};
use std::task::Poll;
use std::time::Duration;

use tokio::time::{Instant, sleep_until};

use crate::db::queue::Queue;

#[derive(Clone, Copy, Debug)]
pub struct Thresholds {
    pub open: Duration,
    pub idle: Duration,
}

/// Polls the block and its worker. Gives each warning once, as soon as it is due: a block that hangs never gets to its end.
pub async fn watched<F: Future>(
    mut transaction: Pin<&mut F>,
    Queue { session, worker }: Queue<'_>,
    thresholds: Thresholds,
    caller: &'static Location<'static>,
) -> F::Output {
    let opened = Instant::now();
    let mut too_long = opened.checked_add(thresholds.open);
    let mut idle_limit = Some(thresholds.idle);
    let mut alarm = pin!(sleep_until(too_long.unwrap_or(opened)));
    poll_fn(|context| {
        let progress = transaction.as_mut().poll(context);
        // The block may have queued a request and left its future alone.
        if progress.is_pending() {
            worker.drive(context);
        }
        let now = Instant::now();
        if too_long.take_if(|deadline| now >= *deadline).is_some() {
            tracing::warn!(%caller, open_for = ?(now - opened), "a transaction stays open too long");
        }
        let (idle_since, longest_idle) = {
            let state = session.state();
            (state.idle_since, state.longest_idle)
        };
        // The longest pause so far catches a block that blocked its thread.
        let idle = idle_since.map_or(longest_idle, |since| longest_idle.max(now - since));
        if idle_limit.take_if(|limit| idle >= *limit && (idle_since.is_some() || !idle.is_zero())).is_some() {
            tracing::warn!(
                %caller,
                idle_for = ?idle,
                "a transaction holds locks while it waits on something other than the database"
            );
        }
        let too_idle = idle_since.zip(idle_limit).and_then(|(since, limit)| since.checked_add(limit));
        if let (Poll::Pending, Some(next)) = (&progress, too_long.into_iter().chain(too_idle).min()) {
            if alarm.deadline() != next {
                alarm.as_mut().reset(next);
            }
            if alarm.as_mut().poll(context).is_ready() {
                context.waker().wake_by_ref();
            }
        }
        progress
    })
    .await
}
