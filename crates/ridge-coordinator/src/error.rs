//! The error policy. Every failure is a problem document. A client's mistake is a 4xx that names the cause and the
//! remedy; a database that is away is a 503, which clients retry; details of the server's own faults go only to its log.

use axum::Json;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use ridge_api::Problem;
use ridge_api::internal::TRY_LATER;
use ridge_api::job::Invalid;
use ridge_store::internal::is_disk_full;

use crate::disk::DISK_FULL;

const PROBLEM: &str = "application/problem+json";

pub(crate) type Result<T> = std::result::Result<T, ApiError>;

#[derive(Debug)]
pub(crate) struct ApiError {
    status: StatusCode,
    detail: String,
    field: Option<String>,
    /// In seconds.
    retry_after: Option<u32>,
}

impl ApiError {
    pub(crate) fn new(status: StatusCode, detail: impl Into<String>) -> Self {
        Self { status, detail: detail.into(), field: None, retry_after: None }
    }

    pub(crate) fn retry_after(self, seconds: u32) -> Self {
        Self { retry_after: Some(seconds), ..self }
    }

    pub(crate) fn disk_full() -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, DISK_FULL)
    }

    pub(crate) fn not_found(what: impl std::fmt::Display) -> Self {
        Self::new(StatusCode::NOT_FOUND, format!("there is no {what}"))
    }

    pub(crate) fn unprocessable(detail: impl Into<String>) -> Self {
        Self::new(StatusCode::UNPROCESSABLE_ENTITY, detail)
    }

    pub(crate) fn internal(error: impl std::fmt::Display) -> Self {
        tracing::error!(%error, "a request failed");
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, "the coordinator failed; its log says why")
    }
}

impl From<Invalid> for ApiError {
    fn from(invalid: Invalid) -> Self {
        Self { field: Some(invalid.field.clone()), ..Self::unprocessable(invalid.to_string()) }
    }
}

impl From<ridge_store::Error> for ApiError {
    fn from(error: ridge_store::Error) -> Self {
        if is_disk_full(&error) {
            return Self::disk_full();
        }
        tracing::warn!(%error, "a request failed");
        Self::new(StatusCode::SERVICE_UNAVAILABLE, "the database is not answering; try again shortly")
    }
}

impl From<ridge_study::DecodeError> for ApiError {
    fn from(error: ridge_study::DecodeError) -> Self {
        Self::internal(error)
    }
}

impl From<tokio::task::JoinError> for ApiError {
    fn from(error: tokio::task::JoinError) -> Self {
        Self::internal(error)
    }
}

impl IntoResponse for ApiError {
    fn into_response(self) -> Response {
        let Self { status, detail, field, retry_after } = self;
        let title = status.canonical_reason().unwrap_or_default().into();
        let kind = if retry_after.is_some() { TRY_LATER } else { "about:blank" };
        let problem = Problem { r#type: kind.into(), title, status: status.as_u16(), detail, field };
        let mut response = (status, [(header::CONTENT_TYPE, PROBLEM)], Json(problem)).into_response();
        if status == StatusCode::UNAUTHORIZED {
            response.headers_mut().insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
        }
        response.headers_mut().extend(retry_after.map(|seconds| (header::RETRY_AFTER, seconds.into())));
        response
    }
}

/// Turns the framework's own plain-text refusals (a bad id, an unknown route or method) into problem documents.
pub(crate) async fn as_problem(response: Response) -> Response {
    let status = response.status();
    if status.as_u16() < 400 || response.headers().get(header::CONTENT_TYPE).is_some_and(|kind| kind == PROBLEM) {
        return response;
    }
    let text = axum::body::to_bytes(response.into_body(), 1024).await.unwrap_or_default();
    let detail = if text.is_empty() {
        "there is no such route; /openapi.json lists them".into()
    } else {
        String::from_utf8_lossy(&text)
    };
    ApiError::new(status, detail).into_response()
}
