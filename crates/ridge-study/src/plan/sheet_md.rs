//! `compare.sheet_md`: the count through the whole vibrating sheet.

use ridge_api::job::{Invalid, Job};
use serde::{Deserialize, Serialize};

use super::{Layout, Plan, limits, require, within};

const FIELD: &str = "compare.sheet_md";
/// They give an error of 5 %.
const USUAL_PASSAGES: u32 = 400;
const USUAL_NANOSECONDS: f64 = 100.0;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct SheetMd {
    pub passages: u64,
    pub nanoseconds: f64,
}

impl SheetMd {
    pub(super) fn new(job: &Job) -> Result<Option<Self>, Invalid> {
        let Some(given) = &job.compare.sheet_md else { return Ok(None) };
        require(job.corrections.passage, FIELD, || {
            "checks the passage factor with all others, so it needs corrections.passage".into()
        })?;
        let (passages, nanoseconds) =
            (given.passages.unwrap_or(USUAL_PASSAGES), given.nanoseconds.unwrap_or(USUAL_NANOSECONDS));
        Ok(Some(Self {
            passages: within(passages, &(10..=1_000_000), &format!("{FIELD}.passages"), "")?.into(),
            nanoseconds: within(nanoseconds, &(0.1..=10_000.0), &format!("{FIELD}.nanoseconds"), " ns")?,
        }))
    }
}

/// Refuses a sheet that cannot be simulated whole.
pub(super) fn check(plan: &Plan) -> Result<(), Invalid> {
    if plan.extras.sheet_md.is_none() {
        return Ok(());
    }
    require(!plan.own_feed().is_mixture() || plan.gases.len() <= limits::GASES_AT_ONCE, FIELD, || {
        format!("takes a mixture of at most {} gases", limits::GASES_AT_ONCE)
    })?;
    within(plan.settings.temperatures.len(), &(1..=limits::MEETING_TEMPERATURES), FIELD, " temperatures")?;
    for pore in [&plan.pore].into_iter().chain(&plan.other_pores) {
        let lattice = pore
            .surroundings
            .as_ref()
            .and_then(|sheet| sheet.lattice)
            .filter(|_| matches!(pore.layout(), Layout::Lattice(_)));
        let lattice = lattice.ok_or_else(|| {
            Invalid::new(
                FIELD,
                "needs a periodic sheet with its own density of pores; give such a cell, and no pore.density",
            )
        })?;
        within(lattice.atoms, &(1..=limits::MOVING_CELL), FIELD, " atoms in the sheet's cell")?;
    }
    Ok(())
}
