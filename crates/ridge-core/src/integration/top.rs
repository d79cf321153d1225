//! Lifts a finished integration to its top level.

use super::counterpoise::shift;
use super::{Integration, Step};
use crate::geometry::Pose;
use crate::sampling::derive_seed;
use crate::top_level::{self, Difference};
use crate::{Doubt, Error, Fitted, Point};

const FAILED: Error = Error::Numerical("learning the top level");

impl Integration {
    /// The `high` level's surface, lifted by the top level's `points`.
    pub(super) fn lifted(&self, high: Fitted, points: &[Point]) -> Result<Fitted, Error> {
        let difference = Difference::learn(&high, points, self.settings.seed).ok_or(FAILED)?;
        high.lifted(difference, &self.settings.temperatures, self.settings.seed).ok_or(FAILED)
    }

    fn with_top(&self, points: &[Point]) -> Result<Fitted, Error> {
        self.lifted(self.at_high_level()?.expect("the adaptive rule has a surface"), points)
    }
}

/// `count` further poses for the top level, on the surface as its `points` so far leave it. So many poses have been `tried`.
pub fn poses_for_top(
    integration: &Integration,
    points: &[Point],
    tried: usize,
    count: usize,
) -> Result<Vec<Pose>, Error> {
    let (lifted, known) = (integration.with_top(points)?, Vec::from_iter(points.iter().map(|own| own.pose)));
    let (settings, difference) = (&integration.settings, lifted.top.as_ref().expect("it has been lifted"));
    let poses = top_level::most_telling(
        &lifted,
        difference,
        settings,
        (&known, count),
        derive_seed(settings.seed, tried as u64),
    );
    if poses.is_empty() { Err(Error::NoRoom) } else { Ok(poses) }
}

/// From here on its integrals and its surface are those of the level that gave the `points`.
///
/// # Panics
/// Unless an adaptive integration has finished.
pub fn lift_to_top(integration: &mut Integration, points: Vec<Point>) -> Result<(), Error> {
    let (lifted, seed) = (integration.with_top(&points)?, integration.settings.seed);
    let Step::Done(outcome) = &mut integration.step else { panic!("the integration is not done") };
    let integrals = top_level::integrals(
        &lifted,
        lifted.top.as_ref().expect("it has been lifted"),
        &points,
        &outcome.integrals,
        seed,
    );
    if !integrals.iter().all(|own| own.ratio().is_finite()) {
        return Err(FAILED);
    }
    shift(&mut integration.history, &outcome.integrals, &integrals);
    outcome.integrals = integrals;
    // The high level's own result warns of these. More of its points would not mend the errors that the lift has added.
    let is_of_budget = |own: &Doubt| {
        matches!(own, Doubt::BudgetSpent { .. } | Doubt::Unreliable { .. } | Doubt::LearntCounterpoise { .. })
    };
    outcome.doubts.retain(|own| !is_of_budget(own));
    integration.top = points;
    Ok(())
}
