//! How the energy that trajectories feel differs from the table's.
//!
//! The other three factors raise or lower the inside of the pore by a free energy. They are known on the ridge alone, so
//! that lift is greatest there and fades out toward the pore's mouths. To find how much the adsorbed layer matters, the
//! sheet outside the sphere can also be weakened.

use super::field::Field;
use crate::geometry::{Pose, Vector};
use crate::sampling::Draw;
use crate::surface::{FADE, smooth_step};

/// In Å: the height at which a molecule has left the pore.
const DEPTH_OF_PORE: f64 = 3.5;

#[derive(Clone, Copy, Default)]
pub(super) struct Lift {
    /// On the ridge, in eV.
    pub energy: f64,
    /// It acts in full out to this distance from the axis.
    pub width: f64,
    /// The share that is taken off the energy outside the sphere of this radius.
    pub weakening: f64,
    pub radius: f64,
}

impl Lift {
    pub(super) fn on(&self, draw: Draw) -> Draw {
        let center = &draw.pose.center;
        Draw { energy: self.strength(center).0 * draw.energy + self.in_pore(center).0, ..draw }
    }

    /// The energy and its gradient.
    fn in_pore(&self, center: &Vector) -> (f64, Vector) {
        if center.z.abs() >= DEPTH_OF_PORE || center.xy().norm_squared() >= (self.width + FADE).powi(2) {
            return (0.0, Vector::zeros());
        }
        let distance = center.xy().norm().max(f64::EPSILON);
        let (inside, upward) = smooth_step(1.0 - center.z.abs() / DEPTH_OF_PORE);
        let (near, outward) = smooth_step(1.0 - (distance - self.width) / FADE);
        let across = center.xy() * (-inside * outward / FADE / distance);
        (self.energy * inside * near, across.push(-near * upward * center.z.signum() / DEPTH_OF_PORE) * self.energy)
    }

    /// The factor on the table's energy, and its gradient.
    #[inline]
    fn strength(&self, center: &Vector) -> (f64, Vector) {
        if self.weakening == 0.0 {
            return (1.0, Vector::zeros());
        }
        let distance = center.norm().max(f64::EPSILON);
        let (outside, outward) = smooth_step((distance - self.radius) / FADE);
        (1.0 - self.weakening * outside, center * (-self.weakening * outward / FADE / distance))
    }
}

pub(super) struct Lifted<'a> {
    pub field: &'a dyn Field,
    pub lift: Lift,
}

impl Field for Lifted<'_> {
    fn energy(&self, pose: &Pose) -> f64 {
        self.lift.on(Draw { pose: *pose, ln_weight: 0.0, energy: self.field.energy(pose) }).energy
    }

    fn energy_and_slopes(&self, pose: &Pose) -> (f64, [f64; 6]) {
        let (energy, slopes) = self.field.energy_and_slopes(pose);
        let ((strength, of_strength), (lift, of_lift)) =
            (self.lift.strength(&pose.center), self.lift.in_pore(&pose.center));
        let mut slopes = slopes.map(|slope| strength * slope);
        (0..3).for_each(|k| slopes[k] += energy * of_strength[k] + of_lift[k]);
        (strength * energy + lift, slopes)
    }

    fn height(&self) -> f64 {
        self.field.height()
    }
}

#[test]
fn the_slopes_are_those_of_the_lifted_and_weakened_energy() {
    let well = |pose: &Pose| -0.2 * (-(pose.center - Vector::new(1.0, 2.0, 3.0)).norm_squared() / 9.0).exp();
    let field = Lifted { field: &well, lift: Lift { energy: 0.1, width: 2.0, weakening: 0.5, radius: 3.0 } };
    for center in [Vector::new(0.5, 0.2, 1.0), Vector::new(2.0, 2.0, 2.5), Vector::new(4.0, 3.0, 4.0)] {
        let pose = Pose::at(center);
        for (freedom, slope) in field.energy_and_slopes(&pose).1.into_iter().enumerate() {
            let [above, below] = [1e-4, -1e-4].map(|step| field.energy(&pose.displaced(freedom, step)));
            assert!((slope - (above - below) / 2e-4).abs() < 1e-5, "{center}, freedom {freedom}");
        }
    }
}
