//! What the routes and the loops share.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use ridge_api::status::Status;
use ridge_api::work::{Failure, Lease};
use ridge_store::{Store, Trial, Verdict};
use tokio::sync::{Mutex, Notify};
use tokio_util::sync::CancellationToken;

use crate::Config;
use crate::callers::Callers;
use crate::counters::Counters;
use crate::disk::Disk;
use crate::dispatch::Dispatch;
use crate::error::ApiError;
use crate::intake::Intake;

/// However many dashboards poll, the status is computed no more often than this.
const STATUS_AGE: Duration = Duration::from_millis(500);

const PATIENT_LEASES: f64 = 5.0;
/// In seconds. After a day a silent worker is forgotten.
const LONGEST_PATIENCE: f64 = 60.0;
const DAY: f64 = 86_400.0;

pub(crate) type Shared = Arc<App>;

pub(crate) struct App {
    pub store: Store,
    pub config: Config,
    pub shutdown: CancellationToken,
    pub dispatch: Dispatch,
    pub disk: Disk,
    pub intake: Intake,
    pub workers_tokens: Callers,
    /// Tells the driver that a study may be due.
    pub studies_changed: Notify,
    /// Whether the driver has no room for another step.
    pub is_driver_full: AtomicBool,
    /// Whether it and its database have been there long enough for every live worker to be heard.
    pub has_heard_all: AtomicBool,
    pub counters: Counters,
    /// Held while a job's landscapes are worked out, so that visitors cannot take every core.
    pub drawing: Mutex<()>,
    status: Mutex<Option<(Instant, Status)>>,
}

impl App {
    pub(crate) fn new(store: Store, config: Config, shutdown: CancellationToken) -> Self {
        Self {
            disk: Disk::new(&config.data),
            intake: Intake::default(),
            store,
            config,
            shutdown,
            dispatch: Dispatch::default(),
            workers_tokens: Callers::default(),
            studies_changed: Notify::new(),
            is_driver_full: AtomicBool::new(false),
            has_heard_all: AtomicBool::new(false),
            counters: Counters::default(),
            drawing: Mutex::default(),
            status: Mutex::default(),
        }
    }

    /// A little short of the configured lease, so that the reaper's next round falls within it.
    pub(crate) fn lease(&self) -> f64 {
        0.9 * self.config.lease_seconds
    }

    /// For how many seconds a silent worker still counts as one that could confirm a failure. After an outage all are
    /// silent, and the first to report must not be taken for the only one.
    pub(crate) fn patience(&self) -> f64 {
        let has_heard_all = self.has_heard_all.load(Ordering::Relaxed);
        if has_heard_all { (PATIENT_LEASES * self.config.lease_seconds).min(LONGEST_PATIENCE) } else { DAY }
    }

    pub(crate) async fn status(&self) -> ridge_store::Result<Status> {
        let mut cached = self.status.lock().await;
        match &*cached {
            Some((time, status)) if time.elapsed() < STATUS_AGE => Ok(status.clone()),
            _ => Ok(cached.insert((Instant::now(), self.store.status().await?)).1.clone()),
        }
    }

    /// False if another attempt holds the task by now.
    pub(crate) async fn fail_attempt(
        &self,
        lease: Lease,
        failure: &Failure,
        judge: fn(&Failure, &Trial, &Config) -> Verdict,
    ) -> ridge_store::Result<bool> {
        let judged = self
            .store
            .try_failure(lease, failure, self.patience(), |trial| judge(failure, trial, &self.config))
            .await?;
        if let Some((job, verdict)) = &judged {
            let class = failure.class.name();
            tracing::warn!(%job, task = %lease.task, class, cause = ?failure.message, ?verdict, "an attempt failed");
            self.counters.failures.get_or_create(&vec![("class", class.into())]).inc();
        }
        Ok(judged.is_some())
    }

    /// Notes a full disk, and names it also where Postgres has stopped for it.
    pub(crate) fn refusal(&self, error: ridge_store::Error) -> ApiError {
        self.disk.note(&error);
        if self.disk.is_full() { ApiError::disk_full() } else { error.into() }
    }

    /// After a job has begun or ended.
    pub(crate) async fn jobs_changed(&self) {
        self.studies_changed.notify_one();
        *self.status.lock().await = None;
    }
}
