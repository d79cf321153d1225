//! Adapters for the programs that calculate energies: write the input, run, read the output, classify a failure.
//!
//! They run inside a slot process ([`host`]), so that a crash or a leak costs one attempt and nothing more.

mod calculator;
pub mod config;
mod discovery;
mod ewald;
pub mod host;
mod installed;
mod lennard_jones;
mod own_pairs;
mod process;
mod proof;
mod python;
pub mod qchem;
mod sampling;
mod sheet_field;
mod split;
mod trajectory;
mod units;
mod xtb;

pub use discovery::{Installation, discover};
pub use installed::Installed;
pub use process::{SECRETS, thread_variables};

/// For Ridge's own crates. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::sampling::{SAMPLING_PREFIX, SamplingOrder};
}
