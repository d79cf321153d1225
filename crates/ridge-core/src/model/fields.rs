//! A pair surface as fields that a gas atom feels, which can be tabulated.
//!
//! An atom at x whose axis is a has the energy f(x) + a·v(x) + a·T(x)a, with a scalar, a vector and a symmetric tensor.

use super::PairSurface;
use super::basis::{Block, RADIAL, Site, eased};
use crate::geometry::Vector;
use crate::lanes::vectorised;

/// f, then v, then T's xx, yy, zz, xy, xz and yz.
pub(crate) const FIELDS: usize = 10;
/// Heights at a time, which the compiler puts into vector lanes.
const LANES: usize = 4;
type Lanes = [f64; LANES];

/// What each field is multiplied by, for an atom with this axis.
#[inline]
pub(crate) fn weights_of_fields(&axis: &Vector) -> [f64; FIELDS] {
    let [x, y, z] = axis.into();
    [1.0, x, y, z, x * x, y * y, z * z, 2.0 * x * y, 2.0 * x * z, 2.0 * y * z]
}

pub(crate) struct Fields<'a> {
    surface: &'a PairSurface,
    polynomials: Vec<Block>,
    /// The part of the energy that belongs to no atom.
    pub constant: f64,
}

impl<'a> Fields<'a> {
    pub(crate) fn new(surface: &'a PairSurface) -> Self {
        let (polynomials, constant) = surface.basis.polynomials(&surface.coefficients);
        Self { surface, polynomials, constant }
    }

    /// A gas atom's class, whose members feel the same fields, and its axis in the body frame. `None` beyond the last atom.
    pub(crate) fn class_and_axis(&self, atom: usize) -> Option<(usize, Vector)> {
        self.surface.basis.gas.get(atom).map(|atom| (atom.class, atom.axis))
    }

    /// What one gas atom feels at some `heights` on a vertical line.
    pub(crate) fn column(&self, atom: usize, [x, y]: [f64; 2], heights: &[f64]) -> Vec<[f64; FIELDS]> {
        let basis = &self.surface.basis;
        let of_lanes = |heights: &[f64]| {
            let z: Lanes = std::array::from_fn(|lane| heights[lane.min(heights.len() - 1)]);
            let mut sums = [[0.0; LANES]; FIELDS];
            vectorised(
                #[inline(always)]
                || {
                    for site in &basis.pore {
                        let index = basis.pair_index(&basis.gas[atom], site);
                        add(&mut sums, site, basis.pairs[index].core, &self.polynomials[index], (x, y, z));
                    }
                },
            );
            (0..heights.len()).map(move |lane| sums.map(|field| field[lane]))
        };
        heights.chunks(LANES).flat_map(of_lanes).collect()
    }
}

#[inline(always)]
fn add(sums: &mut [Lanes; FIELDS], site: &Site, core: f64, block: &Block, (x, y, z): (f64, f64, Lanes)) {
    /// Keeps 1/r finite on a nucleus.
    const TINY: f64 = 1e-12;
    let (dx, dy) = (x - site.position.x, y - site.position.y);
    for lane in 0..LANES {
        let dz = z[lane] - site.position.z;
        let inverse = 1.0 / (dx * dx + dy * dy + dz * dz + TINY).sqrt();
        let s = eased(core * inverse).0;
        let (ux, uy, uz) = (dx * inverse, dy * inverse, dz * inverse);
        let n = ux * site.normal.x + uy * site.normal.y + uz * site.normal.z;
        let b = ux * site.axis.x + uy * site.axis.y + uz * site.axis.z;
        let (along, twice) = (radial(&block[4], s), radial(&block[5], s));
        sums[0][lane] +=
            radial(&block[0], s) + n * n * radial(&block[1], s) + b * (radial(&block[2], s) + b * radial(&block[3], s));
        sums[1][lane] += along * ux;
        sums[2][lane] += along * uy;
        sums[3][lane] += along * uz;
        sums[4][lane] += twice * ux * ux;
        sums[5][lane] += twice * uy * uy;
        sums[6][lane] += twice * uz * uz;
        sums[7][lane] += twice * ux * uy;
        sums[8][lane] += twice * ux * uz;
        sums[9][lane] += twice * uy * uz;
    }
}

#[inline(always)]
fn radial(&[a, b, c, d, e, f, g, h]: &[f64; RADIAL], s: f64) -> f64 {
    s * s * s * (a + s * (b + s * (c + s * (d + s * (e + s * (f + s * (g + s * h)))))))
}
