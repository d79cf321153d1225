//! How the pair basis follows the pore's atoms. A site moves with its atom, and its axes turn with that atom's bonds.

use nalgebra::{Matrix3, Rotation3};
use ridge_structure::bonds;

use super::basis::{ANGULAR, LOWEST_POWER, RADIAL, Site, bernstein, eased};
use super::{Gradient, PairBasis, PairSurface};
use crate::dense::{self, Matrix};
use crate::geometry::{Atom, Pose, Vector};

/// In Å². It keeps an atom of a chain from turning about that chain, which its bonds do not define.
const DAMPING: f64 = 0.05;

struct Joint {
    atom: usize,
    /// The site turns by Σ M (u_neighbour − u_atom) for displacements u: the rotation that fits its bonds best.
    levers: Vec<(usize, Matrix3<f64>)>,
}

/// A joint for each of a basis's pore sites.
pub(crate) struct Skeleton(Vec<Joint>);

impl Skeleton {
    /// `pore` is the one that the basis was made for.
    pub(crate) fn new(basis: &PairBasis, pore: &[Atom]) -> Self {
        let bonded = bonds(pore);
        let joint = |(site, atom): (&Site, usize)| {
            let arms =
                || bonded[atom].iter().map(|&other| (other, (pore[other].position - site.position).cross_matrix()));
            let inertia: Matrix3<f64> = arms().map(|(_, arm)| arm.transpose() * arm).sum();
            let inverse = (inertia + Matrix3::identity() * DAMPING).try_inverse().expect("it is positive definite");
            Joint { atom, levers: arms().map(|(other, arm)| (other, inverse * arm)).collect() }
        };
        Self(basis.pore.iter().zip(basis.places_in(pore)).map(joint).collect())
    }

    /// The place of each site among the pore's atoms.
    pub(crate) fn atoms(&self) -> impl Iterator<Item = usize> {
        self.0.iter().map(|joint| joint.atom)
    }

    /// Of one combination of the functions, in a pore of so many `atoms`.
    pub(crate) fn gradient(&self, surface: &PairSurface, pose: &Pose, atoms: usize) -> Gradient {
        let (basis, mut gradient) = (&surface.basis, Gradient::zero(atoms));
        let (polynomials, constant) = basis.polynomials(&surface.coefficients);
        gradient.energy = constant;
        for (site, joint) in basis.pore.iter().zip(&self.0) {
            let mut on_site = Vector::zeros();
            for atom in &basis.gas {
                let (index, arm) = (basis.pair_index(atom, site), pose.orientation * atom.position);
                let contact = Contact::new(site, atom, pose, basis.pairs[index].core);
                for &factor in &basis.pairs[index].factors {
                    let row = &polynomials[index][factor];
                    let own = contact.term(factor, dense::dot(row, &contact.powers), dense::dot(row, &contact.slopes));
                    gradient.add_pair(joint.atom, &arm, (own.energy, -own.pull));
                    gradient.turn += own.turn_of_gas;
                    on_site += own.turn_of_site;
                }
            }
            for (other, lever) in &joint.levers {
                gradient.on_pore[*other] += lever.tr_mul(&on_site);
                gradient.on_pore[joint.atom] -= lever.tr_mul(&on_site);
            }
        }
        gradient
    }

    /// The surface round the pore with each atom displaced.
    pub(crate) fn moved(&self, surface: &PairSurface, shifts: &[Vector]) -> PairSurface {
        let mut moved = surface.clone();
        for (site, Joint { atom, levers }) in moved.basis.pore.iter_mut().zip(&self.0) {
            let turn = Rotation3::new(
                levers.iter().map(|(other, lever)| lever * (shifts[*other] - shifts[*atom])).sum::<Vector>(),
            );
            (site.position, site.axis, site.normal) =
                (site.position + shifts[*atom], turn * site.axis, turn * site.normal);
        }
        moved
    }

    /// The functions' derivatives at one pose: a row for each function, and columns for x, y and z of each `watched` atom.
    pub(crate) fn gradients(&self, basis: &PairBasis, pose: &Pose, watched: &[usize]) -> Matrix {
        let (mut gradients, bernstein) = (Matrix::zeros(basis.size(), 3 * watched.len()), bernstein());
        let first_row = |pair: usize| basis.pairs[..pair].iter().map(|pair| RADIAL * pair.factors.len()).sum::<usize>();
        for (site, joint) in basis.pore.iter().zip(&self.0) {
            let effects = joint.effects(watched);
            for atom in basis.gas.iter().filter(|_| !effects.is_empty()) {
                let index = basis.pair_index(atom, site);
                let contact = Contact::new(site, atom, pose, basis.pairs[index].core);
                let radial =
                    bernstein.map(|row| (dense::dot(&row, &contact.powers), dense::dot(&row, &contact.slopes)));
                let functions = basis.pairs[index].factors.iter().flat_map(|&factor| radial.map(|each| (factor, each)));
                for (row, (factor, (value, slope))) in (first_row(index)..).zip(functions) {
                    let term = contact.term(factor, value, slope);
                    for effect in &effects {
                        let gradient = term.pull * effect.shift + effect.turn.tr_mul(&term.turn_of_site);
                        (0..3).for_each(|k| gradients[(row, 3 * effect.place + k)] += gradient[k]);
                    }
                }
            }
        }
        gradients
    }
}

/// What the displacement of one watched atom does to a site.
struct Effect {
    place: usize,
    shift: f64,
    turn: Matrix3<f64>,
}

impl Joint {
    fn effects(&self, watched: &[usize]) -> Vec<Effect> {
        let own = (self.atom, 1.0, -self.levers.iter().map(|(_, lever)| lever).sum::<Matrix3<f64>>());
        let all = [own].into_iter().chain(self.levers.iter().map(|&(other, lever)| (other, 0.0, lever)));
        let effect =
            |(atom, shift, turn)| Some(Effect { place: watched.iter().position(|&w| w == atom)?, shift, turn });
        all.filter_map(effect).collect()
    }
}

/// One gas atom as one site sees it.
struct Contact {
    /// Toward the gas atom.
    direction: Vector,
    distance: f64,
    /// The site's normal, its axis, and the gas atom's axis.
    axes: [Vector; 3],
    /// The powers of s, and their derivatives by the distance.
    powers: [f64; RADIAL],
    slopes: [f64; RADIAL],
}

/// f(r) cosᵖ, and its derivatives by the site's position, by its rotation, and by that of the gas atom's axis.
struct Term {
    energy: f64,
    pull: Vector,
    turn_of_site: Vector,
    turn_of_gas: Vector,
}

impl Contact {
    /// For each angular factor, which axis it is a cosine to, and that cosine's power.
    const FACTORS: [(usize, i32); ANGULAR] = [(0, 0), (0, 2), (1, 1), (1, 2), (2, 1), (2, 2)];
    const GAS_AXIS: usize = 2;

    fn new(site: &Site, atom: &Site, pose: &Pose, core: f64) -> Self {
        let offset = pose.center + pose.orientation * atom.position - site.position;
        let distance = offset.norm();
        let exponent = |k: usize| (LOWEST_POWER + k) as i32;
        let (s, by_x) = eased(core / distance);
        let powers: [f64; RADIAL] = std::array::from_fn(|k| s.powi(exponent(k)));
        let slope = |k: usize| -f64::from(exponent(k)) * powers[k] / s * by_x * core / (distance * distance);
        let axes = [site.normal, site.axis, pose.orientation * atom.axis];
        Self { direction: offset / distance, distance, axes, powers, slopes: std::array::from_fn(slope) }
    }

    /// From f and df/dr.
    fn term(&self, factor: usize, value: f64, slope: f64) -> Term {
        let (which, power) = Self::FACTORS[factor];
        let (axis, cosine) = (self.axes[which], self.axes[which].dot(&self.direction));
        let by_cosine = value * f64::from(power) * cosine.powi((power - 1).max(0));
        let across = (axis - self.direction * cosine) / self.distance;
        let (turn, none) = (axis.cross(&self.direction) * by_cosine, Vector::zeros());
        let (turn_of_site, turn_of_gas) = if which == Self::GAS_AXIS { (none, turn) } else { (turn, none) };
        let pull = -(self.direction * slope * cosine.powi(power) + across * by_cosine);
        Term { energy: value * cosine.powi(power), pull, turn_of_site, turn_of_gas }
    }
}

#[test]
fn the_gradients_are_those_of_the_moved_surface() {
    use ridge_structure::builtin::{Gas, Pore};

    use crate::geometry::{Domain, RigidGas, System};

    let gas = RigidGas::new(&Gas::named("H2O").unwrap().structure().atoms);
    let system = System::new(Pore::named("c33h12").unwrap().structure().atoms, gas, 2.0);
    let pose = system.place(Domain::Sphere, [0.2, 0.2, 0.7, 0.1, 0.9, 0.4]).0;
    let zero = PairSurface::zero(PairBasis::new(&system, &[pose]));
    let surface = zero.plus(&(0..zero.basis.size()).map(|k| (k as f64).sin()).collect::<Vec<_>>());
    let (skeleton, all) = (Skeleton::new(&surface.basis, &system.pore), Vec::from_iter(0..system.pore.len()));
    let gradients = skeleton.gradients(&surface.basis, &pose, &all);
    for (column, slope) in dense::apply(gradients.transpose(), &surface.coefficients).into_iter().enumerate() {
        let energy = |step: f64| {
            let mut shifts = vec![Vector::zeros(); all.len()];
            shifts[column / 3][column % 3] = step;
            skeleton.moved(&surface, &shifts).sums(&[pose])[0]
        };
        assert!((slope - (energy(1e-5) - energy(-1e-5)) / 2e-5).abs() < 1e-6, "{column}");
    }
}
