//! Structure files.

mod charges;
mod cif;
mod cif_syntax;
pub(crate) mod fields;
mod foreign;
mod gromacs;
mod labels;
mod lammps;
mod mol;
mod options;
mod pdb;
mod poscar;
mod sanity;
mod sites;
mod space_group;
pub(crate) mod state;
mod turbomole;
pub mod xyz;

pub use options::Options;

use crate::names::Numbers;
use crate::{Atom, Element, Structure, Vector, text};

/// The most atoms that a file may hold.
pub const MAX_ATOMS: usize = 100_000;
/// In Å.
const BOHR: f64 = 0.529_177_210_903;
const PARTIAL_OCCUPANCY: &str =
    "some sites have partial occupancies, so the file is an average over disorder; keep one arrangement";

/// A structure, and what was doubtful about its file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reading {
    pub structure: Structure,
    pub warnings: Vec<String>,
    /// Why the atoms, though they were read, are no geometry to calculate with.
    pub defects: Vec<String>,
    /// As far as the file says.
    pub charge: Option<i32>,
    pub multiplicity: Option<u32>,
    /// The partial charge of each of the structure's atoms, in elementary charges, if the file has a sound one for all.
    pub charges: Option<Vec<f64>>,
    /// Why the partial charges that the file has cannot be used.
    pub(crate) flaw_of_charges: Option<String>,
    /// Why the atoms seem to lack hydrogens that the file only implies.
    pub implied_hydrogens: Option<String>,
    pub(crate) doubts: state::Doubts,
    pub(crate) numbers: Numbers,
    /// Those of the warnings that name sites which are left out.
    pub(crate) left_out: Vec<String>,
    /// The sites that are no atoms.
    others: Vec<sites::Other>,
    /// The atoms whose names spell another element than they were read as, and that element.
    spelt: Vec<(usize, Element)>,
    labels: labels::Style,
    /// How many the file holds.
    frames: usize,
}

impl Reading {
    pub fn new(atoms: Vec<Atom>, cell: Option<[Vector; 3]>) -> Self {
        Self {
            structure: Structure { atoms, cell },
            warnings: Vec::new(),
            defects: Vec::new(),
            charge: None,
            multiplicity: None,
            charges: None,
            flaw_of_charges: None,
            implied_hydrogens: None,
            doubts: state::Doubts::default(),
            numbers: Numbers::default(),
            left_out: Vec::new(),
            others: Vec::new(),
            spelt: Vec::new(),
            labels: labels::Style::Symbols,
            frames: 1,
        }
    }
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{}{cause}", line.map_or(String::new(), |line| format!("line {line}: ")))]
#[non_exhaustive]
pub struct ReadError {
    /// Counted from 1.
    pub line: Option<usize>,
    pub cause: String,
}

impl ReadError {
    fn at(line: usize, cause: impl Into<String>) -> Self {
        Self { line: Some(line), cause: cause.into() }
    }

    fn whole(cause: impl Into<String>) -> Self {
        Self { line: None, cause: cause.into() }
    }

    fn too_many() -> Self {
        Self::whole(format!("the structure is over the limit of {MAX_ATOMS} atoms"))
    }
}

struct Format {
    /// As a job's `format`, or within a file's name.
    names: &'static [&'static str],
    /// Takes the text in lower case.
    recognises: fn(&str) -> bool,
    read: fn(&str, &Options) -> Result<Reading, ReadError>,
}

/// In the order in which they are tried. A layout is surer than a keyword, which may stand in a comment.
const FORMATS: [Format; 8] = [
    Format { names: &["lammps", "lammps-data", "data", "lmp"], recognises: lammps::recognises, read: lammps::read },
    Format { names: &["gro", "gromacs"], recognises: gromacs::recognises, read: gromacs::read },
    Format {
        names: &["poscar", "contcar", "vasp"],
        recognises: poscar::recognises,
        read: |text, _| poscar::read(text),
    },
    Format { names: &["mol", "sdf", "sd", "mdl"], recognises: mol::recognises, read: mol::read },
    Format { names: &["xyz", "extxyz"], recognises: xyz::recognises, read: xyz::read },
    Format {
        names: &["coord", "turbomole", "tmol"],
        recognises: |text| has_line(text, &["$coord"]),
        read: |text, _| turbomole::read(text),
    },
    Format {
        names: &["cif", "mmcif"],
        recognises: |text| has_line(text, &["_atom_site", "_cell_length_a"]),
        read: cif::read,
    },
    Format { names: &["pdb", "ent"], recognises: |text| has_line(text, &["atom ", "hetatm"]), read: pdb::read },
];

fn has_line(text: &str, starts: &[&str]) -> bool {
    text.lines().any(|line| starts.iter().any(|start| line.trim_start().starts_with(start)))
}

fn named(name: &str) -> Option<&'static Format> {
    FORMATS.iter().find(|format| format.names.iter().any(|own| own.eq_ignore_ascii_case(name.trim())))
}

/// Reads a structure. Without a `format`, such as `xyz`, the content tells it.
pub fn read(content: &str, format: Option<&str>) -> Result<Reading, ReadError> {
    read_file(content, format, "")
}

/// As [`read`]; where the content does not tell the format either, the file's `name` does.
pub fn read_file(content: &str, format: Option<&str>, name: &str) -> Result<Reading, ReadError> {
    read_with(content, &Options { format: format.map(Into::into), name: name.into(), ..Options::default() })
}

/// As [`read`], with what the user knows and the file does not say.
pub fn read_with(content: &str, options: &Options) -> Result<Reading, ReadError> {
    let text = text::normalise(content);
    let mut reading = (format_of(&text, options)?.read)(&text, options)?;
    options.complete(&mut reading)?;
    sanity::check(&mut reading)?;
    Ok(reading)
}

fn format_of(text: &str, options: &Options) -> Result<&'static Format, ReadError> {
    let unknown = |what: String| {
        ReadError::whole(format!(
            "{what}; Ridge reads XYZ, extended XYZ, CIF, POSCAR, PDB, MOL, SDF, LAMMPS data, GROMACS gro and Turbomole coord. ASE converts most others: ase convert FILE out.extxyz"
        ))
    };
    if let Some(format) = &options.format {
        return named(format).ok_or_else(|| unknown(format!("the format {} is unknown", fields::quote(format))));
    }
    if text.trim().is_empty() {
        return Err(ReadError::whole("the file is empty"));
    }
    let lower = text.to_ascii_lowercase();
    if let Some(name) = foreign::name(&lower) {
        return Err(unknown(format!("this is {name}")));
    }
    let by_name = || options.name.rsplit('/').next()?.rsplit(['.', '_', '-']).find_map(named);
    let found = FORMATS.iter().find(|format| (format.recognises)(&lower)).or_else(by_name);
    found.ok_or_else(|| unknown("the format cannot be told".into()))
}
