//! Where a cluster would join the rest of its sheet.

use ridge_core::geometry::Rim;
use ridge_structure::{Atom, bonds};

use super::Pore;

/// An atom with one bond lines the pore unless it lies this many Å beyond the rim.
const BEYOND_RIM: f64 = 0.8;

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

    /// The atoms that a relaxation leaves in place: none of a free cluster, and of a cut one its caps with the atoms
    /// that carry them. Caps alone would let it shrink, as their bonds bend.
    pub(crate) fn boundary(&self) -> Vec<usize> {
        let (caps, bonded) = (if self.is_cut { self.caps() } else { Vec::new() }, bonds(&self.fragment.atoms));
        caps.into_iter().flat_map(|cap| [cap, bonded[cap][0]]).collect()
    }
}
