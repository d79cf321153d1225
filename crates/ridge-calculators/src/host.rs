//! The slot process. It reads one [`Order`] a line from standard input, and answers each with one [`Outcome`].
//!
//! It leads a process group and works in a directory of its own. When its input closes, as it does however the worker
//! dies, it ends the whole group and removes the directory.

use std::collections::HashMap;
use std::fs::File;
use std::io::{BufRead, Write};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use nix::sys::resource::{Resource, getrlimit, setrlimit};
use nix::sys::signal::{Signal, killpg};
use nix::unistd;
use ridge_api::work::{Calculated, Failure, Outcome, Points, Transcript, Work};
use ridge_core::internal::Samplers;
use serde::{Deserialize, Serialize};

use crate::calculator::{Calculator, Question, converge};
use crate::config::Resources;
use crate::installed::{Installed, Location};
use crate::{lennard_jones, python, qchem, sampling, trajectory, xtb};

/// In the slot's directory: what libraries print during the present order.
pub const LOG: &str = "slot.log";
/// How a slot's directory is named. No other directory is ever removed.
pub const DIRECTORY_PREFIX: &str = "ridge-slot-";
/// A longer output keeps its start and its end.
const LONGEST_OUTPUT: usize = 1 << 20;

#[derive(Serialize, Deserialize)]
pub struct Order {
    pub program: String,
    pub installed: Installed,
    pub resources: Resources,
    pub work: Work,
}

pub fn serve() -> std::io::Result<()> {
    let directory = std::env::current_dir()?;
    let own_directory = directory.file_name().is_some_and(|name| name.to_string_lossy().starts_with(DIRECTORY_PREFIX));
    if !own_directory || unistd::getpgrp() != unistd::getpid() {
        return Err(std::io::Error::other("a slot is started by `ridge worker`, not by hand"));
    }
    // xtb overflows the default stack on large systems. A scheduler may forbid more, and then nothing changes.
    let (_, most) = getrlimit(Resource::RLIMIT_STACK)?;
    let _ = setrlimit(Resource::RLIMIT_STACK, most.min(4 << 30), most);
    // libxtb prints, so the answers move to a descriptor of their own.
    let mut answers = File::from(std::os::fd::AsFd::as_fd(&std::io::stdout()).try_clone_to_owned()?);
    let log = File::options().create(true).append(true).open(LOG)?;
    unistd::dup2_stdout(&log)?;
    unistd::dup2_stderr(&log)?;

    let (orders, inbox) = std::sync::mpsc::channel();
    let doomed = directory.clone();
    let watchdog = std::thread::spawn(move || {
        let _ = std::io::stdin().lock().lines().map_while(Result::ok).try_for_each(|line| orders.send(line));
        end_group(&doomed);
    });
    let (mut calculators, samplers) = (HashMap::new(), Samplers::default());
    for line in inbox {
        log.set_len(0)?;
        let outcome = match line.strip_prefix(sampling::SAMPLING_PREFIX) {
            Some(order) => sampling::run(&samplers, serde_json::from_str(order)?),
            None => {
                // The slot's memory is the program's.
                samplers.drop_tables();
                let order: Order = serde_json::from_str(&line)?;
                let calculator = calculators.entry(order.program.clone()).or_insert_with(|| open(&order, &directory));
                perform(calculator.as_mut(), &order)
            }
        };
        let mut answer = serde_json::to_vec(&outcome.unwrap_or_else(Outcome::Failed))?;
        answer.push(b'\n');
        // If this fails the worker is gone, and the watchdog is about to clean up.
        let _ = answers.write_all(&answer);
    }
    let _ = watchdog.join();
    Ok(())
}

fn perform(calculator: &mut dyn Calculator, order: &Order) -> Result<Outcome, Failure> {
    match &order.work {
        Work::Piece(piece) => trajectory::run(calculator, piece),
        Work::Probe => Ok(Outcome::Probed),
        Work::Points(points) => calculate(calculator, points, order.resources.threads),
    }
}

fn end_group(directory: &Path) {
    // From outside the group, and a little later, so that no program is still writing.
    let mut cleaner = Command::new("/bin/sh");
    cleaner
        .args(["-c", "PATH=$PATH:/bin:/usr/bin; sleep 0.2; rm -rf -- \"$0\""])
        .arg(directory)
        .current_dir("/")
        .stdin(Stdio::null());
    let _ = cleaner.process_group(0).spawn();
    let _ = killpg(unistd::getpgrp(), Signal::SIGKILL);
}

fn open(order: &Order, directory: &Path) -> Box<dyn Calculator> {
    let (resources, directory, version) = (order.resources, directory.to_owned(), order.installed.version.clone());
    match order.installed.location.clone() {
        Location::Builtin => Box::new(lennard_jones::LennardJones::default()),
        Location::Xtb { command, library } => Box::new(xtb::Xtb::new(command, library, directory, resources.threads)),
        Location::Qchem { command } => Box::new(qchem::Qchem::new(command, version, directory, resources)),
        Location::Pyscf { python } => Box::new(python::Python::new(python, None, directory, resources)),
        Location::Ase { python, declaration } => {
            Box::new(python::Python::new(python, Some(declaration), directory, resources))
        }
    }
}

fn calculate(calculator: &mut dyn Calculator, points: &Points, threads: u32) -> Result<Outcome, Failure> {
    let start = Instant::now();
    let one = |frame: usize| {
        let (positions, mut transcript) = (points.positions(frame), Transcript::default());
        let question = Question {
            level: &points.level,
            molecule: &points.molecule,
            positions: &positions,
            gradient: points.gradient,
            effort: 0,
        };
        let mut energy = converge(calculator, question, points.floor, &mut transcript)
            .map_err(|fault| fault.into_failure(&transcript))?;
        if let Some(energy) = &mut energy {
            energy.gradient.drain(..energy.gradient.len().min(3 * points.fixed));
        }
        let output = &mut transcript.output;
        if output.len() > LONGEST_OUTPUT {
            let middle = output.floor_char_boundary(LONGEST_OUTPUT / 2)
                ..output.floor_char_boundary(output.len() - LONGEST_OUTPUT / 2);
            output.replace_range(middle, "\n==== Ridge: the middle of this output is left out ====\n");
        }
        Ok(Calculated {
            energy,
            transcript: (points.transcript && !transcript.output.is_empty()).then_some(transcript),
        })
    };
    let calculated = (0..points.frames.len()).map(one).collect::<Result<_, Failure>>()?;
    Ok(Outcome::Calculated {
        points: calculated,
        seconds: start.elapsed().as_secs_f64() / points.frames.len().max(1) as f64,
        threads,
    })
}
