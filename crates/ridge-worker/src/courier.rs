//! Holds a worker's leases from the claim until the report has arrived, however long the coordinator is away.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex, MutexGuard};

use ridge_api::work::{Failure, FailureClass, Lease, Outcome, Report};
use ridge_api::{Client, ClientError, TaskId};
use tokio_util::sync::CancellationToken;

use crate::backoff::Backoff;
use crate::shorten::shortened;
use crate::spool::Spool;

const TOO_LARGE: u16 = 413;

#[derive(Clone)]
pub(crate) struct Courier {
    client: Client,
    spool: Spool,
    /// Each with the token that stops its calculation.
    leases: Arc<Mutex<HashMap<Lease, CancellationToken>>>,
    /// Those whose results were refused, and are offered again now and then without a word.
    refused: Arc<Mutex<HashSet<Lease>>>,
}

impl Courier {
    pub(crate) fn new(client: Client, spool: Spool) -> Self {
        Self { client, spool, leases: Arc::default(), refused: Arc::default() }
    }

    fn held(&self) -> MutexGuard<'_, HashMap<Lease, CancellationToken>> {
        self.leases.lock().expect("nothing panics while holding it")
    }

    pub(crate) fn leases(&self) -> Vec<Lease> {
        self.held().keys().copied().collect()
    }

    pub(crate) fn hold(&self, lease: Lease) -> CancellationToken {
        self.held().entry(lease).or_default().clone()
    }

    pub(crate) fn let_go(&self, lease: Lease) {
        self.held().remove(&lease);
    }

    pub(crate) fn stop(&self, tasks: &[TaskId]) {
        self.held().iter().filter(|(lease, _)| tasks.contains(&lease.task)).for_each(|(_, token)| token.cancel());
    }

    /// Spools a report, and delivers it in the background. `precious` ones survive a power cut too.
    pub(crate) async fn send(&self, task: TaskId, report: Report, precious: bool) {
        let report = Arc::new(report);
        if report.outcome.is_result() {
            let (spool, report) = (self.spool.clone(), report.clone());
            if let Ok(Err(error)) = tokio::task::spawn_blocking(move || spool.put(task, &report, precious)).await {
                tracing::error!(%task, %error, "cannot spool a result; it is held in memory only");
            }
        }
        let this = self.clone();
        tokio::spawn(async move { this.deliver(task, &report).await });
    }

    /// Delivers what an earlier worker left in the spool.
    pub(crate) async fn deliver_leftovers(&self) {
        for (task, report) in self.spool.reports() {
            let lease = Lease { task, attempt: report.attempt };
            if !self.held().contains_key(&lease) {
                self.hold(lease);
                self.deliver(task, &report).await;
            }
        }
    }

    /// A result leaves the spool only when a coordinator has acknowledged it.
    async fn deliver(&self, task: TaskId, report: &Report) {
        let lease = Lease { task, attempt: report.attempt };
        match self.offer(task, report).await {
            Ok(()) => self.spool.remove(task, report),
            Err(error) if self.refused.lock().expect("nothing panics while holding it").insert(lease) => {
                tracing::error!(%task, %error, "a report is refused; if it holds a result, that stays in the spool");
                // Saying so lets the task go to another worker, and tells the job why if it is refused everywhere.
                let failure = Failure::new(FailureClass::Crash, format!("a result was refused: {error}"));
                let notice = Report {
                    attempt: report.attempt,
                    version: report.version.clone(),
                    outcome: Outcome::Failed(failure),
                };
                if let Err(error) = self.offer(task, &notice).await {
                    tracing::error!(%task, %error, "the notice of that is refused too");
                }
            }
            Err(error) => tracing::debug!(%task, %error, "a report is refused again"),
        }
        self.let_go(lease);
    }

    /// Tries until the report is taken or refused.
    async fn offer(&self, task: TaskId, whole: &Report) -> Result<(), ClientError> {
        let (mut backoff, mut shorter) = (Backoff::default(), None);
        loop {
            let report = shorter.as_ref().unwrap_or(whole);
            match self.client.report(task, report).await {
                Ok(receipt) => {
                    tracing::debug!(%task, applied = receipt.applied, result = report.outcome.is_result(), "delivered");
                    return Ok(());
                }
                // A revoked token is no fault of the result, which another token can deliver.
                Err(error) if error.is_transient() || matches!(error.status(), Some(401 | 403)) => {
                    if backoff.is_first() {
                        tracing::warn!(%task, %error, "cannot deliver a report yet");
                    }
                    tokio::time::sleep(backoff.next_pause()).await;
                }
                Err(error) if error.status() == Some(TOO_LARGE) => {
                    if shorter.is_none() {
                        tracing::warn!(%task, %error, "a report is too large, so its program's output is shortened");
                    }
                    shorter = Some(shortened(report).ok_or(error)?);
                }
                Err(error) => return Err(error),
            }
        }
    }
}
