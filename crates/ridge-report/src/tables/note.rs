//! What the errors, ranges and bounds in a result's tables mean.

use ridge_api::prediction::Prediction;

use crate::claim::Claim;

pub const ERROR_NOTE: &str = "Errors are one standard deviation of the integration and the factors. They cover neither the geometry, the friction nor the level of theory, which usually matter more.";
/// Where the job has left the friction to the sheet.
const ERROR_NOTE_WITHOUT_FRICTION: &str = "Errors are one standard deviation of the integration and the factors. They cover neither the geometry nor the level of theory, which usually matter more.";
const RANGES: &str =
    "A wide error is written as a factor, with ×/÷. A range holds the value of the job's model with 95 % confidence.";
const BOUNDS: &str = "Where a number has only a bound, that range stands in its place.";

pub fn of(result: &Prediction) -> String {
    let rows = || result.strains().flat_map(Prediction::levels).flat_map(Prediction::rows);
    let has_ranges = rows().any(|(_, at)| at.range.is_some());
    let has_bounds = rows().any(|(_, at)| Claim::permeance(at).and_then(Claim::bound).is_some());
    let errors = if has_ranges && result.friction_per_ps.is_none() { ERROR_NOTE_WITHOUT_FRICTION } else { ERROR_NOTE };
    let sentences = [Some(errors), has_ranges.then_some(RANGES), has_bounds.then_some(BOUNDS)];
    sentences.into_iter().flatten().collect::<Vec<_>>().join(" ")
}
