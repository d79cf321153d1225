//! How a sheet gives way to a molecule that strikes it, and the [`Recoil`] that does the same.
//!
//! The sheet is struck at eight places round the pore, with the force spread over its atoms as the molecule's wall would spread
//! it. The velocity with which the struck patch then moves is all that the molecule feels of the sheet's modes. For a unit of
//! momentum it starts at 1/m, and in an endless plate its integral is 1/Z = 1 / (8 √(κρ)), for the bending rigidity κ and the
//! mass ρ of unit area (Cremer, Heckl and Petersson, Structure-Borne Sound, 2005).

use super::{Network, Stiffness, Vibrating};
use crate::dynamics::Recoil;
use crate::geometry::{Atom, Catchment, RigidGas, System, Vector};
use crate::lanes::{LANES, Lanes};
use crate::stop::checkpoint;
use crate::units::BOLTZMANN;

/// In Å: how far the sheet is moved round the pore's rim, and how far from the rim it is struck.
const MOVED_BEYOND_RIM: f64 = 18.0;
const STRUCK_BEYOND_RIM: f64 = 6.0;
/// In Å: the distance of a molecule from the atoms that it touches, and the length over which it is stopped.
const CONTACT: f64 = 3.2;
const SOFTNESS: f64 = 0.5;
/// In fs. No collision counts as longer, because waves then come back from the edge of what is known of the sheet.
const LONGEST_COLLISION: f64 = 160.0;
/// The velocity is followed for this many times the longest collision.
const COLLISIONS_FOLLOWED: f64 = 3.0;
/// In eV fs/Å. It moves no atom by 0.02 Å, so the response is linear.
const IMPULSE: f32 = 2.0;
/// In radians. Places that follow each other by it are spread evenly round the axis.
const GOLDEN_ANGLE: f64 = 2.399_963;

/// The patch's velocity for a unit of momentum, after each step.
pub(crate) struct Response {
    step: f64,
    velocities: Vec<f64>,
}

/// Each atom's share of the upward force of a wall r⁻¹², from a molecule that lies flat over a place and touches the sheet.
fn shares_of_force(atoms: &[Atom], place: &Vector, extent: f64) -> Vec<f64> {
    let along = Vector::new(-place.y, place.x, 0.0).normalize() * extent.min(CONTACT / 2.0);
    let beside = |atom: &Atom, end: &Vector| (atom.position - end).xy().norm_squared();
    let nearest = atoms.iter().map(|atom| beside(atom, place)).fold(f64::INFINITY, f64::min);
    let below = atoms.iter().filter(|atom| beside(atom, place) < nearest + CONTACT);
    let height = CONTACT + below.map(|atom| atom.position.z).fold(f64::NEG_INFINITY, f64::max);
    let force = |atom: &Atom| {
        let over = height - atom.position.z;
        [place - along, place + along]
            .iter()
            .map(|end| over.abs() / (beside(atom, end) + over * over).powi(7))
            .sum::<f64>()
    };
    let whole: f64 = atoms.iter().map(force).sum();
    atoms.iter().map(|atom| force(atom) / whole).collect()
}

impl Response {
    pub(crate) fn new(sheet: &[Atom], stiffness: &Stiffness, system: &System, catchment: &Catchment) -> Self {
        let (opening, rim) = system.rim().range();
        let near = sheet.iter().filter(|atom| atom.position.xy().norm() < rim.max(system.radius) + MOVED_BEYOND_RIM);
        let reach = catchment.outer_radius().min(opening.min(system.radius) + STRUCK_BEYOND_RIM);
        Self::within(&Vec::from_iter(near.copied()), stiffness, reach, system.gas.extent())
    }

    /// Struck within `reach` of the axis, by a molecule of this `extent`.
    fn within(atoms: &[Atom], stiffness: &Stiffness, reach: f64, extent: f64) -> Self {
        let shares: [Vec<f64>; LANES] = std::array::from_fn(|lane| {
            let (sine, cosine) = (GOLDEN_ANGLE * lane as f64).sin_cos();
            let place = Vector::new(cosine, sine, 0.0) * reach * ((lane as f64 + 0.5) / LANES as f64).sqrt();
            shares_of_force(atoms, &place, extent)
        });
        let shares = Vec::from_iter((0..atoms.len()).map(|atom| Lanes::from_fn(|lane| shares[lane][atom] as f32)));
        let mut sheet = Vibrating::new(&Network::of_cluster(atoms, stiffness));
        let step = sheet.longest_step().min(LONGEST_COLLISION / 32.0);
        sheet.momenta.iter_mut().zip(&shares).for_each(|(momentum, &share)| momentum.z = share * IMPULSE);
        let velocity = |_| {
            let each = sheet.momenta.iter().zip(&shares).zip(&sheet.masses);
            let sum = each.fold(Lanes::ZERO, |sum, ((momentum, &share), &mass)| sum + momentum.z * share / mass);
            checkpoint();
            sheet.step(step);
            sum.sum() / f64::from(IMPULSE) / LANES as f64
        };
        Self {
            step,
            velocities: (0..(COLLISIONS_FOLLOWED * LONGEST_COLLISION / step) as usize).map(velocity).collect(),
        }
    }

    /// How far a velocity takes the patch during a collision of this duration: ∫ v(t) exp(−t²/2τ²) dt.
    fn yielding(&self, duration: f64, velocity: impl Fn(usize) -> f64) -> f64 {
        let window = |k: usize| (-(k as f64 * self.step / duration).powi(2) / 2.0).exp();
        self.step * ((0..self.velocities.len()).map(|k| velocity(k) * window(k)).sum::<f64>() - velocity(0) / 2.0)
    }

    /// The mass on a dashpot that starts as fast and yields as far, in a collision with a gas from a well of this `depth` in eV.
    pub(crate) fn recoil(&self, gas: &RigidGas, temperature: f64, depth: f64) -> Recoil {
        /// In 1/fs: the rate Z/m lies between these, and is found by halving.
        const RATES: [f64; 2] = [1e-4, 1.0];
        const HALVINGS: usize = 24;
        let speed = ((BOLTZMANN * temperature + depth / 2.0) / gas.inertia()[0]).sqrt();
        let (duration, mass) = ((SOFTNESS / speed).min(LONGEST_COLLISION), self.velocities[0].recip());
        let of_sheet = self.yielding(duration, |k| self.velocities[k]);
        let narrowed = |[slow, fast]: [f64; 2], _| {
            let rate = (slow * fast).sqrt();
            let own = self.yielding(duration, |k| (-rate * self.step * k as f64).exp() / mass);
            if own > of_sheet { [rate, fast] } else { [slow, rate] }
        };
        Recoil { mass, impedance: mass * (0..HALVINGS).fold(RATES, narrowed)[0] }
    }
}

#[test]
fn graphene_yields_as_a_plate_does() {
    use crate::units::MASS;

    let response = Response::within(&super::network::tests::graphene(30.0), &Stiffness::default(), 3.0, 0.0);
    let plate = 1.0 / (8.0 * (1.5 * 12.011 * MASS / 2.62).sqrt());
    let found = response.yielding(LONGEST_COLLISION, |k| response.velocities[k]);
    // The contact has a size, so a collision of finite length falls a little short.
    assert!((0.7..1.05).contains(&(found / plate)), "{}", found / plate);
}
