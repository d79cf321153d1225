//! Functions of the place on a grid, interpolated by cubic B-splines.

use rayon::prelude::*;

use crate::geometry::Vector;

/// The splines and their prefilter reach this many nodes beyond a point.
const HALO: usize = 3;

/// For each power of the place between two nodes, its coefficient in the four nodes' weights.
const SPLINES: [[f32; 4]; 4] = [
    [1.0 / 6.0, 4.0 / 6.0, 1.0 / 6.0, 0.0],
    [-0.5, 0.0, 0.5, 0.0],
    [0.5, -1.0, 0.5, 0.0],
    [-1.0 / 6.0, 0.5, -0.5, 1.0 / 6.0],
];

/// The first of the four nodes round a coordinate, their weights, and the weights' derivatives.
type Stencil = (usize, [f32; 4], [f32; 4]);

/// A box of nodes round the origin. z runs fastest.
#[derive(Clone, Copy)]
pub(super) struct Lattice {
    spacing: f64,
    nodes_per_angstrom: f32,
    /// Nodes along x or y, and along z. Both are odd.
    side: usize,
    tall: usize,
}

impl Lattice {
    pub fn new(spacing: f64, half_width: f64, half_height: f64) -> Self {
        let nodes = |half: f64| 2 * ((half / spacing).ceil() as usize + HALO) + 1;
        Self { spacing, nodes_per_angstrom: spacing.recip() as f32, side: nodes(half_width), tall: nodes(half_height) }
    }

    fn coordinate(&self, index: usize, count: usize) -> f64 {
        self.spacing * (index as f64 - (count / 2) as f64)
    }

    pub fn heights(&self) -> Vec<f64> {
        (0..self.tall).map(|k| self.coordinate(k, self.tall)).collect()
    }

    /// Beyond the box a function keeps the value that it has at its edge.
    #[inline(always)]
    fn stencil(&self, coordinate: f64, count: usize) -> Stencil {
        // This is the inner loop of the trajectories, so it keeps to conversions that are one instruction.
        let (count, per_angstrom) = (count as i32, self.nodes_per_angstrom);
        let place = (coordinate as f32 * per_angstrom + (count / 2) as f32).max(1.0).min(count as f32 - 2.001);
        let node = place as i32;
        let t = place - node as f32;
        let [constant, linear, square, cube] = SPLINES;
        let (mut weights, mut slopes) = ([0.0; 4], [0.0; 4]);
        for k in 0..4 {
            weights[k] = constant[k] + t * (linear[k] + t * (square[k] + t * cube[k]));
            slopes[k] = per_angstrom * (linear[k] + t * (2.0 * square[k] + t * (3.0 * cube[k])));
        }
        (node as usize - 1, weights, slopes)
    }

    #[inline(always)]
    fn stencils(&self, at: &Vector) -> [Stencil; 3] {
        [self.stencil(at.x, self.side), self.stencil(at.y, self.side), self.stencil(at.z, self.tall)]
    }
}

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

impl<const N: usize> Splines<N> {
    /// `column` gives the values at the lattice's heights, on the vertical line through x and y.
    pub fn new(lattice: Lattice, column: impl Fn([f64; 2]) -> Vec<[f32; N]> + Sync) -> Self {
        let Lattice { side, tall, .. } = lattice;
        let at = |index: usize| column([index / side, index % side].map(|k| lattice.coordinate(k, side)));
        let mut values: Vec<[f32; N]> = (0..side * side).into_par_iter().with_min_len(side).flat_map_iter(at).collect();
        // With the coefficients f − δ²f / 6 along each axis, the splines reproduce every cubic.
        for (stride, count) in [(1, tall), (tall, side), (tall * side, side)] {
            let before = values.clone();
            for (line, before) in values.chunks_mut(stride * count).zip(before.chunks(stride * count)) {
                for k in stride..stride * (count - 1) {
                    add(&mut line[k], 1.0 / 3.0, &before[k]);
                    add(&mut line[k], -1.0 / 6.0, &before[k - stride]);
                    add(&mut line[k], -1.0 / 6.0, &before[k + stride]);
                }
            }
        }
        Self { lattice, coefficients: values }
    }

    /// The values, and their derivatives by x, y and z.
    #[inline(always)]
    pub fn all(&self, at: &Vector) -> [[f32; N]; 4] {
        let (Lattice { side, tall, .. }, [(i, wx, dx), (j, wy, dy), (k, wz, dz)]) =
            (self.lattice, self.lattice.stencils(at));
        let [mut values, mut along_x, mut along_y, mut along_z] = [[0.0; N]; 4];
        for a in 0..4 {
            let [mut plane, mut plane_along_y, mut plane_along_z] = [[0.0; N]; 3];
            for b in 0..4 {
                let nodes = &self.coefficients[((i + a) * side + j + b) * tall + k..][..4];
                let [mut line, mut line_along_z] = [[0.0; N]; 2];
                for c in 0..4 {
                    add(&mut line, wz[c], &nodes[c]);
                    add(&mut line_along_z, dz[c], &nodes[c]);
                }
                add(&mut plane, wy[b], &line);
                add(&mut plane_along_y, dy[b], &line);
                add(&mut plane_along_z, wy[b], &line_along_z);
            }
            add(&mut values, wx[a], &plane);
            add(&mut along_x, dx[a], &plane);
            add(&mut along_y, wx[a], &plane_along_y);
            add(&mut along_z, wx[a], &plane_along_z);
        }
        [values, along_x, along_y, along_z]
    }
}

impl Splines<1> {
    /// [`Self::all`] for one function, with the four heights in the vector lanes.
    #[inline(always)]
    pub fn one(&self, at: &Vector) -> (f64, Vector) {
        let (Lattice { side, tall, .. }, [(i, wx, dx), (j, wy, dy), (k, wz, dz)]) =
            (self.lattice, self.lattice.stencils(at));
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
        let dot = |a: [f32; 4], b: [f32; 4]| f64::from(a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]);
        (dot(values, wz), Vector::new(dot(along_x, wz), dot(along_y, wz), dot(values, dz)))
    }
}
