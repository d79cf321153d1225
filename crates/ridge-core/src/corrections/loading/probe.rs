//! The flux of a gas that seldom passes, from a molecule that is inserted in the pore's bottleneck.
//!
//! The others change how often the plane is crossed by ⟨exp(−ΔU/kT)⟩, where ΔU is its energy with them (Widom). They may also turn
//! it back, or push it through. So it is followed both ways among them, and counts by how much likelier it is to have come from the
//! feed at its start than at its end. The same is done with the pore empty, with the same random numbers.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use super::exchange::Weighted;
use super::hall::Hall;
use crate::corrections::passage::Scene;
use crate::crowd::{Crowd, Resident, Residents, STEPS_PER_LOOK};
use crate::dynamics::Thermostat;
use crate::estimate::normalise;
use crate::geometry::Pose;
use crate::sampling::{Draw, shares};
use crate::units::{BOLTZMANN, beta};

/// So many poses are tried in each of so many tiles.
const POSES: usize = 6;
const MOST_TILES: usize = 16;
/// In Å: molecules farther from the pore's axis cannot reach the inserted one while it is followed.
const NEAR: f64 = 13.0;
/// It is followed for the time in which it would fly this many Å at the thermal speed.
const FOLLOWED: f64 = 6.0;

/// The most bottlenecks that are probed in one pore.
pub(super) const PLANES: usize = 2;

/// The lone gas's poses in one bottleneck.
pub(super) struct Plane {
    poses: Weighted,
    /// Of the resistance of all planes.
    pub share: f64,
}

impl Plane {
    pub(super) fn all(scene: &Scene) -> Vec<Self> {
        let plane = |(draws, share): (Vec<Draw>, f64)| {
            let mut poses = Weighted::default();
            draws.iter().zip(shares(&draws, scene.temperature())).for_each(|(draw, own)| poses.push(draw.pose, own));
            Self { poses, share }
        };
        scene.on_planes().into_iter().map(plane).collect()
    }
}

/// Sums over some probes. The factor is the ratio of the first two.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Probed {
    pub loaded: f64,
    pub empty: f64,
    pub probes: u64,
    /// The pores that were tried.
    pub looks: u64,
}

impl Probed {
    pub(super) fn plus(self, other: Self) -> Self {
        Self {
            loaded: self.loaded + other.loaded,
            empty: self.empty + other.empty,
            probes: self.probes + other.probes,
            looks: self.looks + other.looks,
        }
    }
}

/// The place among `shares` that a number between 0 and 1 falls on.
fn chosen(shares: &[f64], number: f64) -> usize {
    let sums = shares.iter().scan(0.0, |sum, share| Some(std::mem::replace(sum, *sum + share) + share));
    sums.take_while(|&sum| sum <= number).count().min(shares.len() - 1)
}

/// One probe with one gas.
pub(super) fn probe(hall: &Hall, crowd: &mut Crowd, gas: usize, plane: &Plane, random: &mut ChaCha8Rng) -> Probed {
    let (tiles, poses) = (hall.company.patch.tiles.len(), [(); POSES].map(|()| plane.poses.draw(random)));
    let first = random.random_range(0..tiles);
    let tried = Vec::from_iter((first..first + tiles.min(MOST_TILES)).map(|tile| tile % tiles));
    let beta = beta(hall.company.temperature);
    let in_tile = |&tile: &usize| normalise(poses.iter().map(|pose| -beta * crowd.energy_among(gas, tile, pose, None)));
    let in_tiles = Vec::from_iter(tried.iter().map(in_tile));
    let (of_tiles, ln_sum) = normalise(in_tiles.iter().map(|own| own.1));
    let (place, number, seed) = (chosen(&of_tiles, random.random()), random.random(), random.random());
    let insertion = |pose: usize| Insertion { hall, gas, tile: tried[place], pose: poses[pose], seed };
    let (near, mut effort) = (near(crowd, tried[place]), 0);
    let loaded = insertion(chosen(&in_tiles[place].0, number)).passes(&near, &mut effort);
    let empty = match near.iter().all(Vec::is_empty) {
        true => loaded,
        false => insertion(chosen(&[1.0 / POSES as f64; POSES], number)).passes(&[], &mut effort),
    };
    crowd.effort += effort;
    Probed { loaded: loaded * ln_sum.exp() / (POSES * tried.len()) as f64, empty, probes: 1, looks: tried.len() as u64 }
}

fn near(crowd: &Crowd, tile: usize) -> Residents {
    let (patch, mut all) = (&crowd.company.patch, crowd.residents());
    let reach = NEAR + crowd.company.species.iter().map(|own| own.gas.extent()).fold(0.0, f64::max);
    let is_near = |own: &Resident| {
        let home = patch.tiles[own.tile];
        let place = home.origin + home.turned(&own.molecule.body.pose.center);
        patch.shortest(&(place - patch.tiles[tile].origin)).xy().norm() < reach
    };
    all.iter_mut().for_each(|own| own.retain(is_near));
    all
}

struct Insertion<'a> {
    hall: &'a Hall<'a>,
    gas: usize,
    tile: usize,
    pose: Pose,
    seed: u64,
}

impl Insertion<'_> {
    /// Near 1 if it goes from the feed to the vacuum, and near −1 if it goes the other way.
    fn passes(&self, others: &[Vec<Resident>], effort: &mut u64) -> f64 {
        let (scene, temperature) = (&self.hall.scenes[self.gas], self.hall.company.temperature);
        let mut launcher = Thermostat::new(scene.gas(), f64::INFINITY, temperature, 0.0, 0.0, self.seed);
        let upward = scene.bath.launch_upward(self.pose, scene.gas().inertia()[0], &mut launcher);
        let reversed = |own: &Resident| Resident { molecule: own.molecule.reversed(), ..*own };
        let before = Vec::from_iter(others.iter().map(|own| own.iter().map(reversed).collect()));
        let own = Resident { molecule: upward, tile: self.tile, was_above: false };
        self.follow(&before, &own, effort, !self.seed) - self.follow(others, &reversed(&own), effort, self.seed ^ 1)
    }

    /// The chance that a molecule where it ends has come from the feed.
    fn follow(&self, others: &[Vec<Resident>], own: &Resident, effort: &mut u64, seed: u64) -> f64 {
        let (hall, scene, mut noise) = (self.hall, &self.hall.scenes[self.gas], self.hall.noise(seed));
        let mut crowd = Crowd::new(&hall.company, &[]);
        crowd.add(self.gas, own);
        crowd.add_all(others);
        hall.refresh(&mut crowd);
        let speed = (BOLTZMANN * hall.company.temperature / scene.gas().inertia()[0]).sqrt();
        for _ in 0..(FOLLOWED / speed / hall.step) as usize / STEPS_PER_LOOK + 1 {
            hall.fly(&mut crowd, STEPS_PER_LOOK, &mut noise);
            if crowd.center(self.gas, 0).z.abs() > scene.exit() {
                break;
            }
            crowd.find_neighbours();
        }
        *effort += crowd.effort;
        scene.share_from_above(crowd.center(self.gas, 0).z)
    }
}
