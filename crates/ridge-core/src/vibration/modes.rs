//! A force field's normal modes, scaled so that all swing at about one frequency and a walk needs few steps.

use nalgebra::{DMatrix, DVector};

use super::{ForceField, Unstable};
use crate::geometry::Vector;

/// The wavenumber in 1/cm of a mode with a curvature of 1 eV/(Å² u).
const WAVENUMBER_OF_UNIT_CURVATURE: f64 = 521.47;
/// In 1/cm. A slower imaginary mode is flat within the gradients' noise, and its bonds hold it.
const SLOWEST_IMAGINARY: f64 = 15.0;
/// In 1/cm. Softer modes are held by their bonds rather than by their curvature, and yield like this one.
const SOFTEST: f64 = 30.0;
/// In 1/cm. Softer modes are scaled like this one. Once a ring has turned or a sheet has bent, they stretch bonds, and
/// with less inertia they would then be too fast for a walk's step.
const SOFTEST_SCALED: f64 = 80.0;
/// In eV/Å², about a bond's. It keeps an atom of the edge at its height.
const EDGE_STIFFNESS: f64 = 30.0;
/// In Å.
const LARGEST_STRETCH: f64 = 0.15;
/// In eV/Å². It leaves alone the forces that no bond or angle carries.
const DAMPING: f64 = 0.01;
/// For the coordinates' second derivatives, in Å.
const STEP: f64 = 1e-5;

pub(crate) struct Modes<'a> {
    pub field: &'a ForceField,
    /// The displacements, for one unit of each scaled coordinate.
    pub(super) vectors: DMatrix<f64>,
    /// Of the energy along each: one, but for the softest.
    pub(super) curvatures: DVector<f64>,
    /// How far each yields to a unit of force.
    compliances: DVector<f64>,
}

impl<'a> Modes<'a> {
    pub(crate) fn new(field: &'a ForceField) -> Result<Self, Unstable> {
        let scales = DVector::from_fn(field.gradient.len(), |k, _| field.pore[field.mobile[k / 3]].mass.powf(-0.5));
        if !field.hessian.iter().chain(&field.gradient).all(|number| number.is_finite()) {
            return Err(Unstable::NoFit);
        }
        let mut hessian = unstressed_hessian(field)?;
        field.mobile_edge().map(|place| 3 * place + 2).for_each(|height| hessian[(height, height)] += EDGE_STIFFNESS);
        let weighted = hessian.component_mul(&(&scales * scales.transpose()));
        let eigen = weighted.symmetric_eigen();
        let curvature = |wavenumber: f64| (wavenumber / WAVENUMBER_OF_UNIT_CURVATURE).powi(2);
        let count = eigen.eigenvalues.iter().filter(|&&value| value < -curvature(SLOWEST_IMAGINARY)).count();
        if count > 0 {
            let wavenumber = WAVENUMBER_OF_UNIT_CURVATURE * (-eigen.eigenvalues.min()).sqrt();
            return Err(Unstable::Imaginary { count, wavenumber });
        }
        let units = eigen.eigenvalues.map(|value| value.max(curvature(SOFTEST_SCALED)));
        let compliances = units.component_div(&eigen.eigenvalues.map(|value| value.max(curvature(SOFTEST))));
        let vectors = eigen.eigenvectors.component_mul(&(scales * units.map(|unit| unit.powf(-0.5)).transpose()));
        Ok(Self { field, vectors, curvatures: eigen.eigenvalues.component_div(&units), compliances })
    }

    /// Of the mobile atoms' coordinates, over kT.
    pub(super) fn covariance(&self) -> DMatrix<f64> {
        &self.vectors * DMatrix::from_diagonal(&self.compliances) * self.vectors.transpose()
    }

    /// For each coordinate, the spring that stands for what holds it here beside the level's own forces.
    pub(super) fn supports(&self) -> Vec<f64> {
        let (field, softest) = (self.field, (SOFTEST / WAVENUMBER_OF_UNIT_CURVATURE).powi(2));
        let mut springs =
            Vec::from_iter(field.mobile.iter().flat_map(|&atom| [softest / 2.0 * field.pore[atom].mass; 3]));
        field.mobile_edge().for_each(|place| springs[3 * place + 2] += EDGE_STIFFNESS);
        springs
    }

    /// About how far the mobile atoms yield to a constant `gradient`: −H⁻¹ g.
    pub(crate) fn yielding(&self, gradient: &DVector<f64>) -> DVector<f64> {
        -(&self.vectors * self.vectors.tr_mul(gradient).component_mul(&self.compliances))
    }
}

/// A user's geometry is rarely a minimum of the level, and a bond under tension stiffens its atoms' sideways motion as
/// it does a string's. So the tensions t that a relaxation would release are taken out: H − Σ t ∇∇q. Like a
/// relaxation it leaves the edge in place, so nothing is taken out of a pore that was relaxed at this level.
fn unstressed_hessian(field: &ForceField) -> Result<DMatrix<f64>, Unstable> {
    let (mut wilson, size) = (field.wilson(), field.gradient.len());
    field.mobile_edge().for_each(|place| wilson.rows_mut(3 * place, 3).fill(0.0));
    let stiffness = DVector::from_iterator(field.terms.len(), field.terms.iter().map(|term| term.stiffness));
    let network =
        &wilson * DMatrix::from_diagonal(&stiffness) * wilson.transpose() + DMatrix::identity(size, size) * DAMPING;
    let stretches = wilson.tr_mul(&network.cholesky().expect("it is positive definite").solve(&field.gradient));
    let of_bonds = field.terms.iter().zip(&stretches).filter(|(term, _)| term.coordinate.is_bond());
    let stretch = of_bonds.map(|(_, stretch)| stretch.abs()).fold(0.0, f64::max);
    if stretch > LARGEST_STRETCH {
        return Err(Unstable::FarFromMinimum { stretch });
    }
    let tensions = stretches.component_mul(&stiffness);
    let pull = |component: usize, step: f64| {
        let mut shifts = vec![Vector::zeros(); field.pore.len()];
        shifts[field.mobile[component / 3]][component % 3] = step;
        let positions = field.positions(&shifts);
        field.combine(
            field.terms.iter().zip(&tensions).map(|(term, &tension)| (tension, term.coordinate.at(&positions).1)),
        )
    };
    let columns: Vec<DVector<f64>> = (0..size).map(|k| (pull(k, STEP) - pull(k, -STEP)) / (2.0 * STEP)).collect();
    Ok(&field.hessian - DMatrix::from_columns(&columns))
}
