//! Running tasks: listing them, and taking them back from workers that are silent or slow.

use ridge_api::upkeep::RunningTask;
use ridge_api::work::Lease;
use ridge_api::{Attempt, JobId, TaskId};
use uuid::Uuid;

use crate::{Result, Store, announce_tasks};

/// A worker hears within two heartbeats that it is to stop a task. Until then it must not take the task again, or it
/// would stop the new attempt too.
pub(crate) const STOPPING_SECONDS: f64 = 7.0;

/// An attempt that has lost its lease, or has run past its time limit.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LateAttempt {
    pub lease: Lease,
    pub job: JobId,
    pub program: String,
    /// How many leases its task has lost.
    pub lost_leases: u32,
    pub seconds: f64,
}

type LateRow = (i64, Uuid, Uuid, String, i32, f64);

impl From<LateRow> for LateAttempt {
    fn from((task, attempt, job, program, lost_leases, seconds): LateRow) -> Self {
        let lease = Lease { task: TaskId(task), attempt: Attempt(attempt) };
        Self { lease, job: JobId(job), program, lost_leases: lost_leases as u32, seconds }
    }
}

impl Store {
    /// In the order of their ids; with a job, those that it waits for.
    pub async fn running_tasks(
        &self,
        job: Option<JobId>,
        after: Option<TaskId>,
        limit: i64,
    ) -> Result<Vec<RunningTask>> {
        let query = sqlx::query_scalar(include_str!("../sql/running_tasks.sql"));
        self.rows(query.bind(after.map_or(0, |task| task.0)).bind(limit).bind(job.map(|job| job.0))).await
    }

    /// Stops a running task's program, and offers the task to the other workers first. False if it is not running.
    pub async fn requeue(&self, task: TaskId) -> Result<bool> {
        let sql = "UPDATE tasks SET state = 'ready', lease_until = NULL, revoked = revoked || attempts[1],
                avoid_until = now() + make_interval(secs => $2), longest_run = 0, least_seconds = 0
            WHERE id = $1 AND state = 'leased'";
        self.make_ready(sqlx::query(sql).bind(task.0).bind(STOPPING_SECONDS)).await
    }

    /// Forgets how long a job's tasks ran without finishing, so that any worker may try them again.
    pub async fn forget_unfinished_runs(&self, job: JobId) -> Result<()> {
        let sql = "UPDATE tasks SET longest_run = 0, least_seconds = 0 WHERE id IN (
            SELECT tasks.id FROM studies JOIN waits ON study_id = studies.id JOIN tasks ON tasks.id = task_id
            WHERE studies.job_id = $1 AND longest_run > 0 FOR NO KEY UPDATE OF tasks SKIP LOCKED)";
        self.make_ready(sqlx::query(sql).bind(job.0)).await.map(drop)
    }

    /// The same, with their attempts.
    pub async fn take_back_silent(&self) -> Result<Vec<LateAttempt>> {
        let sql = "WITH forgotten AS (DELETE FROM workers WHERE live_until < now() - interval '1 day')
            UPDATE tasks SET state = 'ready', lost_leases = lost_leases + 1
            WHERE id IN (SELECT id FROM tasks WHERE state = 'leased' AND lease_until < now() FOR NO KEY UPDATE SKIP LOCKED)
            RETURNING id, attempts[1], job_id, program, lost_leases, extract(epoch FROM now() - leased_at)::float8";
        let mut connection = self.pool.acquire().await?;
        let rows: Vec<LateRow> = sqlx::query_as(sql).fetch_all(&mut *connection).await?;
        if !rows.is_empty() {
            announce_tasks(&mut connection).await?;
        }
        Ok(rows.into_iter().map(Into::into).collect())
    }

    /// The attempts that have run past their tasks' time limits.
    pub async fn overdue_attempts(&self) -> Result<Vec<LateAttempt>> {
        let sql = "SELECT id, attempts[1], job_id, program, lost_leases, extract(epoch FROM now() - leased_at)::float8
            FROM tasks WHERE state = 'leased' AND extract(epoch FROM now() - leased_at) > time_limit * time_factor";
        let rows: Vec<LateRow> = sqlx::query_as(sql).fetch_all(&self.pool).await?;
        Ok(rows.into_iter().map(Into::into).collect())
    }

    /// For each program with waiting tasks, the age of the oldest in seconds.
    pub async fn oldest_waiting(&self) -> Result<Vec<(String, f64)>> {
        let sql = "SELECT program, extract(epoch FROM now() - min(queued_at))::float8 FROM tasks WHERE state = 'ready' GROUP BY 1";
        Ok(sqlx::query_as(sql).fetch_all(&self.pool).await?)
    }
}
