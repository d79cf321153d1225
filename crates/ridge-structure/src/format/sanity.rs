//! Catches coordinates that parse but are no geometry in Å. Only what may be the membrane is judged.

use std::cell::LazyCell;

use super::labels::Style;
use super::{BOHR, MAX_ATOMS, ReadError, Reading, labels};
use crate::cell::FARTHEST;
use crate::grid::Grid;
use crate::membrane::{can_bond, candidates};
use crate::neighbours::bond_limit;
use crate::{Structure, bonds, cell};

/// Shorter than any bond.
pub(super) const TOO_CLOSE: f64 = 0.5;
/// In Å. A noble gas is bonded to an atom that is nearer than the first, and free beyond the second.
const NOBLE_BOND: (f64, f64) = (1.6, 2.2);

/// Two atoms, and their distance.
pub(super) type Pair = (usize, usize, f64);

pub(super) fn check(reading: &mut Reading) -> Result<(), ReadError> {
    require_atoms(reading)?;
    reading.defects.extend(reading.structure.cell.as_ref().and_then(cell::flaw));
    let overlaps = overlaps(&reading.structure);
    // So many are no accident of a solvent, and would make every further search slow.
    if overlaps.len() > reading.structure.atoms.len() {
        reading.defects.push(overlap(reading, overlaps[0]));
        return Ok(());
    }
    labels::correct(reading);
    let structure = reading.structure.clone();
    let is_membrane = LazyCell::new(|| candidates(&structure));
    let matters = |&(i, j, _): &Pair| is_membrane[i] || is_membrane[j];
    let defect = (overlaps.into_iter().find(matters).map(|pair| overlap(reading, pair)))
        .or_else(|| labels::defect(reading, matters))
        .or_else(|| noble_bonds(&structure).into_iter().find(matters).map(|pair| noble_bond(reading, pair)));
    reading.defects.extend(defect);
    if !reading.others.is_empty() {
        reading.set_aside_others(&is_membrane)?;
    }
    if is_in_bohr(&structure) {
        reading.warnings.push("no two atoms are bonded, but they would be if the unit were bohr; Ridge needs Å".into());
    }
    Ok(())
}

fn require_atoms(reading: &Reading) -> Result<(), ReadError> {
    let atoms = &reading.structure.atoms;
    if atoms.is_empty() {
        return Err(reading
            .others
            .first()
            .map_or(ReadError::whole("the file holds no atoms"), |own| own.site.refusal()));
    }
    if atoms.len() + reading.others.len() > MAX_ATOMS {
        return Err(ReadError::too_many());
    }
    match atoms.iter().position(|atom| !atom.position.iter().all(|x| x.abs() < FARTHEST)) {
        Some(far) => {
            Err(ReadError::whole(format!("atom {} is over {FARTHEST} Å from the origin", reading.numbers.of(far))))
        }
        None => Ok(()),
    }
}

/// At most one more than there are atoms.
fn overlaps(Structure { atoms, cell }: &Structure) -> Vec<Pair> {
    let grid = Grid::new(atoms.iter().enumerate(), *cell, TOO_CLOSE);
    let of_atom = |i: usize| grid.near(&atoms[i].position).map(move |(j, offset)| (i, j, offset.norm()));
    (0..atoms.len()).flat_map(of_atom).filter(|(i, j, _)| i < j).take(atoms.len() + 1).collect()
}

fn overlap(reading: &Reading, (i, j, distance): Pair) -> String {
    let cause = if distance < 0.05 {
        "is an atom listed twice?"
    } else {
        "do they overlap, or is the file in nanometres or fractions? Ridge needs Å"
    };
    let [one, other] = [i, j].map(|atom| reading.structure.atoms[atom].element);
    let [i, j] = [i, j].map(|atom| reading.numbers.of(atom));
    format!("atoms {i} and {j} are {distance:.3} Å apart ({one} and {other}); {cause}")
}

/// Each with its noble gas first. A pair alone may be an ion such as HeH+.
fn noble_bonds(Structure { atoms, cell }: &Structure) -> Vec<Pair> {
    let (nobles, others): (Vec<_>, Vec<_>) =
        atoms.iter().enumerate().partition(|(_, atom)| atom.element.is_noble_gas());
    if nobles.is_empty() || atoms.len() == 2 {
        return Vec::new();
    }
    let grid = Grid::new(others, *cell, NOBLE_BOND.1);
    let pairs = nobles
        .into_iter()
        .flat_map(|(i, atom)| grid.near(&atom.position).map(move |(j, offset)| (i, j, offset.norm())));
    let is_bond = |&(i, j, distance): &Pair| {
        distance < bond_limit(&atoms[i], &atoms[j]).max(NOBLE_BOND.0) && !can_bond(atoms[i].element, atoms[j].element)
    };
    pairs.filter(is_bond).collect()
}

fn noble_bond(reading: &Reading, (i, j, distance): Pair) -> String {
    let [noble, other] = [i, j].map(|atom| reading.structure.atoms[atom].element);
    let remedy = match reading.labels {
        Style::Masses => {
            "its mass may be that of a heavy hydrogen or a united atom, so name the types in order, as in elements = [\"C\", \"H\"]"
        }
        Style::Types | Style::Numbers => "name the types rightly in elements",
        Style::Symbols | Style::Names => "correct its symbol, or delete it",
    };
    let [i, j] = [i, j].map(|atom| reading.numbers.of(atom));
    format!(
        "atoms {j} and {i} would have a {other}-{noble} bond of {distance:.2} Å, but {noble} forms no such bond; {remedy}"
    )
}

fn is_in_bohr(Structure { atoms, cell }: &Structure) -> bool {
    let bonded = |scale: f64| {
        let scaled: Vec<_> = atoms.iter().map(|atom| atom.at(atom.position * scale)).collect();
        bonds(&scaled).iter().filter(|partners| !partners.is_empty()).count()
    };
    cell.is_none() && bonded(1.0) == 0 && 2 * bonded(BOHR) > atoms.len()
}
