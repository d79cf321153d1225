//! The forces between molecules of the gas: Lennard-Jones sites and point charges on rigid bodies.

mod dimers;
mod pair;
mod published;
mod recipe;
mod virial;

pub use dimers::Dimers;
pub(crate) use pair::{Contact, PairForces};
pub use recipe::Published;
use serde::{Deserialize, Serialize};
pub(crate) use virial::Virials;

use crate::geometry::Vector;

/// Two sites at a distance r have the energy 4ε [(σ/r)¹² − (σ/r)⁶] + q q′ / 4πε₀r.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct GasSite {
    /// In the body frame.
    pub place: Vector,
    pub sigma: f64,
    /// In eV.
    pub epsilon: f64,
    pub charge: f64,
}

impl GasSite {
    /// The distance of Lennard-Jones's minimum over σ.
    pub const MINIMUM: f64 = 1.122_462_048;
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct GasModel {
    pub sites: Vec<GasSite>,
    /// Whether σ of two sites is their geometric mean, if the other gas agrees. Otherwise it is the arithmetic one.
    pub mixes_geometrically: bool,
}

impl GasModel {
    /// The distance from the centre of mass to the farthest site.
    pub(crate) fn extent(&self) -> f64 {
        self.sites.iter().map(|site| site.place.norm()).fold(0.0, f64::max)
    }

    /// About what a molecule covers of a sheet, in Å². Even one with no size counts as helium does.
    pub fn footprint(&self) -> f64 {
        const SMALLEST: f64 = 6.0;
        let widest = self.sites.iter().map(|site| site.sigma).fold(0.0, f64::max);
        let length = self.sites.iter().map(|site| site.sigma + 2.0 * site.place.norm()).fold(0.0, f64::max);
        (widest * length).max(SMALLEST)
    }
}
