//! What a stage is, and what it works with.

use ridge_api::job::Level;
use ridge_api::work::{Energy, Points, Work};
use ridge_core::geometry::{Pose, RigidGas};
use ridge_core::internal::{Sampled, Sampling, Stiffness};
use ridge_core::{Evidence, Fitted, Integrals, Integration, Point, Sample, Step};
use ridge_structure::Vector;
use serde::{Deserialize, Serialize};

use super::complex::Complex;
use super::gas_forces::Forces;
use super::top::AtTop;
use crate::findings::{ExtraFindings, Factors, Nodes};
use crate::plan::{Case, Imported, Plan};

/// The results of one request.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Answer {
    /// For each frame; `None` where the SCF did not converge.
    Energies(Vec<Option<Energy>>),
    /// The trajectory at the end of a piece.
    Piece(serde_json::Value),
}

impl Answer {
    pub(super) fn energies(&self) -> &[Option<Energy>] {
        if let Self::Energies(energies) = self { energies } else { &[] }
    }

    /// For each frame, on each atom. `None` if any frame has none.
    pub(super) fn gradients(&self) -> Option<Vec<Vec<Vector>>> {
        let each = self.energies().iter().map(|energy| {
            let gradient = &energy.as_ref().filter(|energy| !energy.gradient.is_empty())?.gradient;
            Some(gradient.chunks(3).map(Vector::from_row_slice).collect())
        });
        each.collect()
    }

    /// The energy of a fragment alone, without which a study cannot go on.
    pub(super) fn isolated(&self, part: &'static str, level: &Level) -> Result<&Energy, StudyError> {
        self.energies()[0].as_ref().ok_or_else(|| StudyError::Fragment { part, level: level.to_string() })
    }
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum StudyError {
    #[error(transparent)]
    Integration(#[from] ridge_core::Error),
    #[error(
        "the SCF of the isolated {part} does not converge at {level}; check its structure, charge and multiplicity"
    )]
    Fragment { part: &'static str, level: String },
    #[error("{level} gives no gradient, so it cannot relax a structure; choose another level")]
    NoGradient { level: String },
    #[error("no pore of the sample can be calculated; {0}")]
    Sample(String),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Status {
    Waiting,
    Done,
}

/// A stage waits either for calculations or for pieces of numerics, in as many rounds as it likes.
pub(super) trait StudyStage: Sized {
    /// `None` if there is nothing to wait for.
    fn begin(context: &mut Context) -> Result<Option<Self>, StudyError>;

    /// What must be calculated next.
    fn requests(&self, _: &Case, _: &Known) -> Vec<Work> {
        Vec::new()
    }

    /// For each request, or for none, one whose results will do if they have been paid for.
    fn stand_ins(&self, _: &Case, _: &Known) -> Vec<Work> {
        Vec::new()
    }

    /// Takes one answer for each request.
    fn take(&mut self, _: &mut Context, _: &[Answer]) -> Result<Status, StudyError> {
        Ok(Status::Done)
    }

    /// The numerics that must be done next. While there are any, there is no request.
    fn samplings(&self, _: &Case, _: &Known) -> Vec<Sampling> {
        Vec::new()
    }

    /// Takes what was found for each, none of which is [`Sampled::NoSurface`].
    fn take_sampled(&mut self, _: &mut Context, _: Vec<Sampled>) -> Result<Status, StudyError> {
        Ok(Status::Done)
    }

    /// For the job's status.
    fn activity(&self, _: &Known) -> String;

    /// The share of it that is done before the present round, and after it. `None` if the status is to show none.
    fn shares(&self, _: &Known) -> Option<[f64; 2]> {
        Some([0.0, 1.0])
    }

    /// What it will cost, for all gases of one case.
    fn needs(_: &Plan) -> Vec<Need> {
        Vec::new()
    }
}

/// Some calculations that a stage will ask for.
#[derive(Clone)]
pub(crate) struct Need {
    pub purpose: &'static str,
    pub level: Level,
    pub calculations: usize,
    /// Whether `calculations` is an upper bound, not a typical number.
    pub at_most: bool,
    pub atoms: usize,
    /// Whether further high levels find these calculations stored.
    pub shared: bool,
}

impl Need {
    /// Of the pore with a gas of average size.
    pub(super) fn new(plan: &Plan, purpose: &'static str, level: &Level, calculations: usize) -> Self {
        let gas = plan.gases.iter().map(|gas| gas.fragment.atoms.len()).sum::<usize>() / plan.gases.len();
        let atoms = plan.pore.fragment.atoms.len() + gas;
        Self { purpose, level: level.clone(), calculations, at_most: false, atoms, shared: false }
    }
}

/// The finding of a round's only piece, which is of the kind that was asked for.
macro_rules! only {
    ($found:expr, $kind:ident) => {
        match $found.into_iter().next() {
            Some(Sampled::$kind(own)) => own,
            _ => unreachable!("a piece is checked before it is used"),
        }
    };
}

pub(super) use only;

pub(super) fn as_work(requests: impl IntoIterator<Item = Points>) -> Vec<Work> {
    requests.into_iter().map(|points| Work::Points(Box::new(points))).collect()
}

/// The sum of the isolated fragments' energies at each level.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Zero {
    pub low: f64,
    pub high: f64,
}

/// What the stages so far have found.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Known {
    pub complex: Complex,
    pub zero: Zero,
    /// Another job's points, until the integration takes them.
    pub inherited: Vec<Point>,
    /// The forces of those points, and the points of other geometries, until the integration takes them.
    #[serde(default)]
    pub evidence: Vec<Evidence>,
    /// The calculations that a file of points gave.
    #[serde(default)]
    pub imported: Option<Imported>,
    pub integration: Option<Integration>,
    /// The poses from which a counterpoise correction is learnt, each with its correction if that converged.
    #[serde(default)]
    pub counterpoise: Vec<(Pose, Option<Sample>)>,
    /// Empty unless its case is lifted.
    #[serde(default)]
    pub top: AtTop,
    /// The gas and the points of the same pore before it was relaxed, until the integration takes them.
    #[serde(default)]
    pub unrelaxed: Option<(RigidGas, Evidence)>,
    /// Of the poses that were calculated a second time.
    #[serde(default)]
    pub repeat_nodes: Vec<(Pose, Nodes)>,
    /// Of the whole sheet. It is the usual one until a level of motion has given another.
    #[serde(default)]
    pub stiffness: Stiffness,
    /// Between the gas's molecules, if they are to meet.
    #[serde(default)]
    pub forces: Option<Forces>,
    pub relaxation_points: usize,
    /// Of the corrections.
    pub low_level_points: usize,
    /// Those about the geometry, which a job that extends this one takes over.
    pub warnings: Vec<String>,
    pub extras: ExtraFindings,
}

impl Known {
    pub(crate) fn new(complex: Complex) -> Self {
        Self {
            complex,
            zero: Zero::default(),
            inherited: Vec::new(),
            evidence: Vec::new(),
            imported: None,
            integration: None,
            counterpoise: Vec::new(),
            top: AtTop::default(),
            unrelaxed: None,
            repeat_nodes: Vec::new(),
            stiffness: Stiffness::default(),
            forces: None,
            relaxation_points: 0,
            low_level_points: 0,
            warnings: Vec::new(),
            extras: ExtraFindings::default(),
        }
    }

    /// Whether a pose's energy is that of a file of points.
    pub(crate) fn is_imported(&self, pose: &Pose) -> bool {
        self.imported.iter().flat_map(|file| &file.poses).any(|own| own.pose == *pose)
    }

    pub(crate) fn forget_imported(&mut self, poses: &[Pose]) {
        self.imported.iter_mut().for_each(|file| file.poses.retain(|own| !poses.contains(&own.pose)));
    }

    pub(super) fn integration(&self) -> &Integration {
        self.integration.as_ref().expect("this stage does not come before the integration")
    }

    /// For each temperature.
    pub(super) fn integrals(&self) -> &[Integrals] {
        match self.integration().step() {
            Step::Done(outcome) => &outcome.integrals,
            Step::Calculate(_) => unreachable!("this stage follows the integration"),
        }
    }

    /// For each temperature.
    pub(super) fn factors(&mut self) -> &mut [Factors] {
        let temperatures = self.integrals().len();
        self.extras.factors.resize_with(temperatures, Factors::default);
        &mut self.extras.factors
    }

    pub(super) fn warn_of_no_surface(&mut self, cause: &str) {
        self.warn(format!("there are no corrections or comparisons, because {cause}"));
    }

    /// Each warning stands once.
    pub(super) fn warn(&mut self, text: String) {
        if !self.extras.warnings.contains(&text) {
            self.extras.warnings.push(text);
        }
    }
}

/// One step of a study.
pub(crate) struct Context<'a> {
    pub(super) case: &'a Case,
    pub(super) known: &'a mut Known,
}

impl<'a> Context<'a> {
    pub(crate) fn new(case: &'a Case, known: &'a mut Known) -> Self {
        Self { case, known }
    }

    pub(super) fn seed(&self) -> u64 {
        self.known.integration().settings().seed
    }

    /// The surface through the high-level points. If there is none, a warning says so and the integrals still stand.
    pub(super) fn fitted(&mut self) -> Option<Fitted> {
        self.known.integration().fitted().inspect_err(|error| self.known.warn_of_no_surface(&error.to_string())).ok()?
    }
}
