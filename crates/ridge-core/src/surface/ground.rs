//! What trajectories fly over: a surface with its forces, for a pose in each lane.

use crate::corrections::passage::Field;
use crate::geometry::{Pose, Poses, Vector};
use crate::lanes::{LANES, Lanes, Mask, Vectors};
use crate::sampling::Potential;

/// The energy in eV, and its derivatives by the gas's shift and turn.
#[derive(Clone, Copy, Default)]
pub(crate) struct Felt {
    pub energy: Lanes,
    pub shift: Vectors,
    pub turn: Vectors,
}

pub(crate) trait Ground: Potential {
    /// The turn is about the body's axes. The lanes that are not `wanted` feel nothing.
    fn feel(&self, poses: &Poses, wanted: &Mask) -> Felt;

    /// The distance from the plane beyond which the gas is free.
    fn height(&self) -> f64;

    /// The distance from the axis beyond which the energy depends on the height and the orientation alone.
    fn plain_from(&self) -> f64;
}

/// A field that takes its poses one by one.
pub(crate) struct OneByOne<'a>(pub &'a dyn Field);

impl Potential for OneByOne<'_> {
    fn energies(&self, poses: &[Pose]) -> Vec<f64> {
        poses.iter().map(|pose| self.0.energy(pose)).collect()
    }
}

impl Ground for OneByOne<'_> {
    fn feel(&self, poses: &Poses, wanted: &Mask) -> Felt {
        let mut felt = Felt::default();
        for lane in (0..LANES).filter(|&lane| wanted[lane]) {
            let (energy, slopes) = self.0.energy_and_slopes(&poses.get(lane));
            felt.energy.0[lane] = energy as f32;
            felt.shift.set(lane, &Vector::from_row_slice(&slopes[..3]));
            felt.turn.set(lane, &Vector::from_row_slice(&slopes[3..]));
        }
        felt
    }

    fn height(&self) -> f64 {
        self.0.height()
    }

    fn plain_from(&self) -> f64 {
        f64::INFINITY
    }
}

/// The reverse: the first lane of a ground.
pub(crate) struct FirstLane<'a>(pub &'a dyn Ground);

impl Field for FirstLane<'_> {
    fn energy(&self, pose: &Pose) -> f64 {
        self.energy_and_slopes(pose).0
    }

    fn energy_and_slopes(&self, pose: &Pose) -> (f64, [f64; 6]) {
        let felt = self.0.feel(&Poses::of(&[*pose]), &std::array::from_fn(|lane| lane == 0));
        let (shift, turn) = (felt.shift.get(0), felt.turn.get(0));
        (felt.energy.get(0), [shift.x, shift.y, shift.z, turn.x, turn.y, turn.z])
    }

    fn height(&self) -> f64 {
        self.0.height()
    }
}
