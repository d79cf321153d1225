//! Why no worker takes a task. The rule is the database's function `first_obstacle`, which claims obey too.

use serde::Deserialize;
use serde_json::json;
use sqlx::types::Json;

use crate::{Backlog, Result, Store};

/// What keeps a worker from a task.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Obstacle {
    Program,
    Version,
    Tags,
    Dialect,
    Memory,
    Time,
    Quarantine,
    None,
}

/// What the live workers can do for some tasks.
#[derive(Clone, Debug, Deserialize)]
pub struct Prospect {
    /// That of the worker that comes closest.
    pub obstacle: Obstacle,
    /// Those that they have of the tasks' program.
    pub versions: Vec<String>,
}

/// One for each backlog, which comes with what a worker must understand to read it.
pub async fn prospects(store: &Store, waiting: &[(&Backlog, &[String])]) -> Result<Vec<Prospect>> {
    if waiting.is_empty() {
        return Ok(Vec::new());
    }
    let kind = |(tasks, needs): &(&Backlog, &[String])| {
        json!({
            "program": tasks.program, "version": tasks.version, "tags": tasks.tags, "needs": needs,
            "memory_mb": tasks.memory_mb, "seconds": tasks.longest_seconds,
        })
    };
    let kinds: Vec<_> = waiting.iter().map(kind).collect();
    store.rows(sqlx::query_scalar(include_str!("../sql/obstacles.sql")).bind(Json(kinds))).await
}

/// A task must fit into a worker's remaining time this many times over.
pub fn time_margin(store: &Store) -> f64 {
    store.time_margin
}
