//! Workers: their heartbeats, whether they may take tasks, and draining them.

use ridge_api::dialect::Dialect;
use ridge_api::work::Heartbeat;
use ridge_api::{TaskId, WorkerId};
use sqlx::types::Json;
use uuid::Uuid;

use crate::row::from_row;
use crate::{NewTask, Result, Store};

/// What a heartbeat is told.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Pulse {
    /// Tasks that are done, taken back, or no longer wanted.
    pub stop: Vec<TaskId>,
    pub draining: bool,
}

/// What decides a worker's claims beside its capabilities.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Standing {
    /// It is draining or in quarantine, and so gets no task.
    pub is_held: bool,
    pub understands: Vec<String>,
}

from_row!(Standing { is_held, understands });

impl Store {
    /// Marks a worker as live and renews its leases, also one that ran out if nobody has taken its task since. A worker
    /// whose task went to another carries on: the first result wins.
    pub async fn greet(&self, worker: WorkerId, beat: &Heartbeat, dialect: &Dialect, lease: f64) -> Result<Pulse> {
        let (tasks, attempts): (Vec<i64>, Vec<Uuid>) =
            beat.leases.iter().map(|lease| (lease.task.0, lease.attempt.0)).unzip();
        let query = sqlx::query_as(include_str!("../sql/heartbeat.sql"))
            .bind(worker.0)
            .bind(&beat.name)
            .bind(beat.slots as i32)
            .bind(Json(&beat.capabilities))
            .bind(beat.seconds_left.unwrap_or(f64::MAX))
            .bind(lease)
            .bind(&tasks)
            .bind(attempts)
            .bind(beat.leaving)
            .bind(&dialect.release)
            .bind(&dialect.understands);
        let (draining, stop): (bool, Vec<i64>) = query.fetch_one(&self.reserve).await?;
        if beat.leaving {
            // It may hold a task whose claim it never heard the answer to.
            let sql = "UPDATE tasks SET state = 'ready', lease_until = NULL WHERE state = 'leased' AND worker = $1 AND id <> ALL ($2)";
            self.make_ready(sqlx::query(sql).bind(worker.0).bind(tasks)).await?;
        }
        Ok(Pulse { stop: stop.into_iter().map(TaskId).collect(), draining })
    }

    pub async fn standing(&self, worker: WorkerId) -> Result<Standing> {
        let sql = "SELECT draining OR quarantined_until > now() AS is_held, understands FROM workers WHERE id = $1";
        Ok(sqlx::query_as(sql).bind(worker.0).fetch_optional(&self.pool).await?.unwrap_or_default())
    }

    pub async fn holds_tasks(&self, worker: WorkerId) -> Result<bool> {
        let sql = "SELECT EXISTS (SELECT FROM tasks WHERE state = 'leased' AND worker = $1)";
        Ok(sqlx::query_scalar(sql).bind(worker.0).fetch_one(&self.reserve).await?)
    }

    /// Gives a worker no further task. False if there is no such worker.
    pub async fn drain(&self, worker: WorkerId) -> Result<bool> {
        let query = sqlx::query("UPDATE workers SET draining = true WHERE id = $1").bind(worker.0);
        Ok(query.execute(&self.pool).await?.rows_affected() > 0)
    }

    /// Whether a live worker on none of these nodes could take a task.
    pub async fn has_other_node(&self, task: &NewTask, tags: &[String], nodes: &[String]) -> Result<bool> {
        let sql = "SELECT EXISTS (
            SELECT FROM workers w WHERE live_until > now() AND node_of(name) <> ALL ($1) AND can_take(w, $2, $3, $4, $5, 0, $6))";
        let query = sqlx::query_scalar(sql).bind(nodes).bind(&task.program).bind(&task.version).bind(tags);
        Ok(query.bind(task.work.needs()).bind(task.seconds).fetch_one(&self.pool).await?)
    }
}
