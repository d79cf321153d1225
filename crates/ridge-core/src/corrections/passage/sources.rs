//! Samples the equilibrium's pieces of trajectory, each of which runs between two ends: the gas, or a place of settling.
//!
//! Pieces are started in the gas, in the adsorbed layer and on the narrowest planes. The gas is the best start for a
//! well, and a plane for a high barrier. One piece can come from several sources, so it is weighted by the inverse of
//! its total chance to be drawn (the balance heuristic of Veach and Guibas), and the best source decides by itself.

use std::f64::consts::TAU;

use rand::RngExt;

use super::flight::{End, Motion, Pilot};
use super::lift::Lift;
use super::profile::{Profile, Slices, lifted};
use super::terrain::Terrain;
use crate::dynamics::Body;
use crate::estimate::normalise;
use crate::geometry::{Pose, Vector};
use crate::sampling::Cloud;
use crate::units::beta;

/// Starts thin out as 1/ρ² from this many Å beyond the opening, so that a lone pore in a wide sheet gets its share.
const NEAR_PORE: f64 = 6.0;
/// The pieces in a batch: from the planes and from each gas where they matter most and least, and from the layer.
const PLANE_PIECES: [f64; 2] = [16.0, 3.0];
const GAS_PIECES: [f64; 2] = [8.0, 1.0];
const LAYER_PIECES: usize = 2;
/// In a catchment that reaches far beyond the opening, diffusion along the sheet matters.
const LAYER_PIECES_IF_WIDE: usize = 8;

#[derive(Clone, Copy, PartialEq)]
enum Origin {
    /// At this height, as molecules that cross upward.
    Plane(f64),
    /// On the side of this sign.
    Gas(f64),
    Layer,
}

struct Source {
    origin: Origin,
    poses: Vec<Pose>,
    /// The running sum of the poses' shares.
    cumulative: Vec<f64>,
    /// The logarithm of its flux in Å², with the preference for the pore's neighbourhood.
    ln_flux: f64,
    per_batch: usize,
}

/// A piece of trajectory, which stands for itself and its reverse.
pub(super) struct Piece {
    pub ends: [End; 2],
    /// The logarithm of the flux that it carries, if it is drawn in a single batch.
    pub ln_weight: f64,
}

/// One temperature and one friction.
pub(super) struct Run<'a> {
    pub terrain: Terrain<'a>,
    pub profile: &'a Profile,
    pub motion: Motion,
    sources: Vec<Source>,
}

impl<'a> Run<'a> {
    pub(super) fn new(terrain: Terrain<'a>, slices: &Slices, lift: &Lift, profile: &'a Profile, friction: f64) -> Self {
        let motion = Motion::new(&terrain.system.gas, profile.temperature, friction, profile.fall);
        let mut run = Self { terrain, profile, motion, sources: Vec::new() };
        let between = |[most, least]: [f64; 2], share: f64| least + (most - least) * share;

        let planes = run.planes();
        let on_each = (between(PLANE_PIECES, profile.response()) / planes.len() as f64).ceil() as usize;
        for slice in planes {
            run.add(Origin::Plane(profile.heights[slice]), slices.cloud(slice), lift, 0.0, on_each);
        }
        let from_each = between(GAS_PIECES, 1.0 - profile.response()).round() as usize;
        run.add(Origin::Gas(-1.0), slices.cloud(0), lift, 0.0, from_each);
        run.add(Origin::Gas(1.0), slices.cloud(profile.heights.len() - 1), lift, 0.0, from_each);
        if motion.settling > 0.0 {
            // A volume Z settles at the rate λ Z, and a flux is counted in units of √(kT/2πM).
            let speed = (1.0 / (TAU * beta(profile.temperature) * terrain.system.gas.inertia()[0])).sqrt();
            let wide = terrain.catchment.inner_radius() > terrain.widest + NEAR_PORE;
            let count = if wide { LAYER_PIECES_IF_WIDE } else { LAYER_PIECES };
            run.add(Origin::Layer, slices.layer(), lift, (motion.settling / speed).ln(), count);
        }
        run
    }

    /// The slices that pieces start on: the bottlenecks, or without any the ridge.
    pub(super) fn planes(&self) -> Vec<usize> {
        Some(self.profile.bottlenecks()).filter(|found| !found.is_empty()).unwrap_or(vec![self.profile.ridge()])
    }

    fn preference(&self, center: &Vector) -> f64 {
        1.0 / (center.xy().norm_squared() / (self.terrain.widest + NEAR_PORE).powi(2)).max(1.0)
    }

    fn add(&mut self, origin: Origin, cloud: &Cloud, lift: &Lift, ln_scale: f64, per_batch: usize) {
        let beta = beta(self.profile.temperature);
        let (shares, ln_sum) = normalise(
            lifted(cloud, lift)
                .map(|draw| draw.ln_weight - beta * draw.energy + self.preference(&draw.pose.center).ln()),
        );
        let running = |sum: &mut f64, share: f64| {
            *sum += share;
            Some(*sum)
        };
        let (poses, cumulative) =
            (cloud.members().map(|draw| draw.pose).collect(), shares.into_iter().scan(0.0, running).collect());
        self.sources.push(Source { origin, poses, cumulative, ln_flux: ln_sum + ln_scale, per_batch });
    }

    /// Each source's share of pieces.
    pub(super) fn batch(&self, pilot: &mut Pilot) -> Vec<Piece> {
        let draws =
            self.sources.iter().enumerate().flat_map(|(index, source)| std::iter::repeat_n(index, source.per_batch));
        draws.filter_map(|index| self.piece(index, pilot)).collect()
    }

    /// `None` for a start that belongs to no piece.
    fn piece(&self, index: usize, pilot: &mut Pilot) -> Option<Piece> {
        let source = &self.sources[index];
        let chosen = pilot.random.random::<f64>();
        let pose = source.poses[source.cumulative.partition_point(|&sum| sum < chosen).min(source.poses.len() - 1)];
        // How often each source could have given this piece, counted with its preference.
        let mut chances = vec![0.0; self.sources.len()];
        let ends = match source.origin {
            Origin::Plane(_) => {
                let body = pilot.thermostat.launch_upward(pose);
                // Without friction, what is bound has never come from the gas.
                if self.motion.friction == 0.0 && pilot.total_energy(&body) < 0.0 {
                    return None;
                }
                chances[index] = self.preference(&pose.center);
                [body.reversed(), body].map(|body| self.follow(pilot, body, &mut chances))
            }
            Origin::Gas(side) => {
                let upward = pilot.thermostat.launch_upward(pose);
                let inward = if side > 0.0 { upward.reversed() } else { upward };
                [End::Free(pose.center), self.follow(pilot, inward, &mut chances)]
            }
            Origin::Layer => {
                let body = Some(pilot.thermostat.launch(pose)).filter(|body| pilot.is_bound(body))?;
                [End::Settled(pose.center), self.follow(pilot, body, &mut chances)]
            }
        };
        for (source, chance) in self.sources.iter().zip(&mut chances) {
            *chance += ends.iter().map(|end| self.chance_of_end(source.origin, end)).sum::<f64>();
        }
        let density = |(source, chance): (&Source, f64)| (source.per_batch as f64 * chance).ln() - source.ln_flux;
        Some(Piece { ends, ln_weight: -normalise(self.sources.iter().zip(chances).map(density)).1 })
    }

    fn chance_of_end(&self, origin: Origin, end: &End) -> f64 {
        match (origin, end) {
            (Origin::Gas(side), End::Free(place)) if side * place.z > 0.0 => self.preference(place),
            (Origin::Layer, End::Settled(place)) => self.preference(place),
            _ => 0.0,
        }
    }

    /// Flies to an end, and adds each crossing of a source's plane to its chances.
    fn follow(&self, pilot: &mut Pilot, body: Body, chances: &mut [f64]) -> End {
        pilot.fly(body, |from, to| {
            for (source, chance) in self.sources.iter().zip(&mut *chances) {
                if matches!(source.origin, Origin::Plane(height) if (from.z - height) * (to.z - height) < 0.0) {
                    *chance += self.preference(to);
                }
            }
        })
    }
}
