//! What has been paid for.

use std::collections::HashMap;

use ridge_api::Key;
use ridge_api::status::Timing;
use ridge_api::work::{Energy, Transcript};
use sqlx::types::Json;

use crate::row::from_row;
use crate::{Result, Store, bytes, corrupt};

/// The results of one task, by which their worker, job and time are found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Delivery(pub(crate) i64);

impl Delivery {
    pub(crate) fn ids(deliveries: &[Self]) -> Vec<i64> {
        deliveries.iter().map(|delivery| delivery.0).collect()
    }
}

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stored {
    /// `None` if the SCF did not converge.
    pub energy: Option<Energy>,
    /// The wall time.
    pub seconds: f64,
    pub threads: u32,
    pub delivery: Delivery,
}

/// The end of a piece of a trajectory.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct StoredPiece {
    pub state: serde_json::Value,
    pub delivery: Delivery,
}

struct EnergyRow {
    key: [u8; 32],
    value: Option<f64>,
    gradient: Vec<u8>,
    seconds: f32,
    threads: i16,
    delivery: i64,
}

from_row!(EnergyRow { key, value, gradient, seconds, threads, delivery });

impl From<EnergyRow> for (Key, Stored) {
    fn from(EnergyRow { key, value, gradient, seconds, threads, delivery }: EnergyRow) -> Self {
        let gradient = gradient.as_chunks().0.iter().map(|&chunk| f64::from_le_bytes(chunk)).collect();
        let energy = value.map(|value| Energy { value, gradient });
        (Key(key), Stored { energy, seconds: seconds.into(), threads: threads as u32, delivery: Delivery(delivery) })
    }
}

/// Keys in one query, which bounds the memory of its rows.
const KEYS_AT_ONCE: usize = 8192;

impl Store {
    /// Those of the keys that have a result.
    pub async fn energies(&self, keys: &[Key]) -> Result<HashMap<Key, Stored>> {
        // An energy comes second, so that it replaces a failure to converge.
        let sql = "SELECT key, NULL::float8 AS value, ''::bytea AS gradient, 0::real AS seconds, 1::smallint AS threads, delivery
            FROM unconverged WHERE key = ANY ($1)
            UNION ALL SELECT key, value, gradient, seconds, threads, delivery FROM energies WHERE key = ANY ($1)";
        let mut stored = HashMap::new();
        for some in keys.chunks(KEYS_AT_ONCE) {
            let rows: Vec<EnergyRow> = sqlx::query_as(sql).bind(bytes(some)).fetch_all(&self.pool).await?;
            stored.extend(rows.into_iter().map(<(Key, Stored)>::from));
        }
        Ok(stored)
    }

    /// The same, with their deliveries.
    pub async fn stored_pieces(&self, keys: &[Key]) -> Result<HashMap<Key, StoredPiece>> {
        if keys.is_empty() {
            return Ok(HashMap::new());
        }
        let query = sqlx::query_as("SELECT key, state, delivery FROM pieces WHERE key = ANY ($1)").bind(bytes(keys));
        let rows: Vec<([u8; 32], String, i64)> = query.fetch_all(&self.pool).await?;
        let piece = |(key, state, delivery): (_, String, _)| {
            Ok((
                Key(key),
                StoredPiece { state: serde_json::from_str(&state).map_err(corrupt)?, delivery: Delivery(delivery) },
            ))
        };
        rows.into_iter().map(piece).collect()
    }

    /// The nodes that made these deliveries, each once. Those of unknown origin are left out.
    pub async fn nodes_of(&self, deliveries: &[Delivery]) -> Result<Vec<String>> {
        let sql =
            "SELECT DISTINCT node_of(worker) FROM deliveries WHERE id = ANY ($1) AND worker <> 'unknown' ORDER BY 1";
        Ok(sqlx::query_scalar(sql).bind(Delivery::ids(deliveries)).fetch_all(&self.pool).await?)
    }

    /// So that another try calculates them again.
    pub async fn forget_unconverged(&self, keys: &[Key]) -> Result<()> {
        sqlx::query("DELETE FROM unconverged WHERE key = ANY ($1)").bind(bytes(keys)).execute(&self.pool).await?;
        Ok(())
    }

    /// Of any one of the keys.
    pub async fn transcript(&self, keys: &[Key]) -> Result<Option<Transcript>> {
        let query =
            sqlx::query_as("SELECT input, output FROM transcripts WHERE key = ANY ($1) LIMIT 1").bind(bytes(keys));
        Ok(query.fetch_optional(&self.pool).await?.map(|(input, output)| Transcript { input, output }))
    }

    pub async fn record_timing(&self, timing: &Timing) -> Result<()> {
        let sql = "INSERT INTO timings VALUES ($1, $2, $3, $4) ON CONFLICT (level, atoms) DO UPDATE SET seconds = $3, core_seconds = $4";
        sqlx::query(sql)
            .bind(Json(&timing.level))
            .bind(timing.atoms as i32)
            .bind(timing.seconds)
            .bind(timing.core_seconds)
            .execute(&self.pool)
            .await?;
        Ok(())
    }

    pub async fn timings(&self) -> Result<Vec<Timing>> {
        let rows: Vec<Json<Timing>> = sqlx::query_scalar("SELECT to_jsonb(timings) FROM timings ORDER BY level, atoms")
            .fetch_all(&self.pool)
            .await?;
        Ok(rows.into_iter().map(|row| row.0).collect())
    }
}
