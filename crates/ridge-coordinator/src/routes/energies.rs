//! Tracing, evicting and pruning stored energies.

use axum::Json;
use axum::extract::{Query, State};
use ridge_api::upkeep::{Pruned, Pruning, Selection, Trace};
use ridge_api::{JobId, Key};
use ridge_store::internal::{evict_point, trace_point};
use serde::Deserialize;

use super::jobs::no_job;
use crate::app::{App, Shared};
use crate::catalogue::Catalogue;
use crate::driver::requests::Companions;
use crate::error::{ApiError, Result};
use crate::extract::{Admin, Allowed, Body, Reader, plain_name};

#[derive(Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Consent {
    /// Without it nothing is removed, and the answer says what would be.
    #[serde(default)]
    confirm: bool,
}

fn check(selection: &Selection) -> Result<()> {
    selection.worker.iter().chain(&selection.level).try_for_each(|name| plain_name("a worker or level", name))
}

/// The job of the one point that a selection names, and every key under which that point may be stored.
async fn one_point(app: &App, selection: &Selection) -> Result<Option<(JobId, Vec<Key>)>> {
    let Some(number) = selection.point else { return Ok(None) };
    let Selection { worker, level, since, until, .. } = selection;
    let is_alone = worker.is_none() && level.is_none() && since.is_none() && until.is_none();
    let Some(job) = selection.job.xor(selection.used_by).filter(|_| is_alone) else {
        return Err(ApiError::unprocessable("a point is named by its job and its number, and by nothing else"));
    };
    let catalogue = Catalogue::load(app, job).await?.ok_or_else(|| no_job(job))?;
    let entry = catalogue.entries(app, (number < catalogue.taken_in).then_some(number)).await?.pop();
    let entry = entry.ok_or_else(|| ApiError::not_found(format_args!("point {number} in this job")))?;
    if entry.is_imported {
        let cause = format!("point {number} is from a file of points, and not stored; use integration.leave_out");
        return Err(ApiError::unprocessable(cause));
    }
    let with_companions = |key: Key| {
        let Companions { repeat, overruled } = Companions::of(key);
        [key, repeat, overruled]
    };
    Ok(Some((job, entry.keys.into_iter().flat_map(with_companions).collect())))
}

async fn trace(app: &App, selection: &Selection) -> Result<Trace> {
    Ok(match one_point(app, selection).await? {
        Some((job, keys)) => trace_point(&app.store, &keys, job).await?,
        None => app.store.trace(selection).await?,
    })
}

/// Who calculated some energies, for which jobs and when, and which jobs have used them.
#[utoipa::path(get, path = "/v1/energies", params(Selection), responses((status = 200, description = "Their origins", body = Trace)))]
pub(super) async fn trace_energies(
    _: Reader,
    State(app): State<Shared>,
    Query(selection): Query<Selection>,
) -> Result<Json<Trace>> {
    check(&selection)?;
    Ok(Json(trace(&app, &selection).await?))
}

/// Remove energies. Results that used them are marked as suspect, and unfinished jobs that did begin again.
#[utoipa::path(
    post, path = "/v1/energies/evict", params(Consent), request_body = Selection,
    responses((status = 200, description = "What was, or would be, removed", body = Trace))
)]
pub(super) async fn evict_energies(
    Allowed(caller): Admin,
    State(app): State<Shared>,
    Query(consent): Query<Consent>,
    Body(selection): Body<Selection>,
) -> Result<Json<Trace>> {
    check(&selection)?;
    let Some(chosen) = in_words(&selection) else {
        return Err(ApiError::unprocessable("say which energies to evict: by worker, job, level or period"));
    };
    if !consent.confirm {
        return Ok(Json(trace(&app, &selection).await?));
    }
    let warning = format!(
        "this result is suspect, and the job should be submitted again: it used energies {chosen}, which {} has evicted",
        caller.user
    );
    let trace = match one_point(&app, &selection).await? {
        Some((job, keys)) => evict_point(&app.store, &keys, job, &warning).await?,
        None => app.store.evict(&selection, &warning).await?,
    };
    tracing::warn!(by = caller.user, energies = trace.energies, jobs = trace.jobs.len(), chosen, "evicted");
    app.jobs_changed().await;
    Ok(Json(trace))
}

/// `None` if it has no condition.
fn in_words(selection: &Selection) -> Option<String> {
    let conditions = [
        selection.point.map(|number| format!("of point {number}")),
        selection.worker.as_ref().map(|worker| format!("of the worker {worker}")),
        selection.job.map(|job| format!("for job {job}")),
        selection.level.as_ref().map(|level| format!("at {level}")),
        selection.since.map(|time| format!("since {time}")),
        selection.until.map(|time| format!("until {time}")),
        selection.used_by.map(|job| format!("behind job {job}")),
    ];
    conditions.into_iter().flatten().reduce(|words, more| format!("{words} {more}"))
}

/// Remove old transcripts, and old cheap energies that no job uses.
#[utoipa::path(
    post, path = "/v1/energies/prune", params(Consent), request_body = Pruning,
    responses((status = 200, description = "What was, or would be, removed", body = Pruned))
)]
pub(super) async fn prune_energies(
    _: Admin,
    State(app): State<Shared>,
    Query(consent): Query<Consent>,
    Body(pruning): Body<Pruning>,
) -> Result<Json<Pruned>> {
    if pruning.cheaper_than_seconds < 0.0 {
        return Err(ApiError::unprocessable("cheaper_than_seconds must be 0 or more"));
    }
    Ok(Json(app.store.prune(&pruning, consent.confirm).await?))
}
