//! Threads for one step's numerics. Each step has its own, so that the system shares the cores among steps, and so that
//! a long step can make way for a more urgent job.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use ridge_api::JobId;
use rustix::process::{Pid, getpriority_process, setpriority_process};
use tokio::sync::broadcast::{self, error::RecvError};
use tokio::task::{JoinError, spawn_blocking};

/// A step that has run this long makes way for other jobs of its own priority too.
const LONG_STEP: Duration = Duration::from_secs(1);
/// Linux then gives its threads a tenth of the share of others.
const NICER_BY: i32 = 10;

/// Whose step it is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Rank {
    pub job: JobId,
    pub priority: i16,
}

impl Rank {
    fn makes_way_for(self, other: Self, has_run: Duration) -> bool {
        other.priority > self.priority
            || other.priority == self.priority && other.job != self.job && has_run > LONG_STEP
    }
}

/// Tells running steps of each one that begins.
#[derive(Clone)]
pub(super) struct Cores(broadcast::Sender<Rank>);

impl Default for Cores {
    fn default() -> Self {
        Self(broadcast::Sender::new(16))
    }
}

impl Cores {
    pub fn announce(&self, rank: Rank) {
        // It fails only if no numerics are running.
        let _ = self.0.send(rank);
    }

    pub async fn run<T: Send + 'static>(
        &self,
        rank: Rank,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, JoinError> {
        let threads = Arc::new(Mutex::new(Vec::new()));
        let own = threads.clone();
        let enrol = move |_| own.lock().expect("nothing panics while holding it").push(rustix::thread::gettid());
        let mut numerics = spawn_blocking(move || match rayon::ThreadPoolBuilder::new().start_handler(enrol).build() {
            Ok(pool) => pool.install(work),
            Err(error) => {
                tracing::warn!(%error, "cannot start threads for a step, so it shares the common ones");
                work()
            }
        });
        tokio::select! {
            biased;
            outcome = &mut numerics => return outcome,
            () = self.outranked(rank) => {}
        }
        threads.lock().expect("nothing panics while holding it").iter().copied().for_each(make_nicer);
        numerics.await
    }

    async fn outranked(&self, rank: Rank) {
        let (mut others, start) = (self.0.subscribe(), Instant::now());
        loop {
            match others.recv().await {
                Ok(other) if rank.makes_way_for(other, start.elapsed()) => return,
                Ok(_) | Err(RecvError::Lagged(_)) => {}
                Err(RecvError::Closed) => unreachable!("the sender is borrowed"),
            }
        }
    }
}

fn make_nicer(thread: Pid) {
    let outcome = getpriority_process(Some(thread)).and_then(|nice| setpriority_process(Some(thread), nice + NICER_BY));
    if let Err(error) = outcome {
        tracing::debug!(%error, "cannot lower a thread's priority");
    }
}
