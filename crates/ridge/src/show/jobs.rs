//! The status of jobs and of the service.

use ridge_api::internal::kelvin;
use ridge_api::status::{JobError, JobStatus, Progress, Status};
use ridge_api::upkeep::RunningTask;
use ridge_report::internal::with_error;

use super::{duration, line, printable, table};

/// What a gas is doing, and its running estimate nearest to room temperature.
pub(crate) fn activity(gas: &Progress) -> String {
    let results = gas.estimate.iter().flat_map(|stage| &stage.results);
    match results.min_by(|a, b| (a.temperature_k - 300.0).abs().total_cmp(&(b.temperature_k - 300.0).abs())) {
        Some(at) => {
            format!("{}; {} crossings/ns at {} K", gas.stage, with_error(at.crossings_per_ns), kelvin(at.temperature_k))
        }
        None => gas.stage.clone(),
    }
}

pub(crate) fn failure(error: &JobError) -> String {
    let class = error.class.map_or(String::new(), |class| format!("[{}] ", class.name()));
    let output = error.output.as_ref().filter(|output| !output.is_empty());
    printable(&format!(
        "{class}{}{}",
        error.message,
        output.map_or(String::new(), |output| format!("\nThe program's output ends with:\n{output}"))
    ))
}

pub(crate) fn one(job: &JobStatus) -> String {
    let rows = job
        .gases
        .iter()
        .map(|gas| vec![gas.name.clone(), format!("{}/{}", gas.high_level_points, gas.max_points), activity(gas)]);
    let mut lines = vec![
        format!("{} ({}, by {}): {}", line(&job.name), job.id, job.owner, job.state.name()),
        table(&["gas", "points", "stage"], rows),
    ];
    lines.extend(job.seconds_left.map(|seconds| format!("at most about {} left", duration(seconds))));
    lines.extend(job.waiting.iter().map(|reason| format!("waiting: {}", line(reason))));
    lines.extend(job.warnings.iter().map(|warning| format!("warning: {}", line(warning))));
    lines.extend(job.error.iter().map(failure));
    lines.join("\n")
}

/// The longest-running first.
pub(crate) fn tasks(mut tasks: Vec<RunningTask>) -> String {
    tasks.sort_by(|a, b| b.seconds.total_cmp(&a.seconds));
    let row = |task: RunningTask| {
        let [expected, limit] =
            [task.expected_seconds, task.limit_seconds].map(|seconds| seconds.map(duration).unwrap_or_default());
        let (id, job, count) = (task.id.to_string(), task.job.to_string(), task.calculations.to_string());
        vec![id, task.worker, duration(task.seconds), expected, limit, task.attempt.to_string(), task.level, count, job]
    };
    let header = ["task", "worker", "age", "expected", "limit", "attempt", "level", "calculations", "job"];
    table(&header, tasks.into_iter().map(row))
}

pub(crate) fn overview(status: &Status, latest: &[JobStatus]) -> String {
    let (workers, counts) =
        (&status.workers, status.jobs.iter().map(|(state, count)| format!("{count} {}", state.name())));
    let mut lines = vec![
        format!("jobs: {}", counts.collect::<Vec<_>>().join(", ")),
        format!(
            "workers: {} live, {} in quarantine; {} of {} slots busy",
            workers.live, workers.quarantined, workers.busy_slots, workers.slots
        ),
    ];
    lines.extend(status.queue.iter().map(|lane| {
        format!("queue: {} {:?}: {} ready, {} running", lane.program, lane.tags, lane.ready, lane.running)
            .replace(" []", "")
    }));
    let row = |job: &JobStatus| {
        let (done, most) =
            job.gases.iter().fold((0, 0), |(done, most), gas| (done + gas.high_level_points, most + gas.max_points));
        vec![
            job.id.to_string(),
            job.name.clone(),
            job.owner.clone(),
            job.state.name().into(),
            format!("{done}/{most}"),
            job.waiting.clone().unwrap_or_default(),
        ]
    };
    if !latest.is_empty() {
        lines.push(format!(
            "\n{}",
            table(&["id", "name", "owner", "state", "points", "waiting"], latest.iter().map(row))
        ));
    }
    lines.join("\n")
}
