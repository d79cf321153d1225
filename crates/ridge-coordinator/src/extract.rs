//! Extractors that check a request before a handler sees it.

use std::str::FromStr;

use axum::body::Bytes;
use axum::extract::{FromRequest, FromRequestParts, Request};
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use ridge_api::Role;
use ridge_api::job::{in_plain_words, toml_advice};
use ridge_api::status::Page;
use ridge_store::Caller;
use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::app::Shared;
use crate::error::{ApiError, Result};

/// A caller whose role is admin or among `ROLES`, a bit for each.
pub(crate) struct Allowed<const ROLES: u8>(pub Caller);

const fn bit(role: Role) -> u8 {
    1 << role as u8
}

pub(crate) type Admin = Allowed<0>;
pub(crate) type User = Allowed<{ bit(Role::User) }>;
pub(crate) type Reader = Allowed<{ bit(Role::User) | bit(Role::ReadOnly) }>;
pub(crate) type Worker = Allowed<{ bit(Role::Worker) }>;
pub(crate) type Anyone = Allowed<{ u8::MAX }>;

impl<const ROLES: u8> FromRequestParts<Shared> for Allowed<ROLES> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, app: &Shared) -> Result<Self> {
        let unknown = |detail: &str| ApiError::new(StatusCode::UNAUTHORIZED, detail);
        let credentials =
            parts.headers.get(header::AUTHORIZATION).and_then(|value| value.to_str().ok()?.split_once(' '));
        let (_, secret) = credentials
            .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
            .ok_or_else(|| unknown("a token is needed; send `Authorization: Bearer TOKEN`, or set RIDGE_TOKEN"))?;
        let caller = if ROLES == bit(Role::Worker) {
            app.workers_tokens.authenticate(&app.store, secret.trim()).await?
        } else {
            app.store.authenticate(secret.trim()).await?
        };
        let caller = caller.ok_or_else(|| {
            unknown("the token is unknown or revoked; check RIDGE_TOKEN, or ask an admin for another")
        })?;
        if caller.role != Role::Admin && ROLES & bit(caller.role) == 0 {
            return Err(ApiError::new(
                StatusCode::FORBIDDEN,
                format!("a token with the role {} may not do this", caller.role.name()),
            ));
        }
        Ok(Self(caller))
    }
}

/// A body within the size limit, times `SCALE`.
pub(crate) struct Body<T, const SCALE: usize = 1>(pub T);

impl<T: DeserializeOwned, const SCALE: usize> FromRequest<Shared> for Body<T, SCALE> {
    type Rejection = ApiError;

    async fn from_request(request: Request, app: &Shared) -> Result<Self> {
        Unparsed::read(request, SCALE * app.config.limits.body_mb).await?.parse().map(Self)
    }
}

pub(crate) fn incomplete() -> ApiError {
    ApiError::new(StatusCode::REQUEST_TIMEOUT, "the body did not arrive whole")
}

/// It is JSON, whatever it claims, unless it claims to be TOML.
pub(crate) struct Unparsed {
    bytes: Bytes,
    is_toml: bool,
}

impl Unparsed {
    pub(crate) async fn read(request: Request, megabytes: usize) -> Result<Self> {
        let is_toml = request
            .headers()
            .get(header::CONTENT_TYPE)
            .is_some_and(|kind| kind.as_bytes().starts_with(b"application/toml"));
        let bytes = axum::body::to_bytes(request.into_body(), megabytes << 20).await.map_err(|error| {
            if error.to_string().contains("length limit") {
                ApiError::new(
                    StatusCode::PAYLOAD_TOO_LARGE,
                    format!("the body is over the size limit of {megabytes} MB"),
                )
            } else {
                incomplete()
            }
        })?;
        Ok(Self { bytes, is_toml })
    }

    pub(crate) fn size(&self) -> usize {
        self.bytes.len()
    }

    pub(crate) fn parse<T: DeserializeOwned>(self) -> Result<T> {
        let Self { bytes, is_toml } = self;
        if is_toml {
            let content = ridge_structure::text::decode(&bytes);
            let malformed = |error: toml::de::Error| {
                let cause: String = in_plain_words(error.to_string().trim_end()).chars().take(400).collect();
                let advice = toml_advice(&content, error.message(), error.span().map(|span| span.start));
                format!("the body is not TOML: {cause}{}", advice.map_or(String::new(), |advice| format!("; {advice}")))
            };
            let parsed = toml::from_str(&content);
            return parsed.map_err(|error| ApiError::new(StatusCode::BAD_REQUEST, malformed(error)));
        }
        serde_json::from_slice(bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes)).map_err(|error| {
            let cause: String = in_plain_words(&error.to_string())
                .replace("recursion limit", "the nesting limit is")
                .chars()
                .take(300)
                .collect();
            let status = if error.is_data() { StatusCode::UNPROCESSABLE_ENTITY } else { StatusCode::BAD_REQUEST };
            ApiError::new(status, format!("the body is not the expected JSON: {cause}"))
        })
    }
}

/// Refuses a name that is empty, long, or could forge a line in a log or a terminal.
pub(crate) fn plain_name(what: &str, name: &str) -> Result<()> {
    let plain = (1..=200).contains(&name.len()) && !name.contains(char::is_control);
    plain
        .then_some(())
        .ok_or_else(|| ApiError::unprocessable(format!("{what} must be 1 to 200 bytes without control characters")))
}

#[derive(Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
pub(crate) struct Paging {
    /// From 1 to 500; 50 by default.
    limit: Option<u32>,
    /// The `next` of the page before.
    after: Option<String>,
}

impl Paging {
    /// One more than a page, to see whether another follows.
    pub(crate) fn fetch(&self) -> Result<i64> {
        match self.limit.unwrap_or(50) {
            limit @ 1..=500 => Ok(i64::from(limit) + 1),
            _ => Err(ApiError::unprocessable("limit must be from 1 to 500")),
        }
    }

    pub(crate) fn after<T: FromStr>(&self) -> Result<Option<T>> {
        self.after
            .as_deref()
            .map(str::parse)
            .transpose()
            .map_err(|_| ApiError::unprocessable("after must be the `next` of an earlier page"))
    }

    pub(crate) fn page<T>(&self, mut items: Vec<T>, cursor: impl Fn(&T) -> String) -> Result<Page<T>> {
        let more = items.len() as i64 == self.fetch()?;
        items.truncate(items.len() - usize::from(more));
        Ok(Page { next: items.last().filter(|_| more).map(cursor), items })
    }

    /// Pages a list that is at hand, by position.
    pub(crate) fn slice<T>(&self, items: impl IntoIterator<Item = T>) -> Result<Page<T>> {
        let (start, fetch) = (self.after::<u32>()?.unwrap_or(0) as usize, self.fetch()? as usize);
        self.page(items.into_iter().skip(start).take(fetch).collect(), |_| (start + fetch - 1).to_string())
    }
}
