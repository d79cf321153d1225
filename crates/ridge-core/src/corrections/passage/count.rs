//! One count of the flux from gas to gas, which can be stored between any two of its rounds.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::allocation;
use super::network::{GROUPS, SparseForms};
use super::profile::Slices;
use super::sources::{Course, Piece, Run};
use super::terrain::Terrain;
use crate::LogEstimate;
use crate::estimate::UNNOTICED;
use crate::sampling::derive_seed;

/// In each group, for each of the first two rounds. Fewer do not show their own scatter. Where nothing settles there is no q to
/// fit, and half as many will do.
const FIRST_BATCHES: f64 = 0.75;
/// A round adds at most this share of the steps so far, so as not to run far past the next mark, and at least this one.
const MOST_GROWTH: f64 = 0.6;
const LEAST_GROWTH: f64 = 0.2;
/// The last flights of a flock leave lanes idle, so a round is split among threads only by this many batches.
const BATCHES_OF_FLOCK: f64 = 64.0;

/// A count is good enough at the `aim`, and after some steps also at the `acceptable` relative error.
#[derive(Clone, Copy)]
pub(super) struct Effort {
    aim: f64,
    steps_for_aim: u64,
    acceptable: f64,
    most_steps: u64,
}

impl Effort {
    /// The first two rounds alone.
    pub(super) const LEAST: Self = Self { most_steps: 0, ..Self::RANGE };
    /// For a first look, which decides what further counts are worth.
    pub(super) const ROUGH: Self = Self { aim: Self::LOOSEST, acceptable: Self::LOOSEST, ..Self::RANGE };
    /// For a flux that is no part of the prediction, and only shows how far that could move.
    pub(super) const RANGE: Self = Self { aim: 0.03, steps_for_aim: 300_000, acceptable: 0.07, most_steps: 2_000_000 };
    pub(super) const PREDICTION: Self =
        Self { aim: 0.01, steps_for_aim: 700_000, acceptable: 0.04, most_steps: 20_000_000 };
    /// Where the count's is the only error, as between isotopes, whose selectivity may be a few per cent.
    pub(super) const ALONE: Self = Self { aim: 0.003, ..Self::PREDICTION };
    /// Beyond this a count has too few passages to know its own error.
    const LOOSEST: f64 = 0.12;

    /// For a number that has this relative error from other sources.
    pub(super) fn beside(self, other_error: f64) -> Self {
        let enough = (UNNOTICED * other_error).min(Self::LOOSEST);
        Self { aim: self.aim.max(enough), acceptable: self.acceptable.max(enough), ..self }
    }

    /// For a flux whose logarithm differs by this much from another, where only the size of that change matters.
    pub(super) fn for_change(change: f64) -> Self {
        let enough = (UNNOTICED / 2.0 * change).min(2.0 * Self::LOOSEST);
        Self { aim: Self::RANGE.aim.max(enough), acceptable: Self::RANGE.acceptable.max(enough), ..Self::RANGE }
    }

    /// The steps that are still to be taken at a relative error, which falls as their root. Zero once there are enough.
    fn remaining(self, steps: u64, error: f64) -> u64 {
        let to_reach = |wanted: f64| (steps as f64 * (error / wanted).powi(2)) as u64;
        let needed = to_reach(self.aim).min(to_reach(self.acceptable).max(self.steps_for_aim));
        needed.min(self.most_steps).saturating_sub(steps)
    }
}

/// The steps that one piece of work may still take.
pub(super) struct Budget(pub u64);

pub(super) struct Spent;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Count {
    course: Course,
    seed: u64,
    /// For each stratum, the pieces of the next batch.
    batch: Vec<f64>,
    /// They are dropped once the count is closed.
    forms: SparseForms,
    rounds: u64,
    batches: f64,
    steps: u64,
    is_closed: bool,
    /// The flux over the statistical estimate. `None` if no piece joins the two sides.
    pub ratio: Option<LogEstimate>,
}

impl Count {
    pub(super) fn new(course: Course, seed: u64) -> Self {
        let (batch, forms, ratio) = Default::default();
        Self { course, seed, batch, forms, rounds: 0, batches: 0.0, steps: 0, is_closed: false, ratio }
    }

    pub(super) fn has_begun(&self) -> bool {
        self.rounds > 0
    }

    pub(super) fn is_closed(&self) -> bool {
        self.is_closed
    }

    pub(super) fn close(&mut self) {
        (self.forms, self.is_closed) = (SparseForms::default(), true);
    }

    pub(super) fn steps(&self) -> u64 {
        self.steps
    }

    pub(super) fn is_sound_at(&self, temperature: f64) -> bool {
        let has_batch = || self.batch.len() == self.course.strata() && self.batch.iter().all(|own| own.is_finite());
        let are_sums_sound = self.forms.fits(&self.course.basis) && self.ratio.is_none_or(LogEstimate::is_finite);
        self.course.is_sound_at(temperature) && are_sums_sound && (!self.has_begun() || has_batch())
    }

    pub(super) fn follows(&self, earlier: &Self) -> bool {
        (&self.course, self.seed) == (&earlier.course, earlier.seed) && self.steps >= earlier.steps
    }

    /// For each group. `None` once the effort has been made.
    fn next_batches(&self, effort: Effort) -> Option<f64> {
        if self.rounds < 2 {
            return Some(if self.course.settles() { FIRST_BATCHES } else { FIRST_BATCHES / 2.0 });
        }
        let error = self.ratio.map_or(f64::INFINITY, LogEstimate::relative_error);
        // Without steps there is no stratum to start in.
        let share = effort.remaining(self.steps, error) as f64 / self.steps as f64;
        (share > 0.0 && !self.is_closed).then(|| self.batches * share.clamp(LEAST_GROWTH, MOST_GROWTH))
    }

    /// Goes on until the effort has been made.
    pub(super) fn make(&mut self, effort: Effort, on: (Terrain, &Slices), budget: &mut Budget) -> Result<(), Spent> {
        let (course, mut run, mut pieces) = (self.course.clone(), None, Vec::new());
        while let Some(batches) = self.next_batches(effort) {
            if budget.0 == 0 {
                return Err(Spent);
            }
            let before = self.steps;
            self.round(run.get_or_insert_with(|| Run::new(on.0, on.1, &course)), batches, &mut pieces);
            budget.0 = budget.0.saturating_sub(self.steps - before);
        }
        Ok(())
    }

    /// `pieces` are those of the rounds before, as far as they are at hand.
    fn round(&mut self, run: &Run, batches: f64, pieces: &mut Vec<Piece>) {
        if !self.has_begun() {
            self.batch = run.first_batch();
        }
        let (groups, seed) = (Vec::from_iter(0..GROUPS), derive_seed(self.seed, self.rounds));
        let of_flock = |groups: &[usize]| run.pieces(groups, &self.batch, batches, derive_seed(seed, groups[0] as u64));
        let new: Vec<Piece> =
            groups.par_chunks((BATCHES_OF_FLOCK / batches).ceil() as usize).flat_map_iter(of_flock).collect();
        let mut forms = self.forms.whole(&self.course.basis);
        for piece in &new {
            piece.links.iter().for_each(|link| forms.add(piece.group, link));
            self.steps += piece.steps;
        }
        pieces.extend(new);
        self.forms = SparseForms::of(&forms);
        (self.rounds, self.batches) = (self.rounds + 1, self.batches + batches);
        let solution = forms.solve();
        self.ratio = solution.as_ref().map(|own| own.least.scaled(self.batches.recip()));
        if let Some(solution) = solution {
            self.batch = allocation::improved(run, &self.batch, pieces, &solution.coefficients);
        }
    }
}
