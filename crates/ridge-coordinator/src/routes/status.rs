//! The service at a glance.

use axum::Json;
use axum::extract::{Query, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use ridge_api::status::{Lane, Page, Status, Timing};
use ridge_api::upkeep::WorkerDetails;
use ridge_store::internal::time_margin;
use serde::Deserialize;
use sha2::{Digest, Sha256};

use crate::app::Shared;
use crate::error::{ApiError, Result};
use crate::extract::{Anyone, Paging, Reader, plain_name};

/// Jobs, queue and workers in totals, at most half a second old. It honours `If-None-Match`.
#[utoipa::path(get, path = "/v1/status", responses((status = 200, description = "The status", body = Status), (status = 304, description = "Unchanged")))]
pub(super) async fn get_status(_: Reader, State(app): State<Shared>, headers: HeaderMap) -> Result<Response> {
    let body = serde_json::to_string(&app.status().await?).expect("plain data");
    let tag = format!("\"{}\"", hex::encode(&Sha256::digest(&body)[..12]));
    let mut known =
        headers.get_all(header::IF_NONE_MATCH).iter().flat_map(|value| value.to_str().unwrap_or_default().split(','));
    let unchanged = known.any(|known| [&tag, "*"].contains(&known.trim().trim_start_matches("W/")));
    let headers = [
        (header::ETAG, tag.as_str()),
        (header::CACHE_CONTROL, "private, no-cache"),
        (header::CONTENT_TYPE, "application/json"),
    ];
    Ok(if unchanged { (StatusCode::NOT_MODIFIED, headers).into_response() } else { (headers, body).into_response() })
}

#[derive(Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Launcher {
    /// Leaves out the waiting tasks for which the latest workers with this tag had the wrong version.
    tag: Option<String>,
    /// Leaves out the waiting tasks that do not fit into this wall time.
    seconds: Option<f64>,
}

/// The queue by program and tags. A worker's token may read it, to launch allocations.
#[utoipa::path(get, path = "/v1/queue", params(Paging, Launcher), responses((status = 200, description = "A page", body = Page<Lane>)))]
pub(super) async fn list_queue(
    _: Anyone,
    State(app): State<Shared>,
    Query(paging): Query<Paging>,
    Query(Launcher { tag, seconds }): Query<Launcher>,
) -> Result<Json<Page<Lane>>> {
    tag.iter().try_for_each(|tag| plain_name("the tag", tag))?;
    let lanes = match (&tag, seconds) {
        (None, None) => app.status().await?.queue,
        _ => app.store.lanes(tag.as_deref(), seconds.map(|seconds| seconds / time_margin(&app.store))).await?,
    };
    Ok(Json(paging.slice(lanes)?))
}

/// List the live workers.
#[utoipa::path(get, path = "/v1/workers", params(Paging), responses((status = 200, description = "A page", body = Page<WorkerDetails>)))]
pub(super) async fn list_workers(
    _: Reader,
    State(app): State<Shared>,
    Query(paging): Query<Paging>,
) -> Result<Json<Page<WorkerDetails>>> {
    let workers = app.store.worker_details(paging.after()?, paging.fetch()?).await?;
    Ok(Json(paging.page(workers, |worker| worker.status.id.to_string())?))
}

/// What one calculation has cost lately, by level and size.
#[utoipa::path(get, path = "/v1/timings", params(Paging), responses((status = 200, description = "A page", body = Page<Timing>)))]
pub(super) async fn list_timings(
    _: Reader,
    State(app): State<Shared>,
    Query(paging): Query<Paging>,
) -> Result<Json<Page<Timing>>> {
    Ok(Json(paging.slice(app.store.timings().await?)?))
}

/// Whether the coordinator and its database answer, and the database's disk has room.
#[utoipa::path(get, path = "/healthz", security(()), responses((status = 200, description = "They do", body = String)))]
pub(super) async fn health(State(app): State<Shared>) -> Result<&'static str> {
    app.store.ping().await.map_err(|error| app.refusal(error))?;
    if app.disk.is_full() { Err(ApiError::disk_full()) } else { Ok("ok\n") }
}
