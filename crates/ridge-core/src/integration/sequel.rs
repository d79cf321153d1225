//! An integration's step, taken on a copy of it and then taken over.
//!
//! Only what the numerics decide comes back. The energies never leave their owner, so no copy can lose or change one.

use serde::{Deserialize, Serialize};

use super::suspects::awaits_repeats;
use super::{Fidelity, Integration, Method, Step};
use crate::integrators::Integrator;
use crate::low_level::Coefficients;
use crate::{Error, Integrals, PoreGradient, Sample, Stage};

/// Several times what a round of the low level asks for.
const MOST_LOW_LEVEL_POSES: usize = 2000;

/// The answers to a batch, as [`Integration::advance_with_forces`] takes them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Answered {
    samples: Vec<Option<Sample>>,
    gradients: Vec<Option<PoreGradient>>,
    /// What a sequel must keep to.
    temperatures: Vec<f64>,
    budget: usize,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sequel {
    radius: f64,
    is_radius_final: bool,
    /// While the low level is being fitted.
    fit: Option<Coefficients>,
    integrator: Option<Integrator>,
    /// What the history has gained.
    stages: Vec<Stage>,
    step: Step,
}

impl Answered {
    pub fn new(integration: &Integration, samples: Vec<Option<Sample>>, gradients: Vec<Option<PoreGradient>>) -> Self {
        let (temperatures, budget) = (integration.settings.temperatures.clone(), integration.settings.budget);
        Self { samples, gradients, temperatures, budget }
    }

    /// The other rules' states grow with their points, and a repeat changes the points themselves. Answers that end the
    /// integration with an error do so at once.
    pub fn can_be_taken_elsewhere(&self, integration: &Integration) -> bool {
        let is_usable = || integration.clone().note(&self.samples, &self.gradients).is_ok();
        integration.settings.method == Method::AdaptiveL1 && !awaits_repeats(integration) && is_usable()
    }

    pub fn take_here(&self, integration: &mut Integration) -> Result<(), Error> {
        integration.advance_with_forces(&self.samples, &self.gradients)
    }

    pub(crate) fn sequel(&self, mut copy: Integration) -> Result<Sequel, Error> {
        let (stages, fits_low_level) = (copy.history.len(), copy.integrator.is_none());
        self.take_here(&mut copy)?;
        Ok(Sequel {
            radius: copy.system.radius,
            is_radius_final: copy.settings.radius.is_some(),
            fit: copy.low_level.fit.filter(|_| fits_low_level),
            integrator: copy.integrator,
            stages: copy.history.split_off(stages),
            step: copy.step,
        })
    }

    /// It leaves the integration as [`Self::take_here`] would.
    pub fn take_over(&self, integration: &mut Integration, sequel: Sequel) -> Result<(), Error> {
        integration.note(&self.samples, &self.gradients)?;
        integration.system.radius = sequel.radius;
        integration.settings.radius = sequel.is_radius_final.then_some(sequel.radius);
        integration.low_level.fit = sequel.fit.or(integration.low_level.fit.take());
        integration.history.extend(sequel.stages);
        (integration.integrator, integration.step) = (sequel.integrator, sequel.step);
        Ok(())
    }

    pub(crate) fn admits(&self, sequel: &Sequel) -> bool {
        let are_whole = |all: &[Integrals]| all.iter().map(|own| &own.temperature).eq(&self.temperatures);
        let has_step = match &sequel.step {
            Step::Calculate(batch) => {
                let is_high = batch.fidelity == Fidelity::High;
                let is_affordable = batch.poses.len() <= if is_high { self.budget } else { MOST_LOW_LEVEL_POSES };
                let has_rule =
                    sequel.integrator.as_ref().map_or(!is_high, |own| matches!(own, Integrator::Adaptive(_)));
                is_affordable && has_rule && !batch.poses.is_empty() && batch.poses.iter().all(|pose| pose.is_finite())
            }
            Step::Done(outcome) => {
                are_whole(&outcome.integrals) && outcome.integrals.iter().all(|own| own.ratio().is_finite())
            }
        };
        has_step && sequel.radius.is_normal() && sequel.stages.iter().all(|stage| are_whole(&stage.integrals))
    }
}

/// The share of its low-level rounds that an integration has made, before its batch and after it. `None` once it is past them.
pub fn share_of_low_level(integration: &Integration) -> Option<[f64; 2]> {
    let is_low = matches!(&integration.step, Step::Calculate(batch) if batch.fidelity == Fidelity::Low);
    let (done, all) = integration.low_level.rounds();
    is_low.then(|| [done, done + 1].map(|own| own as f64 / all.max(done + 1) as f64))
}
