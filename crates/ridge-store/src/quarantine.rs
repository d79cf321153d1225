//! Quarantine, for workers that fail where others do not.

use ridge_api::WorkerId;
use sqlx::PgConnection;
use uuid::Uuid;

use crate::{Result, Store};

/// Failures in a row with one program.
const QUARANTINE_AFTER: i32 = 3;
const QUARANTINE_SECONDS: f64 = 600.0;
/// For a node whose energy was shown to be wrong. No pardon ends a quarantine this long.
const LONG_QUARANTINE_SECONDS: f64 = 86_400.0;

impl Store {
    /// Of a worker and the others of its node. False if there is no such worker.
    pub async fn lift_quarantine(&self, worker: WorkerId) -> Result<bool> {
        let sql = "UPDATE workers SET streaks = '{}', quarantined_until = DEFAULT
            WHERE node_of(name) = (SELECT node_of(name) FROM workers WHERE id = $1)";
        Ok(sqlx::query(sql).bind(worker.0).execute(&self.pool).await?.rows_affected() > 0)
    }
}

/// Counts a failure against a worker, and quarantines it if it keeps failing.
pub(crate) async fn blame(connection: &mut PgConnection, worker: Option<Uuid>, program: &str) -> Result<()> {
    let query = sqlx::query(include_str!("../sql/blame.sql")).bind(worker).bind(program);
    query.bind(QUARANTINE_AFTER).bind(QUARANTINE_SECONDS).execute(&mut *connection).await?;
    // If it is the job that fails everywhere, its last healthy worker fails too, and the others were not at fault.
    let sql = "UPDATE workers SET quarantined_until = DEFAULT
        WHERE quarantined_until BETWEEN now() AND now() + make_interval(secs => $2) AND (streaks -> $1::text)::int > 0
            AND NOT EXISTS (
                SELECT FROM workers WHERE live_until > now() AND NOT draining AND capabilities -> 'programs' ? $1
                    AND coalesce((streaks -> $1::text)::int, 0) = 0)";
    sqlx::query(sql).bind(program).bind(QUARANTINE_SECONDS).execute(connection).await?;
    Ok(())
}

/// Clears workers whose failures have turned out to be their task's.
pub(crate) async fn pardon(connection: &mut PgConnection, workers: &[Uuid], program: &str) -> Result<()> {
    let sql = "UPDATE workers SET streaks = streaks - $2::text, quarantined_until = CASE
            WHEN quarantined_until > now() + make_interval(secs => $3) THEN quarantined_until ELSE '-infinity' END
        WHERE id = ANY ($1) AND (streaks -> $2::text)::int > 0";
    sqlx::query(sql).bind(workers).bind(program).bind(QUARANTINE_SECONDS).execute(connection).await?;
    Ok(())
}

/// Quarantines every worker of a node for a day.
pub(crate) async fn distrust(connection: &mut PgConnection, node: &str) -> Result<()> {
    let sql = "UPDATE workers SET quarantined_until = now() + make_interval(secs => $2) WHERE node_of(name) = $1";
    sqlx::query(sql).bind(node).bind(LONG_QUARANTINE_SECONDS).execute(connection).await?;
    Ok(())
}
