//! Functions of the place on a grid, interpolated by B-splines.
//!
//! Each lane reads its own part of a table, so there the vector registers hold neighbouring numbers of the table.

use rayon::prelude::*;

use super::lattice::{CUBIC, Lattice, QUADRATIC, Stencils};
use crate::lanes::{LANES, Lanes, Mask, Vectors};
use crate::stop::checkpoint;

/// A function's value and gradient in each lane.
#[derive(Clone, Copy, Default)]
pub(super) struct Sloped {
    pub value: Lanes,
    pub gradient: Vectors,
}

#[inline(always)]
fn add<const N: usize>(sum: &mut [f32; N], weight: f32, row: &[f32; N]) {
    for k in 0..N {
        sum[k] = weight.mul_add(row[k], sum[k]);
    }
}

/// Reads both ends of each run of nodes that the lanes are about to sum. A table is far larger than the caches, and so the
/// waits for memory overlap.
#[inline(always)]
fn fetch<const N: usize, const RUNS: usize>(
    table: &[[f32; N]],
    corners: &[u32; LANES],
    wanted: &Mask,
    offsets: [usize; RUNS],
    length: usize,
) {
    let mut bits = 0;
    for lane in 0..LANES {
        if wanted[lane] {
            for offset in offsets {
                let run = &table[corners[lane] as usize + offset..][..length];
                bits ^= run[0][0].to_bits() ^ run[length - 1][N - 1].to_bits();
            }
        }
    }
    std::hint::black_box(bits);
}

/// Along the axis whose nodes lie `stride` numbers apart in the block.
fn sharpen(block: &mut [f32], stride: usize, [second, fourth]: [f32; 2]) {
    let [own, next] = [1.0 + 2.0 * second + 6.0 * fourth, -second - 4.0 * fourth];
    let (before, inner) = (block.to_vec(), block.len() - 4 * stride);
    let [a, b, c, d, e] = std::array::from_fn(|node| &before[node * stride..][..inner]);
    for (k, sharpened) in block[2 * stride..][..inner].iter_mut().enumerate() {
        *sharpened = own * c[k] + next * (b[k] + d[k]) + fourth * (a[k] + e[k]);
    }
}

/// `column` fills in the values at the lattice's heights, on the vertical line through x and y.
pub(super) fn tabulated<const N: usize>(
    lattice: &Lattice,
    column: impl Fn([f64; 2], &mut [[f32; N]]) + Sync,
) -> Vec<[f32; N]> {
    let (side, tall, across) = (lattice.side(), lattice.tall(), lattice.across());
    let mut values = vec![[0.0; N]; side * side * tall];
    values.par_chunks_mut(side * tall).zip(&across).for_each(|(plane, &x)| {
        checkpoint();
        plane.chunks_mut(tall).zip(&across).for_each(|(line, &y)| column([x, y], line));
    });
    values
}

/// From the values at the nodes.
fn coefficients<const N: usize>(lattice: &Lattice, mut values: Vec<[f32; N]>, sharpening: [f32; 2]) -> Vec<[f32; N]> {
    let (side, tall) = (lattice.side(), lattice.tall());
    for (stride, count) in [(N, tall), (N * tall, side), (N * tall * side, side)] {
        values.as_flattened_mut().chunks_mut(stride * count).for_each(|block| sharpen(block, stride, sharpening));
    }
    values
}

/// One steep function, in cubic splines.
pub(super) struct Cubic {
    lattice: Lattice,
    /// Each node's, with those of the next three along y. So 16 of the 64 round a place lie side by side.
    coefficients: Vec<[f32; 4]>,
}

impl Cubic {
    pub(super) fn new(lattice: Lattice, column: impl Fn([f64; 2], &mut [[f32; 1]]) + Sync) -> Self {
        let (single, tall) = (coefficients(&lattice, tabulated(&lattice, column), CUBIC.sharpening), lattice.tall());
        let [a, b, c, d] = std::array::from_fn(|row| &single.as_flattened()[row * tall..][..single.len() - 3 * tall]);
        Self { lattice, coefficients: (0..a.len()).map(|k| [a[k], b[k], c[k], d[k]]).collect() }
    }

    /// In the `wanted` lanes.
    #[inline(always)]
    pub(super) fn at(&self, place: &Vectors, wanted: &Mask) -> Sloped {
        let Stencils { corner, x, y, z } = self.lattice.stencils(place, &CUBIC);
        let next_x = self.lattice.side() * self.lattice.tall();
        fetch(&self.coefficients, &corner, wanted, [0, next_x, 2 * next_x, 3 * next_x], 4);
        let [mut values, mut along_x, mut along_z] = [[[0.0; 4]; LANES]; 3];
        for lane in 0..LANES {
            if !wanted[lane] {
                continue;
            }
            let (block, [mut plane, mut slope]) = (&self.coefficients[corner[lane] as usize..], [[0.0; 16]; 2]);
            for a in 0..4 {
                let own = block[a * next_x..][..4].as_flattened().first_chunk().expect("four nodes have 16 numbers");
                add(&mut plane, x.weights[a].0[lane], own);
                add(&mut slope, x.slopes[a].0[lane], own);
            }
            let [mut value, mut by_x, mut by_z] = [[0.0; 4]; 3];
            for c in 0..4 {
                add(&mut value, z.weights[c].0[lane], &plane.as_chunks().0[c]);
                add(&mut by_x, z.weights[c].0[lane], &slope.as_chunks().0[c]);
                add(&mut by_z, z.slopes[c].0[lane], &plane.as_chunks().0[c]);
            }
            (values[lane], along_x[lane], along_z[lane]) = (value, by_x, by_z);
        }
        let Sloped { mut value, mut gradient } = Sloped::default();
        for b in 0..4 {
            let own = Lanes::from_fn(|lane| values[lane][b]);
            value = y.weights[b].times_plus(own, value);
            gradient.x = y.weights[b].times_plus(Lanes::from_fn(|lane| along_x[lane][b]), gradient.x);
            gradient.y = y.slopes[b].times_plus(own, gradient.y);
            gradient.z = y.weights[b].times_plus(Lanes::from_fn(|lane| along_z[lane][b]), gradient.z);
        }
        Sloped { value, gradient }
    }
}

/// N gentle functions on one lattice, in quadratic splines.
pub(super) struct Quadratic<const N: usize> {
    lattice: Lattice,
    coefficients: Vec<[f32; N]>,
}

/// Each function's value, and its derivatives by x, y and z.
pub(super) type Functions<const N: usize> = [[f32; N]; 4];

impl<const N: usize> Quadratic<N> {
    /// Of some [`tabulated`] functions, those from the `first` on.
    pub(super) fn new<const ALL: usize>(lattice: Lattice, all: &[[f32; ALL]], first: usize) -> Self {
        let values = all.iter().map(|node| *node[first..].first_chunk().expect("they are among them")).collect();
        Self { coefficients: coefficients(&lattice, values, QUADRATIC.sharpening), lattice }
    }

    #[inline(always)]
    pub(super) fn stencils(&self, place: &Vectors) -> Stencils<3> {
        self.lattice.stencils(place, &QUADRATIC)
    }

    /// Fills in what is `found` in the `wanted` lanes.
    #[inline(always)]
    pub(super) fn at(&self, stencils: &Stencils<3>, wanted: &Mask, found: &mut [Functions<N>; LANES]) {
        let (y, x) = (self.lattice.tall(), self.lattice.tall() * self.lattice.side());
        let runs = [0, y, 2 * y, x, x + y, x + 2 * y, 2 * x, 2 * x + y, 2 * x + 2 * y];
        fetch(&self.coefficients, &stencils.corner, wanted, runs, 3);
        for lane in 0..LANES {
            if wanted[lane] {
                found[lane] = self.in_lane(stencils, lane);
            }
        }
    }

    #[inline(always)]
    fn in_lane(&self, Stencils { corner, x, y, z }: &Stencils<3>, lane: usize) -> Functions<N> {
        let (next_y, next_x) = (self.lattice.tall(), self.lattice.tall() * self.lattice.side());
        let [mut values, mut along_x, mut along_y, mut along_z] = [[0.0; N]; 4];
        for a in 0..3 {
            let [mut line, mut line_along_y, mut line_along_z] = [[0.0; N]; 3];
            for b in 0..3 {
                let nodes = &self.coefficients[corner[lane] as usize + a * next_x + b * next_y..][..3];
                let [mut point, mut slope] = [[0.0; N]; 2];
                for (c, node) in nodes.iter().enumerate() {
                    add(&mut point, z.weights[c].0[lane], node);
                    add(&mut slope, z.slopes[c].0[lane], node);
                }
                add(&mut line, y.weights[b].0[lane], &point);
                add(&mut line_along_y, y.slopes[b].0[lane], &point);
                add(&mut line_along_z, y.weights[b].0[lane], &slope);
            }
            add(&mut values, x.weights[a].0[lane], &line);
            add(&mut along_x, x.slopes[a].0[lane], &line);
            add(&mut along_y, x.weights[a].0[lane], &line_along_y);
            add(&mut along_z, x.weights[a].0[lane], &line_along_z);
        }
        [values, along_x, along_y, along_z]
    }
}
