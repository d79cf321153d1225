//! What earlier releases offered, and Ridge itself no longer uses.

use std::collections::HashMap;

use ridge_api::dialect::Dialect;
use ridge_api::status::{JobError, Progress, WorkerStatus};
use ridge_api::work::{Capabilities, Failure, Heartbeat, Lease};
use ridge_api::{JobId, Key, TaskId, WorkerId};
use serde::Deserialize;

use crate::{
    Advance, Bar, DueStudy, NewState, NewTask, Order, Response, Result, Round, Search, Store, TaskHistory, Trial,
    Verdict,
};

/// The live workers with the same capabilities.
#[derive(Clone, Debug, Deserialize)]
pub struct WorkerKind {
    pub capabilities: Capabilities,
    pub seconds_left: f64,
    pub quarantined: bool,
}

/// The same, told apart by all that decides their claims.
#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct WorkerGroup {
    #[serde(flatten)]
    pub kind: WorkerKind,
    pub understands: Vec<String>,
    pub draining: bool,
}

impl Store {
    /// Reserves a due study for `seconds`, so that other coordinators leave it alone. `busy` are the caller's own.
    pub async fn due_study(&self, busy: &[i64], seconds: f64) -> Result<Option<DueStudy>> {
        self.reserve_study(&Search { other_than_studies: busy.into(), ..Search::default() }, seconds).await
    }

    /// Jobs that lack only their result.
    pub async fn jobs_to_assemble(&self) -> Result<Vec<JobId>> {
        let sql = "SELECT id FROM jobs WHERE state IN ('queued', 'running') AND open_studies = 0 LIMIT 16";
        Ok(sqlx::query_scalar(sql).fetch_all(&self.pool).await?.into_iter().map(JobId).collect())
    }

    /// The ends of those pieces of trajectories that have been run.
    pub async fn pieces(&self, keys: &[Key]) -> Result<HashMap<Key, serde_json::Value>> {
        Ok(self.stored_pieces(keys).await?.into_iter().map(|(key, piece)| (key, piece.state)).collect())
    }

    /// [`Self::try_failure`] without regard to who else has failed.
    pub async fn fail_attempt(
        &self,
        lease: Lease,
        failure: &Failure,
        respond: impl FnOnce(&TaskHistory) -> Response,
    ) -> Result<Option<(JobId, Response)>> {
        let judge = |trial: &Trial| Verdict::new(respond(&trial.history), Bar::Nobody);
        Ok(self.try_failure(lease, failure, 0.0, judge).await?.map(|(job, verdict)| (job, verdict.response)))
    }

    /// [`Self::fail`] or, without an error, [`Self::cancel`].
    pub async fn stop(&self, id: JobId, error: Option<&JobError>) -> Result<()> {
        match error {
            Some(error) => self.fail(id, error).await,
            None => self.cancel(id).await,
        }
    }

    pub async fn worker_kinds(&self) -> Result<Vec<WorkerKind>> {
        Ok(self.worker_groups().await?.into_iter().map(|group| group.kind).collect())
    }

    pub async fn worker_groups(&self) -> Result<Vec<WorkerGroup>> {
        let sql = "SELECT to_jsonb(k) FROM (
            SELECT capabilities, quarantined_until > now() AS quarantined, understands, draining, max(seconds_left) AS seconds_left
            FROM workers WHERE live_until > now() GROUP BY 1, 2, 3, 4) k";
        self.rows(sqlx::query_scalar(sql)).await
    }

    pub async fn workers(&self, after: Option<WorkerId>, limit: i64) -> Result<Vec<WorkerStatus>> {
        Ok(self.worker_details(after, limit).await?.into_iter().map(|worker| worker.status).collect())
    }

    /// [`Self::advance`] for a step of one part.
    pub async fn begin_round<'a>(
        &self,
        study: &'a DueStudy,
        tags: &'a [String],
        state: &[u8],
        progress: &Progress,
        findings: Option<&[u8]>,
    ) -> Result<Option<Round<'a>>> {
        self.advance(study, tags, Advance { new: Some(NewState { state, progress, findings }), ..Advance::default() })
            .await
    }

    /// Offers again the tasks whose lease has run out, and returns each with the number of leases that it has lost.
    pub async fn expire_leases(&self) -> Result<Vec<(TaskId, JobId, u32)>> {
        let lost = self.take_back_silent().await?;
        Ok(lost.into_iter().map(|late| (late.lease.task, late.job, late.lost_leases)).collect())
    }

    /// [`Self::greet`] for a worker of the first release. Returns the tasks that it should stop.
    pub async fn heartbeat(&self, worker: WorkerId, beat: &Heartbeat, lease: f64) -> Result<Vec<TaskId>> {
        Ok(self.greet(worker, beat, &Dialect::default(), lease).await?.stop)
    }
}

impl Round<'_> {
    /// [`Self::queue`] for tasks without terms.
    pub async fn commit(self, tasks: &[NewTask]) -> Result<()> {
        self.queue(&tasks.iter().map(Order::new).collect::<Vec<_>>()).await
    }
}
