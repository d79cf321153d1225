//! Functions of the place on a grid, interpolated by cubic B-splines.

use rayon::prelude::*;

use super::lattice::Lattice;
use crate::geometry::Vector;

/// The coefficients f − δ²f / 6 + 7 δ⁴f / 240 along each axis undo the splines' smoothing up to the fifth order. Without the
/// last term a steep wall comes out too low. These are the weights of a node, its neighbours, and theirs.
const PREFILTER: [f32; 3] = [1.0 + 2.0 / 6.0 + 42.0 / 240.0, -1.0 / 6.0 - 28.0 / 240.0, 7.0 / 240.0];

/// N functions on one lattice.
pub(super) struct Splines<const N: usize> {
    lattice: Lattice,
    coefficients: Vec<[f32; N]>,
}

#[inline(always)]
fn add<const N: usize>(sum: &mut [f32; N], weight: f32, row: &[f32; N]) {
    for k in 0..N {
        sum[k] += weight * row[k];
    }
}

/// Along the axis whose nodes lie `stride` apart in the block.
fn prefilter<const N: usize>(block: &mut [[f32; N]], stride: usize) {
    let (before, reach) = (block.to_vec(), stride * (PREFILTER.len() - 1));
    for k in reach..block.len() - reach {
        block[k] = before[k].map(|own| PREFILTER[0] * own);
        for (away, &weight) in PREFILTER.iter().enumerate().skip(1) {
            add(&mut block[k], weight, &before[k - away * stride]);
            add(&mut block[k], weight, &before[k + away * stride]);
        }
    }
}

impl<const N: usize> Splines<N> {
    /// `column` gives the values at the lattice's heights, on the vertical line through x and y.
    pub(super) fn new(lattice: Lattice, column: impl Fn([f64; 2]) -> Vec<[f32; N]> + Sync) -> Self {
        let (side, tall, across) = (lattice.side(), lattice.tall(), lattice.across());
        let at = |index: usize| column([across[index / side], across[index % side]]);
        let mut values: Vec<[f32; N]> = (0..side * side).into_par_iter().with_min_len(side).flat_map_iter(at).collect();
        for (stride, count) in [(1, tall), (tall, side), (tall * side, side)] {
            values.chunks_mut(stride * count).for_each(|block| prefilter(block, stride));
        }
        Self { lattice, coefficients: values }
    }

    /// The values, and their derivatives by x, y and z.
    #[inline(always)]
    pub(super) fn all(&self, at: &Vector) -> [[f32; N]; 4] {
        let (side, tall) = (self.lattice.side(), self.lattice.tall());
        let [(i, wx, dx), (j, wy, dy), (k, wz, dz)] = self.lattice.stencils(at);
        // The four heights lie side by side, so each line of them fills whole vector registers.
        let [mut values, mut along_x, mut along_y] = [[[0.0; N]; 4]; 3];
        for a in 0..4 {
            let lines: [&[f32]; 4] =
                std::array::from_fn(|b| self.coefficients[((i + a) * side + j + b) * tall + k..][..4].as_flattened());
            let sums =
                values.as_flattened_mut().iter_mut().zip(along_x.as_flattened_mut()).zip(along_y.as_flattened_mut());
            for (lane, ((value, along_x), along_y)) in sums.enumerate() {
                let nodes = [lines[0][lane], lines[1][lane], lines[2][lane], lines[3][lane]];
                let plane = dot(nodes, wy);
                *value += wx[a] * plane;
                *along_x += dx[a] * plane;
                *along_y += wx[a] * dot(nodes, dy);
            }
        }
        [over_heights(&values, wz), over_heights(&along_x, wz), over_heights(&along_y, wz), over_heights(&values, dz)]
    }
}

#[inline(always)]
fn dot(a: [f32; 4], b: [f32; 4]) -> f32 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]
}

#[inline(always)]
fn over_heights<const N: usize>(line: &[[f32; N]; 4], weights: [f32; 4]) -> [f32; N] {
    let mut sum = [0.0; N];
    for (node, weight) in line.iter().zip(weights) {
        add(&mut sum, weight, node);
    }
    sum
}

impl Splines<1> {
    /// [`Self::all`] for one function, with the four heights in the vector lanes.
    #[inline(always)]
    pub(super) fn one(&self, at: &Vector) -> (f64, Vector) {
        let (side, tall) = (self.lattice.side(), self.lattice.tall());
        let [(i, wx, dx), (j, wy, dy), (k, wz, dz)] = self.lattice.stencils(at);
        let (table, [mut values, mut along_x, mut along_y]) = (self.coefficients.as_flattened(), [[0.0; 4]; 3]);
        for a in 0..4 {
            let [mut plane, mut plane_along_y] = [[0.0; 4]; 2];
            for b in 0..4 {
                let row: [f32; 4] = table[((i + a) * side + j + b) * tall + k..][..4].try_into().expect("four nodes");
                add(&mut plane, wy[b], &row);
                add(&mut plane_along_y, dy[b], &row);
            }
            add(&mut values, wx[a], &plane);
            add(&mut along_x, dx[a], &plane);
            add(&mut along_y, wx[a], &plane_along_y);
        }
        (dot(values, wz).into(), Vector::new(dot(along_x, wz).into(), dot(along_y, wz).into(), dot(values, dz).into()))
    }
}
