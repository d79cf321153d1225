//! Stretches a sheet alike in both directions of its plane.

use super::surroundings::opening;
use super::{Lattice, Surroundings};
use crate::{Atom, Plane, Vector, bonds};

/// Distances within the plane grow by `scale` about its origin. An atom with one bond carries no load, so it keeps that
/// bond's length and direction.
pub fn stretched(atoms: &[Atom], plane: &Plane, scale: f64) -> Vec<Atom> {
    let shift =
        |atom: &Atom| (atom.position - plane.origin - plane.normal * plane.height(&atom.position)) * (scale - 1.0);
    let moved = |(atom, partners): (&Atom, Vec<usize>)| {
        let carrier = if let [only] = partners[..] { &atoms[only] } else { atom };
        atom.at(atom.position + shift(carrier))
    };
    atoms.iter().zip(bonds(atoms)).map(moved).collect()
}

impl Surroundings {
    /// See [`stretched`].
    pub fn stretched(&self, scale: f64) -> Self {
        let plane = Plane { origin: Vector::zeros(), normal: Vector::z() };
        let atoms = stretched(&self.atoms, &plane, scale);
        let mut large_cell = stretched(&self.large_cell_and_images(), &plane, scale);
        large_cell.truncate(self.large_cell.len());
        Self {
            opening: opening(&atoms),
            atoms,
            borders: self.borders.iter().map(|border| border * scale).collect(),
            lattice: self.lattice.map(|own| Lattice { vectors: own.vectors.map(|vector| vector * scale), ..own }),
            large_cell,
        }
    }

    /// The cell comes first. Its images give the atoms at its edge their bonds.
    fn large_cell_and_images(&self) -> Vec<Atom> {
        let Some(Lattice { vectors: [a, b], .. }) = self.lattice else { return Vec::new() };
        let steps = [0.0, 1.0, -1.0];
        let shifts = steps.into_iter().flat_map(|i| steps.map(|j| a * i + b * j));
        shifts.flat_map(|shift| self.large_cell.iter().map(move |atom| atom.at(atom.position + shift))).collect()
    }
}
