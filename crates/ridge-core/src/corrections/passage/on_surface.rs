//! The passages on a fitted surface, with the errors that its uncertainty gives them.

use super::lift::Lift;
use super::profile::Slices;
use super::survey::Survey;
use super::terrain::Terrain;
use super::{Crossing, Field, Membrane, Passage, Way, layer, mean_energy};
use crate::Fitted;
use crate::estimate::normalise;
use crate::geometry::Domain;
use crate::sampling::{Draw, poses, shares};
use crate::surface::{Extent, SheetTable};
use crate::units::beta;

/// Poses on a plane, for the mean energy there and for its uncertainty.
const DRAWS: usize = 512;

/// At one temperature.
pub struct PassageOnSurface {
    pub passage: Passage,
    /// The part of the factor's relative error that comes from the adsorbed layer. All who share the surface share it.
    pub layer_error: f64,
}

pub fn passages_of(fitted: &Fitted, membrane: &Membrane, crossings: &[Crossing], seed: u64) -> Vec<PassageOnSurface> {
    let temperatures: Vec<f64> = crossings.iter().map(|crossing| crossing.temperature).collect();
    let (system, ridge) = (fitted.system(), fitted.draws(Domain::Ridge, &temperatures, DRAWS, seed));
    let barrier = ridge.iter().map(|draw| draw.energy).fold(f64::INFINITY, f64::min);
    let Membrane { atoms: sheet, calculated, catchment, way } = *membrane;
    let table = SheetTable::new(&fitted.fast, system, &Extent { sheet, calculated, catchment, barrier });
    let terrain = Terrain::new(system, catchment, &table);
    let slices = Slices::new(&terrain, &temperatures, seed);

    let ln_unlifted: Vec<f64> =
        temperatures.iter().map(|&own| slices.flux(slices.ridge(), &Lift::default(), own).ln).collect();
    let lift = |(crossing, ln_unlifted): (&Crossing, &f64)| Lift {
        energy: (ln_unlifted - crossing.ln_ridge) / beta(crossing.temperature),
        width: terrain.widest,
        ..Lift::default()
    };
    let survey = Survey::new(&slices, crossings.iter().zip(&ln_unlifted).map(lift).collect(), &temperatures, seed);
    let passages = survey.passages(way);
    let layer_errors = match way {
        Way::Trajectories { friction } => layer::errors(fitted, &survey, crossings, &passages, friction),
        Way::Statistical => vec![0.0; passages.len()],
    };

    let on_table: Vec<Draw> = ridge.iter().map(|&draw| Draw { energy: table.energy(&draw.pose), ..draw }).collect();
    let with_errors = |(index, mut passage): (usize, Passage)| {
        let (temperature, layer_error) = (temperatures[index], layer_errors[index]);
        let mut variance = layer_error.powi(2) + unexplained(ln_unlifted[index], &on_table, temperature).powi(2);
        if passage.narrowest_height == 0.0 {
            // On the ridge itself, the fitted surface knows the energies better.
            (passage.lowest_energy, passage.mean_energy) = (barrier, mean_energy(&ridge, temperature));
        } else {
            let narrowest = slices.at_height(passage.narrowest_height).draw(DRAWS, seed);
            variance += passage.response.powi(2) * variance_between(fitted, &ridge, &narrowest, temperature);
        }
        passage.factor.iter_mut().for_each(|factor| factor.variance += variance);
        PassageOnSurface { passage, layer_error }
    };
    passages.into_iter().enumerate().map(with_errors).collect()
}

/// How far the logarithm of the table's flux through the ridge exceeds what the fitted measure's `draws` find there. That
/// flux lies where no integral has looked, and the lift would take it from the rest of the pore.
fn unexplained(ln_flux: f64, draws: &[Draw], temperature: f64) -> f64 {
    /// Well beyond the noise of either sum.
    const NOISE: f64 = 0.3;
    let terms = draws.iter().map(|draw| draw.ln_weight - beta(temperature) * draw.energy);
    (ln_flux - (normalise(terms).1 - (draws.len() as f64).ln()) - NOISE).max(0.0)
}

/// How uncertain the points leave the logarithm of the ratio of two planes' fluxes, from draws on each.
fn variance_between(fitted: &Fitted, one: &[Draw], other: &[Draw], temperature: f64) -> f64 {
    let weights =
        |draws, sign: f64| shares(draws, temperature).into_iter().map(move |own| sign * own * beta(temperature));
    fitted
        .variance_of_sum(&poses(&[one, other].concat()), &Vec::from_iter(weights(one, 1.0).chain(weights(other, -1.0))))
}
