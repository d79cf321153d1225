//! Finds a point that the others contradict, as one SCF in a wrong state does, and judges its repeat.
//!
//! A fit takes a wrong point for noise, and widens all its errors until the point looks plausible. So the point that fits
//! worst is held to a second fit, which has never seen it.

use serde::{Deserialize, Serialize};

use super::Posterior;
use crate::geometry::Pose;
use crate::integrators::Context;
use crate::model::Scales;
use crate::{Evidence, Sample};

/// In sigmas: the miss in the fit of all points that calls for a second fit, and the miss in that which makes a suspect.
const WORTH_A_FIT: f64 = 2.0;
const CONTRADICTED: f64 = 5.0;
/// In eV: kT at room temperature. A smaller miss is far likelier the model's than the program's.
const LEAST_MISS: f64 = 0.025;
/// In eV. Two converged calculations of one state agree more closely.
const SAME_STATE: f64 = 0.005;
/// Fewer points cannot outvote one.
const FEWEST_WITNESSES: usize = 4;
/// Where so many suspects have proved right, the model is at fault, and further repeats would be wasted.
const MOST_KEPT: usize = 3;
/// In one round, as each costs a fit.
const MOST_AT_ONCE: usize = 4;

/// What an integration does about a point that the others contradict.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Scrutiny {
    #[default]
    Ignore,
    /// It only names the point, as nobody can calculate it again.
    Name,
    /// It asks for the point's pose again, in a batch of its own and beyond the budget.
    Repeat,
}

/// A point that the others contradict. Energies are interaction energies, in eV.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Suspect {
    /// Its place among the integration's points.
    pub point: usize,
    pub pose: Pose,
    /// As it was first calculated.
    pub energy: f64,
    /// What the other points predict, and the standard deviation of that.
    pub forecast: f64,
    pub sigma: f64,
    pub verdict: Verdict,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Verdict {
    Awaited,
    NotRepeated,
    /// The repeat gave the same energy.
    Confirmed,
    /// The repeat gave this energy, which agrees better with the other points.
    Replaced(f64),
    /// The repeat gave an energy that agrees still less, or none.
    Unsettled(Option<f64>),
}

impl Suspect {
    /// How many sigmas an energy lies above the forecast.
    pub(super) fn surprise(&self, energy: f64) -> f64 {
        (energy - self.forecast) / self.sigma
    }

    pub(super) fn judge(&mut self, repeat: Option<&Sample>) {
        self.verdict = match repeat.map(|sample| sample.energy) {
            Some(energy) if (energy - self.energy).abs() <= SAME_STATE => Verdict::Confirmed,
            Some(energy) if self.surprise(energy).abs() < self.surprise(self.energy).abs() => Verdict::Replaced(energy),
            other => Verdict::Unsettled(other),
        };
    }

    fn is_kept(&self) -> bool {
        !matches!(self.verdict, Verdict::Replaced(_))
    }
}

/// What a second fit starts from.
pub(super) struct Inquiry<'a> {
    pub context: &'a Context<'a>,
    pub panel: &'a [Pose],
    /// Those of the last round's fit, which the new points have not widened.
    pub scales: Option<&'a Scales>,
    /// The suspects of earlier rounds. No point is suspected twice.
    pub earlier: &'a [Suspect],
}

impl Inquiry<'_> {
    /// The new suspects, from the fit of all points.
    pub(super) fn suspects(&self, posterior: &Posterior) -> Vec<Suspect> {
        let verdict = match self.context.scrutiny {
            Scrutiny::Ignore => return Vec::new(),
            Scrutiny::Name => Verdict::NotRepeated,
            Scrutiny::Repeat => Verdict::Awaited,
        };
        // A suspect that was kept is no witness against another point.
        let mut doubted: Vec<usize> = self.earlier.iter().filter(|own| own.is_kept()).map(|own| own.point).collect();
        if doubted.len() >= MOST_KEPT {
            return Vec::new();
        }
        let (mut found, mut next) = (Vec::new(), self.worst(posterior, &[]));
        while let Some(point) = next.filter(|_| found.len() < MOST_AT_ONCE) {
            doubted.push(point);
            let Some((others, suspect)) = self.trial(point, &doubted, verdict) else { break };
            found.push(suspect);
            next = self.worst(&others, &doubted);
        }
        found
    }

    /// The point that fits worst, if that is bad enough, in a fit `without` some.
    fn worst(&self, posterior: &Posterior, without: &[usize]) -> Option<usize> {
        let fitted = (0..self.context.points.len()).filter(|point| !without.contains(point));
        let misses = fitted.zip(&posterior.misses).filter_map(|(point, miss)| Some((point, (*miss)?)));
        let is_new = |point: usize| self.earlier.iter().all(|own| own.point != point);
        let telling =
            misses.filter(|(point, miss)| is_new(*point) && miss.size > LEAST_MISS && miss.sigmas > WORTH_A_FIT);
        telling.max_by(|a, b| a.1.sigmas.total_cmp(&b.1.sigmas)).map(|(point, _)| point)
    }

    /// The fit without the `doubted` points, and one of them as a suspect, if that fit contradicts it.
    fn trial(&self, point: usize, doubted: &[usize], verdict: Verdict) -> Option<(Posterior, Suspect)> {
        let Context { system, points, gradients, .. } = *self.context;
        let all = Evidence { pore: system.pore.clone(), points: points.into(), gradients: gradients.into() };
        let witnesses = all.without(doubted);
        let context = Context { points: &witnesses.points, gradients: &witnesses.gradients, ..*self.context };
        if context.known_points() < FEWEST_WITNESSES {
            return None;
        }
        let others = Posterior::new(&context, self.panel, self.scales)?;
        let (pose, energy) = (points[point].pose, points[point].sample.energy);
        let (forecast, sigma) = others.forecast(&context, &pose);
        let suspect =
            Suspect { point, pose, energy, forecast, sigma: sigma * others.cross_validation.max(1.0), verdict };
        let is_contradicted = suspect.surprise(energy).abs() > CONTRADICTED && (energy - forecast).abs() > LEAST_MISS;
        is_contradicted.then_some((others, suspect))
    }
}
