//! The inner loop of a pair surface, where most of the numerics' time would go.
//!
//! Each vector lane holds one pose, so there is no sum across lanes, and a pose's energy does not depend on its
//! neighbours in a batch or on the number of threads.

use pulp::{Arch, Simd, WithSimd};

use super::basis::{Block, EASING, RADIAL, eased};
use super::{PairBasis, PairSurface};
use crate::geometry::{Pose, Vector};

/// Poses at a time: a multiple of every vector width, and small enough for the first-level cache.
pub(super) const BATCH: usize = 128;
/// Keeps 1/r finite when two nuclei coincide.
const TINY: f64 = 1e-12;

pub(super) struct Kernel<'a> {
    basis: &'a PairBasis,
    polynomials: Vec<Block>,
    constant: f64,
}

impl<'a> Kernel<'a> {
    pub(super) fn new(surface: &'a PairSurface) -> Self {
        let (polynomials, constant) = surface.basis.polynomials(&surface.coefficients);
        Self { basis: &surface.basis, polynomials, constant }
    }

    pub(super) fn plain(&self, pose: &Pose) -> f64 {
        let mut energy = self.constant;
        for atom in &self.basis.gas {
            let (position, axis) = (pose.center + pose.orientation * atom.position, pose.orientation * atom.axis);
            for site in &self.basis.pore {
                let index = self.basis.pair_index(atom, site);
                let (pair, offset) = (&self.basis.pairs[index], position - site.position);
                let inverse = 1.0 / (offset.norm_squared() + TINY).sqrt();
                let s = eased(pair.core * inverse).0;
                let [n, b, g] = [site.normal, site.axis, axis].map(|direction| offset.dot(&direction) * inverse);
                let factors = [1.0, n * n, b, b * b, g, g * g];
                let radial =
                    |factor: usize| self.polynomials[index][factor].iter().rev().fold(0.0, |sum, c| sum * s + c);
                energy += s * s * s * pair.factors.iter().map(|&factor| factors[factor] * radial(factor)).sum::<f64>();
            }
        }
        energy
    }

    /// At most [`BATCH`] poses, with the widest vector instructions that this processor has.
    pub(super) fn tuned(&self, poses: &[Pose], energies: &mut [f64]) {
        let batch = Arch::new().dispatch(Batch { kernel: self, poses });
        energies.copy_from_slice(&batch[..poses.len()]);
    }
}

struct Batch<'a> {
    kernel: &'a Kernel<'a>,
    poses: &'a [Pose],
}

impl WithSimd for Batch<'_> {
    type Output = [f64; BATCH];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Kernel { basis, polynomials, constant } = self.kernel;
        let mut energies = [*constant; BATCH];
        let mut lanes = [[0.0; BATCH]; 6];
        let vectors = self.poses.len().div_ceil(size_of::<S::f64s>() / size_of::<f64>());
        for atom in &basis.gas {
            for (lane, pose) in self.poses.iter().enumerate() {
                let (position, axis) = (pose.center + pose.orientation * atom.position, pose.orientation * atom.axis);
                for k in 0..3 {
                    (lanes[k][lane], lanes[3 + k][lane]) = (position[k], axis[k]);
                }
            }
            let [x, y, z, ax, ay, az] = lanes.each_ref().map(|row| &S::as_simd_f64s(row).0[..vectors]);
            let sums = &mut S::as_mut_simd_f64s(&mut energies).0[..vectors];
            for site in &basis.pore {
                let index = basis.pair_index(atom, site);
                let (pair, block) = (&basis.pairs[index], &polynomials[index]);
                let (near, turns) = (pair.factors.contains(&1), pair.factors.last() > Some(&3));
                for i in 0..vectors {
                    let dx = simd.sub_f64s(x[i], simd.splat_f64s(site.position.x));
                    let dy = simd.sub_f64s(y[i], simd.splat_f64s(site.position.y));
                    let dz = simd.sub_f64s(z[i], simd.splat_f64s(site.position.z));
                    let offset = [dx, dy, dz];
                    let square = simd.add_f64s(dot(simd, offset, offset), simd.splat_f64s(TINY));
                    let inverse = simd.div_f64s(simd.splat_f64s(1.0), simd.sqrt_f64s(square));
                    let s = ease(simd, simd.mul_f64s(inverse, simd.splat_f64s(pair.core)));
                    let mut sum = horner(simd, &block[0], s);
                    if near {
                        let n = simd.mul_f64s(dot(simd, offset, splat(simd, &site.normal)), inverse);
                        sum = simd.mul_add_e_f64s(simd.mul_f64s(n, n), horner(simd, &block[1], s), sum);
                        let b = simd.mul_f64s(dot(simd, offset, splat(simd, &site.axis)), inverse);
                        let both = simd.mul_add_e_f64s(b, horner(simd, &block[3], s), horner(simd, &block[2], s));
                        sum = simd.mul_add_e_f64s(b, both, sum);
                    }
                    if turns {
                        let g = simd.mul_f64s(dot(simd, offset, [ax[i], ay[i], az[i]]), inverse);
                        let both = simd.mul_add_e_f64s(g, horner(simd, &block[5], s), horner(simd, &block[4], s));
                        sum = simd.mul_add_e_f64s(g, both, sum);
                    }
                    sums[i] = simd.mul_add_e_f64s(simd.mul_f64s(simd.mul_f64s(s, s), s), sum, sums[i]);
                }
            }
        }
        energies
    }
}

#[inline(always)]
fn splat<S: Simd>(simd: S, vector: &Vector) -> [S::f64s; 3] {
    [simd.splat_f64s(vector.x), simd.splat_f64s(vector.y), simd.splat_f64s(vector.z)]
}

#[inline(always)]
fn dot<S: Simd>(simd: S, a: [S::f64s; 3], b: [S::f64s; 3]) -> S::f64s {
    simd.mul_add_e_f64s(a[0], b[0], simd.mul_add_e_f64s(a[1], b[1], simd.mul_f64s(a[2], b[2])))
}

#[inline(always)]
fn horner<S: Simd>(simd: S, coefficients: &[f64; RADIAL], s: S::f64s) -> S::f64s {
    let mut sum = simd.splat_f64s(coefficients[RADIAL - 1]);
    for &coefficient in coefficients[..RADIAL - 1].iter().rev() {
        sum = simd.mul_add_e_f64s(sum, s, simd.splat_f64s(coefficient));
    }
    sum
}

/// As [`eased`].
#[inline(always)]
fn ease<S: Simd>(simd: S, x: S::f64s) -> S::f64s {
    let held = simd.min_f64s(x, simd.splat_f64s(1.0 + EASING));
    let inside = simd.max_f64s(simd.sub_f64s(held, simd.splat_f64s(1.0)), simd.splat_f64s(0.0));
    simd.mul_add_e_f64s(simd.mul_f64s(inside, inside), simd.splat_f64s(-0.5 / EASING), held)
}
