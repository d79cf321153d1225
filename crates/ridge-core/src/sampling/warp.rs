//! A learnt map of the unit cube onto itself that crowds points where a measure is.
//!
//! It is a binary tree of cuts, each of which stretches one axis piecewise linearly. That keeps a Sobol sequence
//! stratified, and follows a measure down to any width.

use crate::geometry::DIMENSIONS;

pub(super) type CubePoint = [f64; DIMENSIONS];

const BINS: usize = 8;
/// A box with fewer effective samples is not cut.
const FEWEST_SAMPLES: f64 = 24.0;
/// Imaginary uniform samples in each box, so that no region is left unvisited.
const SMOOTHING: f64 = 3.0;

#[derive(Default)]
pub(super) struct Warp(Option<Box<Cut>>);

struct Cut {
    axis: usize,
    /// The lower part's share of the box's length.
    length: f64,
    /// The lower part's share of the points.
    share: f64,
    parts: [Warp; 2],
}

impl Warp {
    /// Learns from weighted points. It overwrites them. At each cut a share `blend` of the points stays uniform.
    pub(super) fn learn(samples: &mut [(CubePoint, f64)], axes: &[usize], blend: f64) -> Self {
        let total: f64 = samples.iter().map(|sample| sample.1).sum();
        let effective = 1.0 / samples.iter().map(|sample| (sample.1 / total).powi(2)).sum::<f64>();
        if !effective.is_finite() || effective < FEWEST_SAMPLES {
            return Self(None);
        }
        let mut histograms = [[0.0; BINS]; DIMENSIONS];
        for (point, weight) in samples.iter() {
            for &axis in axes {
                histograms[axis][((point[axis] * BINS as f64) as usize).min(BINS - 1)] += weight / total;
            }
        }
        let mut best = (0.0, 0, 0.0, 0.0);
        for &axis in axes {
            let mut below = 0.0;
            for bin in 1..BINS {
                below += histograms[axis][bin - 1];
                let length = bin as f64 / BINS as f64;
                let share = (effective * below + SMOOTHING * length) / (effective + SMOOTHING);
                let share = share + blend * (length - share);
                let gain = share * (share / length).ln() + (1.0 - share) * ((1.0 - share) / (1.0 - length)).ln();
                if gain > best.0 {
                    best = (gain, axis, length, share);
                }
            }
        }
        let (gain, axis, length, share) = best;
        // A cut that noise alone would give only adds variance.
        if gain * effective < 1.5 {
            return Self(None);
        }
        let mut middle = 0;
        for index in 0..samples.len() {
            let x = &mut samples[index].0[axis];
            if *x < length {
                *x /= length;
                samples.swap(index, middle);
                middle += 1;
            } else {
                *x = (*x - length) / (1.0 - length);
            }
        }
        let (lower, upper) = samples.split_at_mut(middle);
        Self(Some(Box::new(Cut {
            axis,
            length,
            share,
            parts: [Self::learn(lower, axes, blend), Self::learn(upper, axes, blend)],
        })))
    }

    /// The image of a point, and the Jacobian there.
    pub(super) fn apply(&self, mut point: CubePoint) -> (CubePoint, f64) {
        let (mut corner, mut size, mut jacobian) = ([0.0; DIMENSIONS], [1.0; DIMENSIONS], 1.0);
        let mut node = self;
        while let Some(cut) = &node.0 {
            let upper = point[cut.axis] >= cut.share;
            let part = |lower: f64| if upper { (lower, 1.0 - lower) } else { (0.0, lower) };
            let ((from, share), (to, length)) = (part(cut.share), part(cut.length));
            point[cut.axis] = (point[cut.axis] - from) / share;
            corner[cut.axis] += size[cut.axis] * to;
            size[cut.axis] *= length;
            jacobian *= length / share;
            node = &cut.parts[usize::from(upper)];
        }
        (std::array::from_fn(|axis| corner[axis] + size[axis] * point[axis]), jacobian)
    }
}
