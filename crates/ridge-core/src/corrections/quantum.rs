//! The quadratic Feynman–Hibbs potential: V + (ħ² / 24 kT) Σ V'' / m, over translations and rotations.

use serde::{Deserialize, Serialize};

use crate::dense::dot;
use crate::geometry::{Domain, Pose, System};
use crate::sampling::{Cloud, Draw, Ladder, Potential, Reweighted, shares};
use crate::units::{PLANCK_REDUCED, beta};
use crate::{Fitted, LogEstimate};

/// The first draws show how many it takes for this relative error.
const FIRST_DRAWS: usize = 256;
const MOST_DRAWS: usize = 2000;
const ENOUGH: f64 = 0.003;
/// The first few of them show how uncertain the points leave the curvature.
const DRAWS_FOR_ERROR: usize = 64;
const STEP: f64 = 0.01;
/// The degree of freedom that crosses the plane.
const ACROSS: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Quantum {
    /// On the ridge integral, and so on the permeance.
    pub factor: LogEstimate,
    /// ħω/kT of the stiffest motion on the ridge. The expansion fails above about 3.
    pub stiffness: f64,
    /// ħω/kT of the motion across the barrier, or zero in a well. Tunnelling takes over toward 2π.
    pub barrier: f64,
}

/// [`quantum_factors`] at one temperature.
pub fn quantum(
    system: &System,
    surface: &dyn Potential,
    guide: &dyn Potential,
    temperature: f64,
    seed: u64,
) -> Quantum {
    quantum_factors(system, surface, guide, &[temperature], seed)[0]
}

/// The error is the sampling's, and the difference between the `surface` and the simpler `guide` that is drawn from.
pub fn quantum_factors(
    system: &System,
    surface: &dyn Potential,
    guide: &dyn Potential,
    temperatures: &[f64],
    seed: u64,
) -> Vec<Quantum> {
    let cloud = Cloud::new(system, Domain::Ridge, guide, &Ladder::new(temperatures, 0.0), 1 << 15, seed);
    both(system, [surface, guide], &cloud, temperatures, seed).1.into_iter().map(|found| found.quantum).collect()
}

/// The expansion at one temperature.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Expansion {
    pub quantum: Quantum,
    /// The next order of the factor's logarithm in a harmonic pore, Σ (ħω/kT)⁴ / 2880. It is positive for a well and for a
    /// barrier, so the expansion errs low.
    pub next_order: f64,
}

/// On a fitted surface. The factor's error also holds what the points leave open of its curvature.
pub(crate) fn expansions(fitted: &Fitted, temperatures: &[f64], seed: u64) -> Vec<Expansion> {
    let cloud = fitted.cloud(Domain::Ridge, temperatures, seed);
    let (draws, mut all) = both(fitted.system(), [fitted.accurate(), fitted.fast()], &cloud, temperatures, seed);
    let (mut poses, mut weights) = (Vec::new(), Vec::new());
    let inertia = fitted.system().gas.inertia();
    let draws = &draws[..DRAWS_FOR_ERROR.min(draws.len())];
    for (draw, share) in draws.iter().zip(shares(draws, temperatures.iter().copied().fold(f64::INFINITY, f64::min))) {
        let unit = |inertia: &f64| share * PLANCK_REDUCED.powi(2) / (STEP * STEP * inertia);
        for (freedom, inertia) in inertia.iter().enumerate() {
            poses.extend([STEP, -STEP].map(|step| draw.pose.displaced(freedom, step)));
            weights.extend([unit(inertia); 2]);
        }
        poses.push(draw.pose);
        weights.push(-2.0 * inertia.iter().map(unit).sum::<f64>());
    }
    let of_squares = fitted.variance_of_sum(&poses, &weights);
    for (found, &temperature) in all.iter_mut().zip(temperatures) {
        found.quantum.factor.variance += (beta(temperature).powi(2) / 24.0).powi(2) * of_squares;
    }
    all
}

/// The `cloud` is the guide's.
fn both(
    system: &System,
    [surface, guide]: [&dyn Potential; 2],
    cloud: &Cloud,
    temperatures: &[f64],
    seed: u64,
) -> (Vec<Draw>, Vec<Expansion>) {
    let first = Curvatures::new(system, guide, &cloud.draw(FIRST_DRAWS, seed));
    let variance = temperatures.iter().map(|&own| first.at(own).quantum.factor.variance).fold(0.0, f64::max);
    let draws =
        cloud.draw(((FIRST_DRAWS as f64 * variance / ENOUGH.powi(2)) as usize).clamp(FIRST_DRAWS, MOST_DRAWS), seed);
    let (accurate, simpler) = (Curvatures::new(system, surface, &draws), Curvatures::new(system, guide, &draws));
    let at = |&temperature: &f64| {
        let mut found = accurate.at(temperature);
        let factor = &mut found.quantum.factor;
        factor.variance += (factor.ln - simpler.at(temperature).quantum.factor.ln).powi(2);
        found
    };
    (draws, temperatures.iter().map(at).collect())
}

struct Curvatures {
    /// With their energies on this surface.
    draws: Vec<Draw>,
    /// For each degree of freedom and each draw, (ħω)² = ħ² V'' / m in eV².
    squares: Vec<Vec<f64>>,
}

impl Curvatures {
    fn new(system: &System, surface: &dyn Potential, draws: &[Draw]) -> Self {
        let shifted = |k: usize, step: f64| {
            surface.energies(&draws.iter().map(|draw| draw.pose.displaced(k, step)).collect::<Vec<Pose>>())
        };
        let energies = shifted(0, 0.0);
        let along = |(k, inertia): (usize, f64)| {
            let ends = shifted(k, STEP).into_iter().zip(shifted(k, -STEP)).zip(&energies);
            ends.map(|((a, b), v)| PLANCK_REDUCED.powi(2) * (a + b - 2.0 * v) / (STEP * STEP * inertia)).collect()
        };
        let squares = system.gas.inertia().into_iter().enumerate().map(along).collect();
        Self { draws: draws.iter().zip(energies).map(|(draw, energy)| Draw { energy, ..*draw }).collect(), squares }
    }

    fn at(&self, temperature: f64) -> Expansion {
        let (beta, shares) = (beta(temperature), shares(&self.draws, temperature));
        let smeared = |(index, draw): (usize, &Draw)| {
            draw.energy + beta / 24.0 * self.squares.iter().map(|along| along[index]).sum::<f64>()
        };
        let effective: Vec<f64> = self.draws.iter().enumerate().map(smeared).collect();
        let means: Vec<f64> = self.squares.iter().map(|along| beta * beta * dot(along, &shares)).collect();
        let quantum = Quantum {
            factor: Reweighted::new(&self.draws, &effective, temperature).ratio,
            stiffness: means.iter().copied().fold(0.0, f64::max).sqrt(),
            barrier: (-means[ACROSS]).max(0.0).sqrt(),
        };
        Expansion { quantum, next_order: dot(&means, &means) / 2880.0 }
    }
}
