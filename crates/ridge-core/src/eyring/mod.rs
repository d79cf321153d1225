//! Eyring theory for the rigid gas in the frozen pore: classical, and harmonic in its three, five or six motions.

mod rate;
mod search;

pub use rate::{Stationary, Theory};
use search::{Search, Verdict};
use serde::{Deserialize, Serialize};

use crate::Sample;
use crate::geometry::{Domain, Pose, System};
use crate::sampling::{Cloud, Ladder, Potential};

const STARTS: usize = 24;
/// Of each kind, the lowest distinct points on the fitted surface, within this many eV, are refined.
const MOST_REFINED: usize = 3;
const WINDOW: f64 = 0.03;

/// Why there is no Eyring rate.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, thiserror::Error)]
#[non_exhaustive]
pub enum Inapplicable {
    #[error(
        "Eyring theory does not apply: the lowest pose in the pore's plane is a well, not a saddle, so there is no barrier to cross"
    )]
    NoBarrier,
    #[error("Eyring theory gives no rate: the search found no true saddle in the pore")]
    NoSaddle,
    #[error("Eyring theory gives no rate: the search found no true adsorption minimum inside the sphere")]
    NoMinimum,
}

/// The searches for minima and saddles at the high level. Ask for [`Self::poses`] and hand their samples to
/// [`Self::advance`], until there are no more.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Eyring {
    searches: Vec<Search>,
}

impl Eyring {
    /// Starts from the stationary points of a fitted surface.
    pub fn new(system: &System, surface: &dyn Potential, seed: u64) -> Self {
        let (symmetry, mut searches) = (system.symmetry(), Vec::new());
        for domain in Domain::BOTH {
            let draws =
                Cloud::new(system, domain, surface, &Ladder::new(&[100.0], 0.1), 1 << 13, seed).draw(STARTS, seed);
            let mut found: Vec<(f64, Pose)> =
                draws.iter().filter_map(|draw| Search::descend(system, surface, draw.pose, domain)).collect();
            found.sort_by(|a, b| a.0.total_cmp(&b.0));
            let mut kept: Vec<Pose> = Vec::new();
            for (_, pose) in found.iter().filter(|each| each.0 < found[0].0 + WINDOW) {
                if kept.len() < MOST_REFINED
                    && !kept.iter().any(|other| rate::equivalent(system, &symmetry, pose, other))
                {
                    kept.push(*pose);
                }
            }
            searches.extend(kept.into_iter().map(|pose| Search::new(pose, domain)));
        }
        Self { searches }
    }

    /// Each needs its slopes.
    pub fn poses(&self, system: &System) -> Vec<Pose> {
        self.searches
            .iter()
            .filter(|search| search.verdict.is_none())
            .flat_map(|search| search.stencil(system))
            .collect()
    }

    pub fn advance(&mut self, system: &System, samples: &[Option<Sample>]) {
        let open = self.searches.iter_mut().filter(|search| search.verdict.is_none());
        open.zip(samples.chunks(2 * system.gas.freedoms() + 1))
            .for_each(|(search, samples)| search.advance(system, samples));
    }

    pub fn theory(&self, system: &System) -> Result<Theory, Inapplicable> {
        let symmetry = system.symmetry();
        let distinct = |domain: Domain, order: usize| {
            let mut points: Vec<Stationary> = Vec::new();
            for search in self.searches.iter().filter(|search| search.domain == domain) {
                if let Some(Verdict::Stationary { energy, squares }) = &search.verdict
                    && squares.iter().filter(|&&square| square <= 0.0).count() == order
                    && !points.iter().any(|other| rate::equivalent(system, &symmetry, &search.pose, &other.pose))
                {
                    points.push(Stationary::new(system, &symmetry, search.pose, *energy, squares));
                }
            }
            points.sort_by(|a, b| a.energy.total_cmp(&b.energy));
            points
        };
        let (wells, saddles, minima) =
            (distinct(Domain::Ridge, 0), distinct(Domain::Ridge, 1), distinct(Domain::Sphere, 0));
        if wells.first().is_some_and(|well| saddles.first().is_none_or(|saddle| well.energy < saddle.energy)) {
            return Err(Inapplicable::NoBarrier);
        }
        match (minima.is_empty(), saddles.is_empty()) {
            (_, true) => Err(Inapplicable::NoSaddle),
            (true, _) => Err(Inapplicable::NoMinimum),
            _ => Ok(Theory { minima, saddles }),
        }
    }
}
