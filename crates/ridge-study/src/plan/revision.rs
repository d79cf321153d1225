//! The energies that the second release got wrong: which levels get a new revision for it, and what is said of results
//! that used them. `dft.rs` has those of the first release.

use ridge_api::internal::{SECOND, THIRD, revise_to, revision};
use ridge_api::job::{Level, Program};
use ridge_api::result::LevelUsed;

use super::{Gas, Pore, dft};

/// From this grid on PySCF's levels take the quick solver.
const COARSEST_QUICK_GRID: u8 = 3;
/// Modules of ASE whose calculators take a periodic sheet for a molecule. Workers now find any such calculator out.
const WITHOUT_CELL: [&str; 6] = ["orca", "gaussian", "psi4", "qchem", "turbomole", "gamess_us"];
/// In the version of one of fairchem's models, once it has got the spin that its task needs.
const SPIN_ZERO: &str = "spin 0";

fn loses_basis_correction(level: &Level) -> bool {
    level.program == Program::Pyscf && dft::has_basis_correction(level) && level.grid >= Some(COARSEST_QUICK_GRID)
}

/// The second release put the initial moments on the last atoms, one on each, whichever fragment had them.
fn misplaces_moments<'a>(level: &Level, mut pores: impl Iterator<Item = &'a Pore>, gases: &[Gas]) -> bool {
    let is_open = |pore: &Pore| match level.periodic.then(|| pore.cell()).flatten() {
        Some(cell) => cell.content.multiplicity > 1,
        None => pore.fragment.multiplicity > 1,
    };
    let spills_over = |gas: &Gas| gas.fragment.multiplicity as usize - 1 > gas.fragment.atoms.len();
    level.program == Program::Ase && (pores.any(is_open) || gases.iter().any(spills_over))
}

/// All other levels keep their keys, and so their stored energies.
pub(super) fn adapt(level: &mut Level, pores: &[Pore], gases: &[Gas]) {
    if loses_basis_correction(level) || misplaces_moments(level, pores.iter(), gases) {
        revise_to(level, THIRD);
    }
}

/// Whether each calculation of a complex must say which of its atoms and unpaired electrons are the gas's.
pub(crate) fn places_moments(level: &Level) -> bool {
    level.program == Program::Ase && revision(level) >= THIRD
}

/// Whether a file's `settings` are those that the second release had for this level.
pub(super) fn is_superseded(settings: &str, level: &Level) -> bool {
    revision(level) == THIRD
        && settings == level.settings().replace(&format!("revision:{THIRD}"), &format!("revision:{SECOND}"))
}

/// The warning that a level's name and version alone call for.
pub(crate) fn flaw(LevelUsed { level, version }: &LevelUsed) -> Option<String> {
    let ignores_cell = |module: &&str| version.contains(&format!("ase.calculators.{module}"));
    if loses_basis_correction(level) && revision(level) == SECOND {
        Some(format!("the energies of {level} lacked their gCP or short-range term when this job ran; submit it again"))
    } else if dft::lacks_dispersion(level) {
        Some(format!("the energies of {level} lack its dispersion term; submit the job again with another method"))
    } else if level.periodic && WITHOUT_CELL.iter().any(ignores_cell) {
        Some(format!("the calculator of {level} ignores the cell, so its energies are wrong; drop periodic"))
    } else {
        wrong_spin(level, version).filter(|_| level.periodic)
    }
}

/// Only the user knows the task of such a model.
pub(crate) fn wrong_spin(level: &Level, version: &str) -> Option<String> {
    let is_named_so = level.method.split(['-', '_']).any(|word| word == "uma" || word.starts_with("fairchem"));
    let is_fairchem = level.program == Program::Ase && (is_named_so || version.contains("fairchem"));
    (is_fairchem && !version.contains(SPIN_ZERO)).then(|| {
        format!(
            "{level} was given a spin of 1, which is wrong for every task of fairchem but omol; for any other, submit the job again to workers of this version"
        )
    })
}

pub(crate) fn misplaced_moments(level: &Level) -> String {
    format!(
        "{level} started with the pore's unpaired electrons, if it has any, on the gas, so a plane-wave program may have ended in a wrong state; submit the job again"
    )
}

/// For a plan that the second release made.
pub(crate) fn has_misplaced_moments<'a>(level: &Level, pores: impl Iterator<Item = &'a Pore>) -> bool {
    revision(level) == SECOND && misplaces_moments(level, pores, &[])
}
