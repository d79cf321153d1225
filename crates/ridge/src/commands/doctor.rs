//! `ridge doctor`.

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use ridge_api::job::{Level, Program};
use ridge_api::work::{Molecule, Outcome, Points, Work};
use ridge_calculators::host::Order;
use ridge_structure::builtin::Gas;
use ridge_worker::Slot;

use crate::files::worker_config;
use crate::show;

const SHOWN_LINES: usize = 12;

/// A problem's first line, with the end of the program's own words set off below it.
fn set_off(problem: &str) -> String {
    let (cause, output) = problem.split_once('\n').unwrap_or((problem, ""));
    let lines: Vec<&str> = output.lines().filter(|line| !line.trim().is_empty()).collect();
    let heading = if lines.is_empty() { "" } else { "\n         The program's output ends with:" };
    let last = lines[lines.len().saturating_sub(SHOWN_LINES)..].iter();
    show::printable(&last.fold(format!("{cause}{heading}"), |text, line| format!("{text}\n         | {line}")))
}

fn levels(program: &str) -> Vec<Level> {
    let dft = |program, method| {
        let mut level = Level::new(program, method);
        (level.basis, level.grid) = (Some("sto-3g".into()), (program == Program::Pyscf).then_some(1));
        vec![level]
    };
    match program {
        "builtin" => vec![Level::new(Program::Builtin, "lj")],
        "xtb" => ["gfnff", "gfn2"].map(|method| Level::new(Program::Xtb, method)).into(),
        "qchem" => dft(Program::Qchem, "pbe"),
        "pyscf" => dft(Program::Pyscf, "pbe-d3bj"),
        declared => vec![Level::new(Program::Ase, declared.trim_start_matches("ase:"))],
    }
}

/// Fails if a program that is present or configured does not work.
pub(super) async fn doctor(path: Option<&Path>) -> Result<()> {
    let config = worker_config(path)?;
    let (installation, mut faults) = (config.discover()?, 0);
    let hydrogen = Molecule::new(&Gas::named("H2").expect("it is built in").structure().atoms, 0, 1);
    for (program, installed) in &installation.found {
        let mut slot = Slot::new(&std::env::current_exe()?, &config.scratch());
        for level in levels(program) {
            let points = Points {
                fixed: 0,
                frames: vec![hydrogen.positions.clone()],
                gradient: true,
                ..Points::single(&level, hydrogen.clone())
            };
            let order = Order {
                program: program.clone(),
                installed: installed.clone(),
                resources: config.resources(),
                work: Work::Points(Box::new(points)),
            };
            let start = Instant::now();
            let verdict = match slot.run(&order, Duration::from_secs(300)).await {
                Outcome::Calculated { points, .. } => {
                    points[0].energy.as_ref().map(|energy| energy.value).ok_or("the SCF of H2 does not converge".into())
                }
                Outcome::Failed(failure) => Err(format!("{failure}\n{}", failure.output)),
                _ => Err("the calculation ended without an energy".into()),
            };
            faults += usize::from(verdict.is_err());
            let what = format!("{level}, version {}, {}", installed.version, installed.place());
            show::print(match verdict {
                Ok(energy) => {
                    format!("ok       {what}: H2 has {energy:.4} eV, in {:.1} s", start.elapsed().as_secs_f64())
                }
                Err(problem) => set_off(&format!("FAILED   {what}: {problem}")),
            })?;
        }
    }
    for (program, problem) in &installation.missing {
        let absent = problem.contains("was not found") || program == "pyscf" && problem.contains("is not installed");
        let faulty = !absent || program.starts_with("ase:") || !config.programs.only.is_empty();
        faults += usize::from(faulty);
        show::print(set_off(&format!("{:<8} {program}: {problem}", if faulty { "FAILED" } else { "missing" })))?;
    }
    ensure!(faults == 0, "{faults} of the checks failed; see above");
    Ok(())
}
