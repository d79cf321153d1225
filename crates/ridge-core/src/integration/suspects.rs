//! An integration's side of repeating the points that the others contradict.

use super::Integration;
use crate::integrators::{Integrator, Scrutiny, Suspect, Verdict};
use crate::{PoreGradient, Sample};

/// Tells a new integration what to do about such points. Only the adaptive rule can find them.
pub fn scrutinise(integration: &mut Integration, scrutiny: Scrutiny) {
    integration.scrutiny = scrutiny;
}

/// All that have been found. While some are [`Verdict::Awaited`], the integration's batch is their poses.
pub fn suspects(integration: &Integration) -> &[Suspect] {
    match &integration.integrator {
        Some(Integrator::Adaptive(rule)) => &rule.suspects,
        _ => &[],
    }
}

/// Whether the integration's batch repeats earlier poses.
pub fn awaits_repeats(integration: &Integration) -> bool {
    suspects(integration).iter().any(|suspect| suspect.verdict == Verdict::Awaited)
}

impl Integration {
    /// Takes one answer for each awaited suspect.
    pub(super) fn take_repeats(&mut self, answers: &[Option<Sample>], gradients: &[Option<PoreGradient>]) {
        let Some(Integrator::Adaptive(rule)) = &mut self.integrator else { return };
        for (place, point) in rule.judge_repeats(answers, self.points.len()) {
            self.points[point].sample = answers[place].clone().expect("only a converged repeat replaces a point");
            let Some(own) = self.gradients.iter().position(|(index, _)| *index == point) else { continue };
            match gradients.get(place).cloned().flatten() {
                Some(gradient) => self.gradients[own].1 = gradient,
                None => drop(self.gradients.remove(own)),
            }
        }
    }
}
