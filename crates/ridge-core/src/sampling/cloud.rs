//! A dense quasi-random cloud of poses, adapted to a surface.

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::peaks::Peaks;
use super::warp::{CubePoint, Warp};
use super::{Draw, Potential, derive_seed, sobol};
use crate::LogEstimate;
use crate::estimate::{effective_samples, normalise};
use crate::geometry::{Domain, Pose, Rotor, System};
use crate::units::beta;

/// Independently scrambled parts of a cloud; their scatter is its error.
const REPLICATES: usize = 16;
const TRAINING_POSES: usize = 6144;
const MOST_TRAINING_ROUNDS: u64 = 12;
/// A cloud of at least each size is tried again with [`Peaks`] if it has fewer effective samples than that share of it.
const INEFFICIENT: [(usize, f64); 2] = [(1 << 14, 0.01), (1 << 16, 0.03)];
/// The Gaussians of that mixture, its poses in training and at the end, and its most rounds of training.
const PEAKS: usize = 1024;
const PEAK_TRAINING_POSES: usize = 1 << 13;
const PEAK_POSES: usize = 1 << 15;
const MOST_PEAK_ROUNDS: u64 = 6;

/// The poses of a map's next round of training and its share that stays uniform, after so many rounds at the real
/// temperatures. A cloud that is summed ends with a cautious map. Otherwise one of several wells can get so few poses
/// that neither the sum nor its scatter shows it.
fn lesson(size: usize, cold_rounds: usize) -> Option<(usize, f64)> {
    const SMALLEST_SUMMED: usize = 1 << 14;
    const CAUTIOUS: f64 = 0.2;
    let finer = Some((size / 4).min(1 << 16)).filter(|&poses| poses >= TRAINING_POSES);
    match cold_rounds {
        1 if finer.is_none() && size >= SMALLEST_SUMMED => Some((TRAINING_POSES, CAUTIOUS)),
        0 | 1 => Some((TRAINING_POSES, 0.0)),
        2 => finer.map(|poses| (poses, CAUTIOUS)),
        _ => None,
    }
}

/// A mixture of Boltzmann measures that covers a job's temperatures, and a hotter one in case the surface is wrong.
#[derive(Clone, Debug)]
pub struct Ladder {
    /// 1/kT and the share of each rung.
    pub(crate) rungs: Vec<(f64, f64)>,
}

impl Ladder {
    pub fn new(temperatures: &[f64], hot_share: f64) -> Self {
        let coldest = temperatures.iter().copied().fold(f64::INFINITY, f64::min);
        let hottest = temperatures.iter().copied().fold(0.0, f64::max);
        let steps = ((hottest / coldest).log(1.8).ceil() as usize).min(7);
        let rung = |step: usize| coldest * (hottest / coldest).powf(step as f64 / steps.max(1) as f64);
        let rungs = (0..=steps).map(|step| (beta(rung(step)), (1.0 - hot_share) / (steps + 1) as f64));
        Self { rungs: rungs.chain([(beta((2.0 * hottest).max(900.0)), hot_share)]).collect() }
    }

    /// Each pose's share of the mixture, with all temperatures multiplied by `heat`.
    pub(crate) fn shares(&self, ln_weights: &[f64], energies: &[f64], heat: f64) -> Vec<f64> {
        let mut mixed = vec![0.0; energies.len()];
        for (beta, part) in &self.rungs {
            let (shares, _) = normalise(ln_weights.iter().zip(energies).map(|(w, v)| w - beta / heat * v));
            mixed.iter_mut().zip(shares).for_each(|(sum, share)| *sum += part * share);
        }
        mixed
    }
}

/// Poses and weights such that Σ w f(pose) is the integral of f over a domain.
pub struct Cloud {
    poses: Vec<Pose>,
    ln_weights: Vec<f64>,
    energies: Vec<f64>,
    ladder: Ladder,
}

impl Cloud {
    /// `size` is a power of two up to 2¹⁹.
    pub fn new(
        system: &System,
        domain: Domain,
        surface: &dyn Potential,
        ladder: &Ladder,
        size: usize,
        seed: u64,
    ) -> Self {
        let warped =
            Self::over(&|point| system.place(domain, point), &system.axes(domain), surface, ladder, size, seed);
        let may_be_tangled = domain == Domain::Ridge && system.gas.rotor() == Rotor::General;
        let is_poor =
            |&(least, share): &(usize, f64)| size >= least && warped.effective_samples() <= share * size as f64;
        if !(may_be_tangled && INEFFICIENT.iter().any(is_poor)) {
            return warped;
        }
        match warped.on_peaks(system, surface, (size / 2).min(PEAK_POSES), seed) {
            Some(peaked) if peaked.effective_samples() > warped.effective_samples() => peaked,
            _ => warped,
        }
    }

    /// At the coldest temperature.
    fn effective_samples(&self) -> f64 {
        let coldest = Ladder { rungs: vec![(self.ladder.rungs[0].0, 1.0)] };
        effective_samples(&coldest.shares(&self.ln_weights, &self.energies, 1.0))
    }

    /// The least factor on all temperatures at which the cloud has `fewest` effective samples.
    fn attainable_heat(&self, fewest: f64) -> f64 {
        let mut heat = 1.0;
        while effective_samples(&self.ladder.shares(&self.ln_weights, &self.energies, heat)) < fewest && heat < 1e6 {
            heat *= 2.5;
        }
        heat
    }

    /// Population Monte Carlo on the ridge: each mixture sits on draws from the cloud before it. They cool only as fast
    /// as leaves many draws on every peak.
    fn on_peaks(&self, system: &System, surface: &dyn Potential, last_size: usize, seed: u64) -> Option<Self> {
        let mut latest: Option<Self> = None;
        for round in 0..MOST_PEAK_ROUNDS {
            let (cloud, seed) = (latest.as_ref().unwrap_or(self), derive_seed(seed, 200 + round));
            let heat = cloud.attainable_heat(PEAKS as f64 / 2.0);
            let is_last = round > 0 && heat == 1.0 || round + 1 == MOST_PEAK_ROUNDS;
            let peaks = Peaks::new(surface, &cloud.centers(heat, seed)?);
            let size = if is_last { last_size } else { PEAK_TRAINING_POSES };
            let member = |index: usize| {
                let (replicate, place) = (index / (size / REPLICATES), index % (size / REPLICATES));
                // Each Gaussian gets a run of the sequence, which is spread over the cube.
                let point = sobol(place, derive_seed(seed, replicate as u64));
                let (pose, jacobian) = peaks.place(place * PEAKS * REPLICATES / size + replicate, point);
                let inside = pose.center.norm() < system.opening(pose.center.y.atan2(pose.center.x));
                (pose, (f64::from(inside) * jacobian / size as f64).ln())
            };
            let (poses, ln_weights): (Vec<Pose>, Vec<f64>) = (0..size).into_par_iter().map(member).unzip();
            latest = Some(Self { energies: surface.energies(&poses), poses, ln_weights, ladder: self.ladder.clone() });
            if is_last {
                break;
            }
        }
        latest
    }

    /// [`PEAKS`] poses, each with the 1/kT of the heated rung that it was drawn for.
    fn centers(&self, heat: f64, seed: u64) -> Option<Vec<(Pose, f64)>> {
        let of_rung = |&(beta, part): &(f64, f64)| {
            let (rung, count) = (Ladder { rungs: vec![(beta / heat, 1.0)] }, (part * PEAKS as f64).ceil() as usize + 1);
            self.draw_from(&rung, count, seed).into_iter().map(move |draw| (draw.pose, beta / heat))
        };
        let centers: Vec<(Pose, f64)> = self.ladder.rungs.iter().flat_map(of_rung).take(PEAKS).collect();
        (centers.len() == PEAKS).then_some(centers)
    }

    /// Over the image of the unit cube under `place`, which gives a pose and its Jacobian. The cloud adapts to the
    /// surface along the `axes`, and stays as `place` spreads it if there are none.
    pub(crate) fn over(
        place: &(dyn Fn(CubePoint) -> (Pose, f64) + Sync),
        axes: &[usize],
        surface: &dyn Potential,
        ladder: &Ladder,
        size: usize,
        seed: u64,
    ) -> Self {
        let fill = |warp: &Warp, size: usize, replicates: usize, seed: u64| {
            let each = size / replicates;
            let member = |index: usize| {
                let (point, stretch) = warp.apply(sobol(index % each, derive_seed(seed, (index / each) as u64)));
                let (pose, jacobian) = place(point);
                (point, (pose, (stretch * jacobian / size as f64).ln()))
            };
            let (points, (poses, ln_weights)): (Vec<CubePoint>, (Vec<Pose>, Vec<f64>)) =
                (0..size).into_par_iter().with_min_len(512).map(member).unzip();
            (points, Self { energies: surface.energies(&poses), poses, ln_weights, ladder: ladder.clone() })
        };
        let (mut warp, mut cold_rounds) = (Warp::default(), 0);
        for round in 0..MOST_TRAINING_ROUNDS {
            let Some((training, blend)) = lesson(size, cold_rounds).filter(|_| !axes.is_empty()) else { break };
            let (points, trial) = fill(&warp, training, 1, derive_seed(seed, 100 + round));
            // While few poses hit the measure, aim at a hotter and wider one.
            let heat = trial.attainable_heat(TRAINING_POSES as f64 / 25.0);
            let shares = ladder.shares(&trial.ln_weights, &trial.energies, heat);
            warp = Warp::learn(&mut points.into_iter().zip(shares).collect::<Vec<_>>(), axes, blend);
            cold_rounds += usize::from(heat == 1.0);
        }
        fill(&warp, size, REPLICATES, seed).1
    }

    /// A cloud for each of [`Domain::BOTH`].
    pub fn both(system: &System, surface: &dyn Potential, ladder: &Ladder, size: usize, seed: u64) -> [Self; 2] {
        let build = |domain: Domain| Self::new(system, domain, surface, ladder, size, derive_seed(seed, domain as u64));
        rayon::join(|| build(Domain::Ridge), || build(Domain::Sphere)).into()
    }

    /// Every pose with its weight and energy.
    pub(crate) fn members(&self) -> impl Iterator<Item = Draw> {
        let weighted = self.poses.iter().zip(&self.ln_weights);
        weighted.zip(&self.energies).map(|((&pose, &ln_weight), &energy)| Draw { pose, ln_weight, energy })
    }

    pub(crate) fn poses_and_energies(&self) -> (&[Pose], &[f64]) {
        (&self.poses, &self.energies)
    }

    /// The integral of exp(−V/kT).
    pub fn integral(&self, temperature: f64) -> LogEstimate {
        self.integral_of(&self.energies, temperature)
    }

    /// With another energy for each pose.
    pub(crate) fn integral_of(&self, energies: &[f64], temperature: f64) -> LogEstimate {
        let beta = beta(temperature);
        let (shares, ln) = normalise(self.ln_weights.iter().zip(energies).map(|(own, energy)| own - beta * energy));
        let n = REPLICATES as f64;
        let scatter = shares.chunks(shares.len() / REPLICATES).map(|part| (part.iter().sum::<f64>() - 1.0 / n).powi(2));
        // With n − 3, as the variance of Student's t is (n − 1) / (n − 3).
        LogEstimate { ln, variance: scatter.sum::<f64>() * n / (n - 3.0) }
    }

    /// Draws from the ladder's mixture, stratified by energy. Any leading part of the result is a fair sample.
    pub fn draw(&self, count: usize, seed: u64) -> Vec<Draw> {
        self.draw_from(&self.ladder, count, seed)
    }

    fn draw_from(&self, ladder: &Ladder, count: usize, seed: u64) -> Vec<Draw> {
        let shares = ladder.shares(&self.ln_weights, &self.energies, 1.0);
        let mut order: Vec<(f64, usize)> =
            self.energies.iter().copied().zip(0..).filter(|&(_, i)| shares[i] > 0.0).collect();
        order.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let (mut draws, mut passed, mut next) = (Vec::with_capacity(count), 0.0, random.random::<f64>());
        for (energy, index) in order {
            passed += shares[index] * count as f64;
            while next < passed && draws.len() < count {
                draws.push(Draw {
                    pose: self.poses[index],
                    ln_weight: self.ln_weights[index] - shares[index].ln(),
                    energy,
                });
                next = draws.len() as f64 + random.random::<f64>();
            }
        }
        draws.shuffle(&mut random);
        draws
    }
}
