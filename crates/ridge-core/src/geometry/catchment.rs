//! One pore's share of the membrane: the convex polygon between it and its neighbours.

use std::f64::consts::TAU;

use nalgebra::Vector2;
use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use super::Vector;

/// Corners closer than this many Å are one.
const SAME_CORNER: f64 = 1e-6;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Catchment {
    /// Anticlockwise.
    corners: Vec<Vector2<f64>>,
    /// For each side, its outward unit normal and its distance from the centre.
    sides: Vec<(Vector2<f64>, f64)>,
}

impl Catchment {
    /// The share of a pore in a triangular lattice with `area` Å² for each.
    pub fn hexagon(area: f64) -> Self {
        let radius = (2.0 * area / (3.0 * 3f64.sqrt())).sqrt();
        let corner = |k: i32| Vector2::new((TAU * f64::from(k) / 6.0).cos(), (TAU * f64::from(k) / 6.0).sin());
        Self::with_corners((0..6).map(|k| corner(k) * radius).collect())
    }

    /// Each border is the point of a dividing line that is nearest to the centre. They must enclose it.
    pub fn within(borders: &[Vector]) -> Self {
        let farthest = borders.iter().map(Vector::norm).fold(1.0, f64::max);
        let everything = Self::hexagon(100.0 * farthest * farthest).corners;
        Self::with_corners(borders.iter().fold(everything, |corners, border| clip(&corners, border.xy())))
    }

    fn with_corners(corners: Vec<Vector2<f64>>) -> Self {
        let side = |(a, b): (Vector2<f64>, Vector2<f64>)| {
            let normal = Vector2::new(b.y - a.y, a.x - b.x).try_normalize(SAME_CORNER)?;
            Some((normal, normal.dot(&a)))
        };
        Self { sides: edges(&corners).filter_map(side).collect(), corners }
    }

    /// In Å².
    pub fn area(&self) -> f64 {
        edges(&self.corners).map(|(a, b)| a.perp(&b)).sum::<f64>() / 2.0
    }

    /// The distance from the centre to the nearest side.
    pub fn inner_radius(&self) -> f64 {
        self.sides.iter().map(|side| side.1).fold(f64::INFINITY, f64::min)
    }

    /// The distance from the centre to the farthest corner.
    pub fn outer_radius(&self) -> f64 {
        self.corners.iter().map(Vector2::norm).fold(0.0, f64::max)
    }

    /// Anticlockwise, each once.
    pub(crate) fn corners(&self) -> Vec<Vector> {
        /// In Å. A file's rounding can split a corner by this much.
        const SPLIT: f64 = 0.02;
        edges(&self.corners).filter(|(a, b)| (a - b).norm() > SPLIT).map(|(a, _)| a.push(0.0)).collect()
    }

    /// In the plane, from the uniform distribution.
    pub(crate) fn anywhere(&self, random: &mut ChaCha8Rng) -> Vector {
        let reach = self.outer_radius();
        let mut places =
            std::iter::repeat_with(|| Vector2::from_fn(|_, _| random.random_range(-reach..reach)).push(0.0));
        places.find(|place| self.side_crossed(place).is_none()).expect("the places never end")
    }

    /// The distance from the centre to the edge, along a unit vector.
    pub(crate) fn reach(&self, direction: Vector2<f64>) -> f64 {
        1.0 / self.sides.iter().map(|(normal, distance)| normal.dot(&direction) / distance).fold(0.0, f64::max)
    }

    /// For each side, its outward unit normal and its distance from the centre.
    pub(crate) fn sides(&self) -> &[(Vector2<f64>, f64)] {
        &self.sides
    }

    /// A point just beyond the edge as it is reflected there. One inside stays as it is.
    pub(crate) fn mirrored(&self, point: Vector) -> Vector {
        let reflect = |point: Vector, (normal, distance): &(Vector2<f64>, f64)| {
            point - normal.push(0.0) * (2.0 * (normal.dot(&point.xy()) - distance).max(0.0))
        };
        self.sides.iter().fold(point, reflect)
    }

    /// The outward normal of a side that a point lies beyond.
    pub(crate) fn side_crossed(&self, point: &Vector) -> Option<Vector2<f64>> {
        self.sides.iter().find(|(normal, distance)| normal.dot(&point.xy()) > *distance).map(|side| side.0)
    }
}

fn edges(corners: &[Vector2<f64>]) -> impl Iterator<Item = (Vector2<f64>, Vector2<f64>)> {
    corners.iter().copied().zip(corners.iter().copied().cycle().skip(1))
}

/// Cuts off what lies beyond one border (Sutherland and Hodgman).
fn clip(corners: &[Vector2<f64>], border: Vector2<f64>) -> Vec<Vector2<f64>> {
    let beyond = |point: Vector2<f64>| point.dot(&border) - border.norm_squared();
    let mut kept = Vec::new();
    for (a, b) in edges(corners) {
        if beyond(a) <= 0.0 {
            kept.push(a);
        }
        if (beyond(a) <= 0.0) != (beyond(b) <= 0.0) {
            kept.push(a + (b - a) * (beyond(a) / (beyond(a) - beyond(b))));
        }
    }
    kept
}
