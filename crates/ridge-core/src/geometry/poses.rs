//! A pose in each lane.

use nalgebra::{Quaternion, UnitQuaternion};

use super::{Pose, Vector};
use crate::lanes::{Lanes, Vectors};

#[derive(Clone, Copy)]
pub(crate) struct Poses {
    pub center: Vectors,
    pub orientation: Turns,
}

impl Default for Poses {
    fn default() -> Self {
        Self { center: Vectors::default(), orientation: Turns { real: Lanes::splat(1.0), axis: Vectors::default() } }
    }
}

impl Poses {
    /// They fill the first lanes.
    pub(crate) fn of(poses: &[Pose]) -> Self {
        let mut all = Self::default();
        poses.iter().enumerate().for_each(|(lane, pose)| all.set(lane, pose));
        all
    }

    pub(crate) fn get(&self, lane: usize) -> Pose {
        let turn = Quaternion::from_parts(self.orientation.real.get(lane), self.orientation.axis.get(lane));
        Pose { center: self.center.get(lane), orientation: UnitQuaternion::new_normalize(turn) }
    }

    #[inline]
    pub(crate) fn set(&mut self, lane: usize, pose: &Pose) {
        self.center.set(lane, &pose.center);
        self.orientation.real.0[lane] = pose.orientation.w as f32;
        self.orientation.axis.set(lane, &pose.orientation.imag());
    }
}

/// A unit quaternion in each lane.
#[derive(Clone, Copy)]
pub(crate) struct Turns {
    real: Lanes,
    axis: Vectors,
}

impl Turns {
    /// About a rotation vector of well under a radian, with the series of cos h and sin h / h in the half angle h.
    #[inline(always)]
    pub(crate) fn small(vector: Vectors) -> Self {
        let square = vector.dot(vector) * 0.25;
        let cosine = 1.0 - square * (0.5 - square * (1.0 / 24.0));
        let sinc = 1.0 - square * (1.0 / 6.0 - square * (1.0 / 120.0));
        Self { real: cosine, axis: vector * (sinc * 0.5) }
    }

    /// Followed by a turn in the body's frame.
    #[inline(always)]
    pub(crate) fn then(self, other: Self) -> Self {
        Self {
            real: self.real * other.real - self.axis.dot(other.axis),
            axis: other.axis * self.real + self.axis * other.real + self.axis.cross(other.axis),
        }
    }

    /// One step of Newton's method, which removes the rounding of a few products.
    #[inline(always)]
    pub(crate) fn renormalised(self) -> Self {
        let factor = 1.5 - 0.5 * (self.real * self.real + self.axis.dot(self.axis));
        Self { real: self.real * factor, axis: self.axis * factor }
    }

    #[inline(always)]
    pub(crate) fn inverse(self) -> Self {
        Self { real: -self.real, ..self }
    }

    /// v + w t + a × t, with t = 2 a × v.
    #[inline(always)]
    pub(crate) fn apply(self, vector: Vectors) -> Vectors {
        let twice = self.axis.cross(vector) * 2.0;
        twice.times_plus(self.real, vector) + self.axis.cross(twice)
    }

    /// A vector that is fixed in the body, in the pore's frame.
    #[inline(always)]
    pub(crate) fn of_fixed(self, vector: &Vector) -> Vectors {
        self.apply(Vectors::splat(vector))
    }
}
