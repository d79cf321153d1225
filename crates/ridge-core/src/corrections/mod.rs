//! What the ridge rate leaves out, estimated on a fitted surface at no further high-level cost.

mod coupling;
pub(crate) mod flexibility;
pub(crate) mod loading;
pub(crate) mod nodes;
pub mod passage;
pub(crate) mod quantum;
pub(crate) mod recrossing;
pub(crate) mod sheet;

pub use coupling::{Contact, Coupling, OPENING_STEP};
pub use flexibility::{flexibility_factors, flexibility_factors_on};
pub use quantum::{Quantum, quantum, quantum_factors};
pub use recrossing::Transmission;
pub use sheet::Clusters;

pub use crate::compat::{sheet_factors, transmission};
