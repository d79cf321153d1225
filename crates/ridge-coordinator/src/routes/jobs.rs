//! Submitting, following and steering jobs.

use std::collections::BTreeMap;

use axum::Json;
use axum::extract::{Path, Query, State};
use axum::http::{HeaderMap, StatusCode, Version, header};
use axum::response::IntoResponse;
use ridge_api::job::{Invalid, Job};
use ridge_api::prediction::Prediction;
use ridge_api::status::{Deleted, JobState, JobStatus, Page};
use ridge_api::{JobId, Role};
use ridge_store::{Caller, NewJob, Submission};
use ridge_study::{Plan, Study, decode, encode};
use serde::Deserialize;
use tokio::task::spawn_blocking;

use super::stored_result::StoredResult;
use crate::app::{App, Shared};
use crate::error::{ApiError, Result};
use crate::extract::{Admin, Allowed, Paging, Reader, User, plain_name};
use crate::intake::Submitted;
use crate::job_status::describe;

const JSON: [(header::HeaderName, &str); 1] = [(header::CONTENT_TYPE, "application/json")];

pub(super) fn no_job(id: JobId) -> ApiError {
    ApiError::not_found(format_args!("job {id}; `ridge status` lists the jobs"))
}

async fn status(app: &App, id: JobId) -> Result<JobStatus> {
    describe(app, app.store.job(id).await?.into_iter().collect()).await?.pop().ok_or_else(|| no_job(id))
}

/// The status of a job that the caller may steer.
pub(super) async fn own(app: &App, caller: &Caller, id: JobId) -> Result<JobStatus> {
    let job = status(app, id).await?;
    if caller.role != Role::Admin && caller.user != job.owner {
        return Err(ApiError::new(
            StatusCode::FORBIDDEN,
            format!("the job belongs to {}; only they or an admin can steer it", job.owner),
        ));
    }
    Ok(job)
}

pub(super) fn conflict(job: &JobStatus, rest: &str) -> ApiError {
    ApiError::new(StatusCode::CONFLICT, format!("the job's state is {}; {rest}", job.state.name()))
}

fn too_many(app: &App) -> ApiError {
    let limit = app.config.limits.open_jobs_per_user;
    ApiError::new(
        StatusCode::TOO_MANY_REQUESTS,
        format!("you are at the limit of {limit} open jobs per user; wait for some to end, or cancel them"),
    )
}

/// Submit a job.
#[utoipa::path(
    post, path = "/v1/jobs", request_body = Job,
    params(("Idempotency-Key" = Option<String>, Header, description = "The same key and job give the first job again")),
    responses((status = 201, description = "The job", body = JobStatus))
)]
pub(super) async fn submit_job(
    Allowed(caller): User,
    State(app): State<Shared>,
    protocol: Version,
    headers: HeaderMap,
    Submitted(body, turn): Submitted,
) -> Result<impl IntoResponse> {
    let key = headers.get("idempotency-key").map(|key| key.to_str().unwrap_or_default());
    key.map(|key| plain_name("the Idempotency-Key", key)).transpose()?;
    let read = || Job::from_value(body).and_then(|job| Plan::new(&job).map(|plan| (job, plan, turn)));
    let (job, mut plan, _turn) = spawn_blocking(read).await??;
    let highest = app.config.limits.user_priority;
    if caller.role != Role::Admin && plan.priority > highest {
        return Err(Invalid::new(
            "priority",
            format!("is above the limit of {highest} for users; lower your other jobs instead"),
        )
        .into());
    }
    let (studies, versions) = match plan.extends {
        None => (plan.studies(), BTreeMap::new()),
        Some(parent) => {
            let unknown = || Invalid::new("extends", format!("there is no job {parent} that has succeeded"));
            app.store.findings(parent).await?.ok_or_else(unknown)?;
            if app.store.job(parent).await?.is_some_and(|job| job.is_suspect) {
                let cause =
                    format!("job {parent} used energies that were evicted; drop extends, and the rest are reused");
                return Err(Invalid::new("extends", cause).into());
            }
            let (earlier, mut versions, states) = app.store.states(parent).await?.ok_or_else(unknown)?;
            let states = states.iter().map(|state| decode(state)).collect::<std::result::Result<Vec<Study>, _>>()?;
            versions.retain(|program, _| plan.programs().contains(program));
            (plan.extend(&decode(&earlier)?, &states)?, versions)
        }
    };
    let mut submission = Submission::KeyHasAnotherJob;
    for spec in [serde_json::to_string(&job).expect("plain data")].into_iter().chain(job.earlier_spellings()) {
        let new = NewJob {
            name: &plan.name,
            owner: &caller.user,
            priority: plan.priority,
            idempotency_key: key,
            spec: &spec,
            plan: encode(&plan),
            warnings: &plan.warnings,
            versions: versions.clone(),
            studies: studies.iter().map(|study| (encode(study), study.progress(&plan))).collect(),
        };
        submission = app.store.submit(new, app.config.limits.open_jobs_per_user.into()).await?;
        if submission != Submission::KeyHasAnotherJob {
            break;
        }
    }
    let id = match submission {
        Submission::Stored(id) => id,
        Submission::KeyHasAnotherJob => {
            return Err(ApiError::unprocessable("this Idempotency-Key was used for another job; choose a new key"));
        }
        Submission::TooManyOpenJobs => return Err(too_many(&app)),
    };
    tracing::info!(job = %id, owner = caller.user, name = ?plan.name, "submitted");
    app.jobs_changed().await;
    Ok((StatusCode::CREATED, [(header::LOCATION, location(id, protocol, &headers))], Json(status(&app, id).await?)))
}

/// A proxy may serve the coordinator under a prefix. If it does not say which, only a relative address is right. With
/// its defaults nginx adds no header, but it speaks HTTP/1.0.
fn location(id: JobId, protocol: Version, headers: &HeaderMap) -> String {
    let is_path = |prefix: &&str| prefix.starts_with('/') && !prefix.contains("//") && !prefix.contains('\\');
    let prefix = headers.get("x-forwarded-prefix").and_then(|prefix| prefix.to_str().ok()).filter(is_path);
    let is_proxied = protocol == Version::HTTP_10
        || ["forwarded", "via", "x-forwarded-for"].into_iter().any(|name| headers.contains_key(name));
    match prefix {
        Some(prefix) => format!("{}/v1/jobs/{id}", prefix.trim_end_matches('/')),
        None if is_proxied => format!("jobs/{id}"),
        None => format!("/v1/jobs/{id}"),
    }
}

#[derive(Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Filter {
    state: Option<JobState>,
}

/// List jobs, newest first.
#[utoipa::path(get, path = "/v1/jobs", params(Paging, Filter), responses((status = 200, description = "A page", body = Page<JobStatus>)))]
pub(super) async fn list_jobs(
    _: Reader,
    State(app): State<Shared>,
    Query(paging): Query<Paging>,
    Query(filter): Query<Filter>,
) -> Result<Json<Page<JobStatus>>> {
    let rows = app.store.jobs(filter.state, paging.after()?, paging.fetch()?).await?;
    Ok(Json(paging.page(describe(&app, rows).await?, |job| job.id.to_string())?))
}

/// A job's state, progress and running estimates.
#[utoipa::path(get, path = "/v1/jobs/{id}", params(("id" = JobId, Path)), responses((status = 200, description = "The job", body = JobStatus)))]
pub(super) async fn get_job(_: Reader, State(app): State<Shared>, Path(id): Path<JobId>) -> Result<Json<JobStatus>> {
    Ok(Json(status(&app, id).await?))
}

pub(super) async fn result(app: &App, id: JobId) -> Result<StoredResult> {
    match StoredResult::read(app, id).await? {
        Some(result) => Ok(result),
        None => Err(conflict(&status(app, id).await?, "it has a result once it has succeeded")),
    }
}

/// The result of a job that has succeeded.
#[utoipa::path(get, path = "/v1/jobs/{id}/result", params(("id" = JobId, Path)), responses((status = 200, description = "The result", body = Prediction)))]
pub(super) async fn get_result(
    _: Reader,
    State(app): State<Shared>,
    Path(id): Path<JobId>,
) -> Result<impl IntoResponse> {
    Ok((JSON, result(&app, id).await?.into_json()?))
}

/// The job as it was submitted.
#[utoipa::path(get, path = "/v1/jobs/{id}/spec", params(("id" = JobId, Path)), responses((status = 200, description = "The job", body = Job)))]
pub(super) async fn get_spec(_: Reader, State(app): State<Shared>, Path(id): Path<JobId>) -> Result<impl IntoResponse> {
    Ok((JSON, app.store.spec(id).await?.ok_or_else(|| no_job(id))?))
}

/// Cancel a job, and stop its running programs.
#[utoipa::path(post, path = "/v1/jobs/{id}/cancel", params(("id" = JobId, Path)), responses((status = 200, description = "The job", body = JobStatus)))]
pub(super) async fn cancel_job(
    Allowed(caller): User,
    State(app): State<Shared>,
    Path(id): Path<JobId>,
) -> Result<Json<JobStatus>> {
    own(&app, &caller, id).await?;
    app.store.cancel(id).await?;
    app.jobs_changed().await;
    let job = status(&app, id).await?;
    if job.state != JobState::Cancelled {
        return Err(conflict(&job, "it has already ended"));
    }
    tracing::info!(job = %id, by = caller.user, "cancelled");
    Ok(Json(job))
}

/// Resume a failed or cancelled job. Its stored energies are not calculated again. Of an open job, tasks that have
/// outlasted their workers may then go to any worker again.
#[utoipa::path(post, path = "/v1/jobs/{id}/retry", params(("id" = JobId, Path)), responses((status = 200, description = "The job", body = JobStatus)))]
pub(super) async fn retry_job(
    Allowed(caller): User,
    State(app): State<Shared>,
    Path(id): Path<JobId>,
) -> Result<Json<JobStatus>> {
    let job = own(&app, &caller, id).await?;
    if job.state == JobState::Succeeded {
        return Err(conflict(&job, "for more points, submit a job that extends it"));
    }
    tracing::info!(job = %id, by = caller.user, "retried");
    resume(&app, &job).await
}

pub(super) async fn resume(app: &App, job: &JobStatus) -> Result<Json<JobStatus>> {
    if job.state.is_open() {
        app.store.forget_unfinished_runs(job.id).await?;
    } else if !app.store.retry(job.id, &job.owner, app.config.limits.open_jobs_per_user.into()).await? {
        return Err(too_many(app));
    }
    app.jobs_changed().await;
    Ok(Json(status(app, job.id).await?))
}

/// Delete a job that has ended. Its energies stay, for other jobs.
#[utoipa::path(delete, path = "/v1/jobs/{id}", params(("id" = JobId, Path)), responses((status = 200, description = "The count", body = Deleted)))]
pub(super) async fn delete_job(
    Allowed(caller): User,
    State(app): State<Shared>,
    Path(id): Path<JobId>,
) -> Result<Json<Deleted>> {
    let job = own(&app, &caller, id).await?;
    if job.state.is_open() {
        return Err(conflict(&job, "cancel it first"));
    }
    delete(&app, Some(id), 0.0).await
}

#[derive(Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Age {
    older_than_days: u16,
}

/// Delete all jobs that ended long enough ago.
#[utoipa::path(delete, path = "/v1/jobs", params(Age), responses((status = 200, description = "The count", body = Deleted)))]
pub(super) async fn delete_old_jobs(
    _: Admin,
    State(app): State<Shared>,
    Query(age): Query<Age>,
) -> Result<Json<Deleted>> {
    delete(&app, None, age.older_than_days.into()).await
}

async fn delete(app: &App, id: Option<JobId>, days: f64) -> Result<Json<Deleted>> {
    let jobs = app.store.delete_jobs(id, days).await?;
    app.jobs_changed().await;
    Ok(Json(Deleted { jobs }))
}
