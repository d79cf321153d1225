//! The flexibility factor: the ridge integral R(x), averaged over the thermal shapes x of the empty pore, over that of
//! the frozen pore.
//!
//! Behind a high barrier the rare wide shapes carry the average. So the pore is pushed open by the gas's mean force, a
//! bias W(x) that is linear in x, and the factor is Z_W / Z_0 × ⟨exp(W/kT) R(x) / R(0)⟩_W. The first part is found by
//! thermodynamic integration. In the second, W cancels most of the scatter of ln R.

use nalgebra::DVector;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::coupling::{Contact, Coupling, variance_of_coupling};
use super::nodes;
use crate::LogEstimate;
use crate::estimate::normalise;
use crate::geometry::{Pose, Vector, innermost};
use crate::lanes::LANES;
use crate::model::Gradient;
use crate::sampling::{Draw, derive_seed, poses, shares};
use crate::surface::Movable;
use crate::units::beta;
use crate::vibration::{ForceField, Modes, Unstable, Visited, Walks};

const MOST_TEMPERATURES: usize = 4;
/// The steps of a walk under the whole bias and under each part of it, and those from one shape to the next.
const STEPS: usize = 1280;
const STEPS_OF_PART: usize = 640;
const SPACING: usize = 8;
/// The two nodes of Gauss and Legendre, as parts of the bias.
const PARTS: [f64; 2] = [0.211_324_865, 0.788_675_135];
/// Poses that are tried in each shape, and those that find the bias.
const POSES_PER_SHAPE: usize = 32;
const POSES_FOR_BIAS: usize = 256;
/// The bias is the best of this many multiples of the mean force.
const STRENGTHS: u32 = 16;
/// In Å.
const STEP: f64 = 1e-4;

/// For each temperature, the factor unless the pore falls apart there.
pub fn flexibility_factors(
    field: &ForceField,
    contact: &Contact,
    temperatures: &[f64],
    seed: u64,
) -> Result<Vec<Option<LogEstimate>>, Unstable> {
    let nodes = simulated(temperatures);
    let found = interpolated(&walked(field, contact, &nodes, seed)?, temperatures);
    Ok(found.into_iter().map(|own| Some(own?.factor)).collect())
}

/// The temperatures at which the factor is found, rising.
pub fn simulated(temperatures: &[f64]) -> Vec<f64> {
    nodes::choose(temperatures, MOST_TEMPERATURES)
}

/// What the walks at one temperature have found.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Walked {
    pub temperature: f64,
    /// With their scatter as its error. `None` if the pore falls apart.
    pub factor: Option<LogEstimate>,
    /// The relative error that the coupling gives to the factor's logarithm.
    coupling_error: f64,
}

#[derive(Clone, Copy)]
pub struct Flexible {
    pub factor: LogEstimate,
    /// The part of its relative error that is the walks' scatter.
    pub scatter: f64,
}

pub(crate) fn walked(field: &ForceField, contact: &Contact, nodes: &[f64], seed: u64) -> Result<Vec<Walked>, Unstable> {
    let gas = Insertion::new(field, contact, &contact.draws);
    let found = factors(field, &gas, &|shares| gas.gradient_from_forces(&contact.surface, shares), nodes, seed)?;
    let walked = |(&temperature, factor)| Walked { temperature, factor, coupling_error: contact.error };
    Ok(nodes.iter().zip(found).map(walked).collect())
}

/// From the walks at each of the [`simulated`] temperatures.
pub fn interpolated(walked: &[Walked], temperatures: &[f64]) -> Vec<Option<Flexible>> {
    let (nodes, at_nodes): (Vec<f64>, Vec<_>) = walked.iter().map(|own| (own.temperature, own.factor)).unzip();
    let at = |&temperature: &f64| {
        let found = nodes::interpolate(&nodes, &at_nodes, temperature)?;
        let variance = found.variance + variance_of_coupling(walked[0].coupling_error, found);
        Some(Flexible { factor: LogEstimate { variance, ..found }, scatter: found.relative_error() })
    };
    temperatures.iter().map(at).collect()
}

/// With any coupling. The `draws` are from the frozen pore's measure on the ridge.
pub fn flexibility_factors_on(
    field: &ForceField,
    coupling: &dyn Coupling,
    draws: &[Draw],
    temperatures: &[f64],
    seed: u64,
) -> Result<Vec<Option<LogEstimate>>, Unstable> {
    let gas = Insertion::new(field, coupling, draws);
    let nodes = simulated(temperatures);
    let found = factors(field, &gas, &|shares| gas.gradient_from_differences(field, shares), &nodes, seed)?;
    Ok(temperatures.iter().map(|&temperature| nodes::interpolate(&nodes, &found, temperature)).collect())
}

/// `gradient` sums the gradient on each atom over the first draws, with their shares.
fn factors(
    field: &ForceField,
    gas: &Insertion,
    gradient: &dyn Fn(&[f64]) -> Vec<Vector>,
    nodes: &[f64],
    seed: u64,
) -> Result<Vec<Option<LogEstimate>>, Unstable> {
    let modes = Modes::new(field)?;
    let at_node = |&node: &f64| {
        let shares = shares(gas.draws, node);
        let bias = gas.bias(&modes, gradient, &shares[..POSES_FOR_BIAS.min(shares.len())], node);
        factor(&modes, gas, &bias, node, derive_seed(seed, node.to_bits())).ok()
    };
    Ok(nodes.iter().map(at_node).collect())
}

/// The gas, to be put into any shape of the pore.
struct Insertion<'a> {
    coupling: &'a dyn Coupling,
    draws: &'a [Draw],
    /// The coupling's energy of each draw in the frozen pore.
    frozen: Vec<f64>,
    inner: Vec<usize>,
}

impl<'a> Insertion<'a> {
    fn new(field: &ForceField, coupling: &'a dyn Coupling, draws: &'a [Draw]) -> Self {
        let frozen = coupling.energies(&vec![Vector::zeros(); field.pore().len()], &poses(draws));
        Self { coupling, draws, frozen, inner: innermost(field.pore()) }
    }

    /// How the energies of some draws change in a shape. They follow the innermost atoms: in height as the plane does,
    /// and sideways so as to stay in the middle, which changes no integral.
    fn changes(&self, shifts: &[Vector], chosen: &[usize]) -> Vec<f64> {
        let follow = self.inner.iter().map(|&atom| shifts[atom]).sum::<Vector>() / self.inner.len() as f64;
        let moved = |&k: &usize| Pose { center: self.draws[k].pose.center + follow, ..self.draws[k].pose };
        let energies = self.coupling.energies(shifts, &chosen.iter().map(moved).collect::<Vec<_>>());
        energies.into_iter().zip(chosen).map(|(energy, &k)| energy - self.frozen[k]).collect()
    }

    /// The logarithm of those draws' part of R(x) / R(0), where `shares` are all draws' parts of R(0).
    fn ln_ridge(&self, shifts: &[Vector], chosen: &[usize], shares: &[f64], temperature: f64) -> f64 {
        let changes = self.changes(shifts, chosen);
        normalise(chosen.iter().zip(changes).map(|(&k, change)| shares[k].ln() - beta(temperature) * change)).1
    }

    /// Σ share × the gradient of [`Self::changes`], over the first draws.
    fn gradient_from_forces(&self, surface: &Movable, shares: &[f64]) -> Vec<Vector> {
        let mut sum = Gradient::zero(surface.atoms);
        self.draws
            .iter()
            .zip(shares)
            .for_each(|(draw, &share)| sum.add_derivatives(&surface.gradient(&draw.pose), share));
        self.inner.iter().for_each(|&atom| sum.on_pore[atom] += sum.shift / self.inner.len() as f64);
        sum.on_pore
    }

    /// The same for a coupling that gives no forces.
    fn gradient_from_differences(&self, field: &ForceField, shares: &[f64]) -> Vec<Vector> {
        let (size, chosen) = (3 * field.mobile().len(), Vec::from_iter(0..shares.len()));
        let slope = |component: usize| {
            let shifts = field.scatter(&DVector::from_fn(size, |k, _| STEP * f64::from(k == component)));
            crate::dense::dot(&self.changes(&shifts, &chosen), shares) / STEP
        };
        field.scatter(&DVector::from_vec((0..size).into_par_iter().map(slope).collect()))
    }

    /// The gas's mean gradient on the mobile atoms, weakened to what it still is once the pore has yielded.
    fn bias(
        &self,
        modes: &Modes,
        sum: &dyn Fn(&[f64]) -> Vec<Vector>,
        shares: &[f64],
        temperature: f64,
    ) -> DVector<f64> {
        let (field, chosen) = (modes.field, Vec::from_iter(0..shares.len()));
        let (on_atoms, total) = (sum(shares), shares.iter().sum::<f64>());
        let gradient =
            DVector::from_fn(3 * field.mobile().len(), |k, _| on_atoms[field.mobile()[k / 3]][k % 3] / total);
        let yielding = modes.yielding(&gradient);
        // ln R less the strain energy over kT, which is greatest at the likeliest shape.
        let gain = |strength: f64| {
            let strain = -strength * strength * gradient.dot(&yielding) / 2.0;
            self.ln_ridge(&field.scatter(&(&yielding * strength)), &chosen, shares, temperature)
                - beta(temperature) * strain
        };
        let trials =
            (0..=STRENGTHS).map(|k| f64::from(k) / f64::from(STRENGTHS)).map(|strength| (strength, gain(strength)));
        &gradient * trials.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0.0, |best| best.0)
    }
}

/// What one walk finds.
struct Found {
    /// ln(Z_W / Z_0) = −∫ ⟨W⟩_λW dλ / kT.
    ln_partition: f64,
    /// ln ⟨exp(W/kT) R(x) / R(0)⟩_W.
    ln_mean: f64,
}

fn factor(
    modes: &Modes,
    gas: &Insertion,
    bias: &DVector<f64>,
    temperature: f64,
    seed: u64,
) -> Result<LogEstimate, Unstable> {
    let (shares, beta) = (shares(gas.draws, temperature), beta(temperature));
    let mut ln_partitions = [0.0; LANES];
    for (index, part) in (0..).zip(PARTS) {
        let walks = Walks::new(modes, temperature, STEPS_OF_PART, STEPS_OF_PART);
        for (sum, visited) in ln_partitions.iter_mut().zip(walks.run(&(bias * part), derive_seed(seed, index))?) {
            *sum -= beta * visited.mean_bias / part / PARTS.len() as f64;
        }
    }
    let found = |(visited, ln_partition): (&Visited, f64)| {
        let (mut ln_terms, mut frozen) = (Vec::new(), 0.0);
        for (index, (shape, bias)) in visited.shapes.iter().zip(&visited.biases).enumerate() {
            let chosen: Vec<usize> =
                (index * POSES_PER_SHAPE..).take(POSES_PER_SHAPE).map(|k| k % shares.len()).collect();
            frozen += chosen.iter().map(|&k| shares[k]).sum::<f64>();
            ln_terms.push(beta * bias + gas.ln_ridge(shape, &chosen, &shares, temperature));
        }
        Found { ln_partition, ln_mean: normalise(ln_terms.into_iter()).1 - frozen.ln() }
    };
    let visited = Walks::new(modes, temperature, STEPS, SPACING).run(bias, seed)?;
    let walks: Vec<Found> = visited.par_iter().zip(ln_partitions).map(found).collect();

    // The walks are independent, so their scatter is the error.
    let count = walks.len() as f64;
    let ln_partition = walks.iter().map(|walk| walk.ln_partition).sum::<f64>() / count;
    let (parts, ln_sum) = normalise(walks.iter().map(|walk| walk.ln_mean));
    let deviation = |(walk, part): (&Found, f64)| (walk.ln_partition - ln_partition) + (part * count - 1.0);
    let variance = walks.iter().zip(parts).map(|each| deviation(each).powi(2)).sum::<f64>() / (count * (count - 1.0));
    Ok(LogEstimate { ln: ln_partition + ln_sum - count.ln(), variance })
}
