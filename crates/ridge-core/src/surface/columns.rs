//! The baseline that one site of the gas feels, along vertical lines.

use super::Baseline;
use super::sites::CLOSEST_SQUARE;
use crate::lanes::{Lanes, in_lanes, vectorised};

/// Of a sheet, atoms farther than this many Å from a line are left out.
pub(super) const CUTOFF: f32 = 13.0;

/// How the sum over charges ends.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Charges {
    /// With the cluster.
    All,
    /// Smoothly at the cutoff, as 1/r − 2/r_c + r/r_c² (Fennell and Gezelter, J. Chem. Phys. 124, 234104 (2006)).
    Fading,
}

/// An atom of the sheet, with the coefficients of its pair.
#[derive(Clone, Copy)]
struct Pair {
    position: [f32; 3],
    steep: f32,
    soft: f32,
    dispersion: f32,
    coulomb: f32,
}

pub(super) struct Columns {
    pairs: Vec<Pair>,
    charges: Charges,
    heights: Vec<f64>,
    /// In eV. Above it the wall rises only logarithmically, so that splines do not ring.
    ceiling: f32,
}

/// In eV.
#[derive(Clone, Copy)]
pub(super) struct Energy {
    pub total: f32,
    /// The walls' part of it.
    pub repulsion: f32,
}

impl Columns {
    pub(super) fn new(baseline: &Baseline, kind: usize, charges: Charges, heights: &[f64], ceiling: f64) -> Self {
        let pairs = baseline.sites.atoms.iter().zip(&baseline.terms[kind]).map(|(atom, terms)| {
            let [steep, soft, dispersion, coulomb] =
                [terms.steep, terms.soft, terms.dispersion, terms.coulomb].map(|own| own as f32);
            Pair { position: atom.position.cast().into(), steep, soft, dispersion, coulomb }
        });
        Self { pairs: pairs.collect(), charges, heights: heights.into(), ceiling: ceiling as f32 }
    }

    /// At each height.
    pub(super) fn at(&self, [x, y]: [f64; 2]) -> Vec<Energy> {
        let beside = |pair: &Pair| (pair.position[0] - x as f32).powi(2) + (pair.position[1] - y as f32).powi(2);
        let is_felt = |(_, beside): &(Pair, f32)| *beside < CUTOFF * CUTOFF || self.charges == Charges::All;
        let felt: Vec<(Pair, f32)> = self.pairs.iter().map(|pair| (*pair, beside(pair))).filter(is_felt).collect();
        let flattened = |v: f32| match v.abs() / self.ceiling {
            ..1.0 => v,
            times => (self.ceiling * (1.0 + times.ln())).copysign(v),
        };
        let mut energies = Vec::with_capacity(self.heights.len());
        for (heights, count) in in_lanes(&self.heights) {
            let [walls, attraction, coulomb] = vectorised(
                #[inline(always)]
                || self.sums(&felt, heights),
            );
            energies.extend((0..count).map(|lane| Energy {
                total: flattened(walls.0[lane] - attraction.0[lane]) + coulomb.0[lane],
                repulsion: flattened(walls.0[lane]),
            }));
        }
        energies
    }

    /// The walls, the dispersion and the charges. Each pair comes with its squared distance from the line.
    #[inline(always)]
    fn sums(&self, felt: &[(Pair, f32)], heights: Lanes) -> [Lanes; 3] {
        let per_cutoff = if self.charges == Charges::Fading { 1.0 / CUTOFF } else { 0.0 };
        let [mut walls, mut attraction, mut coulomb] = [Lanes::ZERO; 3];
        for (pair, beside) in felt {
            let above = heights - pair.position[2];
            let square = above.times_plus(above, *beside).at_least(CLOSEST_SQUARE as f32);
            let inverse = 1.0 / square;
            let sixth = inverse * inverse * inverse;
            walls = sixth.times_plus(sixth.times_plus(pair.steep, inverse * pair.soft), walls);
            attraction = sixth.times_plus(pair.dispersion, attraction);
            if pair.coulomb != 0.0 {
                let distance = square.sqrt();
                let left = distance.times_plus(-per_cutoff, 1.0).at_least(0.0);
                coulomb = (left * left * pair.coulomb).times_plus(distance * inverse, coulomb);
            }
        }
        [walls, attraction, coulomb]
    }

    /// Of the totals.
    pub(super) fn mean(&self, lines: &[[f64; 2]]) -> Vec<f32> {
        let mut mean = vec![0.0; self.heights.len()];
        for &line in lines {
            mean.iter_mut().zip(self.at(line)).for_each(|(mean, own)| *mean += own.total / lines.len() as f32);
        }
        mean
    }
}
