//! The flux R(z) through the catchment at each height, from gas to gas, and the statistical estimate that it gives.

use std::sync::OnceLock;

use rayon::prelude::*;

use super::flight::FRICTION_ZONE;
use super::lift::Lift;
use super::terrain::{HALF_THICKNESS, Terrain};
use crate::LogEstimate;
use crate::geometry::{DIMENSIONS, Domain, Pose};
use crate::sampling::{Cloud, Draw, Ladder, derive_seed};
use crate::units::beta;

/// Slices lie 0.3 Å apart within 3 Å of the plane, and farther apart outside.
const INNER_HEIGHTS: [f64; 10] = [0.3, 0.6, 0.9, 1.2, 1.5, 1.8, 2.1, 2.4, 2.7, 3.0];
const OUTER_HEIGHTS: [f64; 8] = [3.4, 3.8, 4.3, 5.0, 6.0, 7.0, 8.0, 9.0];
/// A plane within this many Å of the ridge is inside the pore.
const INSIDE: f64 = 3.0;
/// Beyond this height the surface is so smooth that a cloud need not adapt to it.
const SMOOTH_BEYOND: f64 = 4.0;
const INNER_POSES: usize = 1 << 14;
const OUTER_POSES: usize = 1 << 12;
const LAYER_POSES: usize = 1 << 14;
/// A dip or a rise of ln R(z) by less than this may be the clouds' noise.
const RIPPLE: f64 = 0.05;

/// Clouds on the field without its lift, which serve every temperature.
pub(super) struct Slices<'a> {
    terrain: Terrain<'a>,
    ladder: Ladder,
    seed: u64,
    heights: Vec<f64>,
    clouds: Vec<Cloud>,
    layer: OnceLock<Cloud>,
}

/// A cloud's poses with the lift added to their energies.
pub(super) fn lifted(cloud: &Cloud, lift: &Lift) -> impl Iterator<Item = Draw> {
    cloud.members().map(|draw| lift.on(draw))
}

impl<'a> Slices<'a> {
    pub(super) fn new(terrain: &Terrain<'a>, temperatures: &[f64], seed: u64) -> Self {
        let above = INNER_HEIGHTS.into_iter().chain(OUTER_HEIGHTS).chain([terrain.field.height()]);
        let heights: Vec<f64> = above.clone().rev().map(|z| -z).chain([0.0]).chain(above).collect();
        let ladder = Ladder::new(temperatures, 0.05);
        let cloud = |&height: &f64| {
            let axes = if height.abs() < SMOOTH_BEYOND { terrain.system.axes(Domain::Ridge) } else { Vec::new() };
            let energy = |pose: &Pose| terrain.field.energy(pose);
            let poses = if height.abs() < HALF_THICKNESS { INNER_POSES } else { OUTER_POSES };
            Cloud::over(&|point| terrain.place(height, point), &axes, &energy, &ladder, poses, seed)
        };
        let clouds = heights.par_iter().map(cloud).collect();
        Self { terrain: *terrain, ladder, seed, heights, clouds, layer: OnceLock::new() }
    }

    pub(super) fn terrain(&self) -> Terrain<'a> {
        self.terrain
    }

    pub(super) fn cloud(&self, slice: usize) -> &Cloud {
        &self.clouds[slice]
    }

    /// The first slice at or above a height.
    pub(super) fn at_height(&self, height: f64) -> &Cloud {
        &self.clouds[self.heights.partition_point(|&own| own < height).min(self.clouds.len() - 1)]
    }

    /// Over the zone of friction, where molecules settle.
    pub(super) fn layer(&self) -> &Cloud {
        self.layer.get_or_init(|| {
            let place = |point: [f64; DIMENSIONS]| {
                let (pose, jacobian) = self.terrain.place(FRICTION_ZONE * (2.0 * point[2] - 1.0), point);
                (pose, 2.0 * FRICTION_ZONE * jacobian)
            };
            let (axes, seed) = (self.terrain.system.axes(Domain::Sphere), derive_seed(self.seed, 1));
            Cloud::over(&place, &axes, &|pose: &Pose| self.terrain.field.energy(pose), &self.ladder, LAYER_POSES, seed)
        })
    }

    pub(super) fn flux(&self, slice: usize, lift: &Lift, temperature: f64) -> LogEstimate {
        self.clouds[slice].integral_with(|draw| lift.on(draw), temperature)
    }

    pub(super) fn ridge(&self) -> usize {
        self.heights.len() / 2
    }

    pub(super) fn profile(&self, lift: &Lift, temperature: f64) -> Profile {
        let ln_area = self.terrain.catchment.area().ln();
        let mut ln_fluxes: Vec<f64> = (0..self.heights.len()).map(|k| self.flux(k, lift, temperature).ln).collect();
        let last = ln_fluxes.len() - 1;
        (ln_fluxes[0], ln_fluxes[last]) = (ln_area, ln_area);
        let lowest =
            self.clouds.iter().map(|cloud| lifted(cloud, lift).map(|draw| draw.energy).fold(f64::INFINITY, f64::min));
        let (deepest, highest) = lowest.fold((0.0, 0.0), |(low, high): (f64, f64), v| (low.min(v), high.max(v)));
        Profile { temperature, ln_area, heights: self.heights.clone(), ln_fluxes, fall: highest - deepest }
    }
}

pub(super) struct Profile {
    pub temperature: f64,
    pub ln_area: f64,
    /// Rising, with the ridge in the middle and the gas at both ends.
    pub heights: Vec<f64>,
    pub ln_fluxes: Vec<f64>,
    /// The energy that a molecule gains from the top of the barrier to the deepest well, in eV.
    pub fall: f64,
}

impl Profile {
    pub(super) fn ridge(&self) -> usize {
        self.heights.len() / 2
    }

    pub(super) fn ln_ridge(&self) -> f64 {
        self.ln_fluxes[self.ridge()]
    }

    /// The slice inside the pore with the least flux.
    pub(super) fn narrowest(&self) -> usize {
        let inside = (0..self.heights.len()).filter(|&k| self.heights[k].abs() <= INSIDE);
        let least = inside.min_by(|&a, &b| self.ln_fluxes[a].total_cmp(&self.ln_fluxes[b]));
        least.filter(|&k| self.ln_fluxes[k] < self.ln_ridge() - RIPPLE).unwrap_or(self.ridge())
    }

    /// The slices at which the flux turns, in order: the gas, then wells and bottlenecks in turn, then the gas.
    fn turning_points(&self) -> Vec<usize> {
        let (ln, mut turns) = (&self.ln_fluxes, vec![0]);
        for next in 1..ln.len() {
            let last = turns[turns.len() - 1];
            let change = ln[next] - ln[last];
            let trend = turns.len().checked_sub(2).map_or(0.0, |before| ln[last] - ln[turns[before]]);
            if change * trend > 0.0 {
                turns.pop();
                turns.push(next);
            } else if change.abs() > RIPPLE || next == ln.len() - 1 {
                turns.push(next);
            }
        }
        turns
    }

    /// The bottlenecks between the two gases.
    pub(super) fn bottlenecks(&self) -> Vec<usize> {
        let (ln, turns) = (&self.ln_fluxes, self.turning_points());
        turns.windows(3).filter(|k| ln[k[1]] < ln[k[0]].min(ln[k[2]])).map(|k| k[1]).collect()
    }

    /// The unified statistical estimate (Hirschfelder and Wigner 1939; Miller 1976): 1/R_eff is the sum of 1/R over the
    /// bottlenecks, less that over the wells between them. That is 1/area plus every rise of 1/R along the way.
    pub(super) fn ln_statistical(&self) -> f64 {
        let least = self.ln_fluxes.iter().copied().fold(f64::INFINITY, f64::min);
        let resistance = |slice: usize| (least - self.ln_fluxes[slice]).exp();
        let turns = self.turning_points();
        let rises: f64 = turns.windows(2).map(|k| (resistance(k[1]) - resistance(k[0])).max(0.0)).sum();
        least - (resistance(0) + rises).ln()
    }

    /// The flux from gas to gas, from its ratio to that estimate. No more can pass than arrives or crosses, so a count
    /// above that is noise.
    pub(super) fn flux(&self, ratio: LogEstimate) -> LogEstimate {
        LogEstimate { ln: (ratio.ln + self.ln_statistical()).min(self.ln_area).min(self.ln_ridge()), ..ratio }
    }

    /// The share of the statistical estimate's resistance which lies inside the pore, and so follows the ridge integral.
    pub(super) fn response(&self) -> f64 {
        let inside = self.bottlenecks().into_iter().filter(|&k| self.heights[k].abs() <= INSIDE);
        let share = |slice: usize| (self.ln_statistical() - self.ln_fluxes[slice]).exp();
        inside.map(share).sum::<f64>().max(share(self.narrowest())).min(1.0)
    }

    /// −kT ln(R(z) / area) at each height.
    pub(super) fn free_energies(&self) -> Vec<[f64; 2]> {
        let at = |(&height, ln): (&f64, &f64)| [height, (self.ln_area - ln) / beta(self.temperature)];
        self.heights.iter().zip(&self.ln_fluxes).map(at).collect()
    }
}
