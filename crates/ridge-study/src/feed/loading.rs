//! A gas's loading factor in one feed, from what was simulated.

use ridge_core::LogEstimate;
use ridge_core::internal::{Loaded, Trouble};
use serde::{Deserialize, Serialize};

use super::{Meeting, Need};
use crate::plan::Feed;

/// The crowding is not taken to be less sure than this, in its logarithm.
const LARGEST_DOUBT: f64 = 1.5;
/// Midway between two simulated temperatures, this share of their difference counts as an error.
const DOUBT_OF_INTERPOLATION: f64 = 0.15;

/// What one trial has found for one gas.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Tried {
    pub feed: Feed,
    pub gas: usize,
    /// Its place among the job's.
    pub temperature: usize,
    pub outcome: Result<Loaded, Trouble>,
    /// The share of the factor's effect that the simulation's own model leaves unsure.
    pub doubt: f64,
    /// The crowding by gases that it left out.
    pub left_out: f64,
}

/// Why the factor is only bounded.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reason {
    /// With the dew point in Pa.
    NearDew(f64),
    Trouble(Trouble),
    /// With the logarithm of the most that the factor can be.
    StaysFilled(f64),
    NotSimulated,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Loading {
    Value(LoadingFactor),
    Bounded(Reason),
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct LoadingFactor {
    pub ln: f64,
    /// Relative errors: of the trajectories, of the model, and of the dilute count that it was divided by, if any.
    pub of_sampling: f64,
    pub of_model: f64,
    pub of_dilute: f64,
}

impl Loading {
    pub(crate) fn exactly(LogEstimate { ln, variance }: LogEstimate) -> Self {
        Self::Value(LoadingFactor { ln, of_model: variance.sqrt(), ..LoadingFactor::default() })
    }

    pub(crate) fn value(self) -> Option<LogEstimate> {
        let Self::Value(LoadingFactor { ln, of_sampling, of_model, of_dilute }) = self else { return None };
        Some(LogEstimate { ln, variance: of_sampling.powi(2) + of_model.powi(2) + of_dilute.powi(2) })
    }
}

impl Tried {
    fn factor(&self, meeting: &Meeting) -> Result<LoadingFactor, Reason> {
        let dilute = (meeting.presence)(self.gas, self.temperature).and_then(|own| own.dilute);
        let (found, of_dilute) = match self.outcome.map_err(Reason::Trouble)? {
            Loaded::OverDilute(own) => (own, dilute.map_or(0.0, LogEstimate::relative_error)),
            Loaded::Value(own) => (own, 0.0),
            Loaded::AtMost(ln) => return Err(Reason::StaysFilled(ln)),
            Loaded::Unknown => return Err(Reason::NotSimulated),
        };
        let doubt = self.doubt.hypot(meeting.doubt(self.temperature).min(LARGEST_DOUBT));
        let of_model = (Loaded::effect(found) * doubt).hypot((self.left_out / 2.0).ln_1p());
        Ok(LoadingFactor { ln: found.ln, of_sampling: found.relative_error(), of_model, of_dilute })
    }
}

/// `trials` are those of the gas in that feed, at any temperature.
pub(crate) fn loading(meeting: &Meeting, trials: &[&Tried], temperature: usize) -> Loading {
    let found = match meeting.need(temperature) {
        Need::NearlyEmpty(of_model) => Ok(LoadingFactor { of_model, ..LoadingFactor::default() }),
        Need::NearDew(pressure) => Err(Reason::NearDew(pressure)),
        Need::Unsurveyed => Err(Reason::NotSimulated),
        Need::Simulation => interpolated(meeting, trials, temperature),
    };
    found.map_or_else(Loading::Bounded, Loading::Value)
}

/// Linear in 1/T, between the nearest trials on either side.
fn interpolated(meeting: &Meeting, trials: &[&Tried], temperature: usize) -> Result<LoadingFactor, Reason> {
    let temperatures = &meeting.plan.settings.temperatures;
    let gap = |own: &Tried| temperatures[own.temperature].recip() - temperatures[temperature].recip();
    let nearest = |side: f64| {
        let on_side = trials.iter().filter(|own| side * gap(own) >= 0.0);
        on_side.min_by(|a, b| gap(a).abs().total_cmp(&gap(b).abs())).ok_or(Reason::NotSimulated)
    };
    let (cold, hot) = (nearest(1.0)?, nearest(-1.0)?);
    if gap(cold) == 0.0 {
        return cold.factor(meeting);
    }
    // A bound at a neighbouring temperature is none at this one.
    let at = |own: &Tried| {
        own.factor(meeting)
            .map_err(|why| if let Reason::StaysFilled(_) = why { Reason::StaysFilled(f64::INFINITY) } else { why })
    };
    let (share, cold, hot) = (gap(hot) / (gap(hot) - gap(cold)), at(cold)?, at(hot)?);
    let between = |of: fn(&LoadingFactor) -> f64| share * of(&cold) + (1.0 - share) * of(&hot);
    let of_bend = 4.0 * share * (1.0 - share) * DOUBT_OF_INTERPOLATION * (cold.ln - hot.ln);
    Ok(LoadingFactor {
        ln: between(|own| own.ln),
        of_sampling: between(|own| own.of_sampling.hypot(own.of_dilute)),
        of_model: between(|own| own.of_model).hypot(of_bend),
        of_dilute: 0.0,
    })
}
