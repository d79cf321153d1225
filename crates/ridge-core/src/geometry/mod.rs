//! The frozen pore, the rigid gas, and the two domains of integration. The pore's centre is the origin and its plane
//! is z = 0.

mod catchment;
mod domain;
mod gas;
mod rim;
mod symmetry;

pub use catchment::Catchment;
pub(crate) use domain::PerDomain;
pub use domain::{DIMENSIONS, Domain, System};
pub use gas::{Pose, RigidGas, Rotor};
pub use ridge_structure::{Atom, Vector};
pub use rim::{Rim, innermost};
pub use symmetry::Symmetry;
