//! Where a worker's programs are. Only this configuration names commands and paths; a job never does.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Programs {
    /// If not empty, no other programs are looked for.
    pub only: Vec<String>,
    pub xtb: Option<PathBuf>,
    /// The path of libxtb, or `none` to use the command.
    pub xtb_library: Option<PathBuf>,
    pub qchem: Option<PathBuf>,
    pub python: Option<PathBuf>,
    pub ase: BTreeMap<String, Ase>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Ase {
    /// A class or function that returns a calculator, as `module:name`.
    pub calculator: String,
    #[serde(default)]
    pub arguments: BTreeMap<String, serde_json::Value>,
    /// The arguments that take the molecule's charge and multiplicity. In a sum of calculators a plain name goes to
    /// each term, and a path such as `calcs.0.charge` to one.
    pub charge_argument: Option<String>,
    pub multiplicity_argument: Option<String>,
    /// The argument that holds an open shell at its number of unpaired electrons.
    pub unpaired_argument: Option<String>,
    /// Of the program or model behind the calculator. Energies of different versions are never mixed.
    pub version: Option<String>,
    pub python: Option<PathBuf>,
}

/// What one slot may use.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Resources {
    pub threads: u32,
    pub memory_mb: u32,
}
