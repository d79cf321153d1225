//! The high-level calculations behind a study.

use ridge_api::job::Level;
use ridge_api::work::{Energy, Points};
use ridge_core::geometry::Pose;
use ridge_core::{Fidelity, Integration, Step};

use super::Study;
use super::repeats::poses_to_repeat;
use crate::plan::{Case, Imported, ImportedPose, Plan};
use crate::stages::{Current, Known};

/// Poses, each with its interaction energy if that is known.
type Poses = Vec<(Pose, Option<f64>)>;

/// Calculations of one kind.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Record {
    pub gas: String,
    /// As in [`ridge_api::result::PointInfo`].
    pub part: &'static str,
    pub points: Points,
    /// For each frame, unless the part is isolated: the pose, and the interaction energy if it converged.
    pub poses: Vec<(Pose, Option<f64>)>,
    /// For each frame, what a file of points gave for it, and the version of the program that the file names.
    pub imported: Vec<Option<(Energy, String)>>,
    /// For each frame, unless the part is isolated: the sum of the isolated fragments that its energy goes with.
    pub zeros: Vec<f64>,
    /// The level that relaxed the pore and the gas, and the RMS distance of the pore's atoms from its centre before.
    pub relaxed: Option<(Level, f64)>,
}

impl Study {
    /// Every high-level calculation that has been taken in, those that did not converge too.
    pub fn records(&self, plan: &Plan) -> Vec<Record> {
        let of_geometry = |(geometry, known): (usize, &Known)| {
            let Some(integration) = &known.integration else { return Vec::new() };
            let keeper = Keeper::new(self, plan, geometry, known);
            if keeper.case.top.is_some() {
                return keeper.at_top(&known.top.poses, known.top.has_begun());
            }
            let poses = taken_in(integration);
            let learnt = known.counterpoise.iter().map(|(pose, _)| (*pose, None)).collect();
            let corrected = if keeper.case.is_counterpoise_learnt() { learnt } else { poses.clone() };
            [keeper.isolated(), keeper.together(&poses, &corrected)].concat()
        };
        self.geometries().enumerate().flat_map(of_geometry).collect()
    }

    /// The high-level calculations of the round that is running. Some of them may be finished.
    pub fn awaited_records(&self, plan: &Plan) -> Vec<Record> {
        let keeper = Keeper::new(self, plan, self.earlier.len(), &self.known);
        let unknown = |poses: &[Pose]| poses.iter().map(|&pose| (pose, None)).collect::<Poses>();
        match (&self.stage, self.known.integration.as_ref().map(Integration::step)) {
            (Current::Top(stage), _) => keeper.at_top(&unknown(&stage.poses), false),
            _ if keeper.case.top.is_some() => Vec::new(),
            (Current::Counterpoise(stage), _) => keeper.together(&Vec::new(), &unknown(&stage.poses)),
            (_, Some(Step::Calculate(batch)))
                if batch.fidelity == Fidelity::High && !self.is_at_rest() && poses_to_repeat(self).is_empty() =>
            {
                let corrected = if keeper.case.is_counterpoise_learnt() { &[] } else { &batch.poses[..] };
                keeper.together(&unknown(&batch.poses), &unknown(corrected))
            }
            _ => Vec::new(),
        }
    }
}

fn taken_in(integration: &Integration) -> Poses {
    let points = integration.corrected_points().unwrap_or_else(|_| integration.points().to_vec());
    let converged = points.into_iter().map(|point| (point.pose, Some(point.sample.energy)));
    converged.chain(integration.unconverged().iter().map(|&pose| (pose, None))).collect()
}

/// Makes the records of one geometry.
struct Keeper<'a> {
    case: Case,
    label: String,
    known: &'a Known,
}

impl<'a> Keeper<'a> {
    fn new(study: &Study, plan: &Plan, geometry: usize, known: &'a Known) -> Self {
        let case = study.case_at(plan, geometry);
        let strain = case.pore.strain.filter(|_| plan.geometries() > 1);
        let label = strain.map_or(case.label.clone(), |strain| format!("{}, strain {strain}", case.label));
        Self { case, label, known }
    }

    fn record(&self, part: &'static str, points: Points) -> Record {
        let (gas, relaxed) =
            (self.label.clone(), self.case.relax.clone().map(|level| (level, self.case.pore.spread())));
        Record { gas, part, points, poses: Vec::new(), imported: Vec::new(), zeros: Vec::new(), relaxed }
    }

    /// A lifted study lists only its top level's calculations, as another lists the high level's.
    fn at_top(&self, poses: &Poses, with_fragments: bool) -> Vec<Record> {
        let mut known = Known { imported: self.known.top.imported.clone(), ..Known::new(self.known.complex.clone()) };
        known.zero.high = self.known.top.zero.or(self.known.top.earlier_zero).unwrap_or_default();
        let keeper =
            Keeper { case: self.case.at_top().expect("it is lifted"), label: self.label.clone(), known: &known };
        [if with_fragments { keeper.isolated() } else { Vec::new() }, keeper.together(poses, poses)].concat()
    }

    fn isolated(&self) -> Vec<Record> {
        let record = |(index, (points, part))| {
            let from_file =
                |file: &Imported| (Energy { value: file.fragments[index], gradient: Vec::new() }, file.version.clone());
            Record { imported: vec![self.known.imported.as_ref().map(from_file)], ..self.record(part, points) }
        };
        let both = self.known.complex.fragments(&self.case.high).into_iter().zip(["pore", "gas"]);
        both.take(if self.case.shares_gas { 1 } else { 2 }).enumerate().map(record).collect()
    }

    /// The complex at some poses and, for counterpoise, its fragments at the `corrected` ones.
    fn together(&self, poses: &Poses, corrected: &Poses) -> Vec<Record> {
        let file = self.known.imported.as_ref();
        let find = |(pose, _): &(Pose, _)| file?.poses.iter().find(|own| own.pose == *pose);
        let record = |(index, (part, poses)): (usize, (&'static str, &Poses))| {
            let bare: Vec<Pose> = poses.iter().map(|pair| pair.0).collect();
            let points = self.known.complex.requests(&self.case.high, &bare, false, 0.0).into_iter().nth(index)?;
            let energy = |own: &ImportedPose| Some((own.parts.get(index)?.clone(), file?.version.clone()));
            Some(Record {
                poses: poses.clone(),
                imported: poses.iter().map(|pose| find(pose).and_then(energy)).collect(),
                zeros: poses.iter().map(|pose| find(pose).map_or(self.known.zero.high, |own| own.zero)).collect(),
                ..self.record(part, points)
            })
        };
        let parts = [("complex", poses), ("pore-in-complex-basis", corrected), ("gas-in-complex-basis", corrected)];
        parts.into_iter().enumerate().filter_map(record).collect()
    }
}
