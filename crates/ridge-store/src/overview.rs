//! What status pages read. None of it touches the energies.

use ridge_api::status::{JobState, JobStatus, Lane, Status};
use ridge_api::upkeep::WorkerDetails;
use ridge_api::work::Failure;
use ridge_api::{JobId, TaskId, WorkerId};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use sqlx::Postgres;
use sqlx::postgres::PgArguments;
use sqlx::query::QueryScalar;
use sqlx::types::Json;
use uuid::Uuid;

use crate::rounds::StageShare;
use crate::{Result, Store};

#[derive(Debug, Deserialize)]
#[non_exhaustive]
pub struct JobRow {
    /// As stored: without the round under way, the reason for waiting and the time left.
    #[serde(flatten)]
    pub status: JobStatus,
    pub backlog: Vec<Backlog>,
    pub activity: Activity,
    /// Whether its result rests on energies that were evicted.
    pub is_suspect: bool,
}

/// Of an open job.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Activity {
    /// For each study, the calculations of its round that no task covers yet.
    pub unqueued: Vec<usize>,
    pub(crate) stage_shares: Vec<Option<StageShare>>,
    /// Whether it waits for a coordinator alone.
    pub is_due: bool,
    /// What workers must understand to read its waiting tasks.
    pub needs: Vec<String>,
    /// The attempt that has been running longest.
    pub oldest_run: Option<Run>,
    /// The last attempt of a waiting task that has twice outlasted its worker.
    pub unfinished_run: Option<Run>,
}

/// Of the study at this position.
pub fn stage_share(activity: &Activity, study: usize) -> Option<StageShare> {
    *activity.stage_shares.get(study)?
}

#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct Run {
    pub task: TaskId,
    pub worker: String,
    pub seconds: f64,
    /// 0 if unknown.
    pub expected_seconds: f64,
}

/// The tasks with the same needs that one study waits for.
#[derive(Clone, Debug, Default, Deserialize)]
pub struct Backlog {
    pub study: usize,
    pub program: String,
    pub version: String,
    pub tags: Vec<String>,
    pub memory_mb: u32,
    pub ready: u32,
    pub running: u32,
    pub calculations: usize,
    pub seconds: f64,
    pub longest_seconds: f64,
    pub last_failure: Option<Failure>,
}

macro_rules! job_rows {
    ($selection:literal) => {
        concat!(include_str!("../sql/job_rows.sql"), $selection, ") AS job")
    };
}

impl Store {
    pub(crate) async fn rows<T>(&self, query: QueryScalar<'_, Postgres, Json<T>, PgArguments>) -> Result<Vec<T>>
    where
        T: DeserializeOwned + Send + Unpin + 'static,
    {
        Ok(query.fetch_all(&self.pool).await?.into_iter().map(|row| row.0).collect())
    }

    pub async fn job(&self, id: JobId) -> Result<Option<JobRow>> {
        Ok(self.rows(sqlx::query_scalar(job_rows!("WHERE id = $1")).bind(id.0)).await?.pop())
    }

    /// Newest first.
    pub async fn jobs(&self, state: Option<JobState>, after: Option<JobId>, limit: i64) -> Result<Vec<JobRow>> {
        let query = match state {
            Some(state) => sqlx::query_scalar(job_rows!("WHERE state = $1 AND id < $2 ORDER BY id DESC LIMIT $3"))
                .bind(state.name()),
            None => sqlx::query_scalar(job_rows!("WHERE id < $1 ORDER BY id DESC LIMIT $2")),
        };
        self.rows(query.bind(after.map_or(Uuid::max(), |id| id.0)).bind(limit)).await
    }

    pub async fn worker_details(&self, after: Option<WorkerId>, limit: i64) -> Result<Vec<WorkerDetails>> {
        let sql = "SELECT to_jsonb(w) FROM (
            SELECT id, name, slots, capabilities, release, understands, draining,
                CASE WHEN quarantined_until > now() THEN quarantined_until END AS quarantined_until,
                (SELECT count(*) FROM tasks WHERE state = 'leased' AND worker = workers.id) AS busy_slots
            FROM workers WHERE live_until > now() AND id > $1 ORDER BY id LIMIT $2) w";
        self.rows(sqlx::query_scalar(sql).bind(after.map_or(Uuid::nil(), |id| id.0)).bind(limit)).await
    }

    /// The queue, less the waiting tasks that need over `seconds` or that the workers with this `tag` could not take.
    pub async fn lanes(&self, tag: Option<&str>, seconds: Option<f64>) -> Result<Vec<Lane>> {
        self.rows(sqlx::query_scalar(include_str!("../sql/lanes.sql")).bind(tag).bind(seconds)).await
    }

    pub async fn status(&self) -> Result<Status> {
        let queue = self.lanes(None, None).await?;
        let sql = "SELECT (SELECT jsonb_object_agg(state, count) FROM job_counts), to_jsonb(w) FROM (
            SELECT count(*) AS live, count(*) FILTER (WHERE quarantined_until > now()) AS quarantined, coalesce(sum(slots), 0) AS slots, $1 AS busy_slots
            FROM workers WHERE live_until > now()) w";
        let busy: i64 = queue.iter().map(|lane| lane.running).sum();
        let (Json(jobs), Json(workers)) = sqlx::query_as(sql).bind(busy).fetch_one(&self.pool).await?;
        Ok(Status { version: env!("CARGO_PKG_VERSION").into(), jobs, queue, workers })
    }
}
