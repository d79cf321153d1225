//! Tokens, of which only a hash is stored. They are long and random, so a fast hash is enough.

use ridge_api::{Role, TokenId, TokenInfo};
use sha2::{Digest, Sha256};
use sqlx::types::Json;
use uuid::Uuid;

use crate::{Result, Store};

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Caller {
    pub user: String,
    pub role: Role,
}

pub fn new_secret() -> String {
    format!("ridge_{}", hex::encode(rand::random::<[u8; 24]>()))
}

fn hash(secret: &str) -> Vec<u8> {
    Sha256::digest(secret).to_vec()
}

async fn caller(pool: &sqlx::PgPool, secret: &str) -> Result<Option<Caller>> {
    let query = sqlx::query_as("SELECT owner, role FROM tokens WHERE hash = $1 AND revoked_at IS NULL");
    let row: Option<(String, String)> = query.bind(hash(secret)).fetch_optional(pool).await?;
    Ok(row.and_then(|(user, role)| Some(Caller { user, role: role.parse().ok()? })))
}

impl Store {
    /// A secret that is already known stays as it is, revoked or not.
    pub async fn add_token(&self, secret: &str, user: &str, role: Role) -> Result<TokenId> {
        let sql = "INSERT INTO tokens (id, hash, owner, role) VALUES ($1, $2, $3, $4)
            ON CONFLICT (hash) DO UPDATE SET hash = excluded.hash RETURNING id";
        let query = sqlx::query_scalar(sql).bind(Uuid::now_v7()).bind(hash(secret)).bind(user).bind(role.name());
        Ok(TokenId(query.fetch_one(&self.pool).await?))
    }

    pub async fn authenticate(&self, secret: &str) -> Result<Option<Caller>> {
        caller(&self.pool, secret).await
    }

    /// The same on the connections that are kept for heartbeats.
    pub async fn authenticate_worker(&self, secret: &str) -> Result<Option<Caller>> {
        caller(&self.reserve, secret).await
    }

    pub async fn tokens(&self, after: Option<TokenId>, limit: i64) -> Result<Vec<TokenInfo>> {
        let sql = "SELECT to_jsonb(t) FROM (
            SELECT id, owner AS user, role, created_at, revoked_at FROM tokens WHERE id > $1 ORDER BY id LIMIT $2) t";
        let rows: Vec<Json<TokenInfo>> = sqlx::query_scalar(sql)
            .bind(after.map_or(Uuid::nil(), |id| id.0))
            .bind(limit)
            .fetch_all(&self.pool)
            .await?;
        Ok(rows.into_iter().map(|row| row.0).collect())
    }

    pub async fn revoke_token(&self, id: TokenId) -> Result<Option<TokenInfo>> {
        let sql = "WITH t AS (UPDATE tokens SET revoked_at = coalesce(revoked_at, now()) WHERE id = $1
            RETURNING id, owner AS user, role, created_at, revoked_at) SELECT to_jsonb(t) FROM t";
        let row: Option<Json<TokenInfo>> = sqlx::query_scalar(sql).bind(id.0).fetch_optional(&self.pool).await?;
        Ok(row.map(|row| row.0))
    }
}
