//! Tracing energies to their workers and results, evicting them, and pruning what nobody needs.

use ridge_api::upkeep::{Pruned, Pruning, Selection, Trace};
use ridge_api::{JobId, Key};
use sqlx::PgConnection;
use sqlx::types::Json;
use uuid::Uuid;

use crate::{Delivery, Result, Store, bytes, jobs, quarantine, storable};

/// The delivery of all that was stored without an origin.
pub(crate) const UNTRACED: i64 = 0;
const MOST_ORIGINS: i64 = 500;
/// These are rare and read whole tables, which spares every report an index.
pub(crate) const MAY_SCAN: &str = "SET LOCAL enable_seqscan = on";

impl Store {
    pub async fn trace(&self, selection: &Selection) -> Result<Trace> {
        let mut transaction = self.begin().await?;
        let deliveries = select(&mut transaction, selection).await?;
        describe(&mut transaction, &deliveries, None).await
    }

    /// Removes energies. Results that used them get the `warning`, and other jobs that did begin again from the
    /// energies that remain.
    pub async fn evict(&self, selection: &Selection, warning: &str) -> Result<Trace> {
        let mut queue = self.lock_queue().await?;
        let deliveries = select(&mut queue, selection).await?;
        let trace = describe(&mut queue, &deliveries, None).await?;
        remove(&mut queue, &deliveries, warning).await?;
        queue.commit().await?;
        Ok(trace)
    }

    /// Evicts a delivery that `job` has shown to be wrong, quarantines its node, and gives that job a `notice`.
    pub async fn overrule(
        &self,
        delivery: Delivery,
        node: &str,
        warning: &str,
        job: JobId,
        notice: &str,
    ) -> Result<()> {
        let mut queue = self.lock_queue().await?;
        sqlx::query(MAY_SCAN).execute(&mut *queue).await?;
        remove(&mut queue, &[delivery.0], warning).await?;
        let sql = "UPDATE jobs SET notices = notices || $2::text, excused = excused || $3::text WHERE id = $1 AND $2 <> ALL (notices)";
        sqlx::query(sql).bind(job.0).bind(storable(notice)).bind(node).execute(&mut *queue).await?;
        quarantine::distrust(&mut queue, node).await?;
        Ok(queue.commit().await?)
    }

    /// Whether a job's stored studies hold what has been evicted, or is of another version.
    pub async fn is_outdated(&self, job: JobId) -> Result<bool> {
        let sql = "SELECT EXISTS (SELECT FROM jobs JOIN studies ON job_id = jobs.id WHERE jobs.id = $1 AND (is_suspect OR starts_over))";
        Ok(sqlx::query_scalar(sql).bind(job.0).fetch_one(&self.pool).await?)
    }

    /// Counts what may be pruned, and removes it too if `for_real`.
    pub async fn prune(&self, pruning: &Pruning, for_real: bool) -> Result<Pruned> {
        let mut transaction = self.begin().await?;
        sqlx::query(MAY_SCAN).execute(&mut *transaction).await?;
        let query = sqlx::query_scalar(include_str!("../sql/prune.sql"))
            .bind(f64::from(pruning.older_than_days))
            .bind(pruning.cheaper_than_seconds)
            .bind(for_real);
        let Json(pruned) = query.fetch_one(&mut *transaction).await?;
        transaction.commit().await?;
        if for_real {
            self.forget_empty_deliveries().await?;
        }
        Ok(pruned)
    }

    /// With the queue's lock, so that no step records a use of one meanwhile.
    async fn forget_empty_deliveries(&self) -> Result<()> {
        let sql = "DELETE FROM deliveries WHERE id IN (
            SELECT id FROM deliveries WHERE id > 0 EXCEPT SELECT delivery FROM energies EXCEPT SELECT delivery FROM unconverged
            EXCEPT SELECT delivery FROM pieces EXCEPT SELECT delivery FROM transcripts EXCEPT SELECT delivery FROM uses)";
        let mut queue = self.lock_queue().await?;
        sqlx::query(MAY_SCAN).execute(&mut *queue).await?;
        sqlx::query(sql).execute(&mut *queue).await?;
        Ok(queue.commit().await?)
    }
}

/// The ids of its deliveries.
async fn select(transaction: &mut PgConnection, selection: &Selection) -> Result<Vec<i64>> {
    sqlx::query(MAY_SCAN).execute(&mut *transaction).await?;
    let query = sqlx::query_scalar(include_str!("../sql/select_deliveries.sql"))
        .bind(&selection.worker)
        .bind(selection.job.map(|job| job.0))
        .bind(&selection.level)
        .bind(selection.since.map(|time| time.to_string()))
        .bind(selection.until.map(|time| time.to_string()))
        .bind(selection.used_by.map(|job| job.0));
    Ok(query.fetch_all(transaction).await?)
}

/// With `keys`, only the energies under them count.
pub(crate) async fn describe(connection: &mut PgConnection, deliveries: &[i64], keys: Option<&[Key]>) -> Result<Trace> {
    let query = sqlx::query_scalar(include_str!("../sql/describe_deliveries.sql")).bind(deliveries).bind(MOST_ORIGINS);
    let Json(trace) = query.bind(keys.map(bytes)).fetch_one(connection).await?;
    Ok(trace)
}

/// The caller holds the queue's lock.
async fn remove(connection: &mut PgConnection, deliveries: &[i64], warning: &str) -> Result<()> {
    // A running step notices an eviction by its delivery being gone, but this one is never deleted.
    if deliveries.contains(&UNTRACED) {
        sqlx::query("UPDATE studies SET round = round + 1 WHERE active").execute(&mut *connection).await?;
    }
    let query = sqlx::query_scalar(include_str!("../sql/evict.sql")).bind(deliveries).bind(storable(warning));
    let unfinished: Vec<Uuid> = query.fetch_all(&mut *connection).await?;
    jobs::start_over(connection, &unfinished).await
}
