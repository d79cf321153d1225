//! The nodes of a table, and the weights with which cubic B-splines interpolate between them.

use crate::geometry::Vector;

/// The splines and their prefilter reach this many nodes beyond a point.
const HALO: usize = 4;

/// For each power of the place between two nodes, its coefficient in the four nodes' weights.
const SPLINES: [[f32; 4]; 4] = [
    [1.0 / 6.0, 4.0 / 6.0, 1.0 / 6.0, 0.0],
    [-0.5, 0.0, 0.5, 0.0],
    [0.5, -1.0, 0.5, 0.0],
    [-1.0 / 6.0, 0.5, -0.5, 1.0 / 6.0],
];

/// The first of the four nodes round a coordinate, their weights, and the weights' derivatives.
type Stencil = (usize, [f32; 4], [f32; 4]);

/// How nodes are spread along an axis. The one at x is number x / `spacing` + `extra` x / √(x² + `width`²) from the middle.
#[derive(Clone, Copy)]
pub(super) struct Spread {
    per_angstrom: f32,
    extra: f32,
    width: f32,
}

impl Spread {
    pub(super) fn even(spacing: f64) -> Self {
        Self::dense_within(spacing, 0.0, 1.0)
    }

    /// With `extra` further nodes on either side, most of them within `width` of the middle.
    pub(super) fn dense_within(spacing: f64, extra: f64, width: f64) -> Self {
        Self { per_angstrom: spacing.recip() as f32, extra: extra as f32, width: width as f32 }
    }

    /// The number of the node at `x`, with its fraction, and the nodes per Å there.
    #[inline(always)]
    fn place(&self, x: f32) -> (f32, f32) {
        let inverse = 1.0 / (x * x + self.width * self.width).sqrt();
        let (extra, share) = (self.extra * inverse, self.width * inverse);
        (x * (self.per_angstrom + extra), self.per_angstrom + extra * share * share)
    }

    /// The inverse of [`Self::place`]. That is concave, so Newton's method closes in on it from below.
    fn coordinate(&self, node: f32) -> f32 {
        const STEPS: usize = 12;
        (0..STEPS).fold(0.0, |x, _| {
            let (place, per_angstrom) = self.place(x);
            x + (node - place) / per_angstrom
        })
    }
}

#[derive(Clone, Copy)]
struct Axis {
    spread: Spread,
    /// An odd number.
    nodes: usize,
}

impl Axis {
    fn new(spread: Spread, half_length: f64) -> Self {
        Self { spread, nodes: 2 * (spread.place(half_length as f32).0.ceil() as usize + HALO) + 1 }
    }

    fn coordinates(&self) -> Vec<f64> {
        (0..self.nodes).map(|node| self.spread.coordinate(node as f32 - (self.nodes / 2) as f32).into()).collect()
    }

    /// Beyond the axis a function keeps the value that it has at the end.
    #[inline(always)]
    fn stencil(&self, coordinate: f64) -> Stencil {
        // This is the inner loop of the trajectories, so it keeps to conversions that are one instruction.
        let (count, (from_middle, per_angstrom)) = (self.nodes as i32, self.spread.place(coordinate as f32));
        let place = (from_middle + (count / 2) as f32).max(1.0).min(count as f32 - 2.001);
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
}

/// A box of nodes round the origin. z runs fastest.
#[derive(Clone, Copy)]
pub(super) struct Lattice {
    across: Axis,
    upward: Axis,
}

impl Lattice {
    /// Each spread comes with half the box's length.
    pub(super) fn new(across: (Spread, f64), upward: (Spread, f64)) -> Self {
        Self { across: Axis::new(across.0, across.1), upward: Axis::new(upward.0, upward.1) }
    }

    /// The number of nodes along x or y.
    pub(super) fn side(&self) -> usize {
        self.across.nodes
    }

    pub(super) fn tall(&self) -> usize {
        self.upward.nodes
    }

    /// The nodes' coordinates along x or y.
    pub(super) fn across(&self) -> Vec<f64> {
        self.across.coordinates()
    }

    pub(super) fn heights(&self) -> Vec<f64> {
        self.upward.coordinates()
    }

    #[inline(always)]
    pub(super) fn stencils(&self, at: &Vector) -> [Stencil; 3] {
        [self.across.stencil(at.x), self.across.stencil(at.y), self.upward.stencil(at.z)]
    }
}
