//! The worker's loops: one for each slot, and one for heartbeats.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use ridge_api::dialect::{Dialect, Greeting, Instructions};
use ridge_api::internal::{Bytes, Errand};
use ridge_api::job::{offers_of, program_of};
use ridge_api::work::{Capabilities, Claim, Failure, FailureClass, Heartbeat, Lease, Outcome, Report, Task};
use ridge_api::{Client, ClientError, WorkerId};
use ridge_calculators::Installed;
use ridge_calculators::host::Order;
use ridge_calculators::internal::SamplingOrder;
use ridge_core::internal::Exactness;
use serde_json::value::RawValue;
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep, sleep_until, timeout};
use tokio_util::sync::CancellationToken;
use tracing::Instrument;

use crate::backoff::Backoff;
use crate::courier::Courier;
use crate::spool::Spool;
use crate::surfaces::Surfaces;
use crate::{Config, Slot, wall_time};

/// Heartbeats also carry cancellations, so they are never rarer than this.
const LONGEST_BEAT: f64 = 3.0;
/// While a slot does numerics, which are to stop within two seconds of a cancellation.
const SAMPLING_BEAT: Duration = Duration::from_secs(1);
/// How long a stopping worker tries to hand back its tasks and results.
const FAREWELL: Duration = Duration::from_secs(4);
/// How long a claim waits for a task.
const CLAIM_SECONDS: f64 = 20.0;
/// A result that took longer is written through to the disk.
const PRECIOUS_SECONDS: f64 = 5.0;
const SPOOL_SWEEP: Duration = Duration::from_secs(30);

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error("the coordinator refuses this worker: {0}")]
    Refused(ClientError),
    #[error("cannot write to {}: {cause}; set `{setting}` in the worker's configuration", path.display())]
    Directory { setting: &'static str, path: PathBuf, cause: std::io::Error },
}

struct Worker {
    id: WorkerId,
    name: String,
    config: Config,
    client: Client,
    programs: BTreeMap<String, Installed>,
    deadline: Option<Instant>,
    shutdown: CancellationToken,
    /// Once it is cancelled the slots take no further task. A shutdown cancels it too.
    drain: CancellationToken,
    /// Those that are running, or not yet in the spool.
    calculations: AtomicUsize,
    /// Those of them that are numerics.
    samplings: AtomicUsize,
    surfaces: Surfaces,
    /// When a slot last had work.
    busy_at: watch::Sender<Instant>,
}

/// Works until `shutdown`, the end of its wall time, its idle limit, or until it has been drained.
/// `executable` is the `ridge` binary.
pub async fn run(
    config: Config,
    client: Client,
    programs: BTreeMap<String, Installed>,
    executable: &Path,
    shutdown: CancellationToken,
) -> Result<(), Error> {
    let scratch = config.scratch();
    let host = || nix::unistd::gethostname().unwrap_or_default().to_string_lossy().into_owned();
    let worker = Arc::new(Worker {
        id: WorkerId(uuid::Uuid::now_v7()),
        name: config.name.clone().unwrap_or_else(|| format!("{}:{}", host(), std::process::id())),
        deadline: wall_time::deadline(config.wall_seconds).await,
        config,
        client,
        programs,
        drain: shutdown.child_token(),
        shutdown,
        calculations: AtomicUsize::new(0),
        samplings: AtomicUsize::new(0),
        surfaces: Surfaces::default(),
        busy_at: watch::Sender::new(Instant::now()),
    });
    let first = tokio::select! {
        first = worker.beat_until_heard(Vec::new, LONGEST_BEAT, ClientError::is_transient) => first?.renewal,
        () = worker.end_of_life(Vec::new) => return Ok(()),
    };
    let folder = worker.config.spool().join(first.service.to_string());
    let courier = Courier::new(
        worker.client.clone(),
        Spool::open(folder.clone()).map_err(|cause| Error::Directory { setting: "spool", path: folder, cause })?,
    );
    tracing::info!(worker = %worker.id, slots = worker.config.slots(), programs = ?worker.capabilities().programs, "ready");

    let mut slots = JoinSet::new();
    let work = async {
        // First, so that no slot takes a task whose result is already here.
        courier.deliver_leftovers().await;
        for _ in 0..worker.config.slots() {
            slots.spawn(worker.clone().slot(Slot::new(executable, &scratch), courier.clone()));
        }
        while slots.join_next().await.is_some() {}
    };
    let sweeps = async {
        loop {
            sleep(SPOOL_SWEEP).await;
            courier.deliver_leftovers().await;
        }
    };
    let mut refusal = None;
    let beats = async {
        // Its calculations go on, and their results wait in the spool for a worker with a good token.
        refusal = Some(worker.heartbeats(&courier, first.lease_seconds).await);
        worker.drain.cancel();
        while worker.calculations.load(Ordering::SeqCst) > 0 {
            sleep(Duration::from_millis(50)).await;
        }
    };
    let drained = async {
        work.await;
        while !courier.leases().is_empty() {
            sleep(Duration::from_millis(50)).await;
        }
    };
    tokio::select! {
        () = worker.end_of_life(|| courier.leases()) => {}
        () = beats => {}
        () = drained => {}
        () = sweeps => {}
    };
    worker.shutdown.cancel();
    slots.join_all().await;
    let handed_back = async {
        while !courier.leases().is_empty() {
            sleep(Duration::from_millis(5)).await;
        }
    };
    let _ = timeout(FAREWELL, handed_back).await;
    let mut last = worker.greeting(courier.leases());
    last.heartbeat.leaving = true;
    if let Err(error) = worker.client.greet(worker.id, &last, FAREWELL / 2).await {
        tracing::debug!(%error, "the coordinator has not heard that this worker is leaving");
    }
    refusal.map_or(Ok(()), Err)
}

impl Worker {
    fn capabilities(&self) -> Capabilities {
        let offered = |(name, installed): (&String, &Installed)| {
            let version = installed.version.clone();
            offers_of(name).into_iter().map(move |offer| (offer, version.clone()))
        };
        let numerics = Exactness::BOTH.into_iter().filter(|_| self.config.numerics);
        let numerics = numerics.map(|own| (own.program().into(), own.version().into()));
        let programs = self.programs.iter().flat_map(offered).chain(numerics).collect();
        Capabilities { programs, tags: self.config.tags.clone(), memory_mb: self.config.memory_mb }
    }

    fn seconds_left(&self) -> Option<f64> {
        self.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()).as_secs_f64())
    }

    fn greeting(&self, leases: Vec<Lease>) -> Greeting {
        let heartbeat = Heartbeat {
            name: self.name.clone(),
            slots: self.config.slots(),
            capabilities: self.capabilities(),
            seconds_left: self.seconds_left(),
            leases,
            leaving: false,
        };
        Greeting::new(heartbeat, Dialect::own())
    }

    async fn end_of_life(&self, leases: impl Fn() -> Vec<Lease>) {
        while timeout(Duration::from_millis(200), self.shutdown.cancelled()).await.is_err() {
            let idle = self.busy_at.borrow().elapsed().as_secs_f64();
            if self.seconds_left() == Some(0.0) {
                return tracing::info!("the wall time is ending");
            } else if self.config.idle_seconds.is_some_and(|limit| idle > limit) && leases().is_empty() {
                return tracing::info!("idle for {idle:.0} s");
            }
        }
    }

    async fn beat_until_heard(
        &self,
        leases: impl Fn() -> Vec<Lease>,
        interval: f64,
        will_pass: fn(&ClientError) -> bool,
    ) -> Result<Instructions, Error> {
        let (mut backoff, patience) = (Backoff::default(), Duration::from_secs_f64((3.0 * interval).max(2.0)));
        loop {
            match self.client.greet(self.id, &self.greeting(leases()), patience).await {
                Ok(instructions) => return Ok(instructions),
                Err(error) if !will_pass(&error) => return Err(Error::Refused(error)),
                Err(error) if backoff.is_first() => {
                    tracing::warn!(%error, "trying again until the coordinator answers")
                }
                Err(_) => {}
            }
            sleep(backoff.next_pause().min(Duration::from_secs_f64(interval))).await;
        }
    }

    /// Until its token is refused. Any other refusal of a worker that was once accepted comes from a change of
    /// coordinator, which may be undone.
    async fn heartbeats(&self, courier: &Courier, mut lease_seconds: f64) -> Error {
        let will_pass = |error: &ClientError| !matches!(error.status(), Some(401 | 403));
        loop {
            let interval = (lease_seconds / 4.0).clamp(0.05, LONGEST_BEAT);
            self.pause_between_beats(Duration::from_secs_f64(interval)).await;
            let instructions = match self.beat_until_heard(|| courier.leases(), interval, will_pass).await {
                Ok(instructions) => instructions,
                Err(refusal) => return refusal,
            };
            courier.stop(&instructions.renewal.stop);
            lease_seconds = instructions.renewal.lease_seconds;
            if instructions.drain && !self.drain.is_cancelled() {
                tracing::info!("draining: this worker stops once its tasks are delivered");
                self.drain.cancel();
            }
        }
    }

    async fn pause_between_beats(&self, interval: Duration) {
        let end = Instant::now() + interval;
        loop {
            sleep_until(end.min(Instant::now() + SAMPLING_BEAT)).await;
            if end <= Instant::now() || self.samplings.load(Ordering::SeqCst) > 0 {
                return;
            }
        }
    }

    async fn slot(self: Arc<Self>, mut slot: Slot, courier: Courier) {
        let mut backoff = Backoff::default();
        loop {
            let (capabilities, seconds_left) = (self.capabilities(), self.seconds_left());
            let claim = Claim { capabilities, seconds_left, wait_seconds: CLAIM_SECONDS };
            match self.drain.run_until_cancelled(self.client.claim_as(self.id, &claim)).await {
                None => return,
                Some(Ok(task)) => {
                    backoff = Backoff::default();
                    if let Some(task) = task {
                        let span =
                            tracing::info_span!("task", job = %task.job, task = %task.id, program = task.program);
                        self.calculations.fetch_add(1, Ordering::SeqCst);
                        self.perform(task, &mut slot, &courier).instrument(span).await;
                        self.calculations.fetch_sub(1, Ordering::SeqCst);
                    }
                }
                Some(Err(error)) => {
                    if backoff.is_first() {
                        tracing::warn!(%error, "cannot claim a task yet");
                    }
                    self.drain.run_until_cancelled(sleep(backoff.next_pause())).await;
                }
            }
        }
    }

    /// The error says why this worker cannot take the task.
    async fn calculate(&self, task: &Task<Box<RawValue>>, slot: &mut Slot) -> Result<Outcome, String> {
        let limit = Duration::from_secs_f64((self.config.time_limit_seconds * task.time_factor).clamp(0.0, 1e9));
        let unreadable = |error| format!("this worker cannot read the task, so upgrade Ridge on it: {error}");
        if Exactness::of_program(&task.program).is_some() {
            let errand: Errand = serde_json::from_str(task.work.get()).map_err(unreadable)?;
            let surface = Bytes(self.surfaces.get(&self.client, &errand.surface).await?);
            return Ok(slot.sample(&SamplingOrder { errand, surface, threads: self.config.threads }, limit).await);
        }
        let installed = self.programs.get(program_of(&task.program)).ok_or("this worker does not offer the program")?;
        let work = serde_json::from_str(task.work.get()).map_err(unreadable)?;
        let (program, resources) = (task.program.clone(), self.config.resources());
        Ok(slot.run(&Order { program, installed: installed.clone(), resources, work }, limit).await)
    }

    /// Empty if it does not have the program.
    fn version(&self, program: &str) -> String {
        let installed = self.programs.get(program_of(program)).map(|installed| installed.version.as_str());
        installed.or(Exactness::of_program(program).map(Exactness::version)).unwrap_or_default().into()
    }

    async fn perform(&self, task: Task<Box<RawValue>>, slot: &mut Slot, courier: &Courier) {
        let (lease, start) = (Lease { task: task.id, attempt: task.attempt }, Instant::now());
        let (stop, samplings) = (courier.hold(lease), usize::from(Exactness::of_program(&task.program).is_some()));
        self.samplings.fetch_add(samplings, Ordering::SeqCst);
        let mut outcome = tokio::select! {
            biased;
            outcome = self.calculate(&task, slot) => {
                outcome.unwrap_or_else(|cause| Outcome::Failed(Failure::new(FailureClass::Crash, cause)))
            }
            () = self.shutdown.cancelled() => Outcome::Released,
            () = stop.cancelled() => Outcome::Released,
        };
        self.samplings.fetch_sub(samplings, Ordering::SeqCst);
        // A scheduler signals every process of a job, so the program may die just before this worker hears of it.
        if matches!(outcome, Outcome::Failed(_))
            && timeout(Duration::from_millis(100), self.shutdown.cancelled()).await.is_ok()
        {
            outcome = Outcome::Released;
        }
        let seconds = start.elapsed().as_secs_f64();
        match &outcome {
            Outcome::Failed(failure) => tracing::warn!(seconds, %failure, "failed"),
            Outcome::Released => tracing::info!(seconds, "stopped"),
            _ => tracing::info!(seconds, "finished"),
        }
        self.busy_at.send_replace(Instant::now());
        let version = self.version(&task.program);
        courier.send(task.id, Report { attempt: task.attempt, version, outcome }, seconds > PRECIOUS_SECONDS).await;
    }
}
