//! Cuts requests into tasks by their duration and size: thousands of force-field poses, or one DFT point. Only a window
//! of a large round is queued at a time, in parts that each take one short transaction.

use ridge_api::work::Work;
use ridge_store::NewTask;

use super::requests::Request;

/// In seconds. A shorter task is mostly overhead. A longer one is more to lose, and keeps urgent work waiting.
const SHORTEST: f64 = 0.03;
const LONGEST: f64 = 0.5;
/// Between those bounds, a request is spread over this many tasks.
const SPREAD: usize = 32;
const MOST_POINTS: usize = 1000;
/// Over all frames of a task. Their gradients then fit into the megabyte to which proxies often limit a report.
const MOST_MOVING_ATOMS: usize = 12_000;

/// What some tasks weigh on the database.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Load {
    tasks: usize,
    calculations: usize,
    /// The positions in their work, at about 60 bytes each.
    positions: usize,
}

/// Of one study at a time, and of one transaction.
const WINDOW: Load = Load { tasks: 2000, calculations: 65_536, positions: 1_000_000 };
const PART: Load = Load { tasks: 250, calculations: 1024, positions: 30_000 };

impl Load {
    fn plus(self, other: Self) -> Self {
        Self {
            tasks: self.tasks + other.tasks,
            calculations: self.calculations + other.calculations,
            positions: self.positions + other.positions,
        }
    }

    fn fits(self, limit: Self) -> bool {
        self.tasks <= limit.tasks && self.calculations <= limit.calculations && self.positions <= limit.positions
    }
}

/// Some calculations of a request: all that are missing, or those of one task.
#[derive(Clone)]
pub(super) struct Batch<'a> {
    pub request: &'a Request,
    pub indices: Vec<usize>,
    /// The expected time of one.
    pub seconds: Option<f64>,
}

impl<'a> Batch<'a> {
    fn moving_atoms(&self) -> usize {
        if let Work::Points(points) = &self.request.work { points.molecule.elements.len() - points.fixed } else { 0 }
    }

    fn load(&self) -> Load {
        let calculations = self.indices.len();
        Load { tasks: 1, calculations, positions: self.request.work.atoms() + calculations * self.moving_atoms() }
    }

    /// Into tasks. Calculations of unknown duration go one by one.
    fn cut(&self) -> impl Iterator<Item = Batch<'a>> {
        let spread = self.indices.len().div_ceil(SPREAD);
        let by_time =
            self.seconds.map_or(1, |each| spread.max((SHORTEST / each) as usize).min((LONGEST / each) as usize));
        let by_size = MOST_MOVING_ATOMS / self.moving_atoms().max(1);
        let size = by_time.min(by_size).clamp(1, MOST_POINTS);
        self.indices.chunks(size).map(|indices| Batch {
            request: self.request,
            indices: indices.into(),
            seconds: self.seconds,
        })
    }

    pub(super) fn task(&self) -> NewTask {
        let Self { request, indices, seconds } = self;
        let work = match &request.work {
            Work::Points(points) => {
                Work::Points(Box::new(points.with_frames(indices.iter().map(|&i| points.frames[i].clone()).collect())))
            }
            whole => whole.clone(),
        };
        NewTask {
            program: request.program.clone(),
            version: request.version.clone(),
            work,
            keys: indices.iter().map(|&index| request.keys[index]).collect(),
            seconds: seconds.unwrap_or(0.0) * indices.len() as f64,
        }
    }
}

/// The tasks to queue now.
pub(super) struct Window<'a> {
    /// Those of each transaction. There is always one, which stores the study.
    pub parts: Vec<Vec<Batch<'a>>>,
    /// The calculations that are left for later.
    pub unqueued: usize,
}

pub(super) fn window<'a>(missing: &[Batch<'a>]) -> Window<'a> {
    let (mut parts, mut part) = (Vec::new(), Vec::new());
    let (mut in_window, mut in_part) = (Load::default(), Load::default());
    for batch in missing.iter().flat_map(Batch::cut) {
        let load = batch.load();
        if in_window.tasks > 0 && !in_window.plus(load).fits(WINDOW) {
            break;
        }
        if in_part.tasks > 0 && !in_part.plus(load).fits(PART) {
            parts.push(std::mem::take(&mut part));
            in_part = Load::default();
        }
        (in_window, in_part) = (in_window.plus(load), in_part.plus(load));
        part.push(batch);
    }
    parts.push(part);
    let all: usize = missing.iter().map(|batch| batch.indices.len()).sum();
    Window { parts, unqueued: all - in_window.calculations }
}

#[cfg(test)]
mod tests {
    use ridge_api::job::{Level, Program};
    use ridge_api::work::{Molecule, Points};
    use ridge_structure::{Atom, Element, Vector};

    use super::*;

    fn request(fixed: usize, moving: usize, frames: usize) -> Request {
        let molecule = Molecule::new(&vec![Atom::new(Element::C, Vector::zeros()); fixed + moving], 0, 1);
        let frames = (0..frames).map(|frame| vec![[frame as f64; 3]; moving]).collect();
        let points = Points { fixed, frames, ..Points::single(&Level::new(Program::Pyscf, "pbe"), molecule) };
        Request::new("pyscf".into(), "1".into(), Work::Points(Box::new(points)))
    }

    fn whole(request: &Request, seconds: Option<f64>) -> Window<'_> {
        window(&[Batch { request, indices: (0..request.keys.len()).collect(), seconds }])
    }

    fn sizes(request: &Request, seconds: Option<f64>) -> Vec<usize> {
        whole(request, seconds).parts.concat().iter().map(|batch| batch.indices.len()).collect()
    }

    #[test]
    fn tasks_are_cut_by_duration() {
        let request = request(40, 1, 640);
        assert_eq!(sizes(&request, None), [1; 640]);
        assert_eq!(sizes(&request, Some(3600.0)), [1; 640]);
        assert_eq!(sizes(&request, Some(0.125)), [4; 160]);
        assert_eq!(sizes(&request, Some(0.01)), [20; 32]);
        assert_eq!(sizes(&request, Some(1e-6)), [640]);
    }

    #[test]
    fn tasks_with_many_gradients_stay_small() {
        assert_eq!(sizes(&request(0, 3000, 10), Some(1e-6)), [4, 4, 2]);
    }

    #[test]
    fn a_task_has_the_frames_of_its_keys() {
        let request = request(3, 1, 10);
        let task = Batch { request: &request, indices: vec![2, 7], seconds: Some(5.0) }.task();
        assert_eq!(task.work.keys("1"), task.keys);
        assert_eq!((task.keys, task.seconds), (vec![request.keys[2], request.keys[7]], 10.0));
    }

    #[test]
    fn a_large_round_is_queued_in_a_bounded_window_of_bounded_parts() {
        for (atoms, seconds) in [(1000, None), (10, None), (1000, Some(1e-5))] {
            let request = request(atoms, 1, 100_000);
            let Window { parts, unqueued } = whole(&request, seconds);
            let load = |batches: &[Batch]| batches.iter().map(Batch::load).fold(Load::default(), Load::plus);
            let queued: Vec<usize> = parts.concat().into_iter().flat_map(|batch| batch.indices).collect();
            assert!(parts.iter().all(|part| load(part).fits(PART)) && load(&parts.concat()).fits(WINDOW));
            assert!(unqueued > 0 && queued.len() > 900);
            assert_eq!(queued, Vec::from_iter(0..100_000 - unqueued));
        }
    }

    #[test]
    fn a_finished_study_still_has_its_transaction() {
        assert_eq!(window(&[]).parts.len(), 1);
    }
}
