//! The rows of a simulation's file. Not all are atoms: a force field also has virtual sites and united atoms.

use std::collections::BTreeSet;

use super::fields::{self, quote};
use super::{ReadError, Reading};
use crate::grid::Grid;
use crate::membrane::{FEWEST_IN_CLUSTER, dangling};
use crate::names::{self, Numbers};
use crate::{Atom, Element, Vector};

/// The letters with which programs name dummy atoms, the charges of water models, and Drude particles.
const VIRTUAL: [&str; 17] =
    ["BQ", "COM", "DOH", "DRUDE", "DU", "DUM", "DUMMY", "DW", "GH", "IW", "M", "MCH", "MW", "VS", "VSITE", "X", "XX"];
/// The starts of water's residues, and the names of its virtual sites that would pass for atoms.
const WATERS: [&str; 7] = ["SOL", "HOH", "WAT", "TIP", "SWM", "T4P", "T5P"];
const ON_WATER: [&str; 2] = ["OL", "OM"];
#[rustfmt::skip]
const CHARMM_IONS: [(&str, &str); 8] = [
    ("BAR", "Ba"), ("CAL", "Ca"), ("CES", "Cs"), ("CLA", "Cl"), ("LIT", "Li"), ("POT", "K"), ("RUB", "Rb"), ("SOD", "Na"),
];
/// The names of groups and molecules that a force field takes as one site.
const UNITED: [&str; 10] = ["CH", "CH2", "CH3", "CH4", "H2O", "Me", "NH", "NH2", "NH3", "OH"];
/// Lone pairs and extra points, with any ending.
const VIRTUAL_STARTS: [&str; 2] = ["LP", "EP"];
/// In Å. A site is bonded to an atom within that atom's covalent radius and this much.
const BOND_BEYOND_RADIUS: f64 = 1.15;
/// In Å. Matter of an unknown kind may be a metal, whose bonds are longer. No molecule of a fluid comes as near.
const METAL_BEYOND_RADIUS: f64 = 1.6;
/// In Å. A site that is nearer to an atom stands for no other atom.
const SHORTEST_BOND: f64 = 0.85;
/// In Å: two bonds.
const REACH: f64 = 4.0;

#[derive(Clone, Debug)]
pub(super) enum Identity {
    Atom(Atom),
    /// A name such as NB, which is a nitrogen's in a force field, and may be niobium's.
    Either(Atom, Element),
    /// A site without matter, by its name.
    Virtual(String),
    /// Matter of no one element, such as a united atom.
    Unknown {
        name: String,
        cause: String,
    },
}

impl Identity {
    pub(super) fn if_virtual(name: &str) -> Option<Self> {
        let letters = fields::letters(name).to_uppercase();
        let is_virtual =
            VIRTUAL.contains(&letters.as_str()) || VIRTUAL_STARTS.iter().any(|own| letters.starts_with(own));
        (is_virtual || name == "0").then(|| Self::Virtual(quote(name)))
    }

    pub(super) fn if_united(name: &str) -> Option<Self> {
        UNITED.iter().any(|own| own.eq_ignore_ascii_case(name)).then(|| Self::Unknown {
            name: quote(name),
            cause: format!(
                "{} is a united atom, and the membrane needs all of its atoms; add the hydrogens",
                quote(name)
            ),
        })
    }

    /// Of a force field's name, which its file's conventions `read` as an atom.
    pub(super) fn named(name: &str, read: Result<Atom, String>) -> Self {
        let name = name.trim();
        Self::if_virtual(name).unwrap_or_else(|| match (read, fields::spelt(name)) {
            (Ok(atom), Some(spelt)) if spelt != atom.element => Self::Either(atom, spelt),
            (Ok(atom), _) => Self::Atom(atom),
            (Err(_), Some(spelt)) => Self::Atom(Atom::new(spelt, Vector::zeros())),
            (Err(_), None) => Self::Unknown {
                name: quote(name),
                cause: format!("{} is not an element; name the atom by its element's symbol", quote(name)),
            },
        })
    }

    /// An atom or ion on its own is its own residue, and water has only hydrogen and one oxygen.
    pub(super) fn by_residue(name: &str, residue: &str) -> Option<Self> {
        let (upper, residue) = (name.to_uppercase(), residue.to_uppercase());
        if WATERS.iter().any(|water| residue.starts_with(water)) && ON_WATER.contains(&fields::letters(&upper)) {
            return Some(Self::Virtual(quote(name)));
        }
        let symbol = CHARMM_IONS.iter().find(|ion| ion.0 == upper).map_or(name, |ion| ion.1);
        let is_alone = upper == residue && name.starts_with(char::is_alphabetic);
        fields::atom(symbol, Vector::zeros()).ok().filter(|_| is_alone).map(Self::Atom)
    }

    pub(super) fn at(self, position: Vector, line: usize) -> Site {
        Site { identity: self, position, line }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Site {
    pub identity: Identity,
    pub position: Vector,
    pub line: usize,
}

impl Site {
    pub(super) fn atom(&self) -> Option<Atom> {
        match self.identity {
            Identity::Atom(atom) | Identity::Either(atom, _) => Some(atom.at(self.position)),
            Identity::Virtual(_) | Identity::Unknown { .. } => None,
        }
    }

    /// As an error, where an atom is needed.
    pub(super) fn refusal(&self) -> ReadError {
        let cause = match &self.identity {
            Identity::Unknown { cause, .. } => cause.clone(),
            Identity::Virtual(name) => {
                format!("{name} is not an element, and stands where an atom is missing; give its element")
            }
            Identity::Atom(_) | Identity::Either(..) => String::new(),
        };
        ReadError::at(self.line, cause)
    }
}

/// A site that is no atom.
#[derive(Clone, Debug)]
pub(super) struct Other {
    pub site: Site,
    /// Among all of the file's sites.
    pub index: usize,
    pub is_charged: bool,
}

impl Reading {
    pub(super) fn of_sites(sites: Vec<Site>, cell: Option<[Vector; 3]>) -> Self {
        let (mut this, mut numbers) = (Self::new(Vec::new(), cell), Vec::new());
        for (index, site) in sites.into_iter().enumerate() {
            let Some(atom) = site.atom() else {
                this.others.push(Other { site, index, is_charged: false });
                continue;
            };
            if let Identity::Either(_, spelt) = site.identity {
                this.spelt.push((numbers.len(), spelt));
            }
            this.structure.atoms.push(atom);
            numbers.push(index + 1);
        }
        Self { numbers: Numbers(numbers), ..this }
    }

    /// Leaves out the sites that are no atoms, unless the membrane would lack them.
    pub(super) fn set_aside_others(&mut self, is_membrane: &[bool]) -> Result<(), ReadError> {
        let atoms = &self.structure.atoms;
        let members = || atoms.iter().enumerate().filter(|(index, _)| is_membrane[*index]);
        let (grid, is_gas) = (Grid::new(members(), self.structure.cell, REACH), members().count() < FEWEST_IN_CLUSTER);
        let (mut virtuals, mut unknowns) = (Vec::new(), Vec::new());
        let is_bonded = |atom: &Atom| atom.position.norm() < atom.element.covalent_radius() + BOND_BEYOND_RADIUS;
        for Other { site, is_charged, .. } in &self.others {
            let around: Vec<Atom> = grid.near(&site.position).map(|(index, offset)| atoms[index].at(offset)).collect();
            let is_on_membrane = around.iter().any(is_bonded);
            let replaces_atom = || {
                around.iter().all(|atom| atom.position.norm() > SHORTEST_BOND)
                    && !dangling(&around, is_bonded).is_empty()
            };
            let may_be_metal =
                around.iter().any(|atom| atom.position.norm() < atom.element.covalent_radius() + METAL_BEYOND_RADIUS);
            match &site.identity {
                Identity::Unknown { name, .. } if !may_be_metal && !is_gas => unknowns.push(name.clone()),
                Identity::Virtual(name) if !(is_on_membrane && replaces_atom()) => virtuals.push(name.clone()),
                _ => return Err(site.refusal()),
            }
            if is_on_membrane && *is_charged && self.charges.take().is_some() {
                self.flaw_of_charges = Some(format!(
                    "line {}: a virtual site carries part of the membrane's charge; move that charge to the atoms",
                    site.line
                ));
            }
        }
        let kinds = [(virtuals, "virtual sites"), (unknowns, "sites of no one element, such as united atoms,")];
        for (all, what) in kinds.into_iter().filter(|(all, _)| !all.is_empty()) {
            let (count, names) = (all.len(), names::listed(BTreeSet::from_iter(all)));
            self.left_out.push(format!("{what} are left out, {count} in all: {names}"));
        }
        self.warnings.extend_from_slice(&self.left_out);
        Ok(())
    }
}
