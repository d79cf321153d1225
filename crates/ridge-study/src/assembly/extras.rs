//! Adds the comparisons to a gas's result.

use ridge_api::internal::kelvin;
use ridge_api::prediction::GasPrediction;
use ridge_api::result::{Eyring, StationaryPoint};
use ridge_core::LogEstimate;
use ridge_core::dynamics::Rate;
use ridge_core::eyring::Stationary;

use super::numbers::estimate;
use crate::findings::ExtraFindings;
use crate::plan::Plan;

/// Below this many 1/cm a motion is nearly free, and far from harmonic.
const NEARLY_FREE: f64 = 5.0;

pub(super) fn add(plan: &Plan, extras: &ExtraFindings, gas: &mut GasPrediction, warn: &mut impl FnMut(String)) {
    extras.warnings.iter().cloned().for_each(&mut *warn);
    (gas.eyring_points, gas.md_points, gas.passage_distance_a) =
        (extras.eyring_points, extras.md_points, extras.distance);
    if let Some(theory) = &extras.eyring {
        let point = |point: &Stationary| StationaryPoint {
            energy_ev: point.energy,
            center_of_mass: point.pose.center.into(),
            frequencies_per_cm: point.wavenumbers.clone(),
            equivalents: point.copies,
        };
        gas.eyring = Some(Eyring {
            barrier_ev: theory.barrier(),
            minima: theory.minima.iter().map(point).collect(),
            saddles: theory.saddles.iter().map(point).collect(),
        });
        if theory
            .minima
            .iter()
            .chain(&theory.saddles)
            .flat_map(|point| &point.wavenumbers)
            .any(|w| (0.0..NEARLY_FREE).contains(w))
        {
            warn(format!(
                "a motion below {NEARLY_FREE}/cm is nearly free, so the Eyring rates may be wrong by orders of magnitude"
            ));
        }
    }
    for (index, at) in gas.results.iter_mut().map(|at| &mut at.base).enumerate() {
        let temperature = at.temperature_k;
        let eyring = |grimme| {
            extras.eyring.as_ref().map(|theory| {
                estimate(LogEstimate { ln: theory.ln_crossings_per_ns(temperature, grimme), variance: 0.0 })
            })
        };
        if plan.extras.eyring {
            (at.eyring_per_ns, at.eyring_grimme_per_ns) = (Some(eyring(false)), Some(eyring(true)));
        }
        if plan.extras.md.is_some() {
            let counts = extras.md.get(index).and_then(Option::as_ref);
            let rates = counts.map(|counts| {
                [
                    Rate::of(counts, |c| c.crossings),
                    Rate::of(counts, |c| c.transitions),
                    Rate::of(counts, |c| c.passages),
                ]
            });
            let counted = |k: usize| {
                Some(if let Some(Rate::Counted(rate)) = rates.map(|rates| rates[k]) {
                    Some(estimate(rate))
                } else {
                    None
                })
            };
            (at.md_crossings_per_ns, at.md_transitions_per_ns, at.md_passages_per_ns) =
                (counted(0), counted(1), counted(2));
            at.md_upper_bound_per_ns =
                rates.iter().flatten().find_map(|rate| if let Rate::Below(bound) = rate { Some(*bound) } else { None });
            if let Some(bound) = at.md_upper_bound_per_ns {
                let what = if counted(0) == Some(None) { "crossing" } else { "complete passage or transition" };
                warn(format!(
                    "at {} K the MD saw no {what}, so that rate has only an upper bound of {bound:.3} per ns (95 %); run longer or hotter",
                    kelvin(temperature)
                ));
            } else if counts.is_none() && !extras.md.is_empty() {
                warn(format!(
                    "at {} K a trajectory blew up or its calculation failed, so there is no MD rate; shorten compare.md.step_fs",
                    kelvin(temperature)
                ));
            }
        }
        at.transmission_coefficient = extras.transmission.get(index).map(|found| found.map(estimate));
    }
}
