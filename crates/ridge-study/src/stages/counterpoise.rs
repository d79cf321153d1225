//! The counterpoise correction, calculated at a few of the integration's poses and learnt for all others.

use ridge_api::work::{Points, Work};
use ridge_core::Point;
use ridge_core::geometry::Pose;
use serde::{Deserialize, Serialize};

use super::context::{Answer, Context, Known, Status, StudyError, StudyStage, as_work};
use crate::plan::Case;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Counterpoise {
    pub poses: Vec<Pose>,
}

impl StudyStage for Counterpoise {
    fn begin(context: &mut Context) -> Result<Option<Self>, StudyError> {
        if !context.case.is_counterpoise_learnt() {
            return Ok(None);
        }
        let known: Vec<Pose> = context.known.counterpoise.iter().map(|(pose, _)| *pose).collect();
        let wanted = context.case.counterpoise_poses(context.known.integration().points().len());
        let mut poses = Vec::new();
        if wanted > known.len() {
            let integration = context.known.integration();
            let fitted = integration.fitted()?.expect("the adaptive rule has a surface");
            poses = integration.poses_for_counterpoise(&fitted, &known, wanted - known.len());
        }
        if poses.is_empty() {
            return conclude(context.known).map(|()| None);
        }
        Ok(Some(Self { poses }))
    }

    /// The two fragments in the complex's basis. The complex itself is known.
    fn requests(&self, case: &Case, known: &Known) -> Vec<Work> {
        let all: Vec<Points> = known.complex.requests(&case.high, &self.poses, case.settings.slopes, known.zero.high);
        as_work(all.into_iter().skip(1))
    }

    fn take(&mut self, Context { known, .. }: &mut Context, answers: &[Answer]) -> Result<Status, StudyError> {
        let corrections = known.complex.corrections(&self.poses, answers, known.zero.high);
        known.counterpoise.extend(self.poses.iter().copied().zip(corrections));
        conclude(known).map(|()| Status::Done)
    }

    fn activity(&self, _: &Known) -> String {
        "counterpoise".into()
    }
}

fn conclude(known: &mut Known) -> Result<(), StudyError> {
    let converged =
        known.counterpoise.iter().filter_map(|(pose, own)| Some(Point { pose: *pose, sample: own.clone()? }));
    let measured: Vec<Point> = converged.collect();
    if measured.is_empty() {
        known.warn("no fragment converged in the complex's basis, so the result has no counterpoise correction".into());
    }
    Ok(known.integration.as_mut().expect("it follows the integration").correct_for_superposition(measured)?)
}
