//! Threads for one step's numerics. Each step has its own, so that the system shares the cores among steps, and so that
//! a long step can make way for a more urgent job, or be stopped.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use ridge_api::JobId;
use ridge_core::internal::{Samplers, Stop};
use ridge_study::Plan;
use rustix::process::{Pid, getpriority_process, setpriority_process};
use tokio::sync::broadcast::{self, error::RecvError};
use tokio::sync::{Semaphore, SemaphorePermit};
use tokio::task::{JoinError, spawn_blocking};

/// A step that has run this long makes way for other jobs of its own priority too.
const LONG_STEP: Duration = Duration::from_secs(1);
/// Linux then gives its threads a tenth of the share of others.
const NICER_BY: i32 = 10;

/// A step of a job with more points or atoms may take a third of a gigabyte, so only two run at a time.
const LARGE_POINTS: usize = 500;
const LARGE_ATOMS: usize = 500;
const LARGE_AT_ONCE: usize = 2;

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

/// What the steps share.
#[derive(Clone)]
pub(super) struct Cores {
    /// Tells running steps of each one that begins.
    beginnings: broadcast::Sender<Rank>,
    large_steps: Arc<Semaphore>,
    pub samplers: Arc<Samplers>,
}

impl Default for Cores {
    fn default() -> Self {
        Self {
            beginnings: broadcast::Sender::new(16),
            large_steps: Arc::new(Semaphore::new(LARGE_AT_ONCE)),
            samplers: Arc::default(),
        }
    }
}

impl Cores {
    pub(super) fn announce(&self, rank: Rank) {
        // It fails only if no numerics are running.
        let _ = self.beginnings.send(rank);
    }

    /// Waits until there is memory for a step of a large job. A small job needs no permit.
    pub(super) async fn admit(&self, plan: &Plan) -> Option<SemaphorePermit<'_>> {
        let atoms = [&plan.pore].into_iter().chain(&plan.other_pores).map(|pore| pore.fragment.atoms.len()).max()?;
        let is_large = plan.max_points > LARGE_POINTS || atoms > LARGE_ATOMS;
        if is_large { self.large_steps.acquire().await.ok() } else { None }
    }

    /// Dropping the future stops the work.
    pub(super) async fn run<T: Send + 'static>(
        &self,
        rank: Rank,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, JoinError> {
        let threads = Arc::new(Mutex::new(Vec::new()));
        let guard = StopOnDrop(Stop::default());
        let (own, stop) = (threads.clone(), guard.0.clone());
        let enrol = move |_| {
            stop.govern_thread();
            own.lock().expect("nothing panics while holding it").push(rustix::thread::gettid());
        };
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
        let (mut others, start) = (self.beginnings.subscribe(), Instant::now());
        loop {
            match others.recv().await {
                Ok(other) if rank.makes_way_for(other, start.elapsed()) => return,
                Ok(_) | Err(RecvError::Lagged(_)) => {}
                Err(RecvError::Closed) => unreachable!("the sender is borrowed"),
            }
        }
    }
}

struct StopOnDrop(Stop);

impl Drop for StopOnDrop {
    fn drop(&mut self) {
        self.0.raise();
    }
}

fn make_nicer(thread: Pid) {
    let outcome = getpriority_process(Some(thread)).and_then(|nice| setpriority_process(Some(thread), nice + NICER_BY));
    if let Err(error) = outcome {
        tracing::debug!(%error, "cannot lower a thread's priority");
    }
}
