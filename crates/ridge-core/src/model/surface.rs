//! A linear combination of the pair basis.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::PairBasis;
use super::kernel::{BATCH, Kernel};
use crate::geometry::Pose;
use crate::stop::checkpoint;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PairSurface {
    pub(crate) basis: PairBasis,
    pub(crate) coefficients: Vec<f64>,
}

impl PairSurface {
    /// With all coefficients zero.
    pub(crate) fn zero(basis: PairBasis) -> Self {
        Self { coefficients: vec![0.0; basis.size()], basis }
    }

    /// This surface plus another combination of its basis.
    pub fn plus(&self, change: &[f64]) -> Self {
        Self {
            basis: self.basis.clone(),
            coefficients: self.coefficients.iter().zip(change).map(|(a, b)| a + b).collect(),
        }
    }

    /// The combination at each pose.
    pub(crate) fn sums(&self, poses: &[Pose]) -> Vec<f64> {
        let (kernel, mut sums) = (Kernel::new(self), vec![0.0; poses.len()]);
        let batches = sums.par_chunks_mut(BATCH).zip(poses.par_chunks(BATCH)).with_min_len(4);
        batches.inspect(|_| checkpoint()).for_each(|(sums, poses)| kernel.tuned(poses, sums));
        sums
    }

    /// The same from a plain scalar loop on one thread, against which the tuned kernel is tested and timed.
    pub(crate) fn plain_sums(&self, poses: &[Pose]) -> Vec<f64> {
        let kernel = Kernel::new(self);
        poses.iter().map(|pose| kernel.plain(pose)).collect()
    }
}
