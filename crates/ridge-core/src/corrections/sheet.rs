//! The sheet factor: the ridge integral in the endless sheet over that in the cluster, ⟨exp(−ΔV/kT)⟩.
//!
//! The baseline gives ΔV from the atoms that the cluster lacks. But cutting a cluster also moves the charges on its rim,
//! which only a calculation can show. So a few poses are calculated in the cluster and in a larger one, and correct it.

use ridge_structure::Element;
use serde::{Deserialize, Serialize};

use crate::geometry::{Atom, Domain, Pose};
use crate::sampling::{Draw, Reweighted, poses, shares};
use crate::superposition::Superposition;
use crate::surface::Baseline;
use crate::units::beta;
use crate::{Fitted, LogEstimate, Point, Sample};

/// The relative error of the baseline's dispersion, far from the atoms that it was fitted on.
const DISPERSION_ERROR: f64 = 0.25;
/// The share of the gas's electrostatic energy that a cluster may get wrong. It is 0.1 to 0.3 for CO2 and water at GFN2.
const CHARGE_ERROR: f64 = 0.2;

/// Three sizes of one membrane, in the pore's frame.
pub struct Clusters<'a> {
    pub small: &'a [Atom],
    pub large: &'a [Atom],
    pub sheet: &'a [Atom],
}

/// All that the sheet factor is found from, beside the fitted surface.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Enlargement {
    /// As in [`Clusters`].
    pub small: Vec<Atom>,
    pub large: Vec<Atom>,
    pub sheet: Vec<Atom>,
    /// Poses on the ridge.
    pub draws: Vec<Draw>,
    pub steps: Steps,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Steps {
    /// V(large) − V(small) at the first few draws, or `None` where it is not known. With none, the two must be the same.
    pub samples: Vec<Option<Sample>>,
    /// Whether the larger cluster, at the level that gave them, has the charges that the high level's sheet would.
    pub settle_charges: bool,
    /// Whether a force field gave them that is not the high level.
    pub are_foreign: bool,
}

pub(crate) fn sheet_factors_of(fitted: &Fitted, enlargement: &Enlargement, temperatures: &[f64]) -> Vec<LogEstimate> {
    let Enlargement { small, large, sheet, draws, steps } = enlargement;
    let clusters = &Clusters { small, large, sheet };
    let baseline = &fitted.posterior.surface.baseline;
    let (poses, uncharged) = (poses(draws), baseline.clone().without_charges());
    let of_charges: Vec<f64> =
        baseline.totals(&poses).iter().zip(uncharged.totals(&poses)).map(|(a, b)| a - b).collect();
    let with_charges = |(factor, &temperature): (LogEstimate, &f64)| {
        let mean = crate::dense::dot(&shares(draws, temperature), &of_charges);
        let unsettled = if steps.settle_charges { 0.0 } else { CHARGE_ERROR * beta(temperature) * mean };
        LogEstimate { variance: factor.variance + unsettled * unsettled, ..factor }
    };
    let factors = with_slopes(fitted, clusters, draws, &steps.samples, temperatures).unwrap_or_else(|| {
        let energies: Vec<Option<f64>> = steps.samples.iter().map(|own| Some(own.as_ref()?.energy)).collect();
        let corrected = from_dispersion(baseline, clusters, draws, &energies, temperatures);
        if !steps.are_foreign {
            return corrected;
        }
        let alone =
            from_dispersion(baseline, &Clusters { large: clusters.small, ..*clusters }, draws, &[], temperatures);
        alone.into_iter().zip(corrected).map(|(own, foreign)| reconciled(own, foreign)).collect()
    });
    factors.into_iter().zip(temperatures).map(with_charges).collect()
}

/// A force field may type a larger cluster's atoms differently, and then errs many times over. So its variance is taken as
/// what its distance d from the baseline has beyond the baseline's own σ², which gives it the weight σ² / max(σ², d²).
fn reconciled(own: LogEstimate, foreign: LogEstimate) -> LogEstimate {
    let distance = foreign.ln - own.ln;
    let weight = if distance * distance <= own.variance { 1.0 } else { own.variance / (distance * distance) };
    let variance = own.variance.min(distance * distance + foreign.variance);
    LogEstimate { ln: own.ln + weight * distance, variance }
}

/// A few steps with their slopes show the smooth function that they lie on, which then gives the step at every draw.
/// `None` if they have no slopes.
fn with_slopes(
    fitted: &Fitted,
    clusters: &Clusters,
    draws: &[Draw],
    steps: &[Option<Sample>],
    temperatures: &[f64],
) -> Option<Vec<LogEstimate>> {
    let point = |(draw, step): (&Draw, &Option<Sample>)| Some(Point { pose: draw.pose, sample: step.clone()? });
    let measured: Vec<Point> =
        draws.iter().zip(steps).filter_map(point).filter(|own| !own.sample.slopes.is_empty()).collect();
    let (system, pore) = (fitted.system(), &fitted.system().pore);
    let learnt = (measured.len() > 1).then(|| Superposition::learn(system, &measured))??;
    let in_large: Vec<Draw> =
        draws.iter().map(|own| Draw { energy: own.energy + learnt.at(pore, &own.pose), ..*own }).collect();
    let energies: Vec<f64> = in_large.iter().map(|draw| draw.energy).collect();
    let from_large = Clusters { small: clusters.large, ..*clusters };
    let beyond = from_dispersion(&fitted.posterior.surface.baseline, &from_large, &in_large, &[], temperatures);
    let at = |(beyond, &temperature): (LogEstimate, &f64)| {
        let unsure = LogEstimate { ln: 0.0, variance: learnt.variance_of_integral(pore, &in_large, temperature) };
        Reweighted::new(draws, &energies, temperature).ratio.times(unsure).times(beyond)
    };
    Some(beyond.into_iter().zip(temperatures).map(at).collect())
}

/// Poses from the ridge for [`sheet_factors_of`]. The first `leading` ones are spread evenly over the others' energies.
pub(crate) fn sheet_draws(fitted: &Fitted, temperatures: &[f64], count: usize, leading: usize, seed: u64) -> Vec<Draw> {
    let mut draws = fitted.draws(Domain::Ridge, temperatures, count, seed);
    draws.sort_by(|a, b| a.energy.total_cmp(&b.energy));
    let middle = |k: usize| (2 * k + 1) * draws.len() / (2 * leading);
    let places: Vec<usize> = (0..leading.min(draws.len())).map(middle).collect();
    places.into_iter().enumerate().for_each(|(front, place)| draws.swap(front, place));
    draws
}

pub(crate) fn from_dispersion(
    baseline: &Baseline,
    clusters: &Clusters,
    draws: &[Draw],
    steps: &[Option<f64>],
    temperatures: &[f64],
) -> Vec<LogEstimate> {
    let poses: Vec<Pose> = poses(draws);
    let with = |atoms: &[Atom]| baseline.on(atoms).without_charges().totals(&poses);
    let (small, large, sheet) = (with(clusters.small), with(clusters.large), with(clusters.sheet));
    let from_small_to =
        |larger: &[f64]| -> Vec<f64> { (0..draws.len()).map(|k| draws[k].energy + larger[k] - small[k]).collect() };
    let (in_large, in_sheet) = (from_small_to(&large), from_small_to(&sheet));
    // The sheet has more atoms and no caps. The two changes may cancel, and their errors do not.
    let (large_hydrogen, sheet_hydrogen) = (with(&hydrogen(clusters.large)), with(&hydrogen(clusters.sheet)));
    let uncapped: Vec<f64> = (0..draws.len()).map(|k| in_large[k] + sheet_hydrogen[k] - large_hydrogen[k]).collect();

    // The baseline is summed over all draws, so the few calculated steps need only give its error.
    let (checked, calculated): (Vec<Draw>, Vec<f64>) = (steps.iter().enumerate())
        .filter_map(|(k, step)| Some((Draw { energy: in_large[k], ..draws[k] }, draws[k].energy + (*step)?)))
        .unzip();
    let at = |&temperature: &f64| {
        let ratio = |energies: &[f64]| Reweighted::new(draws, energies, temperature).ratio;
        let mut factor = ratio(&in_sheet);
        let ln_uncapped = ratio(&uncapped).ln;
        let changes = (ln_uncapped - ratio(&in_large).ln).hypot(factor.ln - ln_uncapped);
        factor.variance += (DISPERSION_ERROR * changes).powi(2);
        match checked.len() {
            0 | 1 => factor,
            _ => factor.times(Reweighted::new(&checked, &calculated, temperature).ratio),
        }
    };
    temperatures.iter().map(at).collect()
}

fn hydrogen(atoms: &[Atom]) -> Vec<Atom> {
    atoms.iter().filter(|atom| atom.element == Element::H).copied().collect()
}

#[test]
fn a_force_field_counts_only_as_far_as_the_baseline_bears_it_out() {
    let own = LogEstimate { ln: 0.5, variance: 0.01 };
    let [near, far] = [0.55, -1.1].map(|ln| reconciled(own, LogEstimate { ln, variance: 1e-4 }));
    assert!((near.ln - 0.55).abs() < 1e-12 && (0.05..0.06).contains(&near.relative_error()));
    assert!((far.ln - own.ln).abs() < 0.01 && far.variance == own.variance);
}
