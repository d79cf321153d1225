//! Smooth coordinates for a pose that do not change when like atoms of the gas swap places.

use nalgebra::{DMatrix, DVector, Matrix3, UnitQuaternion};
use serde::{Deserialize, Serialize};

use crate::geometry::{Pose, RigidGas, Vector};
use crate::sampling::sobol;

/// How far the coordinates move when the gas turns by a radian, in Å.
const SPEED: f64 = 1.0;

/// The centre of mass, then the principal components of the first three moments of each element's directions.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Descriptor {
    /// For each element, the unit vectors to its atoms.
    directions: Vec<Vec<Vector>>,
    projection: DMatrix<f64>,
}

impl Descriptor {
    pub(crate) fn new(gas: &RigidGas) -> Self {
        let mut by_element = std::collections::BTreeMap::<_, Vec<Vector>>::new();
        for atom in gas.atoms() {
            if let Some(direction) = atom.position.try_normalize(0.2) {
                by_element.entry(atom.element).or_default().push(direction);
            }
        }
        let mut this = Self { directions: by_element.into_values().collect(), projection: DMatrix::zeros(0, 0) };
        if this.directions.is_empty() {
            return this;
        }
        let (trials, step) = (256, 1e-4);
        let mut changes = Vec::new();
        for index in 0..trials {
            let [a, b, c, ..] = sobol(index, 0).map(|x| x * std::f64::consts::TAU);
            let pose = Pose { center: Vector::zeros(), orientation: UnitQuaternion::from_euler_angles(a, b, c) };
            let moments = |pose: &Pose| this.moments(pose.orientation.to_rotation_matrix().matrix());
            let change = |freedom| {
                (moments(&pose.displaced(freedom, step)) - moments(&pose.displaced(freedom, -step))) / (2.0 * step)
            };
            changes.extend((3..gas.freedoms()).map(change));
        }
        let changes = DMatrix::from_columns(&changes);
        let eigen = (&changes * changes.transpose() / changes.ncols() as f64).symmetric_eigen();
        let mut kept: Vec<usize> = (0..eigen.eigenvalues.len()).filter(|&k| eigen.eigenvalues[k] > 1e-5).collect();
        kept.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
        let speed = kept.iter().map(|&k| eigen.eigenvalues[k]).sum::<f64>().sqrt();
        this.projection = eigen.eigenvectors.select_columns(&kept).transpose() * (SPEED / speed);
        this
    }

    pub(crate) fn size(&self) -> usize {
        3 + self.projection.nrows()
    }

    /// The coordinates of a pose's image under an orthogonal map.
    pub(crate) fn of(&self, pose: &Pose, map: &Matrix3<f64>) -> Vec<f64> {
        let turned = &self.projection * self.moments(&(map * pose.orientation.to_rotation_matrix()));
        (map * pose.center).iter().chain(&turned).copied().collect()
    }

    fn moments(&self, rotation: &Matrix3<f64>) -> DVector<f64> {
        let (two, three, six) = (2f64.sqrt(), 3f64.sqrt(), 6f64.sqrt());
        let mut moments = DVector::zeros(19 * self.directions.len());
        for (sums, directions) in moments.as_mut_slice().chunks_mut(19).zip(&self.directions) {
            for direction in directions {
                let [x, y, z] = (rotation * direction).into();
                let low = [x, y, z, x * x, y * y, z * z, two * x * y, two * x * z, two * y * z];
                let mixed = [x * x * y, x * x * z, y * y * x, y * y * z, z * z * x, z * z * y].map(|m| three * m);
                // Third moments count for less, so they matter only where the lower ones vanish, as in methane.
                let third =
                    [x * x * x, y * y * y, z * z * z, six * x * y * z].into_iter().chain(mixed).map(|m| 0.4 * m);
                sums.iter_mut()
                    .zip(low.into_iter().chain(third))
                    .for_each(|(sum, m)| *sum += m / directions.len() as f64);
            }
        }
        moments
    }
}
