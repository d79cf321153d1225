//! Unit cells.

use nalgebra::{Matrix3, Vector3};

use crate::Vector;

/// Between the layers of a sheet that is periodic in two directions only.
const VACUUM: f64 = 60.0;
/// In Å: the longest that a coordinate or a lattice vector may be, and less than the height of any crystal's cell.
pub(crate) const FARTHEST: f64 = 1e6;
const THINNEST: f64 = 1.2;

/// From lengths and angles in degrees, with a along x and b in the xy plane.
pub(crate) fn from_parameters(lengths: [f64; 3], angles: [f64; 3]) -> [Vector; 3] {
    let ([alpha, beta, gamma], sine) = (angles.map(|angle| angle.to_radians().cos()), angles[2].to_radians().sin());
    let y = (alpha - beta * gamma) / sine;
    let c = Vector::new(beta, y, (1.0 - beta * beta - y * y).max(0.0).sqrt());
    [Vector::x() * lengths[0], Vector::new(gamma, sine, 0.0) * lengths[1], c * lengths[2]]
}

/// Replaces one or two missing vectors by vacuum.
pub(crate) fn with_vacuum(mut cell: [Vector; 3]) -> [Vector; 3] {
    let given = Vec::from_iter((0..3).filter(|&k| cell[k].norm() > 0.0));
    if let [only] = given[..] {
        cell[(only + 1) % 3] = cell[only].cross(&Vector::ith(cell[only].iamin(), 1.0)).normalize() * VACUUM;
    }
    if let Some(k) = cell.iter().position(|vector| vector.norm() == 0.0) {
        cell[k] = cell[(k + 1) % 3].cross(&cell[(k + 2) % 3]).try_normalize(0.0).unwrap_or_default() * VACUUM;
    }
    cell
}

pub(crate) fn matrix(cell: &[Vector; 3]) -> Matrix3<f64> {
    Matrix3::from_columns(cell)
}

/// The distance between each pair of opposite faces.
pub(crate) fn heights(cell: &[Vector; 3]) -> [f64; 3] {
    [0, 1, 2].map(|k| matrix(cell).determinant().abs() / cell[(k + 1) % 3].cross(&cell[(k + 2) % 3]).norm())
}

/// The lattice translations that keep a place, in fractions, within some margins of the cell. Zero is among them.
pub(crate) fn shifts_within(place: &Vector, margins: [f64; 3]) -> impl Iterator<Item = Vector3<i64>> + use<> {
    let range = |k: usize| match margins[k] {
        0.0 => 0..=0,
        margin => (-margin - place[k]).ceil() as i64..=(1.0 + margin - place[k]).floor() as i64,
    };
    let [a, b, c] = [0, 1, 2].map(range);
    a.flat_map(move |i| b.clone().map(move |j| (i, j)))
        .flat_map(move |(i, j)| c.clone().map(move |k| Vector3::new(i, j, k)))
}

/// Why these vectors are no crystal's cell. In a thin one an atom would have countless images within a bond's reach.
pub(crate) fn flaw(cell: &[Vector; 3]) -> Option<String> {
    let is_sound = heights(cell).iter().all(|&height| height > THINNEST) && cell.iter().all(|v| v.norm() < FARTHEST);
    (!is_sound).then(|| format!("the cell is flat, thinner than {THINNEST} Å or absurdly large; is the lattice in Å?"))
}
