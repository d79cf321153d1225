//! How far a relaxation would move the opening: one Newton step, with a cheap level's Hessian and a dear level's gradient.

use nalgebra::{DMatrix, DVector};
use ridge_structure::internal::opening;

use super::Probes;
use crate::geometry::Vector;

/// In eV/Å², on each atom. The softest motions are known worst, and the least harmonic.
const TETHER: f64 = 0.3;
/// The error, as a share of the longest shift of any atom. It is a judgement, from real relaxations of four pores.
const DOUBT: f64 = 1.0 / 3.0;
/// In Å. Even from afar the gas draws the rim in by up to about this, which is taken for the pore's own motion.
const PULL_OF_GAS: f64 = 0.005;

/// The change in Å and its error, from the `gradients` at the probes and the pore's `own`. The edge is held, as in a relaxation.
/// `None` if the cheap level finds the pore unstable.
pub fn change_of_opening(probes: &Probes, gradients: &[Vec<Vector>], own: &[Vector]) -> Option<[f64; 2]> {
    let atom = |component: usize| probes.mobile[component / 3];
    let free = Vec::from_iter((0..3 * probes.mobile.len()).filter(|&k| !probes.edge.contains(&atom(k))));
    let hessian = probes.hessian(gradients).select_rows(&free).select_columns(&free);
    let force = DVector::from_iterator(free.len(), free.iter().map(|&k| -own[atom(k)][k % 3]));
    let step = (hessian + DMatrix::identity(free.len(), free.len()) * TETHER).cholesky()?.solve(&force);
    let mut moved = probes.pore.clone();
    free.iter().zip(&step).for_each(|(&k, shift)| moved[atom(k)].position[k % 3] += shift);
    let longest = moved.iter().zip(&probes.pore).map(|(a, b)| (a.position - b.position).norm()).fold(0.0, f64::max);
    Some([opening(&moved) - opening(&probes.pore), (DOUBT * longest).hypot(PULL_OF_GAS)])
}
