//! The passages on a fitted surface, with the errors that its uncertainty gives them.

use serde::{Deserialize, Serialize};

use super::count::{Budget, Spent};
use super::counting::{Counting, Node, Prospect, Setting};
use super::layer::{Layer, WEAKENING};
use super::lift::Lift;
use super::profile::Slices;
use super::survey::Survey;
use super::terrain::Terrain;
use super::{Crossing, Way, mean_energy};
use crate::Fitted;
use crate::estimate::normalise;
use crate::geometry::{Atom, Catchment, Domain};
use crate::sampling::{Draw, Potential, poses, shares};
use crate::surface::{Extent, SheetTable};
use crate::units::beta;

/// Poses on a plane, for the mean energy there and for its uncertainty.
const DRAWS: usize = 512;

/// What the passages are wanted for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Passages {
    /// As in [`super::Membrane`].
    pub atoms: Vec<Atom>,
    pub calculated: Vec<Atom>,
    pub catchment: Catchment,
    pub way: Way,
    /// Each with the relative error of its ridge integral. Without one, the count is made as exact as it can be.
    pub crossings: Vec<(Crossing, Option<f64>)>,
}

/// The tables and clouds that all counts on one membrane share.
pub(crate) struct Tabulated {
    pub wanted: Passages,
    table: SheetTable,
    slices: Slices,
    /// From the fitted surface itself, and the lowest of their energies.
    ridge: Vec<Draw>,
    barrier: f64,
    seed: u64,
}

impl Tabulated {
    pub(crate) fn new(fitted: &Fitted, wanted: Passages, seed: u64) -> Self {
        let temperatures: Vec<f64> = wanted.crossings.iter().map(|own| own.0.temperature).collect();
        let (system, ridge) = (fitted.system(), fitted.draws(Domain::Ridge, &temperatures, DRAWS, seed));
        let barrier = ridge.iter().map(|draw| draw.energy).fold(f64::INFINITY, f64::min);
        let Passages { atoms: sheet, calculated, catchment, .. } = &wanted;
        let table = SheetTable::new(&fitted.fast, system, &Extent { sheet, calculated, catchment, barrier });
        let slices = Slices::new(&Terrain::new(system, catchment, &table), &temperatures, seed);
        Self { wanted, table, slices, ridge, barrier, seed }
    }

    fn terrain<'a>(&'a self, fitted: &'a Fitted) -> Terrain<'a> {
        Terrain::new(fitted.system(), &self.wanted.catchment, &self.table)
    }

    /// Surveys every temperature, and counts for about so many `steps`.
    pub(crate) fn begin(&self, fitted: &Fitted, steps: u64) -> Counting {
        let terrain = self.terrain(fitted);
        let prospects = self.wanted.crossings.iter().map(|&(own, error)| self.prospect(fitted, &terrain, own, error));
        let mut counting = Counting::new(&terrain, prospects.collect(), self.wanted.way, self.seed);
        counting.count((terrain, &self.slices), Budget(steps));
        counting
    }

    /// Counts on for about so many `steps`.
    pub(crate) fn resume(&self, fitted: &Fitted, mut node: Node, steps: u64) -> Node {
        let (Ok(()) | Err(Spent)) = node.count((self.terrain(fitted), &self.slices), &mut Budget(steps));
        node
    }

    fn prospect(&self, fitted: &Fitted, terrain: &Terrain, crossing: Crossing, ridge_error: Option<f64>) -> Prospect {
        let (Crossing { temperature, ln_ridge }, slices) = (crossing, &self.slices);
        let setting = |lift: Lift| Setting { lift, profile: slices.profile(terrain, &lift, temperature) };
        let ln_unlifted = slices.flux(slices.ridge(), &Lift::default(), temperature).ln;
        let energy = (ln_unlifted - ln_ridge) / beta(temperature);
        let own = setting(Lift { energy, width: terrain.widest, ..Lift::default() });
        let mut survey = Survey::new(slices, &own.lift, &own.profile);
        survey.other_error = ridge_error.map(|own| survey.passage.response * own);
        self.add_doubts_of_surface(fitted, ln_unlifted, &mut survey);
        let is_flown = matches!(self.wanted.way, Way::Trajectories { .. });
        let layer = is_flown.then(|| Layer::new(fitted, temperature, survey.passage.ln_narrowest)).flatten();
        let weakened = layer.map(|_| setting(Lift { weakening: WEAKENING, radius: terrain.system.radius, ..own.lift }));
        survey.layer = layer.zip(weakened.as_ref().map(|weakened| weakened.profile.scale()));
        Prospect { survey, own, weakened }
    }

    fn add_doubts_of_surface(&self, fitted: &Fitted, ln_unlifted: f64, survey: &mut Survey) {
        let (ridge, temperature, passage) = (&self.ridge, survey.temperature, &mut survey.passage);
        let tabulated = ridge.iter().zip(self.table.energies(&poses(ridge)));
        let on_table: Vec<Draw> = tabulated.map(|(&draw, energy)| Draw { energy, ..draw }).collect();
        survey.of_surface = unexplained(ln_unlifted, &on_table, temperature).powi(2);
        if passage.narrowest_height == 0.0 {
            // On the ridge itself, the fitted surface knows the energies better.
            (passage.lowest_energy, passage.mean_energy) = (self.barrier, mean_energy(ridge, temperature));
        } else {
            let narrowest = self.slices.at_height(passage.narrowest_height).draw(DRAWS, self.seed);
            survey.of_surface += passage.response.powi(2) * variance_between(fitted, ridge, &narrowest, temperature);
        }
    }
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
