//! Creating, listing and revoking tokens.

use axum::Json;
use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use ridge_api::status::Page;
use ridge_api::{NewToken, TokenId, TokenInfo, TokenSecret};

use crate::app::Shared;
use crate::error::{ApiError, Result};
use crate::extract::{Admin, Allowed, Anyone, Body, Paging, plain_name};

/// Create a token. It is shown only this once.
#[utoipa::path(post, path = "/v1/tokens", request_body = NewToken, responses((status = 201, description = "The token", body = TokenSecret)))]
pub(super) async fn create_token(
    _: Admin,
    State(app): State<Shared>,
    Body(new): Body<NewToken>,
) -> Result<(StatusCode, Json<TokenSecret>)> {
    plain_name("the user", &new.user)?;
    let token = ridge_store::new_secret();
    let id = app.store.add_token(&token, &new.user, new.role).await?;
    tracing::info!(%id, user = new.user, role = new.role.name(), "a token is created");
    Ok((StatusCode::CREATED, Json(TokenSecret { id, token })))
}

/// List the tokens, without their secrets.
#[utoipa::path(get, path = "/v1/tokens", params(Paging), responses((status = 200, description = "A page", body = Page<TokenInfo>)))]
pub(super) async fn list_tokens(
    _: Admin,
    State(app): State<Shared>,
    Query(paging): Query<Paging>,
) -> Result<Json<Page<TokenInfo>>> {
    Ok(Json(paging.page(app.store.tokens(paging.after()?, paging.fetch()?).await?, |token| token.id.to_string())?))
}

/// The user and the role of the token that asks.
#[utoipa::path(get, path = "/v1/me", responses((status = 200, description = "Both", body = NewToken)))]
pub(super) async fn get_caller(Allowed(caller): Anyone) -> Json<NewToken> {
    Json(NewToken { user: caller.user, role: caller.role })
}

/// Revoke a token, at once.
#[utoipa::path(delete, path = "/v1/tokens/{id}", params(("id" = TokenId, Path)), responses((status = 200, description = "The token", body = TokenInfo)))]
pub(super) async fn revoke_token(
    _: Admin,
    State(app): State<Shared>,
    Path(id): Path<TokenId>,
) -> Result<Json<TokenInfo>> {
    let token = app.store.revoke_token(id).await?.ok_or_else(|| ApiError::not_found(format_args!("token {id}")))?;
    app.workers_tokens.forget();
    tracing::info!(%id, "a token is revoked");
    Ok(Json(token))
}
