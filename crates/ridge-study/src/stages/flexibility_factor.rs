//! From the pore's walks to the flexibility factor.

use ridge_api::internal::kelvin;
use ridge_core::internal::{Flexible, Walked, interpolated};
use ridge_core::vibration::Unstable;

use super::context::Context;
use crate::factor::{Ends, Factor, Part};
use crate::wording::at_temperatures;

/// Walks whose scatter is a larger part of the factor have missed the shapes that matter.
const LARGEST_SCATTER: f64 = 0.5;
/// A larger relative error is no longer a standard deviation.
const WIDE: f64 = 0.3;

/// Records that the factor is wanted and cannot be had.
pub(super) fn fail(context: &mut Context, cause: &str, remedy: &str) {
    context.known.factors().iter_mut().for_each(|own| own.flexibility = own.flexibility.or(Some(Factor::Failed)));
    context.known.warn(format!(
        "{cause}; there is no flexibility factor, so the permeance is the frozen pore's, and only a bound; {remedy}"
    ));
}

pub(super) fn conclude(walked: &[Walked], context: &mut Context) {
    let temperatures = &context.case.settings.temperatures;
    let found = interpolated(walked, temperatures);
    let (mut too_rare, mut wide, mut falls_apart) = (Vec::new(), Vec::new(), Vec::new());
    for (index, (found, &temperature)) in found.into_iter().zip(temperatures).enumerate() {
        context.known.factors()[index].flexibility = match found.filter(|own| own.factor.is_finite()) {
            Some(Flexible { factor, scatter }) if scatter <= LARGEST_SCATTER => {
                wide.extend((factor.relative_error() > WIDE).then_some(temperature));
                Some(Factor::Value(factor))
            }
            // Shapes that were missed can only add to the mean.
            Some(Flexible { factor, .. }) => {
                too_rare.push(temperature);
                let low = factor.ln - 3.0 * factor.relative_error();
                Some(Factor::Bounded(Ends {
                    low: Part::Flexibility.ends_of_failure().low.map(|least| least.max(low)),
                    high: None,
                }))
            }
            None => {
                falls_apart.push(temperature);
                None
            }
        };
    }
    if !wide.is_empty() {
        context.known.warn(format!(
            "{} the pore's motion matters so much that its factor has an error of over {:.0} %; go by the range",
            at_temperatures(&wide),
            100.0 * WIDE
        ));
    }
    if !too_rare.is_empty() {
        context.known.warn(format!(
            "{} the gas passes only in shapes of the pore too rare to sample, so the permeance is only a lower bound; raise the temperature, or take the pore as closed",
            at_temperatures(&too_rare)
        ));
    }
    // Of many temperatures only some are simulated, and the hottest is always among them.
    if let Some(temperature) = falls_apart.into_iter().reduce(f64::max) {
        fail(
            context,
            &Unstable::FallsApart { temperature: kelvin(temperature) }.to_string(),
            "lower the temperature, or choose another levels.motion",
        );
    }
}
