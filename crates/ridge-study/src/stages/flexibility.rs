//! The flexibility factor. Two rounds of gradients of the empty pore give its force field. They are the same
//! calculations for every gas, so a job pays for them once.

use ridge_api::job::Level;
use ridge_api::result::Estimate;
use ridge_api::work::Work;
use ridge_core::internal::{Motion, Sampled, Sampling, own_gradient, simulated};
use ridge_core::vibration::internal::{change_of_opening, in_sheet};
use ridge_core::vibration::{ForceField, Probes, Unstable};
use ridge_structure::{Atom, Vector};
use serde::{Deserialize, Serialize};

use super::context::{Answer, Context, Known, Need, Status, StudyError, StudyStage, as_work, only};
use super::flexibility_factor::{conclude, fail};
use crate::plan::{Abilities, Case, Plan};

/// With more pairs of an atom of the gas and one of the pore, the walks at one temperature are a piece of their own.
const PAIRS_FOR_ONE_PIECE: usize = 1000;

/// A vector for each atom of the pore.
type Shape = Vec<Vector>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Flexibility {
    /// Waits for the finite differences.
    Probing(Probes),
    /// Waits for thermal shapes, and then for the gradients at them.
    Shaping(Motion),
    Trying(Motion, Vec<Shape>),
    /// The same, as earlier releases stored it.
    Refining(Box<ForceField>, Vec<Shape>),
    /// Waits for the walks, with those shapes and gradients.
    Walking(Motion, Vec<Shape>, Vec<Shape>),
}

/// Why there is no factor.
#[derive(Debug, thiserror::Error)]
enum Failure {
    #[error("{0}")]
    Unstable(#[from] Unstable),
    #[error("some shapes of the empty pore have no gradient")]
    NoGradient,
}

fn level(plan: &Plan) -> &Level {
    plan.motion_level().expect("the stage began with a level")
}

/// The geometries of the first round, for a pore with these atoms.
fn probes(plan: &Plan, atoms: &[Atom]) -> Result<Probes, Unstable> {
    Ok(in_sheet(Probes::new(atoms, &plan.pore.anchors())?, &plan.pore.boundary()))
}

fn remedy(plan: &Plan, failure: &Failure) -> String {
    let is_off_minimum =
        matches!(failure, Failure::Unstable(Unstable::Imaginary { .. } | Unstable::FarFromMinimum { .. }));
    let other_relax =
        plan.relax.as_ref().filter(|&relax| relax != level(plan) && Abilities::of(relax).moves_a_cluster());
    match (failure, other_relax) {
        (Failure::Unstable(Unstable::NotHeld), _) => "give the periodic sheet".into(),
        (_, Some(relax)) if is_off_minimum => format!("set levels.motion to {relax}, at which the pore was relaxed"),
        _ if is_off_minimum && plan.relax.is_none() && !plan.has_periodic_level() => {
            "relax the structure with levels.relax, or choose another levels.motion".into()
        }
        _ => "choose another levels.motion".into(),
    }
}

/// How far the high level's forces on the pore would move its opening. A periodic level's are not on all of the cluster's atoms.
fn settling(Context { case, known }: &Context, probes: &Probes, gradients: &[Shape]) -> Option<Estimate> {
    let is_off_minimum = Abilities::of(&case.high).moves_a_cluster() && case.relax != Some(case.high_for_relaxing());
    let is_wanted = is_off_minimum && case.population().is_none();
    let own = is_wanted.then(|| own_gradient(&known.integration().evidence()))??;
    change_of_opening(probes, gradients, &own).map(|[value, error]| Estimate { value, error })
}

fn give_up(context: &mut Context, failure: Failure) {
    let case = context.case;
    fail(context, &format!("at {} {failure}", level(case)), &remedy(case, &failure));
}

impl Flexibility {
    /// The next phase.
    fn after_gradients(&self, answer: &Answer) -> Result<Self, Failure> {
        let gradients = answer.gradients().ok_or(Failure::NoGradient)?;
        Ok(match self.clone() {
            Self::Probing(probes) => Self::Shaping(Motion::Probed(probes, gradients)),
            Self::Trying(motion, shapes) => Self::Walking(motion, shapes, gradients),
            Self::Refining(field, shapes) => Self::Walking(Motion::Fitted(field), shapes, gradients),
            Self::Shaping(_) | Self::Walking(..) => unreachable!("it has asked for no gradient"),
        })
    }

    /// The next phase, if there is one.
    fn after_sampling(&self, context: &mut Context, found: Vec<Sampled>) -> Result<Option<Self>, Failure> {
        if let Self::Shaping(motion) = self {
            return Ok(Some(Self::Trying(motion.clone(), only!(found, TrialShapes)?)));
        }
        let (of_sheet, walks): (Vec<_>, Vec<_>) =
            found.into_iter().partition(|own| matches!(own, Sampled::Stiffness(_)));
        let walked: Vec<_> = walks.into_iter().map(|own| only!([own], Walks)).collect::<Result<_, _>>()?;
        // If no stiffness fits, the usual one stays, with its wider error.
        if let [Sampled::Stiffness(Ok(stiffness))] = &of_sheet[..] {
            context.known.stiffness = stiffness.clone();
        }
        conclude(&walked.concat(), context);
        Ok(None)
    }

    fn go_on(&mut self, context: &mut Context, next: Result<Option<Self>, Failure>) -> Status {
        let Ok(Some(next)) = next.map_err(|failure| give_up(context, failure)) else { return Status::Done };
        *self = next;
        Status::Waiting
    }
}

impl StudyStage for Flexibility {
    fn begin(context: &mut Context) -> Result<Option<Self>, StudyError> {
        let case = context.case;
        if case.motion_level().is_none() {
            if case.models_flexibility() {
                let cause = if Abilities::of(&case.low).has_bonds {
                    "periodic, and cannot move a cluster"
                } else {
                    "a pair potential, which has no bonds"
                };
                fail(context, &format!("the low level is {cause}"), "set levels.motion, for example to \"gfnff\"");
            }
            return Ok(None);
        }
        let probes = probes(case, &context.known.complex.pore.atoms);
        Ok(probes.map_err(|unstable| give_up(context, unstable.into())).ok().map(Self::Probing))
    }

    fn requests(&self, case: &Case, known: &Known) -> Vec<Work> {
        let shapes = match self {
            Self::Probing(probes) => &probes.shapes(),
            Self::Trying(_, shapes) | Self::Refining(_, shapes) => shapes,
            Self::Shaping(_) | Self::Walking(..) => return Vec::new(),
        };
        as_work([known.complex.pore.gradients_at(level(case), shapes)])
    }

    fn take(&mut self, context: &mut Context, answers: &[Answer]) -> Result<Status, StudyError> {
        context.known.low_level_points += answers[0].energies().len();
        let next = self.after_gradients(&answers[0]).map(Some);
        if let Ok(Some(Self::Shaping(Motion::Probed(probes, gradients)))) = &next {
            context.known.extras.settling = settling(context, probes, gradients);
        }
        Ok(self.go_on(context, next))
    }

    fn samplings(&self, case: &Case, _: &Known) -> Vec<Sampling> {
        let (motion, shapes, gradients) = match self {
            Self::Shaping(motion) => return vec![Sampling::TrialShapes(motion.clone())],
            Self::Walking(motion, shapes, gradients) => (motion, shapes, gradients),
            _ => return Vec::new(),
        };
        let walks = |temperatures: &[f64]| Sampling::Walks {
            motion: motion.clone(),
            shapes: shapes.clone(),
            gradients: gradients.clone(),
            temperatures: temperatures.into(),
        };
        let (all, pairs) = (simulated(&case.settings.temperatures), motion.atoms() * case.gas().fragment.atoms.len());
        let sets_friction = case.extras.chain.is_some_and(|chain| chain.passage && chain.sheet_sets_friction);
        let of_sheet = (sets_friction || case.extras.sheet_md.is_some()).then(|| Sampling::Stiffness(motion.clone()));
        all.chunks(if pairs > PAIRS_FOR_ONE_PIECE { 1 } else { all.len() }).map(walks).chain(of_sheet).collect()
    }

    fn take_sampled(&mut self, context: &mut Context, found: Vec<Sampled>) -> Result<Status, StudyError> {
        let next = self.after_sampling(context, found);
        Ok(self.go_on(context, next))
    }

    fn activity(&self, _: &Known) -> String {
        "flexibility factor".into()
    }

    /// As the time goes with a force field.
    fn shares(&self, _: &Known) -> Option<[f64; 2]> {
        Some(match self {
            Self::Probing(_) => [0.0, 0.6],
            Self::Shaping(_) => [0.6, 0.65],
            Self::Trying(..) | Self::Refining(..) => [0.65, 0.75],
            Self::Walking(..) => [0.75, 1.0],
        })
    }

    fn needs(plan: &Plan) -> Vec<Need> {
        let need = |level: &Level| {
            let probes = probes(plan, &plan.pore.in_own_frame().atoms).ok()?;
            let need = Need::new(plan, "flexibility factor", level, probes.calculations());
            Some(Need { shared: true, atoms: plan.pore.fragment.atoms.len(), ..need })
        };
        Vec::from_iter(plan.motion_level().and_then(need))
    }
}
