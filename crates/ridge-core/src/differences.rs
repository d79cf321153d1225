//! A Hessian from central differences of gradients. A component is 3 × atom + axis.

use nalgebra::DMatrix;

use crate::geometry::{Atom, Vector};

/// In Å. A longer one would stretch the bonds of an atom that moves sideways.
pub(crate) const STEP: f64 = 0.005;

/// The positions of all atoms, a step to either side along each of the `components`.
pub(crate) fn displacements(atoms: &[Atom], components: &[usize]) -> Vec<Vec<Vector>> {
    let displaced = |component: usize, step: f64| {
        let mut shape = Vec::from_iter(atoms.iter().map(|atom| atom.position));
        shape[component / 3][component % 3] += step;
        shape
    };
    components.iter().flat_map(|&own| [displaced(own, STEP), displaced(own, -STEP)]).collect()
}

/// Between the `components`, from the gradient at each of their [`displacements`].
pub(crate) fn hessian(components: &[usize], gradients: &[Vec<Vector>]) -> DMatrix<f64> {
    let slope = |shape: usize, row: usize| gradients[shape][components[row] / 3][components[row] % 3];
    let change = |row: usize, column: usize| (slope(2 * column, row) - slope(2 * column + 1, row)) / (2.0 * STEP);
    DMatrix::from_fn(components.len(), components.len(), change).symmetric_part()
}
