//! Positive quantities with errors, kept as logarithms because they span hundreds of orders of magnitude.

use serde::{Deserialize, Serialize};

/// An error of this share of the others widens the whole by 3 %.
pub const UNNOTICED: f64 = 0.25;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct LogEstimate {
    pub ln: f64,
    /// The variance of the logarithm: the square of the relative error.
    pub variance: f64,
}

impl LogEstimate {
    /// Exactly one.
    pub const ONE: Self = Self { ln: 0.0, variance: 0.0 };

    pub fn value(self) -> f64 {
        self.ln.exp()
    }

    pub fn relative_error(self) -> f64 {
        self.variance.sqrt()
    }

    pub fn is_finite(self) -> bool {
        (self.ln + self.variance).is_finite()
    }

    /// Multiplies by an exact factor.
    pub fn scaled(self, factor: f64) -> Self {
        Self { ln: self.ln + factor.ln(), ..self }
    }

    /// Multiplies by an independent estimate.
    pub fn times(self, other: Self) -> Self {
        Self { ln: self.ln + other.ln, variance: self.variance + other.variance }
    }
}

/// The two integrals at one temperature.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Integrals {
    pub temperature: f64,
    /// R in Å².
    pub ridge: LogEstimate,
    /// Z in Å³.
    pub partition: LogEstimate,
    /// The covariance of ln R and ln Z.
    pub covariance: f64,
}

impl Integrals {
    pub fn independent(temperature: f64, [ridge, partition]: [LogEstimate; 2]) -> Self {
        Self { temperature, ridge, partition, covariance: 0.0 }
    }

    /// R / Z in 1/Å.
    pub fn ratio(&self) -> LogEstimate {
        let variance = self.ridge.variance + self.partition.variance - 2.0 * self.covariance;
        LogEstimate { ln: self.ridge.ln - self.partition.ln, variance: variance.max(0.0) }
    }

    /// The largest relative error of the rate and the permeance, over all temperatures.
    pub fn worst_error(all: &[Self]) -> f64 {
        all.iter().map(|each| each.ratio().variance.max(each.ridge.variance)).fold(0.0, f64::max).sqrt()
    }

    pub(crate) fn widened(mut self, factor: f64) -> Self {
        for second_moment in [&mut self.ridge.variance, &mut self.partition.variance, &mut self.covariance] {
            *second_moment *= factor * factor;
        }
        self
    }
}

/// Turns logarithms into shares that sum to one, and gives the logarithm of their sum. All zero if that is −∞.
pub(crate) fn normalise(logs: impl Iterator<Item = f64>) -> (Vec<f64>, f64) {
    let mut shares: Vec<f64> = logs.collect();
    let top = shares.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    if top == f64::NEG_INFINITY {
        return (vec![0.0; shares.len()], top);
    }
    shares.iter_mut().for_each(|share| *share = (*share - top).exp());
    let total: f64 = shares.iter().sum();
    shares.iter_mut().for_each(|share| *share /= total);
    (shares, top + total.ln())
}

/// Kish's effective sample size of shares that sum to one.
pub(crate) fn effective_samples(shares: &[f64]) -> f64 {
    1.0 / shares.iter().map(|share| share * share).sum::<f64>()
}
