//! Tells a sheet of metals and small ligands from an organic one, and finds its coordination polyhedra.

use super::{Cutter, Kept};
use crate::Element;

/// The most atoms of a ligand in an inorganic sheet, as in OH, S2 or OCH3.
const SMALL_LIGAND: usize = 5;
/// Metals with so many ligands share them in so many small rings that no ring can be kept whole.
const DENSE: usize = 5;
/// A dopant or one large ligand leaves a dense sheet inorganic. In a framework with such nodes, most of the rim is organic.
const MOSTLY: f64 = 0.7;

impl Cutter<'_> {
    /// Metals and single atoms between them or, in a dense sheet such as an MXene, small ligands too.
    pub(super) fn is_inorganic(&self, seeds: &Kept) -> bool {
        let up_to = |size: usize| {
            seeds.iter().filter(|&&atom| self.small_ligand(atom).is_some_and(|ligand| ligand.len() <= size)).count()
        };
        // The rim's own atoms have lost partners, so those behind it decide.
        let is_dense = || self.polyhedra(seeds).into_iter().any(|atom| self.is_densely_shared(atom));
        up_to(1) == seeds.len() || up_to(SMALL_LIGAND) as f64 >= MOSTLY * seeds.len() as f64 && is_dense()
    }

    pub(super) fn metals(&self, atom: usize) -> impl Iterator<Item = usize> {
        self.bonded[atom].iter().copied().filter(|&other| self.is_metal(other))
    }

    /// Whether three metals share a ligand, and one of them has many.
    fn is_densely_shared(&self, ligand: usize) -> bool {
        let has_many = |metal: usize| self.covalent_partners(metal).count() >= DENSE;
        !self.is_metal(ligand) && self.metals(ligand).count() >= 3 && self.metals(ligand).any(has_many)
    }

    /// Carbon or nitrogen in a cage of metals, as in an MXene.
    pub(super) fn is_interstitial(&self, atom: usize) -> bool {
        [Element::C, Element::N].contains(&self.atoms[atom].element) && self.metals(atom).count() >= DENSE
    }

    pub(super) fn covalent_partners(&self, atom: usize) -> impl Iterator<Item = usize> {
        self.bonded[atom].iter().copied().filter(|&other| !self.is_metal(other))
    }

    /// The atoms that hang together with one without any metal, if they are few. A metal stands alone.
    fn small_ligand(&self, atom: usize) -> Option<Kept> {
        let (mut ligand, mut open) = (Kept::from([atom]), Vec::from_iter((!self.is_metal(atom)).then_some(atom)));
        while let Some(next) = open.pop().filter(|_| ligand.len() <= SMALL_LIGAND) {
            open.extend(self.covalent_partners(next).filter(|&other| ligand.insert(other)));
        }
        (ligand.len() <= SMALL_LIGAND).then_some(ligand)
    }

    pub(super) fn with_small_ligands(&self, kept: &Kept) -> Kept {
        kept.iter().flat_map(|&atom| self.small_ligand(atom).into_iter().flatten().chain([atom])).collect()
    }

    /// An inorganic sheet has no rings to keep, but metals with their ligands: those that touch the seeds.
    pub(super) fn polyhedra(&self, seeds: &Kept) -> Kept {
        let with_partners = |atom: usize| self.bonded[atom].iter().copied().chain([atom]);
        let metals =
            seeds.iter().flat_map(|&seed| with_partners(seed).filter(move |&own| own == seed || !self.is_metal(seed)));
        let ligands = metals
            .filter(|&atom| self.is_metal(atom))
            .flat_map(|metal| with_partners(metal).filter(move |&own| own == metal || !self.is_metal(own)));
        ligands.chain(seeds.iter().copied()).collect()
    }
}
