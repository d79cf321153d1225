//! The feeds that a job asks about: its own, and those of its `[scan]`.

use ridge_api::job::{self, Invalid, did_you_mean};
use ridge_structure::builtin;
use serde::{Deserialize, Serialize};

use super::{Gas, Plan, limits, require, within};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Scan {
    pub pressures: Vec<f64>,
    /// Of the gas with that index.
    pub fractions: Vec<f64>,
    pub gas: usize,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Feed {
    /// In Pa.
    pub pressure: f64,
    /// For each gas. Without any, each gas is alone at the whole pressure.
    pub fractions: Vec<f64>,
}

impl Feed {
    pub(crate) fn is_mixture(&self) -> bool {
        !self.fractions.is_empty()
    }

    /// With each gas alone.
    pub(crate) fn unmixed(&self) -> Self {
        Self { pressure: self.pressure, fractions: Vec::new() }
    }

    /// The gases that one of them meets, itself too, each with its partial pressure.
    pub(crate) fn met_by(&self, gas: usize) -> Vec<(usize, f64)> {
        let partial = self.fractions.iter().map(|fraction| fraction * self.pressure).enumerate();
        partial.chain((!self.is_mixture()).then_some((gas, self.pressure))).collect()
    }
}

fn position(name: &str, gases: &[Gas]) -> Result<usize, Invalid> {
    let own = builtin::Gas::named(name).map(|gas| gas.name);
    let found =
        gases.iter().position(|gas| gas.name == name).or_else(|| gases.iter().position(|gas| Some(&*gas.name) == own));
    let names = Vec::from_iter(gases.iter().map(|gas| gas.name.as_str()));
    found.ok_or_else(|| Invalid::new("scan.gas", did_you_mean("gas of this job", name, &names)))
}

impl Scan {
    pub(super) fn new(job: &job::Job, gases: &[Gas]) -> Result<Self, Invalid> {
        let Some(given) = &job.scan else { return Ok(Self::default()) };
        require(!given.pressures.is_empty() || !given.fractions.is_empty(), "scan", || {
            "give pressures, fractions or both".into()
        })?;
        require(job.corrections.loading && job.corrections.passage, "scan", || {
            "without the loading factor every feed has the same permeance; leave corrections.loading and corrections.passage on".into()
        })?;
        require(given.fractions.is_empty() || gases.len() > 1, "scan.fractions", || "needs a second gas".into())?;
        require(given.gas.is_none() || !given.fractions.is_empty(), "scan.gas", || "needs scan.fractions".into())?;
        let list = |values: &[f64], range, field: &str, unit| {
            within(values.len(), &(0..=limits::FEEDS), field, " values")?;
            let each =
                values.iter().enumerate().map(|(index, &own)| within(own, range, &format!("{field}[{index}]"), unit));
            let mut rising = each.collect::<Result<Vec<f64>, Invalid>>()?;
            rising.sort_by(f64::total_cmp);
            rising.dedup();
            Ok(rising)
        };
        Ok(Self {
            pressures: list(&given.pressures, &limits::PRESSURE, "scan.pressures", " Pa")?,
            fractions: list(&given.fractions, &(0.0..=1.0), "scan.fractions", "; write a percentage as \"20 %\"")?,
            gas: given.gas.as_deref().map_or(Ok(0), |name| position(name, gases))?,
        })
    }
}

impl Plan {
    pub(crate) fn has_loading(&self) -> bool {
        self.extras.chain.is_some_and(|chain| chain.loading)
    }

    /// One gas is no mixture, even with a feed fraction.
    pub(crate) fn own_feed(&self) -> Feed {
        let fractions = self.gases.iter().filter_map(|gas| gas.feed_fraction).filter(|_| self.gases.len() > 1);
        Feed { pressure: self.pressure, fractions: fractions.collect() }
    }

    pub(crate) fn pressure_scan(&self) -> Vec<Feed> {
        self.scan.pressures.iter().map(|&pressure| Feed { pressure, ..self.own_feed() }).collect()
    }

    /// The other gases keep their proportions, or if they have none share the rest equally.
    pub(crate) fn composition_scan(&self) -> Vec<Feed> {
        let (own, scanned) = (self.own_feed(), self.scan.gas);
        let has_others = own.fractions.iter().enumerate().any(|(gas, &share)| gas != scanned && share > 0.0);
        let weight = |gas: usize| f64::from(gas != scanned) * if has_others { own.fractions[gas] } else { 1.0 };
        let others: f64 = (0..self.gases.len()).map(weight).sum();
        let feed = |&fraction: &f64| {
            let share = |gas: usize| if gas == scanned { fraction } else { (1.0 - fraction) * weight(gas) / others };
            // The job's own feed is simulated once, whatever the rounding.
            let is_own = own.fractions.get(scanned).is_some_and(|own| (own - fraction).abs() < 1e-12);
            if is_own {
                own.clone()
            } else {
                Feed { pressure: self.pressure, fractions: (0..self.gases.len()).map(share).collect() }
            }
        };
        self.scan.fractions.iter().map(feed).collect()
    }

    /// Each feed that the result shows, once.
    pub(crate) fn shown_feeds(&self) -> Vec<Feed> {
        distinct([vec![self.own_feed()], self.pressure_scan(), self.composition_scan()].concat())
    }

    /// Those, and the unmixed ones that give their ideal selectivities.
    pub(crate) fn feeds(&self) -> Vec<Feed> {
        distinct(self.shown_feeds().into_iter().flat_map(|feed| [feed.unmixed(), feed]).collect())
    }

    /// The same job with another feed.
    pub(crate) fn with_feed(&self, feed: &Feed) -> Self {
        let mut plan = Self { pressure: feed.pressure, ..self.clone() };
        for (index, gas) in plan.gases.iter_mut().enumerate().filter(|_| self.gases.len() > 1) {
            gas.feed_fraction = feed.fractions.get(index).copied();
        }
        plan
    }
}

fn distinct(all: Vec<Feed>) -> Vec<Feed> {
    (0..all.len()).filter(|&index| !all[..index].contains(&all[index])).map(|index| all[index].clone()).collect()
}
