//! The `xtb` command, in an empty directory for each point: it trusts whatever files it finds.

use std::path::{Path, PathBuf};

use ridge_api::work::{Energy, Failure, Molecule, Position, Transcript};
use ridge_structure::format::xyz;

use super::{ITERATIONS, failure};
use crate::calculator::{Calculator, Question, crash};
use crate::process;
use crate::units::{BOHR, HARTREE};

const TOPOLOGY: &str = "gfnff_topo";

pub(super) struct XtbCommand {
    command: PathBuf,
    directory: PathBuf,
    threads: u32,
    /// The last molecule's GFN-FF bonds, guessed once from its own geometry.
    topology: Option<(Molecule, Vec<u8>)>,
}

impl XtbCommand {
    pub(super) fn new(command: PathBuf, directory: PathBuf, threads: u32) -> Self {
        Self { command, directory, threads, topology: None }
    }

    fn run(
        &self,
        directory: &Path,
        molecule: &Molecule,
        positions: &[Position],
        flags: &str,
        transcript: &mut Transcript,
    ) -> Result<String, Failure> {
        let arguments = format!("in.xyz --chrg {} --uhf {} {flags}", molecule.charge, molecule.multiplicity - 1);
        let input = xyz::write(&molecule.atoms_at(positions), &format!("xtb {arguments}"));
        process::write(&directory.join("in.xyz"), &input)?;
        let mut command = process::command(&self.command, directory, self.threads);
        // A personal .xtbrc or parameter file would change the energy.
        command.args(arguments.split_whitespace()).env("XTBPATH", directory).env("XTBHOME", directory);
        let (status, output) = process::run(&mut command, None)?;
        transcript.input.push_str(&input);
        transcript.output.push_str(&output);
        if status.success() && !output.contains("abnormal termination") {
            return Ok(output);
        }
        let cause = output.lines().find_map(|line| line.trim().strip_prefix("-1-"));
        Err(cause.map_or_else(|| crash(format!("xtb ended with {status}")), failure))
    }

    fn topology(&mut self, molecule: &Molecule, transcript: &mut Transcript) -> Result<&[u8], Failure> {
        if self.topology.as_ref().is_none_or(|known| known.0 != *molecule) {
            let (directory, mut own) = (process::fresh_directory(&self.directory)?, Transcript::default());
            self.run(directory.path(), molecule, &molecule.positions, "--gfnff --norestart", &mut own)
                .inspect_err(|_| *transcript = own)?;
            let bytes =
                std::fs::read(directory.path().join(TOPOLOGY)).map_err(|_| crash("xtb wrote no GFN-FF topology"))?;
            self.topology = Some((molecule.clone(), bytes));
        }
        Ok(self.topology.as_ref().map_or(&[], |known| &known.1))
    }
}

impl Calculator for XtbCommand {
    fn calculate(&mut self, question: Question, transcript: &mut Transcript) -> Result<Energy, Failure> {
        let directory = process::fresh_directory(&self.directory)?;
        let method = if question.level.is_gfnff() {
            process::write(&directory.path().join(TOPOLOGY), self.topology(question.molecule, transcript)?)?;
            "--gfnff".into()
        } else {
            let number = question.level.method.trim_start_matches("gfn");
            format!("--gfn {number} --norestart --iterations {}", ITERATIONS[usize::from(question.effort)])
        };
        let flags = format!("{method} {}", if question.gradient { "--grad" } else { "" });
        let output = self.run(directory.path(), question.molecule, question.positions, &flags, transcript)?;
        if question.level.is_gfnff() && !output.contains("topology read from file successfully") {
            return Err(crash("xtb guessed new bonds instead of reading the given ones"));
        }
        let line = output.lines().rev().find_map(|line| line.split_once("TOTAL ENERGY"));
        let value: f64 = line
            .and_then(|(_, rest)| rest.split_whitespace().next()?.parse().ok())
            .ok_or_else(|| crash("xtb printed no energy"))?;
        let gradient = if question.gradient {
            gradient(&directory.path().join("in.engrad"), question.positions.len())?
        } else {
            Vec::new()
        };
        Ok(Energy { value: value * HARTREE, gradient })
    }
}

/// The file holds the atom count, the energy and then one component a line.
fn gradient(path: &Path, atoms: usize) -> Result<Vec<f64>, Failure> {
    let text = process::read(path);
    let lines = text.lines().filter(|line| !line.starts_with('#')).skip(2).take(3 * atoms);
    let slopes: Vec<f64> =
        lines.map_while(|line| line.trim().parse().ok()).map(|slope: f64| slope * HARTREE / BOHR).collect();
    if slopes.len() == 3 * atoms { Ok(slopes) } else { Err(crash("xtb wrote no whole gradient")) }
}
