//! A mixture of Gaussians on the ridge, for a measure that is too narrow and tangled for a warp.
//!
//! Behind a high barrier methane has dozens of peaks, in each of which position and tilt go together. Every Gaussian sits
//! on a pose from the measure and has the surface's own curvature there.

use std::f64::consts::{PI, TAU};

use nalgebra::{SMatrix, SVector, UnitQuaternion};
use rayon::prelude::*;

use super::Potential;
use super::warp::CubePoint;
use crate::geometry::{Pose, Vector};

/// x and y in Å, and a rotation vector in the body's frame.
const FREEDOMS: usize = 5;
type Offset = SVector<f64, FREEDOMS>;
type Square = SMatrix<f64, FREEDOMS, FREEDOMS>;

/// Of the finite differences.
const STEP: f64 = 0.01;
/// No Gaussian is wider, so that it can follow a curved valley.
const WIDEST: f64 = 0.16;
/// A Gaussian adds nothing to the density where it is turned by over six of its greatest widths: cos(6 × 0.16 / 2).
const LEAST_OVERLAP: f64 = 0.887;

struct Peak {
    center: Pose,
    /// From standard normal numbers to an offset, and back.
    spread: Square,
    whiten: Square,
    /// The density at the centre.
    height: f64,
}

pub(super) struct Peaks(Vec<Peak>);

fn moved(pose: &Pose, offset: &Offset) -> Pose {
    Pose {
        center: pose.center + Vector::new(offset[0], offset[1], 0.0),
        orientation: pose.orientation * UnitQuaternion::new(offset.fixed_rows::<3>(2).into_owned()),
    }
}

/// With D(u) = V(u) + V(−u) − 2V(0) = uᵀHu, the entry i, j is (D(eᵢ + eⱼ) − D(eᵢ) − D(eⱼ)) / 2.
fn hessian(surface: &dyn Potential, pose: &Pose) -> Square {
    let unit = |k: usize| Offset::from_fn(|own, _| STEP * f64::from(own == k));
    let pairs: Vec<(usize, usize)> = (0..FREEDOMS).flat_map(|i| (0..=i).map(move |j| (i, j))).collect();
    let step = |&(i, j): &(usize, usize)| if i == j { unit(i) } else { unit(i) + unit(j) };
    let around = pairs.iter().map(step).flat_map(|step| [moved(pose, &step), moved(pose, &-step)]);
    let energies = surface.energies(&around.chain([*pose]).collect::<Vec<_>>());
    let (middle, mut along) = (energies[energies.len() - 1], Square::zeros());
    for (&(i, j), both) in pairs.iter().zip(energies.chunks(2)) {
        let curvature = (both[0] + both[1] - 2.0 * middle) / (STEP * STEP);
        (along[(i, j)], along[(j, i)]) = (curvature, curvature);
    }
    Square::from_fn(|i, j| if i == j { along[(i, i)] } else { (along[(i, j)] - along[(i, i)] - along[(j, j)]) / 2.0 })
}

impl Peak {
    fn new(surface: &dyn Potential, center: Pose, beta: f64) -> Self {
        let eigen =
            hessian(surface, &center).map(|entry| if entry.is_finite() { entry } else { 0.0 }).symmetric_eigen();
        let widths = eigen.eigenvalues.map(|curvature| (beta * curvature.max(0.0) + WIDEST.powi(-2)).powf(-0.5));
        Self {
            center,
            spread: eigen.eigenvectors * Square::from_diagonal(&widths),
            whiten: Square::from_diagonal(&widths.map(f64::recip)) * eigen.eigenvectors.transpose(),
            height: 1.0 / (widths.product() * TAU.powf(FREEDOMS as f64 / 2.0)),
        }
    }

    /// Per Å², with all orientations counting as one. A rotation by θ takes up sinc²(θ/2) / 8π² of them per rad³.
    fn density(&self, pose: &Pose) -> f64 {
        if self.center.orientation.dot(&pose.orientation).abs() < LEAST_OVERLAP {
            return 0.0;
        }
        let (shift, turn) = (pose.center - self.center.center, self.center.orientation.inverse() * pose.orientation);
        let (turn, half) = (turn.scaled_axis(), (turn.angle() / 2.0).max(f64::EPSILON));
        let distance = self.whiten * Offset::new(shift.x, shift.y, turn.x, turn.y, turn.z);
        self.height * (-distance.norm_squared() / 2.0).exp() * 8.0 * (PI * half / half.sin()).powi(2)
    }
}

impl Peaks {
    /// Each centre comes with the 1/kT whose width its Gaussian has.
    pub(super) fn new(surface: &dyn Potential, centers: &[(Pose, f64)]) -> Self {
        Self(centers.par_iter().map(|&(center, beta)| Peak::new(surface, center, beta)).collect())
    }

    /// A pose from the Gaussian whose turn it is, by the method of Box and Muller, and the mixture's Jacobian there.
    pub(super) fn place(&self, turn: usize, point: CubePoint) -> (Pose, f64) {
        let normal = |k: usize, _| {
            let (length, angle) = ((-2.0 * point[k / 2 * 2].ln()).max(0.0).sqrt(), TAU * point[k / 2 * 2 + 1]);
            length * if k.is_multiple_of(2) { angle.cos() } else { angle.sin() }
        };
        let own = &self.0[turn % self.0.len()];
        let pose = moved(&own.center, &(own.spread * Offset::from_fn(normal)));
        let density: f64 = self.0.iter().map(|peak| peak.density(&pose)).sum();
        (pose, if density > 0.0 { self.0.len() as f64 / density } else { 0.0 })
    }
}
