//! A trajectory on a calculated surface, advanced in pieces.

use serde::{Deserialize, Serialize};

use super::propagator::{self, Moving};
use super::{Body, Counter, Counts, Thermostat};
use crate::geometry::{Pose, RigidGas, System, Vector};
use crate::sampling::derive_seed;
use crate::units::{BOLTZMANN, MASS};

/// A kinetic energy this many times the thermal one means that the integration has blown up.
const BLOWN_UP: f64 = 30.0;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Conditions {
    pub gas: RigidGas,
    pub radius: f64,
    pub temperature: f64,
    /// In 1/fs.
    pub friction: f64,
    pub step: f64,
    /// From the plane, for a complete passage.
    pub distance: f64,
    /// The index and mass of each pore atom that moves.
    pub mobile: Vec<(usize, f64)>,
    /// The atoms whose mean height carries the plane along.
    rim: Vec<(usize, f64)>,
}

impl Conditions {
    /// A `flexible` pore moves, but for the hydrogens that cap it. `None` if it has none to hold it in place.
    pub fn new(
        system: &System,
        temperature: f64,
        friction: f64,
        step: f64,
        distance: f64,
        flexible: bool,
    ) -> Option<Self> {
        let beyond_rim =
            |position: Vector| position.xy().norm() - system.rim().reach(position.y.atan2(position.x)).unwrap_or(0.0);
        let atoms = || system.pore.iter().enumerate().filter(|_| flexible);
        let mobile: Vec<_> = atoms()
            .filter(|(_, atom)| atom.element.number() != 1 || beyond_rim(atom.position) < 1.0)
            .map(|(i, atom)| (i, atom.mass))
            .collect();
        let rim = atoms()
            .filter(|(_, atom)| beyond_rim(atom.position) < 0.7)
            .map(|(index, atom)| (index, atom.position.z))
            .collect();
        let held = !flexible || mobile.len() + 3 <= system.pore.len();
        held.then(|| Self {
            gas: system.gas.clone(),
            radius: system.radius,
            temperature,
            friction,
            step,
            distance,
            mobile,
            rim,
        })
    }

    pub(crate) fn thermostat(&self, seed: u64) -> Thermostat {
        Thermostat::new(&self.gas, self.radius, self.temperature, self.friction, self.step, seed)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Trajectory {
    body: Body,
    pore: Vec<Vector>,
    /// Of the mobile atoms.
    momenta: Vec<Vector>,
    counter: Counter,
    seed: u64,
    blown_up: bool,
}

impl Trajectory {
    pub fn new(conditions: &Conditions, pore: Vec<Vector>, pose: Pose, seed: u64) -> Self {
        let mut thermostat = conditions.thermostat(seed);
        let momenta =
            conditions.mobile.iter().map(|(_, mass)| Vector::from_fn(|_, _| thermostat.thermal(mass * MASS))).collect();
        Self { body: thermostat.launch(pose), pore, momenta, counter: Counter::default(), seed, blown_up: false }
    }

    /// `None` if it has blown up.
    pub fn counts(&self) -> Option<Counts> {
        (!self.blown_up).then_some(self.counter.counts)
    }

    pub fn abandon(&mut self) {
        self.blown_up = true;
    }

    /// Ends the equilibration.
    pub fn restart_counts(&mut self) {
        self.counter.counts = Counts::default();
    }

    pub fn positions(&self, conditions: &Conditions) -> Vec<Vector> {
        self.pore.iter().copied().chain(conditions.gas.positions(&self.body.pose)).collect()
    }

    pub fn kinetic_energy(&self, conditions: &Conditions) -> f64 {
        self.kinetic(conditions, &conditions.thermostat(0))
    }

    fn kinetic(&self, conditions: &Conditions, thermostat: &Thermostat) -> f64 {
        let pore = self
            .momenta
            .iter()
            .zip(&conditions.mobile)
            .map(|(momentum, (_, mass))| momentum.norm_squared() / (2.0 * mass * MASS));
        thermostat.kinetic_energy(&self.body) + pore.sum::<f64>()
    }

    /// `gradient` takes the positions of the pore's atoms and then the gas's, and gives `None` where there is no energy.
    pub fn advance<E>(
        &mut self,
        conditions: &Conditions,
        steps: u64,
        gradient: impl FnMut(&[Vector]) -> Result<Option<Vec<Vector>>, E>,
    ) -> Result<(), E> {
        self.seed = derive_seed(self.seed, 0);
        let thermostat = conditions.thermostat(self.seed);
        let mut run = Run {
            trajectory: self,
            conditions,
            thermostat,
            calculate: gradient,
            on_pore: Vec::new(),
            slopes: Vec::new(),
        };
        match run.take(steps) {
            Err(Stop::Failed(error)) => return Err(error),
            Err(Stop::BlownUp) => self.blown_up = true,
            Ok(()) => {}
        }
        Ok(())
    }
}

enum Stop<E> {
    BlownUp,
    Failed(E),
}

/// A trajectory on its way, with its present gradient.
struct Run<'a, F> {
    trajectory: &'a mut Trajectory,
    conditions: &'a Conditions,
    thermostat: Thermostat,
    calculate: F,
    on_pore: Vec<Vector>,
    slopes: Vec<f64>,
}

impl<E, F: FnMut(&[Vector]) -> Result<Option<Vec<Vector>>, E>> Run<'_, F> {
    fn take(&mut self, steps: u64) -> Result<(), Stop<E>> {
        let Conditions { rim, step, distance, .. } = self.conditions;
        self.update_forces()?;
        for _ in 0..steps {
            propagator::step(self, *step)?;
            let Trajectory { body, pore, counter, .. } = &mut *self.trajectory;
            let plane = rim.iter().map(|&(atom, start)| pore[atom].z - start).sum::<f64>() / rim.len().max(1) as f64;
            counter.observe(body.pose.center.z - plane, *step, *distance);
        }
        Ok(())
    }

    fn is_sane(&self) -> bool {
        let Conditions { gas, mobile, temperature, .. } = self.conditions;
        let hottest = BLOWN_UP * BOLTZMANN * temperature * (gas.freedoms() + 3 * mobile.len()) as f64 / 2.0 + 1.0;
        !self.trajectory.blown_up && self.trajectory.kinetic(self.conditions, &self.thermostat) < hottest
    }
}

impl<E, F: FnMut(&[Vector]) -> Result<Option<Vec<Vector>>, E>> Moving for Run<'_, F> {
    type Failure = Stop<E>;

    fn kick(&mut self, time: f64) {
        self.thermostat.push(&mut self.trajectory.body, &self.slopes, time);
        for (momentum, &(atom, _)) in self.trajectory.momenta.iter_mut().zip(&self.conditions.mobile) {
            *momentum -= self.on_pore[atom] * time;
        }
    }

    fn drift(&mut self, time: f64) {
        self.thermostat.drift(&mut self.trajectory.body, time);
        for (momentum, &(atom, mass)) in self.trajectory.momenta.iter().zip(&self.conditions.mobile) {
            self.trajectory.pore[atom] += momentum * (time / (mass * MASS));
        }
    }

    fn stir(&mut self) {
        self.thermostat.stir_body(&mut self.trajectory.body);
        for (momentum, &(_, mass)) in self.trajectory.momenta.iter_mut().zip(&self.conditions.mobile) {
            *momentum = momentum.map(|own| self.thermostat.stir(own, mass * MASS));
        }
    }

    fn update_forces(&mut self) -> Result<(), Stop<E>> {
        if !self.is_sane() {
            return Err(Stop::BlownUp);
        }
        let found = (self.calculate)(&self.trajectory.positions(self.conditions)).map_err(Stop::Failed)?;
        self.on_pore = found.ok_or(Stop::BlownUp)?;
        let on_gas = self.on_pore.split_off(self.trajectory.pore.len());
        self.slopes = self.conditions.gas.slopes(&self.trajectory.body.pose, &on_gas);
        Ok(())
    }
}
