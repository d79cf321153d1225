//! One gas's way along the line of stages, once for each strain of a scan.

mod imported;
mod left_out;
mod meeting;
mod mixtures;
pub(crate) mod pieces;
mod rankings;
mod records;
pub(crate) mod repeats;
mod scan;
mod seat;
pub(crate) mod sequel;
mod start;

pub use records::Record;
use ridge_api::status::Progress;
use ridge_api::work::{Points, Work};
use ridge_core::{Fidelity, Integration, Point, Step};
use serde::{Deserialize, Serialize};

use self::mixtures::Mixtures;
use self::rankings::Rankings;
use crate::assembly;
use crate::findings::Findings;
use crate::plan::{Case, FRAGMENTS, Plan, Top, calculations_per_pose};
use crate::sample::Seat;
use crate::stages::{Answer, Current, Format1, Known, StudyError};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Stored")]
pub struct Study {
    /// Its place among the plan's cases and gases.
    case: usize,
    gas: usize,
    stage: Current,
    known: Known,
    /// The geometries of a scan that are finished.
    earlier: Vec<Known>,
    /// What those to come take over from the job that this one extends.
    later: Vec<Known>,
    /// Those that it has yet to simulate, after its last stage.
    mixtures: Vec<Mixtures>,
    has_hosted: bool,
    /// In a sample.
    seat: Option<Seat>,
    rankings: Option<Rankings>,
}

/// The calculations that every interaction energy is measured from. An error in one of them shifts all points alike,
/// which no fit can notice.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ZeroOfEnergy {
    /// The isolated pore and gas at the high level.
    pub fragments: [Points; 2],
    /// Both together but far apart, whose energy is the sum of those two. No stage asks for it.
    pub far_apart: Points,
}

/// The fields of every format.
#[derive(Deserialize)]
struct Stored {
    case: usize,
    gas: usize,
    stage: Option<Current>,
    known: Option<Known>,
    #[serde(default)]
    earlier: Vec<Known>,
    #[serde(default)]
    later: Vec<Known>,
    #[serde(default)]
    mixtures: Vec<Mixtures>,
    #[serde(default)]
    has_hosted: bool,
    seat: Option<Seat>,
    rankings: Option<Rankings>,
    // Format 1 has these instead.
    phase: Option<Format1>,
    #[serde(default)]
    inherited: Vec<Point>,
    #[serde(default)]
    relaxation_points: usize,
    #[serde(default)]
    warnings: Vec<String>,
}

impl TryFrom<Stored> for Study {
    type Error = &'static str;

    fn try_from(stored: Stored) -> Result<Self, Self::Error> {
        let (stage, known) = match stored.phase {
            Some(phase) => phase.upgrade(stored.inherited, stored.relaxation_points, stored.warnings),
            None => stored.stage.zip(stored.known).ok_or("the study has no stage")?,
        };
        let Stored { case, gas, earlier, later, mixtures, has_hosted, seat, rankings, .. } = stored;
        Ok(Self { case, gas, stage, known, earlier, later, mixtures, has_hosted, seat, rankings })
    }
}

impl Study {
    /// Of the geometry that it has come to.
    fn case(&self, plan: &Plan) -> Case {
        self.case_at(plan, self.earlier.len())
    }

    fn case_at(&self, plan: &Plan, geometry: usize) -> Case {
        Case::in_seat(plan, self.case, self.gas, geometry, self.seated())
    }

    /// Whether it is finished, or waits for the other studies.
    fn is_at_rest(&self) -> bool {
        self.stage.is_at_rest() && self.mixtures.is_empty() && self.rankings.is_none()
    }

    fn waits_for_numerics(&self, case: &Case) -> bool {
        !self.mixtures.is_empty() || self.rankings.is_some() || !self.stage.samplings(case, &self.known).is_empty()
    }

    /// What must be calculated next; nothing once the study is finished.
    pub fn requests(&self, plan: &Plan) -> Vec<Work> {
        let case = self.case(plan);
        if self.waits_for_numerics(&case) { Vec::new() } else { self.stage.requests(&case, &self.known) }
    }

    /// For each of [`Self::requests`], or for none, other work whose results will do in its place. A caller looks them
    /// up before it pays for the request.
    pub fn stand_ins(&self, plan: &Plan) -> Vec<Work> {
        let case = self.case(plan);
        if self.waits_for_numerics(&case) { Vec::new() } else { self.stage.stand_ins(&case, &self.known) }
    }

    /// While its fragments, or poses of the high or top level that are measured from them, are among the [`Self::requests`].
    pub fn zero_of_energy(&self, plan: &Plan) -> Option<ZeroOfEnergy> {
        let step = self.known.integration.as_ref().map(Integration::step);
        let asks_for_poses = !self.stage.is_at_rest()
            && matches!(step, Some(Step::Calculate(batch)) if batch.fidelity == Fidelity::High);
        let case = (asks_for_poses || matches!(self.stage, Current::Fragments(_) | Current::Top(_)))
            .then(|| self.case(plan))?;
        let top = case.top.as_ref().filter(|_| matches!(self.stage, Current::Top(_)));
        let (complex, level) = (&self.known.complex, top.map_or(&case.high, |top| &top.level));
        let zero = || ZeroOfEnergy { fragments: complex.fragments(level), far_apart: complex.far_apart(level) };
        (!case.is_supplied(level) && !self.waits_for_numerics(&case)).then(zero)
    }

    /// Takes one answer for each of [`Self::requests`], and does all numerics up to the next ones.
    pub fn advance(&mut self, plan: &Plan, answers: &[Answer]) -> Result<(), StudyError> {
        if !self.waits_for_numerics(&self.case(plan)) {
            pieces::take_answers(self, plan, answers)?;
        }
        pieces::sample_here(self, plan)
    }

    pub fn progress(&self, plan: &Plan) -> Progress {
        let (case, integration) = (self.case(plan), self.known.integration.as_ref());
        let each = calculations_per_pose(&case.integrated_level());
        let is_fitting = self.waits_for_numerics(&case);
        let round_points = match (&self.stage, integration.map(Integration::step)) {
            (Current::Fragments(_), _) => FRAGMENTS - usize::from(self.seat.is_some() && case.shares_gas),
            (Current::Done, _) => 0,
            (Current::Counterpoise(stage), _) => 2 * stage.poses.len(),
            (_, Some(Step::Calculate(batch))) if batch.fidelity == Fidelity::High => each * batch.poses.len(),
            _ => 0,
        };
        let last = integration.and_then(|integration| integration.history().last());
        let points = |(geometry, known): (usize, &Known)| {
            let poses = known.integration.as_ref()?.points().len();
            Some(
                FRAGMENTS - usize::from(geometry > 0 || self.seat.is_some() && case.shares_gas)
                    + each * poses
                    + 2 * known.counterpoise.len(),
            )
        };
        let of_mixtures = self.mixtures.first().map(|own| format!("mixture: {}", own.simulations.activity()));
        let mut stage =
            of_mixtures.or_else(|| self.activity_in_sample()).unwrap_or_else(|| self.stage.activity(&self.known));
        if plan.geometries() > 1 && self.stage != Current::Done {
            stage = format!("strain {} of {}: {stage}", self.geometries().count(), plan.geometries());
        }
        if let Some(top) = &case.top {
            return self.progress_at_top(top, plan, stage, case.label.clone());
        }
        Progress {
            stage,
            high_level_points: self.geometries().enumerate().filter_map(points).sum::<usize>()
                + if is_fitting { round_points } else { 0 },
            max_points: self.seat.as_ref().map_or(case.max_points * plan.geometries(), |seat| seat.allowance),
            round_points: if is_fitting { 0 } else { round_points },
            estimate: last.map(|last| assembly::stage(&case, case.gas(), last)),
            name: case.label,
        }
    }

    /// The high level's points are counted by the study that is not lifted.
    fn progress_at_top(&self, top: &Top, plan: &Plan, stage: String, name: String) -> Progress {
        let begun = self.geometries().filter(|known| known.top.has_begun());
        let round_points = match &self.stage {
            Current::Top(own) if own.poses.is_empty() => FRAGMENTS,
            Current::Top(own) => top.calculations(own.poses.len()) - FRAGMENTS,
            _ => 0,
        };
        Progress {
            stage,
            high_level_points: begun.map(|known| top.calculations(known.top.points().len())).sum(),
            max_points: top.calculations(top.poses) * plan.geometries(),
            round_points,
            estimate: None,
            name,
        }
    }

    /// Once the study is finished. One of a sample has them too while it waits for [`Plan::convene`].
    pub fn findings(&self) -> Option<Findings> {
        let (finished, seat) = (self.is_at_rest().then(|| self.geometries())?, self.seat.clone());
        if seat.as_ref().is_some_and(|own| own.live().is_none()) {
            let poses = self.integration().map(|own| [own.points().len(), own.unconverged().len()]);
            return Some(Findings::without_result(seat, poses));
        }
        let mut all: Vec<Findings> = finished.map(findings).collect::<Option<_>>()?;
        Some(Findings { other_strains: all.split_off(1), has_hosted: self.has_hosted, seat, ..all.remove(0) })
    }

    /// Once there is one. Of a scan it is the first geometry's.
    pub fn integration(&self) -> Option<&Integration> {
        self.geometries().next()?.integration.as_ref()
    }
}

fn findings(known: &Known) -> Option<Findings> {
    let integration = known.integration.as_ref()?;
    let Step::Done(outcome) = integration.step() else { return None };
    Some(Findings {
        radius: integration.system().radius,
        pore: integration.system().pore.clone(),
        outcome: outcome.clone(),
        history: integration.history().to_vec(),
        poses: integration.points().len(),
        replaced_poses: integration.unconverged().len(),
        low_level_points: FRAGMENTS + integration.low_level_poses() + known.low_level_points,
        relaxation_points: known.relaxation_points,
        extras: known.extras.clone(),
        warnings: known.warnings.clone(),
        learnt_poses: known.counterpoise.len(),
        top_poses: known.top.points().len(),
        // The study that is not lifted names them.
        contradicted: if known.top.poses.is_empty() { repeats::contradicted(known) } else { Vec::new() },
        other_strains: Vec::new(),
        has_hosted: false,
        seat: None,
    })
}
