//! One trajectory, from its start until the molecule is free or has settled.
//!
//! A deep well holds a molecule for longer than any trajectory can run. So a molecule that is bound *settles* at a slow,
//! constant rate: its trajectory ends there, and [`super::network`] works out where it goes next.

use std::convert::Infallible;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::terrain::Terrain;
use crate::dynamics::propagator::{self, Moving};
use crate::dynamics::{Body, Thermostat};
use crate::geometry::{RigidGas, Vector};
use crate::sampling::derive_seed;
use crate::units::BOLTZMANN;

/// Friction acts while the centre of mass is within this many Å of the plane.
pub(super) const FRICTION_ZONE: f64 = 6.0;
/// A typical atom moves this many Å in a step, and the fastest about four times as far.
const STRIDE: f64 = 0.06;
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
#[derive(Clone, Copy)]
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

pub(super) struct Pilot<'a> {
    terrain: Terrain<'a>,
    motion: Motion,
    pub thermostat: Thermostat,
    pub random: ChaCha8Rng,
    /// In all its flights.
    pub steps: u64,
}

impl<'a> Pilot<'a> {
    pub(super) fn new(terrain: Terrain<'a>, motion: Motion, seed: u64) -> Self {
        let (gas, stir) = (&terrain.system.gas, motion.step * motion.steps_per_stir() as f64);
        let thermostat = Thermostat::new(gas, f64::INFINITY, motion.temperature, motion.friction, stir, seed);
        Self { terrain, motion, thermostat, random: ChaCha8Rng::seed_from_u64(derive_seed(seed, 0)), steps: 0 }
    }

    /// The kinetic and potential energy, relative to the gas at rest.
    pub(super) fn total_energy(&self, body: &Body) -> f64 {
        self.thermostat.kinetic_energy(body) + self.terrain.field.energy(&body.pose)
    }

    /// Whether it is near the sheet, and lacks at least kT of the energy to leave.
    pub(super) fn is_bound(&self, body: &Body) -> bool {
        body.pose.center.z.abs() < FRICTION_ZONE && self.total_energy(body) < -BOLTZMANN * self.motion.temperature
    }

    /// The number of steps to the next chance to settle.
    fn wait(&mut self) -> f64 {
        -(1.0 - self.random.random::<f64>()).ln() / (self.motion.settling * self.motion.step)
    }

    /// `moved` sees the centre of mass before and after each step.
    pub(super) fn fly(&mut self, body: Body, mut moved: impl FnMut(&Vector, &Vector)) -> End {
        let (Motion { step, friction, temperature, .. }, height) = (self.motion, self.terrain.field.height());
        let (mut chance, mut caged_for, steps_per_stir) = (self.wait(), 0.0, self.motion.steps_per_stir());
        let (energy, slopes) = self.terrain.field.energy_and_slopes(&body.pose);
        let mut flight = Flight { pilot: self, body, energy, slopes, is_due: false };
        for done in 0..(LONGEST / step) as u64 {
            let from = flight.body.pose.center;
            flight.pilot.steps += 1;
            // A piece runs both ways from its start, so that start lies midway between two stirs.
            flight.is_due = friction > 0.0 && done % steps_per_stir == steps_per_stir / 2;
            let Ok(()) = propagator::step(&mut flight, step);
            caged_for = if flight.energy > BOLTZMANN * temperature { caged_for + step } else { 0.0 };
            if caged_for > LONGEST_CAGED {
                break;
            }
            let center = flight.body.pose.center;
            moved(&from, &center);
            if center.z.abs() > height {
                return End::Free(center);
            }
            if (done + 1) as f64 >= chance {
                if flight.pilot.is_bound(&flight.body) {
                    return End::Settled(center);
                }
                chance += flight.pilot.wait();
            }
        }
        End::Lost
    }
}

struct Flight<'a, 'b> {
    pilot: &'a mut Pilot<'b>,
    body: Body,
    energy: f64,
    slopes: [f64; 6],
    /// Whether friction acts in this step.
    is_due: bool,
}

impl Moving for Flight<'_, '_> {
    type Failure = Infallible;

    #[inline(always)]
    fn kick(&mut self, time: f64) {
        self.pilot.thermostat.push(&mut self.body, &self.slopes, time);
    }

    /// The neighbouring catchments are like this one, so its sides act as mirrors.
    fn drift(&mut self, time: f64) {
        let (body, terrain) = (&mut self.body, &self.pilot.terrain);
        let before = *body;
        self.pilot.thermostat.coast(body, time);
        if let Some(normal) = terrain.catchment.side_crossed(&body.pose.center) {
            let outward = (normal.x * body.momenta[0] + normal.y * body.momenta[1]).max(0.0);
            (0..2).for_each(|k| body.momenta[k] -= 2.0 * outward * normal[k]);
        }
        if terrain.is_closed_at(&body.pose.center) && !terrain.is_closed_at(&before.pose.center) {
            *body = before.reversed();
        }
    }

    fn stir(&mut self) {
        if self.body.pose.center.z.abs() < FRICTION_ZONE {
            self.pilot.thermostat.stir_body(&mut self.body);
        }
    }

    #[inline(always)]
    fn update_forces(&mut self) -> Result<(), Infallible> {
        (self.energy, self.slopes) = self.pilot.terrain.field.energy_and_slopes(&self.body.pose);
        Ok(())
    }

    fn is_stirred(&self) -> bool {
        self.is_due
    }
}
