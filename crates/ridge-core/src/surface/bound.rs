//! How large the learnt part may be.
//!
//! A linear fit swings wildly away from its points, and the Boltzmann factor picks out every swing downward. So the learnt
//! part levels off at a size that the points justify. That size grows with the baseline's repulsion, as misfits do, but
//! more slowly, so the wall always stands.

use serde::{Deserialize, Serialize};

/// In eV. With less repulsion than this, a misfit comes mostly from the attraction.
const OPEN_REPULSION: f64 = 0.1;
/// The learnt part ends at 1.5 times its limit, so at least a quarter of the repulsion is left.
const LARGEST_SHARE: f64 = 0.5;
/// In eV. It changes a Boltzmann factor by 0.06 % at 20 K.
const NEGLIGIBLE: f64 = 1e-6;

/// The learnt part is unchanged up to the limit L = `offset` + `share` × repulsion.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Bound {
    offset: f64,
    share: f64,
}

pub(crate) struct Bounded {
    pub value: f64,
    pub by_learnt: f64,
    pub by_repulsion: f64,
}

impl Bound {
    /// The tightest that leaves room for each size of the learnt part, at the repulsion that is given beside it.
    pub(crate) fn covering(needs: &[(f64, f64)]) -> Self {
        let largest = |of: &dyn Fn(f64, f64) -> f64| {
            needs.iter().map(|&(size, repulsion)| of(size.abs(), repulsion)).fold(0.0, f64::max)
        };
        let share = largest(&|size, repulsion| size / (OPEN_REPULSION + repulsion)).min(LARGEST_SHARE);
        Self { offset: largest(&|size, repulsion| size - share * repulsion).max(share * OPEN_REPULSION), share }
    }

    /// With room for this many eV everywhere.
    pub(crate) fn at_least(self, size: f64) -> Self {
        Self { offset: self.offset.max(size), ..self }
    }

    /// Whether the baseline alone is the level, as it is for Lennard-Jones with point charges.
    pub(crate) fn is_negligible(&self) -> bool {
        self.offset < NEGLIGIBLE
    }

    /// L h(δ/L), where h(x) is x up to 1, and beyond it 1 + u / (1 + 2u) with u = x − 1.
    #[inline]
    pub(crate) fn apply(&self, learnt: f64, repulsion: f64) -> Bounded {
        let limit = (self.offset + self.share * repulsion).max(f64::EPSILON);
        if learnt.abs() <= limit {
            return Bounded { value: learnt, by_learnt: 1.0, by_repulsion: 0.0 };
        }
        let (x, sign) = (learnt.abs() / limit, learnt.signum());
        let easing = 1.0 / (2.0 * x - 1.0);
        let (h, slope) = (1.0 + (x - 1.0) * easing, easing * easing);
        Bounded { value: sign * limit * h, by_learnt: slope, by_repulsion: sign * self.share * (h - x * slope) }
    }
}
