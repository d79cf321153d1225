//! The nodes of a table, and the weights with which B-splines interpolate between them.

use crate::lanes::{LANES, Lanes, Vectors};

/// The splines and their prefilter reach this many nodes beyond a point.
pub(super) const HALO: usize = 4;

/// The B-splines that reach over `NODES` nodes.
pub(super) struct Order<const NODES: usize> {
    /// For each power of the place within a cell, its coefficient in the nodes' weights.
    powers: [[f32; NODES]; 4],
    /// The coefficients f − a δ²f + b δ⁴f along each axis undo the splines' smoothing up to the fifth order. Without the last
    /// term a steep wall comes out too low. These are a and b.
    pub sharpening: [f32; 2],
}

pub(super) const CUBIC: Order<4> = Order {
    powers: [
        [1.0 / 6.0, 4.0 / 6.0, 1.0 / 6.0, 0.0],
        [-0.5, 0.0, 0.5, 0.0],
        [0.5, -1.0, 0.5, 0.0],
        [-1.0 / 6.0, 0.5, -0.5, 1.0 / 6.0],
    ],
    sharpening: [1.0 / 6.0, 7.0 / 240.0],
};

pub(super) const QUADRATIC: Order<3> = Order {
    powers: [[0.5, 0.5, 0.0], [-1.0, 1.0, 0.0], [0.5, -1.0, 0.5], [0.0; 3]],
    sharpening: [1.0 / 8.0, 37.0 / 1920.0],
};

/// In each lane, the first of the nodes round a coordinate, their weights, and the weights' derivatives.
pub(super) struct Stencil<const NODES: usize> {
    first: Lanes,
    pub weights: [Lanes; NODES],
    pub slopes: [Lanes; NODES],
}

pub(super) struct Stencils<const NODES: usize> {
    /// The index of the first node in the lattice.
    pub corner: [u32; LANES],
    pub x: Stencil<NODES>,
    pub y: Stencil<NODES>,
    pub z: Stencil<NODES>,
}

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
    fn places(&self, x: Lanes) -> (Lanes, Lanes) {
        let inverse = 1.0 / (x * x + self.width * self.width).sqrt();
        let (extra, share) = (self.extra * inverse, self.width * inverse);
        (x * (self.per_angstrom + extra), self.per_angstrom + extra * share * share)
    }

    /// The inverse of [`Self::places`]. That is concave, so Newton's method closes in on it from below.
    fn coordinate(&self, node: f32) -> f64 {
        const STEPS: usize = 12;
        let closer = |x: Lanes, _| {
            let (place, per_angstrom) = self.places(x);
            x + (node - place) / per_angstrom
        };
        (0..STEPS).fold(Lanes::default(), closer).get(0)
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
        let last = spread.places(Lanes::splat(half_length as f32)).0.get(0);
        Self { spread, nodes: 2 * (last.ceil() as usize + HALO) + 1 }
    }

    fn coordinates(&self) -> Vec<f64> {
        (0..self.nodes).map(|node| self.spread.coordinate(node as f32 - (self.nodes / 2) as f32)).collect()
    }

    /// Beyond the axis a function keeps the value that it has at the end.
    #[inline(always)]
    fn stencil<const NODES: usize>(&self, coordinate: Lanes, order: &Order<NODES>) -> Stencil<NODES> {
        let (from_middle, per_angstrom) = self.spread.places(coordinate);
        let to_first = (self.nodes / 2) as f32 + 1.0 - NODES as f32 / 2.0;
        let place = (from_middle + to_first).at_least(0.0).at_most((self.nodes - NODES) as f32 + 0.999);
        let first = Lanes::from_fn(|lane| place.0[lane].floor());
        let (t, [constant, linear, square, cube]) = (place - first, order.powers);
        let (mut weights, mut slopes) = ([Lanes::ZERO; NODES], [Lanes::ZERO; NODES]);
        for k in 0..NODES {
            weights[k] = t.times_plus(t.times_plus(t.times_plus(cube[k], square[k]), linear[k]), constant[k]);
            slopes[k] = per_angstrom * t.times_plus(t.times_plus(3.0 * cube[k], 2.0 * square[k]), linear[k]);
        }
        Stencil { first, weights, slopes }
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
    #[inline(always)]
    pub(super) fn side(&self) -> usize {
        self.across.nodes
    }

    #[inline(always)]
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
    pub(super) fn stencils<const NODES: usize>(&self, at: &Vectors, order: &Order<NODES>) -> Stencils<NODES> {
        let (x, y) = (self.across.stencil(at.x, order), self.across.stencil(at.y, order));
        let z = self.upward.stencil(at.z, order);
        let corner = (x.first * self.side() as f32 + y.first) * self.tall() as f32 + z.first;
        Stencils { corner: corner.whole_numbers(), x, y, z }
    }
}
