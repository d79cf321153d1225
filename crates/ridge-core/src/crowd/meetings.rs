//! The forces between a crowd's molecules.

use super::Crowd;
use super::flock::Flock;
use crate::gas_forces::Contact;
use crate::geometry::Pose;
use crate::lanes::{LANES, Vectors, vectorised};

/// In Å: how much nearer two molecules usually come between two looks. Those that are faster have hardly begun to feel each other.
pub(super) const SKIN: f32 = 0.8;
/// Gathering eight pairs costs as much as this many looks into the tables, and one look as much as this many of their terms.
const EFFORT_OF_PAIRS: usize = 5;
const TERMS_PER_EFFORT: usize = 4;
const PAIRS_LISTED_PER_EFFORT: usize = 100;

/// The pairs of two gases' molecules that are near each other.
pub(super) struct Neighbours {
    gases: [usize; 2],
    pairs: Vec<[usize; 2]>,
    /// Room for the arms of eight pairs.
    arms: [Vec<Vectors>; 2],
}

impl Neighbours {
    /// Each molecule as its gas and its index.
    pub(super) fn pairs(&self) -> impl Iterator<Item = [(usize, usize); 2]> {
        self.pairs.iter().map(|pair| [0, 1].map(|side| (self.gases[side], pair[side])))
    }
}

#[inline(always)]
fn add_lane(from: &Vectors, lane: usize, sign: f32, to: &mut Vectors, own: usize) {
    to.x.0[own] += sign * from.x.0[lane];
    to.y.0[own] += sign * from.y.0[lane];
    to.z.0[own] += sign * from.z.0[lane];
}

impl Flock {
    /// Copies a molecule into a lane.
    #[inline(always)]
    fn gather(&self, index: usize, lane: usize, center: &mut Vectors, arms: &mut [Vectors]) {
        let chunk = &self.chunks[index / LANES];
        center.copy_lane(lane, &chunk.center, index % LANES);
        for (own, arm) in chunk.arms.iter().zip(arms) {
            arm.copy_lane(lane, own, index % LANES);
        }
    }

    /// Adds a lane's forces to the molecule on one `side` of its pair.
    #[inline(always)]
    fn scatter(&mut self, index: usize, lane: usize, side: usize, contact: &Contact) {
        let chunk = &mut self.chunks[index / LANES];
        add_lane(&contact.shift, lane, if side == 0 { 1.0 } else { -1.0 }, &mut chunk.shift, index % LANES);
        add_lane(&contact.turns[side], lane, 1.0, &mut chunk.turn, index % LANES);
    }
}

impl Crowd<'_> {
    pub(crate) fn find_neighbours(&mut self) {
        let mut all = std::mem::take(&mut self.neighbours);
        if all.is_empty() {
            let species = &self.company.species;
            let gases = (0..species.len()).flat_map(|one| (0..=one).map(move |other| [one, other]));
            let room = |gas: usize| vec![Vectors::default(); species[gas].model.sites.len()];
            all.extend(gases.map(|gases| Neighbours { gases, pairs: Vec::new(), arms: gases.map(room) }));
        }
        vectorised(
            #[inline(always)]
            || {
                for own in &mut all {
                    self.list(own);
                }
            },
        );
        let molecules: usize = self.flocks.iter().map(Flock::count).sum();
        (self.neighbours, self.effort) = (all, self.effort + (molecules * molecules / PAIRS_LISTED_PER_EFFORT) as u64);
        if self.company.species[0].bath.recoil().is_some() {
            self.find_stacks();
        }
    }

    #[inline(always)]
    fn list(&self, Neighbours { gases: [one, other], pairs, .. }: &mut Neighbours) {
        let Some(forces) = self.company.forces(*one, *other) else { return };
        let (firsts, seconds) = (&self.flocks[*one], &self.flocks[*other]);
        pairs.clear();
        for first in 0..firsts.count() {
            let center = Vectors::splat(&firsts.chunks[first / LANES].center.get(first % LANES));
            let before = if one == other { first } else { seconds.count() };
            for (start, chunk) in (0..before).step_by(LANES).zip(&seconds.chunks) {
                let offset = self.company.patch.nearest(center - chunk.center);
                let near = ((forces.reach + SKIN).powi(2) - offset.dot(offset)).exceeds(0.0);
                if !near.is_zero() {
                    let lanes = (0..LANES.min(before - start)).filter(|&lane| near.0[lane] > 0.0);
                    pairs.extend(lanes.map(|lane| [first, start + lane]));
                }
            }
        }
    }

    /// Once all molecules have been located.
    #[inline(always)]
    pub(super) fn add_meetings(&mut self) {
        for Neighbours { gases, pairs, arms } in &mut self.neighbours {
            let Some(forces) = self.company.forces(gases[0], gases[1]) else { return };
            for some in pairs.chunks(LANES) {
                let mut centers = [Vectors::default(); 2];
                for side in 0..2 {
                    for (lane, pair) in some.iter().enumerate() {
                        self.flocks[gases[side]].gather(pair[side], lane, &mut centers[side], &mut arms[side]);
                    }
                }
                let contact = forces.between(self.company.patch.nearest(centers[0] - centers[1]), [&arms[0], &arms[1]]);
                for side in 0..2 {
                    for (lane, pair) in some.iter().enumerate() {
                        self.flocks[gases[side]].scatter(pair[side], lane, side, &contact);
                    }
                }
                self.effort += (EFFORT_OF_PAIRS + forces.terms() / TERMS_PER_EFFORT) as u64;
            }
        }
        for flock in &mut self.flocks {
            for chunk in &mut flock.chunks {
                chunk.take_meetings();
            }
        }
    }

    /// The energy of a molecule of one gas with all others. If it is one of them, it comes with its `own` index.
    pub(crate) fn energy_among(&mut self, gas: usize, tile: usize, pose: &Pose, own: Option<usize>) -> f64 {
        let (company, tile) = (self.company, self.company.patch.tiles[tile]);
        let center = Vectors::splat(&(tile.origin + tile.turned(&pose.center)));
        let sites = company.species[gas].model.sites.iter();
        let arms = Vec::from_iter(sites.map(|site| Vectors::splat(&tile.turned(&(pose.orientation * site.place)))));
        let (mut sum, flocks, effort) = (0.0, &self.flocks, &mut self.effort);
        vectorised(
            #[inline(always)]
            || {
                for (other, flock) in flocks.iter().enumerate() {
                    let Some(forces) = company.forces(gas, other) else { return };
                    for (index, chunk) in flock.chunks.iter().enumerate() {
                        let offset = company.patch.nearest(center - chunk.center);
                        if (forces.reach.powi(2) - offset.dot(offset)).exceeds(0.0).is_zero() {
                            continue;
                        }
                        let energies = forces.between(offset, [&arms, &chunk.arms]).energy;
                        let others = (0..LANES).filter(|lane| (other, Some(index * LANES + lane)) != (gas, own));
                        sum += others.map(|lane| energies.get(lane)).sum::<f64>();
                        *effort += (1 + forces.terms() / TERMS_PER_EFFORT) as u64;
                    }
                }
            },
        );
        self.effort += EFFORT_OF_PAIRS as u64;
        sum
    }
}
