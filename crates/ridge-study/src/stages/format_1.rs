//! Reads a study of format 1, which had three phases in place of the line of stages.

use ridge_core::Integration;
use ridge_core::Point;
use serde::Deserialize;

use super::context::{Known, Status, Zero};
use super::dynamics::Dynamics;
use super::eyring::Eyring;
use super::integrate::Integrate;
use super::relax::Relax;
use super::{Complex, Current};
use crate::findings::ExtraFindings;

#[derive(Deserialize)]
pub(crate) enum Format1 {
    Relaxing(Box<Relax>),
    Fragments(Box<Complex>),
    Integrating {
        complex: Box<Complex>,
        /// At the low and at the high level.
        zero: [f64; 2],
        integration: Box<Integration>,
        /// Once the integration was done.
        comparison: Option<Box<Comparison>>,
    },
}

#[derive(Deserialize)]
pub(crate) struct Comparison {
    eyring: Option<Eyring>,
    dynamics: Option<Dynamics>,
    extras: ExtraFindings,
}

impl Format1 {
    /// The stage that asks for the same calculations, and what is known by then.
    pub(crate) fn upgrade(
        self,
        inherited: Vec<Point>,
        relaxation_points: usize,
        warnings: Vec<String>,
    ) -> (Current, Known) {
        let known = |complex| Known { inherited, relaxation_points, warnings, ..Known::new(complex) };
        match self {
            Self::Relaxing(stage) => {
                let known = known(stage.complex());
                (Current::Relax(stage), known)
            }
            Self::Fragments(complex) => (Current::after_relaxing(), known(*complex)),
            Self::Integrating { complex, zero: [low, high], integration, comparison } => {
                let mut known = Known { zero: Zero { low, high }, integration: Some(*integration), ..known(*complex) };
                let integrating = Current::Integrate(Box::<Integrate>::default());
                (comparison.map_or(integrating, |comparison| comparison.upgrade(&mut known)), known)
            }
        }
    }
}

impl Comparison {
    /// No trajectory had run before Eyring's searches ended, so the dynamics may begin anew after them.
    fn upgrade(self, known: &mut Known) -> Current {
        known.extras = self.extras;
        if let Some(eyring) = self.eyring.filter(|eyring| eyring.conclude(known) == Status::Waiting) {
            return Current::Eyring(Box::new(eyring));
        }
        let running = self.dynamics.filter(|dynamics| dynamics.conclude(known) == Status::Waiting);
        running.map_or(Current::Done, |dynamics| Current::Dynamics(Box::new(dynamics)))
    }
}
