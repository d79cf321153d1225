//! The top level: its isolated fragments, and then a few rounds of poses. Each is chosen on the surface as lifted so far.

use ridge_api::internal::kelvin;
use ridge_api::work::Work;
use ridge_core::geometry::Pose;
use ridge_core::internal::{lift_to_top, poses_for_top};
use ridge_core::{Error, Integrals, Point, Sample};
use serde::{Deserialize, Serialize};

use super::context::{Answer, Context, Known, Need, Status, StudyError, StudyStage, as_work};
use super::fragments::{compare_with_file, sum};
use crate::plan::{Case, Imported, Plan, Top};

const ROUNDS: usize = 3;
/// A larger relative error of the ridge integral or the rate gets a warning, which says how many poses would give the second.
const WIDE: f64 = 0.4;
const AIM: f64 = 0.25;
/// With more poses than this, the top level is better taken as the high one.
const WHOLE_STUDY: f64 = 60.0;

/// What a lifted study knows of its top level.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct AtTop {
    /// The sum of the isolated fragments' energies.
    pub zero: Option<f64>,
    /// That of the extended job or the file. A further pose needs its own, as the program's version may be another by now.
    pub earlier_zero: Option<f64>,
    /// Each with its interaction energy, if that converged.
    pub poses: Vec<(Pose, Option<f64>)>,
    /// The calculations that a file of points gave.
    pub imported: Option<Imported>,
}

impl AtTop {
    pub(crate) fn has_begun(&self) -> bool {
        self.zero.is_some() || !self.poses.is_empty()
    }

    pub(crate) fn points(&self) -> Vec<Point> {
        let point = |&(pose, energy): &(Pose, Option<f64>)| {
            Some(Point { pose, sample: Sample { energy: energy?, slopes: Vec::new() } })
        };
        self.poses.iter().filter_map(point).collect()
    }
}

/// It waits for the fragments while it has no poses.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct TopStage {
    pub poses: Vec<Pose>,
}

fn top(plan: &Plan) -> &Top {
    plan.top.as_ref().expect("only a lifted case has this stage")
}

impl TopStage {
    /// The next round, or else the integration is lifted.
    fn next(Context { case, known }: &mut Context) -> Result<Option<Self>, StudyError> {
        let (wanted, points, tried) = (top(case).poses, known.top.points(), known.top.poses.len());
        if tried - points.len() > wanted {
            return Err(Error::Unconverged { failed: tried - points.len(), asked: tried }.into());
        }
        if points.len() >= wanted {
            let (count, of_high) = (points.len(), known.integrals().to_vec());
            lift_to_top(known.integration.as_mut().expect("it follows the integration"), points)?;
            warn_if_wide(case, known, &of_high, count);
            return Ok(None);
        }
        if known.top.zero.is_none() {
            return Ok(Some(Self { poses: Vec::new() }));
        }
        let count = wanted.div_ceil(ROUNDS).min(wanted - points.len());
        Ok(Some(Self { poses: poses_for_top(known.integration(), &points, tried, count)? }))
    }
}

impl StudyStage for TopStage {
    fn begin(context: &mut Context) -> Result<Option<Self>, StudyError> {
        if context.case.top.is_some() { Self::next(context) } else { Ok(None) }
    }

    fn requests(&self, case: &Case, known: &Known) -> Vec<Work> {
        match known.top.zero {
            Some(zero) => as_work(known.complex.requests(&top(case).level, &self.poses, false, zero)),
            None => as_work(known.complex.fragments(&top(case).level)),
        }
    }

    fn take(&mut self, context: &mut Context, answers: &[Answer]) -> Result<Status, StudyError> {
        let known = &mut *context.known;
        if let Some(zero) = known.top.zero {
            let energies = known.complex.samples(&self.poses, answers, zero).into_iter().map(|own| Some(own?.energy));
            known.top.poses.extend(self.poses.iter().copied().zip(energies));
        } else {
            let zero = sum(answers, &top(context.case).level)?;
            compare_with_file(known.top.imported.as_ref().map(Imported::zero), zero, known);
            known.top.zero = Some(zero);
        }
        let Some(next) = Self::next(context)? else { return Ok(Status::Done) };
        *self = next;
        Ok(Status::Waiting)
    }

    fn activity(&self, _: &Known) -> String {
        "top level".into()
    }

    /// It shows in its points.
    fn shares(&self, _: &Known) -> Option<[f64; 2]> {
        None
    }

    fn needs(plan: &Plan) -> Vec<Need> {
        let need = |top: &Top| Need::new(plan, "top level", &top.level, plan.gases.len() * top.calculations(top.poses));
        plan.top.iter().filter(|top| !plan.is_supplied(&top.level)).map(need).collect()
    }
}

/// Of the error that the lift adds to that `of_high`. It falls about as the root of the `count` of poses.
fn warn_if_wide(case: &Case, known: &mut Known, of_high: &[Integrals], count: usize) {
    let both = |(own, high): (&Integrals, &Integrals)| {
        [("ridge integral", own.ridge, high.ridge), ("crossing rate", own.ratio(), high.ratio())]
            .map(|(name, lifted, high)| (lifted.variance - high.variance, name, lifted, own.temperature))
    };
    let widest = known.integrals().iter().zip(of_high).flat_map(both).max_by(|a, b| a.0.total_cmp(&b.0));
    let Some((variance, name, lifted, temperature)) = widest.filter(|own| own.0 > WIDE * WIDE) else { return };
    let needed = (count as f64 * variance / (AIM * AIM)).ceil();
    let remedy = match needed {
        ..WHOLE_STUDY => format!("set integration.top_points = {needed}"),
        _ => "choose a high level that is closer to it, or make it the high level".into(),
    };
    known.warn(format!(
        "its {count} energies show {} to differ so irregularly from {} that the {name} at {} K is uncertain by a factor of {:.1}, so go by the range; about {needed} poses would give {:.0} %, so {remedy}",
        top(case).level,
        case.high,
        kelvin(temperature),
        lifted.relative_error().exp().min(1e6),
        100.0 * AIM,
    ));
}
