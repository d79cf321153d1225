//! Finds a point that the others contradict, as one SCF in a wrong state does, and judges its repeat.
//!
//! A fit takes a wrong point for noise, and widens all its errors until the point looks plausible. So the point that fits
//! worst is held to a second fit, which has never seen it.

use serde::{Deserialize, Serialize};

use super::Posterior;
use super::data::Miss;
use crate::geometry::{PerDomain, Pose};
use crate::integrators::Context;
use crate::model::Scales;
use crate::{Evidence, Sample};

/// In sigmas: the miss in the fit of all points that calls for a second fit, and the miss in that which makes a suspect.
const WORTH_A_FIT: f64 = 2.0;
const CONTRADICTED: f64 = 4.0;
/// In eV: kT at room temperature. A smaller miss is far likelier the model's than the program's.
const LEAST_MISS: f64 = 0.025;
/// In eV: what a fit of few points may miss by in the pore.
const USUAL_MISS: f64 = 0.06;
/// In eV. Two converged calculations of one state agree more closely.
const SAME_STATE: f64 = 0.005;
/// Fewer points cannot outvote one.
const FEWEST_WITNESSES: usize = 4;
/// Where so many suspects have been kept, or so many and this share of the points acquitted, the model is at fault, and
/// further repeats would be wasted.
const MOST_KEPT: usize = 3;
const ACQUITTED_SHARE: f64 = 0.02;
/// The share of a wall's height by which the fit may exceed it.
const MOST_OVERSHOOT: f64 = 0.5;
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
    /// It was confirmed, and it is the forecast that has proved wrong.
    Acquitted,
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

    fn is_contradicted(&self) -> bool {
        self.surprise(self.energy).abs() > CONTRADICTED && (self.energy - self.forecast).abs() > LEAST_MISS
    }

    fn is_kept(&self) -> bool {
        !matches!(self.verdict, Verdict::Replaced(_) | Verdict::Acquitted)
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
    /// The earlier suspects, less the doubt on those that the points now bear out. A fit of few points can be far too sure.
    pub(super) fn reconsidered(&self) -> Vec<Suspect> {
        let doubted = self.kept();
        let reconsider = |suspect: &Suspect| match suspect.verdict {
            Verdict::Confirmed => match self.trial(suspect.point, &doubted, suspect.verdict) {
                Some((_, anew)) if anew.is_contradicted() && !self.shows_softer_wall(&anew) => anew,
                Some(_) => Suspect { verdict: Verdict::Acquitted, ..suspect.clone() },
                None => suspect.clone(),
            },
            _ => suspect.clone(),
        };
        self.earlier.iter().map(reconsider).collect()
    }

    /// The baseline's walls rise as powers, so high up they overshoot a level whose wall is exponential.
    fn shows_softer_wall(&self, suspect: &Suspect) -> bool {
        let height = suspect.forecast - self.lowest().of(&suspect.pose);
        (0.0..MOST_OVERSHOOT * height).contains(&(suspect.forecast - suspect.energy))
    }

    fn lowest(&self) -> PerDomain {
        PerDomain::lowest(&Vec::from_iter(self.context.points.iter().map(|own| (own.pose, own.sample.energy))))
    }

    /// A suspect that was kept is no witness against another point.
    fn kept(&self) -> Vec<usize> {
        self.earlier.iter().filter(|own| own.is_kept()).map(|own| own.point).collect()
    }

    /// The new suspects, from the fit of all points.
    pub(super) fn suspects(&self, posterior: &Posterior) -> Vec<Suspect> {
        let verdict = match self.context.scrutiny {
            Scrutiny::Ignore => return Vec::new(),
            Scrutiny::Name => Verdict::NotRepeated,
            Scrutiny::Repeat => Verdict::Awaited,
        };
        let mut doubted = self.kept();
        let acquitted = self.earlier.iter().filter(|own| own.verdict == Verdict::Acquitted).count();
        if doubted.len() >= MOST_KEPT
            || acquitted > MOST_KEPT + (ACQUITTED_SHARE * self.context.points.len() as f64) as usize
        {
            return Vec::new();
        }
        let (mut found, mut candidates) = (Vec::new(), self.worst(posterior, &[]));
        while found.len() < MOST_AT_ONCE {
            let trial = |&point: &usize| self.trial(point, &[&doubted[..], &[point]].concat(), verdict);
            let Some((others, suspect)) = candidates.iter().filter_map(trial).find(|own| own.1.is_contradicted())
            else {
                break;
            };
            doubted.push(suspect.point);
            found.push(suspect);
            candidates = self.worst(&others, &doubted);
        }
        found
    }

    /// The points that fit worst, if that is bad enough, in a fit `without` some: one by the fit's own errors, and one by
    /// its miss in eV. The fit expects little of a high energy, so one that is too high can hide from the first measure.
    fn worst(&self, posterior: &Posterior, without: &[usize]) -> Vec<usize> {
        let points = self.context.points;
        let fitted = (0..points.len()).filter(|point| !without.contains(point));
        let misses = fitted.zip(&posterior.misses).filter_map(|(point, miss)| Some((point, (*miss)?)));
        let is_new = |point: usize| self.earlier.iter().all(|own| own.point != point);
        let telling = Vec::from_iter(misses.filter(|(point, miss)| is_new(*point) && miss.excess.abs() > LEAST_MISS));
        let lowest = self.lowest();
        let in_usual_misses = |&(point, miss): &(usize, Miss)| {
            let height = points[point].sample.energy - miss.excess - lowest.of(&points[point].pose);
            miss.excess.abs() / USUAL_MISS.hypot(posterior.in_wall(height))
        };
        let worst_by = |measure: &dyn Fn(&(usize, Miss)) -> f64| {
            let bad = telling.iter().filter(|own| measure(own) > WORTH_A_FIT);
            bad.max_by(|a, b| measure(a).total_cmp(&measure(b))).map(|(point, _)| *point)
        };
        let mut both = Vec::from_iter(worst_by(&|(_, miss)| miss.sigmas).into_iter().chain(worst_by(&in_usual_misses)));
        both.dedup();
        both
    }

    /// The fit without the `doubted` points, and how one of them stands to it.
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
        Some((others, suspect))
    }
}
