//! The passage factor, found with the other factors in place, and what limits the gas.

use ridge_core::corrections::passage::{self, Crossing, Membrane, Way, passages};
use ridge_core::geometry::{Catchment, System};
use serde::{Deserialize, Serialize};

use super::context::{Context, Stage, StudyError};
use crate::findings::{self, Barrier};
use crate::plan::{Layout, Pore};

/// Below the gas's own energy, a pore is still a barrier if it is narrow: its flux is at most this share of the flux
/// that strikes its opening, at least this share of that gets through, and this share of that even without friction.
const NARROW: f64 = 0.25;
const MOSTLY_PASSING: f64 = 0.5;
const FRICTION_MATTERS_LITTLE: f64 = 0.7;
/// A plane that lets this many times less through than the ridge is the real bottleneck.
const NARROWER: f64 = 5.0;
/// A factor with a larger relative error says nothing.
const LARGEST_ERROR: f64 = 0.5;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Passage;

impl Stage for Passage {
    fn begin(context: &mut Context) -> Result<Option<Self>, StudyError> {
        let case = context.case;
        let Some(chain) = case.extras.chain.filter(|chain| chain.passage) else { return Ok(None) };
        let Some((catchment, on_sheet)) = catchment(&case.pore) else { return Ok(None) };
        let Some(fitted) = context.fitted() else { return Ok(None) };
        let (atoms, way) = match case.pore.sheet().filter(|_| on_sheet) {
            Some(sheet) => (&sheet.atoms, Way::Trajectories { friction: chain.friction_per_ps }),
            None => (&fitted.system().pore, Way::Statistical),
        };
        let integrals = context.known.integrals().to_vec();
        let crossings: Vec<Crossing> = (integrals.iter().zip(context.known.factors()))
            .map(|(at, factors)| Crossing {
                temperature: at.temperature,
                ln_ridge: at.ridge.ln + factors.on_ridge().ln,
            })
            .collect();
        let calculated = case.pore.periodic_atoms().filter(|_| case.high.periodic).unwrap_or(&fitted.system().pore);
        let membrane = Membrane { atoms, calculated, catchment: &catchment, way };
        let all = passages(&fitted, &membrane, &crossings, context.seed());
        for (index, (found, crossing)) in all.into_iter().zip(&crossings).enumerate() {
            let temperature = crossing.temperature;
            if crossing.ln_ridge - found.ln_narrowest > NARROWER.ln() && found.response > MOSTLY_PASSING {
                context.known.warn(format!(
                    "the bottleneck lies {:.1} Å off the ridge, where few high-level points do, so the passage factor is uncertain; move pore.center there",
                    found.narrowest_height.abs()
                ));
            }
            let kept = summarise(found, crossing, fitted.system(), way);
            if kept.is_none() {
                context.known.warn(format!(
                    "at {temperature} K too few trajectories went from gas to gas, so there is no passage factor, and the permeance is an upper bound"
                ));
            }
            context.known.factors()[index].passage = kept;
        }
        Ok(None)
    }
}

/// The pore's share of the membrane, and whether the atoms of all of it are known.
fn catchment(pore: &Pore) -> Option<(Catchment, bool)> {
    match pore.layout() {
        Layout::Lattice(catchment) | Layout::Holes(catchment) | Layout::Diluted { own: catchment, .. } => {
            Some((catchment, true))
        }
        Layout::Cluster(catchment) => Some((catchment, false)),
        Layout::Overlapping => None,
    }
}

fn summarise(found: passage::Passage, crossing: &Crossing, system: &System, way: Way) -> Option<findings::Passage> {
    let usable = |factor: &ridge_core::LogEstimate| factor.is_finite() && factor.relative_error() <= LARGEST_ERROR;
    let (factor, frictionless) = (found.factor.filter(usable)?, found.frictionless.filter(usable));
    let narrow = found.ln_narrowest < (NARROW * system.opening_area()).ln()
        && crossing.ln_ridge + factor.ln > found.ln_narrowest + MOSTLY_PASSING.ln()
        && frictionless.is_none_or(|without| without.ln > factor.ln + FRICTION_MATTERS_LITTLE.ln());
    let barrier = Barrier { height: found.lowest_energy, mean_energy: found.mean_energy };
    Some(findings::Passage {
        factor,
        frictionless,
        statistical: way == Way::Statistical,
        response: found.response,
        barrier: (barrier.height > 0.0 || narrow).then_some(barrier),
        profile: found.profile,
    })
}
