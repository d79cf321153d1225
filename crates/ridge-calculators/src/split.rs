//! Tells the gas from the pore in a calculation, so that an SCF can start from the two alone.

use ridge_structure::{Element, Structure, bonds};

use crate::calculator::Question;

/// Both are neutral, and the pore has a closed shell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Split {
    /// The gas's atoms follow them.
    pub pore_atoms: usize,
}

impl Split {
    /// `None` for one molecule, and where it is not plain which of two has the charge or the unpaired electrons.
    pub(crate) fn of(Question { molecule, positions, .. }: Question) -> Option<Self> {
        let atoms = molecule.atoms_at(positions);
        let bonded = bonds(&atoms);
        let is_apart = |&start: &usize| bonded[start..].iter().flatten().all(|&partner| partner >= start);
        let start = (1..atoms.len()).rev().find(is_apart).filter(|_| molecule.charge == 0)?;
        let ghosts_are = |range: std::ops::Range<usize>| molecule.ghosts.iter().copied().eq(range);
        let is_gas_real = !ghosts_are(start..atoms.len());
        let usual = match &atoms[start..] {
            _ if !is_gas_real => 1,
            [one, other] if [one.element, other.element] == [Element::O; 2] => 3,
            gas => 1 + Structure::molecule(gas.to_vec()).electrons() % 2,
        };
        let ghosts_fit = molecule.ghosts.is_empty() || !is_gas_real || ghosts_are(0..start);
        (ghosts_fit && i64::from(molecule.multiplicity) == usual).then_some(Self { pore_atoms: start })
    }
}
