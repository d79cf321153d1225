//! Whether atoms have the bonds that a closed shell needs, as far as geometry tells.

use crate::{Atom, Element, Vector, bonds};

/// Those of the `counted` atoms that lack a partner.
pub(crate) fn dangling(atoms: &[Atom], counted: impl Fn(&Atom) -> bool) -> Vec<usize> {
    let lacks = |(atom, partners): &(&Atom, Vec<usize>)| {
        let bond = |k: usize| atoms[partners[k]].position - atom.position;
        match (atom.element.symbol(), partners.len()) {
            ("H" | "B" | "C" | "N" | "O", 0) | ("B" | "C", 1) => true,
            // Too long for a triple or a double bond.
            ("N", 1) => bond(0).norm() > 1.25,
            ("O", 1) => bond(0).norm() > 1.34,
            ("B" | "C", 2) => bond(0).angle(&bond(1)).to_degrees() < 145.0,
            _ => false,
        }
    };
    let all = atoms.iter().zip(bonds(atoms)).enumerate();
    all.filter(|(_, pair)| counted(pair.0) && lacks(pair)).map(|(index, _)| index).collect()
}

/// The first atom of a gas whose bonds show that hydrogens are missing, and how it shows.
pub fn missing_hydrogens(atoms: &[Atom]) -> Option<String> {
    /// Three bonds of a carbon with no fourth lie in a plane, where this volume of their directions vanishes.
    const PYRAMID: f64 = 0.45;
    let lacks = |(atom, partners): &(&Atom, Vec<usize>)| {
        let bond = |k: usize| -> Vector { atoms[partners[k]].position - atom.position };
        let other = || atoms[partners[0]].element;
        let share = || bond(0).norm() / (atom.element.covalent_radius() + other().covalent_radius());
        match (atom.element.symbol(), partners.len()) {
            ("B" | "C" | "N" | "O" | "Si" | "P" | "S", 0) => true,
            (_, 0) => atom.element.is_halogen(),
            // As shares of a single bond, these are longer than in CO, NO and ozone.
            ("C", 1) => other() == Element::C || share() > 0.83,
            ("N", 1) => share() > 0.87,
            ("O", 1) => share() > if other() == Element::O { 0.99 } else { 0.94 },
            ("C", 2) => bond(0).angle(&bond(1)).to_degrees() < 160.0,
            ("C", 3) => bond(0).normalize().cross(&bond(1).normalize()).dot(&bond(2).normalize()).abs() > PYRAMID,
            _ => false,
        }
    };
    let (number, (atom, partners)) = (1..).zip(atoms.iter().zip(bonds(atoms))).find(|(_, own)| lacks(own))?;
    Some(format!(
        "atom {number}, {}, has {} bonds, and their lengths and angles call for more",
        atom.element,
        partners.len()
    ))
}
