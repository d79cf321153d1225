//! Fits a force field to a level's gradients, in two rounds.

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use super::coordinates::Coordinate;
use super::field::{ForceField, Term};
use super::{Modes, Unstable, Walks};
use crate::dense::{self, Matrix};
use crate::differences::{self, STEP};
use crate::geometry::{Atom, Vector};
use crate::lanes::LANES;

/// Of a larger cluster, only this many atoms nearest to the centre move.
const MOST_MOBILE: usize = 132;
/// The trial shapes: how many, at what temperature, and how far apart along their walks. Every job has the same.
pub(crate) const TRIALS: usize = 48;
const TRIAL_KELVIN: f64 = 400.0;
const TRIAL_SPACING: usize = 24;
/// The least force constant of a bond in eV/Å², and the strongest skew in 1/Å, twice that of a typical Morse bond.
const SOFTEST_BOND: f64 = 1.0;
const STRONGEST_SKEW: f64 = 2.0;
/// Relative to the normal equations' diagonal. Rings have more coordinates than motions.
const DAMPING: f64 = 1e-3;
/// How far the thermal shapes are expected to move a force constant from the Hessian's: by this share of it, and by this
/// much in its own units. Left free, the constants of a crowded metal site would grow to mimic a potential that flattens
/// out, and beyond the trial shapes their sum would fall without end.
const PRIOR_SHARE: f64 = 0.1;
const PRIOR_FLOOR: f64 = 0.03;
/// A force field that misses this share of the thermal forces does not describe its level.
const LARGEST_MISFIT: f64 = 0.5;

/// The geometries whose gradients give a first force field.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Probes {
    pub(super) pore: Vec<Atom>,
    pub(super) mobile: Vec<usize>,
    #[serde(default)]
    pub(super) edge: Vec<usize>,
}

impl Probes {
    /// The pore is in its own frame. The `held` atoms stay where they are, as the rest of its sheet would keep them.
    pub fn new(pore: &[Atom], held: &[usize]) -> Result<Self, Unstable> {
        let distance = |atom: usize| pore[atom].position.norm();
        let mut mobile: Vec<usize> = (0..pore.len()).filter(|atom| !held.contains(atom)).collect();
        mobile.sort_by(|&a, &b| distance(a).total_cmp(&distance(b)));
        if let Some(&first_held) = mobile.get(MOST_MOBILE) {
            // Atoms at the same distance share one fate, which keeps the symmetry.
            mobile.retain(|&atom| distance(atom) < distance(first_held) - STEP);
        }
        let fixed = pore.len() - mobile.len();
        if fixed < 3 || mobile.is_empty() {
            Err(Unstable::NotHeld)
        } else {
            Ok(Self { pore: pore.to_vec(), mobile, edge: Vec::new() })
        }
    }

    /// The number of gradients that both rounds take.
    pub fn calculations(&self) -> usize {
        1 + 6 * self.mobile.len() + TRIALS
    }

    /// The positions of all atoms: at rest, and then a step to either side along each mobile coordinate.
    pub fn shapes(&self) -> Vec<Vec<Vector>> {
        let rest: Vec<Vector> = self.pore.iter().map(|atom| atom.position).collect();
        [vec![rest], differences::displacements(&self.pore, &self.components())].concat()
    }

    fn components(&self) -> Vec<usize> {
        self.mobile.iter().flat_map(|atom| 3 * atom..3 * atom + 3).collect()
    }

    /// From the gradient on all atoms at each of [`Self::shapes`].
    pub fn force_field(&self, gradients: &[Vec<Vector>]) -> ForceField {
        let rest: Vec<Vector> = self.pore.iter().map(|atom| atom.position).collect();
        let term = |coordinate: Coordinate| Term { coordinate, rest: coordinate.at(&rest), stiffness: 0.0, skew: 0.0 };
        let mut field = ForceField {
            terms: Coordinate::all(&self.pore, &self.mobile).into_iter().map(term).collect(),
            pore: self.pore.clone(),
            mobile: self.mobile.clone(),
            edge: self.edge.clone(),
            gradient: DVector::zeros(0),
            hessian: DMatrix::zeros(0, 0),
        };
        (field.gradient, field.hessian) = (field.gather(&gradients[0]), self.hessian(gradients));
        field.fit_stiffness();
        field
    }

    /// Of the mobile atoms.
    pub(super) fn hessian(&self, gradients: &[Vec<Vector>]) -> DMatrix<f64> {
        differences::hessian(&self.components(), &gradients[1..])
    }
}

impl ForceField {
    /// Wilson's matrix: the derivatives of the coordinates at rest, one in each column.
    pub(super) fn wilson(&self) -> DMatrix<f64> {
        let mut wilson = DMatrix::zeros(self.gradient.len(), self.terms.len());
        for (index, term) in self.terms.iter().enumerate() {
            wilson.set_column(index, &self.combine([(1.0, term.rest.1)]));
        }
        wilson
    }

    /// The force constants k for which Σ k b bᵀ, over the columns b of Wilson's matrix, is nearest to the Hessian.
    fn fit_stiffness(&mut self) {
        let wilson = self.wilson();
        let (overlaps, curved) = (wilson.tr_mul(&wilson), &self.hessian * &wilson);
        let count = self.terms.len();
        let pull: Vec<f64> = (0..count).map(|k| wilson.column(k).dot(&curved.column(k))).collect();
        // The matrix is the Gram matrix of the b bᵀ, and no gradient enters it.
        let found = solve(Matrix::from_fn(count, count, |i, j| overlaps[(i, j)].powi(2)), &pull)
            .expect("a damped Gram matrix is positive definite");
        self.terms.iter_mut().zip(found).for_each(|(term, stiffness)| term.set_stiffness(stiffness));
    }

    /// Thermal shapes, as the positions of all atoms, whose gradients [`Self::refined`] takes.
    pub fn trial_shapes(&self) -> Result<Vec<Vec<Vector>>, Unstable> {
        let modes = Modes::new(self)?;
        let walks = Walks::new(&modes, TRIAL_KELVIN, TRIALS / LANES * TRIAL_SPACING, TRIAL_SPACING);
        let visited = walks.run(&DVector::zeros(self.gradient.len()), 0)?;
        Ok(visited.iter().flat_map(|walk| &walk.shapes).map(|shifts| self.positions(shifts)).collect())
    }

    /// Fits each term's k and each bond's c to the gradients at thermal shapes, in which the terms are linear to third
    /// order.
    pub fn refined(mut self, shapes: &[Vec<Vector>], gradients: &[Vec<Vector>]) -> Result<Self, Unstable> {
        let unknowns = 2 * self.terms.len();
        let (mut normal, mut pull) = (Matrix::zeros(unknowns, unknowns), vec![0.0; unknowns]);
        for (shape, gradient) in shapes.iter().zip(gradients) {
            let design = self.sensitivities(shape);
            normal += dense::gram(design.as_ref());
            let own = dense::apply(design.as_ref(), self.misfit(shape, gradient).as_slice());
            pull.iter_mut().zip(own).for_each(|(sum, own)| *sum += own);
        }
        // The Hessian's force constants are a Gaussian prior, and what they miss is the noise.
        let noise = self.missed(shapes, gradients) / (shapes.len() * self.gradient.len()) as f64;
        for (index, term) in self.terms.iter().enumerate() {
            normal[(2 * index, 2 * index)] += noise / (PRIOR_SHARE * term.stiffness + PRIOR_FLOOR).powi(2);
        }
        let changes = solve(normal, &pull).filter(|changes| changes.iter().all(|change| change.is_finite()));
        for (term, change) in self.terms.iter_mut().zip(changes.ok_or(Unstable::NoFit)?.chunks(2)) {
            term.set_stiffness(term.stiffness + change[0]);
            if term.coordinate.is_bond() {
                term.skew = (term.skew + change[1] / term.stiffness).clamp(-STRONGEST_SKEW, STRONGEST_SKEW);
            }
        }
        let thermal: f64 = gradients.iter().map(|own| (self.gather(own) - &self.gradient).norm_squared()).sum();
        let share = (self.missed(shapes, gradients) / thermal).sqrt();
        if share < LARGEST_MISFIT { Ok(self) } else { Err(Unstable::Misfit { share }) }
    }

    /// The sum of the squares of the misfits.
    fn missed(&self, shapes: &[Vec<Vector>], gradients: &[Vec<Vector>]) -> f64 {
        shapes.iter().zip(gradients).map(|(shape, own)| self.misfit(shape, own).norm_squared()).sum()
    }

    fn shifts(&self, shape: &[Vector]) -> Vec<Vector> {
        shape.iter().zip(&self.pore).map(|(position, atom)| position - atom.position).collect()
    }

    /// The level's gradient less the force field's.
    fn misfit(&self, shape: &[Vector], gradient: &[Vector]) -> DVector<f64> {
        let shifts = self.shifts(shape);
        self.gather(gradient)
            - &self.gradient
            - &self.hessian * self.gather(&shifts)
            - self.anharmonic_gradient(&shifts)
    }

    /// Two rows for each term: the gradients of (Δ² − δ²) / 2 and, for a bond, of Δ³.
    fn sensitivities(&self, shape: &[Vector]) -> Matrix {
        let shifts = self.shifts(shape);
        let rows = |term: &Term| {
            let (change, derivatives, linear) = term.changes(shape, &shifts);
            let cubic = if term.coordinate.is_bond() { 3.0 * change * change } else { 0.0 };
            [self.combine([(change, derivatives), (-linear, term.rest.1)]), self.combine([(cubic, derivatives)])]
        };
        let rows: Vec<DVector<f64>> = self.terms.iter().flat_map(rows).collect();
        Matrix::from_fn(rows.len(), self.gradient.len(), |row, k| rows[row][k])
    }
}

impl Term {
    fn set_stiffness(&mut self, stiffness: f64) {
        self.stiffness = stiffness.max(if self.coordinate.is_bond() { SOFTEST_BOND } else { 0.0 });
    }
}

/// Damped normal equations. What they leave open is zero. `None` unless the matrix is positive definite.
fn solve(mut normal: Matrix, pull: &[f64]) -> Option<Vec<f64>> {
    (0..pull.len()).for_each(|k| normal[(k, k)] = normal[(k, k)] * (1.0 + DAMPING) + f64::EPSILON);
    let solution = |root: Matrix| dense::apply(root.transpose(), &dense::apply(root.as_ref(), pull));
    dense::whitener(normal.as_ref()).map(solution)
}
