//! A sheet in motion, with a copy of it in each lane. Times are in fs.

use std::convert::Infallible;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::network::{Network, Shape};
use crate::dynamics::propagator::{self, Moving};
use crate::lanes::{Lanes, Vectors, vectorised};
use crate::units::{BOLTZMANN, MASS};

/// In u. Hydrogen's own bonds would set the step, and they are far too fast to exchange energy with a gas.
const LIGHTEST: f64 = 3.0;
/// The fastest mode turns by this many radians in a step. Velocity Verlet is stable up to 2.
const TURN_OF_FASTEST: f64 = 0.85;

struct Link {
    from: usize,
    to: usize,
    rest: [f32; 3],
    length: f32,
    stiffness: f32,
}

/// A term on some bonds, with its q₀.
struct Spring<const BONDS: usize, Rest> {
    bonds: [usize; BONDS],
    rest: Rest,
    stiffness: f32,
}

/// A bond as it is now.
#[derive(Clone, Copy, Default)]
struct Arm {
    direction: Vectors,
    length: Lanes,
    /// The derivative of the energy by the direction.
    pull: Vectors,
}

pub(crate) struct Vibrating {
    links: Vec<Link>,
    bends: Vec<Spring<2, f32>>,
    /// With their signs.
    chains: Vec<Spring<2, (f32, [f32; 3])>>,
    twists: Vec<Spring<3, f32>>,
    arms: Vec<Arm>,
    /// The rest is for each atom.
    pub masses: Vec<f32>,
    pub shifts: Vec<Vectors>,
    pub momenta: Vec<Vectors>,
    gradient: Vec<Vectors>,
}

#[inline(always)]
fn splat([x, y, z]: [f32; 3]) -> Vectors {
    Vectors { x: Lanes::splat(x), y: Lanes::splat(y), z: Lanes::splat(z) }
}

fn normal(random: &mut ChaCha8Rng) -> Vectors {
    Vectors { x: Lanes::normal(random), y: Lanes::normal(random), z: Lanes::normal(random) }
}

impl Vibrating {
    /// At rest.
    pub(crate) fn new(network: &Network) -> Self {
        let zeros = || vec![Vectors::default(); network.atoms.len()];
        let (links, bends, chains, twists) = Default::default();
        let masses = network.atoms.iter().map(|atom| (atom.mass.max(LIGHTEST) * MASS) as f32).collect();
        let arms = vec![Arm::default(); network.bonds.len()];
        let mut this =
            Self { links, bends, chains, twists, arms, masses, shifts: zeros(), momenta: zeros(), gradient: zeros() };
        network.terms.iter().for_each(|term| this.add(network, term.shape, term.stiffness as f32));
        this
    }

    /// The stretches come in the order of the bonds.
    fn add(&mut self, network: &Network, shape: Shape, stiffness: f32) {
        let along = |bond: usize| network.direction(bond);
        match shape {
            Shape::Stretch(bond) => {
                let own = network.bonds[bond];
                let (rest, length) = (own.rest.cast().into(), own.rest.norm() as f32);
                self.links.push(Link { from: own.from, to: own.to, rest, length, stiffness });
            }
            Shape::Bend(bonds @ [u, v]) => {
                self.bends.push(Spring { bonds, rest: along(u).dot(&along(v)) as f32, stiffness })
            }
            Shape::Straight(bonds @ [u, v], sign) => {
                let rest = (sign as f32, (along(u) + along(v) * sign).cast().into());
                self.chains.push(Spring { bonds, rest, stiffness });
            }
            Shape::Twist(bonds @ [u, v, w]) => {
                self.twists.push(Spring { bonds, rest: along(u).dot(&along(v).cross(&along(w))) as f32, stiffness });
            }
        }
    }

    /// The longest step, from the frequency of the fastest mode. Power iteration finds that, and leaves the sheet at rest.
    pub(crate) fn longest_step(&mut self) -> f64 {
        const ROUNDS: usize = 24;
        /// In Å.
        const SIZE: f32 = 0.003;
        let (mut random, mut squared_frequency) = (ChaCha8Rng::seed_from_u64(0), 0.0);
        self.shifts.fill_with(|| normal(&mut random) * SIZE);
        for _ in 0..ROUNDS {
            self.refresh();
            let pulled = Vec::from_iter(self.gradient.iter().zip(&self.masses).map(|(&own, mass)| own * mass.recip()));
            let size = |all: &[Vectors]| all.iter().map(|own| own.get(0).norm_squared()).sum::<f64>().sqrt();
            squared_frequency = (size(&pulled) / size(&self.shifts)).max(f64::EPSILON);
            self.shifts = pulled.into_iter().map(|own| own * squared_frequency.recip() as f32).collect();
        }
        self.shifts.fill(Vectors::default());
        self.refresh();
        TURN_OF_FASTEST / squared_frequency.sqrt()
    }

    /// Finds the forces, after the shifts have been set.
    pub(crate) fn refresh(&mut self) {
        let Ok(()) = vectorised(
            #[inline(always)]
            || self.update_forces(),
        );
    }

    pub(crate) fn step(&mut self, time: f64) {
        let Ok(()) = vectorised(
            #[inline(always)]
            || propagator::step(self, time),
        );
    }

    /// p ← c p + √((1 − c²) m kT) ξ, where c is the `memory`.
    pub(crate) fn warm(&mut self, memory: f64, temperature: f64, random: &mut ChaCha8Rng) {
        let variance = ((1.0 - memory * memory) * BOLTZMANN * temperature) as f32;
        for (momentum, mass) in self.momenta.iter_mut().zip(&self.masses) {
            *momentum = *momentum * memory as f32 + normal(random) * (variance * mass).sqrt();
        }
    }

    /// Takes the sheet as a whole back to its place, where its frame would hold it against the feed.
    pub(crate) fn hold(&mut self) {
        let whole: f32 = self.masses.iter().sum();
        let (mut shift, mut velocity) = (Vectors::default(), Vectors::default());
        for (atom, mass) in self.masses.iter().enumerate() {
            shift += self.shifts[atom] * (mass / whole);
            velocity += self.momenta[atom] * whole.recip();
        }
        for (atom, &mass) in self.masses.iter().enumerate() {
            self.shifts[atom] -= shift;
            self.momenta[atom] -= velocity * mass;
        }
    }

    #[inline(always)]
    fn pull_on_directions(&mut self) {
        let arms = &mut self.arms[..];
        for &Spring { bonds: [a, b], rest, stiffness } in &self.bends {
            let (u, v) = (arms[a].direction, arms[b].direction);
            let tension = (u.dot(v) - rest) * stiffness;
            arms[a].pull = v.times_plus(tension, arms[a].pull);
            arms[b].pull = u.times_plus(tension, arms[b].pull);
        }
        for &Spring { bonds: [a, b], rest: (sign, rest), stiffness } in &self.chains {
            let tension = (arms[a].direction + arms[b].direction * sign - splat(rest)) * stiffness;
            arms[a].pull += tension;
            arms[b].pull += tension * sign;
        }
        for &Spring { bonds: [a, b, c], rest, stiffness } in &self.twists {
            let (u, v, w) = (arms[a].direction, arms[b].direction, arms[c].direction);
            let across = v.cross(w);
            let tension = (u.dot(across) - rest) * stiffness;
            arms[a].pull = across.times_plus(tension, arms[a].pull);
            arms[b].pull = w.cross(u).times_plus(tension, arms[b].pull);
            arms[c].pull = u.cross(v).times_plus(tension, arms[c].pull);
        }
    }
}

impl Moving for Vibrating {
    type Failure = Infallible;

    #[inline(always)]
    fn kick(&mut self, time: f64) {
        for (atom, momentum) in self.momenta.iter_mut().enumerate() {
            *momentum = self.gradient[atom].times_plus(Lanes::splat(-time as f32), *momentum);
        }
    }

    #[inline(always)]
    fn drift(&mut self, time: f64) {
        for (atom, shift) in self.shifts.iter_mut().enumerate() {
            *shift = self.momenta[atom].times_plus(Lanes::splat(time as f32 / self.masses[atom]), *shift);
        }
    }

    fn stir(&mut self) {}

    #[inline(always)]
    fn update_forces(&mut self) -> Result<(), Infallible> {
        for (arm, link) in self.arms.iter_mut().zip(&self.links) {
            let offset = splat(link.rest) + (self.shifts[link.to] - self.shifts[link.from]);
            let length = offset.length();
            *arm = Arm { direction: offset * (1.0 / length), length, pull: Vectors::default() };
        }
        self.pull_on_directions();
        self.gradient.fill(Vectors::default());
        for (&Arm { direction, length, pull }, link) in self.arms.iter().zip(&self.links) {
            let across = pull * (1.0 / length);
            let gradient =
                direction.times_plus((length - link.length) * link.stiffness - direction.dot(across), across);
            self.gradient[link.to] += gradient;
            self.gradient[link.from] -= gradient;
        }
        Ok(())
    }

    /// Its owner warms it, between many steps.
    #[inline(always)]
    fn is_stirred(&self) -> bool {
        false
    }
}

#[test]
fn small_shifts_meet_the_forces_of_the_terms_slopes() {
    use ridge_structure::builtin::Pore;

    use crate::geometry::Vector;

    let atoms = Pore::named("graphdiyne").unwrap().structure().atoms;
    let network = Network::of_cluster(&atoms, &super::Stiffness::default());
    let shift = |atom: usize| Vector::from_fn(|k, _| 1e-3 * ((3 * atom + k).pow(2) as f64).sin());
    let (mut sheet, mut linear) = (Vibrating::new(&network), vec![Vector::zeros(); atoms.len()]);
    sheet.shifts = (0..atoms.len()).map(|atom| Vectors::splat(&shift(atom))).collect();
    sheet.refresh();
    for term in &network.terms {
        for slopes in network.slopes(term.shape) {
            let change: f64 = slopes.iter().map(|&(atom, own)| own.dot(&shift(atom))).sum();
            slopes.iter().for_each(|&(atom, own)| linear[atom] += own * term.stiffness * change);
        }
    }
    for (found, linear) in sheet.gradient.iter().zip(linear) {
        assert!(
            (found.get(2) - linear).norm() < 3e-4 && (found.get(2).z - linear.z).abs() < 0.05 * linear.z.abs() + 1e-4
        );
    }
}
