//! The dashboard's static files. It reads only the public API.

use axum::extract::Path;
use axum::http::header;
use axum::response::IntoResponse;

use crate::error::{ApiError, Result};

macro_rules! asset {
    ($name:literal, $kind:literal) => {
        ($name, $kind, include_str!(concat!("../../dashboard/", $name)))
    };
}

const FILES: [(&str, &str, &str); 11] = [
    asset!("index.html", "text/html; charset=utf-8"),
    asset!("icon.svg", "image/svg+xml"),
    asset!("dashboard.css", "text/css"),
    ("report.css", "text/css", ridge_report::STYLE),
    asset!("main.js", "text/javascript"),
    asset!("api.js", "text/javascript"),
    asset!("dom.js", "text/javascript"),
    asset!("lists.js", "text/javascript"),
    asset!("job.js", "text/javascript"),
    asset!("settings.js", "text/javascript"),
    asset!("submit.js", "text/javascript"),
];

/// The dashboard.
#[utoipa::path(get, path = "/", security(()), responses((status = 200, description = "Its page", body = String, content_type = "text/html")))]
pub(super) async fn get_dashboard() -> Result<impl IntoResponse> {
    get_asset(Path("index.html".into())).await
}

/// One of the dashboard's files.
#[utoipa::path(get, path = "/assets/{name}", params(("name" = String, Path)), security(()), responses((status = 200, description = "The file", body = String)))]
pub(super) async fn get_asset(Path(name): Path<String>) -> Result<impl IntoResponse> {
    let &(_, kind, content) =
        FILES.iter().find(|file| file.0 == name).ok_or_else(|| ApiError::not_found("such file"))?;
    Ok(([(header::CONTENT_TYPE, kind), (header::CACHE_CONTROL, "no-cache")], content))
}
