//! Trajectories, one in each lane, from their starts until the molecules are free or have settled.
//!
//! A deep well holds a molecule for longer than any trajectory can run. So a molecule that is bound *settles* at a slow,
//! constant rate: its trajectory ends there, and [`super::network`] works out where it goes next.

use std::convert::Infallible;

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use super::terrain::{HALF_THICKNESS, Terrain};
use crate::dynamics::propagator::{self, Moving};
use crate::dynamics::{Bodies, Body};
use crate::geometry::{RigidGas, Vector};
use crate::lanes::{LANES, Lanes, Mask, Vectors, vectorised};
use crate::stop::checkpoint;
use crate::surface::Felt;
use crate::units::BOLTZMANN;

/// Friction acts while the centre of mass is within this many Å of the plane.
pub(super) const FRICTION_ZONE: f64 = 6.0;
/// A typical atom moves this many Å in a step, and the fastest about four times as far.
const STRIDE: f64 = 0.09;
/// Friction is weak, and random numbers are dear, so it acts once in up to this many steps.
const MOST_STEPS_PER_STIR: f64 = 7.0;
/// The most that the friction takes of a momentum at once.
const STRONGEST_STIR: f64 = 0.1;
/// In 1/fs. Settling must be slow beside the exchange of energy at weak friction, and beside diffusion at strong
/// friction. It is fastest where the two meet, at about 1/ps.
const TURNOVER: f64 = 1e-3;
const FASTEST_SETTLING: f64 = 1e-4;
const SLOWEST_SETTLING: f64 = 4e-6;
/// A trajectory is given up after this many fs.
const LONGEST: f64 = 1e6;
/// A molecule whose potential energy stays over kT for this many fs is caged between two barriers. It never counts as
/// bound, and has long forgotten where it came from.
const LONGEST_CAGED: f64 = 5e4;

/// How the gas moves. Times are in fs.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Motion {
    pub temperature: f64,
    pub friction: f64,
    /// The rate at which a bound molecule settles.
    pub settling: f64,
    step: f64,
}

impl Motion {
    /// `fall` is the most energy that a molecule gains on its way, in eV.
    pub(super) fn new(gas: &RigidGas, temperature: f64, friction_per_ps: f64, fall: f64) -> Self {
        let (friction, inertia) = (friction_per_ps / 1000.0, gas.inertia());
        let lightest_turn = inertia[3..].iter().copied().fold(f64::INFINITY, f64::min);
        let energy = BOLTZMANN * temperature + fall / 8.0;
        let speed = (energy * (1.0 / inertia[0] + gas.extent().powi(2) / lightest_turn)).sqrt();
        let settling = FASTEST_SETTLING * (friction / TURNOVER).min(TURNOVER / friction);
        let settling = if friction > 0.0 { settling.max(SLOWEST_SETTLING) } else { 0.0 };
        Self { temperature, friction, settling, step: (STRIDE / speed).min(STRONGEST_STIR / 2.0 / friction) }
    }

    pub(super) fn is_sound_at(&self, temperature: f64) -> bool {
        let are_rates = [self.friction, self.settling].iter().all(|own| own.is_finite() && *own >= 0.0);
        self.temperature == temperature && are_rates && self.step.is_normal() && self.step > 0.0
    }

    /// Whether a molecule is near the sheet, and lacks at least kT of the energy to leave.
    pub(super) fn binds(&self, center: &Vector, total_energy: f64) -> bool {
        center.z.abs() < FRICTION_ZONE && total_energy < -BOLTZMANN * self.temperature
    }

    /// An odd number.
    fn steps_per_stir(&self) -> u64 {
        let most = (STRONGEST_STIR / (self.friction * self.step)).clamp(1.0, MOST_STEPS_PER_STIR) as u64;
        most - (most + 1) % 2
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum End {
    /// In the gas on either side, at this place.
    Free(Vector),
    Settled(Vector),
    /// Still in the pore after the longest time. It will leave to either side alike.
    Lost,
}

impl End {
    pub(super) fn settled(&self) -> Option<Vector> {
        if let Self::Settled(place) = self { Some(*place) } else { None }
    }

    pub(super) fn place(&self) -> Option<Vector> {
        if let Self::Free(place) | Self::Settled(place) = self { Some(*place) } else { None }
    }

    pub(super) fn moved(self, to: impl Fn(Vector) -> Vector) -> Self {
        match self {
            Self::Free(place) => Self::Free(to(place)),
            Self::Settled(place) => Self::Settled(to(place)),
            Self::Lost => Self::Lost,
        }
    }
}

/// What became of one start.
#[derive(Clone)]
pub(super) struct Flight {
    pub end: End,
    pub steps: u64,
    /// Each time that it crossed one of the planes: which, and where.
    pub crossings: Vec<(usize, Vector)>,
    /// Where it first left the pore, and how many of those crossings came before.
    pub exit: Option<(Vector, usize)>,
}

#[derive(Clone, Copy)]
pub(super) struct Launch {
    pub body: Body,
    /// Whether it is followed only until it leaves the pore.
    pub is_cut_short: bool,
}

/// The heights at which something is noted of a flight.
pub(super) struct Marks {
    pub planes: Vec<f64>,
    /// Farther from the plane than this, a molecule has left the pore.
    pub exit: f64,
}

/// Flies each start to its end.
pub(super) fn fly(
    terrain: Terrain,
    motion: Motion,
    marks: &Marks,
    starts: &[Launch],
    random: &mut ChaCha8Rng,
) -> Vec<Flight> {
    let mut flock = Flock {
        terrain,
        motion,
        marks,
        random,
        bodies: Bodies::new(&terrain.system.gas),
        felt: Felt::default(),
        is_due: false,
        flying: [None; LANES],
        to_next_chance: Lanes::default(),
        caged_for: Lanes::default(),
        next_height: Lanes::default(),
        steps: 0,
        flights: vec![Flight { end: End::Lost, steps: 0, crossings: Vec::new(), exit: None }; starts.len()],
    };
    let mut waiting = starts.iter().enumerate();
    // Lanes are filled only midway between two stirs, so that a piece is the same forwards and backwards from its start.
    while flock.fill(&mut waiting) {
        checkpoint();
        vectorised(
            #[inline(always)]
            || flock.fly_past_one_stir(),
        );
    }
    flock.flights
}

/// The flight that a lane is on.
#[derive(Clone, Copy)]
struct Flying {
    index: usize,
    /// The flock's steps at its start.
    since: u64,
    is_cut_short: bool,
}

struct Flock<'a> {
    terrain: Terrain<'a>,
    motion: Motion,
    marks: &'a Marks,
    random: &'a mut ChaCha8Rng,
    bodies: Bodies,
    felt: Felt,
    /// Whether friction acts in this step.
    is_due: bool,
    flying: [Option<Flying>; LANES],
    /// The steps to each lane's next chance to settle, and the fs for which it has been caged.
    to_next_chance: Lanes,
    caged_for: Lanes,
    /// The distance from the plane at which each lane leaves the pore, or after that is free.
    next_height: Lanes,
    steps: u64,
    flights: Vec<Flight>,
}

impl Flock<'_> {
    /// Gives up what has flown too long, and starts a flight in each free lane. False once none is in the air.
    fn fill<'b>(&mut self, waiting: &mut impl Iterator<Item = (usize, &'b Launch)>) -> bool {
        let mut has_started = false;
        for lane in 0..LANES {
            if self.flying[lane].is_some_and(|own| (self.steps - own.since) as f64 * self.motion.step > LONGEST) {
                self.land(lane, End::Lost);
            }
            if self.flying[lane].is_none()
                && let Some((index, &Launch { ref body, is_cut_short })) = waiting.next()
            {
                self.bodies.set(lane, body);
                (self.to_next_chance.0[lane], self.caged_for.0[lane]) = (self.wait(), 0.0);
                (self.flying[lane], has_started) = (Some(Flying { index, since: self.steps, is_cut_short }), true);
                self.next_height.0[lane] = self.marks.exit.min(self.terrain.ground.height()) as f32;
            }
        }
        if has_started {
            let Ok(()) = self.update_forces();
        }
        self.flying.iter().any(Option::is_some)
    }

    /// The number of steps to the next chance to settle.
    fn wait(&mut self) -> f32 {
        (-(1.0 - self.random.random::<f64>()).ln() / (self.motion.settling * self.motion.step)) as f32
    }

    fn land(&mut self, lane: usize, end: End) {
        if let Some(Flying { index, since, .. }) = self.flying[lane].take() {
            (self.flights[index].end, self.flights[index].steps) = (end, self.steps - since);
        }
    }

    #[inline(always)]
    fn in_use(&self) -> Mask {
        let mut mask = [false; LANES];
        mask.iter_mut().zip(&self.flying).for_each(|(own, flying)| *own = flying.is_some());
        mask
    }

    #[inline(always)]
    fn fly_past_one_stir(&mut self) {
        let (Motion { step, friction, temperature, .. }, count) = (self.motion, self.motion.steps_per_stir());
        for done in 0..count {
            let from = self.bodies.poses.center.z;
            (self.steps, self.is_due) = (self.steps + 1, friction > 0.0 && done == count / 2);
            let Ok(()) = propagator::step(self, step);
            let to = self.bodies.poses.center.z;
            for (plane, &own) in self.marks.planes.iter().enumerate() {
                let crossed = ((own as f32 - from) * (to - own as f32)).exceeds(0.0);
                if !crossed.is_zero() {
                    self.note_crossings(plane, crossed);
                }
            }
            self.caged_for =
                (self.caged_for + step as f32) * self.felt.energy.exceeds((BOLTZMANN * temperature) as f32);
            self.to_next_chance = self.to_next_chance - 1.0;
            let may_end = (to.abs() - self.next_height).exceeds(0.0)
                + self.caged_for.exceeds(LONGEST_CAGED as f32)
                + (-self.to_next_chance).exceeds(0.0);
            if !may_end.is_zero() {
                (0..LANES).filter(|&lane| may_end.0[lane] > 0.0).for_each(|lane| self.consider_end(lane));
            }
        }
    }

    fn note_crossings(&mut self, plane: usize, crossed: Lanes) {
        for lane in (0..LANES).filter(|&lane| crossed.0[lane] > 0.0) {
            if let Some(Flying { index, .. }) = self.flying[lane] {
                self.flights[index].crossings.push((plane, self.bodies.poses.center.get(lane)));
            }
        }
    }

    fn consider_end(&mut self, lane: usize) {
        let Some(Flying { index, is_cut_short, .. }) = self.flying[lane] else { return };
        let (center, flight) = (self.bodies.poses.center.get(lane), &mut self.flights[index]);
        let is_beyond = center.z.abs() > self.next_height.get(lane);
        if self.caged_for.get(lane) > LONGEST_CAGED {
            self.land(lane, End::Lost);
        } else if is_beyond && flight.exit.is_none() && !is_cut_short {
            flight.exit = Some((center, flight.crossings.len()));
            self.next_height.0[lane] = self.terrain.ground.height() as f32;
        } else if is_beyond {
            self.land(lane, End::Free(center));
        } else if self.motion.binds(&center, self.bodies.kinetic_energy(lane) + self.felt.energy.get(lane)) {
            self.land(lane, End::Settled(center));
        } else {
            self.to_next_chance.0[lane] += self.wait();
        }
    }

    /// The neighbouring catchments are like this one, so its sides act as mirrors.
    #[inline(always)]
    fn reflect_at_sides(&mut self) {
        for (normal, distance) in self.terrain.catchment.sides() {
            let normal = Vectors::splat(&normal.push(0.0));
            let beyond = normal.dot(self.bodies.poses.center).exceeds(*distance as f32);
            self.bodies.momentum -= normal * (2.0 * beyond * normal.dot(self.bodies.momentum).at_least(0.0));
        }
    }

    /// Sends back each molecule that has just entered a closed part of the plane.
    fn turn_back(&mut self, before: &Bodies) {
        for lane in (0..LANES).filter(|&lane| self.flying[lane].is_some()) {
            let is_closed = |bodies: &Bodies| self.terrain.is_closed_at(&bodies.poses.center.get(lane));
            if is_closed(&self.bodies) && !is_closed(before) {
                self.bodies.set(lane, &before.get(lane).reversed());
            }
        }
    }
}

impl Moving for Flock<'_> {
    type Failure = Infallible;

    #[inline(always)]
    fn kick(&mut self, time: f64) {
        self.bodies.push(&self.felt, time);
    }

    #[inline(always)]
    fn drift(&mut self, time: f64) {
        let before = self.bodies;
        self.bodies.coast(time);
        self.reflect_at_sides();
        let center = self.bodies.poses.center;
        let beside_opening = center.flat().dot(center).exceeds(self.terrain.narrowest.powi(2) as f32);
        if !(beside_opening * (1.0 - center.z.abs().exceeds(HALF_THICKNESS as f32))).is_zero() {
            self.turn_back(&before);
        }
    }

    #[inline(always)]
    fn stir(&mut self) {
        let Motion { temperature, friction, step, .. } = self.motion;
        let lost = 1.0 - (-friction * step * self.motion.steps_per_stir() as f64).exp();
        let in_zone = 1.0 - self.bodies.poses.center.z.abs().exceeds(FRICTION_ZONE as f32);
        self.bodies.stir(1.0 - in_zone * lost as f32, BOLTZMANN * temperature, self.random);
    }

    #[inline(always)]
    fn update_forces(&mut self) -> Result<(), Infallible> {
        self.felt = self.terrain.ground.feel(&self.bodies.poses, &self.in_use());
        Ok(())
    }

    #[inline(always)]
    fn is_stirred(&self) -> bool {
        self.is_due
    }
}
