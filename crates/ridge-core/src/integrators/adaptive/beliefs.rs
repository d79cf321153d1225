//! What is believed of the surface where no point may lie.

use super::functions::Functions;
use crate::dense::Matrix;
use crate::geometry::Pose;
use crate::integrators::Context;
use crate::model::{Coarse, Sums, USUAL_MISFIT};
use crate::sampling::{Cloud, Ladder, poses};
use crate::surface::{Baseline, Energy};

/// So hot a gas gets far into the wall.
const HOT_KELVIN: f64 = 2500.0;
const HOT_DRAWS: usize = 512;
const ADSORBED: usize = 64;
/// A smooth sum of pair functions is this many times the baseline's misfit.
const SUM_OVER_MISFIT: f64 = 2.0;
/// The share of itself by which the adsorption may leave the low level's. Points that the baseline fits exactly overrule
/// it. Levels differ by more, but with more slack what the baseline misses in the pore takes half of the sheet's dispersion.
const ADSORPTION_SLACK: f64 = 0.08;
/// Without forces on the pore's atoms the baseline alone follows their motion, so its wall must be free to be the points'.
const SLACK_WITHOUT_FORCES: f64 = 0.5;

/// Poses that a gas can get to, wherever the measure lies.
pub(super) struct Reach {
    /// On the ridge and in the sphere.
    pub hot: Vec<Pose>,
    /// On the cluster outside the sphere.
    pub adsorbed: Vec<Pose>,
}

impl Reach {
    pub(super) fn on(baseline: &Baseline, context: &Context) -> Self {
        let (system, seed) = (context.system, context.seed(0));
        let clouds = Cloud::both(system, baseline, &Ladder::new(&[HOT_KELVIN], 0.0), 1 << 12, seed);
        let hot = clouds.iter().flat_map(|own| poses(&own.draw(HOT_DRAWS, seed))).collect();
        Self { hot, adsorbed: baseline.sites.adsorbed(system, ADSORBED, seed) }
    }
}

pub(super) fn sums(
    context: &Context,
    functions: &Functions,
    coarse: &Coarse,
    reach: &Reach,
    knows_forces: bool,
) -> Sums {
    let slack = if knows_forces { ADSORPTION_SLACK } else { SLACK_WITHOUT_FORCES };
    Sums::joined(&[
        small_learnt_part(functions, coarse, &reach.hot),
        small_learnt_part(functions, coarse, &reach.adsorbed),
        adsorption_as_at_low_level(functions, functions.baseline(&coarse.coefficients), context.adsorbed, slack),
    ])
}

/// A smooth change is felt at every pose. So for n poses to count as one, each has √n times its standard deviation.
fn as_one(poses: &[Pose]) -> f64 {
    (poses.len() as f64).sqrt()
}

/// Wherever the gas can get to, the pair functions' sum is about as large as the baseline's misfit. A prior on each
/// coefficient alone would allow swings of electronvolts, as the functions must cancel to fit the forces.
fn small_learnt_part(functions: &Functions, coarse: &Coarse, poses: &[Pose]) -> Sums {
    let typical = as_one(poses) * SUM_OVER_MISFIT * coarse.misfit * USUAL_MISFIT;
    let sizes: Vec<f64> = poses.iter().map(|pose| typical * functions.local.amplitude(pose).max(1.0)).collect();
    let (pairs, first) = (functions.low_level.pairs.basis.features(poses), functions.coarse());
    // The last pair function is a constant, which digs no hole.
    let columns = Matrix::from_fn(first + pairs.nrows() - 1, poses.len(), |row, k| {
        row.checked_sub(first).map_or(0.0, |own| pairs[(own, k)] / sizes[k])
    });
    Sums { columns, means: vec![0.0; poses.len()] }
}

/// The walls and the dispersion that the sheet gets are about those that the low level shows at its `adsorbed` poses. The
/// fit's coefficients are changes from the `start`.
fn adsorption_as_at_low_level(functions: &Functions, start: Baseline, adsorbed: &[(Pose, f64)], slack: f64) -> Sums {
    let (poses, energies): (Vec<Pose>, Vec<f64>) = adsorbed.iter().copied().unzip();
    let (sites, with_charges) = (start.sites.clone(), functions.low_level.baseline.totals(&poses));
    let uff = Baseline::uff(sites.clone());
    let [low, start, uff] =
        [functions.low_level.baseline.clone(), start, uff].map(|own| own.without_charges().energies(&poses));
    let without_charges = |k: usize| energies[k] - (with_charges[k] - low[k].total);
    let attraction = |own: &Energy| own.repulsion - own.total;
    // UFF gives the size where the low level has next to no dispersion.
    let size = |k: usize| attraction(&low[k]).max(attraction(&uff[k])).hypot(low[k].repulsion);
    let sizes: Vec<f64> = (0..poses.len()).map(|k| as_one(&poses) * slack * size(k)).collect();
    let values = functions.baseline_values(&poses);
    Sums {
        columns: Matrix::from_fn(sites.first_charge(), poses.len(), |row, k| values[(row, k)] / sizes[k]),
        means: (0..poses.len()).map(|k| (without_charges(k) - start[k].total) / sizes[k]).collect(),
    }
}
