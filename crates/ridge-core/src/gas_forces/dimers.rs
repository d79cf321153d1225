//! A model for a neutral gas that has no published one, fitted to a level's energies of two of its molecules.
//!
//! Each element has one σ, ε and charge. They start from UFF and the elements' electronegativities. Like molecules cannot
//! show the sign of their charges, so that stays the start's.

use std::collections::BTreeSet;

use nalgebra::{DMatrix, DVector};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use ridge_structure::Element;

use super::{GasModel, GasSite};
use crate::geometry::{Atom, Pose, RigidGas, Vector};
use crate::surface::well;
use crate::units::COULOMB;

const COUNT: usize = 320;
/// The two nearest atoms lie at these multiples of UFF's distance of their minimum.
const CONTACTS: std::ops::Range<f64> = 0.7..1.4;
/// In Å: the gap of the dimer that the others' energies are measured from.
const FAR: f64 = 12.0;
/// A dimer's energy is expected to be missed by this many eV, and by this share of its repulsion.
const MISS: f64 = 0.005;
const MISS_OF_REPULSION: f64 = 0.3;
/// How far ln σ, ln ε and the charge may be expected to lie from their starts.
const LEEWAY: [f64; 3] = [0.1, 0.7, 0.2];
/// A charge starts at this many e for each unit of Pauling's electronegativity below the molecule's mean.
const CHARGE_BY_ELECTRONEGATIVITY: f64 = 0.3;
#[rustfmt::skip]
const ELECTRONEGATIVITIES: [(&str, f64); 11] = [
    ("H", 2.20), ("B", 2.04), ("C", 2.55), ("N", 3.04), ("O", 3.44), ("F", 3.98), ("P", 2.19), ("S", 2.58), ("Cl", 3.16),
    ("Br", 2.96), ("I", 2.66),
];
const OTHER_ELECTRONEGATIVITY: f64 = 1.9;
const STEPS: usize = 40;

/// The first molecule lies in its body frame, and the second in each of some poses. In the first of them it is far away.
pub struct Dimers<'a> {
    gas: &'a RigidGas,
    elements: Vec<Element>,
    poses: Vec<Pose>,
}

fn electronegativity(element: Element) -> f64 {
    ELECTRONEGATIVITIES.iter().find(|own| own.0 == element.symbol()).map_or(OTHER_ELECTRONEGATIVITY, |own| own.1)
}

/// A pose, moved in along its centre's direction until two atoms are at `contact`.
fn touching(gas: &RigidGas, pose: Pose, contact: f64) -> Pose {
    let direction = pose.center.normalize();
    let distance = |one: &Atom, other: &Atom| {
        let (offset, wanted) =
            (one.position - pose.orientation * other.position, (well(one.element).0 * well(other.element).0).sqrt());
        let along = offset.dot(&direction);
        along + ((contact * wanted).powi(2) - offset.norm_squared() + along * along).sqrt()
    };
    // Atoms that pass each other by have no root, and `max` leaves those out.
    let farthest = gas.atoms().iter().flat_map(|one| gas.atoms().iter().map(move |other| distance(one, other)));
    Pose { center: direction * farthest.fold(gas.extent(), f64::max), ..pose }
}

impl<'a> Dimers<'a> {
    pub const CALCULATIONS: usize = 1 + COUNT;

    /// Every job has the same poses, so they are paid for once.
    pub fn new(gas: &'a RigidGas) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(0);
        let near = |_| {
            let direction = Pose::turned_anyhow(Vector::zeros(), &mut random).orientation * Vector::z();
            touching(gas, Pose::turned_anyhow(direction, &mut random), random.random_range(CONTACTS))
        };
        let far = Pose::at(Vector::x() * (FAR + 2.0 * gas.extent()));
        let elements = Vec::from_iter(BTreeSet::from_iter(gas.atoms().iter().map(|atom| atom.element)));
        Self { gas, elements, poses: [far].into_iter().chain((0..COUNT).map(near)).collect() }
    }

    pub fn poses(&self) -> &[Pose] {
        &self.poses
    }

    /// From the total energy at each pose. `None` if the far one or half of the others have none.
    pub fn fitted(&self, totals: &[Option<f64>]) -> Option<GasModel> {
        let zero = totals[0]?;
        let known = self.poses.iter().zip(totals).skip(1).filter_map(|(&pose, total)| Some((pose, (*total)? - zero)));
        let known = Some(Vec::from_iter(known.filter(|own| own.1.is_finite()))).filter(|all| all.len() >= COUNT / 2)?;
        let mut changes = DVector::zeros(LEEWAY.len() * self.elements.len());
        for _ in 0..STEPS {
            changes = self.improved(changes, &known)?;
        }
        Some(self.model(&changes))
    }

    /// For each element, `changes` has those of ln σ, ln ε and the charge, in units of their [`LEEWAY`].
    fn model(&self, changes: &DVector<f64>) -> GasModel {
        let site = |atom: &Atom| {
            let first = LEEWAY.len() * self.elements.partition_point(|&own| own < atom.element);
            let ([sigma, epsilon, charge], (minimum, depth)) =
                (std::array::from_fn(|k| LEEWAY[k] * changes[first + k]), well(atom.element));
            GasSite {
                place: atom.position,
                sigma: minimum / GasSite::MINIMUM * f64::exp(sigma),
                epsilon: depth * f64::exp(epsilon),
                charge: charge - CHARGE_BY_ELECTRONEGATIVITY * electronegativity(atom.element),
            }
        };
        let mut sites = Vec::from_iter(self.gas.atoms().iter().map(site));
        let excess = sites.iter().map(|site| site.charge).sum::<f64>() / sites.len() as f64;
        sites.iter_mut().for_each(|site| site.charge -= excess);
        GasModel { sites, mixes_geometrically: false }
    }

    /// In units of what is expected: those of the energies, and then the changes themselves.
    fn misses(&self, changes: &DVector<f64>, known: &[(Pose, f64)]) -> DVector<f64> {
        let model = self.model(changes);
        let zero = energy(&model, &self.poses[0]);
        let miss = |(pose, level): &(Pose, f64)| {
            (energy(&model, pose) - zero - level) / (MISS + MISS_OF_REPULSION * level.max(0.0))
        };
        // asinh keeps a few poses that no such model can follow from deciding the fit.
        DVector::from_vec(known.iter().map(miss).map(f64::asinh).chain(changes.iter().copied()).collect())
    }

    /// One step of Gauss and Newton, halved until it gains.
    fn improved(&self, changes: DVector<f64>, known: &[(Pose, f64)]) -> Option<DVector<f64>> {
        const NUDGE: f64 = 1e-5;
        const HALVINGS: i32 = 8;
        let misses = self.misses(&changes, known);
        let slope = |k: usize| {
            let nudged = DVector::from_fn(changes.len(), |own, _| changes[own] + NUDGE * f64::from(own == k));
            (self.misses(&nudged, known) - &misses) / NUDGE
        };
        let slopes = DMatrix::from_columns(&Vec::from_iter((0..changes.len()).map(slope)));
        let step = slopes.tr_mul(&slopes).cholesky()?.solve(&slopes.tr_mul(&misses));
        let mut trials = (0..HALVINGS).map(|times| &changes - &step * 0.5f64.powi(times));
        Some(trials.find(|trial| self.misses(trial, known).norm() < misses.norm()).unwrap_or(changes.clone()))
    }
}

fn energy(model: &GasModel, pose: &Pose) -> f64 {
    let with_first = |other: &GasSite| {
        let place = pose.center + pose.orientation * other.place;
        let pair = |one: &GasSite| {
            let distance = (place - one.place).norm();
            let sixth = ((one.sigma + other.sigma) / 2.0 / distance).powi(6);
            4.0 * (one.epsilon * other.epsilon).sqrt() * sixth * (sixth - 1.0)
                + COULOMB * one.charge * other.charge / distance
        };
        model.sites.iter().map(pair).sum::<f64>()
    };
    model.sites.iter().map(with_first).sum()
}

#[test]
fn a_level_of_the_same_form_is_recovered() {
    let gas = RigidGas::new(&ridge_structure::builtin::Gas::named("SO2").unwrap().structure().atoms);
    let (truth, dimers) = (super::Published::of(gas.atoms()).unwrap().on(&gas), Dimers::new(&gas));
    let totals = Vec::from_iter(dimers.poses().iter().map(|pose| Some(energy(&truth, pose) - 1000.0)));
    let found = dimers.fitted(&totals).unwrap();
    let excess = |model| super::Virials::new(&[(model, 1e5)], 300.0).excess;
    assert!(
        (found.sites[0].charge - 0.59).abs() < 0.03 && (excess(&found) / excess(&truth) - 1.0).abs() < 0.05,
        "{found:?}"
    );
    assert!(dimers.fitted(&[[Some(0.0)].as_slice(), &[None; COUNT]].concat()).is_none());
}
