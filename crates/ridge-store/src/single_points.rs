//! Tracing, evicting and replacing the energy of one point.
//!
//! Uses are recorded for whole tasks, so the jobs that may have used an energy are those that took in its task.

use ridge_api::upkeep::Trace;
use ridge_api::{JobId, Key};
use sqlx::PgConnection;
use uuid::Uuid;

use crate::recall::{MAY_SCAN, UNTRACED, describe};
use crate::{Result, Store, bytes, jobs, storable};

pub struct Replacement<'a> {
    /// The point's own key, where the right energy belongs, and then any stand-in's.
    pub originals: &'a [Key],
    pub repeat: Key,
    /// In eV. A stored energy that is farther from the repeat is wrong. One from a file of points was never stored.
    pub tolerance: f64,
    /// Where the wrong energy and its output are kept.
    pub overruled: Key,
    /// For the results that may have used it, and for the unfinished jobs that may have.
    pub warning: &'a str,
    pub notice: &'a str,
}

/// What is stored under the `keys` of one point of a `job`.
pub async fn trace_point(store: &Store, keys: &[Key], job: JobId) -> Result<Trace> {
    Ok(trace(&mut *store.begin().await?, keys, job).await?.0)
}

/// Removes it. Results that may have used it get the `warning`, and other jobs that may have begin again.
pub async fn evict_point(store: &Store, keys: &[Key], job: JobId, warning: &str) -> Result<Trace> {
    let mut queue = store.lock_queue().await?;
    let (trace, users) = trace(&mut queue, keys, job).await?;
    if trace.energies > 0 {
        delete(&mut queue, keys).await?;
        // A running step notices an eviction by its delivery being gone, but this one stays.
        sqlx::query("UPDATE studies SET round = round + 1 WHERE active").execute(&mut *queue).await?;
        mark(&mut queue, &users, warning).await?;
        jobs::start_over(&mut queue, &users).await?;
    }
    queue.commit().await?;
    Ok(trace)
}

/// Puts a repeat in place of an energy that `job` has shown to be wrong. Doing it twice changes nothing.
///
/// Other jobs that are running go on, as they check the same point, and would lose those after it by beginning again.
pub async fn replace_energy(store: &Store, replacement: &Replacement<'_>, job: JobId) -> Result<()> {
    let Replacement { originals, repeat, tolerance, overruled, warning, notice } = *replacement;
    let mut queue = store.lock_queue().await?;
    let sql = "SELECT key FROM energies WHERE key = ANY ($1) AND abs(value - (SELECT value FROM energies WHERE key = $2)) > $3";
    let query = sqlx::query_scalar(sql).bind(bytes(originals)).bind(&repeat.0[..]).bind(tolerance);
    let wrong: Vec<Key> = query.fetch_all(&mut *queue).await?.into_iter().map(Key).collect();
    if let Some(&first) = wrong.first() {
        let (_, mut users) = trace(&mut queue, &wrong, job).await?;
        users.retain(|&user| user != job.0);
        delete(&mut queue, &[overruled]).await?;
        copy(&mut queue, first, overruled).await?;
        delete(&mut queue, &wrong).await?;
        mark(&mut queue, &users, warning).await?;
        let sql = "UPDATE jobs SET notices = notices || $2::text WHERE id = ANY ($1) AND state <> 'succeeded' AND $2 <> ALL (notices)";
        sqlx::query(sql).bind(&users).bind(storable(notice)).execute(&mut *queue).await?;
    }
    copy(&mut queue, repeat, originals[0]).await?;
    Ok(queue.commit().await?)
}

/// With the jobs that may have used it. Of an energy without an origin, only the given job is known to have.
async fn trace(connection: &mut PgConnection, keys: &[Key], job: JobId) -> Result<(Trace, Vec<Uuid>)> {
    sqlx::query(MAY_SCAN).execute(&mut *connection).await?;
    let sql = "SELECT delivery FROM energies WHERE key = ANY ($1) UNION SELECT delivery FROM unconverged WHERE key = ANY ($1)";
    let deliveries: Vec<i64> = sqlx::query_scalar(sql).bind(bytes(keys)).fetch_all(&mut *connection).await?;
    let sql = "SELECT job_id FROM uses WHERE delivery = ANY ($1) AND (delivery <> $2 OR job_id = $3) GROUP BY job_id";
    let query = sqlx::query_scalar(sql).bind(&deliveries).bind(UNTRACED).bind(job.0);
    let users: Vec<Uuid> = query.fetch_all(&mut *connection).await?;
    let mut trace = describe(connection, &deliveries, Some(keys)).await?;
    trace.jobs.retain(|own| users.contains(&own.id.0));
    Ok((trace, users))
}

async fn delete(connection: &mut PgConnection, keys: &[Key]) -> Result<()> {
    let sql = "WITH no_energies AS (DELETE FROM energies WHERE key = ANY ($1)),
            no_unconverged AS (DELETE FROM unconverged WHERE key = ANY ($1))
        DELETE FROM transcripts WHERE key = ANY ($1)";
    sqlx::query(sql).bind(bytes(keys)).execute(connection).await?;
    Ok(())
}

/// An energy with its output, unless one is there already.
async fn copy(connection: &mut PgConnection, from: Key, to: Key) -> Result<()> {
    let sql = "WITH copied AS (
            INSERT INTO energies SELECT $2, value, gradient, seconds, threads, delivery FROM energies WHERE key = $1
            ON CONFLICT DO NOTHING RETURNING key)
        INSERT INTO transcripts SELECT copied.key, input, output, delivery FROM copied, transcripts WHERE transcripts.key = $1
        ON CONFLICT DO NOTHING";
    sqlx::query(sql).bind(&from.0[..]).bind(&to.0[..]).execute(connection).await?;
    Ok(())
}

/// A suspect result gives up its idempotency key, so that the same submission calculates afresh.
async fn mark(connection: &mut PgConnection, users: &[Uuid], warning: &str) -> Result<()> {
    let sql = "UPDATE jobs SET is_suspect = true, notices = notices || $2::text, idempotency_key = NULL
        WHERE id = ANY ($1) AND state = 'succeeded' AND $2 <> ALL (notices)";
    sqlx::query(sql).bind(users).bind(storable(warning)).execute(connection).await?;
    Ok(())
}
