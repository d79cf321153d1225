//! A program that was found, and how to start it.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::config::Ase;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Location {
    Builtin,
    Xtb { command: PathBuf, library: Option<PathBuf> },
    Qchem { command: PathBuf },
    Pyscf { python: PathBuf },
    Ase { python: PathBuf, declaration: Ase },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Installed {
    pub version: String,
    pub(crate) location: Location,
}

impl Installed {
    /// Where it is, for people.
    pub fn place(&self) -> String {
        match &self.location {
            Location::Builtin => "built in".into(),
            Location::Xtb { library: Some(path), .. }
            | Location::Xtb { command: path, .. }
            | Location::Qchem { command: path }
            | Location::Pyscf { python: path }
            | Location::Ase { python: path, .. } => path.display().to_string(),
        }
    }
}
