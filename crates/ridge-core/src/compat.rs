//! Released items that Ridge itself no longer uses. They keep their meaning, on top of today's code.

use crate::corrections::passage::Field;
use crate::corrections::{Clusters, Contact, Transmission, recrossing, sheet};
use crate::dynamics::Conditions;
use crate::geometry::{Pose, RigidGas, System};
use crate::model::{PairBasis, PairSurface};
use crate::sampling::{Draw, Potential};
use crate::surface::{Baseline, Sites};
use crate::{Fitted, LogEstimate};

/// On its own, a pair surface has a wall inside its cores of this many eV times (core / r − 1)².
const WALL: f64 = 150.0;

impl PairSurface {
    /// The surface with all coefficients zero: the walls alone.
    pub fn walls(basis: PairBasis) -> Self {
        Self::zero(basis)
    }

    /// The energies from a plain scalar loop on one thread.
    pub fn plain_energies(&self, poses: &[Pose]) -> Vec<f64> {
        self.with_walls(poses, self.plain_sums(poses))
    }

    fn with_walls(&self, poses: &[Pose], sums: Vec<f64>) -> Vec<f64> {
        sums.into_iter().zip(poses).map(|(sum, pose)| sum + WALL * self.basis.intrusion(pose)).collect()
    }
}

impl Potential for PairSurface {
    fn energies(&self, poses: &[Pose]) -> Vec<f64> {
        self.with_walls(poses, self.sums(poses))
    }
}

impl Contact {
    /// With the baseline alone following the pore.
    pub fn simple(fitted: &Fitted, temperatures: &[f64], seed: u64) -> Self {
        Self::with(false, fitted, temperatures, seed)
    }

    pub fn is_simple(&self) -> bool {
        !self.follows_learnt_part
    }
}

/// The sheet factor with UFF's dispersion. `draws` are poses on the ridge. `steps` has V(large) − V(small) for the first of
/// them, or `None` where it is not known. With no step at all, the two clusters must be the same.
pub fn sheet_factors(
    gas: &RigidGas,
    clusters: &Clusters,
    draws: &[Draw],
    steps: &[Option<f64>],
    temperatures: &[f64],
) -> Vec<LogEstimate> {
    let uff = Baseline::uff(Sites::new(gas, clusters.small.to_vec()));
    sheet::from_dispersion(&uff, clusters, draws, steps, temperatures)
}

/// The transmission coefficient on any surface, with forces from finite differences.
pub fn transmission(system: &System, surface: &dyn Potential, conditions: &Conditions, seed: u64) -> Transmission {
    recrossing::transmission_on(system, surface, &Differenced(surface), conditions, seed)
}

struct Differenced<'a>(&'a dyn Potential);

impl Field for Differenced<'_> {
    fn energy(&self, pose: &Pose) -> f64 {
        self.0.energies(&[*pose])[0]
    }

    fn energy_and_slopes(&self, pose: &Pose) -> (f64, [f64; 6]) {
        /// In Å and radians.
        const STEP: f64 = 1e-6;
        let energies = self.0.energies(&Vec::from_iter((0..6).map(|k| pose.displaced(k, STEP)).chain([*pose])));
        (energies[6], std::array::from_fn(|k| (energies[k] - energies[6]) / STEP))
    }

    fn height(&self) -> f64 {
        f64::INFINITY
    }
}
