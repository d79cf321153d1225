//! Moving a study on. Its new state and the first tasks of its next round are written in one transaction.

use std::collections::HashSet;

use ridge_api::Key;
use ridge_api::job::Level;
use ridge_api::status::Progress;
use ridge_api::work::Work;
use serde::{Deserialize, Serialize};
use sqlx::types::Json;

use crate::{Delivery, DueStudy, Locked, Result, Store, announce_tasks, bytes};

pub struct NewTask {
    pub program: String,
    pub version: String,
    pub work: Work,
    pub keys: Vec<Key>,
    /// The expected wall time; 0 if unknown.
    pub seconds: f64,
}

/// A task with its terms.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Order<'a> {
    pub task: &'a NewTask,
    /// The seconds after which an attempt is taken back.
    pub time_limit: Option<f64>,
    /// If there are any, the task checks these nodes' result, and must run on another.
    pub checked_nodes: &'a [String],
    /// The task runs on one of these only when no other is left.
    pub avoided_nodes: &'a [String],
}

impl<'a> Order<'a> {
    pub fn new(task: &'a NewTask) -> Self {
        Self { task, time_limit: None, checked_nodes: &[], avoided_nodes: &[] }
    }
}

/// Where a study has come to.
#[derive(Clone, Copy)]
pub struct NewState<'a> {
    pub state: &'a [u8],
    pub progress: &'a Progress,
    pub findings: Option<&'a [u8]>,
}

/// One transaction of a step. A large round takes several, so that the queue is never locked for long.
#[derive(Clone, Copy, Default)]
#[non_exhaustive]
pub struct Advance<'a> {
    /// Counted from 0 within the step.
    pub part: usize,
    pub has_more_parts: bool,
    /// `None` keeps the state.
    pub new: Option<NewState<'a>>,
    /// What the new state has taken in, each once.
    pub used: &'a [Delivery],
    /// Calculations of the round that are left for later steps.
    pub unqueued: usize,
    /// How long the step has taken.
    pub seconds: f64,
    /// Of the new state.
    pub(crate) share: Option<StageShare>,
}

/// How much of a study's stage is done before its round and after it, and how many results that round has.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct StageShare {
    pub before: f64,
    pub after: f64,
    pub results: usize,
}

pub fn with_share(advance: Advance, share: Option<StageShare>) -> Advance {
    Advance { share, ..advance }
}

/// An open transaction, which holds the queue's lock.
pub struct Round<'a> {
    pub(crate) queue: Locked,
    pub(crate) study: &'a DueStudy,
    tags: &'a [String],
}

impl Store {
    /// Stores a study's state. `None` if another coordinator was quicker, the job has ended, or what it took in has
    /// been evicted.
    pub async fn advance<'a>(
        &self,
        study: &'a DueStudy,
        tags: &'a [String],
        advance: Advance<'_>,
    ) -> Result<Option<Round<'a>>> {
        let mut queue = self.lock_queue().await?;
        let query = sqlx::query(include_str!("../sql/advance_study.sql"))
            .bind(study.id)
            .bind(study.round + advance.part as i64)
            .bind(advance.new.map(|new| new.state))
            .bind(advance.new.map(|new| Json(new.progress)))
            .bind(advance.new.and_then(|new| new.findings))
            .bind(advance.unqueued as i32)
            .bind(!advance.has_more_parts)
            .bind(advance.seconds)
            .bind(Delivery::ids(advance.used))
            .bind(advance.share.map(Json));
        let is_current = query.fetch_optional(&mut *queue).await?.is_some();
        Ok(is_current.then_some(Round { queue, study, tags }))
    }
}

impl Round<'_> {
    /// Waits for the tasks that already cover some of these calculations, and returns those that nothing covers.
    pub async fn uncovered(&mut self, keys: &[Key]) -> Result<HashSet<Key>> {
        // The lock keeps these tasks from finishing unseen. One that finished earlier shows in the last statement.
        let sql =
            "SELECT id FROM tasks WHERE id IN (SELECT task_id FROM pending WHERE key = ANY ($1)) FOR NO KEY UPDATE";
        let tasks: Vec<i64> = sqlx::query_scalar(sql).bind(bytes(keys)).fetch_all(&mut *self.queue).await?;
        if !tasks.is_empty() {
            let query = sqlx::query(include_str!("../sql/share_tasks.sql")).bind(self.study.id).bind(tasks);
            query.bind(self.study.job.0).bind(self.tags).execute(&mut *self.queue).await?;
        }
        let sql = "SELECT wanted FROM unnest($1::bytea[]) AS wanted
            WHERE NOT EXISTS (SELECT FROM pending WHERE key = wanted) AND NOT EXISTS (SELECT FROM energies WHERE key = wanted)
                AND NOT EXISTS (SELECT FROM unconverged WHERE key = wanted) AND NOT EXISTS (SELECT FROM pieces WHERE key = wanted)
                AND NOT EXISTS (SELECT FROM samples WHERE key = wanted)";
        let rows: Vec<[u8; 32]> = sqlx::query_scalar(sql).bind(bytes(keys)).fetch_all(&mut *self.queue).await?;
        Ok(rows.into_iter().map(Key).collect())
    }

    /// Queues the tasks in one statement, and ends the transaction. The study then waits for them.
    pub async fn queue(self, orders: &[Order<'_>]) -> Result<()> {
        let work = |order: &Order| serde_json::to_string(&order.task.work).expect("plain data");
        let queued = |order| Queued { description: Description::of(order), work: work(order), keys: &order.task.keys };
        self.queue_all(orders.iter().map(queued).collect()).await
    }

    pub(crate) async fn queue_all(mut self, tasks: Vec<Queued<'_>>) -> Result<()> {
        let numbered =
            (1..).zip(&tasks).flat_map(|(number, task)| task.keys.iter().map(move |key| (number, &key.0[..])));
        let (numbers, keys): (Vec<i64>, Vec<&[u8]>) = numbered.unzip();
        let query = sqlx::query(include_str!("../sql/queue_tasks.sql"))
            .bind(self.study.id)
            .bind(self.study.job.0)
            .bind(self.tags)
            .bind(tasks.iter().map(|task| Json(&task.description)).collect::<Vec<_>>())
            .bind(tasks.iter().map(|task| task.work.as_str()).collect::<Vec<_>>())
            .bind(keys)
            .bind(numbers);
        query.execute(&mut *self.queue).await?;
        announce_tasks(&mut self.queue).await?;
        Ok(self.queue.commit().await?)
    }
}

pub(crate) struct Queued<'a> {
    pub description: Description<'a>,
    /// In JSON.
    pub work: String,
    pub keys: &'a [Key],
}

#[derive(Serialize)]
#[serde(rename_all = "lowercase")]
enum Kind {
    Probe,
    Points,
    Piece,
    Sampling,
}

/// A task's columns, as `queue_tasks.sql` reads them.
#[derive(Serialize)]
pub(crate) struct Description<'a> {
    kind: Kind,
    program: &'a str,
    version: &'a str,
    level: String,
    needs: Vec<String>,
    barred: Vec<String>,
    is_check: bool,
    gradient_length: usize,
    floor: Option<f64>,
    seconds: f64,
    time_limit: Option<f64>,
}

impl<'a> Description<'a> {
    /// `name` says in words what it is for. Its duration is not known.
    pub(crate) fn of_sampling(program: &'a str, version: &'a str, name: &str, time_limit: f64) -> Self {
        let (needs, barred, is_check, gradient_length, floor, seconds) = Default::default();
        let (kind, level, time_limit) = (Kind::Sampling, name.into(), Some(time_limit));
        Self { kind, program, version, level, needs, barred, is_check, gradient_length, floor, seconds, time_limit }
    }

    fn of(&Order { task, time_limit, checked_nodes, avoided_nodes }: &Order<'a>) -> Self {
        let (kind, floor) = match &task.work {
            Work::Probe => (Kind::Probe, None),
            Work::Points(points) => (Kind::Points, points.floor),
            Work::Piece(_) => (Kind::Piece, None),
        };
        Self {
            kind,
            program: &task.program,
            version: &task.version,
            level: task.work.level().map(name).unwrap_or_default(),
            needs: task.work.needs(),
            barred: [checked_nodes, avoided_nodes].concat(),
            is_check: !checked_nodes.is_empty(),
            gradient_length: task.work.shape().0,
            floor,
            seconds: task.seconds,
            time_limit,
        }
    }
}

/// As `select_deliveries.sql` takes it apart.
fn name(level: &Level) -> String {
    let basis = level.basis.as_ref().map(|basis| format!("/{basis}")).unwrap_or_default();
    format!("{} {}{basis}", level.program.name(), level.method)
}
