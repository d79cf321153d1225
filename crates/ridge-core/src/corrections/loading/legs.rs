//! What one crowd does in one round: segments of exchange, flight and probes.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use super::exchange::exchange;
use super::hall::Hall;
use super::probe::{PLANES, Probed, probe};
use crate::crowd::{Crowd, Feed, Passed, Residents, STEPS_PER_LOOK, Trouble};
use crate::sampling::derive_seed;

/// A crowd is filled in so many turns of exchange and a short flight.
const TURNS_TO_FILL: usize = 6;
const SWEEPS_TO_FILL: usize = 4;
/// The looks of a short flight. It lets molecules settle where no insertion would fit.
const SHORT_FLIGHT: usize = 4;
/// A flight in a flow takes so many looks for one molecule, shared among all. That is some 30 ps, so an exchange after each
/// hardly disturbs it.
const LOOKS_OF_MOLECULE: f64 = 8000.0;
const MOST_LOOKS: f64 = 400.0;
/// It stops this often for probes, which cost little beside it.
pub(super) const STOPS: usize = 6;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Leg {
    pub segments: usize,
    /// In fs.
    pub time: f64,
    pub effort: u64,
    /// For each gas.
    pub gases: Vec<Tally>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Tally {
    pub passed: Passed,
    pub probed: [Probed; PLANES],
    /// At the leg's end.
    pub molecules: usize,
}

struct Runner<'a> {
    hall: &'a Hall<'a>,
    crowd: Crowd<'a>,
    feed: Feed,
    random: ChaCha8Rng,
    noise: Vec<ChaCha8Rng>,
    leg: Leg,
}

impl Leg {
    pub(super) fn is_sound(&self, gases: usize) -> bool {
        let is_finite = |own: &Tally| own.probed.iter().all(|sum| (sum.loaded + sum.empty).is_finite());
        self.gases.len() == gases && self.gases.iter().all(is_finite) && self.time.is_normal() && self.effort > 0
    }

    /// Moves the `residents` on, and fills an empty list first. `probed` says which gases are to be probed.
    pub(super) fn run(
        hall: &Hall,
        residents: &mut Residents,
        segments: usize,
        probed: &[bool],
        seed: u64,
    ) -> Result<Self, Trouble> {
        let fugacities = Vec::from_iter(hall.roles.iter().map(|role| role.fugacity));
        let mut runner = Runner {
            hall,
            crowd: Crowd::new(&hall.company, residents),
            feed: Feed::new(&hall.company, &fugacities, derive_seed(seed, 0)),
            random: ChaCha8Rng::seed_from_u64(derive_seed(seed, 1)),
            noise: hall.noise(derive_seed(seed, 2)),
            leg: Self { segments, gases: vec![Tally::default(); probed.len()], ..Self::default() },
        };
        hall.refresh(&mut runner.crowd);
        if residents.is_empty() {
            runner.fill()?;
        }
        for _ in 0..segments {
            runner.segment(probed)?;
        }
        let Runner { crowd, mut leg, .. } = runner;
        leg.gases.iter_mut().enumerate().for_each(|(gas, own)| own.molecules = crowd.count(gas));
        (*residents, leg.effort) = (crowd.residents(), crowd.effort);
        if leg.is_sound(probed.len()) { Ok(leg) } else { Err(Trouble::Collapses) }
    }
}

impl Runner<'_> {
    fn fill(&mut self) -> Result<(), Trouble> {
        let all = Vec::from_iter(0..self.hall.roles.len());
        for _ in 0..TURNS_TO_FILL {
            exchange(self.hall, &mut self.crowd, &mut self.feed, &all, SWEEPS_TO_FILL, &mut self.random);
            self.fly(SHORT_FLIGHT)?;
        }
        Ok(())
    }

    fn segment(&mut self, probed: &[bool]) -> Result<(), Trouble> {
        let hall = self.hall;
        let sealed = Vec::from_iter((0..probed.len()).filter(|&gas| hall.roles[gas].is_sealed()));
        exchange(hall, &mut self.crowd, &mut self.feed, &sealed, 1, &mut self.random);
        let in_flow = (LOOKS_OF_MOLECULE / hall.population).min(MOST_LOOKS) as usize / STOPS;
        let (stops, looks) = if hall.has_flow() { (STOPS, in_flow.max(SHORT_FLIGHT)) } else { (1, SHORT_FLIGHT) };
        for _ in 0..stops {
            self.fly(looks)?;
            for gas in (0..probed.len()).filter(|&gas| probed[gas]) {
                for (sum, plane) in self.leg.gases[gas].probed.iter_mut().zip(&hall.planes[gas]) {
                    *sum = sum.plus(probe(hall, &mut self.crowd, gas, plane, &mut self.random));
                }
            }
        }
        Ok(())
    }

    fn fly(&mut self, looks: usize) -> Result<(), Trouble> {
        /// A look costs as much as this many units of effort, even at an empty sheet.
        const EFFORT_OF_LOOK: u64 = 20;
        let (hall, time) = (self.hall, STEPS_PER_LOOK as f64 * self.hall.step);
        for _ in 0..looks {
            hall.fly(&mut self.crowd, STEPS_PER_LOOK, &mut self.noise);
            let mut has_changed = false;
            for (gas, (scene, tally)) in hall.scenes.iter().zip(&mut self.leg.gases).enumerate() {
                has_changed |= self.crowd.look(gas, scene.plane(), |_| true, &mut tally.passed);
            }
            has_changed |= self.feed.admit(&mut self.crowd, time, |random| hall.scenes[0].catchment().anywhere(random));
            if has_changed {
                hall.refresh(&mut self.crowd)
            } else {
                self.crowd.find_neighbours()
            }
            self.crowd.check()?;
            (self.leg.time, self.crowd.effort) = (self.leg.time + time, self.crowd.effort + EFFORT_OF_LOOK);
        }
        Ok(())
    }
}
