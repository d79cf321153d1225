//! Tracing, evicting and pruning stored energies.

use axum::Json;
use axum::extract::{Query, State};
use ridge_api::upkeep::{Pruned, Pruning, Selection, Trace};
use serde::Deserialize;

use crate::app::Shared;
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

/// Who calculated some energies, for which jobs and when, and which jobs have used them.
#[utoipa::path(get, path = "/v1/energies", params(Selection), responses((status = 200, description = "Their origins", body = Trace)))]
pub(super) async fn trace_energies(
    _: Reader,
    State(app): State<Shared>,
    Query(selection): Query<Selection>,
) -> Result<Json<Trace>> {
    check(&selection)?;
    Ok(Json(app.store.trace(&selection).await?))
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
        return Ok(Json(app.store.trace(&selection).await?));
    }
    let warning = format!(
        "this result is suspect, and the job should be submitted again: it used energies {chosen}, which {} has evicted",
        caller.user
    );
    let trace = app.store.evict(&selection, &warning).await?;
    tracing::warn!(by = caller.user, energies = trace.energies, jobs = trace.jobs.len(), chosen, "evicted");
    app.jobs_changed().await;
    Ok(Json(trace))
}

/// `None` if it has no condition.
fn in_words(selection: &Selection) -> Option<String> {
    let conditions = [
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
