//! Pieces of numerics as tasks: the surfaces that they are done on, and what workers have found.

use std::collections::HashMap;

use ridge_api::Key;
use ridge_api::internal::Errand;
use ridge_api::work::Lease;

use crate::rounds::{Description, Queued};
use crate::{Completion, DueStudy, Result, Round, Store, bytes, corrupt};

/// After so many failures on workers, a coordinator does a piece itself.
const MOST_FAILURES: i32 = 2;

pub struct NewSampling {
    pub key: Key,
    pub program: &'static str,
    /// In words.
    pub name: &'static str,
    pub errand: Errand,
}

/// Queues those that nothing covers yet, and ends the transaction. All are on this `surface`.
pub async fn queue_samplings(
    mut round: Round<'_>,
    surface: &[u8],
    all: &[&NewSampling],
    time_limit: f64,
) -> Result<()> {
    let uncovered = round.uncovered(&Vec::from_iter(all.iter().map(|own| own.key))).await?;
    if let Some(first) = all.first() {
        let sql = "INSERT INTO surfaces VALUES ($1, $2, $3)
            ON CONFLICT (study_id) DO UPDATE SET name = $2, content = $3 WHERE surfaces.name <> $2";
        sqlx::query(sql)
            .bind(round.study.id)
            .bind(&first.errand.surface)
            .bind(surface)
            .execute(&mut *round.queue)
            .await?;
    }
    let queued = all.iter().filter(|own| uncovered.contains(&own.key)).map(|own| Queued {
        description: Description::of_sampling(own.program, &own.errand.version, own.name, time_limit),
        work: serde_json::to_string(&own.errand).expect("plain data"),
        keys: std::slice::from_ref(&own.key),
    });
    round.queue_all(queued.collect()).await
}

/// Whether a worker would soon take a study's sampling.
pub async fn has_taker(store: &Store, sampling: &NewSampling, tags: &[String]) -> Result<bool> {
    let query =
        sqlx::query_scalar("SELECT has_taker($1, $2, $3)").bind(sampling.program).bind(&sampling.errand.version);
    Ok(query.bind(tags).fetch_one(&store.pool).await?)
}

/// Whether a piece of the study's present round has been taken back from the workers.
pub async fn is_withdrawn(store: &Store, study: &DueStudy) -> Result<bool> {
    let sql = "SELECT EXISTS (SELECT FROM surfaces WHERE study_id = $1 AND is_withdrawn)";
    Ok(sqlx::query_scalar(sql).bind(study.id).fetch_one(&store.pool).await?)
}

/// Takes back the waiting pieces that workers fail at, or that none would soon take. False if there is none.
pub async fn withdraw_samplings(store: &Store) -> Result<bool> {
    let query = sqlx::query(include_str!("../sql/withdraw_samplings.sql")).bind(MOST_FAILURES);
    Ok(query.execute(&store.pool).await?.rows_affected() > 0)
}

pub async fn surface(store: &Store, name: &str) -> Result<Option<Vec<u8>>> {
    let query = sqlx::query_scalar("SELECT content FROM surfaces WHERE name = $1 LIMIT 1").bind(name);
    Ok(query.fetch_optional(&store.pool).await?)
}

/// What a lease's task asks for, if that is a sampling.
pub async fn errand(store: &Store, lease: Lease) -> Result<Option<Errand>> {
    let sql = "SELECT work FROM tasks WHERE id = $1 AND $2 = ANY (attempts) AND kind = 'sampling'";
    let query = sqlx::query_scalar(sql).bind(lease.task.0).bind(lease.attempt.0);
    let work: Option<String> = query.fetch_optional(&store.pool).await?;
    work.map(|work| serde_json::from_str(&work).map_err(corrupt)).transpose()
}

/// Stores what was `found`, and deletes the task. Of two reports the first counts.
pub async fn complete_sampling(store: &Store, lease: Lease, version: &str, found: &[u8]) -> Result<Completion> {
    let query =
        sqlx::query_scalar(include_str!("../sql/complete_sampling.sql")).bind(lease.task.0).bind(lease.attempt.0);
    store.judge(lease, query.bind(version).bind(found).fetch_optional(&store.pool).await?).await
}

/// Those of the keys that have a result.
pub async fn samples(store: &Store, keys: &[Key]) -> Result<HashMap<Key, Vec<u8>>> {
    let query = sqlx::query_as("SELECT key, content FROM samples WHERE key = ANY ($1)").bind(bytes(keys));
    let rows: Vec<([u8; 32], Vec<u8>)> = query.fetch_all(&store.pool).await?;
    Ok(rows.into_iter().map(|(key, content)| (Key(key), content)).collect())
}
