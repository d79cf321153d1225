//! Eyring theory at the high level: searches for minima and saddles, then their frequencies.

use ridge_api::work::Work;
use ridge_core::geometry::Pose;
use serde::{Deserialize, Serialize};

use super::context::{Answer, Context, Known, Need, Status, StudyError, StudyStage, as_work};
use crate::plan::{Case, Plan, calculations_per_pose};

/// For each gas.
const TYPICAL_POSES: usize = 200;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Eyring(ridge_core::eyring::Eyring);

impl Eyring {
    fn poses(&self, known: &Known) -> Vec<Pose> {
        self.0.poses(known.integration().system())
    }

    /// Notes the theory, once the searches have ended.
    pub(super) fn conclude(&self, known: &mut Known) -> Status {
        if !self.poses(known).is_empty() {
            return Status::Waiting;
        }
        match self.0.theory(known.integration().system()) {
            Ok(theory) => known.extras.eyring = Some(theory),
            Err(reason) => known.warn(reason.to_string()),
        }
        Status::Done
    }
}

impl StudyStage for Eyring {
    fn begin(context: &mut Context) -> Result<Option<Self>, StudyError> {
        let Some(fitted) = context.case.extras.eyring.then(|| context.fitted()).flatten() else { return Ok(None) };
        let this = Self(ridge_core::eyring::Eyring::new(fitted.system(), fitted.fast(), context.seed()));
        Ok((this.conclude(context.known) == Status::Waiting).then_some(this))
    }

    fn requests(&self, case: &Case, known: &Known) -> Vec<Work> {
        as_work(known.complex.requests(&case.high, &self.poses(known), true, known.zero.high))
    }

    fn take(&mut self, Context { known, .. }: &mut Context, answers: &[Answer]) -> Result<Status, StudyError> {
        let poses = self.poses(known);
        known.extras.eyring_points += (poses.len() * answers.len()) as u64;
        self.0.advance(known.integration().system(), &known.complex.samples(&poses, answers, known.zero.high));
        Ok(self.conclude(known))
    }

    fn activity(&self, _: &Known) -> String {
        "Eyring theory".into()
    }

    fn shares(&self, _: &Known) -> Option<[f64; 2]> {
        None
    }

    fn needs(plan: &Plan) -> Vec<Need> {
        let calculations = TYPICAL_POSES * plan.gases.len() * calculations_per_pose(&plan.high);
        Vec::from_iter(plan.extras.eyring.then(|| Need::new(plan, "Eyring", &plan.high, calculations)))
    }
}
