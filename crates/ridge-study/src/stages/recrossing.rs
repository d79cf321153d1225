//! The transmission coefficient over a set distance, on the fitted surface.

use ridge_core::LogEstimate;
use ridge_core::internal::transmission_of;
use serde::{Deserialize, Serialize};

use super::context::{Context, StudyError, StudyStage};

/// If a larger share of the trajectories does not end, the coefficient is only a bound.
const MOST_UNFINISHED: f64 = 0.02;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Recrossing;

impl StudyStage for Recrossing {
    fn begin(context: &mut Context) -> Result<Option<Self>, StudyError> {
        let wanted = &context.case.extras;
        let Some(fitted) = wanted.recrossing.then(|| context.fitted()).flatten() else { return Ok(None) };
        let system = fitted.system();
        context.known.extras.distance = Some(wanted.distance(system));
        for &temperature in &context.case.settings.temperatures {
            let conditions = wanted.conditions(system, temperature, false).expect("a frozen pore needs no caps");
            let found = transmission_of(&fitted, &conditions, context.seed());
            if found.coefficient == 0.0 {
                context.known.warn(format!(
                    "at {temperature} K none of {} trajectories passed, so there is no transmission coefficient; shorten corrections.distance",
                    found.trajectories
                ));
            } else if found.unfinished as f64 > MOST_UNFINISHED * found.trajectories as f64 {
                context.known.warn(format!(
                    "at {temperature} K {} of {} trajectories stayed in the pore, so the transmission coefficient is a lower bound",
                    found.unfinished, found.trajectories
                ));
            }
            let estimate =
                LogEstimate { ln: found.coefficient.ln(), variance: (found.error / found.coefficient).powi(2) };
            context.known.extras.transmission.push(Some(estimate).filter(|_| found.coefficient > 0.0));
        }
        Ok(None)
    }
}
