//! The names of density functionals and basis sets, and what each program needs to treat them rightly.

use ridge_api::job::{Level, Program, RemValue};

use super::Fragment;

const KRYPTON: u8 = 36;

/// Parts of the names of methods whose total energy is not the SCF energy, which is all that the readers take. Double
/// hybrids are among them. The reader of Q-Chem's output refuses those that are missing here.
const CORRELATED: [&str; 30] = [
    "mp2", "mp3", "mp4", "ccsd", "ccd", "cc2", "qcisd", "cis", "adc", "eom", "rpa", "casscf", "b2plyp", "b2gp", "dsd",
    "xyg", "pwpb95", "ptpss", "0dh", "qidh", "97m(2)", "dod", "(os)", "pr2scan", "2plyp", "b2nc", "1dh", "97x2",
    "pbe02", "xdh",
];
/// Functionals with a dispersion term of their own, by the usual spelling.
const WITH_DISPERSION: [&str; 5] = ["b97-d", "b97-d3", "b97-d3bj", "wb97x-d", "wb97x-d3"];
/// The first release counted their dispersion twice in PySCF, or lost it or their basis-set correction.
const ONCE_WRONG: [&str; 8] = ["b973c", "cf22d", "coach", "r2scan3c", "b97d", "b97d3bj", "wb97xd", "wb97xd3"];
/// The composite methods that have a gCP or a short-range term.
const WITH_BASIS_CORRECTION: [&str; 2] = ["b973c", "r2scan3c"];
/// Functionals of libxc, by name and number, that were fitted together with a term that PySCF does not add. Earlier
/// releases ran them, so their energies may be stored. A worker goes by libxc's own list, whatever the spelling.
const WITHOUT_DISPERSION: [(&str, &str); 22] = [
    ("dldf", "36"),
    ("dldf", "37"),
    ("lvrpw86", "58"),
    ("otpssd", "64"),
    ("opbed", "65"),
    ("opwlypd", "66"),
    ("oblypd", "67"),
    ("ssbd", "92"),
    ("optb88vdw", "139"),
    ("pbek1vdw", "140"),
    ("optpbevdw", "141"),
    ("c09x", "158"),
    ("optb86bvdw", "171"),
    ("mbeefvdw", "250"),
    ("beefvdw", "285"),
    ("beefvdw", "286"),
    ("revssbd", "312"),
    ("dlb97", "332"),
    ("df3opt1", "346"),
    ("df3opt2", "347"),
    ("vcml", "651"),
    ("coach", "771"),
];
/// Parts of the names of valence basis sets, whose core potentials the first release left out.
const VALENCE: [&str; 9] = ["lanl", "sbkjc", "stuttgart", "crenb", "bfd", "ecp", "zpp", "gth", "vdzp"];

/// Without punctuation, and without the prefix that libxc gives its family.
fn bare(name: &str) -> String {
    name.rsplit("_xc_").next().unwrap_or(name).replace(['-', '_', ','], "")
}

pub(super) fn is_correlated(method: &str) -> bool {
    let bare = bare(method);
    CORRELATED.iter().any(|part| bare.contains(part)) || method.ends_with("0-2")
}

/// One spelling for each functional with its own dispersion, so that no other can slip through without it.
pub(super) fn usual_spelling(method: &str) -> &str {
    WITH_DISPERSION.into_iter().find(|usual| bare(usual) == bare(method)).unwrap_or(method)
}

pub(super) fn has_basis_correction(level: &Level) -> bool {
    WITH_BASIS_CORRECTION.contains(&bare(&level.method).as_str())
}

/// PySCF reads a sum such as `0.2*hf+0.8*gga_x_c09x,pw`. It completes `coach`, but only under that very name.
pub(crate) fn lacks_dispersion(level: &Level) -> bool {
    let is_incomplete = |term: &str| {
        let name = bare(term.rsplit("_x_").next().unwrap_or(term));
        WITHOUT_DISPERSION.iter().any(|&(known, number)| name == known || name == number)
    };
    level.program == Program::Pyscf && level.method != "coach" && level.method.split([',', '+', '*']).any(is_incomplete)
}

/// Whether a PySCF level's method, as the first release ran it, gave wrong energies.
pub(crate) fn was_wrong(level: &Level) -> bool {
    level.program == Program::Pyscf && !level.is_revised() && ONCE_WRONG.contains(&bare(&level.method).as_str())
}

/// Completes a level for the molecules that it will meet.
pub(super) fn adapt(level: &mut Level, fragments: &[&Fragment]) {
    let is_heavy = fragments.iter().flat_map(|own| &own.atoms).any(|atom| atom.element.number() > KRYPTON);
    let basis = bare(level.basis.as_deref().unwrap_or_default());
    match level.program {
        Program::Qchem if is_heavy && basis.contains("def2") => {
            level.rem.entry("ecp".into()).or_insert(RemValue::Word("def2-ecp".into()));
        }
        Program::Pyscf => {
            let lacked_core = is_heavy && basis.contains("mtzvp")
                || VALENCE.iter().any(|part| basis.contains(part)) && !basis.contains("def2");
            if lacked_core || was_wrong(level) || WITH_DISPERSION.contains(&level.method.as_str()) {
                level.revise();
            }
        }
        Program::Ase if fragments.iter().any(|own| (own.charge, own.multiplicity) != (0, 1)) => level.revise(),
        _ => {}
    }
}

#[test]
fn double_hybrids_are_told_from_functionals_that_look_like_them() {
    let correlated = [
        "revdod-pbep86-d4",
        "wb97m(os)",
        "pr2scan50-d4",
        "mpw2-plyp",
        "b2nc-plyp",
        "ls1dh-pbe",
        "pbe0-2",
        "wb97x-2(lp)",
    ];
    assert_eq!(correlated.iter().find(|method| !is_correlated(method)), None);
    let plain =
        ["r2scan-3c", "m06-2x", "b97-2", "pbe0-d3", "wb97x-d3", "tpssh-d4", "revpbe", "mn12-sx", "cf22d", "coach"];
    assert_eq!(plain.iter().find(|method| is_correlated(method)), None);
}
