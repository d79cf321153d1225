//! Q-Chem 4.x to 6.x.

mod gradient;
mod input;
mod output;

use std::path::{Path, PathBuf};
use std::time::Duration;

pub use output::{Output, read};
use ridge_api::work::{Energy, Failure, FailureClass, Transcript};
use ridge_structure::Vector;

use crate::calculator::{Calculator, Question, crash};
use crate::config::Resources;
use crate::installed::{Installed, Location};
use crate::process::{self, PATIENCE};
use crate::split::Split;
use crate::units::{BOHR, HARTREE};

pub(crate) struct Qchem {
    pub command: PathBuf,
    pub version: String,
    pub directory: PathBuf,
    pub resources: Resources,
}

/// Returns whether it exited with 0, and its output file followed by what it printed.
fn run(
    command: &Path,
    parent: &Path,
    threads: u32,
    input: &str,
    patience: Option<Duration>,
) -> Result<(bool, String), Failure> {
    // Q-Chem cleans up only after a normal end, and its scratch names collide between hosts.
    let directory = process::fresh_directory(parent)?;
    let (path, scratch, local) =
        (directory.path(), process::fresh_directory(directory.path())?, process::fresh_directory(directory.path())?);
    process::write(&path.join("job.in"), input)?;
    let mut qchem = process::command(command, path, threads);
    qchem
        .args(["-nt", &threads.to_string(), "job.in", "job.out"])
        .env("QCSCRATCH", scratch.path())
        .env("QCLOCALSCR", local.path());
    if let (None, Some(root)) =
        (std::env::var_os("QC"), command.canonicalize().ok().as_deref().and_then(|real| real.parent()?.parent()))
    {
        qchem.env("QC", root);
    }
    let (status, printed) = process::run(&mut qchem, patience)?;
    Ok((status.success(), process::read(&path.join("job.out")) + &printed))
}

pub(crate) fn probe(command: PathBuf, scratch: &Path) -> Result<Installed, Failure> {
    let mut text = String::new();
    // An incomplete input prints the banner at no cost; if it does not, the smallest real one will.
    for input in
        ["$rem\n$end\n", "$molecule\n0 1\nHe 0.0 0.0 0.0\n$end\n\n$rem\nJOBTYPE sp\nMETHOD hf\nBASIS sto-3g\n$end\n"]
    {
        text = run(&command, scratch, 1, input, PATIENCE)?.1;
        if let Some(version) = output::version(&text) {
            return Ok(Installed { version, location: Location::Qchem { command } });
        }
    }
    Err(crash(format!("{} prints no version; are QC, QCAUX and the licence set up?", command.display()))
        .with_output(&text))
}

impl Qchem {
    fn attempt(
        &self,
        question: Question,
        split: Option<Split>,
        transcript: &mut Transcript,
    ) -> Result<Energy, Failure> {
        let input = input::write(question, split, &self.version, self.resources.memory_mb)?;
        let (success, text) = run(&self.command, &self.directory, self.resources.threads, &input, None)?;
        transcript.input.push_str(&input);
        transcript.output.push_str(&text);
        let output = read(&text)?;
        if !success {
            return Err(crash("qchem printed an energy but exited with an error"));
        }
        if output.version.as_ref().is_some_and(|version| *version != self.version) {
            return Err(crash(format!("qchem is no longer version {}; restart the worker", self.version)));
        }
        if question.gradient && output.gradient_hartree_per_bohr.is_none() {
            return Err(Failure::new(FailureClass::Truncated, "Q-Chem printed no gradient"));
        }
        // A gradient in a rotated frame is useless, but the energy is paid for and right.
        let shifts: Vec<Vector> =
            output.positions.iter().zip(question.positions).map(|(&a, &b)| Vector::from(a) - Vector::from(b)).collect();
        let same_frame =
            shifts.len() == question.positions.len() && shifts.iter().all(|shift| (shift - shifts[0]).norm() < 1e-4);
        let gradient = output.gradient_hartree_per_bohr.filter(|_| same_frame).unwrap_or_default();
        Ok(Energy {
            value: output.energy_hartree * HARTREE,
            gradient: gradient.iter().flatten().map(|g| g * HARTREE / BOHR).collect(),
        })
    }
}

impl Calculator for Qchem {
    fn calculate(&mut self, question: Question, transcript: &mut Transcript) -> Result<Energy, Failure> {
        let split = input::fragments(question);
        match self.attempt(question, split, transcript) {
            // A guess that this version or method cannot take must not cost the point.
            Err(failure)
                if split.is_some() && matches!(failure.class, FailureClass::BadInput | FailureClass::Fatal) =>
            {
                self.attempt(question, None, transcript)
            }
            outcome => outcome,
        }
    }

    fn most_effort(&self) -> u8 {
        input::STRONGER.len() as u8
    }
}
