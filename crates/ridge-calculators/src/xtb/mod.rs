//! GFN-FF, GFN1 and GFN2, through libxtb or the `xtb` command.

mod command;
mod library;

use std::path::{Path, PathBuf};

use nalgebra::Rotation3;
use ridge_api::work::{Energy, Failure, FailureClass, Molecule, Position, Transcript};
use ridge_structure::{Vector, bonds};

use crate::calculator::{Calculator, Question, crash};
use crate::installed::{Installed, Location};
use crate::process::{self, PATIENCE};
use crate::proof;

/// SCC iterations at each effort; the first is xtb's default.
const ITERATIONS: [i32; 2] = [250, 2000];
/// How far the middle of three atoms in line is moved, in Å.
const BEND: f64 = 1e-4;

pub(crate) fn probe(command: PathBuf, library: Option<&Path>, scratch: &Path) -> Result<Installed, Failure> {
    let directory = process::fresh_directory(scratch)?;
    let (_, text) = process::run(process::command(&command, directory.path(), 1).arg("--version"), PATIENCE)?;
    let version = text.split("xtb version").nth(1).and_then(|rest| rest.split_whitespace().next());
    let version =
        version.ok_or_else(|| crash(format!("{} does not print its version", command.display())).with_output(&text))?;
    let name = format!("libxtb.so.{version}");
    let library = match library {
        Some(path) if path == Path::new("none") => None,
        Some(path) if path.canonicalize().is_ok_and(|real| real.ends_with(&name)) => {
            Some(std::path::absolute(path).map_err(crash)?)
        }
        Some(path) => {
            return Err(crash(format!(
                "{} is not {name}, the library of this xtb; correct xtb_library",
                path.display()
            )));
        }
        // Only the library that was installed with the command is sure to be the same program.
        None => command.canonicalize().ok().and_then(|real| {
            let (prefix, multiarch) = (real.parent()?.parent()?, format!("lib/{}-linux-gnu", std::env::consts::ARCH));
            ["lib", "lib64", &multiarch].iter().map(|folder| prefix.join(folder).join(&name)).find(|path| path.exists())
        }),
    };
    Ok(Installed { version: version.into(), location: Location::Xtb { command, library } })
}

fn failure(message: &str) -> Failure {
    let class = if message.contains("did not converge") { FailureClass::ScfNotConverged } else { FailureClass::Fatal };
    Failure::new(class, format!("xtb: {}", message.trim()))
}

/// Steers round xtb's wrong gradients.
pub(crate) struct Xtb {
    engine: Box<dyn Calculator>,
    /// The last molecule, and each atom that has exactly two bonds, between its partners.
    chains: Option<(Molecule, Vec<[usize; 3]>)>,
    /// The methods whose forces have passed their check.
    proven: Vec<String>,
}

impl Xtb {
    pub(crate) fn new(command: PathBuf, library: Option<PathBuf>, directory: PathBuf, threads: u32) -> Self {
        let engine: Box<dyn Calculator> = match library.and_then(|path| library::Library::load(&path).ok()) {
            Some(library) => Box::new(library),
            None => Box::new(command::XtbCommand::new(command, directory, threads)),
        };
        Self { engine, chains: None, proven: Vec::new() }
    }

    /// GFN-FF's gradient is NaN or nonsense where three atoms are exactly in line (xtb issue 1384), so they are bent a
    /// little, and the energy is taken back along the gradient.
    fn bent(&mut self, question: Question, transcript: &mut Transcript) -> Result<Energy, Failure> {
        let (_, chains) = match &mut self.chains {
            Some(known) if known.0 == *question.molecule => known,
            other => {
                let bonded = bonds(&question.molecule.atoms_at(&question.molecule.positions));
                let chains = (0..)
                    .zip(&bonded)
                    .filter(|(_, ends)| ends.len() == 2)
                    .map(|(middle, ends)| [ends[0], middle, ends[1]]);
                other.insert((question.molecule.clone(), chains.collect()))
            }
        };
        let mut positions = question.positions.to_vec();
        for chain in chains.iter() {
            let [a, middle, b] = chain.map(|atom| Vector::from(positions[atom]));
            let axis = (b - a).normalize();
            if (middle - a).cross(&axis).norm() < BEND / 4.0 {
                positions[chain[1]] = (middle + axis.cross(&Vector::ith(axis.iamin(), 1.0)).normalize() * BEND).into();
            }
        }
        let mut energy = self.engine.calculate(Question { positions: &positions, ..question }, transcript)?;
        let shifts =
            positions.iter().flatten().zip(question.positions.iter().flatten()).map(|(moved, given)| moved - given);
        energy.value -= shifts.zip(&energy.gradient).map(|(shift, slope)| shift * slope).sum::<f64>();
        Ok(energy)
    }

    /// GFN2's gradient is wrong where two atoms share a Cartesian coordinate (xtb issue 986), so the whole system is
    /// turned to a general orientation.
    fn turned(&mut self, question: Question, transcript: &mut Transcript) -> Result<Energy, Failure> {
        let turn = Rotation3::new(Vector::new(0.31, 0.57, 0.83));
        let positions: Vec<Position> =
            question.positions.iter().map(|&position| (turn * Vector::from(position)).into()).collect();
        let mut energy = self.engine.calculate(Question { positions: &positions, ..question }, transcript)?;
        for slope in energy.gradient.chunks_exact_mut(3) {
            slope.copy_from_slice(turn.inverse_transform_vector(&Vector::from_row_slice(slope)).as_slice());
        }
        Ok(energy)
    }

    fn steered(&mut self, question: Question, transcript: &mut Transcript) -> Result<Energy, Failure> {
        match question.level.method.as_str() {
            "gfnff" | "gfn1" | "gfn2" if !question.gradient => self.engine.calculate(question, transcript),
            "gfnff" => self.bent(question, transcript),
            "gfn1" | "gfn2" => self.turned(question, transcript),
            // The command would run GFN2 in its place, and say nothing.
            other => Err(Failure::new(FailureClass::BadInput, format!("xtb has no method {other:?}"))),
        }
    }
}

impl Calculator for Xtb {
    fn calculate(&mut self, question: Question, transcript: &mut Transcript) -> Result<Energy, Failure> {
        if question.gradient && !self.proven.contains(&question.level.method) {
            let remedy = "install another version of xtb, such as 6.5.1";
            proof::check_forces(question, remedy, |tiny| self.steered(tiny, &mut Transcript::default()))?;
            self.proven.push(question.level.method.clone());
        }
        self.steered(question, transcript)
    }

    fn most_effort(&self) -> u8 {
        ITERATIONS.len() as u8 - 1
    }
}
