//! Splits a structure into its bonded parts, and tells molecules, sheets and frameworks apart by the lattice
//! translations that lead a part back to itself.

use nalgebra::{Matrix3, Vector3};

use crate::neighbours::bond_limit;
use crate::{Atom, Element, Structure, Vector, bonds, cell};

pub(super) type Shift = Vector3<i64>;

/// In Å. Oxygens that have other partners and lie nearer than this overlap, and are not bonded.
const SHORTEST_PEROXIDE: f64 = 1.3;

/// Bonded atoms, unwrapped so that they hang together.
pub(super) struct Part {
    pub atoms: Vec<Atom>,
    /// Of each atom in the structure.
    pub indices: Vec<usize>,
    /// A basis, in row echelon form, of the translations under which it repeats.
    pub periods: [Shift; 3],
}

impl Part {
    pub(super) fn dimensions(&self) -> usize {
        self.periods.iter().filter(|period| **period != Shift::zeros()).count()
    }

    /// Euclid's algorithm on each column in turn.
    fn repeats_under(&mut self, mut shift: Shift) {
        for (column, period) in self.periods.iter_mut().enumerate() {
            while shift[column] != 0 {
                (*period, shift) = (shift, *period - shift * (period[column] / shift[column]));
            }
        }
    }
}

/// For each atom, its partners and the cell that each is in. The atoms are inside the cell.
fn periodic_bonds(atoms: &[Atom], lattice: &[Vector; 3]) -> Vec<Vec<(usize, Shift)>> {
    let (matrix, reach) = (cell::matrix(lattice), atoms.iter().map(|atom| bond_limit(atom, atom)).fold(0.0, f64::max));
    let (inverse, margins) =
        (matrix.try_inverse().unwrap_or_default(), cell::heights(lattice).map(|height| reach / height));
    let (mut all, mut origins): (Vec<Atom>, Vec<(usize, Shift)>) =
        atoms.iter().enumerate().map(|(index, &atom)| (atom, (index, Shift::zeros()))).unzip();
    for (index, atom) in atoms.iter().enumerate() {
        for shift in cell::shifts_within(&(inverse * atom.position), margins).filter(|shift| *shift != Shift::zeros()) {
            all.push(atom.at(atom.position + matrix * shift.cast()));
            origins.push((index, shift));
        }
    }
    bonds(&all)
        .into_iter()
        .take(atoms.len())
        .map(|partners| partners.into_iter().map(|partner| origins[partner]).collect())
        .collect()
}

/// A structure's atoms, inside its cell, and the bonds that their distances suggest.
#[derive(Clone)]
pub(super) struct Graph {
    pub atoms: Vec<Atom>,
    pub cell: Option<[Vector; 3]>,
    matrix: Matrix3<f64>,
    /// The cell in which the structure has each atom.
    homes: Vec<Shift>,
    bonded: Vec<Vec<(usize, Shift)>>,
}

impl Graph {
    pub(super) fn new(structure: &Structure) -> Self {
        let cell = structure.cell.filter(|own| cell::flaw(own).is_none());
        let matrix = cell.as_ref().map(cell::matrix).unwrap_or_default();
        let inverse = matrix.try_inverse().unwrap_or_default();
        let inside = |atom: &Atom| {
            let home = (inverse * atom.position).map(f64::floor);
            (atom.at(atom.position - matrix * home), home.map(|x| x as i64))
        };
        let (atoms, homes): (Vec<Atom>, Vec<Shift>) = structure.atoms.iter().map(inside).unzip();
        let unshifted = |partners: Vec<usize>| partners.into_iter().map(|partner| (partner, Shift::zeros())).collect();
        let bonded = match &cell {
            Some(lattice) => periodic_bonds(&atoms, lattice),
            None => bonds(&atoms).into_iter().map(unshifted).collect(),
        };
        Self { atoms, cell, matrix, homes, bonded }
    }

    pub(super) fn element(&self, atom: usize) -> Element {
        self.atoms[atom].element
    }

    /// Each partner of an atom, and the bond's length.
    pub(super) fn bonds(&self, atom: usize) -> impl Iterator<Item = (usize, f64)> {
        self.bonded[atom].iter().map(move |&(other, shift)| {
            (other, (self.atoms[other].position + self.matrix * shift.cast() - self.atoms[atom].position).norm())
        })
    }

    /// `is_bond` must not depend on the order of its atoms.
    pub(super) fn retain(&mut self, is_bond: impl Fn(usize, usize) -> bool) {
        for (atom, partners) in self.bonded.iter_mut().enumerate() {
            partners.retain(|&(other, _)| is_bond(atom, other));
        }
    }

    /// A hydrogen keeps only its shortest bond, and an oxygen its two shortest. More are side groups that clash.
    pub(super) fn drop_clashes(&mut self) {
        let Self { atoms, matrix, bonded, .. } = self;
        for (index, atom) in atoms.iter().enumerate() {
            let valence = match atom.element {
                Element::H => 1,
                Element::O => 2,
                _ => continue,
            };
            let stretch = |&(other, shift): &(usize, Shift)| {
                (atoms[other].position + *matrix * shift.cast() - atom.position).norm()
                    / bond_limit(atom, &atoms[other])
            };
            let mut own = bonded[index].clone();
            own.retain(|&(other, _)| !atoms[other].element.is_metal());
            own.sort_by(|a, b| stretch(a).total_cmp(&stretch(b)));
            let has_others = own.len() > 1;
            let (overlaps, own): (Vec<_>, Vec<_>) = own.into_iter().partition(|bond| {
                let are_oxygens = [atom, &atoms[bond.0]].iter().all(|each| each.element == Element::O);
                are_oxygens && has_others && stretch(bond) * bond_limit(atom, atom) < SHORTEST_PEROXIDE
            });
            for (other, shift) in own.into_iter().skip(valence).chain(overlaps) {
                bonded[index].retain(|&bond| bond != (other, shift));
                bonded[other].retain(|&bond| bond != (index, -shift));
            }
        }
    }

    /// Largest first.
    pub(super) fn parts(&self) -> Vec<Part> {
        let Self { atoms, matrix, homes, bonded, .. } = self;
        let (mut shifts, mut parts): (Vec<Option<Shift>>, Vec<Part>) = (vec![None; atoms.len()], Vec::new());
        for (first, &home) in homes.iter().enumerate() {
            // It starts where the file has it, so that a centre given in the file's coordinates still fits.
            let mut open = vec![(first, home)];
            let mut part = Part { atoms: Vec::new(), indices: Vec::new(), periods: [Shift::zeros(); 3] };
            while let Some((index, shift)) = open.pop() {
                match shifts[index] {
                    Some(known) if !part.atoms.is_empty() => part.repeats_under(shift - known),
                    Some(_) => {}
                    None => {
                        shifts[index] = Some(shift);
                        part.atoms.push(atoms[index].at(atoms[index].position + matrix * shift.cast()));
                        part.indices.push(index);
                        open.extend(bonded[index].iter().map(|&(partner, step)| (partner, shift + step)));
                    }
                }
            }
            parts.extend(Some(part).filter(|part| !part.atoms.is_empty()));
        }
        parts.sort_by_key(|part| std::cmp::Reverse(part.atoms.len()));
        parts
    }
}

/// The atoms, joined across any cell's edges, if they are one molecule.
pub fn one_molecule(structure: &Structure) -> Option<Vec<Atom>> {
    let part =
        Some(Graph::new(structure).parts()).filter(|parts| parts.len() == 1 && parts[0].dimensions() == 0)?.pop()?;
    Some(if structure.cell.is_some() { part.atoms } else { structure.atoms.clone() })
}
