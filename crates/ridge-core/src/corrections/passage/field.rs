//! A surface over the whole catchment, with its forces.

use crate::geometry::Pose;

/// For the slopes of a function, in Å and radians.
const STEP: f64 = 1e-5;
/// Where a function is taken to have faded out, in Å.
const HEIGHT_OF_FUNCTION: f64 = 10.0;

/// The interaction energy in eV, and its derivatives along [`Pose::displaced`].
pub trait Field: Sync {
    fn energy(&self, pose: &Pose) -> f64;

    fn energy_and_slopes(&self, pose: &Pose) -> (f64, [f64; 6]);

    /// The distance from the plane beyond which the gas is free.
    fn height(&self) -> f64;
}

impl<F: Fn(&Pose) -> f64 + Sync> Field for F {
    fn energy(&self, pose: &Pose) -> f64 {
        self(pose)
    }

    fn energy_and_slopes(&self, pose: &Pose) -> (f64, [f64; 6]) {
        let energy = self(pose);
        (energy, std::array::from_fn(|k| (self(&pose.displaced(k, STEP)) - energy) / STEP))
    }

    fn height(&self) -> f64 {
        HEIGHT_OF_FUNCTION
    }
}
