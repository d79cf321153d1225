//! The quantum factor, on the fitted surface.

use std::f64::consts::TAU;

use ridge_core::LogEstimate;
use ridge_core::internal::{Expansion, Sampled, Sampling};
use serde::{Deserialize, Serialize};

use super::context::{Context, Known, Status, StudyError, StudyStage, only};
use crate::factor::{Ends, Factor};
use crate::findings::BeyondExpansion;
use crate::plan::Case;
use crate::wording::at_temperatures;

/// The expansion gives a value while its next order changes the factor by less than this share: up to ħω/kT = 4.
const LARGEST_NEXT_ORDER: f64 = 0.2;
/// Up to this ħω/kT across the barrier, tunnelling gives about the parabola's factor (u/2) / sin(u/2). It diverges at 2π.
const SHARPEST_BARRIER: f64 = 0.8 * TAU;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Quantum;

impl StudyStage for Quantum {
    fn begin(context: &mut Context) -> Result<Option<Self>, StudyError> {
        Ok(context.case.extras.quantum.then_some(Self))
    }

    fn samplings(&self, _: &Case, _: &Known) -> Vec<Sampling> {
        vec![Sampling::Quantum]
    }

    fn take_sampled(&mut self, context: &mut Context, found: Vec<Sampled>) -> Result<Status, StudyError> {
        let (temperatures, mut failed) = (&context.case.settings.temperatures, Vec::new());
        for (index, (found, &temperature)) in only!(found, Quantum).into_iter().zip(temperatures).enumerate() {
            let (factors, factor) = (&mut context.known.factors()[index], judged(found));
            // The next order goes as T⁻⁴.
            let holds_from = temperature * (found.next_order / LARGEST_NEXT_ORDER).powf(0.25);
            factors.expansion = matches!(factor, Factor::Bounded(_))
                .then_some(BeyondExpansion { barrier: found.quantum.barrier, holds_from });
            factors.quantum = Some(factor);
            failed.extend((factor == Factor::Failed).then_some(temperature));
            context.known.extras.quantum.push(found.quantum.factor);
        }
        if !failed.is_empty() {
            context.known.warn(format!(
                "{} the surface has no finite curvature, so there is no quantum factor, and the range is open; try another seed",
                at_temperatures(&failed)
            ));
        }
        Ok(Status::Done)
    }

    fn activity(&self, _: &Known) -> String {
        "quantum factor".into()
    }
}

/// The expansion errs low, by about its next order. Zero-point motion only lowers the factor, so tunnelling alone bounds it.
fn judged(Expansion { quantum, next_order }: Expansion) -> Factor {
    let (LogEstimate { ln, variance }, margin) = (quantum.factor, 2.0 * quantum.factor.relative_error());
    if next_order <= LARGEST_NEXT_ORDER || !quantum.factor.is_finite() {
        return Factor::found(LogEstimate { ln, variance: variance + next_order * next_order });
    }
    let half = (quantum.barrier / 2.0).max(f64::EPSILON);
    let high =
        (quantum.barrier < SHARPEST_BARRIER).then(|| (ln + 2.0 * next_order + margin).min((half / half.sin()).ln()));
    Factor::Bounded(Ends { low: Some(ln - margin), high })
}
