//! A cheap level's Hessian and the pore's symmetry, which let a dear level relax in few gradients.
//!
//! The Hessian is the first guess of L-BFGS. It also names the softest motions, along which one more gradient tests for a saddle point.
//! That gradient shows the dear level's curvature along all images of the displacement, and so in each kind of symmetry.

use nalgebra::{DMatrix, DVector, Matrix3};
use serde::{Deserialize, Serialize};

use super::springs::{Springs, longest, moved, vectors};
use super::{Minimiser, Scale, difference};
use crate::dense::dot;
use crate::differences;
use crate::geometry::{Atom, Symmetry, Vector};

/// In eV/Å². A start is no minimum of the cheap level, so its softest curvatures mean little, and may be negative.
const LEAST_STIFFNESS: f64 = 0.3;
/// In Å, between an atom's image and the atom that it falls on.
const SAME_PLACE: f64 = 0.02;
/// In Å: the next step at which a relaxation is as good as done, and how far a probe moves an atom.
const LAST_STEP: f64 = 0.0025;
const PROBE: f64 = 0.04;
/// A direction with a smaller share of the probe shows mostly noise.
const LEAST_SHARE: f64 = 0.05;
/// In eV/Å². A stiffer motion is taken as stable, and one below the second is unstable at the cheap level. The free turns of a cluster
/// that is off its minimum lie between zero and that.
const STIFF: f64 = 1.0;
const UNSTABLE: f64 = -0.1;

/// One symmetry operation.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Image {
    map: Matrix3<f64>,
    /// For each atom, the one that falls on it.
    sources: Vec<usize>,
}

impl Image {
    /// `None` unless it holds for all atoms, and keeps the `held` ones among themselves.
    fn new(map: Matrix3<f64>, atoms: &[Atom], held: &[usize]) -> Option<Self> {
        let source = |(index, atom): (usize, &Atom)| {
            let falls_on =
                |own: &Atom| own.element == atom.element && (map * own.position - atom.position).norm() < SAME_PLACE;
            atoms.iter().position(falls_on).filter(|own| held.contains(own) == held.contains(&index))
        };
        Some(Self { map, sources: atoms.iter().enumerate().map(source).collect::<Option<_>>()? })
    }

    /// Of a vector for each atom.
    fn of(&self, components: &[f64]) -> Vec<f64> {
        let all = vectors(components);
        self.sources.iter().flat_map(|&source| <[f64; 3]>::from(self.map * all[source])).collect()
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Curvature {
    /// The Hessian's inverse, which is zero for held atoms.
    compliance: DMatrix<f32>,
    images: Vec<Image>,
    is_stable: bool,
}

/// A displacement along the softest motions, from the last place of a relaxation.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Probe {
    /// Where the relaxation's last step leads.
    pub rest: Vec<f64>,
    /// Where the gradient is wanted.
    pub place: Vec<f64>,
    shift: Vec<f64>,
    gradient_before: Vec<f64>,
}

fn free_components(atoms: usize, held: &[usize]) -> Vec<usize> {
    (0..3 * atoms).filter(|component| !held.contains(&(component / 3))).collect()
}

impl Curvature {
    /// The positions of all atoms, a step to either side along each coordinate that is not `held`.
    pub fn displacements(atoms: &[Atom], held: &[usize]) -> Vec<Vec<Vector>> {
        differences::displacements(atoms, &free_components(atoms.len(), held))
    }

    /// From the gradient at each of [`Self::displacements`].
    pub fn new(atoms: &[Atom], held: &[usize], gradients: &[Vec<Vector>]) -> Self {
        let free = free_components(atoms.len(), held);
        let modes = differences::hessian(&free, gradients).symmetric_eigen();
        let softness = modes.eigenvalues.map(|own| own.hypot(LEAST_STIFFNESS).recip());
        let inverse = &modes.eigenvectors * DMatrix::from_diagonal(&softness) * modes.eigenvectors.transpose();
        let place = Vec::from_iter((0..3 * atoms.len()).map(|component| free.binary_search(&component).ok()));
        let entry = |a: usize, b: usize| place[a].zip(place[b]).map_or(0.0, |own| inverse[own] as f32);
        let images = Symmetry::of(atoms).operations().iter().filter_map(|&map| Image::new(map, atoms, held)).collect();
        Self {
            compliance: DMatrix::from_fn(place.len(), place.len(), entry),
            images,
            is_stable: modes.eigenvalues.min() > UNSTABLE,
        }
    }

    /// Does what [`Minimiser::tell`] does.
    pub fn guide(&self, minimiser: &mut Minimiser, value: f64, gradient: &[f64]) {
        minimiser.advance(value, gradient, Scale::Known, |force| self.yielding(force));
    }

    fn yielding(&self, force: &[f64]) -> Vec<f64> {
        (&self.compliance * DVector::from_row_slice(force).cast::<f32>()).cast::<f64>().data.into()
    }

    /// If the step from `place` to `next` is the last that matters, and the cheap level knows of no instability.
    pub fn probe(&self, springs: &Springs, place: &[f64], gradient: &[f64], next: &[f64]) -> Option<Probe> {
        if !self.is_stable || difference(next, place).iter().any(|own| own.abs() > LAST_STEP) {
            return None;
        }
        let softest = self.yielding(&self.yielding(&difference(&springs.nudged(place), place)));
        let shifts = springs.deformation(place, vectors(&softest));
        let probed = moved(place, &shifts, PROBE / longest(&shifts));
        Some(Probe {
            rest: next.to_vec(),
            shift: difference(&probed, place),
            place: probed,
            gradient_before: gradient.to_vec(),
        })
    }

    /// Whether the `gradient` at the probe shows each soft motion to be stable, even if the other motions give way to it.
    pub fn shows_minimum(&self, probe: &Probe, gradient: &[f64]) -> bool {
        let with_images = |own: &[f64]| {
            let images = self.images.iter().map(|image| DVector::from_vec(image.of(own)));
            DMatrix::from_columns(&Vec::from_iter(images.chain([DVector::from_row_slice(own)])))
        };
        let (shifts, forces) = (with_images(&probe.shift), with_images(&difference(gradient, &probe.gradient_before)));
        // Orthonormal directions U in the images' span, and HU.
        let overlap = shifts.tr_mul(&shifts).symmetric_eigen();
        let least = LEAST_SHARE.powi(2) * overlap.eigenvalues.max();
        let each = overlap.eigenvectors.column_iter().zip(&overlap.eigenvalues).filter(|own| *own.1 > least);
        let mixing = DMatrix::from_columns(&Vec::from_iter(each.map(|(own, square)| own / square.sqrt())));
        let (directions, responses) = (shifts * &mixing, forces * mixing);
        // Rayleigh–Ritz gives each mode z its curvature λ. The residual r = Hz − λz lowers that by about r · C r.
        let modes = directions.tr_mul(&responses).symmetric_part().symmetric_eigen();
        modes.eigenvectors.column_iter().zip(&modes.eigenvalues).all(|(mode, &curvature)| {
            let residual = &responses * mode - &directions * mode * curvature;
            curvature > STIFF.min(dot(residual.as_slice(), &self.yielding(residual.as_slice())))
        })
    }
}
