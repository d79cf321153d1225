//! A small and smooth correction, learnt from a few poses: counterpoise, or the step to a larger cluster.
//!
//! Each molecule borrows the other's basis functions where their tails overlap, so the correction is smooth and nearly
//! a sum over pairs of atoms: δ = Σ c exp(−α (r² − r₀²)), with a few α and a c for each α and pair of elements.

use std::collections::BTreeSet;

use faer::Mat;
use ridge_structure::Element;

use crate::dense::{self, Matrix};
use crate::geometry::{Atom, Pose, RigidGas, System, Vector};
use crate::model::{Fit, Observations, Scales, Trust};
use crate::sampling::{Draw, shares};
use crate::units::beta;
use crate::{Evidence, Integrals, Point, PoreGradient};

/// α in 1/Å², and r₀ in Å.
const EXPONENTS: [f64; 4] = [0.06, 0.12, 0.25, 0.5];
const CONTACT: f64 = 3.0;
/// As shares of the mean correction: what is expected of a coefficient, and of the misfits of an energy and of a slope.
const EXPECTED_COEFFICIENT: f64 = 0.03;
const EXPECTED_MISFITS: [f64; 2] = [0.03, 0.06];
/// In eV. It keeps the scales above zero where the correction vanishes.
const SMALLEST_CORRECTION: f64 = 1e-5;

/// The functions of the sum.
struct Pairs {
    gas: RigidGas,
    /// An element of the gas, and one of the pore.
    kinds: Vec<(Element, Element)>,
}

/// One function's share of one pair of atoms.
struct Part {
    function: usize,
    gas_atom: usize,
    pore_atom: usize,
    value: f64,
    /// By the gas atom's position.
    gradient: Vector,
}

impl Pairs {
    fn new(system: &System) -> Self {
        let with = |own: &Atom| Vec::from_iter(system.pore.iter().map(|other| (own.element, other.element)));
        let kinds: BTreeSet<_> = system.gas.atoms().iter().flat_map(with).collect();
        Self { gas: system.gas.clone(), kinds: kinds.into_iter().collect() }
    }

    fn size(&self) -> usize {
        self.kinds.len() * EXPONENTS.len()
    }

    fn for_each(&self, pore: &[Atom], pose: &Pose, mut visit: impl FnMut(Part)) {
        for (gas_atom, (own, position)) in self.gas.atoms().iter().zip(self.gas.positions(pose)).enumerate() {
            for (pore_atom, other) in pore.iter().enumerate() {
                let kind = self.kinds.partition_point(|&kind| kind < (own.element, other.element));
                let offset = position - other.position;
                for (function, exponent) in (kind * EXPONENTS.len()..).zip(EXPONENTS) {
                    let value = (-exponent * (offset.norm_squared() - CONTACT * CONTACT)).exp();
                    visit(Part { function, gas_atom, pore_atom, value, gradient: offset * (-2.0 * exponent * value) });
                }
            }
        }
    }

    fn values(&self, pore: &[Atom], pose: &Pose) -> Vec<f64> {
        let mut values = vec![0.0; self.size()];
        self.for_each(pore, pose, |part| values[part.function] += part.value);
        values
    }

    /// For each function, its slopes along [`Pose::displaced`].
    fn slopes(&self, pore: &[Atom], pose: &Pose) -> Vec<Vec<f64>> {
        let mut gradients = vec![vec![Vector::zeros(); self.gas.atoms().len()]; self.size()];
        self.for_each(pore, pose, |part| gradients[part.function][part.gas_atom] += part.gradient);
        gradients.iter().map(|gradient| self.gas.slopes(pose, gradient)).collect()
    }

    fn fit(&self, pore: &[Atom], measured: &[&Point], expected: &Scales) -> Option<Fit> {
        let mut energies = Vec::new();
        let mut slopes = Vec::new();
        for Point { pose, sample } in measured {
            energies.push((self.values(pore, pose), sample.energy));
            let own = self.slopes(pore, pose);
            let along = |(freedom, &slope): (usize, &f64)| (own.iter().map(|each| each[freedom]).collect(), slope);
            slopes.extend(sample.slopes.iter().enumerate().map(along));
        }
        let set = |columns: Vec<(Vec<f64>, f64)>| Observations {
            design: Mat::from_fn(self.size(), columns.len(), |row, k| columns[k].0[row]),
            targets: columns.iter().map(|column| column.1).collect(),
            trust: Trust::FULL,
        };
        Fit::new(&[set(energies), set(slopes)], &vec![0; self.size()], expected, expected, 4)
    }
}

/// Of the `candidates`, the one that best stands for the `draws`, beside those that are `chosen`.
pub(crate) fn most_telling(system: &System, draws: &[Draw], chosen: &[Pose], candidates: &[Pose]) -> Option<Pose> {
    let pairs = Pairs::new(system);
    let place = |pose: &Pose| pairs.values(&system.pore, pose);
    let distance = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>();
    let taken: Vec<Vec<f64>> = chosen.iter().map(place).collect();
    let with_gap = |own: Vec<f64>| (taken.iter().map(|other| distance(&own, other)).fold(f64::INFINITY, f64::min), own);
    let gaps: Vec<(f64, Vec<f64>)> = draws.iter().map(|draw| with_gap(place(&draw.pose))).collect();
    let left = |pose: &Pose| {
        let own = place(pose);
        gaps.iter().map(|(gap, other)| gap.min(distance(&own, other))).sum::<f64>()
    };
    candidates.iter().map(|pose| (left(pose), *pose)).min_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
}

pub(crate) struct Superposition {
    pairs: Pairs,
    fit: Fit,
    /// The factor on the errors that leaving out each measured pose calls for.
    widening: f64,
    measured: usize,
}

impl Superposition {
    /// The energies of the `measured` points are corrections. There is at least one.
    pub(crate) fn learn(system: &System, measured: &[Point]) -> Option<Self> {
        let (pairs, count) = (Pairs::new(system), measured.len() as f64);
        let mean = measured.iter().map(|point| point.sample.energy.abs()).sum::<f64>() / count + SMALLEST_CORRECTION;
        let expected =
            Scales { prior: vec![EXPECTED_COEFFICIENT * mean], noise: EXPECTED_MISFITS.map(|own| own * mean).into() };
        let mut squares = 0.0;
        for (index, Point { pose, sample }) in measured.iter().enumerate() {
            let others: Vec<&Point> = measured[..index].iter().chain(&measured[index + 1..]).collect();
            let (fit, values) = (pairs.fit(&system.pore, &others, &expected)?, pairs.values(&system.pore, pose));
            let variance = spread(&fit, &values).squared_norm_l2() + fit.scales.noise[0].powi(2);
            squares += (dense::dot(&values, &fit.coefficients) - sample.energy).powi(2) / variance;
        }
        let fit = pairs.fit(&system.pore, &Vec::from_iter(measured), &expected)?;
        Some(Self { pairs, fit, widening: (squares / count).sqrt().max(1.0), measured: measured.len() })
    }

    /// Adds the correction to every energy, slope and force.
    pub(crate) fn correct(&self, Evidence { pore, points, gradients }: &mut Evidence) {
        let gas = &self.pairs.gas;
        for (index, Point { pose, sample }) in points.iter_mut().enumerate() {
            let mut on_gas = vec![Vector::zeros(); gas.atoms().len()];
            let mut on_pore: Option<&mut PoreGradient> =
                gradients.iter_mut().find(|(own, _)| *own == index).map(|(_, gradient)| gradient);
            self.pairs.for_each(pore, pose, |part| {
                let coefficient = self.fit.coefficients[part.function];
                sample.energy += coefficient * part.value;
                on_gas[part.gas_atom] += part.gradient * coefficient;
                if let Some(gradient) = &mut on_pore {
                    gradient[part.pore_atom] -= part.gradient * coefficient;
                }
            });
            sample.slopes.iter_mut().zip(gas.slopes(pose, &on_gas)).for_each(|(slope, change)| *slope += change);
        }
    }

    /// The correction at one pose.
    pub(crate) fn at(&self, pore: &[Atom], pose: &Pose) -> f64 {
        dense::dot(&self.pairs.values(pore, pose), &self.fit.coefficients)
    }

    fn spread_of_mean(&self, pore: &[Atom], draws: &[Draw], temperature: f64) -> Matrix {
        let mut mean = vec![0.0; self.pairs.size()];
        for (draw, share) in draws.iter().zip(shares(draws, temperature)) {
            mean.iter_mut().zip(self.pairs.values(pore, &draw.pose)).for_each(|(sum, own)| *sum += share * own);
        }
        spread(&self.fit, &mean)
    }

    /// That of ln I, where the `draws` and all measured poses are from its domain.
    pub(crate) fn variance_of_integral(&self, pore: &[Atom], draws: &[Draw], temperature: f64) -> f64 {
        let undescribed = self.fit.scales.noise[0].powi(2) / self.measured as f64;
        let of_mean = self.spread_of_mean(pore, draws, temperature).squared_norm_l2();
        (beta(temperature) * self.widening).powi(2) * (of_mean + undescribed)
    }

    /// Adds the error of δ ln I = −⟨δ⟩/kT, with `draws` from the ridge and from the sphere.
    pub(crate) fn add_errors(&self, pore: &[Atom], draws: &[Vec<Draw>; 2], integrals: &mut Integrals) {
        let [ridge, sphere] = draws.each_ref().map(|draws| self.spread_of_mean(pore, draws, integrals.temperature));
        // What pairs cannot describe averages out only over the measured poses, of which each domain has half.
        let undescribed = self.fit.scales.noise[0].powi(2) / (self.measured as f64 / 2.0).max(1.0);
        let scale = (beta(integrals.temperature) * self.widening).powi(2);
        integrals.ridge.variance += scale * (ridge.squared_norm_l2() + undescribed);
        integrals.partition.variance += scale * (sphere.squared_norm_l2() + undescribed);
        integrals.covariance += scale * dense::dot(ridge.col_as_slice(0), sphere.col_as_slice(0));
    }
}

fn spread(fit: &Fit, values: &[f64]) -> Matrix {
    fit.spread(Mat::from_fn(values.len(), 1, |row, _| values[row]).as_ref())
}
