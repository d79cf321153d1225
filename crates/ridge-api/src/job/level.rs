//! A level of theory.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use utoipa::ToSchema;

use super::charges::{Charges, SheetCharges};
use super::pairs::{Mixing, Pairs};
use super::revision::{FIRST, REVISION, SECOND, THIRD, revise_to, revision, suffix};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Program {
    Builtin,
    Xtb,
    Qchem,
    Pyscf,
    Ase,
}

impl Program {
    pub fn name(self) -> &'static str {
        ["builtin", "xtb", "qchem", "pyscf", "ase"][self as usize]
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Level {
    pub program: Program,
    /// For ASE, the name under which workers declare the calculator.
    pub method: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub basis: Option<String>,
    /// PySCF's grid level.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub grid: Option<u8>,
    /// Further `$rem` settings for Q-Chem. In a result, other programs may have a `revision` of their adapter here.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub rem: BTreeMap<String, RemValue>,
    /// Corrects for basis-set superposition.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub counterpoise: bool,
    /// An ASE calculator gets the sheet's cell in place of a cluster.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub periodic: bool,
    /// Between the sheet and its image, in Å.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub vacuum: Option<f64>,
    /// How often the cell is repeated along each of its two vectors.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub supercell: Option<[u32; 2]>,
    /// The three lattice vectors of one periodic calculation. Ridge sets them, and a job must not.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Vec<Vec<f64>>>)]
    pub cell: Option<[[f64; 3]; 3]>,
    /// The parameters of a built-in pair potential, by site or by pair.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    #[schema(value_type = BTreeMap<String, super::pairs::Entry>)]
    pub pairs: Pairs,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mixing: Option<Mixing>,
    /// With `pairs`: where the pore's atoms get their charges from.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub charges: Option<Charges>,
    /// Those charges, for one calculation. Ridge sets them, and a job must not.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sheet_charges: Option<Box<SheetCharges>>,
    /// How many last atoms of one calculation are the gas, for a program that must know. Ridge sets it, and a job must not.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub gas_atoms: Option<usize>,
    /// The gas's own multiplicity in one calculation, for a program that must know. Ridge sets it, and a job must not.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub gas_multiplicity: Option<u32>,
    /// The calculation takes no guess from an earlier one or from the fragments. Ridge sets it, and a job must not.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub fresh: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(untagged, expecting = "expected a word, a whole number, true or false")]
pub enum RemValue {
    Flag(bool),
    Number(u64),
    Word(String),
}

impl fmt::Display for RemValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Flag(flag) => flag.fmt(f),
            Self::Number(number) => number.fmt(f),
            Self::Word(word) => word.fmt(f),
        }
    }
}

/// All names under which a worker offers one of its programs.
pub fn offers_of(program: &str) -> Vec<String> {
    let has_revision = ["builtin", "pyscf"].contains(&program) || program.starts_with("ase:");
    let latest = if has_revision { THIRD } else { FIRST };
    (FIRST..=latest).map(|number| format!("{program}{}", suffix(number))).collect()
}

/// The reverse of [`offers_of`].
pub fn program_of(offer: &str) -> &str {
    (SECOND..=THIRD).find_map(|number| offer.strip_suffix(&suffix(number))).unwrap_or(offer)
}

impl Level {
    pub fn new(program: Program, method: &str) -> Self {
        Self {
            program,
            method: method.into(),
            basis: None,
            grid: None,
            rem: BTreeMap::new(),
            counterpoise: false,
            periodic: false,
            vacuum: None,
            supercell: None,
            cell: None,
            pairs: Pairs::new(),
            mixing: None,
            charges: None,
            sheet_charges: None,
            gas_atoms: None,
            gas_multiplicity: None,
            fresh: false,
        }
    }

    /// The name under which a worker offers what this level needs.
    pub fn offer(&self) -> String {
        let suffix = suffix(revision(self));
        match self.program {
            Program::Ase => format!("ase:{}{suffix}", self.method),
            program => format!("{}{suffix}", program.name()),
        }
    }

    /// Marks a level whose energies the first release got wrong, or could not calculate. The mark is
    /// part of their keys, and only workers that know it are offered their tasks. Other levels keep their energies.
    pub fn revise(&mut self) {
        revise_to(self, SECOND);
    }

    pub fn is_revised(&self) -> bool {
        self.rem.contains_key(REVISION)
    }

    /// All that its energies depend on and its name does not show, as words of the form `key:value`.
    pub fn settings(&self) -> String {
        let grid = self.grid.map(|grid| format!("grid:{grid}"));
        let vacuum = self.vacuum.map(|vacuum| format!("vacuum:{vacuum}"));
        let supercell = self.supercell.map(|[m, n]| format!("supercell:{m}x{n}"));
        let digest = || Sha256::digest(serde_json::to_vec(&(&self.pairs, self.mixing)).expect("plain data"));
        let pairs = (!self.pairs.is_empty())
            .then(|| digest()[..6].iter().fold("pairs:".into(), |text: String, byte| format!("{text}{byte:02x}")));
        let rem = self.rem.iter().map(|(key, value)| format!("{key}:{value}"));
        let words: Vec<String> = grid.into_iter().chain(vacuum).chain(supercell).chain(pairs).chain(rem).collect();
        // ASE misreads an empty value in an extended XYZ file.
        if words.is_empty() { "none".into() } else { words.join(" ") }
    }

    /// Whether energies depend on the geometry from which bonds were guessed.
    pub fn guesses_bonds(&self) -> bool {
        self.program == Program::Builtin || self.is_gfnff()
    }

    pub fn is_gfnff(&self) -> bool {
        self.program == Program::Xtb && self.method == "gfnff"
    }
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.program.name(), self.method)?;
        self.basis.iter().try_for_each(|basis| write!(f, "/{basis}"))?;
        let marks =
            [(self.counterpoise, "counterpoise"), (self.periodic, "periodic"), (!self.pairs.is_empty(), "own pairs")];
        marks.iter().filter(|(applies, _)| *applies).try_for_each(|(_, mark)| write!(f, " ({mark})"))
    }
}
