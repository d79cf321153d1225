//! What calculations have taken, and so how long the next may.

use ridge_api::job::Level;
use ridge_api::status::Timing;
use ridge_api::work::Work;
use ridge_store::{NewTask, Store, Stored};
use ridge_study::cost;

use super::requests::{Request, Results};
use crate::Config;

/// Fewer or quicker points than this mostly show the cost of setting up.
const TELLING_POINTS: usize = 4;
const TELLING_SECONDS: f64 = 1.0;
/// From a fresh guess, PySCF's own solver takes about so many times as long as the quick one.
const FRESH_SLOWING: f64 = 10.0;

pub(super) async fn record(store: &Store, requests: &[Request], results: &Results) -> ridge_store::Result<()> {
    for timing in requests.iter().filter_map(|request| measured(request, results)) {
        store.record_timing(&timing).await?;
    }
    Ok(())
}

fn measured(request: &Request, results: &Results) -> Option<Timing> {
    let Work::Points(points) = &request.work else { return None };
    let stored = request.keys.iter().filter_map(|key| results.energies.get(key));
    let converged: Vec<&Stored> = stored.filter(|stored| stored.energy.is_some()).collect();
    let mean = |of: fn(&Stored) -> f64| converged.iter().map(|stored| of(stored)).sum::<f64>() / converged.len() as f64;
    let seconds = mean(|stored| stored.seconds);
    let is_telling = converged.len() >= TELLING_POINTS || seconds > TELLING_SECONDS;
    // Counterpoise's cheaper parts must not stand for their complex, nor a slow repeat for the usual point.
    (is_telling && points.molecule.ghosts.is_empty() && !points.level.fresh).then(|| {
        let mut level = points.level.clone();
        (level.cell, level.gas_atoms, level.gas_multiplicity) = (None, None, None);
        level.sheet_charges = None;
        level.pairs.clear();
        let core_seconds = mean(|stored| stored.seconds * f64::from(stored.threads));
        Timing { level, atoms: request.work.atoms(), seconds, core_seconds }
    })
}

/// The wall time of one of its results.
pub(super) fn expected(work: &Work, timings: &[Timing]) -> Option<f64> {
    let calculations = if let Work::Piece(piece) = work { piece.steps as f64 } else { 1.0 };
    Some(cost::seconds(work.level()?, work.atoms(), timings)? * calculations)
}

/// Only a timing of the same settings at about the same size can justify stopping a calculation.
pub(super) fn limit(task: &NewTask, timings: &[Timing], config: &Config) -> Option<f64> {
    let (level, atoms) = (task.work.level()?, task.work.atoms());
    let settings =
        |level: &Level| (level.program, level.method.clone(), level.basis.clone(), level.grid, level.rem.clone());
    let alike: Vec<Timing> = timings
        .iter()
        .filter(|timing| settings(&timing.level) == settings(level) && timing.level.periodic == level.periodic)
        .filter(|timing| timing.atoms * 2 > atoms && atoms * 2 > timing.atoms)
        .cloned()
        .collect();
    let seconds = expected(&task.work, &alike).filter(|_| !alike.is_empty())? * task.keys.len() as f64;
    let slowing = if level.fresh { FRESH_SLOWING } else { 1.0 };
    Some((config.time_limit_factor * slowing * seconds).max(config.least_time_limit_seconds))
}
