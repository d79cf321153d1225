//! The open ends of a crowd: molecules arrive from an ideal gas above, and leave to either side.

use std::f64::consts::TAU;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::Exp1;

use super::{Company, Crowd, Passed, Resident};
use crate::dynamics::Thermostat;
use crate::geometry::{Pose, RigidGas, Vector};
use crate::sampling::derive_seed;
use crate::units::{BOLTZMANN, beta, number_density};

/// The molecules that strike 1 Å² in 1 fs, at a fugacity in Pa: n √(kT / 2πM).
pub fn impingement_rate(gas: &RigidGas, fugacity: f64, temperature: f64) -> f64 {
    number_density(fugacity, temperature) * (BOLTZMANN * temperature / (TAU * gas.inertia()[0])).sqrt()
}

struct Inlet {
    /// For the whole patch.
    rate: f64,
    mass: f64,
    /// The number of arrivals that are expected before the next one comes.
    until_next: f64,
    launcher: Thermostat,
}

pub(crate) struct Feed {
    inlets: Vec<Inlet>,
    random: ChaCha8Rng,
}

impl Feed {
    /// With a fugacity for each gas.
    pub(crate) fn new(company: &Company, fugacities: &[f64], seed: u64) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let inlet = |(gas, &fugacity): (usize, &f64)| {
            let (own, temperature) = (company.species[gas].gas, company.temperature);
            Inlet {
                rate: impingement_rate(own, fugacity, temperature) * company.patch.area(),
                mass: own.inertia()[0],
                until_next: random.sample(Exp1),
                launcher: Thermostat::new(own, f64::INFINITY, temperature, 0.0, 0.0, derive_seed(seed, gas as u64)),
            }
        };
        Self { inlets: fugacities.iter().enumerate().map(inlet).collect(), random }
    }

    /// For a molecule of one gas with thermal momenta.
    pub(crate) fn launcher(&mut self, gas: usize) -> &mut Thermostat {
        &mut self.inlets[gas].launcher
    }

    /// Adds those that will arrive within a `time`. `anywhere` gives a place in a tile. False if there is none.
    pub(crate) fn admit(&mut self, crowd: &mut Crowd, time: f64, anywhere: impl Fn(&mut ChaCha8Rng) -> Vector) -> bool {
        let (company, random, mut has_admitted) = (crowd.company, &mut self.random, false);
        for (gas, (inlet, species)) in self.inlets.iter_mut().zip(&company.species).enumerate() {
            while inlet.until_next < inlet.rate * time {
                let mut body = inlet.launcher.launch_upward(Pose::turned_anyhow(anywhere(random), random)).reversed();
                body.pose.center.z = species.height - body.momenta[2] / inlet.mass * inlet.until_next / inlet.rate;
                inlet.until_next += random.sample::<f64, _>(Exp1);
                // Where another molecule is in the way, the gas has none to send.
                let tile = random.random_range(0..company.patch.tiles.len());
                let energy = crowd.energy_among(gas, tile, &body.pose, None);
                if random.random::<f64>() < (-beta(company.temperature) * energy).exp() {
                    let molecule = species.bath.under(body, &mut inlet.launcher);
                    crowd.add(gas, &Resident { molecule, tile, was_above: true });
                    has_admitted = true;
                }
            }
            inlet.until_next -= inlet.rate * time;
        }
        has_admitted
    }
}

impl Crowd<'_> {
    /// Notes, for one gas, who has crossed the `plane` since the last look, apart where that `is_counted`, and lets those go that
    /// are free. False if none has left.
    pub(crate) fn look(
        &mut self,
        gas: usize,
        plane: f64,
        is_counted: impl Fn(&Vector) -> bool,
        passed: &mut Passed,
    ) -> bool {
        let before = self.count(gas);
        for index in (0..before).rev() {
            let (center, flock) = (self.center(gas, index), &mut self.flocks[gas]);
            let is_above = center.z > plane;
            if std::mem::replace(&mut flock.were_above[index], is_above) != is_above {
                let sum = if is_counted(&center) { &mut passed.crossed } else { &mut passed.elsewhere };
                *sum += if is_above { -1 } else { 1 };
            }
            if center.z.abs() > self.company.species[gas].height && flock.is_rising(index) == is_above {
                passed.left += i64::from(!is_above);
                self.remove(gas, index);
            }
        }
        self.count(gas) < before
    }
}
