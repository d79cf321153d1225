//! A job's life: submission, its end, another try, and deletion.

use std::collections::BTreeMap;

use ridge_api::JobId;
use ridge_api::status::{JobError, JobState, Progress};
use sqlx::PgConnection;
use sqlx::types::Json;
use uuid::Uuid;

use crate::{Result, Store, storable};

pub struct NewJob<'a> {
    pub name: &'a str,
    pub owner: &'a str,
    pub priority: i16,
    pub idempotency_key: Option<&'a str>,
    pub spec: &'a str,
    pub plan: Vec<u8>,
    pub warnings: &'a [String],
    pub versions: BTreeMap<String, String>,
    /// Each study's state and progress.
    pub studies: Vec<(Vec<u8>, Progress)>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Submission {
    /// New, or submitted before under the same key.
    Stored(JobId),
    KeyHasAnotherJob,
    TooManyOpenJobs,
}

/// A job's plan, its programs' versions, and its studies' states or findings in order.
pub(crate) type Contents = (Vec<u8>, BTreeMap<String, String>, Vec<Vec<u8>>);

impl Store {
    pub async fn submit(&self, job: NewJob<'_>, most_open: i64) -> Result<Submission> {
        let mut transaction = self.lock_queue().await?;
        let sql = "SELECT id, spec = $3 FROM jobs WHERE owner = $1 AND idempotency_key = $2";
        let earlier = sqlx::query_as(sql).bind(job.owner).bind(job.idempotency_key).bind(job.spec);
        if let Some((id, same)) = earlier.fetch_optional(&mut *transaction).await? {
            return Ok(if same { Submission::Stored(JobId(id)) } else { Submission::KeyHasAnotherJob });
        }
        if open_jobs(&mut transaction, job.owner).await? >= most_open {
            return Ok(Submission::TooManyOpenJobs);
        }
        let (states, progress): (Vec<_>, Vec<_>) =
            job.studies.into_iter().map(|(state, progress)| (state, Json(progress))).unzip();
        let id = Uuid::now_v7();
        let insert = sqlx::query(include_str!("../sql/submit.sql"))
            .bind(id)
            .bind(job.name)
            .bind(job.owner)
            .bind(job.priority)
            .bind(job.idempotency_key)
            .bind(job.spec);
        insert
            .bind(job.plan)
            .bind(Json(job.warnings))
            .bind(Json(job.versions))
            .bind(states)
            .bind(progress)
            .execute(&mut *transaction)
            .await?;
        transaction.commit().await?;
        Ok(Submission::Stored(JobId(id)))
    }

    /// An owner's jobs whose idempotency key starts with `prefix`, with that key and their state.
    pub async fn keyed_jobs(&self, owner: &str, prefix: &str) -> Result<Vec<(JobId, String, JobState)>> {
        let sql = "SELECT id, idempotency_key, to_jsonb(state) FROM jobs WHERE owner = $1 AND starts_with(idempotency_key, $2)";
        let rows: Vec<(Uuid, String, Json<JobState>)> =
            sqlx::query_as(sql).bind(owner).bind(prefix).fetch_all(&self.pool).await?;
        Ok(rows.into_iter().map(|(id, key, state)| (JobId(id), key, state.0)).collect())
    }

    /// The job as submitted, in JSON.
    pub async fn spec(&self, id: JobId) -> Result<Option<String>> {
        Ok(sqlx::query_scalar("SELECT spec FROM jobs WHERE id = $1").bind(id.0).fetch_optional(&self.pool).await?)
    }

    /// In JSON.
    pub async fn result(&self, id: JobId) -> Result<Option<String>> {
        Ok(sqlx::query_scalar("SELECT result FROM jobs WHERE id = $1")
            .bind(id.0)
            .fetch_optional(&self.pool)
            .await?
            .flatten())
    }

    /// The warnings that the service has added to a job since it was submitted.
    pub async fn notices(&self, id: JobId) -> Result<Vec<String>> {
        let query = sqlx::query_scalar("SELECT notices FROM jobs WHERE id = $1").bind(id.0);
        Ok(query.fetch_optional(&self.pool).await?.unwrap_or_default())
    }

    /// The version of each program that a job keeps to.
    pub async fn versions(&self, id: JobId) -> Result<BTreeMap<String, String>> {
        let query = sqlx::query_scalar("SELECT versions FROM jobs WHERE id = $1").bind(id.0);
        Ok(query.fetch_optional(&self.pool).await?.map(|Json(versions)| versions).unwrap_or_default())
    }

    /// Gives a job that has not succeeded other versions, and begins it again so that it mixes none.
    pub async fn change_versions(&self, id: JobId, versions: &BTreeMap<String, String>) -> Result<()> {
        let mut transaction = self.lock_queue().await?;
        let sql = "UPDATE jobs SET versions = $2 WHERE id = $1 AND state <> 'succeeded'";
        sqlx::query(sql).bind(id.0).bind(Json(versions)).execute(&mut *transaction).await?;
        start_over(&mut transaction, &[id.0]).await?;
        Ok(transaction.commit().await?)
    }

    pub async fn landscapes(&self, id: JobId) -> Result<Option<Vec<u8>>> {
        Ok(sqlx::query_scalar("SELECT landscapes FROM jobs WHERE id = $1")
            .bind(id.0)
            .fetch_optional(&self.pool)
            .await?
            .flatten())
    }

    pub async fn keep_landscapes(&self, id: JobId, landscapes: &[u8]) -> Result<()> {
        sqlx::query("UPDATE jobs SET landscapes = $2 WHERE id = $1")
            .bind(id.0)
            .bind(landscapes)
            .execute(&self.pool)
            .await?;
        Ok(())
    }

    pub async fn states(&self, id: JobId) -> Result<Option<Contents>> {
        self.contents("SELECT plan, versions, ARRAY(SELECT state FROM studies WHERE job_id = $1 ORDER BY position) FROM jobs WHERE id = $1", id).await
    }

    /// Only once every study is finished.
    pub async fn findings(&self, id: JobId) -> Result<Option<Contents>> {
        let sql = "SELECT plan, versions, ARRAY(SELECT findings FROM studies WHERE job_id = $1 ORDER BY position)
            FROM jobs WHERE id = $1 AND open_studies = 0";
        self.contents(sql, id).await
    }

    async fn contents(&self, sql: &'static str, id: JobId) -> Result<Option<Contents>> {
        let row: Option<(_, Json<_>, _)> = sqlx::query_as(sql).bind(id.0).fetch_optional(&self.pool).await?;
        Ok(row.map(|(plan, versions, studies)| (plan, versions.0, studies)))
    }

    pub async fn succeed(&self, id: JobId, result: &str) -> Result<()> {
        let mut transaction = self.lock_queue().await?;
        let sql = "UPDATE jobs SET state = 'succeeded', result = $2, finished_at = now()
            WHERE id = $1 AND state IN ('queued', 'running') AND open_studies = 0";
        sqlx::query(sql).bind(id.0).bind(result).execute(&mut *transaction).await?;
        Ok(transaction.commit().await?)
    }

    /// Ends an open job with an error.
    pub async fn fail(&self, id: JobId, error: &JobError) -> Result<()> {
        let mut transaction = self.lock_queue().await?;
        fail(&mut transaction, &[id.0], error).await?;
        Ok(transaction.commit().await?)
    }

    /// Ends an open job at its user's wish.
    pub async fn cancel(&self, id: JobId) -> Result<()> {
        let mut transaction = self.lock_queue().await?;
        end(&mut transaction, &[id.0], JobState::Cancelled, None).await?;
        Ok(transaction.commit().await?)
    }

    /// Resumes a failed or cancelled job where it stopped. False if its owner has too many open jobs.
    pub async fn retry(&self, id: JobId, owner: &str, most_open: i64) -> Result<bool> {
        let mut transaction = self.lock_queue().await?;
        if open_jobs(&mut transaction, owner).await? >= most_open {
            return Ok(false);
        }
        sqlx::query(include_str!("../sql/retry.sql")).bind(id.0).execute(&mut *transaction).await?;
        transaction.commit().await?;
        Ok(true)
    }

    /// Deletes one ended job, or all that ended at least `days` ago. Their energies stay, for other jobs, and so
    /// does a task whose worker may still deliver one.
    pub async fn delete_jobs(&self, id: Option<JobId>, days: f64) -> Result<u64> {
        let sql = "WITH gone AS (
                DELETE FROM jobs WHERE id IN (
                    SELECT id FROM jobs WHERE ($1::uuid IS NULL OR id = $1) AND finished_at <= now() - $2 * interval '1 day' LIMIT 500)
                RETURNING id),
            parked AS (DELETE FROM tasks WHERE state = 'parked' AND lease_until IS NULL AND job_id IN (SELECT id FROM gone))
            SELECT count(*) FROM gone";
        let mut total = 0;
        // In pieces, so that the queue is never locked for long.
        loop {
            let mut transaction = self.lock_queue().await?;
            let count: i64 =
                sqlx::query_scalar(sql).bind(id.map(|id| id.0)).bind(days).fetch_one(&mut *transaction).await?;
            transaction.commit().await?;
            if count == 0 {
                return Ok(total);
            }
            total += count as u64;
        }
    }
}

async fn open_jobs(connection: &mut PgConnection, owner: &str) -> Result<i64> {
    let sql = "SELECT count(*) FROM jobs WHERE owner = $1 AND state IN ('queued', 'running')";
    Ok(sqlx::query_scalar(sql).bind(owner).fetch_one(connection).await?)
}

/// The caller of this and the following functions holds the queue's lock.
pub(crate) async fn fail(connection: &mut PgConnection, jobs: &[Uuid], error: &JobError) -> Result<()> {
    let (message, output) = (storable(&error.message), error.output.as_deref().map(storable));
    end(connection, jobs, JobState::Failed, Some(JobError { message, class: error.class, output })).await
}

async fn end(connection: &mut PgConnection, jobs: &[Uuid], state: JobState, error: Option<JobError>) -> Result<()> {
    let sql = "WITH job AS (
            UPDATE jobs SET state = $2, error = $3, finished_at = now() WHERE id = ANY ($1) AND state IN ('queued', 'running') RETURNING id)
        UPDATE studies SET active = false, round = round + 1 WHERE job_id IN (SELECT id FROM job) RETURNING id";
    let query = sqlx::query_scalar(sql).bind(jobs).bind(state.name()).bind(error.map(Json));
    let studies: Vec<i64> = query.fetch_all(&mut *connection).await?;
    park_tasks(connection, &studies).await
}

/// Voids the states of jobs that have not succeeded. Those that are open begin again at once, and the others at a retry.
pub(crate) async fn start_over(connection: &mut PgConnection, jobs: &[Uuid]) -> Result<()> {
    let query = sqlx::query_scalar(include_str!("../sql/start_over.sql")).bind(jobs);
    let studies: Vec<i64> = query.fetch_all(&mut *connection).await?;
    park_tasks(connection, &studies).await?;
    // Their floors were measured from the old zero of energy, and must not come back with a retry.
    let sql = "DELETE FROM tasks WHERE state = 'parked' AND lease_until IS NULL AND job_id = ANY ($1)";
    sqlx::query(sql).bind(jobs).execute(connection).await?;
    Ok(())
}

/// Ends the waits of some studies, and parks the tasks that no other waits for.
async fn park_tasks(connection: &mut PgConnection, studies: &[i64]) -> Result<()> {
    // Tasks are locked before waits, as a report locks them.
    let sql = "SELECT id FROM tasks WHERE id IN (SELECT task_id FROM waits WHERE study_id = ANY ($1)) FOR UPDATE";
    let tasks: Vec<i64> = sqlx::query_scalar(sql).bind(studies).fetch_all(&mut *connection).await?;
    sqlx::query("DELETE FROM waits WHERE study_id = ANY ($1)").bind(studies).execute(&mut *connection).await?;
    let sql = "UPDATE tasks SET state = 'parked' WHERE id = ANY ($1) AND NOT EXISTS (SELECT FROM waits WHERE task_id = tasks.id)";
    sqlx::query(sql).bind(&tasks).execute(&mut *connection).await?;
    sqlx::query("DELETE FROM tasks WHERE id = ANY ($1) AND state = 'parked' AND attempts = '{}'")
        .bind(&tasks)
        .execute(connection)
        .await?;
    Ok(())
}
