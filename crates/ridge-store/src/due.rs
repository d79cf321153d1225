//! Reserving the next study to step, or job to assemble. Each reservation counts as an attempt until it ends in order,
//! so what kills its coordinator shows by its count.

use std::collections::BTreeMap;

use ridge_api::JobId;
use ridge_api::status::Progress;
use sqlx::types::Json;
use uuid::Uuid;

use crate::row::from_row;
use crate::{Result, Store};

/// A study that waits for nothing.
#[non_exhaustive]
pub struct DueStudy {
    pub id: i64,
    pub job: JobId,
    pub plan: Vec<u8>,
    pub state: Vec<u8>,
    pub versions: BTreeMap<String, String>,
    /// Its place among its job's studies.
    pub position: usize,
    pub priority: i16,
    /// Earlier steps in a row that began and never ended.
    pub attempts: u32,
    /// Whether `state` is void, so that it begins again from the plan.
    pub starts_over: bool,
    /// Nodes that are not asked to repeat its calculations.
    pub excused: Vec<String>,
    pub(crate) round: i64,
}

struct DueRow {
    id: i64,
    job_id: Uuid,
    position: i32,
    priority: i16,
    plan: Vec<u8>,
    state: Vec<u8>,
    versions: Json<BTreeMap<String, String>>,
    excused: Vec<String>,
    round: i64,
    starts_over: bool,
    attempts: i32,
}

from_row!(DueRow { id, job_id, position, priority, plan, state, versions, excused, round, starts_over, attempts });

impl From<DueRow> for DueStudy {
    fn from(row: DueRow) -> Self {
        let DueRow { id, priority, plan, state, excused, round, starts_over, .. } = row;
        let (job, versions) = (JobId(row.job_id), row.versions.0);
        let (position, attempts) = (row.position as usize, row.attempts as u32);
        Self { id, job, plan, state, versions, position, priority, attempts, starts_over, excused, round }
    }
}

/// A job that lacks only its result.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct DueJob {
    pub id: JobId,
    /// Earlier assemblies that began and never ended.
    pub attempts: u32,
}

/// Which due studies will do.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Search {
    pub other_than_studies: Vec<i64>,
    pub other_than_jobs: Vec<JobId>,
    pub least_priority: Option<i16>,
    /// One with this many attempts is reserved without a further one, as the caller will hand it back.
    pub declined_attempts: Option<u32>,
}

impl Store {
    /// Reserves the first due study by priority and fair share.
    pub async fn reserve_study(&self, search: &Search, seconds: f64) -> Result<Option<DueStudy>> {
        let query = sqlx::query_as(include_str!("../sql/due_study.sql"))
            .bind(&search.other_than_studies)
            .bind(seconds)
            .bind(search.other_than_jobs.iter().map(|job| job.0).collect::<Vec<_>>())
            .bind(search.least_priority.unwrap_or(i16::MIN))
            .bind(search.declined_attempts.map_or(i32::MAX, |attempts| attempts as i32));
        Ok(query.fetch_optional(&self.pool).await?.map(|row: DueRow| row.into()))
    }

    /// Keeps the reservations of steps that are still running.
    pub async fn renew_studies(&self, studies: &[i64], seconds: f64) -> Result<()> {
        let sql = "UPDATE studies SET driven_until = now() + make_interval(secs => $2) WHERE id IN (
            SELECT id FROM studies WHERE id = ANY ($1) AND driven_until IS NOT NULL FOR NO KEY UPDATE SKIP LOCKED)";
        sqlx::query(sql).bind(studies).bind(seconds).execute(&self.pool).await?;
        Ok(())
    }

    /// Ends steps in order, so that other coordinators, or this one after a restart, take up their studies at once.
    pub async fn release_studies(&self, studies: &[i64]) -> Result<()> {
        let sql = "UPDATE studies SET driven_until = NULL, attempts = greatest(attempts - 1, 0) WHERE id = ANY ($1)";
        sqlx::query(sql).bind(studies).execute(&self.pool).await?;
        Ok(())
    }

    /// Hands back a study that was reserved without an attempt.
    pub async fn decline_study(&self, study: &DueStudy) -> Result<()> {
        sqlx::query("UPDATE studies SET driven_until = NULL WHERE id = $1").bind(study.id).execute(&self.pool).await?;
        Ok(())
    }

    /// Reserves the most urgent of them for `seconds`.
    pub async fn reserve_job(&self, seconds: f64) -> Result<Option<DueJob>> {
        let sql = "UPDATE jobs SET driven_until = now() + make_interval(secs => $1), attempts = attempts + 1 WHERE id = (
                SELECT id FROM jobs
                WHERE state IN ('queued', 'running') AND open_studies = 0 AND coalesce(driven_until, '-infinity') < now()
                ORDER BY priority DESC, id LIMIT 1 FOR NO KEY UPDATE SKIP LOCKED)
            RETURNING id, attempts - 1";
        let row: Option<(Uuid, i32)> = sqlx::query_as(sql).bind(seconds).fetch_optional(&self.pool).await?;
        Ok(row.map(|(id, attempts)| DueJob { id: JobId(id), attempts: attempts as u32 }))
    }

    /// Ends an assembly in order.
    pub async fn release_job(&self, job: JobId) -> Result<()> {
        let sql = "UPDATE jobs SET driven_until = NULL, attempts = greatest(attempts - 1, 0) WHERE id = $1";
        sqlx::query(sql).bind(job.0).execute(&self.pool).await?;
        Ok(())
    }
}

/// Of some studies that are in a step, those whose jobs have been cancelled, begun anew or deleted.
pub async fn unwanted_studies(store: &Store, studies: &[i64]) -> Result<Vec<i64>> {
    let sql = "SELECT own FROM unnest($1::bigint[]) AS own
        WHERE NOT EXISTS (SELECT FROM studies WHERE id = own AND active AND driven_until IS NOT NULL)";
    Ok(sqlx::query_scalar(sql).bind(studies).fetch_all(&store.pool).await?)
}

/// A finished study that goes on.
pub struct Reopened {
    pub position: usize,
    pub state: Vec<u8>,
    pub progress: Progress,
}

/// Ends an assembly that has found more to do.
pub async fn reopen_studies(store: &Store, job: JobId, all: &[Reopened]) -> Result<()> {
    let mut queue = store.lock_queue().await?;
    let query = sqlx::query(include_str!("../sql/reopen_studies.sql"))
        .bind(job.0)
        .bind(Vec::from_iter(all.iter().map(|own| own.position as i32)))
        .bind(Vec::from_iter(all.iter().map(|own| &own.state[..])))
        .bind(Vec::from_iter(all.iter().map(|own| Json(&own.progress))));
    query.execute(&mut *queue).await?;
    Ok(queue.commit().await?)
}
