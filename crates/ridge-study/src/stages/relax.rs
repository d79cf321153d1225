//! Relaxes the pore and the gas, one gradient at a time. A cluster that was cut from a sheet keeps its boundary,
//! and a periodic level keeps its cell.
//!
//! Forces never break a symmetry, so a flat start may end on a saddle point. Each geometry is therefore nudged once it
//! has come to rest, and relaxed again. A weak instability has forces too small to show in that, but it keeps its share
//! of the nudge, so what is left is enlarged and relaxed once more. If none of this leads lower, the first geometry
//! stands, with all of its symmetry. A dear level is spared the nudge if one probe along the low level's softest motions shows a minimum.
//!
//! A force field guesses its bonds from a geometry, and all later stages give it the relaxed one. So a geometry is at rest
//! only if it stays so with the bonds that are guessed from it.

use ridge_api::job::Level;
use ridge_api::work::{Molecule, Points, Work};
use ridge_core::minimiser::Minimiser;
use ridge_core::minimiser::internal::{Curvature, Probe, Springs};
use ridge_structure::{Plane, Vector, bonds, find_openings};
use serde::{Deserialize, Serialize};

use super::complex::Complex;
use super::context::{Answer, Context, Known, Need, Status, StudyError, StudyStage, as_work};
use crate::plan::{Abilities, Case, Cell, Fragment, Frame, Plan};

const MOST_STEPS: usize = 300;
/// On any atom, in eV/Å.
const LARGEST_FORCE: f64 = 0.005;
/// A step with the low level's Hessian takes most of such a force away.
const NEARLY_AT_REST: f64 = 0.06;
/// A periodic program's grid alone leaves forces of a few meV/Å.
const LARGEST_PERIODIC_FORCE: f64 = 0.02;
/// In eV/Å². A motion that is stiffer comes back from a nudge to within the largest force over this.
const SOFT: f64 = 0.5;
/// In Å. A gain in energy below the largest force times this is within what that force leaves open.
const UNCERTAIN_PATH: f64 = 0.04;
const MOST_NUDGES: usize = 3;
/// The Hessian of a larger cluster would take too long to invert, and too much room in a stored study.
const MOST_GUIDED_ATOMS: usize = 200;

fn largest_force(level: &Level) -> f64 {
    if level.periodic { LARGEST_PERIODIC_FORCE } else { LARGEST_FORCE }
}

/// The pore's relaxation, and the gas's.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Relax([Relaxation; 2]);

impl Relax {
    /// If the plan has a level for it.
    pub(super) fn new(case: &Case) -> Option<Self> {
        let mut pore = match cell(case.relax.as_ref()?, case) {
            Some(cell) => Relaxation::new(cell.content.clone(), Vec::new(), Some(cell.vectors())),
            None => Relaxation::new(case.pore.in_own_frame(), case.pore.boundary(), None),
        };
        pore.awaits_curvature = has_guide(case) && pore.held.len() < pore.start.atoms.len();
        Some(Self([pore, Relaxation::new(case.gas().fragment.clone(), Vec::new(), None)]))
    }

    /// With the geometries so far.
    pub(super) fn complex(&self) -> Complex {
        let [pore, gas] = self.0.each_ref().map(Relaxation::fragment);
        Complex::new(recentred(pore), gas)
    }
}

/// Whether the low level's Hessian guides the pore's relaxation. It takes six gradients for each atom, which only a far cheaper level
/// makes worth it.
fn has_guide(plan: &Plan) -> bool {
    let Some(relax) = plan.relax.as_ref().map(Abilities::of) else { return false };
    let low = Abilities::of(&plan.low);
    let is_far_cheaper = low.is_cheap() && low.expense < relax.expense;
    is_far_cheaper && low.moves_a_cluster() && !relax.is_periodic && plan.pore.fragment.atoms.len() <= MOST_GUIDED_ATOMS
}

fn cell(level: &Level, case: &Case) -> Option<Cell> {
    level.periodic.then(|| case.pore.cell()).flatten()
}

impl StudyStage for Relax {
    fn begin(context: &mut Context) -> Result<Option<Self>, StudyError> {
        Ok(Self::new(context.case))
    }

    fn requests(&self, case: &Case, _: &Known) -> Vec<Work> {
        if self.0[0].awaits_curvature {
            return as_work([self.0[0].displacements(&case.low)]);
        }
        let level = case.relax.as_ref().expect("only a plan with a level relaxes");
        let level = cell(level, case).map_or(level.clone(), |cell| cell.for_level(level).0);
        as_work(self.0.iter().filter_map(|part| part.request(&level)))
    }

    fn take(&mut self, Context { case, known, .. }: &mut Context, answers: &[Answer]) -> Result<Status, StudyError> {
        let level = case.relax.as_ref().expect("only a plan with a level relaxes");
        if self.0[0].awaits_curvature {
            known.low_level_points += answers[0].energies().len();
            self.0[0].take_curvature(&answers[0]);
            return Ok(Status::Waiting);
        }
        let open = self.0.iter_mut().zip(["pore", "gas"]).filter(|(part, _)| !part.done);
        for ((part, name), answer) in open.zip(answers) {
            known.relaxation_points += 1;
            known.warnings.extend(part.advance(answer, name, level)?);
        }
        if self.0.iter().any(|part| !part.done) {
            return Ok(Status::Waiting);
        }
        let [pore, gas] = self.0.each_ref().map(Relaxation::fragment);
        // A stack keeps its frame, which is that of one of its layers.
        let keeps_frame = level.periodic || case.pore.is_stack();
        known.complex =
            if keeps_frame { Complex::as_planned(case).moved(level, &pore.atoms, gas) } else { self.complex() };
        known.complex.charges.clone_from(&case.pore.charges);
        Ok(Status::Done)
    }

    fn activity(&self, known: &Known) -> String {
        format!("relaxing, step {}", known.relaxation_points)
    }

    fn shares(&self, _: &Known) -> Option<[f64; 2]> {
        None
    }

    fn needs(plan: &Plan) -> Vec<Need> {
        let need = |level| Need { at_most: true, shared: true, ..Need::new(plan, "relaxation", level, MOST_STEPS) };
        plan.relax.iter().map(need).collect()
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Relaxation {
    start: Fragment,
    /// The atoms that stay in place.
    #[serde(default)]
    held: Vec<usize>,
    minimiser: Minimiser,
    steps: usize,
    done: bool,
    /// A relaxation that an earlier release began has none, and ends without a nudge as it would have.
    #[serde(default)]
    springs: Option<Springs>,
    /// It takes the springs' place as the guide, once the low level has given it.
    #[serde(default)]
    curvature: Option<Curvature>,
    #[serde(default)]
    awaits_curvature: bool,
    /// The one that it has made or is making.
    #[serde(default)]
    probe: Option<Probe>,
    /// Where it came to rest before the nudge.
    #[serde(default)]
    first_rest: Option<Rest>,
    /// The geometry from which a force field now guesses its bonds, once that is not the start.
    #[serde(default)]
    bond_source: Option<Molecule>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Rest {
    place: Vec<f64>,
    /// `None` once it is known to be no minimum.
    energy: Option<f64>,
    nudges: usize,
}

impl Rest {
    fn is_as_low_as(&self, energy: f64, level: &Level) -> bool {
        self.energy.is_some_and(|own| own < energy + largest_force(level) * UNCERTAIN_PATH)
    }
}

impl Relaxation {
    fn new(start: Fragment, held: Vec<usize>, lattice: Option<[Vector; 2]>) -> Self {
        let minimiser = Minimiser::new(start.atoms.iter().flat_map(|atom| <[f64; 3]>::from(atom.position)).collect());
        let springs = Some(Springs::new(&start.atoms, &held, lattice));
        Self {
            done: start.atoms.len() == 1,
            start,
            held,
            minimiser,
            steps: 0,
            springs,
            curvature: None,
            awaits_curvature: false,
            probe: None,
            first_rest: None,
            bond_source: None,
        }
    }

    fn fragment(&self) -> Fragment {
        let mut fragment = self.start.clone();
        let positions = self.minimiser.trial().chunks(3).map(Vector::from_row_slice);
        fragment.atoms.iter_mut().zip(positions).for_each(|(atom, position)| atom.position = position);
        fragment
    }

    fn bond_source(&self) -> Molecule {
        self.bond_source.clone().unwrap_or_else(|| self.start.molecule())
    }

    fn request(&self, level: &Level) -> Option<Points> {
        let frames = vec![self.fragment().molecule().positions];
        (!self.done).then(|| Points { fixed: 0, frames, gradient: true, ..Points::single(level, self.bond_source()) })
    }

    fn displacements(&self, level: &Level) -> Points {
        self.start.gradients_at(level, &Curvature::displacements(&self.start.atoms, &self.held))
    }

    /// If any displacement has no gradient, the springs stay.
    fn take_curvature(&mut self, answer: &Answer) {
        self.curvature = answer.gradients().map(|own| Curvature::new(&self.start.atoms, &self.held, &own));
        self.awaits_curvature = false;
    }

    /// Returns warnings.
    fn advance(&mut self, answer: &Answer, name: &'static str, level: &Level) -> Result<Vec<String>, StudyError> {
        let probe = self.probe.clone().filter(|own| own.place == self.minimiser.trial());
        let last_rest = self.first_rest.as_ref().map(|own| &own.place).or(probe.as_ref().map(|own| &own.rest));
        let energy = match (answer.isolated(name, level), last_rest) {
            (Ok(energy), _) => energy,
            (Err(error), None) => return Err(error),
            (Err(_), Some(rest)) => {
                self.minimiser = Minimiser::new(rest.clone());
                let doubt = format!(
                    "{level} does not converge near the relaxed {name}, so that may be a saddle point; relax it at another level"
                );
                return Ok(self.finish(name, Some(doubt)));
            }
        };
        let free = |(k, slope): (usize, &f64)| if self.held.contains(&(k / 3)) { 0.0 } else { *slope };
        let gradient: Vec<f64> = energy.gradient.iter().enumerate().map(free).collect();
        let forces = gradient.chunks(3).map(|g| Vector::from_row_slice(g).norm());
        let force = forces.reduce(f64::max).ok_or_else(|| StudyError::NoGradient { level: level.to_string() })?;
        self.steps += 1;
        if let Some((probe, curvature)) = probe.zip(self.curvature.as_ref()) {
            let is_minimum = curvature.shows_minimum(&probe, &gradient);
            self.minimiser = Minimiser::new(probe.rest);
            return Ok(if is_minimum { self.finish(name, None) } else { Vec::new() });
        }
        if force < NEARLY_AT_REST && self.begin_probe(energy.value, &gradient) {
            return Ok(Vec::new());
        }
        let is_at_rest = force < largest_force(level);
        if self.steps < MOST_STEPS && self.go_on(level, energy.value, &gradient, is_at_rest) {
            return Ok(Vec::new());
        }
        if let Some(first) = self.first_rest.take().filter(|first| first.is_as_low_as(energy.value, level)) {
            self.minimiser = Minimiser::new(first.place);
            return Ok(self.finish(name, None));
        }
        let doubt = format!(
            "the {name} still has a force of {force:.3} eV/Å after {MOST_STEPS} steps of relaxation; relax it beforehand"
        );
        Ok(self.finish(name, (!is_at_rest).then_some(doubt)))
    }

    /// Says whether it does, which is once at most.
    fn begin_probe(&mut self, energy: f64, gradient: &[f64]) -> bool {
        let (Some(curvature), Some(springs), None, None) =
            (&self.curvature, &self.springs, &self.probe, &self.first_rest)
        else {
            return false;
        };
        let mut ahead = self.minimiser.clone();
        curvature.guide(&mut ahead, energy, gradient);
        self.probe = curvature.probe(springs, self.minimiser.trial(), gradient, ahead.trial());
        let Some(probe) = &self.probe else { return false };
        self.minimiser = Minimiser::new(probe.place.clone());
        true
    }

    /// Chooses the next geometry, and says whether there is one.
    fn go_on(&mut self, level: &Level, energy: f64, gradient: &[f64], is_at_rest: bool) -> bool {
        if is_at_rest {
            let Some(place) = self.restart(level, energy) else { return false };
            self.minimiser = Minimiser::new(place);
            return true;
        }
        match (&self.curvature, &self.springs) {
            (Some(curvature), _) => curvature.guide(&mut self.minimiser, energy, gradient),
            (None, Some(springs)) => springs.guide(&mut self.minimiser, energy, gradient),
            (None, None) => self.minimiser.tell(energy, gradient),
        }
        true
    }

    /// Where to begin again after it has come to rest, unless that is known to be a minimum.
    fn restart(&mut self, level: &Level, energy: f64) -> Option<Vec<f64>> {
        let (place, here) = (self.minimiser.trial().to_vec(), self.fragment().molecule());
        let has_other_bonds = level.guesses_bonds() && self.bond_source() != here;
        let springs = self.springs.as_ref()?;
        if let Some(first) = &mut self.first_rest {
            let may_nudge = first.energy.is_some() && first.nudges < MOST_NUDGES;
            let further =
                springs.nudged_further(&first.place, &place, largest_force(level) / SOFT).filter(|_| may_nudge);
            if further.is_some() || first.is_as_low_as(energy, level) {
                first.nudges += 1;
                return further;
            }
            first.energy = None;
        }
        if has_other_bonds {
            self.bond_source = Some(here);
            return Some(place);
        }
        self.first_rest.is_none().then(|| {
            let nudged = springs.nudged(&place);
            self.first_rest = Some(Rest { place, energy: Some(energy), nudges: 1 });
            nudged
        })
    }

    /// Returns the `doubt`, and any other warning about the geometry that it ends with.
    fn finish(&mut self, name: &str, doubt: Option<String>) -> Vec<String> {
        self.done = true;
        let partners = |fragment: &Fragment| bonds(&fragment.atoms).iter().map(Vec::len).collect::<Vec<_>>();
        let has_reacted = partners(&self.fragment()) != partners(&self.start);
        let reaction = format!("the {name} made or broke a bond as it relaxed; look at the result's geometry");
        doubt.into_iter().chain(has_reacted.then_some(reaction)).collect()
    }
}

/// Moves the frame onto the relaxed pore's own opening, if it has one near the old axis.
fn recentred(mut pore: Fragment) -> Fragment {
    let openings = Plane::fit(&pore.atoms).map(|plane| find_openings(&pore.atoms, &plane)).unwrap_or_default();
    if let Some(opening) = openings.iter().find(|opening| opening.center.xy().norm() < 1.0 && opening.normal.z > 0.9) {
        pore.atoms = Frame { center: opening.center, normal: opening.normal }.local(&pore.atoms);
    }
    pore
}
