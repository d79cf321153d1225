//! The response to each class of failure, and who must confirm it. One node's word never ends a job or marks a pose
//! while another could be asked, as the fault may be that node's: a missing basis file, its memory or its licence.

use ridge_api::work::{Failure, FailureClass};
use ridge_core::internal::Exactness;
use ridge_store::{Bar, Response, TaskHistory, Trial, Verdict};

use crate::Config;

/// With pauses that double up to ten minutes, about a day.
const MOST_LICENCE_WAITS: i32 = 150;
const LONGEST_LICENCE_WAIT: f64 = 600.0;
const FIRST_PAUSE: f64 = 0.25;
const LAST_PAUSE: f64 = 5.0;
/// Two witnesses confirm a failure if one of them is known to work. Broken nodes fail fast and so take the most tasks,
/// which is why those without such a record need more.
const WITNESSES: usize = 2;
const UNPROVEN_WITNESSES: usize = 4;

/// Whom to bar from a task so that another confirms its failure. Where there is only one node, its other workers do.
pub(crate) fn second_opinion(trial: &Trial, config: &Config) -> Bar {
    let enough = if trial.has_sound_witness { WITNESSES } else { UNPROVEN_WITNESSES };
    if !config.second_opinions || trial.nodes.len() >= enough {
        Bar::Nobody
    } else if trial.has_other_node {
        Bar::FailedNodes
    } else if trial.has_other_worker && trial.nodes.len() == 1 && trial.workers.len() < enough {
        Bar::FailedWorkers
    } else {
        Bar::Nobody
    }
}

pub(crate) fn judge(failure: &Failure, trial: &Trial, config: &Config) -> Verdict {
    let bar = second_opinion(trial, config);
    match respond(failure.class, &trial.history, config.max_attempts) {
        Next::GiveUp(remedy) => give_up(failure, &remedy, trial, bar),
        Next::Retry(Response::AwaitLicence(_)) if bar != Bar::Nobody => Verdict::new(Response::AwaitLicence(0.0), bar),
        Next::Retry(Response::WithMoreTime) => Verdict::new(Response::WithMoreTime, bar),
        // These cost little to try again, wherever a slot is free.
        Next::Retry(response) => Verdict::new(response, Bar::Nobody),
    }
}

/// For a task that has outlived too many workers.
pub(crate) fn judge_lost(failure: &Failure, trial: &Trial, config: &Config) -> Verdict {
    give_up(failure, "does it exhaust their memory? Then run `ridge retry`", trial, second_opinion(trial, config))
}

/// Unless somebody is barred, so that another gets a try.
fn give_up(failure: &Failure, remedy: &str, trial: &Trial, bar: Bar) -> Verdict {
    let response = match bar {
        // A coordinator will take it back, and do it itself.
        Bar::Nobody if Exactness::of_program(&trial.history.program).is_some() => Response::Elsewhere(LAST_PAUSE),
        Bar::Nobody => Response::GiveUp(format!("{} (on {}); {remedy}", failure.message, trial.nodes.join(", "))),
        _ => Response::Elsewhere(0.0),
    };
    Verdict::new(response, bar)
}

enum Next {
    Retry(Response),
    /// With the remedy.
    GiveUp(String),
}

/// What follows if the failure is the task's own. An SCF that does not converge never gets here: the worker tries
/// stronger settings, and then the study replaces the pose.
fn respond(class: FailureClass, history: &TaskHistory, max_attempts: u32) -> Next {
    let attempts = history.failures + 1;
    let has_attempts_left = attempts < max_attempts as i32;
    match class {
        FailureClass::BadInput => {
            Next::GiveUp("the program rejects the input, so correct the job's method, basis or settings".into())
        }
        FailureClass::Licence if history.licence_waits >= MOST_LICENCE_WAITS => {
            Next::GiveUp("no licence came free; check the licence server, then run `ridge retry`".into())
        }
        FailureClass::Licence => {
            Next::Retry(Response::AwaitLicence(2f64.powi(history.licence_waits).min(LONGEST_LICENCE_WAIT)))
        }
        FailureClass::OutOfMemory if history.most_memory_mb > history.memory_mb => {
            Next::Retry(Response::WithMoreMemory)
        }
        FailureClass::OutOfMemory => Next::GiveUp(format!(
            "no worker has more memory than {} MB; raise memory_mb, then run `ridge retry`",
            history.memory_mb
        )),
        FailureClass::TimeLimit if has_attempts_left => Next::Retry(Response::WithMoreTime),
        FailureClass::TimeLimit => Next::GiveUp(
            "raise the workers' time_limit_seconds or the coordinator's time_limit_factor, then run `ridge retry`"
                .into(),
        ),
        _ if has_attempts_left => Next::Retry(Response::Elsewhere(FIRST_PAUSE * 2f64.powi(history.failures.min(12)))),
        _ => Next::GiveUp(format!(
            "{} failed {attempts} times; `ridge doctor` tests it on a worker, and `ridge retry` resumes the job",
            history.program
        )),
    }
}

#[cfg(test)]
mod tests {
    use FailureClass::*;

    use super::*;

    const CLASSES: [FailureClass; 7] = [OutOfMemory, Licence, BadInput, TimeLimit, Truncated, Fatal, Crash];

    /// A task at the end of all its attempts, which one worker on each of these nodes has failed.
    fn spent(nodes: &[&str], has_other_node: bool) -> Trial {
        let mut trial = Trial::default();
        (trial.history.failures, trial.history.licence_waits) = (99, MOST_LICENCE_WAITS);
        trial.nodes = nodes.iter().map(|&node| node.into()).collect();
        trial.workers = vec![Default::default(); nodes.len()];
        (trial.has_other_node, trial.has_other_worker) = (has_other_node, has_other_node);
        trial
    }

    fn verdict(class: FailureClass, trial: &Trial) -> Verdict {
        judge(&Failure::new(class, "no"), trial, &Config::default())
    }

    #[test]
    fn one_node_ends_a_job_only_if_it_is_alone() {
        for class in CLASSES {
            assert_eq!(verdict(class, &spent(&["a"], true)), Verdict::new(Response::Elsewhere(0.0), Bar::FailedNodes));
            let alone = verdict(class, &spent(&["a"], false)).response;
            assert!(matches!(alone, Response::GiveUp(message) if message.starts_with("no (on a); ")));
        }
    }

    #[test]
    fn two_nodes_confirm_only_if_one_is_known_to_work() {
        let mut trial = spent(&["a", "b"], true);
        assert_eq!(verdict(BadInput, &trial).bar, Bar::FailedNodes);
        trial.has_sound_witness = true;
        assert!(
            matches!(verdict(BadInput, &trial).response, Response::GiveUp(message) if message.contains("(on a, b)"))
        );
        assert!(matches!(verdict(BadInput, &spent(&["a", "b", "c", "d"], true)).response, Response::GiveUp(_)));
    }

    #[test]
    fn workers_of_one_node_confirm_only_where_there_is_no_other() {
        let mut trial = spent(&["a"], false);
        (trial.has_other_worker, trial.has_sound_witness) = (true, true);
        assert_eq!(second_opinion(&trial, &Config::default()), Bar::FailedWorkers);
        trial.workers.push(Default::default());
        assert_eq!(second_opinion(&trial, &Config::default()), Bar::Nobody);
        trial.has_other_node = true;
        assert_eq!(second_opinion(&trial, &Config::default()), Bar::FailedNodes);
        assert_eq!(second_opinion(&trial, &Config { second_opinions: false, ..Config::default() }), Bar::Nobody);
    }

    #[test]
    fn a_node_without_a_licence_delays_no_other() {
        let mut trial = spent(&["a"], true);
        trial.history.licence_waits = 3;
        assert_eq!(verdict(Licence, &trial), Verdict::new(Response::AwaitLicence(0.0), Bar::FailedNodes));
        (trial.has_other_node, trial.has_other_worker) = (false, false);
        assert_eq!(verdict(Licence, &trial).response, Response::AwaitLicence(8.0));
        trial.history.licence_waits = 40;
        assert_eq!(verdict(Licence, &trial).response, Response::AwaitLicence(LONGEST_LICENCE_WAIT));
    }

    #[test]
    fn attempts_are_repeated_with_what_they_lacked() {
        let mut trial = spent(&["a"], true);
        (trial.history.failures, trial.history.memory_mb, trial.history.most_memory_mb) = (2, 1000, 4000);
        assert_eq!(verdict(OutOfMemory, &trial).response, Response::WithMoreMemory);
        assert_eq!(verdict(TimeLimit, &trial), Verdict::new(Response::WithMoreTime, Bar::FailedNodes));
        assert_eq!(verdict(Crash, &trial), Verdict::new(Response::Elsewhere(1.0), Bar::Nobody));
    }
}
