//! Thermal shapes of a pore, by Langevin dynamics (BAOAB) in its scaled modes, where a swing takes 2π units of time.

use std::f64::consts::TAU;

use nalgebra::DVector;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{Modes, Unstable};
use crate::dynamics::propagator::{self, Moving};
use crate::geometry::Vector;
use crate::units::BOLTZMANN;

const STEP: f64 = 0.25;
/// Weak friction lets the swings of a displacement cancel in its mean.
const FRICTION: f64 = 0.25;
/// Steps before any is counted.
const WARMING: usize = 200;
/// If a walk runs away, it is repeated with each step split into this many.
const SUBSTEPS: [usize; 3] = [1, 2, 5];
/// An atom that strays this many Å has left what the force field describes.
const FARTHEST: f64 = 2.5;

#[derive(Clone, Copy)]
pub(crate) struct Walk<'a> {
    modes: &'a Modes<'a>,
    temperature: f64,
    steps: usize,
    /// Steps from one kept shape to the next.
    spacing: usize,
}

pub(crate) struct Visited {
    /// The displacement of each atom.
    pub shapes: Vec<Vec<Vector>>,
    /// The bias's energy at each of them, and its mean over all steps.
    pub biases: Vec<f64>,
    pub mean_bias: f64,
}

impl<'a> Walk<'a> {
    pub(crate) fn new(modes: &'a Modes, temperature: f64, steps: usize, spacing: usize) -> Self {
        Self { modes, temperature, steps, spacing }
    }

    /// With a constant gradient `bias` on the mobile atoms.
    pub(crate) fn run(&self, bias: &DVector<f64>, seed: u64) -> Result<Visited, Unstable> {
        let visited = SUBSTEPS.into_iter().find_map(|substeps| self.attempt(bias, substeps, seed).ok());
        visited.ok_or(Unstable::FallsApart { temperature: self.temperature })
    }

    fn attempt(&self, bias: &DVector<f64>, substeps: usize, seed: u64) -> Result<Visited, RanAway> {
        let (step, warming) = (STEP / substeps as f64, WARMING * substeps);
        let mut walker = Walker::at_rest(self.modes, self.temperature, step, seed);
        for done in 1..=warming {
            // The bias comes on gently, or the pore would overshoot.
            walker.bias = bias * (2.0 * done as f64 / warming as f64).min(1.0);
            propagator::step(&mut walker, step)?;
        }
        let mut visited = Visited { shapes: Vec::new(), biases: Vec::new(), mean_bias: 0.0 };
        for done in 0..self.steps * substeps {
            let energy = bias.dot(&walker.displacements);
            visited.mean_bias += energy / (self.steps * substeps) as f64;
            if done % (self.spacing * substeps) == 0 {
                visited.biases.push(energy);
                visited.shapes.push(self.modes.field.scatter(&walker.displacements));
            }
            propagator::step(&mut walker, step)?;
        }
        Ok(visited)
    }
}

struct RanAway;

/// The pore on its way. Each scaled mode has a mass of one.
struct Walker<'a> {
    modes: &'a Modes<'a>,
    /// In the scaled modes.
    place: DVector<f64>,
    velocity: DVector<f64>,
    gradient: DVector<f64>,
    /// In the mobile atoms' own coordinates.
    displacements: DVector<f64>,
    bias: DVector<f64>,
    /// The share of its velocity that it keeps over one step, and the spread of what it gains.
    memory: f64,
    noise: f64,
    random: ChaCha8Rng,
}

impl<'a> Walker<'a> {
    fn at_rest(modes: &'a Modes, temperature: f64, step: f64, seed: u64) -> Self {
        let (zeros, memory) = (|| DVector::zeros(modes.curvatures.len()), (-FRICTION * step).exp());
        Self {
            modes,
            place: zeros(),
            velocity: zeros(),
            gradient: zeros(),
            displacements: zeros(),
            bias: zeros(),
            memory,
            noise: (BOLTZMANN * temperature * (1.0 - memory * memory)).sqrt(),
            random: ChaCha8Rng::seed_from_u64(seed),
        }
    }
}

impl Moving for Walker<'_> {
    type Failure = RanAway;

    fn kick(&mut self, time: f64) {
        self.velocity.axpy(-time, &self.gradient, 1.0);
    }

    fn drift(&mut self, time: f64) {
        self.place.axpy(time, &self.velocity, 1.0);
    }

    fn stir(&mut self) {
        for pair in self.velocity.as_mut_slice().chunks_mut(2) {
            let normals = normal_pair(&mut self.random);
            pair.iter_mut().zip(normals).for_each(|(v, normal)| *v = self.memory * *v + self.noise * normal);
        }
    }

    fn update_forces(&mut self) -> Result<(), RanAway> {
        let Modes { field, vectors, curvatures, .. } = self.modes;
        self.displacements = vectors * &self.place;
        if !self.displacements.iter().all(|displacement| displacement.abs() < FARTHEST) {
            return Err(RanAway);
        }
        let beyond_harmonic = field.anharmonic_gradient(&field.scatter(&self.displacements)) + &self.bias;
        self.gradient = vectors.tr_mul(&beyond_harmonic) + curvatures.component_mul(&self.place);
        Ok(())
    }
}

/// By the method of Box and Muller.
fn normal_pair(random: &mut ChaCha8Rng) -> [f64; 2] {
    let length = (-2.0 * (1.0 - random.random::<f64>()).ln()).sqrt();
    let (sine, cosine) = (TAU * random.random::<f64>()).sin_cos();
    [length * sine, length * cosine]
}
