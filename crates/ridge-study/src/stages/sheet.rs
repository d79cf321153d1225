//! The sheet factor: poses from the ridge are calculated at the low level in the job's cluster and in a larger one.

use ridge_api::job::{Level, Program};
use ridge_api::work::{Points, Work};
use ridge_core::corrections::{Clusters, sheet_factors};
use ridge_core::geometry::Domain;
use ridge_core::sampling::{Draw, poses};
use ridge_structure::Structure;
use ridge_structure::membrane::Surroundings;
use serde::{Deserialize, Serialize};

use super::complex::Complex;
use super::context::{Answer, Context, Known, Need, Stage, Status, StudyError, as_work};
use crate::plan::{Case, Fragment, Plan};

/// A pair potential is summed over all draws, and the low level corrects it on the first few.
const DRAWS: usize = 512;
const CALCULATED: usize = 24;
/// The larger cluster reaches this many Å beyond the rim, so that the charges of its caps are no longer felt.
const BEYOND_RIM: f64 = 7.3;
/// A cluster with fewer than this many times the atoms of the job's own tells nothing new.
const LEAST_GROWTH: f64 = 1.1;
/// The most atoms that are still cheap for a force field, and for tight binding.
const MOST_FOR_FORCE_FIELD: usize = 600;
const MOST_FOR_TIGHT_BINDING: usize = 200;
/// A factor with a larger relative error says nothing.
const LARGEST_ERROR: f64 = 0.5;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Sheet {
    draws: Vec<Draw>,
    /// Both clusters are cut from the sheet as the job gave it, so a relaxation does not enter their difference.
    small: Fragment,
    large: Option<Fragment>,
}

/// The sheet round the pore, if the factor is wanted and applies. A periodic level has the sheet already, unless that is
/// continued, and an endless sheet cannot carry a net charge.
fn surroundings(plan: &Plan) -> Option<&Surroundings> {
    let wanted = plan.extras.chain.is_some_and(|chain| chain.sheet);
    let is_calculated = plan.high.periodic && plan.pore.continued.is_none();
    plan.pore.sheet().filter(|_| wanted && !is_calculated && plan.pore.fragment.charge == 0)
}

/// The larger cluster, if the low level can afford it and it is as closed a shell as the job's.
fn larger(plan: &Plan, surroundings: &Surroundings) -> Option<Fragment> {
    let most = match &plan.low {
        _ if plan.high.periodic => return None,
        level if level.is_gfnff() || !level.pairs.is_empty() => MOST_FOR_FORCE_FIELD,
        Level { program: Program::Xtb, .. } => MOST_FOR_TIGHT_BINDING,
        _ => return None,
    };
    let (own, atoms) = (&plan.pore.fragment, surroundings.cluster(surroundings.opening + BEYOND_RIM));
    let paired = own.multiplicity == 1 && Structure::molecule(atoms.clone()).electrons() % 2 == 0;
    let useful = atoms.len() as f64 >= LEAST_GROWTH * own.atoms.len() as f64 && atoms.len() <= most;
    (paired && useful).then_some(Fragment { atoms, charge: 0, multiplicity: 1 })
}

impl Sheet {
    /// `steps` are the low level's V(large) − V(small).
    fn conclude(&self, Context { case, known, .. }: &mut Context, steps: &[Option<f64>]) {
        let sheet = &surroundings(case).expect("the stage began with a sheet").atoms;
        let large = self.large.as_ref().filter(|_| steps.iter().flatten().count() > 1);
        if self.large.is_some() && large.is_none() {
            known.warn(format!(
                "{} does not converge for a larger cluster, so the sheet factor holds only the sheet's dispersion",
                case.low
            ));
        }
        let small = case.pore.periodic_atoms().filter(|_| case.high.periodic).unwrap_or(&self.small.atoms);
        let clusters = Clusters { small, large: large.map_or(small, |large| &large.atoms), sheet };
        let temperatures = &case.settings.temperatures;
        let factors = sheet_factors(&known.complex.rigid, &clusters, &self.draws, steps, temperatures);
        for (index, (factor, temperature)) in factors.into_iter().zip(temperatures).enumerate() {
            if factor.is_finite() && factor.relative_error() <= LARGEST_ERROR {
                known.factors()[index].sheet = Some(factor);
            } else {
                known.warn(format!(
                    "at {temperature} K the cluster differs too much from its sheet, so there is no sheet factor; raise pore.cluster_radius"
                ));
            }
        }
    }
}

impl Stage for Sheet {
    fn begin(context: &mut Context) -> Result<Option<Self>, StudyError> {
        let case = context.case;
        let Some(surroundings) = surroundings(case) else { return Ok(None) };
        let Some(fitted) = context.fitted() else { return Ok(None) };
        let this = Self {
            draws: fitted.draws(Domain::Ridge, &case.settings.temperatures, DRAWS, context.seed()),
            small: case.pore.in_own_frame(),
            large: larger(case, surroundings),
        };
        if this.large.is_none() {
            this.conclude(context, &[]);
            return Ok(None);
        }
        Ok(Some(this))
    }

    /// For each cluster, its own energy and that with the gas at each pose.
    fn requests(&self, case: &Case, known: &Known) -> Vec<Work> {
        let poses = poses(&self.draws[..CALCULATED.min(self.draws.len())]);
        let both = [&self.small].into_iter().chain(&self.large).flat_map(|pore| {
            let complex = Complex { pore: pore.clone(), ..known.complex.clone() };
            let [alone, _] = complex.fragments(&case.low);
            [alone].into_iter().chain(complex.requests(&case.low, &poses, false, 0.0))
        });
        as_work(both.map(|points| Points { floor: None, transcript: false, ..points }))
    }

    fn take(&mut self, context: &mut Context, answers: &[Answer]) -> Result<Status, StudyError> {
        let [small, with_small, large, with_large] = answers else { unreachable!("one answer for each request") };
        let value = |answer: &Answer, index: usize| Some(answer.energies()[index].as_ref()?.value);
        // The gas's own energy cancels.
        let step = |pose: usize| {
            Some((value(with_large, pose)? - value(large, 0)?) - (value(with_small, pose)? - value(small, 0)?))
        };
        let steps: Vec<Option<f64>> = (0..with_small.energies().len()).map(step).collect();
        context.known.low_level_points += answers.iter().map(|answer| answer.energies().len()).sum::<usize>();
        self.conclude(context, &steps);
        Ok(Status::Done)
    }

    fn activity(&self, _: &Known) -> String {
        "sheet factor".into()
    }

    fn needs(plan: &Plan) -> Vec<Need> {
        let large = surroundings(plan).and_then(|surroundings| larger(plan, surroundings));
        let calculations = 1 + CALCULATED * plan.gases.len();
        let need = |large: Fragment| Need {
            atoms: large.atoms.len(),
            ..Need::new(plan, "sheet factor", &plan.low, calculations)
        };
        Vec::from_iter(large.map(need))
    }
}
