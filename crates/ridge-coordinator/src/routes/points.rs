//! The high-level calculations behind a result.

use axum::Json;
use axum::extract::{Path, Query, State};
use axum::http::header;
use axum::response::IntoResponse;
use ridge_api::JobId;
use ridge_api::job::Program;
use ridge_api::result::PointInfo;
use ridge_api::status::Page;
use ridge_api::work::Transcript;

use super::jobs::no_job;
use crate::app::{App, Shared};
use crate::catalogue::{Catalogue, Entry};
use crate::error::{ApiError, Result};
use crate::extract::{Paging, Reader};

/// Frames for each database query of an export.
const CHUNK: usize = 500;

async fn catalogue(app: &App, id: JobId) -> Result<Catalogue> {
    Catalogue::load(app, id).await?.ok_or_else(|| no_job(id))
}

/// List a job's high-level calculations. Their numbers are final once it has ended.
#[utoipa::path(get, path = "/v1/jobs/{id}/points", params(("id" = JobId, Path), Paging), responses((status = 200, description = "A page", body = Page<PointInfo>)))]
pub(super) async fn list_points(
    _: Reader,
    State(app): State<Shared>,
    Path(id): Path<JobId>,
    Query(paging): Query<Paging>,
) -> Result<Json<Page<PointInfo>>> {
    let catalogue = catalogue(&app, id).await?;
    let Page { items, next } = paging.slice(0..catalogue.taken_in)?;
    Ok(Json(Page { items: catalogue.entries(&app, items).await?.into_iter().map(|entry| entry.info).collect(), next }))
}

/// All of a job's high-level calculations as extended XYZ, in eV and Å. It has the finished ones of a running round too.
#[utoipa::path(get, path = "/v1/jobs/{id}/points.xyz", params(("id" = JobId, Path)), responses((status = 200, description = "One frame each", body = String)))]
pub(super) async fn export_points(
    _: Reader,
    State(app): State<Shared>,
    Path(id): Path<JobId>,
) -> Result<impl IntoResponse> {
    let catalogue = catalogue(&app, id).await?;
    let chunks = futures_util::stream::try_unfold((app, catalogue, 0), |(app, catalogue, start)| async move {
        let entries = catalogue
            .entries(&app, start..start + CHUNK)
            .await
            .map_err(|_| std::io::Error::other("the database went away"))?;
        let is_finished = |entry: &&Entry| entry.info.index < catalogue.taken_in || entry.info.energy_ev.is_some();
        let text: String = entries.iter().filter(is_finished).map(Entry::frame).collect();
        Ok::<_, std::io::Error>((!entries.is_empty()).then_some((text, (app, catalogue, start + CHUNK))))
    });
    Ok(([(header::CONTENT_TYPE, "text/plain; charset=utf-8")], axum::body::Body::from_stream(chunks)))
}

/// The input and output of one calculation. A library has neither, so its geometry and energy stand in.
#[utoipa::path(
    get, path = "/v1/jobs/{id}/points/{index}", params(("id" = JobId, Path), ("index" = usize, Path)),
    responses((status = 200, description = "Both texts", body = Transcript))
)]
pub(super) async fn get_transcript(
    _: Reader,
    State(app): State<Shared>,
    Path((id, index)): Path<(JobId, usize)>,
) -> Result<Json<Transcript>> {
    let catalogue = catalogue(&app, id).await?;
    let entry = catalogue.entries(&app, (index < catalogue.taken_in).then_some(index)).await?.pop();
    let entry = entry.ok_or_else(|| ApiError::not_found(format_args!("point {index} in this job")))?;
    let energy = entry.info.energy_ev.map_or("not converged".into(), |energy| format!("{energy:?} eV"));
    let source = match entry.points.level.program {
        _ if entry.is_imported => "from a file of points",
        Program::Qchem | Program::Pyscf => "whose output has been pruned",
        _ => "called as a library",
    };
    let output = format!("{} {}, {source}\nEnergy: {energy}\n", entry.points.level, entry.version);
    let kept = app.store.transcript(&entry.keys).await?.filter(|_| !entry.is_imported);
    Ok(Json(kept.unwrap_or_else(|| Transcript { input: entry.frame(), output })))
}
