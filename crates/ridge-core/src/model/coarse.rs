//! Fits a few functions on their own, and finds how much they leave undescribed.
//!
//! That misfit sets the scale of everything that is learnt afterwards. It ranges from next to nothing, for a level that
//! is itself a sum over sites, to tens of meV for one with electrons. So it is averaged over its whole posterior: a handful
//! of energies, which the functions would fit whatever they were, then leave it at its usual size.

use faer::{Mat, MatRef};
use nalgebra::{DMatrix, DVector};

use super::{Fit, Observations, Scales, Trust};
use crate::dense::dot;
use crate::estimate::normalise;

/// In eV: what the baseline usually misses of the energy of a level with electrons.
pub(crate) const USUAL_MISFIT: f64 = 0.005;
/// What the functions miss is smooth, so more observations than this, beyond one for each function, tell nothing new.
const INDEPENDENT: f64 = 40.0;
/// The misfit is tried from e^−12 to e^4 times the usual one, and the prior's widths from e^−1.5 to e^2 times theirs.
const LN_STEP: f64 = 0.25;
const MISFIT_STEPS: std::ops::RangeInclusive<i32> = -48..=16;
const WIDTH_STEPS: std::ops::RangeInclusive<i32> = -6..=8;
/// The standard deviation of either logarithm beforehand, and the density that is left for any smaller misfit.
const LN_SPREAD: f64 = 0.7;
const CHANCE_OF_SMALLER: f64 = 0.01;

/// For each coefficient, what is expected of it, and the least that it may be.
#[derive(Clone, Default)]
pub(crate) struct Prior {
    pub means: Vec<f64>,
    pub widths: Vec<f64>,
    pub least: Vec<f64>,
}

impl Prior {
    pub(crate) fn push(&mut self, mean: f64, width: f64, least: f64) {
        self.means.push(mean);
        self.widths.push(width);
        self.least.push(least);
    }

    pub(crate) fn means_in_widths(&self) -> Vec<f64> {
        self.means.iter().zip(&self.widths).map(|(mean, width)| mean / width).collect()
    }

    /// The least change of each coefficient from its mean, in widths.
    pub(crate) fn least_changes(&self) -> Vec<f64> {
        (0..self.means.len()).map(|k| (self.least[k] - self.means[k]) / self.widths[k]).collect()
    }

    /// The coefficients after `changes` in widths.
    pub(crate) fn after(&self, changes: &[f64]) -> Vec<f64> {
        (0..self.means.len()).map(|k| (self.means[k] + self.widths[k] * changes[k]).max(self.least[k])).collect()
    }
}

/// A design whose leading rows are the functions in units of their widths, its targets, and their usual misfit.
pub(crate) type Set<'a> = (MatRef<'a, f64>, &'a [f64], f64);

pub(crate) struct Coarse {
    pub coefficients: Vec<f64>,
    /// Over the usual one.
    pub misfit: f64,
    /// How far the coefficients lie from their means, in widths.
    pub distance: f64,
}

impl Coarse {
    /// The prior's widths may grow to at `most` so many times theirs, if the observations call for it.
    pub(crate) fn new(prior: &Prior, sets: &[Set], most: f64) -> Option<Self> {
        let mut set = joined(prior, sets);
        let (functions, count) = (set.design.nrows(), set.targets.len() as f64);
        if set.targets.is_empty() {
            return Some(Self { coefficients: prior.means.clone(), misfit: 1.0, distance: 1.0 });
        }
        let share = ((INDEPENDENT + functions as f64) / count).min(1.0);
        set.design *= faer::Scale(share.sqrt());
        set.targets.iter_mut().for_each(|target| *target *= share.sqrt());
        let (misfit, distance) = Spectrum::of(&set, share * count)?.scales(most);
        let (sets, scales) = ([set], Scales { prior: vec![distance], noise: vec![misfit] });
        let mut fit = Fit::new(&sets, &vec![0; functions], &scales, &scales, 0)?;
        fit.keep_above(&prior.least_changes())?;
        // The limits on the coefficients may leave more.
        let left = (fit.residuals(&sets[0]).iter().map(|r| r * r).sum::<f64>() / (share * count)).sqrt();
        Some(Self { coefficients: prior.after(&fit.coefficients), misfit: misfit.max(left), distance })
    }

    /// The factor on the usual size of all that is learnt afterwards.
    pub(crate) fn scale(&self) -> f64 {
        self.misfit.min(1.0)
    }
}

/// All sets in units of their usual misfits, less what the prior's means give, and thinned out to bound the time.
fn joined(prior: &Prior, sets: &[Set]) -> Observations {
    const MOST_FROM_SET: usize = 1200;
    let (means, mut columns, mut targets) = (prior.means_in_widths(), Vec::new(), Vec::new());
    for (design, own, usual) in sets {
        for k in (0..own.len()).step_by(own.len() / MOST_FROM_SET + 1) {
            let column = Vec::from_iter((0..means.len()).map(|row| design[(row, k)] / usual));
            targets.push(own[k] / usual - dot(&column, &means));
            columns.push(column);
        }
    }
    Observations {
        design: Mat::from_fn(means.len(), targets.len(), |row, k| columns[k][row]),
        targets,
        trust: Trust::FULL,
    }
}

/// The observations along the design's singular vectors, where they are independent.
struct Spectrum {
    /// The squares of each singular value, and of the targets' component there.
    squares: Vec<(f64, f64)>,
    /// The square of what no combination of the functions describes.
    outside: f64,
    observations: f64,
}

impl Spectrum {
    fn of(set: &Observations, observations: f64) -> Option<Self> {
        const MOST_SWEEPS: usize = 100_000;
        let design = DMatrix::from_fn(set.design.ncols(), set.design.nrows(), |k, row| set.design[(row, k)]);
        let parts = design.try_svd(true, false, f64::EPSILON, MOST_SWEEPS)?;
        let (vectors, targets) = (parts.u?, DVector::from_column_slice(&set.targets));
        let along = vectors.tr_mul(&targets);
        let squares = parts.singular_values.iter().zip(&along).map(|(value, own)| (value * value, own * own)).collect();
        Some(Self { squares, outside: (targets - vectors * along).norm_squared(), observations })
    }

    /// The logarithm of the chance of the observations, with the coefficients integrated out.
    fn ln_evidence(&self, misfit: f64, distance: f64) -> f64 {
        let along = self.squares.iter().map(|(singular, target)| {
            let variance = misfit * misfit + distance * distance * singular;
            target / variance + variance.ln()
        });
        let others = self.observations - self.squares.len() as f64;
        -(along.sum::<f64>() + self.outside / (misfit * misfit)) / 2.0 - others * misfit.ln()
    }

    /// The RMS of the misfit and of the distance over their posterior.
    fn scales(&self, most: f64) -> (f64, f64) {
        let ln_of = |step: i32| LN_STEP * f64::from(step);
        let mut grid: Vec<[f64; 2]> =
            MISFIT_STEPS.flat_map(|a| WIDTH_STEPS.map(move |b| [ln_of(a), ln_of(b)])).collect();
        grid.retain(|[_, distance]| *distance <= most.ln());
        let normal = |ln: f64| -(ln / LN_SPREAD).powi(2) / 2.0;
        let ln_posterior = |&[misfit, distance]: &[f64; 2]| {
            let beforehand = if misfit < 0.0 { normal(misfit).max(CHANCE_OF_SMALLER.ln()) } else { normal(misfit) };
            self.ln_evidence(misfit.exp(), distance.exp()) + beforehand + normal(distance)
        };
        let (shares, _) = normalise(grid.iter().map(ln_posterior));
        let rms =
            |k: usize| grid.iter().zip(&shares).map(|(ln, share)| share * (2.0 * ln[k]).exp()).sum::<f64>().sqrt();
        (rms(0), rms(1))
    }
}
