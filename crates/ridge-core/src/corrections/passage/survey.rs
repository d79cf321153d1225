//! The passages over one terrain, at all of a job's temperatures.

use super::lift::{Lift, Lifted};
use super::network::{self, Effort};
use super::profile::{self, Profile, Slices};
use super::terrain::Terrain;
use super::{Passage, Way, mean_energy, sources};
use crate::LogEstimate;
use crate::corrections::nodes;
use crate::sampling::{Draw, derive_seed};

const MOST_TEMPERATURES: usize = 6;
/// The relative error of the statistical estimate, which has been 1.1 to 1.6 times the count at 1/ps.
const STATISTICAL_ERROR: f64 = 0.3;

/// Each list has one entry for each temperature.
pub(super) struct Survey<'a> {
    slices: &'a Slices<'a>,
    terrain: Terrain<'a>,
    lifts: Vec<Lift>,
    profiles: Vec<Profile>,
    seed: u64,
}

impl<'a> Survey<'a> {
    pub(super) fn new(slices: &'a Slices<'a>, lifts: Vec<Lift>, temperatures: &[f64], seed: u64) -> Self {
        let profiles = temperatures.iter().zip(&lifts).map(|(&t, lift)| slices.profile(lift, t)).collect();
        Self { slices, terrain: slices.terrain(), lifts, profiles, seed }
    }

    fn temperatures(&self) -> Vec<f64> {
        self.profiles.iter().map(|profile| profile.temperature).collect()
    }

    /// With this share taken off the energy outside the sphere.
    pub(super) fn weakened(&self, weakening: f64) -> Self {
        let radius = self.terrain.system.radius;
        let lifts = self.lifts.iter().map(|&lift| Lift { weakening, radius, ..lift }).collect();
        Self::new(self.slices, lifts, &self.temperatures(), self.seed)
    }

    /// The flux from gas to gas, in Å². Its ratio to the statistical estimate changes slowly with the temperature, so it
    /// is counted at only a few.
    pub(super) fn fluxes(&self, friction: f64, effort: Effort) -> Vec<Option<LogEstimate>> {
        let temperatures = self.temperatures();
        let nodes = nodes::choose(&temperatures, MOST_TEMPERATURES);
        let count = |&node: &f64| {
            let index = temperatures.iter().position(|&t| t == node).expect("nodes are among the temperatures");
            let (lift, profile) = (self.lifts[index], &self.profiles[index]);
            let field = Lifted { field: self.terrain.field, lift };
            let run = sources::Run::new(self.terrain.on(&field), self.slices, &lift, profile, friction);
            let flux = network::flux(&run, effort, derive_seed(self.seed, node.to_bits()))?;
            Some(LogEstimate { ln: flux.ln - profile.ln_statistical(), ..flux })
        };
        let ratios: Vec<Option<LogEstimate>> = nodes.iter().map(count).collect();
        let flux = |profile: &Profile| Some(profile.flux(nodes::interpolate(&nodes, &ratios, profile.temperature)?));
        self.profiles.iter().map(flux).collect()
    }

    pub(super) fn passages(&self, way: Way) -> Vec<Passage> {
        let (fluxes, frictionless) = match way {
            Way::Trajectories { friction } if friction > 0.0 => {
                (self.fluxes(friction, Effort::PREDICTION), self.fluxes(0.0, Effort::RANGE))
            }
            Way::Trajectories { .. } => {
                let fluxes = self.fluxes(0.0, Effort::PREDICTION);
                (fluxes.clone(), fluxes)
            }
            Way::Statistical => {
                let one = LogEstimate { ln: 0.0, variance: STATISTICAL_ERROR * STATISTICAL_ERROR };
                (self.profiles.iter().map(|profile| Some(profile.flux(one))).collect(), vec![None; self.profiles.len()])
            }
        };
        (0..self.profiles.len()).map(|index| self.passage(index, fluxes[index], frictionless[index])).collect()
    }

    fn passage(&self, index: usize, flux: Option<LogEstimate>, frictionless: Option<LogEstimate>) -> Passage {
        let (profile, lift) = (&self.profiles[index], &self.lifts[index]);
        let narrowest = profile.narrowest();
        // The lift is set by the ridge's cloud, whose error cancels only where that plane is the bottleneck.
        let of_cloud = |slice: usize| self.slices.flux(slice, lift, profile.temperature).variance;
        let of_clouds =
            if narrowest == profile.ridge() { 0.0 } else { of_cloud(narrowest) + of_cloud(profile.ridge()) };
        let factor = |flux: LogEstimate| LogEstimate {
            ln: flux.ln - profile.ln_ridge(),
            variance: flux.variance + profile.response().powi(2) * of_clouds,
        };
        let on_plane: Vec<Draw> = profile::lifted(self.slices.cloud(narrowest), lift).collect();
        Passage {
            factor: flux.map(factor),
            frictionless: frictionless.map(factor),
            response: profile.response(),
            ln_narrowest: profile.ln_fluxes[narrowest],
            narrowest_height: profile.heights[narrowest],
            lowest_energy: on_plane.iter().map(|draw| draw.energy).fold(f64::INFINITY, f64::min),
            mean_energy: mean_energy(&on_plane, profile.temperature),
            profile: profile.free_energies(),
        }
    }
}
