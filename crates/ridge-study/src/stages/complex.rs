//! Turns poses into calculations, and their total energies into interaction energies.

use std::collections::BTreeSet;

use ridge_api::job::Level;
use ridge_api::work::{Energy, Molecule, Points, Position};
use ridge_core::geometry::{Pose, RigidGas};
use ridge_core::{PoreGradient, Sample};
use ridge_structure::{Atom, Vector};
use serde::{Deserialize, Serialize};

use super::context::Answer;
use crate::plan::{Case, Cell, FileCharges, Fragment, revision};

/// In Å. With this much room on every side, twice its contact distance, a molecule passes without touching the rim.
pub(crate) const WIDE: f64 = 6.0;

/// No gas binds by this many eV; a program that says so has failed.
const STRONGEST_BINDING: f64 = 10.0;
/// GFN-FF guesses bonds with the gas this far above the pore. Closer, it bonds the two; much farther, it drops its
/// hydrogen-bond terms.
const BOND_GUESS_HEIGHT: f64 = 4.5;
/// In Å. There dispersion binds a small molecule by about 1 meV or less.
const FAR_HEIGHT: f64 = 12.0;

/// A pore in its own frame, and a gas in its body frame.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Complex {
    pub pore: Fragment,
    pub gas: Fragment,
    pub rigid: RigidGas,
    /// What a periodic level gets in place of the pore, if the plan has such a level.
    #[serde(default)]
    pub cell: Option<Cell>,
    /// For a pair potential that takes them from the structure file.
    #[serde(default)]
    pub charges: Option<FileCharges>,
}

impl Complex {
    /// Whether the pore is narrow enough to hinder the gas.
    pub(crate) fn sieves(&self) -> bool {
        let opening = self.pore.atoms.iter().map(|atom| atom.position.xy().norm()).fold(f64::INFINITY, f64::min);
        opening - self.rigid.extent() <= WIDE
    }

    pub(crate) fn new(pore: Fragment, mut gas: Fragment) -> Self {
        let rigid = RigidGas::new(&gas.atoms);
        gas.atoms = rigid.atoms().to_vec();
        Self { pore, gas, rigid, cell: None, charges: None }
    }

    /// With the geometries that the job gives.
    pub(crate) fn as_planned(case: &Case) -> Self {
        let cell = case.has_periodic_level().then(|| case.pore.cell()).flatten();
        Self {
            cell,
            charges: case.pore.charges.clone(),
            ..Self::new(case.pore.in_own_frame(), case.gas().fragment.clone())
        }
    }

    /// With the pore's atoms, as the level sees them, in other places, and with another geometry of the gas.
    pub(crate) fn moved(mut self, level: &Level, pore: &[Atom], gas: Fragment) -> Self {
        match &mut self.cell {
            Some(cell) if level.periodic => cell.move_to(pore, &mut self.pore.atoms),
            _ => self.pore.atoms.iter_mut().zip(pore).for_each(|(atom, moved)| atom.position = moved.position),
        }
        Self { cell: self.cell, charges: self.charges, ..Self::new(self.pore, gas) }
    }

    /// With another cluster of the sheet as the job gave it.
    pub(crate) fn in_cluster(&self, pore: &Fragment) -> Self {
        Self { pore: pore.clone(), charges: self.charges.as_ref().map(FileCharges::all_fixed), ..self.clone() }
    }

    /// The level as a worker gets it, and the complex as that level sees it.
    fn seen_by(&self, level: &Level) -> (Level, Self) {
        let periodic = self.cell.as_ref().filter(|_| level.periodic).map(|cell| cell.for_level(level));
        let (level, pore) = periodic.unwrap_or_else(|| (level.clone(), self.pore.clone()));
        (level, Self { pore, gas: self.gas.clone(), rigid: self.rigid.clone(), cell: None, charges: None })
    }

    /// The level for the pore and the gas together. A pair potential has to know which is which, and so has a
    /// calculator that starts from each atom's magnetic moment.
    pub(crate) fn with_gas(&self, level: &Level) -> Level {
        let mut level = level.clone();
        level.gas_multiplicity = revision::places_moments(&level).then_some(self.gas.multiplicity);
        level.gas_atoms = (!level.pairs.is_empty() || level.gas_multiplicity.is_some()).then_some(self.gas.atoms.len());
        level.sheet_charges =
            level.charges.and(self.charges.as_ref()).map(|own| Box::new(own.around(&self.pore.atoms)));
        level
    }

    /// A periodic level has the gas in the same cell as the sheet, so that the pull of its images largely cancels.
    pub(crate) fn fragments(&self, level: &Level) -> [Points; 2] {
        let (level, seen) = self.seen_by(level);
        [seen.pore, seen.gas].map(|fragment| Points::single(&level, fragment.molecule()))
    }

    /// The pore and the gas together, with their spins parallel.
    pub(crate) fn molecule(&self) -> Molecule {
        let below = self.pore.atoms.iter().filter(|atom| atom.position.xy().norm() < 4.0 + self.rigid.extent());
        let top = below.map(|atom| atom.position.z).fold(0.0, f64::max);
        let bottom = self.gas.atoms.iter().map(|atom| atom.position.z).fold(0.0, f64::min);
        let lift = Vector::z() * (top + BOND_GUESS_HEIGHT - bottom);
        let atoms: Vec<Atom> = self
            .pore
            .atoms
            .iter()
            .copied()
            .chain(self.gas.atoms.iter().map(|atom| atom.at(atom.position + lift)))
            .collect();
        Molecule::new(&atoms, self.pore.charge + self.gas.charge, self.pore.multiplicity + self.gas.multiplicity - 1)
    }

    /// The pore with the gas so far above it that the energy is that of the isolated fragments. In a cell the gas goes
    /// no farther than halfway to the sheet's image.
    pub(crate) fn far_apart(&self, level: &Level) -> Points {
        let mut points = self.requests(level, &[], false, 0.0).swap_remove(0);
        let (pore, gas) = points.molecule.positions.split_at(points.fixed);
        let halfway = |[.., across]: [Position; 3]| middle_height(pore) + across[2].abs() / 2.0 - middle_height(gas);
        let lift = points.level.cell.map_or(f64::INFINITY, halfway).min(FAR_HEIGHT - BOND_GUESS_HEIGHT);
        points.frames = vec![gas.iter().map(|&[x, y, z]| [x, y, z + lift]).collect()];
        Points { floor: None, ..points }
    }

    /// The complex at each pose and, for counterpoise, each fragment in the complex's basis. `zero` is the sum of the
    /// isolated fragments' energies.
    pub(crate) fn requests(&self, level: &Level, poses: &[Pose], gradient: bool, zero: f64) -> Vec<Points> {
        let frames = poses.iter().map(|pose| self.rigid.positions(pose).map(Position::from).collect()).collect();
        let (level, seen) = self.seen_by(&self.with_gas(level));
        let (molecule, fixed) = (seen.molecule(), seen.pore.atoms.len());
        let floor = Some(zero - STRONGEST_BINDING);
        let whole = Points { level: level.clone(), molecule, fixed, frames, gradient, floor, transcript: true };
        let mut requests = vec![whole.clone()];
        if level.counterpoise {
            for (real, ghosts) in [(&self.pore, fixed..whole.molecule.elements.len()), (&self.gas, 0..fixed)] {
                let molecule = Molecule {
                    ghosts: ghosts.collect(),
                    charge: real.charge,
                    multiplicity: real.multiplicity,
                    ..whole.molecule.clone()
                };
                requests.push(Points { molecule, floor: None, ..whole.clone() });
            }
        }
        requests
    }

    /// From the answers to [`Self::requests`], whose gradients may cover the pore too.
    pub(crate) fn samples(&self, poses: &[Pose], answers: &[Answer], zero: f64) -> Vec<Option<Sample>> {
        let sample = |(frame, pose): (usize, &Pose)| {
            let parts = Parts::of(answers, frame)?;
            let energy = parts.combine(|part| part.value) - if answers.len() == 1 { zero } else { 0.0 };
            let slopes = parts.gradient(self.gas.atoms.len()).map(|gradient| self.rigid.slopes(pose, &gradient));
            Some(Sample { energy, slopes: slopes.unwrap_or_default() })
        };
        poses.iter().enumerate().map(sample).collect()
    }

    /// From the answers for the two fragments in the complex's basis, what counterpoise adds to an interaction energy.
    pub(crate) fn corrections(&self, poses: &[Pose], answers: &[Answer], zero: f64) -> Vec<Option<Sample>> {
        let gradient = vec![0.0; 3 * self.gas.atoms.len()];
        let apart = Answer::Energies(vec![Some(Energy { value: zero, gradient }); poses.len()]);
        self.samples(poses, &[&[apart], answers].concat(), zero)
    }

    /// For each frame of the answers to [`Self::requests`], the gradient on the pore's atoms if they hold it.
    pub(crate) fn pore_gradients(&self, level: &Level, answers: &[Answer]) -> Vec<Option<PoreGradient>> {
        let (atoms, originals) = (self.seen_by(level).1.pore.atoms.len() + self.gas.atoms.len(), self.originals(level));
        let gradient = |frame: usize| {
            let whole = Parts::of(answers, frame)?.gradient(atoms)?;
            Some(originals.as_ref()?.iter().map(|own| own.map_or(Vector::zeros(), |own| whole[own])).collect())
        };
        (0..answers[0].energies().len()).map(gradient).collect()
    }

    /// For each atom of the pore, its place among the level's atoms. `None` if two are images of one atom, whose force
    /// then is the sum of theirs.
    fn originals(&self, level: &Level) -> Option<Vec<Option<usize>>> {
        let Some(cell) = self.cell.as_ref().filter(|_| level.periodic) else {
            return Some((0..self.pore.atoms.len()).map(Some).collect());
        };
        let (originals, mut seen) = (cell.originals(level, &self.pore.atoms), BTreeSet::new());
        originals.iter().flatten().all(|&own| seen.insert(own)).then_some(originals)
    }
}

/// Halfway between the lowest and the highest.
fn middle_height(positions: &[Position]) -> f64 {
    let heights = || positions.iter().map(|[.., z]| *z);
    (heights().fold(f64::MAX, f64::min) + heights().fold(f64::MIN, f64::max)) / 2.0
}

/// One frame's complex and, for counterpoise, its fragments.
struct Parts<'a>(Vec<&'a Energy>);

impl<'a> Parts<'a> {
    /// If all of them converged.
    fn of(answers: &'a [Answer], frame: usize) -> Option<Self> {
        answers.iter().map(|answer| answer.energies()[frame].as_ref()).collect::<Option<_>>().map(Self)
    }

    fn combine(&self, get: impl Fn(&Energy) -> f64) -> f64 {
        get(self.0[0]) - self.0[1..].iter().map(|part| get(part)).sum::<f64>()
    }

    /// On the last `atoms` atoms, if each part has it.
    fn gradient(&self, atoms: usize) -> Option<Vec<Vector>> {
        let component = |k: usize| self.combine(|part| part.gradient[part.gradient.len() - 3 * atoms + k]);
        let known = self.0.iter().all(|part| part.gradient.len() >= 3 * atoms);
        known.then(|| (0..atoms).map(|atom| Vector::from_fn(|k, _| component(3 * atom + k))).collect())
    }
}

#[test]
fn the_far_pose_in_a_cell_is_as_far_from_the_image_as_from_the_sheet() {
    let height = |vacuum: f64| {
        let high = serde_json::json!({"program": "ase", "method": "own", "periodic": true, "vacuum": vacuum});
        let job = serde_json::json!({
            "temperatures": [300], "pore": {"builtin": "graphdiyne"}, "gases": [{"name": "He"}], "levels": {"high": high},
        });
        let plan = crate::Plan::new(&serde_json::from_value(job).unwrap()).unwrap();
        plan.study(0).zero_of_energy(&plan).unwrap().far_apart.frames[0][0][2]
    };
    assert!((height(15.0) - 7.5).abs() < 1e-6 && (height(30.0) - FAR_HEIGHT).abs() < 1e-6);
}
