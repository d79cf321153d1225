//! Tests the elements against the distances between the atoms, as a label alone cannot tell a carbon CA from calcium.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use super::Reading;
use super::sanity::{Pair, TOO_CLOSE};
use crate::grid::Grid;
use crate::neighbours::{bond_limit, bond_limit_of_radii};
use crate::{Atom, Element, close_pairs};

/// In Å. Nothing heavier than neon is nearer to an atom other than hydrogen: no metal, and no other element.
const SHORTEST_OF_METAL: f64 = 1.47;
const SHORTEST_OF_OTHER: f64 = 1.35;
const SHORTEST_TO_HYDROGEN: f64 = 1.2;
/// Helium and neon have no bonds at all.
const SHORTEST_OF_NOBLE: f64 = 1.6;
/// As shares of the covalent radii's sum: the shortest bond of any metal, and the shortest that is usual.
const SHORTEST_SHARE: f64 = 0.6;
const USUAL_SHARE: f64 = 0.75;
const REACH: f64 = 2.2;
/// As a share of the covalent radii's sum, the longest usual bond of a light atom. In Å, the longest of any atom.
const LONGEST_SHARE: f64 = 1.12;
const LONGEST: f64 = 3.6;
/// In Å: more than the bonds of water.
const IN_WATER: f64 = 1.15;

/// How a file names its atoms.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Style {
    Symbols,
    /// Some have two capitals, as the names of force fields do.
    Names,
    /// Taken for atomic numbers.
    Numbers,
    /// Numbers whose elements the user has given.
    Types,
    /// Types whose elements come from their masses.
    Masses,
}

impl Style {
    pub(super) fn of<'a>(labels: impl IntoIterator<Item = &'a str>, are_types: bool) -> Self {
        let own = |label: &str| match label.as_bytes() {
            _ if label.parse::<u64>().is_ok() => Some(if are_types { Self::Types } else { Self::Numbers }),
            [first, second, ..] if first.is_ascii_uppercase() == second.is_ascii_uppercase() => {
                (first.is_ascii_alphabetic() && second.is_ascii_alphabetic()).then_some(Self::Names)
            }
            _ => None,
        };
        labels.into_iter().find_map(own).unwrap_or(Self::Symbols)
    }
}

fn radii(one: Element, other: Element) -> f64 {
    one.covalent_radius() + other.covalent_radius()
}

/// The least distance at which an atom can be of its element.
fn shortest(own: Element, other: Element, style: Style) -> f64 {
    match own.number() {
        2 | 10 if !matches!(style, Style::Symbols | Style::Masses) => SHORTEST_OF_NOBLE,
        1..=10 => 0.0,
        _ if other == Element::H => SHORTEST_TO_HYDROGEN,
        _ if own.is_metal() => SHORTEST_OF_METAL.max(SHORTEST_SHARE * radii(own, other)),
        _ => SHORTEST_OF_OTHER,
    }
}

/// The element that a force field would mean by a name that looks like this one's symbol.
fn organic(element: Element) -> Option<Element> {
    let (first, rest) = element.symbol().split_at(1);
    Element::from_symbol(first).filter(|_| !rest.is_empty() && "HBCNOPS".contains(first))
}

/// Each pair in both orders. Few atoms overlap, so there are few pairs.
fn pairs(atoms: &[Atom]) -> Vec<Pair> {
    let mut pairs = Vec::new();
    let _: ControlFlow<()> = close_pairs(atoms, REACH, |i, j, distance| {
        pairs.extend([(i, j, distance), (j, i, distance)]);
        ControlFlow::Continue(())
    });
    pairs
}

/// Those whose first atom cannot be of its element. A pair alone may be an ion such as HeH+.
fn impossible(atoms: &[Atom], pairs: &[Pair], style: Style) -> Vec<Pair> {
    let is_too_near = |&(i, j, distance): &Pair| distance < shortest(atoms[i].element, atoms[j].element, style);
    pairs.iter().copied().filter(is_too_near).filter(|_| atoms.len() > 2).collect()
}

/// Reads a name as another element where the bonds are too long or too short for the first guess.
pub(super) fn correct(reading: &mut Reading) {
    correct_long(reading);
    if reading.labels == Style::Names {
        correct_short(reading);
    }
}

/// The atoms of one name are the element that it spells if most of them have a bond for that one, and none for the
/// light atom that they were read as.
fn correct_long(reading: &mut Reading) {
    if reading.spelt.is_empty() {
        return;
    }
    let atoms = &mut reading.structure.atoms;
    let grid = Grid::new(atoms.iter().enumerate(), reading.structure.cell, LONGEST);
    let mut by_name: BTreeMap<Element, Vec<usize>> = BTreeMap::new();
    reading.spelt.iter().for_each(|&(atom, spelt)| by_name.entry(spelt).or_default().push(atom));
    for (spelt, named) in by_name {
        let fits_only_spelt = |&&atom: &&usize| {
            let (own, meant) = (atoms[atom].element, Atom::new(spelt, atoms[atom].position));
            let others = grid.near(&meant.position).filter(|(_, offset)| offset.norm() > TOO_CLOSE);
            let others: Vec<(&Atom, f64)> = others.map(|(other, offset)| (&atoms[other], offset.norm())).collect();
            let is_light = others.iter().any(|(other, distance)| *distance < longest(own, other.element));
            !is_light
                && (spelt.is_noble_gas()
                    || others.iter().any(|(other, distance)| *distance < bond_limit(&meant, other)))
        };
        if 2 * named.iter().filter(fits_only_spelt).count() > named.len() {
            let (label, read) = (spelt.symbol().to_uppercase(), atoms[named[0]].element);
            named.iter().for_each(|&atom| atoms[atom] = Atom::new(spelt, atoms[atom].position));
            reading.warnings.push(format!(
                "atoms with the label {label} are read as {spelt}, as their neighbours are too far away for bonds of {read}"
            ));
        }
    }
}

/// The longest usual bond. Those of hydrogen vary most.
fn longest(own: Element, other: Element) -> f64 {
    let sum = radii(own, other);
    if own.min(other) == Element::H { bond_limit_of_radii(sum) } else { LONGEST_SHARE * sum }
}

/// Whether each atom is in a water molecule.
fn in_water(atoms: &[Atom], pairs: &[Pair]) -> Vec<bool> {
    let is_bond = |&&(i, j, distance): &&Pair| {
        [atoms[i].element, atoms[j].element] == [Element::O, Element::H] && distance < IN_WATER
    };
    let (mut hydrogens, mut in_water) = (vec![0; atoms.len()], vec![false; atoms.len()]);
    pairs.iter().filter(is_bond).for_each(|pair| hydrogens[pair.0] += 1);
    for &(oxygen, hydrogen, _) in pairs.iter().filter(is_bond).filter(|pair| hydrogens[pair.0] > 1) {
        (in_water[oxygen], in_water[hydrogen]) = (true, true);
    }
    in_water
}

/// An ion that was put on top of water keeps its name.
fn correct_short(reading: &mut Reading) {
    let (style, atoms) = (reading.labels, &mut reading.structure.atoms);
    let mut pairs = pairs(atoms);
    let in_water = in_water(atoms, &pairs);
    pairs.retain(|&(_, j, distance)| distance >= TOO_CLOSE && !in_water[j]);
    let renamed =
        BTreeMap::from_iter(impossible(atoms, &pairs, style).into_iter().map(|pair| (atoms[pair.0].element, pair)));
    for (element, meant, (_, _, distance)) in
        renamed.into_iter().filter_map(|(own, pair)| Some((own, organic(own)?, pair)))
    {
        let is_short = |&&(i, j, distance): &&Pair| {
            let usual = shortest(element, atoms[j].element, style).max(USUAL_SHARE * radii(element, atoms[j].element));
            atoms[i].element == element && distance < usual
        };
        for index in Vec::from_iter(pairs.iter().filter(is_short).map(|pair| pair.0)) {
            atoms[index] = Atom::new(meant, atoms[index].position);
        }
        let label = element.symbol().to_uppercase();
        reading.warnings.push(format!(
            "atoms with the label {label} are read as {meant}, as {element} cannot have a bond of {distance:.2} Å"
        ));
    }
}

/// Why the elements cannot be right, by the pairs that matter.
pub(super) fn defect(reading: &Reading, matters: impl Fn(&Pair) -> bool) -> Option<String> {
    let (style, atoms) = (reading.labels, &reading.structure.atoms);
    let pairs = pairs(atoms);
    let found = impossible(atoms, &pairs, style).into_iter().find(matters);
    if style == Style::Numbers && (are_types(atoms, &pairs) || found.is_some()) {
        return Some(type_numbers(atoms));
    }
    let (i, j, distance) = found?;
    let ([first, second], [element, other]) =
        ([i, j].map(|own| reading.numbers.of(own)), [i, j].map(|own| atoms[own].element));
    let remedy = match style {
        Style::Masses => {
            "are the masses those of united atoms? Name the types in order, as in elements = [\"C\", \"H\"]"
        }
        _ => "are the atom labels names from a force field? Give the elements' symbols",
    };
    Some(format!(
        "atoms {first} and {second} would be {element} and {other} at {distance:.2} Å, which cannot be; {remedy}"
    ))
}

/// Type 1 is seldom hydrogen, whose atoms have no bonds this long to each other.
fn are_types(atoms: &[Atom], pairs: &[Pair]) -> bool {
    let are_hydrogens = |i: usize, j: usize| atoms[i].element == Element::H && atoms[j].element == Element::H;
    pairs.iter().filter(|&&(i, j, distance)| are_hydrogens(i, j) && (0.9..1.48).contains(&distance)).count() > 2
}

fn type_numbers(atoms: &[Atom]) -> String {
    let numbers = std::collections::BTreeSet::from_iter(atoms.iter().map(|atom| atom.element.number()));
    let numbers: Vec<String> = numbers.iter().take(10).map(u8::to_string).collect();
    format!(
        "the labels {} look like type numbers, as atomic numbers do not fit the bond lengths; name them in order, as in elements = [\"C\", \"H\"]",
        numbers.join(" and ")
    )
}
