//! From pieces of trajectory to the flux from gas to gas.
//!
//! Let q be the chance that a molecule leaves on the upper side: 0 in the gas below, and 1 in the gas above. In
//! equilibrium the flux from gas to gas is the least value of Σ w (q(end) − q(start))² over all pieces, just as a
//! network's conductance is its least dissipation at unit voltage. Where molecules settle, q is a sum of functions of the
//! place, so a well's exit fluxes decide where its molecules go, and no trajectory has to wait for them.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::flight::{End, Pilot};
use super::sources::{Piece, Run};
use super::terrain::HALF_THICKNESS;
use crate::LogEstimate;
use crate::sampling::derive_seed;

/// Independent groups of pieces, whose jackknife gives the error.
const GROUPS: usize = 16;
/// Fewer batches in each group do not show their own scatter.
const FEWEST_BATCHES: u64 = 2;
/// The rings on which q is known lie this many Å apart near the pore, and farther out grow by this share.
const RING_SPACING: f64 = 3.0;
const RING_GROWTH: f64 = 0.6;
/// Keeps functions that no piece tells apart from making the equations singular.
const DAMPING: f64 = 1e-9;

/// Sampling stops at the first of these marks whose relative error is reached, once its steps have been taken.
#[derive(Clone, Copy)]
pub(super) struct Effort(&'static [(u64, f64)]);

impl Effort {
    pub(super) const PREDICTION: Self = Self(&[(0, 0.01), (1_000_000, 0.04), (20_000_000, f64::INFINITY)]);
    /// For the frictionless flux where it only marks the end of a range.
    pub(super) const RANGE: Self = Self(&[(0, 0.03), (300_000, 0.07), (3_000_000, f64::INFINITY)]);

    /// The steps that are still to be taken at a relative error, at most.
    fn remaining(self, steps: u64, error: f64) -> u64 {
        let mark = self.0.iter().find(|(_, enough)| error <= *enough);
        mark.map_or(0, |(needed, _)| needed.saturating_sub(steps))
    }
}

/// In Å². `None` if no piece joins the two sides.
pub(super) fn flux(run: &Run, effort: Effort, seed: u64) -> Option<LogEstimate> {
    let basis = Basis::new(run);
    let pilot = |index: usize| Pilot::new(run.terrain, run.motion, derive_seed(seed, index as u64));
    let mut groups: Vec<(Pilot, Form)> = (0..GROUPS).map(|index| (pilot(index), Form::new(basis.size()))).collect();
    let (mut batches, mut more) = (0, FEWEST_BATCHES);
    loop {
        groups.par_iter_mut().for_each(|(pilot, form)| {
            (0..more).flat_map(|_| run.batch(pilot)).for_each(|piece| form.add(&basis, &piece));
        });
        batches += more;
        let found = jackknife(groups.iter().map(|group| &group.1).collect(), batches);
        let steps: u64 = groups.iter().map(|group| group.0.steps).sum();
        let error = found.filter(|_| batches > FEWEST_BATCHES).map_or(f64::INFINITY, LogEstimate::relative_error);
        // It grows by half at a time, so as not to run far past the next mark.
        more = (effort.remaining(steps, error) * batches / steps.max(1)).min(batches.div_ceil(2));
        if more == 0 {
            return found.map(|found| LogEstimate { ln: found.ln + basis.ln_unit, ..found });
        }
    }
}

fn jackknife(forms: Vec<&Form>, batches: u64) -> Option<LogEstimate> {
    let without = |left_out: Option<usize>| {
        let kept: Vec<&Form> = (0..forms.len()).filter(|&k| Some(k) != left_out).map(|k| forms[k]).collect();
        Form::least(&kept) / (kept.len() as f64 * batches as f64)
    };
    let (value, n) = (without(None), forms.len() as f64);
    let partial: Vec<f64> = (0..forms.len()).map(|k| without(Some(k))).collect();
    let mean = partial.iter().sum::<f64>() / n;
    let variance = (n - 1.0) / n * partial.iter().map(|x| (x - mean).powi(2)).sum::<f64>();
    (value > 0.0 && variance.is_finite()).then(|| LogEstimate { ln: value.ln(), variance: variance / (value * value) })
}

/// q is a step at the narrowest plane, plus a function for each slab and ring. Behind a high barrier those add next to
/// nothing, so a flux of 1e-100 is not lost in their rounding.
struct Basis {
    narrowest: f64,
    /// The heights that divide the slabs, and the rings' radii. Both rise.
    slabs: Vec<f64>,
    rings: Vec<f64>,
    /// Weights are taken relative to this flux.
    ln_unit: f64,
}

impl Basis {
    fn new(run: &Run) -> Self {
        let planes = run.planes();
        let least = planes.iter().min_by(|&&a, &&b| run.profile.ln_fluxes[a].total_cmp(&run.profile.ln_fluxes[b]));
        let narrowest = run.profile.heights[*least.expect("there is always a plane")];
        let mut slabs: Vec<f64> = planes.iter().map(|&slice| run.profile.heights[slice]).collect();
        slabs.extend([-HALF_THICKNESS, HALF_THICKNESS]);
        slabs.sort_by(f64::total_cmp);
        let mut rings = vec![0.0, run.terrain.narrowest];
        while rings[rings.len() - 1] < run.terrain.catchment.outer_radius() {
            let last = rings[rings.len() - 1];
            rings.push(last + RING_SPACING.max(RING_GROWTH * last));
        }
        Self { narrowest, slabs, rings, ln_unit: run.profile.ln_statistical() }
    }

    fn size(&self) -> usize {
        (self.slabs.len() + 1) * self.rings.len()
    }

    /// The step's value at an end, and the functions that are not zero there, by index and value.
    fn at(&self, end: &End) -> (f64, Vec<(usize, f64)>) {
        match end {
            End::Free(place) => (f64::from(place.z > 0.0), Vec::new()),
            End::Lost => (0.5, Vec::new()),
            End::Settled(place) => {
                let (distance, slab) = (place.xy().norm(), self.slabs.partition_point(|&height| height < place.z));
                let outer = self.rings.partition_point(|&radius| radius < distance).clamp(1, self.rings.len() - 1);
                let share = (distance - self.rings[outer - 1]) / (self.rings[outer] - self.rings[outer - 1]);
                let index = slab * self.rings.len() + outer;
                (f64::from(place.z > self.narrowest), vec![(index - 1, 1.0 - share), (index, share)])
            }
        }
    }
}

/// Σ w Δq² as a quadratic form in the functions' coefficients c: constant + 2 linear·c + c·quadratic·c.
struct Form {
    constant: f64,
    linear: DVector<f64>,
    quadratic: DMatrix<f64>,
}

impl Form {
    /// A piece that carries exp of this many times the flux binds q as tightly as any. Heavier ones, as in a deep well,
    /// would drown the flux in the rounding and the damping of their own terms.
    const HEAVIEST: f64 = 9.0;

    fn new(size: usize) -> Self {
        Self { constant: 0.0, linear: DVector::zeros(size), quadratic: DMatrix::zeros(size, size) }
    }

    fn add(&mut self, basis: &Basis, piece: &Piece) {
        let [(step_before, before), (step_after, after)] = piece.ends.each_ref().map(|end| basis.at(end));
        let (weight, step) = ((piece.ln_weight - basis.ln_unit).min(Self::HEAVIEST).exp(), step_after - step_before);
        let changes: Vec<(usize, f64)> = before.into_iter().map(|(k, value)| (k, -value)).chain(after).collect();
        self.constant += weight * step * step;
        for &(i, a) in &changes {
            self.linear[i] += weight * step * a;
            changes.iter().for_each(|&(j, b)| self.quadratic[(i, j)] += weight * a * b);
        }
    }

    /// The least value of the forms' sum.
    fn least(forms: &[&Self]) -> f64 {
        let linear: DVector<f64> = forms.iter().map(|form| &form.linear).sum();
        let mut quadratic: DMatrix<f64> = forms.iter().map(|form| &form.quadratic).sum();
        for k in 0..linear.len() {
            quadratic[(k, k)] = quadratic[(k, k)] * (1.0 + DAMPING) + DAMPING;
        }
        let gain = quadratic.cholesky().map_or(f64::NAN, |factors| linear.dot(&factors.solve(&linear)));
        forms.iter().map(|form| form.constant).sum::<f64>() - gain
    }
}
