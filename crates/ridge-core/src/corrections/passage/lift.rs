//! The free energy by which the other three factors raise or lower the inside of the pore.
//!
//! They are known on the ridge alone, so the lift is greatest there and fades out toward the pore's mouths.

use super::field::Field;
use crate::geometry::{Pose, Vector};
use crate::surface::smooth_step;

/// In Å: the height at which a molecule has left the pore, and the distance beside the opening over which the lift ends.
const DEPTH_OF_PORE: f64 = 3.5;
const FADE: f64 = 2.0;

#[derive(Clone, Copy, Default)]
pub(super) struct Lift {
    /// On the ridge, in eV.
    pub energy: f64,
    /// It acts in full out to this distance from the axis.
    pub width: f64,
}

impl Lift {
    /// The energy and its gradient.
    pub(super) fn at(&self, center: &Vector) -> (f64, Vector) {
        if center.z.abs() >= DEPTH_OF_PORE || center.xy().norm_squared() >= (self.width + FADE).powi(2) {
            return (0.0, Vector::zeros());
        }
        let distance = center.xy().norm().max(f64::EPSILON);
        let (inside, upward) = smooth_step(1.0 - center.z.abs() / DEPTH_OF_PORE);
        let (near, outward) = smooth_step(1.0 - (distance - self.width) / FADE);
        let across = center.xy() * (-inside * outward / FADE / distance);
        (self.energy * inside * near, across.push(-near * upward * center.z.signum() / DEPTH_OF_PORE) * self.energy)
    }
}

pub(super) struct Lifted<'a> {
    pub field: &'a dyn Field,
    pub lift: Lift,
}

impl Field for Lifted<'_> {
    fn energy(&self, pose: &Pose) -> f64 {
        self.field.energy(pose) + self.lift.at(&pose.center).0
    }

    fn energy_and_slopes(&self, pose: &Pose) -> (f64, [f64; 6]) {
        let ((energy, mut slopes), (lift, gradient)) = (self.field.energy_and_slopes(pose), self.lift.at(&pose.center));
        (0..3).for_each(|k| slopes[k] += gradient[k]);
        (energy + lift, slopes)
    }

    fn height(&self) -> f64 {
        self.field.height()
    }
}
