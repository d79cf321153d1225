//! Thermal shapes of a pore, by Langevin dynamics (BAOAB) in its scaled modes, where a swing takes 2π units of time.

use nalgebra::DVector;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::in_lanes::{Anharmonic, Panels};
use super::{Modes, Unstable};
use crate::dynamics::propagator::{self, Moving};
use crate::geometry::Vector;
use crate::lanes::{LANES, Lanes, vectorised};
use crate::stop::checkpoint;
use crate::units::BOLTZMANN;

const STEP: f64 = 0.25;
/// Weak friction lets the swings of a displacement cancel in its mean.
const FRICTION: f64 = 0.25;
/// Steps before any is counted.
const WARMING: usize = 200;
/// If a walk runs away, all are repeated with each step split into this many.
const SUBSTEPS: [usize; 3] = [1, 2, 5];
/// An atom that strays this many Å has left what the force field describes.
const FARTHEST: f32 = 2.5;

/// Independent walks, one in each lane.
#[derive(Clone, Copy)]
pub(crate) struct Walks<'a> {
    modes: &'a Modes<'a>,
    temperature: f64,
    steps: usize,
    /// Steps from one kept shape to the next.
    spacing: usize,
}

#[derive(Default)]
pub(crate) struct Visited {
    /// The displacement of each atom.
    pub shapes: Vec<Vec<Vector>>,
    /// The bias's energy at each of them, and its mean over all steps.
    pub biases: Vec<f64>,
    pub mean_bias: f64,
}

impl<'a> Walks<'a> {
    pub(crate) fn new(modes: &'a Modes, temperature: f64, steps: usize, spacing: usize) -> Self {
        Self { modes, temperature, steps, spacing }
    }

    /// With a constant gradient `bias` on the mobile atoms.
    pub(crate) fn run(&self, bias: &DVector<f64>, seed: u64) -> Result<[Visited; LANES], Unstable> {
        let visited = SUBSTEPS.into_iter().find_map(|substeps| self.attempt(bias, substeps, seed).ok());
        visited.ok_or(Unstable::FallsApart { temperature: self.temperature })
    }

    fn attempt(&self, bias: &DVector<f64>, substeps: usize, seed: u64) -> Result<[Visited; LANES], RanAway> {
        let (step, warming) = (STEP / substeps as f64, WARMING * substeps);
        let mut walkers = Walkers::at_rest(self.modes, bias, self.temperature, step, seed);
        for done in 1..=warming {
            // The bias comes on gently, or the pore would overshoot.
            walkers.strength = (2.0 * done as f32 / warming as f32).min(1.0);
            walkers.step(step)?;
        }
        let mut all: [Visited; LANES] = Default::default();
        for done in 0..self.steps * substeps {
            let energies = walkers.bias_energies();
            for (lane, visited) in all.iter_mut().enumerate() {
                visited.mean_bias += energies.get(lane) / (self.steps * substeps) as f64;
                if done % (self.spacing * substeps) == 0 {
                    visited.biases.push(energies.get(lane));
                    visited.shapes.push(walkers.shape(lane));
                }
            }
            walkers.step(step)?;
        }
        Ok(all)
    }
}

struct RanAway;

/// The pore on its ways. Each scaled mode has a mass of one.
struct Walkers<'a> {
    modes: &'a Modes<'a>,
    from_modes: Panels,
    to_modes: Panels,
    anharmonic: Anharmonic<'a>,
    /// In the scaled modes.
    place: Vec<Lanes>,
    velocity: Vec<Lanes>,
    gradient: Vec<Lanes>,
    /// In the mobile atoms' own coordinates.
    displacements: Vec<Lanes>,
    beyond_harmonic: Vec<Lanes>,
    bias: &'a DVector<f64>,
    /// The share of the bias that acts.
    strength: f32,
    /// The share of its velocity that it keeps over one step, and the spread of what it gains.
    memory: f32,
    noise: f32,
    random: ChaCha8Rng,
}

impl<'a> Walkers<'a> {
    fn at_rest(modes: &'a Modes, bias: &'a DVector<f64>, temperature: f64, step: f64, seed: u64) -> Self {
        let (zeros, memory) = (|| vec![Lanes::default(); modes.curvatures.len()], (-FRICTION * step).exp());
        Self {
            modes,
            from_modes: Panels::new(&modes.vectors),
            to_modes: Panels::new(&modes.vectors.transpose()),
            anharmonic: Anharmonic::new(modes),
            place: zeros(),
            velocity: zeros(),
            gradient: zeros(),
            displacements: zeros(),
            beyond_harmonic: zeros(),
            bias,
            strength: 0.0,
            memory: memory as f32,
            noise: (BOLTZMANN * temperature * (1.0 - memory * memory)).sqrt() as f32,
            random: ChaCha8Rng::seed_from_u64(seed),
        }
    }

    fn step(&mut self, time: f64) -> Result<(), RanAway> {
        checkpoint();
        vectorised(
            #[inline(always)]
            || propagator::step(self, time),
        )
    }

    fn bias_energies(&self) -> Lanes {
        self.displacements.iter().zip(self.bias).fold(Lanes::default(), |sum, (&own, &bias)| sum + own * bias as f32)
    }

    fn shape(&self, lane: usize) -> Vec<Vector> {
        self.modes.field.scatter(&DVector::from_fn(self.displacements.len(), |k, _| self.displacements[k].get(lane)))
    }
}

impl Moving for Walkers<'_> {
    type Failure = RanAway;

    #[inline(always)]
    fn kick(&mut self, time: f64) {
        for (velocity, &gradient) in self.velocity.iter_mut().zip(&self.gradient) {
            *velocity -= gradient * time as f32;
        }
    }

    #[inline(always)]
    fn drift(&mut self, time: f64) {
        for (place, &velocity) in self.place.iter_mut().zip(&self.velocity) {
            *place += velocity * time as f32;
        }
    }

    #[inline(always)]
    fn stir(&mut self) {
        for velocity in &mut self.velocity {
            *velocity = self.memory * *velocity + self.noise * Lanes::normal(&mut self.random);
        }
    }

    #[inline(always)]
    fn update_forces(&mut self) -> Result<(), RanAway> {
        self.from_modes.apply(&self.place, &mut self.displacements);
        let is_near = |own: &Lanes| own.0.iter().fold(true, |all, own| all & (own.abs() < FARTHEST));
        if !self.displacements.iter().all(is_near) {
            return Err(RanAway);
        }
        self.anharmonic.gradient(&self.displacements, &mut self.beyond_harmonic);
        for (gradient, &bias) in self.beyond_harmonic.iter_mut().zip(self.bias.as_slice()) {
            *gradient += Lanes::splat(self.strength * bias as f32);
        }
        self.to_modes.apply(&self.beyond_harmonic, &mut self.gradient);
        for (k, &curvature) in self.modes.curvatures.as_slice().iter().enumerate() {
            self.gradient[k] += self.place[k] * curvature as f32;
        }
        Ok(())
    }
}
