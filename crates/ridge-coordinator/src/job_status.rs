//! A job's status: how far it is, and why it waits.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering;

use ridge_api::JobId;
use ridge_api::job::program_of;
use ridge_api::status::{JobState, JobStatus};
use ridge_api::work::FailureClass;
use ridge_store::{Activity, Backlog, JobRow, Run, WorkerGroup};

use crate::app::App;
use crate::dispatch::TIME_MARGIN;

/// A task is late once it has run this many times as long as expected, and this many seconds.
const LATE_FACTOR: f64 = 3.0;
const LATE_SECONDS: f64 = 10.0;

pub(crate) async fn describe(app: &App, rows: Vec<JobRow>) -> ridge_store::Result<Vec<JobStatus>> {
    let any_ready = rows.iter().flat_map(|row| &row.backlog).any(|tasks| tasks.ready > 0);
    let workers = if any_ready { app.store.worker_groups().await? } else { Vec::new() };
    let is_driver_full = app.is_driver_full.load(Ordering::Relaxed);
    Ok(rows.into_iter().map(|row| one(row, &workers, is_driver_full)).collect())
}

fn one(row: JobRow, workers: &[WorkerGroup], is_driver_full: bool) -> JobStatus {
    let JobRow { mut status, backlog, activity, .. } = row;
    let unspent = count_points(&mut status, &backlog, &activity);
    let running: u32 = backlog.iter().map(|tasks| tasks.running).sum();
    let late = activity.oldest_run.as_ref().and_then(lateness);
    let high_level = backlog.iter().filter(|tasks| status.gases[tasks.study].round_points > 0 && tasks.seconds > 0.0);
    let pace = high_level.map(|tasks| tasks.seconds / tasks.calculations as f64).reduce(f64::max);
    status.seconds_left =
        pace.filter(|_| running > 0 && late.is_none()).map(|pace| pace * unspent as f64 / f64::from(running));

    let ready = || backlog.iter().filter(|tasks| tasks.ready > 0);
    let blocked = ready().find_map(|tasks| obstacle(status.id, tasks, &activity, workers));
    let busy = ready()
        .next()
        .filter(|_| running == 0)
        .map(|tasks| format!("the workers that offer {} are busy", tasks.program));
    let unstepped =
        (activity.is_due && is_driver_full).then(|| "the coordinator's threads for fitting are busy".into());
    status.waiting = blocked.or(late).or(busy).or(unstepped);
    status
}

/// Adds the finished points of the running rounds to the progress, and returns how many of the budget are left.
fn count_points(status: &mut JobStatus, backlog: &[Backlog], activity: &Activity) -> usize {
    let mut unspent = 0;
    for (index, progress) in status.gases.iter_mut().enumerate().filter(|(_, progress)| progress.stage != "done") {
        let own = || backlog.iter().filter(|tasks| tasks.study == index);
        // A round has not begun while its program's version is being asked for.
        if status.state == JobState::Running && own().all(|tasks| !tasks.version.is_empty()) {
            let open = own().map(|tasks| tasks.calculations).chain(activity.unqueued.get(index).copied()).sum();
            progress.high_level_points += progress.round_points.saturating_sub(open);
        }
        unspent += progress.max_points.saturating_sub(progress.high_level_points);
    }
    unspent
}

fn lateness(&Run { task, ref worker, seconds, expected_seconds, .. }: &Run) -> Option<String> {
    (expected_seconds > 0.0 && seconds > LATE_SECONDS.max(LATE_FACTOR * expected_seconds)).then(|| {
        format!(
            "task {task} is running on {worker} for over {LATE_FACTOR} times as long as expected; an admin can take it back with \
             `ridge tasks --requeue {task}`"
        )
    })
}

/// A test of a worker, and the words for it.
type Need<'a> = (&'a dyn Fn(&WorkerGroup) -> bool, String);

/// The first need of these tasks that no live worker meets, or else their last failure.
fn obstacle(job: JobId, tasks: &Backlog, activity: &Activity, workers: &[WorkerGroup]) -> Option<String> {
    let Backlog { program, version, .. } = tasks;
    let seconds = TIME_MARGIN * tasks.longest_seconds;
    let unfinished = activity.unfinished_run.as_ref().map(|Run { task, worker, .. }| {
        format!(", as task {task} has twice run out of time, last on {worker}; if it hung, `ridge retry {job}` lets any worker take it")
    });
    let needs: [Need; 7] = [
        (&|w| w.kind.capabilities.programs.contains_key(program) && !w.draining, String::new()),
        (
            &|w| version.is_empty() || w.kind.capabilities.programs.get(program) == Some(version),
            format!(" {version}, the version that this job began with; {}", how_to_move(job, program, workers)),
        ),
        (
            &|w| tasks.tags.iter().all(|tag| w.kind.capabilities.tags.contains(tag)),
            format!(" with the tags {}", tasks.tags.join(", ")),
        ),
        (
            &|w| activity.needs.iter().all(|need| w.understands.contains(need)),
            format!(" and understands {}; upgrade Ridge on the workers", activity.needs.join(", ")),
        ),
        (&|w| w.kind.capabilities.memory_mb >= tasks.memory_mb, format!(" with {} MB of memory", tasks.memory_mb)),
        (
            &|w| w.kind.seconds_left >= seconds,
            format!(" with {seconds:.0} s of wall time left{}", unfinished.unwrap_or_default()),
        ),
        (&|w| !w.kind.quarantined, " outside quarantine".into()),
    ];
    let mut fitting: Vec<&WorkerGroup> = workers.iter().collect();
    for (need, words) in needs {
        fitting.retain(|worker| need(worker));
        if fitting.is_empty() {
            return Some(format!("no worker offers {program}{words}"));
        }
    }
    tasks.last_failure.as_ref().map(|failure| match failure.class {
        FailureClass::Licence => format!("waiting for a licence: {}", failure.message),
        _ => format!("trying again after {failure}"),
    })
}

fn how_to_move(job: JobId, offer: &str, workers: &[WorkerGroup]) -> String {
    let versions = workers.iter().filter_map(|worker| worker.kind.capabilities.programs.get(offer).map(String::as_str));
    let versions = Vec::from_iter(versions.collect::<BTreeSet<_>>()).join(", ");
    format!("they have {versions}, with which `ridge move {job} {}` begins it again", program_of(offer))
}
