//! The thermal shapes of a pore in its sheet, as they are seen from its own rim.

use nalgebra::Matrix3;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::{Network, Stiffness, Vibrating};
use crate::geometry::{Atom, Vector, innermost, nearest_rotation};
use crate::lanes::LANES;
use crate::stop::checkpoint;

/// In Å: the sheet moves out to this distance beyond the pore's farthest atom. Longer waves only carry the pore along.
const MOVED_BEYOND: f64 = 4.0;
/// In fs. Each lane gives a shape after this time, and then gets new momenta.
const FLIGHT: f64 = 400.0;
const FLIGHTS_TO_WARM: usize = 8;
const FLIGHTS: usize = 24;

/// For each shape, the shift of each atom of the `pore`. A cap moves as the atom of the `sheet` that it stands for.
pub(crate) fn thermal_shapes(
    (pore, sheet): (&[Atom], &[Atom]),
    stiffness: &Stiffness,
    temperature: f64,
    seed: u64,
) -> Vec<Vec<Vector>> {
    let reach = pore.iter().map(|atom| atom.position.xy().norm()).fold(0.0, f64::max) + MOVED_BEYOND;
    let near = Vec::from_iter(sheet.iter().copied().filter(|atom| atom.position.xy().norm() < reach));
    let nearest = |atom: &Atom| {
        let distance = |index: &usize| (near[*index].position - atom.position).norm_squared();
        (0..near.len()).min_by(|a, b| distance(a).total_cmp(&distance(b))).expect("the sheet holds the pore")
    };
    let (places, rim) = (Vec::from_iter(pore.iter().map(nearest)), innermost(pore));
    let (mut moving, mut random) =
        (Vibrating::new(&Network::of_cluster(&near, stiffness)), ChaCha8Rng::seed_from_u64(seed));
    let (step, mut shapes) = (moving.longest_step(), Vec::new());
    for flight in 0..FLIGHTS_TO_WARM + FLIGHTS {
        checkpoint();
        moving.warm(0.0, temperature, &mut random);
        (0..(FLIGHT / step) as usize).for_each(|_| moving.step(step));
        let shifts = |lane: usize| Vec::from_iter(places.iter().map(|&place| moving.shifts[place].get(lane)));
        let lanes = (0..LANES).filter(|_| flight >= FLIGHTS_TO_WARM);
        shapes.extend(lanes.map(|lane| seen_from_rim(pore, &rim, shifts(lane))));
    }
    shapes
}

/// Without the shift and the turn that the `rim` makes as a whole.
fn seen_from_rim(pore: &[Atom], rim: &[usize], shifts: Vec<Vector>) -> Vec<Vector> {
    let moved = |atom: usize| pore[atom].position + shifts[atom];
    let mean = |of: &dyn Fn(usize) -> Vector| rim.iter().map(|&atom| of(atom)).sum::<Vector>() / rim.len() as f64;
    let (before, after) = (mean(&|atom| pore[atom].position), mean(&moved));
    let overlap: Matrix3<f64> =
        rim.iter().map(|&atom| (pore[atom].position - before) * (moved(atom) - after).transpose()).sum();
    let back = nearest_rotation(overlap);
    (0..pore.len()).map(|atom| before + back * (moved(atom) - after) - pore[atom].position).collect()
}

#[test]
fn a_pore_that_moves_as_a_whole_keeps_its_shape() {
    let pore = ridge_structure::builtin::Pore::named("graphdiyne").unwrap().structure().atoms;
    let turn = nalgebra::Rotation3::new(Vector::new(0.3, -0.2, 0.5));
    let shifts = pore.iter().map(|atom| turn * atom.position + Vector::repeat(1.0) - atom.position).collect();
    let left = seen_from_rim(&pore, &innermost(&pore), shifts).iter().map(Vector::norm).fold(0.0, f64::max);
    assert!(left < 1e-9, "{left} Å");
}
