//! Seeing and steering running work.

use std::collections::BTreeMap;

use axum::Json;
use axum::extract::{Path, Query, State};
use ridge_api::job::program_of;
use ridge_api::status::{JobState, JobStatus, Page};
use ridge_api::upkeep::RunningTask;
use ridge_api::work::Receipt;
use ridge_api::{JobId, TaskId, WorkerId};
use serde::Deserialize;

use super::jobs;
use crate::app::Shared;
use crate::error::{ApiError, Result};
use crate::extract::{Admin, Allowed, Body, Paging, Reader, User, plain_name};

#[derive(Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Waiter {
    /// Only the tasks that this job waits for.
    job: Option<JobId>,
}

/// List the running tasks, with their workers and ages.
#[utoipa::path(get, path = "/v1/tasks", params(Paging, Waiter), responses((status = 200, description = "A page", body = Page<RunningTask>)))]
pub(super) async fn list_tasks(
    _: Reader,
    State(app): State<Shared>,
    Query(paging): Query<Paging>,
    Query(waiter): Query<Waiter>,
) -> Result<Json<Page<RunningTask>>> {
    let tasks = app.store.running_tasks(waiter.job, paging.after()?, paging.fetch()?).await?;
    Ok(Json(paging.page(tasks, |task| task.id.to_string())?))
}

/// Stop a running task's program, and offer the task again.
#[utoipa::path(
    post, path = "/v1/tasks/{id}/requeue", params(("id" = TaskId, Path)),
    responses((status = 200, description = "Done", body = Receipt))
)]
pub(super) async fn requeue_task(
    Allowed(caller): Admin,
    State(app): State<Shared>,
    Path(id): Path<TaskId>,
) -> Result<Json<Receipt>> {
    let receipt = found(app.store.requeue(id).await?, format_args!("running task {id}; `ridge tasks` lists them"))?;
    tracing::info!(task = %id, by = caller.user, "requeued");
    Ok(receipt)
}

/// Let a worker finish its tasks and stop.
#[utoipa::path(
    post, path = "/v1/workers/{id}/drain", params(("id" = WorkerId, Path)),
    responses((status = 200, description = "Done", body = Receipt))
)]
pub(super) async fn drain_worker(
    _: Admin,
    State(app): State<Shared>,
    Path(id): Path<WorkerId>,
) -> Result<Json<Receipt>> {
    found(app.store.drain(id).await?, format_args!("worker {id}"))
}

/// Let a quarantined worker take tasks again.
#[utoipa::path(
    delete, path = "/v1/workers/{id}/quarantine", params(("id" = WorkerId, Path)),
    responses((status = 200, description = "Done", body = Receipt))
)]
pub(super) async fn lift_quarantine(
    _: Admin,
    State(app): State<Shared>,
    Path(id): Path<WorkerId>,
) -> Result<Json<Receipt>> {
    found(app.store.lift_quarantine(id).await?, format_args!("worker {id}"))
}

fn found(is_there: bool, what: std::fmt::Arguments) -> Result<Json<Receipt>> {
    is_there.then_some(Json(Receipt { applied: true })).ok_or_else(|| ApiError::not_found(what))
}

/// Move a job to other versions of its programs. It begins again, and takes only energies of the versions that it then
/// has. For a program whose version is null, the first worker to answer decides.
#[utoipa::path(
    post, path = "/v1/jobs/{id}/versions", params(("id" = JobId, Path)), request_body = BTreeMap<String, Option<String>>,
    responses((status = 200, description = "The job", body = JobStatus))
)]
pub(super) async fn move_job(
    Allowed(caller): User,
    State(app): State<Shared>,
    Path(id): Path<JobId>,
    Body(wanted): Body<BTreeMap<String, Option<String>>>,
) -> Result<Json<JobStatus>> {
    let job = jobs::own(&app, &caller, id).await?;
    if job.state == JobState::Succeeded {
        return Err(jobs::conflict(&job, "submit it again for a result with other versions"));
    }
    app.store.change_versions(id, &moved(app.store.versions(id).await?, &wanted)?).await?;
    tracing::info!(job = %id, by = caller.user, ?wanted, "moved");
    jobs::resume(&app, &job).await
}

fn moved(
    pinned: BTreeMap<String, String>,
    wanted: &BTreeMap<String, Option<String>>,
) -> Result<BTreeMap<String, String>> {
    wanted.keys().chain(wanted.values().flatten()).try_for_each(|name| plain_name("each program and version", name))?;
    let programs: Vec<&str> = pinned.keys().map(|offer| program_of(offer)).collect();
    if wanted.is_empty() || wanted.keys().any(|program| !programs.contains(&program.as_str())) {
        let remedy = match programs[..] {
            [] => "this job has no version yet, so any worker with its programs will take it".into(),
            _ => format!("name one of the programs that this job has a version of: {}", programs.join(", ")),
        };
        return Err(ApiError::unprocessable(remedy));
    }
    let version = |(offer, old): (String, String)| {
        let new = wanted.get(program_of(&offer)).cloned().unwrap_or(Some(old))?;
        Some((offer, new))
    };
    Ok(pinned.into_iter().filter_map(version).collect())
}
