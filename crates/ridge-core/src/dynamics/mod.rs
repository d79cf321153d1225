//! Langevin dynamics of a rigid gas in a frozen or flexible pore. Times are in fs.

mod bath;
mod bodies;
mod counter;
pub(crate) mod propagator;
mod thermostat;
mod trajectory;

pub(crate) use bath::{Bath, FRICTION_ZONE, Molecule, Recoil};
pub(crate) use bodies::Bodies;
pub use counter::{Counter, Counts, Rate};
pub use thermostat::{Body, Thermostat};
pub use trajectory::{Conditions, Trajectory};
