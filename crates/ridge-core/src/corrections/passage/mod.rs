//! The passage factor: molecules that go from the gas on one side to the gas on the other, for each crossing of the
//! plane in that direction.
//!
//! Rigid molecules arrive from an ideal gas at a frozen sheet, and feel Langevin friction near it. Fluxes are given as
//! areas, in units of the flux that strikes 1 Å². The plane's flux is then R, and the impingement limit is the area of
//! the pore's [`Catchment`].

mod field;
mod flight;
mod lift;
mod network;
mod profile;
mod sources;
mod terrain;

pub use field::Field;
use serde::{Deserialize, Serialize};

use self::lift::{Lift, Lifted};
use self::network::Effort;
use self::profile::{Profile, Slices};
use self::terrain::Terrain;
use super::nodes;
use crate::estimate::normalise;
use crate::geometry::{Atom, Catchment, Domain, System};
use crate::sampling::{Draw, derive_seed, poses, shares};
use crate::surface::{Extent, SheetTable};
use crate::units::beta;
use crate::{Fitted, LogEstimate};

const MOST_TEMPERATURES: usize = 6;
/// Poses on a plane, for the mean energy there and for its uncertainty.
const DRAWS: usize = 512;
/// The relative error of the statistical estimate, which has been 1.1 to 1.6 times the count at 1/ps.
const STATISTICAL_ERROR: f64 = 0.3;

/// How the flux from gas to gas is found.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Way {
    /// With this friction in 1/ps, and again with none.
    Trajectories { friction: f64 },
    /// The unified statistical estimate, which needs only the free-energy profile.
    Statistical,
}

/// What the gas meets.
pub struct Membrane<'a> {
    /// The sheet round the pore, or a bare cluster.
    pub atoms: &'a [Atom],
    /// The atoms whose interaction with the gas the fitted surface holds: the cluster's, or a periodic level's sheet.
    pub calculated: &'a [Atom],
    pub catchment: &'a Catchment,
    pub way: Way,
}

/// The ridge integral at one temperature, with the other three factors in place.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Crossing {
    pub temperature: f64,
    pub ln_ridge: f64,
}

/// At one temperature.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Passage {
    /// With its error at a given ridge integral. `None` if no trajectory passed.
    pub factor: Option<LogEstimate>,
    /// The same without friction.
    pub frictionless: Option<LogEstimate>,
    /// d ln(flux from gas to gas) / d ln R: near 1 behind a high barrier, and near 0 where arrival sets the flux.
    pub response: f64,
    /// The logarithm of the plane's flux, in Å², where it is least inside the pore.
    pub ln_narrowest: f64,
    /// The height of that plane.
    pub narrowest_height: f64,
    /// The lowest energy on that plane, and the Boltzmann mean there, in eV relative to the gas.
    pub lowest_energy: f64,
    pub mean_energy: f64,
    /// Heights in Å, and the free energy there in eV, relative to the gas.
    pub profile: Vec<[f64; 2]>,
}

/// On the fitted surface, carried over to the membrane's atoms.
pub fn passages(fitted: &Fitted, membrane: &Membrane, crossings: &[Crossing], seed: u64) -> Vec<Passage> {
    let (system, temperatures) = (fitted.system(), temperatures(crossings));
    let ridge = fitted.draws(Domain::Ridge, &temperatures, DRAWS, seed);
    let barrier = ridge.iter().map(|draw| draw.energy).fold(f64::INFINITY, f64::min);
    let Membrane { atoms: sheet, calculated, catchment, .. } = *membrane;
    let table = SheetTable::new(&fitted.fast, system, &Extent { sheet, calculated, catchment, barrier });
    let terrain = Terrain::new(system, membrane.catchment, &table);
    let slices = Slices::new(&terrain, &temperatures, seed);
    let lift = |&Crossing { temperature, ln_ridge }: &Crossing| {
        let excess = slices.flux(slices.ridge(), &Lift::default(), temperature).ln - ln_ridge;
        Lift { energy: excess / beta(temperature), width: terrain.widest }
    };
    let lifts: Vec<Lift> = crossings.iter().map(lift).collect();
    let mut passages = through(&terrain, &slices, &lifts, &temperatures, membrane.way, seed);
    for (passage, &temperature) in passages.iter_mut().zip(&temperatures) {
        if let Some(factor) = &mut passage.factor {
            let on_table = slices.flux(slices.ridge(), &Lift::default(), temperature).ln;
            factor.variance += unexplained(on_table, &table, &ridge, temperature).powi(2);
        }
        if passage.narrowest_height == 0.0 {
            // On the ridge itself, the fitted surface knows the energies better.
            (passage.lowest_energy, passage.mean_energy) = (barrier, mean_energy(&ridge, temperature));
        } else if let Some(factor) = &mut passage.factor {
            let narrowest = slices.at_height(passage.narrowest_height).draw(DRAWS, seed);
            factor.variance += passage.response.powi(2) * variance_between(fitted, &ridge, &narrowest, temperature);
        }
    }
    passages
}

/// How far the logarithm of the table's flux through the ridge exceeds what the fitted measure's `draws` find there. That
/// flux lies where no integral has looked, and the lift would take it from the rest of the pore.
fn unexplained(ln_flux: f64, table: &SheetTable, draws: &[Draw], temperature: f64) -> f64 {
    /// Well beyond the noise of either sum.
    const NOISE: f64 = 0.3;
    let terms = draws.iter().map(|draw| draw.ln_weight - beta(temperature) * table.energy(&draw.pose));
    (ln_flux - (normalise(terms).1 - (draws.len() as f64).ln()) - NOISE).max(0.0)
}

/// How uncertain the points leave the logarithm of the ratio of two planes' fluxes, from draws on each.
fn variance_between(fitted: &Fitted, one: &[Draw], other: &[Draw], temperature: f64) -> f64 {
    let weights =
        |draws, sign: f64| shares(draws, temperature).into_iter().map(move |own| sign * own * beta(temperature));
    fitted
        .variance_of_sum(&poses(&[one, other].concat()), &Vec::from_iter(weights(one, 1.0).chain(weights(other, -1.0))))
}

/// On any `field`, with the factor relative to the field's own ridge integral. The system gives the gas and the
/// opening; the rest of the plane is closed.
pub fn passages_on(
    field: &dyn Field,
    system: &System,
    catchment: &Catchment,
    temperatures: &[f64],
    way: Way,
    seed: u64,
) -> Vec<Passage> {
    let terrain = Terrain::new(system, catchment, field);
    let lifts = vec![Lift::default(); temperatures.len()];
    through(&terrain, &Slices::new(&terrain, temperatures, seed), &lifts, temperatures, way, seed)
}

fn mean_energy(draws: &[Draw], temperature: f64) -> f64 {
    shares(draws, temperature).iter().zip(draws).map(|(share, draw)| share * draw.energy).sum()
}

fn temperatures(crossings: &[Crossing]) -> Vec<f64> {
    crossings.iter().map(|crossing| crossing.temperature).collect()
}

fn through(
    terrain: &Terrain,
    slices: &Slices,
    lifts: &[Lift],
    temperatures: &[f64],
    way: Way,
    seed: u64,
) -> Vec<Passage> {
    let profiles: Vec<Profile> = temperatures.iter().zip(lifts).map(|(&t, lift)| slices.profile(lift, t)).collect();
    // The flux from gas to gas over its statistical estimate, which changes slowly with the temperature.
    let counted = |friction: f64, effort: Effort| {
        let nodes = nodes::choose(temperatures, MOST_TEMPERATURES);
        let count = |&node: &f64| {
            let index = temperatures.iter().position(|&t| t == node).expect("nodes are among the temperatures");
            let field = Lifted { field: terrain.field, lift: lifts[index] };
            let run = sources::Run::new(terrain.on(&field), slices, &lifts[index], &profiles[index], friction);
            let flux = network::flux(&run, effort, derive_seed(seed, node.to_bits()))?;
            Some(LogEstimate { ln: flux.ln - profiles[index].ln_statistical(), ..flux })
        };
        let at_nodes: Vec<Option<LogEstimate>> = nodes.iter().map(count).collect();
        temperatures.iter().map(|&t| nodes::interpolate(&nodes, &at_nodes, t)).collect::<Vec<_>>()
    };
    let (ratios, frictionless) = match way {
        Way::Trajectories { friction } if friction > 0.0 => {
            (counted(friction, Effort::PREDICTION), counted(0.0, Effort::RANGE))
        }
        Way::Trajectories { .. } => {
            let ratios = counted(0.0, Effort::PREDICTION);
            (ratios.clone(), ratios)
        }
        Way::Statistical => {
            let one = LogEstimate { ln: 0.0, variance: STATISTICAL_ERROR * STATISTICAL_ERROR };
            (vec![Some(one); profiles.len()], vec![None; profiles.len()])
        }
    };
    let passage = |(index, profile): (usize, &Profile)| {
        let narrowest = profile.narrowest();
        // The lift is set by the ridge's cloud, whose error cancels only where that plane is the bottleneck.
        let of_cloud = |slice: usize| slices.flux(slice, &lifts[index], profile.temperature).variance;
        let of_clouds =
            if narrowest == profile.ridge() { 0.0 } else { of_cloud(narrowest) + of_cloud(profile.ridge()) };
        let factor = |ratio: LogEstimate| {
            // No more can pass than arrives or crosses, so a count above that is noise.
            let ln_flux = (ratio.ln + profile.ln_statistical()).min(profile.ln_area).min(profile.ln_ridge());
            LogEstimate {
                ln: ln_flux - profile.ln_ridge(),
                variance: ratio.variance + profile.response().powi(2) * of_clouds,
            }
        };
        let on_plane: Vec<Draw> = profile::lifted(slices.cloud(narrowest), &lifts[index]).collect();
        Passage {
            factor: ratios[index].map(factor),
            frictionless: frictionless[index].map(factor),
            response: profile.response(),
            ln_narrowest: profile.ln_fluxes[narrowest],
            narrowest_height: profile.heights[narrowest],
            lowest_energy: on_plane.iter().map(|draw| draw.energy).fold(f64::INFINITY, f64::min),
            mean_energy: mean_energy(&on_plane, profile.temperature),
            profile: profile.free_energies(),
        }
    };
    profiles.iter().enumerate().map(passage).collect()
}
