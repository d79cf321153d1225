//! A force field for a whole sheet, in the stretching, bending and twisting of its bonds.
//!
//! The sheet's own geometry is its minimum. The force constants are the usual ones for bonds of these lengths, times a
//! [`Stiffness`] for each kind of term, which is fitted to the level of motion where the job has one.

mod network;
mod response;
mod shapes;
mod stiffness;
mod vibrating;

pub(crate) use network::{Bond, Network};
pub(crate) use response::Response;
pub(crate) use shapes::thermal_shapes;
pub use stiffness::Stiffness;
pub(crate) use vibrating::Vibrating;
