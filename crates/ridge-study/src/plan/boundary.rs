//! Where a cluster would join the rest of its sheet.

use ridge_core::geometry::Rim;
use ridge_structure::{Atom, bonds};

use super::Pore;

/// An atom with one bond lines the pore unless it lies this many Å beyond the rim.
const BEYOND_RIM: f64 = 0.8;
/// An atom of a cluster is the sheet's if it lies within this many Å of it. A strain parts the two a little.
const SAME_ATOM: f64 = 0.4;

impl Pore {
    /// The atoms that end the cluster's outer edge. Where the sheet is known, its own hydrogens are not among them.
    pub(crate) fn caps(&self) -> Vec<usize> {
        let atoms = self.in_own_frame().atoms;
        let (rim, bonded) = (Rim::of(&atoms), bonds(&atoms));
        let outside = |Atom { position, .. }: &Atom| {
            rim.reach(position.y.atan2(position.x)).is_some_and(|reach| position.xy().norm() > reach + BEYOND_RIM)
        };
        let added = |atom: &Atom| self.sheet().is_none_or(|sheet| sheet.is_cap(atom));
        (0..atoms.len()).filter(|&k| bonded[k].len() == 1 && outside(&atoms[k]) && added(&atoms[k])).collect()
    }

    /// The atoms that the cut has parted from a metal. A proton makes up for the lost charge, but not for the bond.
    fn cut_ligands(&self) -> Vec<usize> {
        let has_metal = self.fragment.atoms.iter().any(|atom| atom.element.is_metal());
        let Some(sheet) = self.sheet().filter(|_| has_metal) else { return Vec::new() };
        let (cluster, sheet, bonded) = (self.in_own_frame().atoms, &sheet.atoms, bonds(&sheet.atoms));
        let is_metal = |atom: usize| sheet[atom].element.is_metal();
        let is_cut = |atom: usize| {
            // A metal is held by its ligands, if it has any.
            let is_ligand = !is_metal(atom) || bonded[atom].iter().all(|&other| is_metal(other));
            is_ligand && bonded[atom].iter().any(|&other| is_metal(other) && twin(&sheet[other], &cluster).is_none())
        };
        (0..cluster.len()).filter(|&atom| twin(&cluster[atom], sheet).is_some_and(is_cut)).collect()
    }

    /// The atoms that stay in place while the pore vibrates.
    pub(crate) fn anchors(&self) -> Vec<usize> {
        [self.caps(), self.cut_ligands()].concat()
    }

    /// The atoms that a relaxation leaves in place: none of a free cluster, and of a cut one its anchors and the atoms
    /// that carry its caps. Caps alone would let it shrink, as their bonds bend.
    pub(crate) fn boundary(&self) -> Vec<usize> {
        if !self.is_cut {
            return Vec::new();
        }
        let bonded = bonds(&self.fragment.atoms);
        self.caps().into_iter().flat_map(|cap| [cap, bonded[cap][0]]).chain(self.cut_ligands()).collect()
    }
}

fn twin(atom: &Atom, others: &[Atom]) -> Option<usize> {
    others.iter().position(|other| other.element == atom.element && (other.position - atom.position).norm() < SAME_ATOM)
}
