//! Bayesian linear regression whose prior and noise scales follow from the data (MacKay's evidence updates).

use faer::MatRef;
use serde::{Deserialize, Serialize};

use crate::dense::{self, Matrix};

/// Observations that share one noise scale.
pub(crate) struct Observations {
    /// A row for each function and a column for each observation. The rows of the last functions may be left out if
    /// they are zero.
    pub design: Matrix,
    pub targets: Vec<f64>,
    pub trust: Trust,
}

impl Observations {
    /// Each observation counts by its weight. `feature` takes a function and an observation.
    pub(crate) fn weighted(
        functions: usize,
        feature: impl Fn(usize, usize) -> f64,
        targets: &[f64],
        weights: &[f64],
    ) -> Self {
        Self {
            design: Matrix::from_fn(functions, targets.len(), |row, k| feature(row, k) * weights[k]),
            targets: targets.iter().zip(weights).map(|(target, weight)| target * weight).collect(),
            trust: Trust::FULL,
        }
    }
}

/// How far a set's own misfit is believed as its noise. A misfit is the basis's shortcoming rather than chance, so many
/// exact observations would shrink the noise until the prior grows to fit it, and the fit runs wild between them.
#[derive(Clone, Copy)]
pub(crate) struct Trust {
    pub least_noise: f64,
    /// The factor on the misfit, for observations whose misfits go together.
    pub inflation: f64,
}

impl Trust {
    pub(crate) const FULL: Self = Self { least_noise: 0.0, inflation: 1.0 };
}

/// Standard deviations.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Scales {
    /// Of the coefficients, for each group of functions.
    pub prior: Vec<f64>,
    /// Of the noise, for each set of observations.
    pub noise: Vec<f64>,
}

impl Scales {
    /// Each scale combined with the other's.
    pub(crate) fn with(&self, other: &Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        let both = |own: &[f64], other: &[f64]| own.iter().zip(other).map(|(&a, &b)| combine(a, b)).collect();
        Self { prior: both(&self.prior, &other.prior), noise: both(&self.noise, &other.noise) }
    }
}

/// What is believed of the coefficients before any observation.
pub(crate) struct Belief<'a> {
    /// For each function, the group whose scale it shares.
    pub groups: &'a [usize],
    /// So many leading groups keep the scale that is expected of them.
    pub held_groups: usize,
    pub sums: Sums,
}

/// Each column times the coefficients is its mean ± 1. The rows of the last functions may be left out if they are zero.
pub(crate) struct Sums {
    pub columns: Matrix,
    pub means: Vec<f64>,
}

impl Sums {
    pub(crate) fn joined(parts: &[Self]) -> Self {
        let means: Vec<f64> = parts.iter().flat_map(|part| &part.means).copied().collect();
        let rows = parts.iter().map(|part| part.columns.nrows()).max().unwrap_or(0);
        let (mut columns, mut first) = (Matrix::zeros(rows, means.len()), 0);
        for part in parts {
            columns.submatrix_mut(0, first, part.columns.nrows(), part.means.len()).copy_from(&part.columns);
            first += part.means.len();
        }
        Self { columns, means }
    }
}

pub(crate) struct Fit {
    pub coefficients: Vec<f64>,
    pub scales: Scales,
    /// The posterior covariance is `rootᵀ root`.
    root: Matrix,
}

impl Fit {
    /// Updates the scales `updates` times from `start`. `expected` counts as one observation of each scale, which keeps
    /// a handful of points from claiming certainty.
    pub(crate) fn new(
        sets: &[Observations],
        groups: &[usize],
        start: &Scales,
        expected: &Scales,
        updates: usize,
    ) -> Option<Self> {
        Self::with_belief(sets, &Belief { groups, held_groups: 0, sums: Sums::joined(&[]) }, start, expected, updates)
    }

    pub(crate) fn with_belief(
        sets: &[Observations],
        belief: &Belief,
        start: &Scales,
        expected: &Scales,
        updates: usize,
    ) -> Option<Self> {
        let (groups, held, columns) = (belief.groups, belief.held_groups, belief.sums.columns.as_ref());
        let (beforehand, pull_beforehand) = (dense::gram(columns), dense::apply(columns, &belief.sums.means));
        let grams: Vec<Matrix> = sets.iter().map(|set| dense::gram(set.design.as_ref())).collect();
        let projected: Vec<Vec<f64>> = sets.iter().map(|set| dense::apply(set.design.as_ref(), &set.targets)).collect();
        let solve = |mut scales: Scales| {
            scales.prior[..held].copy_from_slice(&expected.prior[..held]);
            let size = groups.len();
            let (mut precision, mut pull) = (Matrix::zeros(size, size), vec![0.0; size]);
            precision.get_mut(..beforehand.nrows(), ..beforehand.nrows()).copy_from(&beforehand);
            pull[..pull_beforehand.len()].copy_from_slice(&pull_beforehand);
            for ((gram, projected), noise) in grams.iter().zip(&projected).zip(&scales.noise) {
                let weight = noise.powi(-2);
                for j in 0..projected.len() {
                    precision
                        .col_as_slice_mut(j)
                        .iter_mut()
                        .zip(gram.col_as_slice(j))
                        .for_each(|(p, g)| *p += weight * g);
                    pull[j] += weight * projected[j];
                }
            }
            for (j, &group) in groups.iter().enumerate() {
                // The relative term only outweighs rounding errors.
                precision[(j, j)] += scales.prior[group].powi(-2) + 1e-13 * precision[(j, j)];
            }
            let root = dense::whitener(precision.as_ref())?;
            let coefficients = dense::apply(root.transpose(), &dense::apply(root.as_ref(), &pull));
            coefficients.iter().all(|c| c.is_finite()).then_some(Self { coefficients, scales, root })
        };
        let mut fit = solve(start.clone())?;
        for _ in 0..updates {
            fit = solve(fit.better_scales(sets, belief, expected))?;
        }
        Some(fit)
    }

    fn better_scales(&self, sets: &[Observations], belief: &Belief, expected: &Scales) -> Scales {
        let mut sums: Vec<(f64, f64)> = expected.prior.iter().map(|scale| (scale * scale, 1.0)).collect();
        let mut determined = -self.spread(belief.sums.columns.as_ref()).squared_norm_l2();
        for (j, &group) in belief.groups.iter().enumerate() {
            let column = &self.root.col_as_slice(j)[j..];
            let known = (1.0 - dense::dot(column, column) / self.scales.prior[group].powi(2)).max(0.0);
            sums[group] = (sums[group].0 + self.coefficients[j].powi(2), sums[group].1 + known);
            determined += known;
        }
        let noise = sets.iter().zip(&self.scales.noise).zip(&expected.noise).enumerate().map(
            |(k, ((set, noise), expected))| {
                // The last set determined whatever the others did not, which saves the largest product.
                let own = if k + 1 < sets.len() {
                    self.spread(set.design.as_ref()).squared_norm_l2() / (noise * noise)
                } else {
                    determined
                };
                determined -= own;
                let misfit: f64 = self.residuals(set).iter().map(|r| r * r).sum();
                let variance = (misfit + expected * expected) / ((set.targets.len() as f64 - own).max(0.0) + 1.0);
                (set.trust.inflation * variance.sqrt()).max(set.trust.least_noise)
            },
        );
        Scales { noise: noise.collect(), prior: sums.iter().map(|(square, count)| (square / count).sqrt()).collect() }
    }

    /// Moves to the likeliest coefficients of which none of the leading ones is below its `least`. Those that would be
    /// are held there by forces λ ≥ 0, which move all by Σλ for the covariance Σ (the dual of Lawson and Hanson's method).
    pub(crate) fn keep_above(&mut self, least: &[f64]) -> Option<()> {
        /// In standard deviations.
        const SLACK: f64 = 1e-6;
        let roots = self.root.subcols(0, least.len());
        let covariance = dense::gram(roots.transpose());
        let lacks: Vec<f64> = least.iter().zip(&self.coefficients).map(|(least, own)| least - own).collect();
        let (mut held, mut forces) = (Vec::new(), vec![0.0; least.len()]);
        for _ in 0..4 * least.len() {
            let moves = dense::apply(covariance.as_ref(), &forces);
            let below = (0..least.len()).map(|k| (k, (lacks[k] - moves[k]) / covariance[(k, k)].sqrt()));
            let worst = below.filter(|(k, by)| *by > SLACK && !held.contains(k)).max_by(|a, b| a.1.total_cmp(&b.1));
            let Some((worst, _)) = worst else { break };
            held.push(worst);
            forces = holding_forces(&covariance, &lacks, &mut held, forces)?;
        }
        let moves = dense::apply(self.root.transpose(), &dense::apply(roots, &forces));
        self.coefficients.iter_mut().zip(moves).for_each(|(own, change)| *own += change);
        Some(())
    }

    pub(crate) fn residuals(&self, set: &Observations) -> Vec<f64> {
        let fitted = dense::apply(set.design.transpose(), &self.coefficients[..set.design.nrows()]);
        set.targets.iter().zip(fitted).map(|(target, fitted)| target - fitted).collect()
    }

    /// Columns whose inner products are the posterior covariances of the given columns of features.
    pub(crate) fn spread(&self, features: MatRef<f64>) -> Matrix {
        match features.nrows() {
            all if all == self.root.ncols() => dense::lower_product(self.root.as_ref(), features),
            leading => dense::product(self.root.subcols(0, leading), features),
        }
    }
}

/// From the present `forces`, those that make up what the `held` coefficients lack. One that would pull is let go.
fn holding_forces(covariance: &Matrix, lacks: &[f64], held: &mut Vec<usize>, mut forces: Vec<f64>) -> Option<Vec<f64>> {
    // It only outweighs rounding errors.
    const DAMPING: f64 = 1e-12;
    while !held.is_empty() {
        let entry = |i: usize, j: usize| covariance[(held[i], held[j])] * (1.0 + DAMPING * f64::from(i == j));
        let root = dense::whitener(Matrix::from_fn(held.len(), held.len(), entry).as_ref())?;
        let own = Vec::from_iter(held.iter().map(|&k| lacks[k]));
        let wanted = dense::apply(root.transpose(), &dense::apply(root.as_ref(), &own));
        let pulling = held.iter().zip(&wanted).filter(|(_, wanted)| **wanted < 0.0);
        let first =
            pulling.map(|(&k, wanted)| (k, forces[k] / (forces[k] - wanted))).min_by(|a, b| a.1.total_cmp(&b.1));
        let way = first.map_or(1.0, |first| first.1);
        held.iter().zip(&wanted).for_each(|(&k, wanted)| forces[k] += way * (wanted - forces[k]));
        let Some((released, _)) = first else { break };
        forces[released] = 0.0;
        held.retain(|&k| k != released);
    }
    Some(forces)
}

#[test]
fn a_coefficient_that_is_held_at_its_limit_leaves_the_rest_to_the_others() {
    // Unhindered, x + y = 1 and x = −1 give y = 2.
    let set = Observations { design: faer::mat![[1.0, 1.0], [1.0, 0.0]], targets: vec![1.0, -1.0], trust: Trust::FULL };
    let scales = Scales { prior: vec![1e3], noise: vec![1e-3] };
    let mut fit = Fit::new(&[set], &[0, 0], &scales, &scales, 0).unwrap();
    fit.keep_above(&[0.0, 0.0]).unwrap();
    assert!(fit.coefficients[0].abs() < 1e-9 && (fit.coefficients[1] - 1.0).abs() < 1e-9, "{:?}", fit.coefficients);
}
