//! A pair surface as fields that a gas atom feels, which can be tabulated.
//!
//! An atom at x whose axis is a has the energy f(x) + a·v(x) + a·T(x)a, with a scalar, a vector and a symmetric tensor.

use super::PairSurface;
use super::basis::{ANGULAR, RADIAL, Site, eased_in_lanes};
use crate::geometry::Vector;
use crate::lanes::{Lanes, Vectors, in_lanes, vectorised};

/// f, then v, then T's xx, yy, zz, xy, xz and yz.
pub(crate) const FIELDS: usize = 10;

/// For each angular factor, its polynomial's coefficients unless all are zero.
type Polynomials = [Option<[f32; RADIAL]>; ANGULAR];

pub(crate) struct Fields<'a> {
    surface: &'a PairSurface,
    polynomials: Vec<Polynomials>,
    /// The part of the energy that belongs to no atom.
    pub constant: f64,
}

impl<'a> Fields<'a> {
    pub(crate) fn new(surface: &'a PairSurface) -> Self {
        let (polynomials, constant) = surface.basis.polynomials(&surface.coefficients);
        let rounded = |row: [f64; RADIAL]| (row != [0.0; RADIAL]).then(|| row.map(|own| own as f32));
        Self { surface, polynomials: polynomials.into_iter().map(|block| block.map(rounded)).collect(), constant }
    }

    /// A gas atom's class, whose members feel the same fields, and its axis in the body frame. `None` beyond the last atom.
    pub(crate) fn class_and_axis(&self, atom: usize) -> Option<(usize, Vector)> {
        self.surface.basis.gas.get(atom).map(|atom| (atom.class, atom.axis))
    }

    /// What one gas atom feels at some `heights` on a vertical line.
    pub(crate) fn column(&self, atom: usize, [x, y]: [f64; 2], heights: &[f64]) -> Vec<[f32; FIELDS]> {
        let basis = &self.surface.basis;
        let of_lanes = |(z, count): (Lanes, usize)| {
            let (place, mut sums) = (Vectors { z, ..Vectors::splat(&Vector::new(x, y, 0.0)) }, [Lanes::ZERO; FIELDS]);
            vectorised(
                #[inline(always)]
                || {
                    for site in &basis.pore {
                        let index = basis.pair_index(&basis.gas[atom], site);
                        add(&mut sums, site, basis.pairs[index].core as f32, &self.polynomials[index], place);
                    }
                },
            );
            (0..count).map(move |lane| sums.map(|field| field.0[lane]))
        };
        in_lanes(heights).flat_map(of_lanes).collect()
    }
}

#[inline(always)]
fn add(sums: &mut [Lanes; FIELDS], site: &Site, core: f32, polynomials: &Polynomials, place: Vectors) {
    let offset = place - Vectors::splat(&site.position);
    let inverse = 1.0 / offset.length();
    let (s, u) = (eased_in_lanes(core * inverse), offset * inverse);
    let [plain, to_normal, to_axis, to_axis_twice, along, twice] = polynomials;
    sums[0] += radial(plain, s);
    if to_normal.is_some() || to_axis.is_some() || to_axis_twice.is_some() {
        let (n, b) = (u.dot(Vectors::splat(&site.normal)), u.dot(Vectors::splat(&site.axis)));
        sums[0] += n * n * radial(to_normal, s) + b * b.times_plus(radial(to_axis_twice, s), radial(to_axis, s));
    }
    if along.is_some() || twice.is_some() {
        let (along, twice) =
            (Vectors { x: sums[1], y: sums[2], z: sums[3] } + u * radial(along, s), u * radial(twice, s));
        (sums[1], sums[2], sums[3]) = (along.x, along.y, along.z);
        let products = [(twice.x, u.x), (twice.y, u.y), (twice.z, u.z), (twice.x, u.y), (twice.x, u.z), (twice.y, u.z)];
        for k in 0..products.len() {
            sums[4 + k] = products[k].0.times_plus(products[k].1, sums[4 + k]);
        }
    }
}

#[inline(always)]
fn radial(coefficients: &Option<[f32; RADIAL]>, s: Lanes) -> Lanes {
    let Some(coefficients) = coefficients else { return Lanes::ZERO };
    let mut sum = Lanes::ZERO;
    for &coefficient in coefficients.iter().rev() {
        sum = sum.times_plus(s, coefficient);
    }
    s * s * s * sum
}
