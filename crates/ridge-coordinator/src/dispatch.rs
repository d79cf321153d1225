//! Long-polling for tasks. Of all idle slots with the same needs only one asks the database, so a new task wakes one
//! query, not a thousand.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use ridge_api::WorkerId;
use ridge_api::work::{Capabilities, Claim, Task};
use ridge_store::Store;
use ridge_store::internal::time_margin;
use serde_json::value::RawValue;
use tokio::sync::Notify;
use tokio::time::{Instant, sleep, sleep_until, timeout_at};
use tokio_util::sync::CancellationToken;

const LONGEST_WAIT: f64 = 30.0;
/// Covers a lost notification, and tasks whose back-off has ended.
const RECHECK: Duration = Duration::from_millis(500);

/// Slots that wait one behind the other.
#[derive(PartialEq, Eq, Hash)]
enum Line {
    /// Those of one worker take one place in the next line, so that a worker that is barred delays others only briefly.
    Worker(WorkerId),
    /// Those that can take the same tasks. Their remaining time is on a logarithmic scale.
    Alike { capabilities: Capabilities, understands: Vec<String>, time: i32 },
}

#[derive(Default)]
pub(crate) struct Dispatch {
    new_tasks: Notify,
    lines: Mutex<HashMap<Line, Weak<tokio::sync::Mutex<()>>>>,
}

impl Dispatch {
    pub(crate) async fn listen(&self, store: &Store) {
        loop {
            if let Err(error) = store.listen(|| self.new_tasks.notify_waiters()).await {
                tracing::debug!(%error, "not listening for new tasks");
            }
            sleep(RECHECK).await;
        }
    }

    fn line(&self, line: Line) -> Arc<tokio::sync::Mutex<()>> {
        let mut lines = self.lines.lock().expect("nothing panics while holding it");
        lines.get(&line).and_then(Weak::upgrade).unwrap_or_else(|| {
            let new = Arc::default();
            lines.retain(|_, line| line.strong_count() > 0);
            lines.insert(line, Arc::downgrade(&new));
            new
        })
    }

    /// Waits for a task as long as the claim asks, and leases it for `lease` seconds.
    pub(crate) async fn claim(
        &self,
        store: &Store,
        shutdown: &CancellationToken,
        lease: f64,
        worker: WorkerId,
        claim: Claim,
    ) -> ridge_store::Result<Option<Task<Box<RawValue>>>> {
        let start = Instant::now();
        let deadline = start + Duration::from_secs_f64(claim.wait_seconds.clamp(0.0, LONGEST_WAIT));
        let seconds =
            || claim.seconds_left.map_or(f64::MAX, |left| (left - start.elapsed().as_secs_f64()) / time_margin(store));
        let attempt = || store.claim(worker, &claim.capabilities, seconds(), lease);
        let first = attempt().await?;
        if first.is_some() || deadline <= Instant::now() {
            return Ok(first);
        }
        let own_line = self.line(Line::Worker(worker));
        loop {
            let Ok(_own_turn) = timeout_at(deadline, own_line.lock()).await else { return Ok(None) };
            let standing = store.standing(worker).await?;
            if standing.is_held {
                shutdown.run_until_cancelled(sleep_until(deadline.min(Instant::now() + RECHECK))).await;
                if deadline <= Instant::now() || shutdown.is_cancelled() {
                    return Ok(None);
                }
                continue;
            }
            let (capabilities, understands) = (claim.capabilities.clone(), standing.understands);
            let line = self.line(Line::Alike { capabilities, understands, time: seconds().log(1.5) as i32 });
            let Ok(_head) = timeout_at(deadline, line.lock()).await else { return Ok(None) };
            if shutdown.is_cancelled() {
                return Ok(None);
            }
            // The turn passes on after each recheck, as the head may be barred from a task that the next can take.
            let turn_ends = deadline.min(Instant::now() + RECHECK);
            loop {
                let woken = self.new_tasks.notified();
                if let Some(task) = attempt().await? {
                    return Ok(Some(task));
                }
                if !matches!(shutdown.run_until_cancelled(timeout_at(turn_ends, woken)).await, Some(Ok(()))) {
                    break;
                }
            }
            if deadline <= Instant::now() {
                return Ok(None);
            }
        }
    }
}
