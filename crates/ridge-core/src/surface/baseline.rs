//! The baseline: one combination of the [`Sites`]' functions.

use std::sync::Arc;

use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;

use super::sites::{CLOSEST_SQUARE, Sites, Terms};
use crate::geometry::{Atom, Pose, Vector};
use crate::sampling::Potential;
use crate::stop::checkpoint;

/// Poses at a time, one in each vector lane: a multiple of every vector width.
const BATCH: usize = 128;

#[derive(Clone)]
pub(crate) struct Baseline {
    pub sites: Sites,
    pub coefficients: Vec<f64>,
    /// For each kind of gas site and each atom of the sheet.
    pub(super) terms: Arc<Vec<Vec<Terms>>>,
}

/// In eV.
#[derive(Clone, Copy, Default)]
pub(crate) struct Energy {
    pub total: f64,
    /// The walls' part of it.
    pub repulsion: f64,
}

impl Baseline {
    pub(crate) fn new(sites: Sites, coefficients: Vec<f64>) -> Self {
        let of_kind = |kind| (0..sites.atoms.len()).map(|atom| sites.terms(&coefficients, kind, atom)).collect();
        Self { terms: Arc::new((0..sites.kinds()).map(of_kind).collect()), sites, coefficients }
    }

    /// Lennard-Jones with UFF's parameters, and no charges.
    pub(crate) fn uff(sites: Sites) -> Self {
        let coefficients = sites.prior().means;
        Self::new(sites, coefficients)
    }

    /// The same potential with other atoms of the sheet.
    pub(crate) fn on(&self, atoms: &[Atom]) -> Self {
        Self::new(self.sites.on(atoms), self.coefficients.clone())
    }

    /// An endless sheet carries no net charge, so the mean is taken off every atom's.
    pub(crate) fn neutral(self) -> Self {
        let without_mean = |pairs: &Vec<Terms>| {
            let mean = pairs.iter().map(|pair| pair.coulomb).sum::<f64>() / pairs.len() as f64;
            pairs.iter().map(|pair| Terms { coulomb: pair.coulomb - mean, ..*pair }).collect()
        };
        Self { terms: Arc::new(self.terms.iter().map(without_mean).collect()), ..self }
    }

    pub(crate) fn without_charges(self) -> Self {
        let without = |pairs: &Vec<Terms>| pairs.iter().map(|pair| Terms { coulomb: 0.0, ..*pair }).collect();
        Self { terms: Arc::new(self.terms.iter().map(without).collect()), ..self }
    }

    pub(crate) fn moved(&self, shifts: impl Iterator<Item = Vector>) -> Self {
        Self { sites: self.sites.moved(shifts), coefficients: self.coefficients.clone(), terms: self.terms.clone() }
    }

    pub(crate) fn energies(&self, poses: &[Pose]) -> Vec<Energy> {
        let mut energies = vec![Energy::default(); poses.len()];
        energies.par_chunks_mut(BATCH).zip(poses.par_chunks(BATCH)).with_min_len(4).for_each(|(energies, poses)| {
            checkpoint();
            let [totals, repulsions] = Arch::new().dispatch(Batch { baseline: self, poses });
            for (lane, energy) in energies.iter_mut().enumerate() {
                *energy = Energy { total: totals[lane], repulsion: repulsions[lane] };
            }
        });
        energies
    }

    pub(crate) fn totals(&self, poses: &[Pose]) -> Vec<f64> {
        self.energies(poses).into_iter().map(|energy| energy.total).collect()
    }
}

impl Potential for Baseline {
    fn energies(&self, poses: &[Pose]) -> Vec<f64> {
        self.totals(poses)
    }
}

struct Batch<'a> {
    baseline: &'a Baseline,
    poses: &'a [Pose],
}

impl WithSimd for Batch<'_> {
    /// The totals and the repulsions.
    type Output = [[f64; BATCH]; 2];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Baseline { sites, terms, .. } = self.baseline;
        let (mut sums, mut lanes) = ([[0.0; BATCH]; 2], [[0.0; BATCH]; 3]);
        let vectors = self.poses.len().div_ceil(size_of::<S::f64s>() / size_of::<f64>());
        for &(place, kind) in sites.of_gas() {
            for (lane, pose) in self.poses.iter().enumerate() {
                let position = pose.center + pose.orientation * place;
                (0..3).for_each(|k| lanes[k][lane] = position[k]);
            }
            let [x, y, z] = lanes.each_ref().map(|row| &S::as_simd_f64s(row).0[..vectors]);
            let [totals, repulsions] = sums.each_mut().map(|row| &mut S::as_mut_simd_f64s(row).0[..vectors]);
            for (atom, pair) in sites.atoms.iter().zip(&terms[kind]) {
                for i in 0..vectors {
                    let dx = simd.sub_f64s(x[i], simd.splat_f64s(atom.position.x));
                    let dy = simd.sub_f64s(y[i], simd.splat_f64s(atom.position.y));
                    let dz = simd.sub_f64s(z[i], simd.splat_f64s(atom.position.z));
                    let square = simd.mul_add_e_f64s(dx, dx, simd.mul_add_e_f64s(dy, dy, simd.mul_f64s(dz, dz)));
                    let square = simd.max_f64s(square, simd.splat_f64s(CLOSEST_SQUARE));
                    let inverse = simd.div_f64s(simd.splat_f64s(1.0), square);
                    let sixth = simd.mul_f64s(inverse, simd.mul_f64s(inverse, inverse));
                    let soft = simd.mul_f64s(simd.splat_f64s(pair.soft), inverse);
                    let walls = simd.mul_add_e_f64s(simd.splat_f64s(pair.steep), sixth, soft);
                    repulsions[i] = simd.mul_add_e_f64s(walls, sixth, repulsions[i]);
                    let short = simd.sub_f64s(walls, simd.splat_f64s(pair.dispersion));
                    totals[i] = simd.mul_add_e_f64s(short, sixth, totals[i]);
                    if pair.coulomb != 0.0 {
                        let reciprocal = simd.sqrt_f64s(inverse);
                        totals[i] = simd.mul_add_e_f64s(simd.splat_f64s(pair.coulomb), reciprocal, totals[i]);
                    }
                }
            }
        }
        sums
    }
}
