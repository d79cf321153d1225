//! What a MOL file says of its atoms beside their places: charges, isotopes, radicals and the hydrogens that it implies.

use super::super::{ReadError, Reading, fields};
use crate::Atom;

const AROMATIC: u8 = 4;

#[derive(Clone, Copy)]
pub(super) struct Bond {
    pub atoms: [usize; 2],
    order: f64,
}

impl Bond {
    /// The file counts atoms from 1.
    pub(super) fn new(a: usize, b: usize, code: u8) -> Self {
        let order = match code {
            2 | 3 => code.into(),
            AROMATIC => 1.5,
            _ => 1.0,
        };
        Self { atoms: [a, b].map(|atom| atom.wrapping_sub(1)), order }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Property {
    Charge,
    Nucleons,
    /// 1, 2 and 3 are a singlet, a doublet and a triplet.
    Radical,
}

impl Property {
    pub(super) fn named(name: &str) -> Option<Self> {
        match name.to_uppercase().as_str() {
            "CHG" => Some(Self::Charge),
            "ISO" | "MASS" => Some(Self::Nucleons),
            "RAD" => Some(Self::Radical),
            _ => None,
        }
    }
}

#[derive(Default)]
pub(super) struct Table {
    pub atoms: Vec<Atom>,
    pub bonds: Vec<Bond>,
    /// Each with its atom's index and its value.
    pub properties: Vec<(usize, Property, i32)>,
}

impl Table {
    pub(super) fn reading(&self) -> Result<Reading, ReadError> {
        let mut reading = Reading::new(self.atoms.clone(), None);
        for &(index, kind, value) in &self.properties {
            let unknown =
                || ReadError::whole("a charge, an isotope or a radical is given for an atom that is not listed");
            let atom = reading.structure.atoms.get_mut(index).ok_or_else(unknown)?;
            match kind {
                Property::Charge => reading.charge = Some(reading.charge.unwrap_or(0).saturating_add(value)),
                Property::Radical if value > 1 => {
                    reading.multiplicity =
                        Some(reading.multiplicity.unwrap_or(1).saturating_add(value.unsigned_abs() - 1));
                }
                Property::Radical => {}
                Property::Nucleons => {
                    let known = fields::isotope(atom.element, value.unsigned_abs(), atom.position);
                    *atom = known.map_or_else(|| fields::weighed(*atom, value.into()), Ok).map_err(ReadError::whole)?;
                }
            }
        }
        reading.implied_hydrogens = self.implied_hydrogens();
        Ok(reading)
    }

    /// The format leaves out the hydrogens that fill an atom's usual valence.
    fn implied_hydrogens(&self) -> Option<String> {
        let mut used = vec![0.0; self.atoms.len()];
        for (atom, order) in self.bonds.iter().flat_map(|bond| bond.atoms.map(|atom| (atom, bond.order))) {
            *used.get_mut(atom)? += order;
        }
        // A charge or a radical changes the valence.
        for (atom, ..) in self.properties.iter().filter(|(_, kind, value)| *kind != Property::Nucleons && *value != 0) {
            used[*atom] = f64::INFINITY;
        }
        let lacking = |(atom, used): (&Atom, &f64)| {
            let valence = match atom.element.symbol() {
                "C" | "Si" => 4.0,
                "B" | "N" | "P" => 3.0,
                "O" | "S" => 2.0,
                _ => f64::from(atom.element.is_halogen()),
            };
            (valence - used).max(0.0).floor()
        };
        // Some programs write no bonds at all.
        let has_bonds = !self.bonds.is_empty() || self.atoms.len() == 1;
        let count: f64 = self.atoms.iter().zip(&used).map(lacking).sum();
        (has_bonds && count > 0.0).then(|| format!("its bonds imply {count} hydrogens that it does not list"))
    }
}
