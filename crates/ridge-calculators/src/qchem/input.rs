//! Q-Chem's input. Site and personal preferences supply defaults, so all that affects the energy is written out.

use std::collections::BTreeMap;
use std::fmt::Write;

use ridge_api::work::{Failure, FailureClass};

use crate::calculator::Question;
use crate::split::Split;

/// The SCF algorithm for each effort after the first: one for a nearly converged case, one for a case far off.
pub(super) const STRONGER: [&str; 2] = ["diis_gdm", "rca_diis"];

/// The fragments whose orbitals start the first attempt at a complex, unless another guess is wanted.
pub(super) fn fragments(question: Question) -> Option<Split> {
    let is_open = ["scf_guess", "scf_guess_mix"].iter().all(|key| !question.level.rem.contains_key(*key));
    let is_first = question.effort == 0 && !question.level.fresh;
    Split::of(question).filter(|_| is_open && is_first && question.molecule.ghosts.is_empty())
}

pub(super) fn write(
    question: Question,
    split: Option<Split>,
    version: &str,
    memory_mb: u32,
) -> Result<String, Failure> {
    let Question { level, molecule, .. } = question;
    let release: Vec<u32> = version.split('.').map_while(|part| part.parse().ok()).collect();
    let mut rem: BTreeMap<String, String> = BTreeMap::new();
    let mut set = |key: &str, value: &dyn ToString| drop(rem.insert(key.to_uppercase(), value.to_string()));
    set("jobtype", &if question.gradient { "force" } else { "sp" });
    set("method", &level.method);
    set("basis", &level.basis.as_deref().unwrap_or_default());
    set("unrestricted", &(molecule.multiplicity > 1));
    set("input_bohr", &false);
    set("scf_algorithm", &"diis");
    // Q-Chem overshoots its own account of memory.
    set("mem_total", &(memory_mb - memory_mb / 10));
    set("mem_static", &(memory_mb / 10).min(2000));
    if !level.method.contains("-d") && !level.method.contains("3c") {
        set("dft_d", &false);
    }
    // Otherwise the molecule is turned, and its gradient with it.
    if release[..] >= [6, 1][..] {
        set("point_group_symmetry", &false);
        set("integral_symmetry", &false);
    } else {
        set("sym_ignore", &true);
        set("symmetry", &false);
    }
    if split.is_some() {
        set("scf_guess", &"fragmo");
    }
    level.rem.iter().for_each(|(key, value)| set(key, value));
    if let Some(algorithm) = question.effort.checked_sub(1).map(|index| STRONGER[usize::from(index)]) {
        set("scf_algorithm", &algorithm);
        set("max_scf_cycles", &1000);
    }

    let mut text = format!("$molecule\n{} {}\n", molecule.charge, molecule.multiplicity);
    for (index, (element, [x, y, z])) in molecule.elements.iter().zip(question.positions).enumerate() {
        match split {
            Some(_) if index == 0 => text.push_str("--\n0 1\n"),
            Some(split) if index == split.pore_atoms => text.push_str(&format!("--\n0 {}\n", molecule.multiplicity)),
            _ => {}
        }
        let ghost = if molecule.ghosts.contains(&index) { "@" } else { "" };
        let _ = writeln!(text, "{ghost}{element:<2} {x:16.10} {y:16.10} {z:16.10}");
    }
    text.push_str("$end\n\n$rem\n");
    for (key, value) in rem {
        // The coordinator checks this too, but a worker does not rely on it.
        if value.is_empty()
            || !key.chars().chain(value.chars()).all(|c| c.is_ascii_alphanumeric() || "-_+*(),".contains(c))
        {
            return Err(Failure::new(FailureClass::BadInput, format!("the setting {key:?} is not one plain word")));
        }
        let _ = writeln!(text, "{key:<22} {value}");
    }
    Ok(text + "$end\n")
}
