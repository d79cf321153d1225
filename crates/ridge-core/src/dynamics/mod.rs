//! Langevin dynamics of a rigid gas in a frozen or flexible pore. Times are in fs.

mod counter;
pub(crate) mod propagator;
mod thermostat;
mod trajectory;

pub use counter::{Counter, Counts, Rate};
pub use thermostat::{Body, Thermostat};
pub use trajectory::{Conditions, Trajectory};
