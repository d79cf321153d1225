//! The routes that workers call.

use axum::Json;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::response::IntoResponse;
use ridge_api::dialect::{Greeting, Instructions};
use ridge_api::work::{Capabilities, Claim, Lease, Outcome, Receipt, Renewal, Report, Task};
use ridge_api::{TaskId, WorkerId};
use ridge_store::internal::{complete_sampling, errand, surface};
use ridge_store::{Calculation, Completion, Trial};
use tokio::task::spawn_blocking;

use crate::app::{App, Shared};
use crate::driver::pieces::checked;
use crate::error::{ApiError, Result};
use crate::extract::{Body, Worker, plain_name};
use crate::retry_policy;

fn check(capabilities: &Capabilities) -> Result<()> {
    let Capabilities { programs, tags, memory_mb } = capabilities;
    if programs.len() + tags.len() > 200 || *memory_mb > 1 << 30 {
        return Err(ApiError::unprocessable("the limits are 200 programs and tags, and 2^30 MB of memory"));
    }
    programs
        .keys()
        .chain(programs.values())
        .chain(tags)
        .try_for_each(|name| plain_name("each program, version and tag", name))
}

/// Lease a task, waiting for one if need be. The answer is null if none came.
#[utoipa::path(
    post, path = "/v1/workers/{id}/claim", params(("id" = WorkerId, Path)), request_body = Claim,
    responses((status = 200, description = "A task", body = Option<Task>))
)]
pub(super) async fn claim_task(
    _: Worker,
    State(app): State<Shared>,
    Path(id): Path<WorkerId>,
    Body(claim): Body<Claim>,
) -> Result<impl IntoResponse> {
    check(&claim.capabilities)?;
    if app.disk.is_full() {
        return Err(ApiError::disk_full());
    }
    let claimed = app.dispatch.claim(&app.store, &app.shutdown, app.lease(), id, claim).await;
    let task = claimed.map_err(|error| app.refusal(error))?;
    if let Some(task) = &task {
        tracing::debug!(job = %task.job, task = %task.id, worker = %id, "leased");
    }
    Ok(Json(task))
}

/// Say that a worker is alive, and renew its leases.
#[utoipa::path(
    post, path = "/v1/workers/{id}/heartbeat", params(("id" = WorkerId, Path)), request_body = Greeting,
    responses((status = 200, description = "What to stop", body = Instructions))
)]
pub(super) async fn heartbeat(
    _: Worker,
    State(app): State<Shared>,
    Path(id): Path<WorkerId>,
    Body(Greeting { heartbeat: beat, dialect, .. }): Body<Greeting>,
) -> Result<Json<Instructions>> {
    check(&beat.capabilities)?;
    plain_name("the worker's name", &beat.name)?;
    dialect
        .release
        .iter()
        .chain(&dialect.understands)
        .try_for_each(|word| plain_name("each word of a dialect", word))?;
    if beat.slots > 4096 || dialect.understands.len() > 1000 {
        return Err(ApiError::unprocessable("the limits are 4096 slots, and 1000 words that a worker understands"));
    }
    let pulse = app.store.greet(id, &beat, &dialect, app.lease()).await.map_err(|error| app.refusal(error))?;
    // The first release cannot be told to drain, but it stops when it is refused.
    let is_done = pulse.draining && beat.leases.is_empty() && !beat.leaving;
    if is_done && dialect.release.is_none() && !app.store.holds_tasks(id).await? {
        return Err(ApiError::new(StatusCode::GONE, "it has been drained, and has finished its tasks"));
    }
    let renewal = Renewal { service: app.store.service(), lease_seconds: app.lease(), stop: pulse.stop };
    Ok(Json(Instructions::new(renewal, pulse.draining)))
}

/// Report on a task. Repeating a report is harmless, and late results are kept.
#[utoipa::path(
    post, path = "/v1/tasks/{id}/report", params(("id" = TaskId, Path)), request_body = Report,
    responses((status = 200, description = "It may be forgotten", body = Receipt))
)]
pub(super) async fn report_task(
    _: Worker,
    State(app): State<Shared>,
    Path(task): Path<TaskId>,
    Body(report): Body<Report, 8>,
) -> Result<Json<Receipt>> {
    let (lease, version) = (Lease { task, attempt: report.attempt }, &report.version);
    plain_name("the version", version)?;
    let completion = match report.outcome {
        Outcome::Probed => app.store.complete_probe(lease, version).await,
        // JSON has no infinity or NaN, so the numbers are finite.
        Outcome::Calculated { ref points, seconds, threads } => {
            store_points(&app, lease, Calculation { version, points, seconds, threads }).await
        }
        Outcome::Flown(state) => store_piece(&app, lease, version, state).await,
        Outcome::Released => return Ok(Json(Receipt { applied: app.store.release(lease).await? })),
        Outcome::Failed(failure) => {
            let failure = failure.clone().with_output(&failure.output);
            return Ok(Json(Receipt { applied: app.fail_attempt(lease, &failure, retry_policy::judge).await? }));
        }
    };
    match completion.map_err(|error| app.refusal(error))? {
        Completion::Applied(job) => {
            tracing::debug!(%job, %task, "completed");
            app.studies_changed.notify_one();
            Ok(Json(Receipt { applied: true }))
        }
        Completion::Ignored => Ok(Json(Receipt { applied: false })),
        Completion::Mismatch => Err(ApiError::unprocessable(
            "the report does not fit its task: the kind, the version, the number of points or a gradient's length is wrong, an energy is impossibly low, or a piece of numerics is damaged",
        )),
    }
}

/// Of numerics, or of a trajectory at a level.
async fn store_piece(
    app: &App,
    lease: Lease,
    version: &str,
    flown: serde_json::Value,
) -> ridge_store::Result<Completion> {
    let Some(errand) = errand(&app.store, lease).await? else {
        return app.store.complete_piece(lease, version, &flown).await;
    };
    match spawn_blocking(move || checked(&errand, &flown)).await {
        Ok(Some(found)) => complete_sampling(&app.store, lease, version, &found).await,
        Ok(None) | Err(_) => Ok(Completion::Mismatch),
    }
}

/// The surface that a piece of numerics is done on. Its format is Ridge's own, and changes with every release.
#[utoipa::path(
    get, path = "/v1/surfaces/{name}", params(("name" = String, Path)),
    responses((status = 200, description = "Its bytes", body = Vec<u8>, content_type = "application/octet-stream"))
)]
pub(super) async fn get_surface(_: Worker, State(app): State<Shared>, Path(name): Path<String>) -> Result<Vec<u8>> {
    plain_name("the surface's name", &name)?;
    surface(&app.store, &name).await?.ok_or_else(|| ApiError::not_found("such surface, as no study waits on it"))
}

async fn store_points(app: &App, lease: Lease, calculation: Calculation<'_>) -> ridge_store::Result<Completion> {
    let Calculation { version, points, seconds, threads } = calculation;
    let converged = points.iter().filter(|point| point.energy.is_some()).count();
    let completion = if converged == points.len() {
        app.store.complete(lease, version, points, seconds, threads).await?
    } else {
        let judge = |trial: &Trial| retry_policy::second_opinion(trial, &app.config);
        app.store.try_unconverged(lease, calculation, app.patience(), judge).await?
    };
    if let Completion::Applied(_) = completion {
        app.counters.energies.inc_by(converged as u64);
    }
    Ok(completion)
}
