//! One step of a study: take in its round's results, and queue its next round. A round is either calculations or pieces
//! of numerics. The pieces that no worker would take, a step does itself.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Instant;

use ridge_api::Key;
use ridge_api::status::{JobError, Progress};
use ridge_api::work::{Failure, FailureClass};
use ridge_store::internal::{StageShare, has_taker, is_withdrawn, queue_samplings, with_share};
use ridge_store::{Advance, Delivery, DueStudy, NewState, NewTask, Order};
use ridge_study::internal::{is_replaced, name_nodes, poses_to_repeat, shares_of_stage, take_answers, take_sampled};
use ridge_study::{Answer, Plan, Study, StudyError, decode, encode};
use tokio::task::spawn_blocking;
use tokio::time::sleep;

use super::batching::{self, Batch};
use super::numerics::{Cores, Rank};
use super::pieces::Pieces;
use super::repeats::Repeats;
use super::requests::{self, Request, Results};
use super::zero_check::{Check, Finding};
use super::{Error, timings};
use crate::app::App;

/// Between its parts a large round leaves the queue to others for this many times as long as it has held it.
const REST_FACTOR: u32 = 4;
/// A piece takes seconds, and that of the largest job minutes. Its limit is this many times the least one of a calculation.
const PIECE_LIMIT_FACTOR: f64 = 10.0;

/// A study as it is to be stored.
struct Encoded {
    state: Vec<u8>,
    progress: Progress,
    findings: Option<Vec<u8>>,
    shares: Option<[f64; 2]>,
}

impl Encoded {
    fn of(study: &Study, plan: &Plan) -> Self {
        Self {
            state: encode(study),
            progress: study.progress(plan),
            findings: study.findings().map(|own| encode(&own)),
            shares: shares_of_stage(study),
        }
    }

    /// The first part of a step that has `used` these deliveries, and whose next round has so many `results`.
    fn stored<'a>(&'a self, mut advance: Advance<'a>, used: &'a [Delivery], results: usize) -> Advance<'a> {
        let Self { state, progress, findings, shares } = self;
        (advance.new, advance.used) = (Some(NewState { state, progress, findings: findings.as_deref() }), used);
        with_share(advance, shares.map(|[before, after]| StageShare { before, after, results }))
    }
}

/// What a step leaves to be stored and queued.
#[derive(Default)]
struct Sequel {
    /// Unless the stored study stays as it is.
    study: Option<Encoded>,
    used: Vec<Delivery>,
    requests: Vec<Request>,
    /// Those of their results that are known to be there.
    results: Results,
    /// The keys of each stored energy that its repeat has replaced.
    replaced: Vec<Vec<Key>>,
    /// In place of the requests.
    pieces: Option<Pieces>,
}

impl Sequel {
    /// Of a study that has moved on.
    fn of(due: &DueStudy, plan: &Plan, study: &Study) -> Self {
        let (requests, pieces) = round_of(due, plan, study);
        Self { study: Some(Encoded::of(study, plan)), requests, pieces, ..Self::default() }
    }
}

fn round_of(due: &DueStudy, plan: &Plan, study: &Study) -> (Vec<Request>, Option<Pieces>) {
    let pieces = Pieces::of_study(due, plan, study);
    (if pieces.is_some() { Vec::new() } else { requests::of_study(due, plan, study) }, pieces)
}

struct Step<'a> {
    app: &'a App,
    cores: &'a Cores,
    due: Arc<DueStudy>,
    plan: Arc<Plan>,
    start: Instant,
}

#[derive(PartialEq)]
pub(super) enum Ending {
    Stored,
    /// Its study is still reserved, or no longer the caller's.
    Abandoned,
}

pub(super) async fn take(app: &App, cores: &Cores, mut due: DueStudy) -> Result<Ending, Error> {
    let (stored_plan, rank) = (std::mem::take(&mut due.plan), Rank { job: due.job, priority: due.priority });
    let plan: Plan = spawn_blocking(move || decode(&stored_plan)).await??;
    let (permit, start) = (cores.admit(&plan).await, Instant::now());
    let read = move || {
        let state = std::mem::take(&mut due.state);
        let study: Study = if due.starts_over { plan.study(due.position) } else { decode(&state)? };
        drop(state);
        let fresh = due.starts_over.then(|| Encoded::of(&study, &plan));
        Ok::<_, Error>((round_of(&due, &plan, &study), fresh, due, plan, study))
    };
    // Even reading a large study is work that should make way for others.
    let read = if permit.is_some() { cores.run(rank, read).await } else { spawn_blocking(read).await };
    let ((asked, pieces), fresh, due, plan, study) = read??;
    let step = Step { app, cores, due: Arc::new(due), plan: Arc::new(plan), start };
    if let Some(pieces) = pieces {
        return step.queue(step.sample(study, pieces).await?).await;
    }
    let results = Results::load(&app.store, &asked).await?;
    timings::record(&app.store, &asked, &results).await?;
    let sequel = match results.all_deliveries(&asked) {
        None => Sequel { study: fresh, requests: asked, results, ..Sequel::default() },
        Some(used) => match step.check_zero(&study).await? {
            Finding::Stands => Sequel { used, ..step.advance(study, asked, results).await? },
            Finding::Awaits(checks) => Sequel { study: fresh, requests: checks, ..Sequel::default() },
            Finding::Overruled => return Ok(Ending::Abandoned),
        },
    };
    step.queue(sequel).await
}

impl Step<'_> {
    async fn check_zero(&self, study: &Study) -> Result<Finding, Error> {
        match study.zero_of_energy(&self.plan).filter(|_| self.app.config.second_opinions) {
            Some(zero) => Check { store: &self.app.store, study: &self.due, tags: &self.plan.tags }.run(&zero).await,
            None => Ok(Finding::Stands),
        }
    }

    fn repeats(&self) -> Repeats<'_> {
        Repeats { store: &self.app.store, study: &self.due, tags: &self.plan.tags }
    }

    fn rank(&self) -> Rank {
        Rank { job: self.due.job, priority: self.due.priority }
    }

    /// Takes in a round of pieces, unless the workers are to do some of them first.
    async fn sample(&self, mut study: Study, mut pieces: Pieces) -> Result<Sequel, Error> {
        pieces.load(&self.app.store).await?;
        if self.are_for_workers(&pieces).await? && !is_withdrawn(&self.app.store, &self.due).await? {
            return Ok(Sequel { pieces: Some(pieces), ..Sequel::default() });
        }
        let (due, plan, samplers) = (self.due.clone(), self.plan.clone(), self.cores.samplers.clone());
        tracing::debug!(own = pieces.missing().len(), of = pieces.count(), "pieces are taken in");
        let numerics = move || {
            let found = pieces.finish(&samplers, &plan, &study);
            take_sampled(&mut study, &plan, found).map(|()| Sequel::of(&due, &plan, &study))
        };
        match self.cores.run(self.rank(), numerics).await? {
            Ok(sequel) => Ok(sequel),
            Err(error) => Err(Error::Study(self.explain(&error, Vec::new()).await?)),
        }
    }

    async fn are_for_workers(&self, pieces: &Pieces) -> ridge_store::Result<bool> {
        let Some(&first) = pieces.missing().first() else { return Ok(false) };
        has_taker(&self.app.store, first, &self.plan.tags).await
    }

    /// Takes in a round of calculations.
    async fn advance(&self, mut study: Study, asked: Vec<Request>, results: Results) -> Result<Sequel, Error> {
        let failed = results.energies.iter().filter(|(_, stored)| stored.energy.is_none());
        let unconverged: Vec<(Key, Delivery)> = failed.map(|(&key, stored)| (key, stored.delivery)).collect();
        let (due, plan) = (self.due.clone(), self.plan.clone());
        let repeated = poses_to_repeat(&study);
        name_nodes(&mut study, self.repeats().nodes(&asked, &results).await?);
        let numerics = move || {
            let originals: Vec<_> = asked.iter().flat_map(|own| repeated.iter().zip(own.originals.clone())).collect();
            let answers: Vec<Answer> = asked.iter().map(|request| results.answer(request)).collect();
            // A large round's are worth freeing before the numerics take their own memory.
            drop((asked, results));
            take_answers(&mut study, &plan, &answers)?;
            drop(answers);
            let replaced =
                originals.into_iter().filter(|(pose, _)| is_replaced(&study, pose)).map(|own| own.1).collect();
            Ok(Sequel { replaced, ..Sequel::of(&due, &plan, &study) })
        };
        match self.cores.run(self.rank(), numerics).await? {
            Ok(sequel) => Ok(sequel),
            Err(error) => Err(Error::Study(self.explain(&error, unconverged).await?)),
        }
    }

    /// Adds the nodes and the output of calculations that did not converge, and lets a retry calculate those again.
    async fn explain(&self, error: &StudyError, unconverged: Vec<(Key, Delivery)>) -> Result<JobError, Error> {
        let (store, (keys, deliveries)) = (&self.app.store, unconverged.into_iter().unzip::<_, _, Vec<_>, Vec<_>>());
        let tail = |output: &str| Failure::new(FailureClass::ScfNotConverged, "").with_output(output).output;
        let output = store.transcript(&keys).await?.map(|transcript| tail(&transcript.output));
        let nodes = store.nodes_of(&deliveries).await?;
        store.forget_unconverged(&keys).await?;
        let place =
            if nodes.is_empty() { String::new() } else { format!(" (the SCF failed last on {})", nodes.join(", ")) };
        let class = (!keys.is_empty()).then_some(FailureClass::ScfNotConverged);
        Ok(JobError { message: format!("{error}{place}"), class, output })
    }

    async fn queue(&self, sequel: Sequel) -> Result<Ending, Error> {
        // Before the study is stored, so that a crash cannot leave the wrong energy to other jobs.
        for originals in &sequel.replaced {
            self.repeats().replace(originals).await?;
        }
        match &sequel.pieces {
            Some(pieces) => self.queue_pieces(&sequel, pieces).await,
            None => self.queue_calculations(sequel).await,
        }
    }

    /// Without a worker for them the study is stored all the same, so that its status names the stage. It is then due again.
    async fn queue_pieces(&self, Sequel { study, used, .. }: &Sequel, pieces: &Pieces) -> Result<Ending, Error> {
        let tasks = if self.are_for_workers(pieces).await? { pieces.missing() } else { Vec::new() };
        let mut advance = Advance::default();
        (advance.unqueued, advance.seconds) =
            (pieces.missing().len() - tasks.len(), self.start.elapsed().as_secs_f64());
        let advance = study.as_ref().map_or(advance, |study| study.stored(advance, used, pieces.count()));
        let Some(round) = self.app.store.advance(&self.due, &self.plan.tags, advance).await? else {
            return Ok(Ending::Abandoned);
        };
        let limit = PIECE_LIMIT_FACTOR * self.app.config.least_time_limit_seconds;
        queue_samplings(round, &pieces.surface, &tasks, limit).await?;
        Ok(Ending::Stored)
    }

    /// Stores the study with the first tasks of its round, and then queues the rest of the window.
    async fn queue_calculations(
        &self,
        Sequel { study, used, mut requests, results, .. }: Sequel,
    ) -> Result<Ending, Error> {
        self.repeats().address(&mut requests).await?;
        let timings = self.app.store.timings().await?;
        let missing = |request| Batch {
            request,
            indices: (0..request.keys.len()).filter(|&index| results.delivery(request, index).is_none()).collect(),
            seconds: timings::expected(&request.work, &timings),
        };
        let window = batching::window(&requests.iter().map(missing).collect::<Vec<_>>());
        let mut unqueued =
            window.unqueued + window.parts.iter().flatten().map(|batch| batch.indices.len()).sum::<usize>();
        for (part, batches) in window.parts.iter().enumerate() {
            unqueued -= batches.iter().map(|batch| batch.indices.len()).sum::<usize>();
            let mut advance = Advance::default();
            (advance.part, advance.has_more_parts) = (part, part + 1 < window.parts.len());
            (advance.unqueued, advance.seconds) = (unqueued, self.start.elapsed().as_secs_f64());
            if let Some(study) = study.as_ref().filter(|_| part == 0) {
                advance = study.stored(advance, &used, requests.iter().map(|request| request.keys.len()).sum());
            }
            let Some(mut round) = self.app.store.advance(&self.due, &self.plan.tags, advance).await? else {
                return Ok(Ending::Abandoned);
            };
            let locked_at = Instant::now();
            let keys =
                batches.iter().flat_map(|batch| batch.indices.iter().flat_map(|&index| batch.request.keys_of(index)));
            let keys: Vec<Key> = keys.collect();
            let tasks = tasks(batches, round.uncovered(&keys).await?);
            let mut orders = Vec::new();
            for (task, request) in &tasks {
                let mut order = Order::new(task);
                order.time_limit = timings::limit(task, &timings, &self.app.config);
                (order.checked_nodes, order.avoided_nodes) = (&request.checked_nodes, &request.avoided_nodes);
                orders.push(order);
            }
            round.queue(&orders).await?;
            tracing::debug!(tasks = tasks.len(), unqueued, "a part of a round is queued");
            if advance.has_more_parts {
                sleep(locked_at.elapsed() * REST_FACTOR).await;
            }
        }
        Ok(Ending::Stored)
    }
}

/// For those calculations that neither a task nor a result covers, under their own key or their stand-in's.
fn tasks<'a>(batches: &[Batch<'a>], mut uncovered: HashSet<Key>) -> Vec<(NewTask, &'a Request)> {
    let mut tasks = Vec::new();
    for mut batch in batches.iter().cloned() {
        let request = batch.request;
        batch.indices.retain(|&index| {
            request.keys_of(index).all(|key| uncovered.contains(&key)) && uncovered.remove(&request.keys[index])
        });
        if !batch.indices.is_empty() {
            tasks.push((batch.task(), request));
        }
    }
    tasks
}
