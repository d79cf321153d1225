//! The hydrogens that end a cluster's cut bonds.

use std::collections::BTreeSet;

use crate::{Atom, Element, Plane, Vector};

/// A ligand this many Å off the plane belongs to an outer layer, and its cap points away from the sheet.
const OUTER_LAYER: f64 = 0.8;
/// It does not if the ligand has a bond within 60° of that direction, whose cosine this is.
const IN_THE_WAY: f64 = 0.5;

fn cap(inner: &Atom, direction: Vector) -> Atom {
    let length =
        if inner.element == Element::C { 1.09 } else { inner.element.covalent_radius() + Element::H.covalent_radius() };
    Atom::new(Element::H, inner.position + direction.normalize() * length)
}

/// The kept atoms, and then their caps.
pub(super) fn capped(atoms: &[Atom], bonded: &[Vec<usize>], kept: &BTreeSet<usize>, plane: &Plane) -> Vec<Atom> {
    let cut = kept.iter().flat_map(|&inner| bonded[inner].iter().map(move |&outer| (inner, outer)));
    let (mut to_metals, covalent): (Vec<_>, Vec<_>) =
        cut.filter(|(_, outer)| !kept.contains(outer)).partition(|&(_, outer)| atoms[outer].element.is_metal());
    // Two metals that are as near as in a bond need no cap.
    to_metals.retain(|&(inner, _)| !atoms[inner].element.is_metal());
    let along = |(inner, outer): (usize, usize)| cap(&atoms[inner], atoms[outer].position - atoms[inner].position);
    let own = kept.iter().map(|&index| atoms[index]).chain(covalent.into_iter().map(along));
    own.chain(on_ligands(atoms, bonded, &to_metals, plane)).collect()
}

/// A ligand shares its charge among its metals, so each cut bond takes only that share of a proton. The sulfur of MoS2
/// has three bonds and two charges, and two of three cut bonds get a cap. The most exposed ligands come first.
fn on_ligands(atoms: &[Atom], bonded: &[Vec<usize>], cut: &[(usize, usize)], plane: &Plane) -> Vec<Atom> {
    let share = |&(ligand, _): &(usize, usize)| {
        let valence: f64 = match atoms[ligand].element.symbol() {
            "C" | "Si" => 4.0,
            "B" | "N" | "P" | "As" => 3.0,
            "O" | "S" | "Se" | "Te" => 2.0,
            _ => 1.0,
        };
        let metals = bonded[ligand].iter().filter(|&&other| atoms[other].element.is_metal()).count();
        (valence - (bonded[ligand].len() - metals) as f64).max(0.0) / metals as f64
    };
    let protons = cut.iter().map(share).sum::<f64>().round() as usize;
    let mut ligands: Vec<&[(usize, usize)]> = cut.chunk_by(|one, other| one.0 == other.0).collect();
    ligands.sort_by_key(|own| std::cmp::Reverse(own.len()));
    let one = |own: &[(usize, usize)], round: usize| {
        let &(ligand, metal) = own.get(round)?;
        let toward = |other: usize| (atoms[other].position - atoms[ligand].position).normalize();
        let height = plane.height(&atoms[ligand].position);
        let away = plane.normal * height.signum();
        let is_outer =
            height.abs() > OUTER_LAYER && bonded[ligand].iter().all(|&other| toward(other).dot(&away) < IN_THE_WAY);
        // Caps that pointed at one missing metal would collide.
        Some(cap(&atoms[ligand], if round == 0 && is_outer { away } else { toward(metal) }))
    };
    let rounds = 0..ligands.first().map_or(0, |own| own.len());
    rounds.flat_map(|round| ligands.iter().filter_map(move |own| one(own, round))).take(protons).collect()
}
