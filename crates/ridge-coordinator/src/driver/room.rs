//! Which step may begin beside those that are running.

use ridge_store::Search;

use super::numerics::Rank;

/// Each may hold a cloud of poses, and its numerics already use every core. One more place is kept for a job that has
/// none, and another for a job that outranks all that run.
pub(super) const AT_ONCE: usize = 3;
/// A study whose steps have ended with their coordinator this often runs alone, so that the next death is its own.
const ALONE_AFTER: u32 = 2;
/// After this many it fails its job.
pub(super) const MOST_ATTEMPTS: u32 = 4;

#[derive(Clone, Copy)]
pub(super) struct Running {
    pub study: i64,
    pub rank: Rank,
    pub attempts: u32,
}

pub(super) fn must_run_alone(attempts: u32) -> bool {
    attempts >= ALONE_AFTER
}

/// `None` if there is no room.
pub(super) fn search(running: &[Running]) -> Option<Search> {
    if running.iter().any(|step| must_run_alone(step.attempts)) {
        return None;
    }
    let mut search = Search::default();
    search.other_than_studies = running.iter().map(|step| step.study).collect();
    search.declined_attempts = (!running.is_empty()).then_some(ALONE_AFTER);
    let priorities = running.iter().map(|step| step.rank.priority);
    search.least_priority = match running.len().checked_sub(AT_ONCE) {
        None => return Some(search),
        Some(0) => priorities.min(),
        Some(1) => priorities.max().map(|highest| highest + 1),
        Some(_) => return None,
    };
    search.other_than_jobs = running.iter().map(|step| step.rank.job).collect();
    Some(search)
}

#[test]
fn places_are_kept_for_other_jobs_and_a_suspect_runs_alone() {
    let job = ridge_api::JobId(Default::default());
    let step = |priority, attempts| Running { study: 1, rank: Rank { job, priority }, attempts };
    let terms =
        |running: &[Running]| search(running).map(|own| (own.least_priority, own.other_than_jobs.contains(&job)));
    assert_eq!(terms(&[step(0, 1); 2]), Some((None, false)));
    assert_eq!(terms(&[step(0, 0), step(2, 0), step(2, 0)]), Some((Some(0), true)));
    assert_eq!(terms(&[step(0, 0), step(0, 0), step(0, 0), step(2, 0)]), Some((Some(3), true)));
    assert_eq!(terms(&[step(0, 0); 5]), None);
    assert_eq!(terms(&[step(0, ALONE_AFTER)]), None);
}
