//! The referee: molecules counted from a feed to a vacuum through a whole periodic sheet that vibrates.
//!
//! It shares the fitted surface and the forces between gases with the prediction, and nothing else. It has no ridge, no mirror
//! and no factor, and no friction acts on the gas. Eight copies of the sheet run side by side, one in each lane.

mod supercell;
mod whole;

use serde::{Deserialize, Serialize};

use self::supercell::Supercell;
pub use self::supercell::UnitCell;
use self::whole::{Scenery, Snapshot, Whole};
use crate::corrections::loading::Member;
use crate::crowd::{Passed, Trouble, after_warming, counted_flux, drift, impingement_rate, ln_fugacity_coefficients};
use crate::lanes::LANES;
use crate::sampling::derive_seed;
use crate::{Fitted, LogEstimate};

/// A piece takes as long as so many steps of one atom in all lanes, which is some seconds. It has this many legs.
const ATOM_STEPS: f64 = 4e7;
const LEGS: usize = 4;

/// What is to be counted.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Match {
    pub cell: UnitCell,
    pub temperature: f64,
    /// For each gas, in Pa.
    pub pressures: Vec<f64>,
    /// Whether the molecules see each other.
    pub meets: bool,
    /// It ends once each gas has passed as often as it is to, or after so many fs in all copies together.
    pub passages: Vec<u64>,
    pub longest: f64,
    pub seed: u64,
}

/// For one gas.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Refereed {
    /// Through one pore in Å², or if too few have passed, the logarithm of the most that it can be.
    pub flux: Result<LogEstimate, f64>,
    pub passages: u64,
    /// In fs, for all copies together.
    pub time: f64,
}

impl Refereed {
    /// A count that is not steady yet has a larger error than its passages should give it.
    fn is_enough(&self, wanted: u64) -> bool {
        /// Of the variance over Poisson's.
        const MOST_EXCESS: f64 = 2.5;
        wanted == 0 || self.passages >= wanted && self.flux.is_ok_and(|own| own.variance * wanted as f64 <= MOST_EXCESS)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Leg {
    /// In fs.
    time: f64,
    /// For each gas.
    passed: Vec<[Passed; LANES]>,
}

/// It can be stored between any two pieces.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Referee {
    order: Match,
    legs: Vec<Leg>,
    snapshot: Option<Snapshot>,
    outcome: Option<Result<Vec<Refereed>, Trouble>>,
}

impl Referee {
    pub fn new(order: Match) -> Self {
        Self { order, legs: Vec::new(), snapshot: None, outcome: None }
    }

    pub fn outcome(&self) -> Option<&Result<Vec<Refereed>, Trouble>> {
        self.outcome.as_ref()
    }

    /// Whether it is a sound continuation of an `earlier` state.
    pub(crate) fn follows(&self, earlier: &Self) -> bool {
        let gases = self.order.pressures.len();
        let is_flux = |own: &Refereed| own.flux.map_or_else(f64::is_finite, LogEstimate::is_finite);
        let is_sound = match &self.outcome {
            Some(Ok(all)) => all.len() == gases && all.iter().all(is_flux),
            Some(Err(_)) => true,
            None => self.legs.len() > earlier.legs.len() && self.snapshot.is_some(),
        };
        let are_legs_sound = self.legs.iter().all(|leg| leg.passed.len() == gases && leg.time.is_normal());
        self.order == earlier.order && self.legs.starts_with(&earlier.legs) && are_legs_sound && is_sound
    }

    /// Goes on for one piece. There is a member and its surface for each gas.
    pub(crate) fn advanced(mut self, members: &[Member], surfaces: &[&Fitted]) -> Self {
        self.outcome = self.run(members, surfaces).transpose();
        if self.outcome.is_some() {
            self.snapshot = None;
        }
        self
    }

    fn run(&mut self, members: &[Member], surfaces: &[&Fitted]) -> Result<Option<Vec<Refereed>>, Trouble> {
        let (order, supercell) = (&self.order, Supercell::new(&self.order.cell, members, surfaces));
        let scenery = Scenery::new(&supercell, members, surfaces, order.temperature, order.meets);
        let (fugacities, seed) = (fugacities(order, members)?, derive_seed(order.seed, self.legs.len() as u64));
        let mut whole = Whole::new(&scenery, self.snapshot.as_ref(), &fugacities, seed);
        for _ in 0..LEGS {
            let (time, passed) = whole.run(ATOM_STEPS / LEGS as f64)?;
            self.legs.push(Leg { time, passed });
        }
        self.snapshot = Some(whole.snapshot());
        let rate = |gas: usize| impingement_rate(&surfaces[gas].system().gas, order.pressures[gas], order.temperature);
        let all =
            Vec::from_iter((0..members.len()).map(|gas| self.found(gas, rate(gas) * supercell.pores.len() as f64)));
        let is_enough = all.iter().zip(&order.passages).all(|(own, &wanted)| own.is_enough(wanted));
        Ok((is_enough || all[0].time >= order.longest).then_some(all))
    }

    /// `rate` is the number of molecules that would cross in 1 fs if each pore's flux were 1 Å².
    fn found(&self, gas: usize, rate: f64) -> Refereed {
        let times = Vec::from_iter(self.legs.iter().map(|leg| LANES as f64 * leg.time));
        let first = after_warming(&times);
        let in_lane = |lane: usize| self.legs[first..].iter().map(|leg| leg.passed[gas][lane]).sum::<Passed>();
        let (counts, ln_exposure) =
            (Vec::from_iter((0..LANES).map(in_lane)), (rate * times[first..].iter().sum::<f64>()).ln());
        let crossed = |leg: &Leg| (leg.time, leg.passed[gas].iter().map(|own| own.crossed).sum());
        let drift = drift(&Vec::from_iter(self.legs[first..].iter().map(crossed)));
        let flux = counted_flux(&counts).map(|own| LogEstimate { ln: own.ln - ln_exposure, ..own }.times(drift));
        // No more can pass than strikes the cell, even of a gas that is not fed.
        let ln_cell = self.order.cell.vectors[0].cross(&self.order.cell.vectors[1]).norm().ln();
        let passages = counts.iter().map(|own| own.crossed).sum::<i64>().max(0) as u64;
        Refereed { flux: flux.map_err(|most| (most - ln_exposure).min(ln_cell)), passages, time: times.iter().sum() }
    }
}

fn fugacities(order: &Match, members: &[Member]) -> Result<Vec<f64>, Trouble> {
    if !order.meets {
        return Ok(order.pressures.clone());
    }
    let feed = Vec::from_iter(members.iter().map(|own| &own.model).zip(order.pressures.iter().copied()));
    let ln_coefficients = ln_fugacity_coefficients(&feed, order.temperature)?;
    Ok(order.pressures.iter().zip(ln_coefficients).map(|(pressure, ln)| pressure * ln.exp()).collect())
}
