//! Failed attempts and unconverged points. The caller decides what follows from each; this keeps the evidence.
//!
//! A worker that has fallen silent still counts as one that could be asked for `patience` seconds.

use ridge_api::status::JobError;
use ridge_api::work::{Failure, FailureClass, Lease, Work};
use ridge_api::{JobId, TaskId};
use sqlx::PgConnection;
use sqlx::types::Json;
use uuid::Uuid;

use crate::quarantine::{blame, pardon};
use crate::row::from_row;
use crate::running::STOPPING_SECONDS;
use crate::{Calculation, Completion, Result, Store, announce_tasks, corrupt, jobs, storable};

/// A task's history before its latest failure.
#[derive(Clone, Debug, Default)]
pub struct TaskHistory {
    pub program: String,
    pub failures: i32,
    pub licence_waits: i32,
    /// Of the slot that failed, and of the largest live slot that could take the task.
    pub memory_mb: i32,
    pub most_memory_mb: i32,
}

from_row!(TaskHistory { program, failures, licence_waits, memory_mb, most_memory_mb });

/// Who has failed a task, its latest failure included, and who is left to try it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Trial {
    pub history: TaskHistory,
    pub nodes: Vec<String>,
    pub workers: Vec<Uuid>,
    /// Whether one of them had delivered its last task of this program.
    pub has_sound_witness: bool,
    /// Whether a live worker that has not failed it could take it, and one on a node that has not.
    pub has_other_worker: bool,
    pub has_other_node: bool,
    job: Uuid,
    /// The worker of the latest failure, unless another has taken the task since, and its node.
    witness: Option<Uuid>,
    node: String,
    is_current: bool,
    is_check: bool,
    is_repeat: bool,
}

from_row!(Trial {
    nodes, workers, has_sound_witness, has_other_worker, has_other_node, job, witness, node, is_current, is_check, is_repeat; history
});

#[derive(Clone, Debug, PartialEq)]
pub enum Response {
    /// Others may take it at once, and the same worker after this many seconds.
    Elsewhere(f64),
    WithMoreMemory,
    WithMoreTime,
    /// Nobody takes it for this many seconds.
    AwaitLicence(f64),
    /// Fails every job that waits for it, with this message.
    GiveUp(String),
}

/// Who may not take a task again, as long as another could.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Bar {
    Nobody,
    FailedWorkers,
    FailedNodes,
}

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Verdict {
    pub response: Response,
    pub bar: Bar,
}

impl Verdict {
    pub fn new(response: Response, bar: Bar) -> Self {
        Self { response, bar }
    }
}

impl Store {
    /// Applies the verdict on a failure, unless another attempt holds the task by now. A failure that does not end
    /// its task counts against the worker. If the attempt is still running, it is told to stop.
    pub async fn try_failure(
        &self,
        lease: Lease,
        failure: &Failure,
        patience: f64,
        judge: impl FnOnce(&Trial) -> Verdict,
    ) -> Result<Option<(JobId, Verdict)>> {
        let mut queue = self.lock_queue().await?;
        let Some(trial) =
            Trial::read(&mut queue, lease, failure.class, patience).await?.filter(|trial| trial.is_current)
        else {
            return Ok(None);
        };
        let verdict = if trial.is_check {
            trial.drop_check(&mut queue, lease.task).await?;
            Verdict::new(Response::Elsewhere(0.0), Bar::FailedNodes)
        } else {
            let verdict = judge(&trial);
            trial.apply(&mut queue, lease.task, failure, &verdict).await?;
            verdict
        };
        announce_tasks(&mut queue).await?;
        queue.commit().await?;
        Ok(Some((JobId(trial.job), verdict)))
    }

    /// Stores a report in which some points did not converge. If `judge` bars somebody, those points go to a new task
    /// and are not yet stored as unconverged.
    pub async fn try_unconverged(
        &self,
        lease: Lease,
        calculation: Calculation<'_>,
        patience: f64,
        judge: impl FnOnce(&Trial) -> Bar,
    ) -> Result<Completion> {
        let mut queue = self.lock_queue().await?;
        let trial = Trial::read(&mut queue, lease, FailureClass::ScfNotConverged, patience).await?;
        // A late word that nothing converged must not stop the attempt that has taken over.
        let has_energy = calculation.points.iter().any(|point| point.energy.is_some());
        let Some(trial) = trial.filter(|trial| has_energy || trial.witness.is_some()) else {
            return Ok(Completion::Ignored);
        };
        let program = &trial.history.program;
        let bar = judge(&trial);
        if trial.is_check {
            trial.drop_check(&mut queue, lease.task).await?;
        } else {
            let doubted = match bar {
                Bar::Nobody => Vec::new(),
                _ => trial.hand_on(&mut queue, lease.task, calculation, bar).await?,
            };
            if calculation.store(&mut queue, lease).await?.is_none() {
                return Ok(Completion::Mismatch);
            }
            sqlx::query("DELETE FROM unconverged WHERE key = ANY ($1)").bind(&doubted).execute(&mut *queue).await?;
            if bar == Bar::Nobody {
                pardon(&mut queue, &trial.workers, program).await?;
            } else if doubted.len() == calculation.points.len() {
                blame(&mut queue, trial.witness, program).await?;
            }
        }
        announce_tasks(&mut queue).await?;
        queue.commit().await?;
        Ok(Completion::Applied(JobId(trial.job)))
    }

    /// Fails every job that waits for a task.
    pub async fn give_up(&self, task: TaskId, error: &JobError) -> Result<()> {
        let mut queue = self.lock_queue().await?;
        let waiting = waiting_jobs(&mut queue, task).await?;
        jobs::fail(&mut queue, &waiting, error).await?;
        Ok(queue.commit().await?)
    }

    /// Frees the tasks that wait for a node or worker that is gone.
    pub async fn lift_bars(&self, patience: f64) -> Result<()> {
        self.make_ready(sqlx::query(include_str!("../sql/lift_bars.sql")).bind(patience)).await.map(drop)
    }
}

impl Trial {
    /// Locks the task.
    async fn read(
        connection: &mut PgConnection,
        lease: Lease,
        class: FailureClass,
        patience: f64,
    ) -> Result<Option<Self>> {
        let query = sqlx::query_as(include_str!("../sql/trial.sql"))
            .bind(lease.task.0)
            .bind(lease.attempt.0)
            .bind(patience)
            .bind(class == FailureClass::Licence);
        Ok(query.fetch_optional(connection).await?)
    }

    /// As the job's status shows it while the task waits.
    fn stored(&self, failure: &Failure) -> Json<Failure> {
        let message = storable(&format!("{} (on {})", failure.message, self.node));
        Json(Failure { class: failure.class, message, output: storable(&failure.output) })
    }

    async fn record(&self, connection: &mut PgConnection, task: TaskId, bar: Bar) -> Result<()> {
        let barred = match bar {
            Bar::Nobody => Vec::new(),
            Bar::FailedWorkers => self.workers.iter().map(Uuid::to_string).collect(),
            Bar::FailedNodes => self.nodes.clone(),
        };
        let sql = "UPDATE tasks SET failed_workers = $2, failed_nodes = $3, has_sound_witness = $4, barred = $5 WHERE id = $1";
        let query = sqlx::query(sql).bind(task.0).bind(&self.workers).bind(&self.nodes).bind(self.has_sound_witness);
        query.bind(barred).execute(connection).await?;
        Ok(())
    }

    async fn apply(
        &self,
        connection: &mut PgConnection,
        task: TaskId,
        failure: &Failure,
        verdict: &Verdict,
    ) -> Result<()> {
        let (mut avoid_seconds, mut memory_mb, mut time_factor, mut pause) = (0.0, 0, 1.0, None);
        match verdict.response {
            Response::Elsewhere(seconds) => avoid_seconds = seconds,
            Response::WithMoreMemory => memory_mb = self.history.memory_mb.saturating_add(1),
            Response::WithMoreTime => (time_factor, avoid_seconds) = (2.0, STOPPING_SECONDS),
            Response::AwaitLicence(seconds) => pause = Some(seconds),
            Response::GiveUp(_) => {}
        }
        let query = sqlx::query(include_str!("../sql/fail_attempt.sql"))
            .bind(task.0)
            .bind(self.stored(failure))
            .bind(avoid_seconds)
            .bind(memory_mb)
            .bind(time_factor)
            .bind(pause.unwrap_or(0.0))
            .bind(pause.is_some())
            .bind(failure.class == FailureClass::TimeLimit);
        query.execute(&mut *connection).await?;
        self.record(connection, task, verdict.bar).await?;
        let Response::GiveUp(message) = &verdict.response else {
            return blame(connection, self.witness, &self.history.program).await;
        };
        if self.is_repeat {
            let query = sqlx::query(include_str!("../sql/abandon_repeat.sql")).bind(task.0).bind(&self.node);
            query.execute(&mut *connection).await?;
            return pardon(connection, &self.workers, &self.history.program).await;
        }
        let waiting = waiting_jobs(connection, task).await?;
        let sql = "SELECT DISTINCT unnest(failed_workers) FROM studies JOIN waits ON study_id = studies.id JOIN tasks ON tasks.id = task_id
            WHERE studies.job_id = ANY ($1)";
        let witnesses: Vec<Uuid> = sqlx::query_scalar(sql).bind(&waiting).fetch_all(&mut *connection).await?;
        let error =
            JobError { message: message.clone(), class: Some(failure.class), output: Some(failure.output.clone()) };
        // Tasks are locked before workers, as a report locks them.
        jobs::fail(connection, &waiting, &error).await?;
        pardon(connection, &witnesses, &self.history.program).await
    }

    /// The jobs go on without this node's word.
    async fn drop_check(&self, connection: &mut PgConnection, task: TaskId) -> Result<()> {
        let waiting = waiting_jobs(connection, task).await?;
        let sql = "WITH dropped AS (DELETE FROM tasks WHERE id = $1) UPDATE jobs SET excused = excused || $3::text WHERE id = ANY ($2)";
        sqlx::query(sql).bind(task.0).bind(waiting).bind(&self.node).execute(&mut *connection).await?;
        blame(connection, self.witness, &self.history.program).await
    }

    /// Makes a task of the points that did not converge, and returns their keys.
    async fn hand_on(
        &self,
        connection: &mut PgConnection,
        task: TaskId,
        calculation: Calculation<'_>,
        bar: Bar,
    ) -> Result<Vec<Vec<u8>>> {
        let query = sqlx::query_as("SELECT work, keys FROM tasks WHERE id = $1").bind(task.0);
        let (work, keys): (String, Vec<Vec<u8>>) = query.fetch_one(&mut *connection).await?;
        let Work::Points(mut points) = serde_json::from_str(&work).map_err(corrupt)? else { return Ok(Vec::new()) };
        let all = keys.into_iter().zip(std::mem::take(&mut points.frames)).zip(calculation.points);
        let doubted: Vec<Vec<u8>>;
        (doubted, points.frames) = all.filter(|(_, point)| point.energy.is_none()).map(|(own, _)| own).unzip();
        if doubted.is_empty() {
            return Ok(doubted);
        }
        let query = sqlx::query_scalar(include_str!("../sql/hand_on.sql"))
            .bind(task.0)
            .bind(serde_json::to_string(&Work::Points(points)).expect("plain data"))
            .bind(&doubted)
            .bind(self.stored(&Failure::new(FailureClass::ScfNotConverged, "the SCF did not converge")));
        if let Some(heir) = query.fetch_optional(&mut *connection).await? {
            self.record(connection, TaskId(heir), bar).await?;
        }
        Ok(doubted)
    }
}

async fn waiting_jobs(connection: &mut PgConnection, task: TaskId) -> Result<Vec<Uuid>> {
    let sql = "SELECT DISTINCT job_id FROM waits JOIN studies ON id = study_id WHERE task_id = $1";
    Ok(sqlx::query_scalar(sql).bind(task.0).fetch_all(connection).await?)
}
