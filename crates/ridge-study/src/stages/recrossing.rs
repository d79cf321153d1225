//! The transmission coefficient over a set distance, on the fitted surface.

use ridge_api::internal::kelvin;
use ridge_core::LogEstimate;
use ridge_core::internal::{Sampled, Sampling};
use serde::{Deserialize, Serialize};

use super::context::{Context, Known, Status, StudyError, StudyStage, only};
use crate::plan::Case;

/// If a larger share of the trajectories does not end, the coefficient is only a bound.
const MOST_UNFINISHED: f64 = 0.02;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Recrossing;

impl StudyStage for Recrossing {
    fn begin(context: &mut Context) -> Result<Option<Self>, StudyError> {
        Ok(context.case.extras.recrossing.then_some(Self))
    }

    fn samplings(&self, case: &Case, known: &Known) -> Vec<Sampling> {
        let conditions = |&temperature: &f64| case.extras.conditions(known.integration().system(), temperature, false);
        let all = case.settings.temperatures.iter().map(|own| conditions(own).expect("a frozen pore needs no caps"));
        all.map(Sampling::Recrossing).collect()
    }

    fn take_sampled(&mut self, context: &mut Context, all: Vec<Sampled>) -> Result<Status, StudyError> {
        context.known.extras.distance = Some(context.case.extras.distance(context.known.integration().system()));
        for (temperature, found) in context.case.settings.temperatures.iter().copied().map(kelvin).zip(all) {
            let found = only!([found], Recrossing);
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
        Ok(Status::Done)
    }

    fn activity(&self, _: &Known) -> String {
        "transmission coefficient".into()
    }
}
