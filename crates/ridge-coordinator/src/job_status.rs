//! A job's status: how far it is, and why it waits.

use std::sync::atomic::Ordering;

use ridge_api::JobId;
use ridge_api::job::program_of;
use ridge_api::status::{JobState, JobStatus};
use ridge_api::work::FailureClass;
use ridge_core::internal::Exactness;
use ridge_store::internal::{Obstacle, Prospect, prospects, stage_share, time_margin};
use ridge_store::{Activity, Backlog, JobRow, Run};

use crate::app::App;
use crate::disk::DISK_FULL;

/// A task is late once it has run this many times as long as expected, and this many seconds.
const LATE_FACTOR: f64 = 3.0;
const LATE_SECONDS: f64 = 10.0;

pub(crate) async fn describe(app: &App, rows: Vec<JobRow>) -> ridge_store::Result<Vec<JobStatus>> {
    let waiting = rows.iter().flat_map(|row| ready(&row.backlog).map(|tasks| (tasks, &row.activity.needs[..])));
    let mut prospects = prospects(&app.store, &waiting.collect::<Vec<_>>()).await?.into_iter();
    let describe = |row: JobRow| {
        let own: Vec<Prospect> = prospects.by_ref().take(ready(&row.backlog).count()).collect();
        one(app, row, &own)
    };
    Ok(rows.into_iter().map(describe).collect())
}

fn ready(backlog: &[Backlog]) -> impl Iterator<Item = &Backlog> {
    backlog.iter().filter(|tasks| tasks.ready > 0)
}

/// `prospects` are those of its ready tasks.
fn one(app: &App, row: JobRow, prospects: &[Prospect]) -> JobStatus {
    let JobRow { mut status, backlog, activity, .. } = row;
    let unspent = count_points(&mut status, &backlog, &activity);
    add_shares(&mut status, &backlog, &activity);
    let running: u32 = backlog.iter().map(|tasks| tasks.running).sum();
    let late = activity.oldest_run.as_ref().and_then(|run| lateness(run, app.config.is_local));
    let high_level = backlog.iter().filter(|tasks| status.gases[tasks.study].round_points > 0 && tasks.seconds > 0.0);
    let pace = high_level.map(|tasks| tasks.seconds / tasks.calculations as f64).reduce(f64::max);
    status.seconds_left =
        pace.filter(|_| running > 0 && late.is_none()).map(|pace| pace * unspent as f64 / f64::from(running));

    // Numerics that no worker can take go back to the coordinator.
    let blocked = ready(&backlog).zip(prospects).filter(|own| !is_numerics(own.0)).find_map(|(tasks, prospect)| {
        unmet_need(status.id, tasks, &activity, prospect, time_margin(&app.store)).or_else(|| last_failure(tasks))
    });
    let busy = ready(&backlog)
        .next()
        .filter(|_| running == 0)
        .map(|tasks| format!("the workers that offer {} are busy", tasks.program));
    let is_driver_full = app.is_driver_full.load(Ordering::Relaxed);
    let unstepped =
        (activity.is_due && is_driver_full).then(|| "the coordinator's threads for fitting are busy".into());
    let disk_full = (status.state.is_open() && app.disk.is_full()).then(|| DISK_FULL.into());
    status.waiting = disk_full.or(blocked).or(late).or(busy).or(unstepped);
    status
}

fn is_numerics(tasks: &Backlog) -> bool {
    Exactness::of_program(&tasks.program).is_some()
}

/// The results that a study's round still lacks. `None` until the round has begun, which it has not while its program's
/// version is being asked for.
fn open_results(study: usize, state: JobState, backlog: &[Backlog], activity: &Activity) -> Option<usize> {
    let own = || backlog.iter().filter(|tasks| tasks.study == study);
    let has_begun = state == JobState::Running && own().all(|tasks| !tasks.version.is_empty());
    has_begun.then(|| own().map(|tasks| tasks.calculations).chain(activity.unqueued.get(study).copied()).sum())
}

/// Adds the share that is done to each stage's name.
fn add_shares(status: &mut JobStatus, backlog: &[Backlog], activity: &Activity) {
    for (study, progress) in status.gases.iter_mut().enumerate() {
        let share = stage_share(activity, study).zip(open_results(study, status.state, backlog, activity));
        if let Some((share, open)) = share {
            let of_round = 1.0 - open.min(share.results) as f64 / share.results.max(1) as f64;
            // A stage that is still named has not ended.
            let percent = (100.0 * (share.before + (share.after - share.before) * of_round)).floor().min(99.0);
            progress.stage += &format!(", {percent} %");
        }
    }
}

/// Adds the finished points of the running rounds to the progress, and returns how many of the budget are left.
fn count_points(status: &mut JobStatus, backlog: &[Backlog], activity: &Activity) -> usize {
    let mut unspent = 0;
    for (index, progress) in status.gases.iter_mut().enumerate().filter(|(_, progress)| progress.stage != "done") {
        if let Some(open) = open_results(index, status.state, backlog, activity) {
            progress.high_level_points += progress.round_points.saturating_sub(open);
        }
        unspent += progress.max_points.saturating_sub(progress.high_level_points);
    }
    unspent
}

fn lateness(&Run { task, ref worker, seconds, expected_seconds, .. }: &Run, is_local: bool) -> Option<String> {
    (expected_seconds > 0.0 && seconds > LATE_SECONDS.max(LATE_FACTOR * expected_seconds)).then(|| {
        let advice = if is_local {
            "is the machine busy with other work?".into()
        } else {
            format!("an admin can take it back with `ridge tasks --requeue {task}`")
        };
        format!("task {task} is running on {worker} for over {LATE_FACTOR} times as long as expected; {advice}")
    })
}

/// The first need of these tasks that no live worker meets, in words.
fn unmet_need(job: JobId, tasks: &Backlog, activity: &Activity, prospect: &Prospect, margin: f64) -> Option<String> {
    let Backlog { program, version, .. } = tasks;
    let need = match prospect.obstacle {
        Obstacle::None => return None,
        Obstacle::Program => String::new(),
        Obstacle::Version => format!(
            " {version}, the version that this job began with; they have {}, with which `ridge move {job} {}` begins it again",
            prospect.versions.join(", "),
            program_of(program)
        ),
        Obstacle::Tags => format!(" with the tags {}", tasks.tags.join(", ")),
        Obstacle::Dialect => format!(" and understands {}; upgrade Ridge on the workers", activity.needs.join(", ")),
        Obstacle::Memory => format!(" with {} MB of memory", tasks.memory_mb),
        Obstacle::Time => {
            let unfinished = activity.unfinished_run.as_ref().map(|Run { task, worker, .. }| {
                format!(", as task {task} has twice run out of time, last on {worker}; if it hung, `ridge retry {job}` lets any worker take it")
            });
            format!(" with {:.0} s of wall time left{}", margin * tasks.longest_seconds, unfinished.unwrap_or_default())
        }
        Obstacle::Quarantine => " outside quarantine".into(),
    };
    Some(format!("no worker offers {program}{need}"))
}

fn last_failure(tasks: &Backlog) -> Option<String> {
    tasks.last_failure.as_ref().map(|failure| match failure.class {
        FailureClass::Licence => format!("waiting for a licence: {}", failure.message),
        _ => format!("trying again after {failure}"),
    })
}
