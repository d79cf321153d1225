//! Tests the elements against the distances between the atoms, as a label alone cannot tell a carbon CA from calcium.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use super::Reading;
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
        2 | 10 if style != Style::Symbols => SHORTEST_OF_NOBLE,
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

/// No two of the atoms are nearer than any bond, so there are few pairs.
pub(super) fn check(reading: &mut Reading) {
    let (style, atoms) = (reading.labels, &mut reading.structure.atoms);
    let mut pairs = Vec::new();
    let _: ControlFlow<()> = close_pairs(atoms, REACH, |i, j, distance| {
        pairs.extend([(i, j, distance), (j, i, distance)]);
        ControlFlow::Continue(())
    });
    let impossible = |atoms: &[Atom]| -> BTreeMap<Element, (usize, usize, f64)> {
        let is_too_near =
            |&&(i, j, distance): &&(usize, usize, f64)| distance < shortest(atoms[i].element, atoms[j].element, style);
        // A pair may be an ion such as HeH+.
        pairs
            .iter()
            .filter(is_too_near)
            .filter(|_| atoms.len() > 2)
            .map(|&pair| (atoms[pair.0].element, pair))
            .collect()
    };
    if style == Style::Numbers && (are_types(atoms, &pairs) || !impossible(atoms).is_empty()) {
        return reading.defects.push(type_numbers(atoms));
    }
    let renamed = impossible(atoms).into_iter().filter(|_| style == Style::Names);
    for (element, meant, (_, _, distance)) in renamed.filter_map(|(own, pair)| Some((own, organic(own)?, pair))) {
        let is_short = |&&(i, j, distance): &&(usize, usize, f64)| {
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
    if let Some((element, (i, j, distance))) = impossible(atoms).pop_first() {
        let (first, second, other) = (i + 1, j + 1, atoms[j].element);
        reading.defects.push(format!(
            "atoms {first} and {second} would be {element} and {other} at {distance:.2} Å, which cannot be; are the atom labels names from a force field? Give the elements' symbols"
        ));
    }
}

/// Type 1 is seldom hydrogen, whose atoms have no bonds this long to each other.
fn are_types(atoms: &[Atom], pairs: &[(usize, usize, f64)]) -> bool {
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
