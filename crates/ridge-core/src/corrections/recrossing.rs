//! The transmission coefficient: complete passages for each crossing of the plane.
//!
//! Trajectories start on the ridge as equilibrium crossings do, and run forward and backward until they are a stated
//! distance away. One that joins the two sides, and crosses n times on the way, is 1/n of a passage.

use std::convert::Infallible;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::passage::Field;
use crate::Fitted;
use crate::dynamics::propagator::{self, Moving};
use crate::dynamics::{Body, Conditions, Counter, Thermostat};
use crate::geometry::{Catchment, Domain, Pose, System};
use crate::sampling::{Cloud, Ladder, Potential, derive_seed};
use crate::stop::checkpoint;
use crate::surface::{Extent, FirstLane, SheetTable};

const TRAJECTORIES: usize = 1024;
/// In fs, in each direction.
const LONGEST: f64 = 100_000.0;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Transmission {
    pub coefficient: f64,
    pub error: f64,
    pub trajectories: usize,
    /// Those that never got away. They count as no passage.
    pub unfinished: usize,
}

/// In the cluster.
pub(crate) fn transmission_of(fitted: &Fitted, conditions: &Conditions, seed: u64) -> Transmission {
    let system = fitted.system();
    let barrier = fitted.draws(Domain::Ridge, &[conditions.temperature], 1, seed)[0].energy;
    // A hexagon of this area holds the sphere.
    let catchment = &Catchment::hexagon(4.0 * system.radius.powi(2));
    let extent = Extent { sheet: &system.pore, calculated: &system.pore, catchment, barrier };
    let table = SheetTable::new(&fitted.fast, system, &extent);
    transmission_on(system, fitted.fast(), &FirstLane(&table), conditions, seed)
}

/// The starts are drawn from the `surface`, and the `field` gives its forces.
pub(crate) fn transmission_on(
    system: &System,
    surface: &dyn Potential,
    field: &dyn Field,
    conditions: &Conditions,
    seed: u64,
) -> Transmission {
    let cloud = Cloud::new(system, Domain::Ridge, surface, &Ladder::new(&[conditions.temperature], 0.0), 1 << 15, seed);
    let mut starts = cloud.draw(TRAJECTORIES, seed);
    // The ridge may extend beyond a small sphere, where the dynamics never goes.
    starts.retain(|draw| draw.pose.center.norm() < system.radius);
    let share = |index: usize| share_of_passage(field, conditions, starts[index].pose, derive_seed(seed, index as u64));
    let shares: Vec<Option<f64>> = (0..starts.len()).into_par_iter().map(share).collect();
    let n = shares.len().max(2) as f64;
    let coefficient = shares.iter().flatten().sum::<f64>() / n;
    let scatter = shares.iter().map(|share| (share.unwrap_or(0.0) - coefficient).powi(2)).sum::<f64>();
    let unfinished = shares.iter().filter(|share| share.is_none()).count();
    Transmission { coefficient, error: (scatter / (n * (n - 1.0))).sqrt(), trajectories: shares.len(), unfinished }
}

/// `None` if the trajectory does not get away in both directions.
fn share_of_passage(field: &dyn Field, conditions: &Conditions, start: Pose, seed: u64) -> Option<f64> {
    checkpoint();
    let mut thermostat = conditions.thermostat(seed);
    let (forward, slopes) = (thermostat.launch_upward(start), field.energy_and_slopes(&start).1);
    let mut fly = |body: Body| Flight { field, thermostat: &mut thermostat, body, slopes }.until_away(conditions);
    let ((one_end, crossings), (other_end, more)) = (fly(forward)?, fly(forward.reversed())?);
    Some(f64::from(one_end * other_end < 0.0) / (1 + crossings + more) as f64)
}

/// One direction of one trajectory.
struct Flight<'a> {
    field: &'a dyn Field,
    thermostat: &'a mut Thermostat,
    body: Body,
    slopes: [f64; 6],
}

impl Flight<'_> {
    /// The height at which it is far enough, and its crossings until then.
    fn until_away(mut self, Conditions { step, distance, .. }: &Conditions) -> Option<(f64, u64)> {
        let mut counter = Counter::default();
        counter.observe(f64::EPSILON.copysign(self.body.momenta[2]), 0.0, *distance);
        (0..(LONGEST / step) as usize).find_map(|_| {
            let Ok(()) = propagator::step(&mut self, *step);
            let height = self.body.pose.center.z;
            counter.observe(height, *step, *distance);
            (height.abs() >= *distance).then_some((height, counter.counts.crossings))
        })
    }
}

impl Moving for Flight<'_> {
    type Failure = Infallible;

    fn kick(&mut self, time: f64) {
        self.thermostat.push(&mut self.body, &self.slopes, time);
    }

    fn drift(&mut self, time: f64) {
        self.thermostat.drift(&mut self.body, time);
    }

    fn stir(&mut self) {
        self.thermostat.stir_body(&mut self.body);
    }

    fn update_forces(&mut self) -> Result<(), Infallible> {
        self.slopes = self.field.energy_and_slopes(&self.body.pose).1;
        Ok(())
    }
}
