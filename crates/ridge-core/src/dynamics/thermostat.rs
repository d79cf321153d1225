//! A rigid body under the BAOAB splitting of Langevin dynamics, in a sphere that reflects its centre of mass.

use nalgebra::UnitQuaternion;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use crate::geometry::{Pose, RigidGas, Rotor, Vector};
use crate::units::BOLTZMANN;

/// A top makes exact turns about one axis at a time, in this symmetric order and for these shares of the time.
pub(super) const TURNS: [(usize, f64); 5] = [(0, 0.5), (1, 0.5), (2, 1.0), (1, 0.5), (0, 0.5)];

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Body {
    pub pose: Pose,
    /// Along the degrees of freedom of [`Pose::displaced`].
    pub momenta: [f64; 6],
}

impl Body {
    /// On its way back.
    pub(crate) fn reversed(self) -> Self {
        Self { momenta: self.momenta.map(|momentum| -momentum), ..self }
    }
}

pub struct Thermostat {
    inertia: Vec<f64>,
    rotor: Rotor,
    radius: f64,
    step: f64,
    thermal_energy: f64,
    /// The share of a momentum that survives one step.
    memory: f64,
    random: ChaCha8Rng,
}

impl Thermostat {
    /// `friction` is in 1/fs; at zero, energy is conserved.
    pub fn new(gas: &RigidGas, radius: f64, temperature: f64, friction: f64, step: f64, seed: u64) -> Self {
        let (thermal_energy, memory) = (BOLTZMANN * temperature, (-friction * step).exp());
        Self {
            inertia: gas.inertia(),
            rotor: gas.rotor(),
            radius,
            step,
            thermal_energy,
            memory,
            random: ChaCha8Rng::seed_from_u64(seed),
        }
    }

    /// A momentum from the Maxwell distribution.
    pub fn thermal(&mut self, inertia: f64) -> f64 {
        self.flux_weighted(inertia) * (std::f64::consts::TAU * self.random.random::<f64>()).cos()
    }

    /// A positive momentum as it is among those that cross a plane.
    fn flux_weighted(&mut self, inertia: f64) -> f64 {
        (-2.0 * inertia * self.thermal_energy * (1.0 - self.random.random::<f64>()).ln()).sqrt()
    }

    pub fn launch(&mut self, pose: Pose) -> Body {
        Body {
            pose,
            momenta: std::array::from_fn(|k| self.inertia.get(k).copied().map_or(0.0, |inertia| self.thermal(inertia))),
        }
    }

    /// As a molecule that crosses the plane upward.
    pub fn launch_upward(&mut self, pose: Pose) -> Body {
        let mut body = self.launch(pose);
        body.momenta[2] = self.flux_weighted(self.inertia[2]);
        body
    }

    /// Friction and noise over one step.
    pub fn stir(&mut self, momentum: f64, inertia: f64) -> f64 {
        self.memory * momentum + (1.0 - self.memory * self.memory).sqrt() * self.thermal(inertia)
    }

    /// Half a step of the forces.
    pub fn kick(&self, body: &mut Body, slopes: &[f64]) {
        body.momenta.iter_mut().zip(slopes).for_each(|(momentum, slope)| *momentum -= self.step / 2.0 * slope);
    }

    /// The forces over a time in fs, on the degrees of freedom that the gas has.
    #[inline]
    pub(crate) fn push(&self, body: &mut Body, slopes: &[f64], time: f64) {
        (0..self.inertia.len()).for_each(|k| body.momenta[k] -= time * slopes[k]);
    }

    /// All of a step that lies between its two kicks.
    pub fn fly(&mut self, body: &mut Body) {
        self.drift(body, self.step / 2.0);
        self.stir_body(body);
        self.drift(body, self.step / 2.0);
    }

    /// Friction and noise over one step, on translation and rotation.
    pub(crate) fn stir_body(&mut self, body: &mut Body) {
        for k in 0..self.inertia.len() {
            body.momenta[k] = self.stir(body.momenta[k], self.inertia[k]);
        }
    }

    pub fn kinetic_energy(&self, body: &Body) -> f64 {
        body.momenta.iter().zip(&self.inertia).map(|(momentum, inertia)| momentum * momentum / (2.0 * inertia)).sum()
    }

    /// Free flight, for a time in fs.
    pub(crate) fn drift(&self, body: &mut Body, time: f64) {
        let Body { pose, momenta } = body;
        let (mut velocity, mut spin) =
            (Vector::from_row_slice(&momenta[..3]) / self.inertia[0], Vector::from_row_slice(&momenta[3..]));
        let (start, mut remaining) = (pose.center, time);
        if (start + velocity * time).norm() > self.radius {
            let (along, speed) = (start.dot(&velocity), velocity.norm_squared());
            let hit = (((along * along - speed * (start.norm_squared() - self.radius.powi(2))).max(0.0).sqrt()
                - along)
                / speed)
                .clamp(0.0, time);
            pose.center += velocity * hit;
            let outward = pose.center.normalize();
            velocity -= outward * (2.0 * velocity.dot(&outward).max(0.0));
            remaining -= hit;
        }
        pose.center += velocity * remaining;
        match self.rotor {
            Rotor::Atom => {}
            Rotor::Linear => pose.orientation *= UnitQuaternion::new(spin * (time / self.inertia[3])),
            Rotor::General => {
                for (axis, share) in TURNS {
                    let turn =
                        UnitQuaternion::new(Vector::ith(axis, share * time * spin[axis] / self.inertia[3 + axis]));
                    (pose.orientation, spin) = (pose.orientation * turn, turn.inverse_transform_vector(&spin));
                }
            }
        }
        pose.orientation.renormalize_fast();
        momenta[..3].copy_from_slice((velocity * self.inertia[0]).as_slice());
        momenta[3..].copy_from_slice(spin.as_slice());
    }
}
