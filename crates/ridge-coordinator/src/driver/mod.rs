//! Moves due studies on, and assembles the results of finished jobs.

mod assembly;
mod batching;
mod numerics;
pub(crate) mod pieces;
mod repeats;
pub(crate) mod requests;
mod room;
mod step;
mod timings;
mod zero_check;

use std::collections::HashMap;
use std::sync::atomic::Ordering;
use std::time::Duration;

use ridge_api::JobId;
use ridge_api::status::JobError;
use ridge_store::DueStudy;
use ridge_store::internal::unwanted_studies;
use tokio::task::{AbortHandle, Id, JoinSet};
use tokio::time::{Instant, sleep, timeout};
use tracing::Instrument;

use self::assembly::assemble;
use self::numerics::{Cores, Rank};
use self::room::{MOST_ATTEMPTS, Running};
use self::step::Ending;
use crate::app::{App, Shared};

/// Covers work that another coordinator began.
const RECHECK: Duration = Duration::from_millis(500);
/// After a report that made no study due, so that a flood of reports is no flood of searches.
const BREATHER: Duration = Duration::from_millis(40);
/// In seconds. This long after a coordinator has died, others take up its studies.
const LONGEST_RESERVATION: f64 = 15.0;
const SURFACES_KEPT: Duration = Duration::from_secs(60);

#[derive(Debug, thiserror::Error)]
enum Error {
    /// Passes by itself, so the step is tried again.
    #[error(transparent)]
    Store(#[from] ridge_store::Error),
    #[error("{}", .0.message)]
    Study(JobError),
    #[error(transparent)]
    Decode(#[from] ridge_study::DecodeError),
    #[error("Ridge has a bug; please report it with the job: {0}")]
    Panic(#[from] tokio::task::JoinError),
    #[error(
        "the coordinator died {MOST_ATTEMPTS} times in a row while it worked on this job, most likely for lack of memory; \
         give it more or make the job smaller, or if it was killed on purpose just run `ridge retry`"
    )]
    Lethal,
}

struct Driver<'a> {
    app: &'a Shared,
    cores: Cores,
    steps: JoinSet<()>,
    running: HashMap<Id, (Running, AbortHandle)>,
    /// A study that must run alone is due, so no other begins until all have ended.
    is_clearing: bool,
    renewed_at: Instant,
    /// When it last looked whether its steps are still wanted, and when it last had one.
    checked_at: Instant,
    busy_at: Instant,
}

pub(crate) async fn run(app: &Shared) {
    let mut driver = Driver {
        app,
        cores: Cores::default(),
        steps: JoinSet::new(),
        running: HashMap::new(),
        is_clearing: false,
        renewed_at: Instant::now(),
        checked_at: Instant::now(),
        busy_at: Instant::now(),
    };
    let mut woken = false;
    while !app.shutdown.is_cancelled() {
        let before = driver.running.len();
        if let Some(Err(error)) = app.shutdown.run_until_cancelled(driver.start_due_work()).await {
            tracing::debug!(%error, "cannot look for due studies");
        }
        let pause = if woken && driver.running.len() == before { BREATHER } else { Duration::ZERO };
        woken = tokio::select! {
            Some(ended) = driver.steps.join_next_with_id() => {
                driver.running.remove(&ended.map_or_else(|error| error.id(), |(id, ())| id));
                false
            }
            notice = timeout(RECHECK, async { sleep(pause).await; app.studies_changed.notified().await }) => notice.is_ok(),
            () = app.shutdown.cancelled() => false,
        };
    }
    driver.steps.shutdown().await;
    let _ = timeout(RECHECK, app.store.release_studies(&driver.studies())).await;
}

impl Driver<'_> {
    fn studies(&self) -> Vec<i64> {
        self.running.values().map(|(step, _)| step.study).collect()
    }

    fn reservation(&self) -> f64 {
        self.app.config.lease_seconds.min(LONGEST_RESERVATION)
    }

    async fn start_due_work(&mut self) -> ridge_store::Result<()> {
        self.renew().await?;
        self.stop_unwanted().await?;
        // Nothing could be stored, so a step would only be repeated.
        if self.app.disk.is_full() {
            return Ok(());
        }
        self.is_clearing &= !self.running.is_empty();
        while !self.is_clearing
            && let Some(search) = room::search(&self.running.values().map(|own| own.0).collect::<Vec<_>>())
            && let Some(due) = self.app.store.reserve_study(&search, self.reservation()).await?
        {
            self.is_clearing = room::must_run_alone(due.attempts) && !self.running.is_empty();
            if self.is_clearing {
                self.app.store.decline_study(&due).await?;
            } else {
                self.start(due);
            }
        }
        let has_suspect = self.running.values().any(|(step, _)| room::must_run_alone(step.attempts));
        let is_full = self.is_clearing || has_suspect || self.running.len() >= room::AT_ONCE;
        self.app.is_driver_full.store(is_full, Ordering::Relaxed);
        while !has_suspect && let Some(due) = self.app.store.reserve_job(self.reservation()).await? {
            if !settle(self.app, due.id, assemble(self.app, due).await).await {
                return self.app.store.release_job(due.id).await;
            }
        }
        Ok(())
    }

    /// If a reservation ran out, another coordinator would repeat the numerics and count an attempt.
    async fn renew(&mut self) -> ridge_store::Result<()> {
        if self.running.is_empty() {
            self.renewed_at = Instant::now();
        } else if self.renewed_at.elapsed().as_secs_f64() > self.reservation() / 4.0 {
            self.app.store.renew_studies(&self.studies(), self.reservation()).await?;
            self.renewed_at = Instant::now();
        }
        Ok(())
    }

    /// Ends the steps of cancelled jobs, and frees the surfaces once no step has come back for them.
    async fn stop_unwanted(&mut self) -> ridge_store::Result<()> {
        if self.running.is_empty() {
            self.checked_at = Instant::now();
            if self.busy_at.elapsed() > SURFACES_KEPT {
                self.cores.samplers.clear();
            }
        } else if self.checked_at.elapsed() > RECHECK / 2 {
            let unwanted = unwanted_studies(&self.app.store, &self.studies()).await?;
            self.running.values().filter(|own| unwanted.contains(&own.0.study)).for_each(|own| own.1.abort());
            (self.checked_at, self.busy_at) = (Instant::now(), Instant::now());
        }
        Ok(())
    }

    fn start(&mut self, due: DueStudy) {
        let (app, cores, study, job) = (self.app.clone(), self.cores.clone(), due.id, due.job);
        let running = Running { study, rank: Rank { job, priority: due.priority }, attempts: due.attempts };
        cores.announce(running.rank);
        let step = async move {
            let outcome = if due.attempts < MOST_ATTEMPTS || app.config.is_local {
                step::take(&app, &cores, due).await
            } else {
                Err(Error::Lethal)
            };
            let is_stored = matches!(outcome, Ok(Ending::Stored));
            if !settle(&app, job, outcome.map(drop)).await {
                sleep(RECHECK).await;
            }
            // Only a death may count as an attempt, so this waits for a database that is away.
            while !is_stored && app.store.release_studies(&[study]).await.is_err() {
                sleep(RECHECK).await;
            }
        };
        let handle = self.steps.spawn(step.instrument(tracing::info_span!("study", %job, study)));
        self.running.insert(handle.id(), (running, handle));
        self.busy_at = Instant::now();
    }
}

/// Fails the job, unless the error will pass. False if the work is to be repeated.
async fn settle(app: &App, job: JobId, outcome: Result<(), Error>) -> bool {
    let error = match outcome {
        Ok(()) => return true,
        Err(Error::Store(error)) => {
            app.disk.note(&error);
            tracing::warn!(%job, %error, "a step will be repeated");
            return false;
        }
        Err(Error::Study(error)) => error,
        Err(other) => JobError { message: other.to_string(), class: None, output: None },
    };
    tracing::warn!(%job, error = ?error.message, "failed");
    let is_stored = app.store.fail(job, &error).await.is_ok();
    app.jobs_changed().await;
    is_stored
}
