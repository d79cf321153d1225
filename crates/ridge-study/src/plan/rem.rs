//! Q-Chem's `$rem` settings.

use std::collections::BTreeMap;

use ridge_api::job::{Invalid, RemValue, did_you_mean};

use super::require;
use super::word::word;

/// None of these changes the job type, the frame, the units or the lines that the reader takes.
const ALLOWED: [&str; 19] = [
    "aux_basis",
    "basis_lin_dep_thresh",
    "dft_d",
    "dft_d3_3body",
    "ecp",
    "incdft",
    "lrc_dft",
    "max_scf_cycles",
    "nl_grid",
    "omega",
    "purecart",
    "s2thresh",
    "scf_algorithm",
    "scf_convergence",
    "scf_guess",
    "scf_guess_mix",
    "thresh",
    "unrestricted",
    "xc_grid",
];

/// Q-Chem's own defaults differ between versions, job types and sites. The grid is (99, 590), in a form that 4.x reads.
const DEFAULTS: [(&str, &str); 4] =
    [("max_scf_cycles", "200"), ("scf_convergence", "8"), ("thresh", "14"), ("xc_grid", "000099000590")];

/// The job's settings over the defaults.
pub(super) fn check(given: &BTreeMap<String, RemValue>, field: &str) -> Result<BTreeMap<String, RemValue>, Invalid> {
    let mut settings: BTreeMap<_, _> =
        DEFAULTS.into_iter().map(|(key, value)| (key.into(), RemValue::Word(value.into()))).collect();
    for (key, value) in given {
        require(ALLOWED.contains(&key.as_str()), field, || did_you_mean("setting", key, &ALLOWED))?;
        let (field, text) = (format!("{field}.{key}"), value.to_string());
        let text = word(&text, &field)?;
        require(!text.starts_with("read") && text != "gen", &field, || {
            "each calculation starts afresh, with no files or extra sections".into()
        })?;
        settings.insert(key.clone(), RemValue::Word(text));
    }
    Ok(settings)
}
