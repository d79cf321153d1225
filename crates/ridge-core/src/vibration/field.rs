//! A force field for one pore: the Hessian, and what bonds and angles add to it beyond the second order.

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use super::coordinates::{Coordinate, Derivatives};
use crate::geometry::{Atom, Vector};

/// With Δ the change of a coordinate and δ the part of it that is linear in the displacements, this adds
/// k s² / 2 − k δ² / 2 to the Hessian's energy. The strain s = Δ + c Δ² + 2 c² Δ³ / 3 begins like Morse's
/// (1 − exp(−a Δ)) / a with a = −2c. It rises with Δ whatever c is, so no bond has a second length at rest.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Term {
    pub coordinate: Coordinate,
    pub rest: (f64, Derivatives),
    /// k and c.
    pub stiffness: f64,
    pub skew: f64,
}

impl Term {
    /// Δ with its derivatives, and δ.
    pub(super) fn changes(&self, positions: &[Vector], shifts: &[Vector]) -> (f64, Derivatives, f64) {
        let (value, derivatives) = self.coordinate.at(positions);
        let linear = self.rest.1.iter().map(|(atom, slope)| slope.dot(&shifts[*atom])).sum();
        (value - self.rest.0, derivatives, linear)
    }
}

/// Its minimum is the geometry that it was made for, even where that is none of the level that it was fitted to.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ForceField {
    pub(super) pore: Vec<Atom>,
    /// The atoms that move. Vectors and matrices have x, y and z for each.
    pub(super) mobile: Vec<usize>,
    /// The atoms that the rest of the sheet pulls on.
    #[serde(default)]
    pub(super) edge: Vec<usize>,
    /// The level's own, at the pore's geometry.
    pub(super) gradient: DVector<f64>,
    pub(super) hessian: DMatrix<f64>,
    pub(super) terms: Vec<Term>,
}

impl ForceField {
    pub(crate) fn pore(&self) -> &[Atom] {
        &self.pore
    }

    pub(crate) fn mobile(&self) -> &[usize] {
        &self.mobile
    }

    /// The places of the edge's atoms among the mobile ones.
    pub(super) fn mobile_edge(&self) -> impl Iterator<Item = usize> {
        (0..self.mobile.len()).filter(|&place| self.edge.contains(&self.mobile[place]))
    }

    /// From a vector for each atom to the components of the mobile ones.
    pub(super) fn gather(&self, vectors: &[Vector]) -> DVector<f64> {
        DVector::from_fn(3 * self.mobile.len(), |k, _| vectors[self.mobile[k / 3]][k % 3])
    }

    /// The reverse, with zeros for the other atoms.
    pub(crate) fn scatter(&self, components: &DVector<f64>) -> Vec<Vector> {
        let mut vectors = vec![Vector::zeros(); self.pore.len()];
        for (&atom, own) in self.mobile.iter().zip(components.as_slice().chunks(3)) {
            vectors[atom] = Vector::from_row_slice(own);
        }
        vectors
    }

    /// The sum of some coordinates' derivatives, each times a factor.
    pub(super) fn combine(&self, parts: impl IntoIterator<Item = (f64, Derivatives)>) -> DVector<f64> {
        let mut sums = vec![Vector::zeros(); self.pore.len()];
        for (factor, derivatives) in parts {
            derivatives.iter().for_each(|(atom, slope)| sums[*atom] += slope * factor);
        }
        self.gather(&sums)
    }

    pub(super) fn positions(&self, shifts: &[Vector]) -> Vec<Vector> {
        self.pore.iter().zip(shifts).map(|(atom, shift)| atom.position + shift).collect()
    }

    /// The gradient of the terms.
    pub(super) fn anharmonic_gradient(&self, shifts: &[Vector]) -> DVector<f64> {
        let positions = self.positions(shifts);
        self.combine(self.terms.iter().flat_map(|term| {
            let (change, derivatives, linear) = term.changes(&positions, shifts);
            let skewed = term.skew * change;
            let strain = change * (1.0 + skewed + 2.0 / 3.0 * skewed * skewed);
            let curved = term.stiffness * strain * (1.0 + 2.0 * skewed * (1.0 + skewed));
            [(curved, derivatives), (-term.stiffness * linear, term.rest.1)]
        }))
    }
}
