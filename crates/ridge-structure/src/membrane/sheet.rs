//! A sheet that repeats in two directions.

use nalgebra::Matrix3;

use super::{Opening, find_openings};
use crate::{Atom, Plane, Vector, cell};

/// The cell starts a little off its corner, so that no pore at a special position lies on its edge.
const OFFSET: f64 = 0.013_7;

#[derive(Clone, Debug)]
pub(super) struct Sheet {
    /// Inside one cell.
    atoms: Vec<Atom>,
    /// The two shortest lattice vectors, and the unit normal.
    basis: [Vector; 3],
    inverse: Matrix3<f64>,
}

impl Sheet {
    pub(super) fn new(atoms: &[Atom], [mut a, mut b]: [Vector; 2]) -> Self {
        // Lagrange's reduction.
        for _ in 0..64 {
            (a, b) = (b - a * (a.dot(&b) / a.norm_squared() * (1.0 - 1e-6)).round(), a);
        }
        let normal = a.cross(&b).normalize();
        let basis = [a, b, normal * normal[normal.iamax()].signum()];
        let mut this =
            Self { atoms: Vec::new(), basis, inverse: cell::matrix(&basis).try_inverse().unwrap_or_default() };
        this.atoms =
            atoms.iter().map(|atom| atom.at(atom.position - this.translation(this.cell_of(&atom.position)))).collect();
        this
    }

    fn cell_of(&self, point: &Vector) -> [f64; 2] {
        (self.inverse * point).xy().map(|x| (x + OFFSET).floor()).into()
    }

    fn translation(&self, [i, j]: [f64; 2]) -> Vector {
        self.basis[0] * i + self.basis[1] * j
    }

    pub(super) fn holds(&self, point: &Vector) -> bool {
        self.cell_of(point) == [0.0, 0.0]
    }

    /// An offset, less its whole lattice vectors.
    pub(super) fn shortest(&self, offset: Vector) -> Vector {
        offset - self.translation((self.inverse * offset).xy().map(f64::round).into())
    }

    /// The lattice vectors to a cell itself and to its eight neighbours.
    pub(super) fn nearest_translations(&self) -> impl Iterator<Item = Vector> {
        (-1..=1).flat_map(move |i| (-1..=1).map(move |j| self.translation([i, j].map(f64::from))))
    }

    pub(super) fn vectors(&self) -> [Vector; 2] {
        [self.basis[0], self.basis[1]]
    }

    /// In Å².
    pub(super) fn area(&self) -> f64 {
        self.basis[0].cross(&self.basis[1]).norm()
    }

    pub(super) fn plane(&self) -> Plane {
        Plane {
            origin: self.atoms.iter().map(|atom| atom.position).sum::<Vector>() / self.atoms.len() as f64,
            normal: self.basis[2],
        }
    }

    /// The cells within `reach` of the one that holds a point.
    pub(super) fn tiles(&self, point: &Vector, reach: f64) -> impl Iterator<Item = Atom> {
        let ([i, j], heights) = (self.cell_of(point), cell::heights(&self.basis));
        let [m, n] = [0, 1].map(|k| (reach / heights[k]).ceil().min(100.0) as i32);
        let shifts = (-m..=m)
            .flat_map(move |di| (-n..=n).map(move |dj| self.translation([i + f64::from(di), j + f64::from(dj)])));
        shifts.flat_map(|shift| self.atoms.iter().map(move |atom| atom.at(atom.position + shift)))
    }

    pub(super) fn around(&self, center: &Vector, radius: f64) -> Vec<Atom> {
        self.tiles(center, radius).filter(|atom| (atom.position - center).norm() < radius).collect()
    }

    /// The atoms of one cell, each as its image nearest to a point.
    pub(super) fn nearest_to(&self, point: &Vector) -> impl Iterator<Item = Atom> {
        self.atoms.iter().map(move |atom| {
            let offset = self.shortest(atom.position - point);
            let images = self.nearest_translations().map(|shift| offset + shift);
            atom.at(point + images.fold(offset, |best, own| if own.norm() < best.norm() { own } else { best }))
        })
    }

    /// A patch of the sheet, and those of its openings that belong to the cell.
    pub(super) fn openings(&self) -> (Vec<Atom>, Vec<Opening>) {
        let patch: Vec<Atom> = self.tiles(&Vector::zeros(), 6.0).collect();
        let mut openings = find_openings(&patch, &self.plane());
        openings.retain(|opening| self.holds(&opening.center));
        for opening in &mut openings {
            // A large cell can undulate, so each ridge lies at the height of its own rim.
            let lift = opening
                .rim
                .iter()
                .map(|&index| (patch[index].position - opening.center).dot(&opening.normal))
                .sum::<f64>();
            opening.center += opening.normal * (lift / opening.rim.len() as f64);
        }
        (patch, openings)
    }
}
