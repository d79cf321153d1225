//! The baseline that one site of the gas feels, along vertical lines.

use super::Baseline;
use super::sites::{CLOSEST_SQUARE, Terms};
use crate::geometry::Vector;
use crate::lanes::vectorised;

/// Of a sheet, atoms farther than this many Å from a line are left out.
const CUTOFF: f32 = 13.0;

/// How the sum over charges ends.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Charges {
    /// With the cluster.
    All,
    /// Smoothly at the cutoff, as 1/r − 2/r_c + r/r_c² (Fennell and Gezelter, J. Chem. Phys. 124, 234104 (2006)).
    Fading,
}

pub(super) struct Columns {
    atoms: Vec<(Vector, Terms)>,
    charges: Charges,
    heights: Vec<f32>,
    /// In eV. Above it the wall rises only logarithmically, so that splines do not ring.
    ceiling: f32,
}

impl Columns {
    pub(super) fn new(baseline: &Baseline, kind: usize, charges: Charges, heights: &[f64], ceiling: f64) -> Self {
        let positions = baseline.sites.atoms.iter().map(|atom| atom.position);
        Self {
            atoms: positions.zip(baseline.terms[kind].iter().copied()).collect(),
            charges,
            heights: heights.iter().map(|&z| z as f32).collect(),
            ceiling: ceiling as f32,
        }
    }

    /// With the walls alone.
    pub(super) fn repulsion(mut self) -> Self {
        self.atoms.iter_mut().for_each(|(_, terms)| *terms = terms.repulsion());
        self
    }

    pub(super) fn at(&self, [x, y]: [f64; 2]) -> Vec<f32> {
        let (mut short, mut coulomb) = (vec![0.0; self.heights.len()], vec![0.0; self.heights.len()]);
        vectorised(
            #[inline(always)]
            || {
                for (position, terms) in &self.atoms {
                    let beside = ((position.x - x).powi(2) + (position.y - y).powi(2)) as f32;
                    if beside < CUTOFF * CUTOFF || self.charges == Charges::All {
                        self.add(terms, beside, position.z as f32, &mut short, &mut coulomb);
                    }
                }
            },
        );
        let flattened = |v: f32| match v.abs() / self.ceiling {
            ..1.0 => v,
            times => (self.ceiling * (1.0 + times.ln())).copysign(v),
        };
        short.into_iter().zip(coulomb).map(|(short, coulomb)| flattened(short) + coulomb).collect()
    }

    /// One atom at the height `level`, whose squared distance from the line is `beside`.
    #[inline(always)]
    fn add(&self, terms: &Terms, beside: f32, level: f32, short: &mut [f32], coulomb: &mut [f32]) {
        let [steep, soft, dispersion, charges] =
            [terms.steep, terms.soft, terms.dispersion, terms.coulomb].map(|x| x as f32);
        let square = |z: f32| (beside + (z - level) * (z - level)).max(CLOSEST_SQUARE as f32);
        for (sum, &z) in short.iter_mut().zip(&self.heights) {
            let inverse = 1.0 / square(z);
            let sixth = inverse * inverse * inverse;
            *sum += sixth * (steep * sixth + soft * inverse - dispersion);
        }
        if charges != 0.0 {
            let per_cutoff = if self.charges == Charges::Fading { 1.0 / CUTOFF } else { 0.0 };
            for (sum, &z) in coulomb.iter_mut().zip(&self.heights) {
                let distance = square(z).sqrt();
                let left = (1.0 - distance * per_cutoff).max(0.0);
                *sum += charges * left * left / distance;
            }
        }
    }

    pub(super) fn mean(&self, lines: &[[f64; 2]]) -> Vec<f32> {
        let mut mean = vec![0.0; self.heights.len()];
        for &line in lines {
            mean.iter_mut().zip(self.at(line)).for_each(|(mean, value)| *mean += value / lines.len() as f32);
        }
        mean
    }
}
