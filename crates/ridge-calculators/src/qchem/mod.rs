//! Q-Chem 4.x to 6.x.

mod frame;
mod gradient;
mod input;
mod output;

use std::path::{Path, PathBuf};
use std::time::Duration;

use nalgebra::Matrix3;
pub use output::{Output, read};
use ridge_api::work::{Energy, Failure, FailureClass, Position, Transcript};
use ridge_structure::Vector;

use crate::calculator::{Calculator, Question, crash};
use crate::config::Resources;
use crate::installed::{Installed, Location};
use crate::process::{self, PATIENCE};
use crate::proof;
use crate::split::Split;
use crate::units::{BOHR, HARTREE};

const NO_FRAME: &str = "Q-Chem prints no geometry that tells their frame, so remove what turns the molecule or limits its printing from its preferences, or set integration.gradients = false";

pub(crate) struct Qchem {
    command: PathBuf,
    version: String,
    directory: PathBuf,
    resources: Resources,
    frame: Frame,
}

/// What tells the frame of a gradient.
#[derive(Clone, Copy, PartialEq)]
enum Frame {
    /// Each output so far has had its geometry.
    Printed,
    Unknown,
    /// A finite difference has shown that it is the input's.
    Proven,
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
    pub(crate) fn new(command: PathBuf, version: String, directory: PathBuf, resources: Resources) -> Self {
        Self { command, version, directory, resources, frame: Frame::Printed }
    }

    fn attempt(
        &mut self,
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
        let turn = if output.positions.is_empty() {
            self.frame = if self.frame == Frame::Printed { Frame::Unknown } else { self.frame };
            Some(Matrix3::identity())
        } else {
            frame::turn_back(&output.positions, question.positions)
        };
        let turn = turn.ok_or_else(|| crash("the geometry in Q-Chem's output is not that of its input"))?;
        let slopes = output.gradient_hartree_per_bohr.unwrap_or_default().into_iter();
        let gradient = slopes.flat_map(|slope| Position::from(turn * Vector::from(slope) * HARTREE / BOHR)).collect();
        Ok(Energy { value: output.energy_hartree * HARTREE, gradient })
    }

    fn check_frame(&mut self, question: Question, transcript: &mut Transcript) -> Result<(), Failure> {
        if question.gradient && self.frame == Frame::Unknown {
            let mut own = Transcript::default();
            proof::check_forces(question, NO_FRAME, |tiny| self.attempt(tiny, None, &mut own))
                .inspect_err(|_| transcript.output.push_str(&own.output))?;
            self.frame = Frame::Proven;
        }
        Ok(())
    }
}

impl Calculator for Qchem {
    fn calculate(&mut self, question: Question, transcript: &mut Transcript) -> Result<Energy, Failure> {
        self.check_frame(question, transcript)?;
        let split = input::fragments(question);
        let energy = match self.attempt(question, split, transcript) {
            // A guess that this version or method cannot take must not cost the point.
            Err(failure)
                if split.is_some() && matches!(failure.class, FailureClass::BadInput | FailureClass::Fatal) =>
            {
                self.attempt(question, None, transcript)
            }
            outcome => outcome,
        }?;
        // This may have been the slot's first output.
        self.check_frame(question, transcript)?;
        Ok(energy)
    }

    fn most_effort(&self) -> u8 {
        input::STRONGER.len() as u8
    }
}
