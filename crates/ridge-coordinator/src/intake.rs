//! Submissions take turns, because reading a large structure takes a third of a gigabyte.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::{FromRequest, Request};
use axum::http::{StatusCode, header};
use futures_util::StreamExt;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::task::spawn_blocking;
use tokio::time::timeout;

use crate::app::Shared;
use crate::error::{ApiError, Result};
use crate::extract::{Unparsed, incomplete};

/// In bytes: a structure of a few thousand atoms.
const LARGEST_SMALL: usize = 256 << 10;
const SMALL_AT_ONCE: usize = 2;
/// One is read, and the others wait. More would outlast a client's patience.
const MOST_LARGE: usize = 8;
/// A stalled upload must not keep its place.
const LONGEST_UPLOAD: Duration = Duration::from_secs(300);

pub(crate) struct Intake {
    small_turns: Arc<Semaphore>,
    large_turn: Arc<Semaphore>,
    large_places: Arc<Semaphore>,
}

impl Default for Intake {
    fn default() -> Self {
        let [small_turns, large_turn, large_places] =
            [SMALL_AT_ONCE, 1, MOST_LARGE].map(|permits| Arc::new(Semaphore::new(permits)));
        Self { small_turns, large_turn, large_places }
    }
}

/// Others wait until it is dropped.
pub(crate) struct Turn {
    _permit: OwnedSemaphorePermit,
    _place: Option<OwnedSemaphorePermit>,
}

/// The body of a submission whose turn it is.
pub(crate) struct Submitted(pub serde_json::Value, pub Turn);

impl FromRequest<Shared> for Submitted {
    type Rejection = ApiError;

    async fn from_request(request: Request, app: &Shared) -> Result<Self> {
        let length = request.headers().get(header::CONTENT_LENGTH).and_then(|own| own.to_str().ok()?.parse().ok());
        let may_be_large = length.is_none_or(|length: usize| length > LARGEST_SMALL);
        let place = may_be_large.then(|| app.intake.large_places.clone().try_acquire_owned());
        let has_place = matches!(place, Some(Ok(_)));
        let reading = async {
            let request = if has_place { request } else { if_small(request).await?.ok_or_else(crowded)? };
            Unparsed::read(request, app.config.limits.body_mb).await
        };
        let body = timeout(LONGEST_UPLOAD, reading).await.map_err(|_| incomplete())??;
        let is_large = body.size() > LARGEST_SMALL;
        let place = place.and_then(|own| own.ok()).filter(|_| is_large);
        let turns = if is_large { &app.intake.large_turn } else { &app.intake.small_turns };
        let turn = Turn { _permit: turns.clone().acquire_owned().await.map_err(ApiError::internal)?, _place: place };
        // The turn goes with the work, which a client that hangs up does not stop.
        spawn_blocking(move || Ok(Self(body.parse()?, turn))).await?
    }
}

/// A larger body is not kept. It is read to its end, as a client that is still sending would not hear why it is refused.
async fn if_small(request: Request) -> Result<Option<Request>> {
    let (head, body) = request.into_parts();
    let (mut chunks, mut kept) = (body.into_data_stream(), Some(Vec::new()));
    while let Some(chunk) = chunks.next().await {
        let chunk = chunk.map_err(|_| incomplete())?;
        kept.take_if(|bytes| bytes.len() + chunk.len() > LARGEST_SMALL);
        kept.iter_mut().for_each(|bytes| bytes.extend_from_slice(&chunk));
    }
    Ok(kept.map(|bytes| Request::from_parts(head, bytes.into())))
}

fn crowded() -> ApiError {
    let detail = format!("{MOST_LARGE} large jobs are waiting to be read already; submit this one again in a minute");
    ApiError::new(StatusCode::TOO_MANY_REQUESTS, detail).retry_after(60)
}
