//! Finds the programs that this machine has, and their versions.

use std::collections::BTreeMap;
use std::path::Path;

use ridge_api::work::{Failure, FailureClass};

use crate::config::Programs;
use crate::installed::{Installed, Location};
use crate::{python, qchem, xtb};

/// By the name under which each program is offered.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Installation {
    pub found: BTreeMap<String, Installed>,
    /// What is wrong with each of the others, and the remedy.
    pub missing: BTreeMap<String, String>,
}

/// Probes all programs side by side, with scratch files under `scratch`.
pub fn discover(programs: &Programs, scratch: &Path) -> Installation {
    let declared = programs.ase.keys().map(|name| format!("ase:{}", name.to_lowercase()));
    let names: Vec<String> = match &programs.only[..] {
        [] => ["builtin", "xtb", "qchem", "pyscf"].map(String::from).into_iter().chain(declared).collect(),
        only => only.to_vec(),
    };
    let mut installation = Installation::default();
    std::thread::scope(|scope| {
        let probes: Vec<_> = names.iter().map(|name| (name, scope.spawn(|| probe(name, programs, scratch)))).collect();
        for (name, probe) in probes {
            match probe.join().expect("a probe does not panic") {
                Ok(installed) => drop(installation.found.insert(name.clone(), installed)),
                Err(failure) => drop(
                    installation
                        .missing
                        .insert(name.clone(), format!("{}\n{}", failure.message, failure.output).trim().into()),
                ),
            }
        }
    });
    installation
}

/// Puts the last line of a Python traceback into words, between what failed and the remedy. `declared` names an ASE
/// calculator, whose remedy lies in its declaration.
fn with_cause(failure: Failure, declared: Option<&str>) -> Failure {
    let Some((what, usual)) = failure.message.split_once("; ").filter(|_| !failure.output.trim().is_empty()) else {
        return failure;
    };
    let said = failure.output.trim();
    let module = said.split_once("No module named '").and_then(|(_, rest)| rest.split('\'').next());
    let cause = match module {
        Some(module) => format!("the module {module} is not installed there"),
        None => format!("Python says \"{}\"", said.split_once("Error: ").map_or(said, |(_, words)| words)),
    };
    let remedy = match (declared, module) {
        (None, _) => usual.into(),
        (Some(name), Some(_)) => format!("install it, or set another `python` under [programs.ase.{name}]"),
        (Some(name), None) => format!("check `calculator` and `arguments` under [programs.ase.{name}]"),
    };
    Failure::new(failure.class, format!("{what}, as {cause}; {remedy}"))
}

fn probe(name: &str, programs: &Programs, scratch: &Path) -> Result<Installed, Failure> {
    let absent = |message: String| Failure::new(FailureClass::BadInput, message);
    let find = |configured: Option<&Path>, default: &str, remedy: &str| {
        let wanted = configured.unwrap_or(Path::new(default));
        which::which(wanted).map_err(|_| absent(format!("{} was not found; {remedy}", wanted.display())))
    };
    let python = |own: Option<&Path>| {
        let default = python::default_interpreter();
        find(
            own.or(programs.python.as_deref()).or(default.as_deref()),
            "python3",
            "install Python, or set RIDGE_PYTHON",
        )
    };
    match name {
        "builtin" => Ok(Installed { version: crate::lennard_jones::VERSION.into(), location: Location::Builtin }),
        "xtb" => {
            let remedy = "install it with `sudo apt-get install xtb libxtb6`, or without root `conda install -c conda-forge xtb`";
            xtb::probe(find(programs.xtb.as_deref(), "xtb", remedy)?, programs.xtb_library.as_deref(), scratch)
        }
        "qchem" => qchem::probe(
            find(programs.qchem.as_deref(), "qchem", "load Q-Chem's environment before starting the worker")?,
            scratch,
        ),
        "pyscf" => python::probe(python(None)?, None, scratch).map_err(|failure| with_cause(failure, None)),
        _ => {
            let declared = programs
                .ase
                .iter()
                .find(|(own, _)| name.strip_prefix("ase:").is_some_and(|name| own.eq_ignore_ascii_case(name)));
            let (own, declaration) = declared.ok_or_else(|| {
                absent(format!("{name} is not declared; add it under [programs.ase] in the worker's configuration"))
            })?;
            python::probe(python(declaration.python.as_deref())?, Some(declaration), scratch)
                .map_err(|failure| with_cause(failure, Some(own)))
        }
    }
}
