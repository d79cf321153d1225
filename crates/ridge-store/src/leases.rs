//! Claiming, renewing and finishing tasks. All times are the database's.

use ridge_api::work::{Calculated, Capabilities, Lease, Task};
use ridge_api::{Attempt, JobId, TaskId, WorkerId};
use serde_json::value::RawValue;
use sqlx::PgConnection;
use sqlx::types::Json;
use uuid::Uuid;

use crate::{Result, Store, announce_tasks, corrupt, storable};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Completion {
    Applied(JobId),
    /// The task is gone, or the attempt was never one of its own.
    Ignored,
    /// The report does not fit the task.
    Mismatch,
}

/// What a report says of a task's points.
#[derive(Clone, Copy)]
pub struct Calculation<'a> {
    pub version: &'a str,
    pub points: &'a [Calculated],
    /// The wall time of one point.
    pub seconds: f64,
    pub threads: u32,
}

impl Calculation<'_> {
    /// Stores the results and deletes the task, in one statement. Returns the task's job if the report fits.
    pub(crate) async fn store(self, connection: &mut PgConnection, lease: Lease) -> Result<Option<Uuid>> {
        let energies = || self.points.iter().map(|point| point.energy.as_ref());
        let values: Vec<Option<f64>> = energies().map(|energy| Some(energy?.value)).collect();
        let gradients: Vec<Vec<u8>> = energies()
            .map(|energy| energy.iter().flat_map(|e| &e.gradient).flat_map(|g| g.to_le_bytes()).collect())
            .collect();
        let texts = |point: &Calculated| {
            point.transcript.as_ref().map(|texts| (storable(&texts.input), storable(&texts.output))).unzip()
        };
        let (inputs, outputs): (Vec<Option<String>>, Vec<Option<String>>) = self.points.iter().map(texts).unzip();
        let query = sqlx::query_scalar(include_str!("../sql/complete.sql"))
            .bind(lease.task.0)
            .bind(lease.attempt.0)
            .bind(self.version)
            .bind(values)
            .bind(gradients)
            .bind(self.seconds.clamp(1e-9, 1e9) as f32)
            .bind(self.threads.clamp(1, 4096) as i16)
            .bind(inputs)
            .bind(outputs);
        Ok(query.fetch_optional(connection).await?)
    }
}

impl Store {
    /// Leases the next task that fits a worker and takes at most `seconds`.
    pub async fn claim(
        &self,
        worker: WorkerId,
        can: &Capabilities,
        seconds: f64,
        lease: f64,
    ) -> Result<Option<Task<Box<RawValue>>>> {
        let lanes =
            can.programs.iter().flat_map(|(program, version)| [(program.as_str(), version.as_str()), (program, "")]);
        let (programs, versions): (Vec<&str>, Vec<&str>) = lanes.unzip();
        let query = sqlx::query_as(include_str!("../sql/claim.sql"))
            .bind(worker.0)
            .bind(programs)
            .bind(versions)
            .bind(Json(&can.tags));
        let query = query.bind(can.memory_mb.min(i32::MAX as u32) as i32).bind(seconds).bind(lease);
        let Some((id, attempt, job, program, time_factor, work)) = query.fetch_optional(&self.pool).await? else {
            return Ok(None);
        };
        let work = RawValue::from_string(work).map_err(corrupt)?;
        Ok(Some(Task { id: TaskId(id), attempt: Attempt(attempt), job: JobId(job), program, time_factor, work }))
    }

    pub(crate) async fn make_ready(
        &self,
        query: sqlx::query::Query<'_, sqlx::Postgres, sqlx::postgres::PgArguments>,
    ) -> Result<bool> {
        let mut connection = self.pool.acquire().await?;
        let any = query.execute(&mut *connection).await?.rows_affected() > 0;
        if any {
            announce_tasks(&mut connection).await?;
        }
        Ok(any)
    }

    /// Takes a task back at no cost to its attempts.
    pub async fn release(&self, lease: Lease) -> Result<bool> {
        self.make_ready(sqlx::query(include_str!("../sql/release.sql")).bind(lease.task.0).bind(lease.attempt.0)).await
    }

    /// Frees every task and study. For the sole user of a database, who knows that their holders are dead.
    pub async fn release_everything(&self) -> Result<()> {
        sqlx::query("UPDATE studies SET driven_until = NULL WHERE active").execute(&self.pool).await?;
        let sql = "UPDATE jobs SET driven_until = NULL WHERE state IN ('queued', 'running') AND open_studies = 0";
        sqlx::query(sql).execute(&self.pool).await?;
        sqlx::query("UPDATE tasks SET lease_until = NULL WHERE state = 'parked'").execute(&self.pool).await?;
        sqlx::query("DELETE FROM workers").execute(&self.pool).await?;
        self.make_ready(sqlx::query("UPDATE tasks SET state = 'ready' WHERE state = 'leased'")).await.map(drop)
    }

    /// Stores a task's results and deletes the task. What did not converge is stored as such at once.
    pub async fn complete(
        &self,
        lease: Lease,
        version: &str,
        points: &[Calculated],
        seconds: f64,
        threads: u32,
    ) -> Result<Completion> {
        let calculation = Calculation { version, points, seconds, threads };
        let job = calculation.store(&mut *self.pool.acquire().await?, lease).await?;
        self.judge(lease, job).await
    }

    /// Stores the end of a piece of a trajectory.
    pub async fn complete_piece(&self, lease: Lease, version: &str, state: &serde_json::Value) -> Result<Completion> {
        let query = sqlx::query_scalar(include_str!("../sql/complete_piece.sql"))
            .bind(lease.task.0)
            .bind(lease.attempt.0)
            .bind(version)
            .bind(state.to_string());
        self.judge(lease, query.fetch_optional(&self.pool).await?).await
    }

    /// Binds the probe's job to this version of its program.
    pub async fn complete_probe(&self, lease: Lease, version: &str) -> Result<Completion> {
        let mut transaction = self.lock_queue().await?;
        let sql = "WITH task AS (DELETE FROM tasks WHERE id = $1 AND $2 = ANY (attempts) AND kind = 'probe' RETURNING job_id, program)
            UPDATE jobs SET versions = jsonb_build_object(program, $3::text) || versions FROM task WHERE id = job_id RETURNING id";
        let job = sqlx::query_scalar(sql)
            .bind(lease.task.0)
            .bind(lease.attempt.0)
            .bind(version)
            .fetch_optional(&mut *transaction)
            .await?;
        transaction.commit().await?;
        self.judge(lease, job).await
    }

    pub(crate) async fn judge(&self, lease: Lease, job: Option<Uuid>) -> Result<Completion> {
        if let Some(job) = job {
            return Ok(Completion::Applied(JobId(job)));
        }
        let open = sqlx::query("SELECT FROM tasks WHERE id = $1 AND $2 = ANY (attempts)")
            .bind(lease.task.0)
            .bind(lease.attempt.0);
        Ok(if open.fetch_optional(&self.pool).await?.is_some() { Completion::Mismatch } else { Completion::Ignored })
    }
}
