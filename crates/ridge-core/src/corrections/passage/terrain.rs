//! Where the gas can be: above and below the catchment, and in the pore's opening.

use std::f64::consts::TAU;

use nalgebra::Vector2;

use super::field::Field;
use crate::geometry::{Catchment, DIMENSIONS, Pose, System, Vector};

/// Outside the opening the centre of mass stays this far from the plane. A sheet's own atoms keep it farther away; the
/// rule closes narrower pores, and the space beyond a bare cluster's edge.
pub(super) const HALF_THICKNESS: f64 = 2.0;
/// Poses are spread evenly in the distance from the axis up to this many Å, and in its logarithm beyond.
const EVEN_UP_TO: f64 = 2.0;

#[derive(Clone, Copy)]
pub(super) struct Terrain<'a> {
    pub system: &'a System,
    pub catchment: &'a Catchment,
    pub field: &'a dyn Field,
    /// The opening's least and greatest extent.
    pub narrowest: f64,
    pub widest: f64,
}

impl<'a> Terrain<'a> {
    pub(super) fn new(system: &'a System, catchment: &'a Catchment, field: &'a dyn Field) -> Self {
        let extents = || (0..360).map(|degrees| system.opening((f64::from(degrees) + 0.5).to_radians()));
        let (narrowest, widest) = (extents().fold(f64::INFINITY, f64::min), extents().fold(0.0, f64::max));
        Self { system, catchment, field, narrowest, widest }
    }

    pub(super) fn on(self, field: &'a dyn Field) -> Self {
        Self { field, ..self }
    }

    pub(super) fn is_closed_at(&self, center: &Vector) -> bool {
        let square = center.xy().norm_squared();
        center.z.abs() < HALF_THICKNESS
            && square > self.narrowest.powi(2)
            && square > self.system.opening(center.y.atan2(center.x)).powi(2)
    }

    /// The pose at a point of the cube and a height, and the Jacobian in Å².
    pub(super) fn place(
        &self,
        height: f64,
        [radial, tilt, _, azimuth, heading, spin]: [f64; DIMENSIONS],
    ) -> (Pose, f64) {
        let (sine, cosine) = (TAU * azimuth).sin_cos();
        let mut reach = self.catchment.reach(Vector2::new(cosine, sine));
        if height.abs() < HALF_THICKNESS {
            reach = reach.min(self.system.opening(TAU * azimuth));
        }
        // ρ = a sinh(u L), with L such that u = 1 lies on the edge.
        let length = (reach / EVEN_UP_TO).asinh();
        let distance = EVEN_UP_TO * (radial * length).sinh();
        let jacobian = TAU * distance * length * (distance * distance + EVEN_UP_TO * EVEN_UP_TO).sqrt();
        self.system.turn(Vector::new(distance * cosine, distance * sine, height), jacobian, [tilt, heading, spin])
    }
}
