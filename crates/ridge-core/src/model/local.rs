//! Functions for what no sum over pairs can describe, such as the interference of orbitals round a conjugated rim.
//!
//! They span a Gaussian process over poses with a rational quadratic kernel, averaged over the pore's symmetry and
//! scaled by how closely the gas touches the pore. The process is cut down to a few hundred centres (Nyström).

use faer::MatRef;
use nalgebra::Matrix3;
use rayon::prelude::*;

use super::Descriptor;
use crate::dense::{self, Matrix};
use crate::geometry::{Atom, Pose, System};
use crate::lanes::vectorised;

/// The kernel's length, in Å of the descriptor.
const LENGTH: f64 = 0.9;
const CHUNK: usize = 64;

#[derive(Clone)]
pub(crate) struct LocalBasis {
    system: System,
    descriptor: Descriptor,
    /// For each symmetry operation and centre, the row that turns `[x, |x|², 1]` into 1 + |x − centre|² / 6ℓ².
    images: Matrix,
    centers: usize,
    typical_contact: f64,
    /// Makes the prior on the functions' coefficients white.
    whitener: Matrix,
}

/// One combination of the functions.
pub(crate) struct LocalPart {
    pub basis: LocalBasis,
    pub coefficients: Vec<f64>,
}

impl LocalPart {
    pub(crate) fn energies(&self, poses: &[Pose]) -> Vec<f64> {
        self.basis.combination(&self.coefficients, poses)
    }
}

impl LocalBasis {
    pub(crate) fn new(system: &System, centers: &[Pose]) -> Option<Self> {
        let (descriptor, symmetry) = (Descriptor::new(&system.gas), system.symmetry());
        let rate = 1.0 / (6.0 * LENGTH * LENGTH);
        let rows = symmetry.operations().iter().flat_map(|map| centers.iter().map(move |pose| (pose, map)));
        let rows: Vec<f64> = rows
            .flat_map(|(pose, map)| {
                let image = descriptor.of(pose, map);
                let tail = [rate, 1.0 + rate * dense::dot(&image, &image)];
                image.into_iter().map(move |x| -2.0 * rate * x).chain(tail)
            })
            .collect();
        let width = descriptor.size() + 2;
        let images = MatRef::from_row_major_slice(&rows, rows.len() / width, width).to_owned();
        let mean_ln = centers.iter().map(|pose| contact(system, pose).ln()).sum::<f64>() / centers.len() as f64;
        let (system, whitener) = (system.clone(), Matrix::new());
        let mut this =
            Self { system, descriptor, images, centers: centers.len(), typical_contact: mean_ln.exp(), whitener };
        let mut covariance = this.kernel(centers);
        (0..centers.len()).for_each(|index| covariance[(index, index)] += 1e-7);
        this.whitener = dense::whitener(covariance.as_ref())?;
        Some(this)
    }

    /// The same functions, scaled by the contact with another geometry of the pore.
    pub(crate) fn in_pore(&self, pore: &[Atom]) -> Self {
        let mut other = self.clone();
        other.system.pore = pore.to_vec();
        other
    }

    pub(crate) fn size(&self) -> usize {
        self.centers
    }

    /// How large a pose's unexplained energy may be, relative to a typical one.
    pub(crate) fn amplitude(&self, pose: &Pose) -> f64 {
        let contact = contact(&self.system, pose) / self.typical_contact;
        // It levels off, or the functions would run wild inside the repulsive wall.
        0.1 + contact / (1.0 + contact / 4.0)
    }

    /// The functions' values: a row for each function and a column for each pose.
    pub(crate) fn features(&self, poses: &[Pose]) -> Matrix {
        let mut values = Matrix::zeros(self.centers, poses.len());
        let chunks: Vec<Matrix> = poses
            .par_chunks(CHUNK)
            .map(|chunk| dense::lower_product(self.whitener.as_ref(), self.kernel(chunk).as_ref()))
            .collect();
        for (index, pose) in poses.iter().enumerate() {
            let (amplitude, column) = (self.amplitude(pose), chunks[index / CHUNK].col_as_slice(index % CHUNK));
            values.col_as_slice_mut(index).iter_mut().zip(column).for_each(|(value, x)| *value = amplitude * x);
        }
        values
    }

    /// One combination of the functions at many poses, without storing their values.
    fn combination(&self, coefficients: &[f64], poses: &[Pose]) -> Vec<f64> {
        let weights = dense::apply(self.whitener.transpose(), coefficients);
        let chunk = |poses: &[Pose]| {
            let values = dense::apply(self.kernel(poses).transpose(), &weights);
            values.into_iter().zip(poses).map(|(value, pose)| value * self.amplitude(pose)).collect::<Vec<_>>()
        };
        poses.par_chunks(CHUNK).flat_map_iter(chunk).collect()
    }

    fn kernel(&self, poses: &[Pose]) -> Matrix {
        let extended = |pose: &Pose| {
            let x = self.descriptor.of(pose, &Matrix3::identity());
            let tail = [dense::dot(&x, &x), 1.0];
            x.into_iter().chain(tail)
        };
        let points: Vec<f64> = poses.iter().flat_map(extended).collect();
        let points = MatRef::from_column_major_slice(&points, self.images.ncols(), poses.len());
        let mut kernel = Matrix::zeros(self.centers, poses.len());
        let share = self.centers as f64 / self.images.nrows() as f64;
        for start in (0..self.images.nrows()).step_by(self.centers) {
            let spread = dense::product(self.images.subrows(start, self.centers), points);
            vectorised(
                #[inline(always)]
                || {
                    for column in 0..poses.len() {
                        for (sum, q) in kernel.col_as_slice_mut(column).iter_mut().zip(spread.col_as_slice(column)) {
                            *sum += share / (q * q * q);
                        }
                    }
                },
            );
        }
        kernel
    }
}

/// A steep sum over pairs that stands for the overlap of the two electron clouds.
fn contact(system: &System, pose: &Pose) -> f64 {
    let atom = |(atom, position): (&Atom, crate::geometry::Vector)| {
        let own = 1.5 + atom.element.covalent_radius();
        let pair =
            |other: &Atom| (own + other.element.covalent_radius()).powi(2) / (position - other.position).norm_squared();
        system.pore.iter().map(|other| pair(other).powi(4)).sum::<f64>()
    };
    system.gas.atoms().iter().zip(system.gas.positions(pose)).map(atom).sum::<f64>() + 1e-12
}
