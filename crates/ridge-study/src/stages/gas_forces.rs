//! The forces between the gas's own molecules: a pair potential's own, a published model, or a fit to the low level.

use ridge_api::job::pairs::{Mixing, Potential};
use ridge_api::job::{Level, Program};
use ridge_api::work::{Molecule, Points, Position, Work};
use ridge_core::geometry::RigidGas;
use ridge_core::internal::{Dimers, GasModel, GasSite, Published};
use ridge_structure::{Atom, Element, Vector, lennard_jones};
use serde::{Deserialize, Serialize};

use super::context::{Answer, Context, Known, Need, Status, StudyError, StudyStage, as_work};
use super::loading::{may_meet, meets_alone};
use crate::plan::{Case, Gas, Plan};

/// The shares of the loading's effect that are unsure with each kind of forces. A pair potential's own are part of the job's
/// model, so only the frozen sheet's error is left.
const DOUBT_OF_OWN: f64 = 0.1;
const DOUBT_OF_PUBLISHED: f64 = 0.2;
const DOUBT_OF_FITTED: f64 = 0.3;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Forces {
    pub model: GasModel,
    pub doubt: f64,
}

/// Waits for the dimers.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct GasForces;

/// `None` unless the level is a pair potential that says how each of the gas's sites meets its like.
fn of_pair_potential(level: &Level, gas: &RigidGas, pore: &[Atom]) -> Option<GasModel> {
    let elements = |atoms: &[Atom]| Vec::from_iter(atoms.iter().map(|atom| atom.element));
    let potential = Potential::new(&level.pairs, level.mixing, &elements(gas.atoms()));
    let center = gas.atoms().iter().map(|atom| atom.position).sum::<Vector>() / gas.atoms().len() as f64;
    let site = |(place, own): (Vector, Option<Element>)| {
        let (minimum, epsilon) = match level.pairs.is_empty() {
            true => lennard_jones::parameters(own?)?,
            false => potential.within_gas(own, &elements(pore)).map(|pair| (pair.minimum, pair.depth))?,
        };
        Some(GasSite { place, sigma: minimum / GasSite::MINIMUM, epsilon, charge: potential.charge_in_gas(own) })
    };
    let atoms = gas.atoms().iter().map(|atom| (atom.position, Some(atom.element)));
    let sites = atoms.chain(potential.has_center().then_some((center, None))).map(site).collect::<Option<_>>()?;
    let mixes_geometrically = level.pairs.is_empty() || level.mixing == Some(Mixing::Geometric);
    (level.program == Program::Builtin).then_some(GasModel { sites, mixes_geometrically })
}

/// With where they come from. `None` if they have to be fitted.
fn ready_made(plan: &Plan, gas: &RigidGas) -> Option<(Forces, String)> {
    let own = |level: &Level, doubt| {
        Some((
            Forces { model: of_pair_potential(level, gas, &plan.pore.fragment.atoms)?, doubt },
            format!("those of {level}"),
        ))
    };
    let published = || {
        let found = Published::of(gas.atoms())?;
        Some((Forces { model: found.on(gas), doubt: DOUBT_OF_PUBLISHED }, found.source.into()))
    };
    // A pair potential has no other energy of a dimer to fit to.
    let usual =
        || own(&Level::new(Program::Builtin, "lj"), DOUBT_OF_FITTED).filter(|_| plan.low.program == Program::Builtin);
    own(&plan.high, DOUBT_OF_OWN).or_else(published).or_else(|| own(&plan.low, DOUBT_OF_FITTED)).or_else(usual)
}

fn dimers(known: &Known) -> Dimers<'_> {
    Dimers::new(&known.complex.rigid)
}

fn keep(known: &mut Known, (forces, source): (Forces, String)) {
    (known.forces, known.extras.gas_model) = (Some(forces), Some(source));
}

impl StudyStage for GasForces {
    fn begin(Context { case, known }: &mut Context) -> Result<Option<Self>, StudyError> {
        if !may_meet(case, known) {
            return Ok(None);
        }
        let is_needed = case.extras.sheet_md.is_some()
            || meets_alone(case, known)
            || case.feeds().iter().any(|feed| feed.is_mixture());
        if known.complex.gas.charge != 0 {
            if is_needed {
                known.warn(
                    "it is charged, and ions cannot be simulated together without their counter-ions".to_string(),
                );
            }
            return Ok(None);
        }
        let Some(found) = ready_made(case, &known.complex.rigid) else {
            return Ok((is_needed && case.low.program != Program::Builtin).then_some(Self));
        };
        keep(known, found);
        Ok(None)
    }

    fn requests(&self, case: &Case, known: &Known) -> Vec<Work> {
        let (dimers, gas, rigid) = (dimers(known), &known.complex.gas, &known.complex.rigid);
        // A force field guesses its bonds from the far dimer.
        let far = gas.atoms.iter().zip(rigid.positions(&dimers.poses()[0])).map(|(atom, position)| atom.at(position));
        let both = Vec::from_iter(gas.atoms.iter().copied().chain(far));
        let mut level = case.low.clone();
        // In this box the far dimer's molecules are as far from each other's images.
        let side = 2.0 * dimers.poses()[0].center.norm();
        level.cell = level.periodic.then(|| [0, 1, 2].map(|axis| Vector::ith(axis, side).into()));
        let alone = Points::single(&level, Molecule::new(&both, 0, 2 * gas.multiplicity - 1));
        let frames = dimers.poses().iter().map(|pose| rigid.positions(pose).map(Position::from).collect()).collect();
        as_work([Points { fixed: gas.atoms.len(), frames, gradient: false, transcript: false, ..alone }])
    }

    fn take(&mut self, Context { case, known }: &mut Context, answers: &[Answer]) -> Result<Status, StudyError> {
        let totals = Vec::from_iter(answers[0].energies().iter().map(|energy| energy.as_ref().map(|own| own.value)));
        known.low_level_points += totals.len();
        match dimers(known).fitted(&totals) {
            Some(model) => keep(known, (Forces { model, doubt: DOUBT_OF_FITTED }, format!("a fit to dimers at {}", case.low))),
            None => known.warn(format!(
                "{} gives no energies for two of its molecules, so they cannot meet in a simulation; choose another levels.low",
                case.low
            )),
        }
        Ok(Status::Done)
    }

    fn activity(&self, _: &Known) -> String {
        "forces between molecules".into()
    }

    fn needs(plan: &Plan) -> Vec<Need> {
        let is_fitted =
            |gas: &&Gas| gas.fragment.charge == 0 && ready_made(plan, &RigidGas::new(&gas.fragment.atoms)).is_none();
        let need = |gas: &Gas| Need {
            at_most: true,
            shared: true,
            atoms: 2 * gas.fragment.atoms.len(),
            ..Need::new(plan, "forces between molecules", &plan.low, Dimers::CALCULATIONS)
        };
        plan.gases.iter().filter(|_| plan.has_loading()).filter(is_fitted).map(need).collect()
    }
}
