//! Sets the referee's counts beside the prediction.

use ridge_api::prediction::{GasPrediction, SheetCount};
use ridge_core::LogEstimate;
use ridge_core::internal::Refereed;
use ridge_core::rates::impingement_limit;

use super::chain::Chain;
use super::crowding::in_words;
use super::numbers::estimate;
use crate::factor::Part;
use crate::feed::Counted;
use crate::plan::Plan;
use crate::wording::{at_temperatures, grouped, significant};

/// The two disagree if they differ by more than this factor, and by more than this many standard deviations.
const AGREEMENT: f64 = 1.25;
const SIGMAS: f64 = 2.0;

/// The count, and the classical prediction over it. `density` is in pores per nm².
fn compared(found: &Refereed, chain: &Chain, limit: f64, density: f64) -> (SheetCount, Option<LogEstimate>) {
    // The flux through each pore is an area in Å².
    let ln_unit = (limit * density / 100.0).ln();
    let permeance = found.flux.ok().map(|own| LogEstimate { ln: own.ln + ln_unit, ..own });
    let classical = chain
        .leaving_out(&[Part::Quantum])
        .filter(|own| own.missing_factors().iter().all(|name| name == Part::Quantum.name()));
    let ratio = classical
        .zip(permeance)
        .map(|(own, count)| own.scaled(density).estimate().times(LogEstimate { ln: -count.ln, ..count }));
    let mut count = SheetCount::default();
    (count.permeance_mol_m2_s_pa, count.prediction_over_count) = (permeance.map(estimate), ratio.map(estimate));
    count.upper_bound_mol_m2_s_pa = found.flux.err().map(|ln| (ln + ln_unit).exp());
    (count.passages, count.nanoseconds) = (found.passages, found.time / 1e6);
    (count, ratio)
}

/// `counts` and `chains` are the gas's own. It gives the warnings.
pub(super) fn add<'a>(
    plan: &Plan,
    counts: impl Iterator<Item = &'a Counted>,
    chains: &[Chain],
    gas: &mut GasPrediction,
) -> Vec<String> {
    let mut notes = Vec::new();
    for Counted { temperature: index, outcome, .. } in counts {
        let temperature = plan.settings.temperatures[*index];
        let note = match outcome {
            None => Some("too few molecules would pass to be counted, so compare.sheet_md was not run; raise the temperature, or its nanoseconds".into()),
            Some(Err(trouble)) => Some(format!("{}, so compare.sheet_md has no count", in_words(*trouble))),
            Some(Ok(found)) => {
                let limit = impingement_limit(gas.mass_u, temperature);
                let (count, ratio) = compared(found, &chains[*index], limit, plan.pore.density.unwrap_or(0.0));
                gas.results[*index].sheet_md = Some(count);
                let is_off = |own: &LogEstimate| own.ln.abs() > AGREEMENT.ln().max(SIGMAS * own.relative_error());
                let of_ratio = |own: LogEstimate| {
                    format!("the classical prediction is {} times the count through the whole sheet, beyond their errors; take the difference as a further error", significant(own.value()))
                };
                let of_bound = || "too few molecules passed in compare.sheet_md, so it has only an upper bound; raise its nanoseconds".into();
                ratio.filter(is_off).map(of_ratio).or_else(|| found.flux.is_err().then(of_bound))
            }
        };
        notes.extend(note.map(|text| (temperature, text)));
    }
    grouped(notes)
        .into_iter()
        .map(|(temperatures, text)| format!("{} {text}", at_temperatures(&temperatures)))
        .collect()
}
