//! The science of Ridge, free of I/O: poses, fitted surfaces, quadrature and rates.
//!
//! Lengths are in Å, energies in eV, masses in u and temperatures in K. [`Integration`] is the entry point: it asks for
//! the interaction energies of poses, batch by batch, and ends with the integrals that [`rates`] turns into rates.

mod checks;
mod compat;
pub mod corrections;
mod crowd;
mod dense;
mod differences;
pub mod dynamics;
mod estimate;
mod etching;
mod evidence;
pub mod eyring;
mod fitted;
mod gas_forces;
pub mod geometry;
mod integration;
mod integrators;
mod lanes;
mod low_level;
pub mod minimiser;
pub mod model;
mod outcome;
mod pieces;
pub mod quadrature;
mod radius;
mod ranking;
pub mod rates;
mod referee;
pub mod sampling;
mod stop;
mod superposition;
mod surface;
mod top_level;
pub mod units;
pub mod vibration;

pub use checks::Doubt;
pub use estimate::{Integrals, LogEstimate};
pub use evidence::{Evidence, PoreGradient};
pub use fitted::Fitted;
pub use integration::{Batch, Fidelity, Integration, Method, Settings, Step};
pub use outcome::{Error, Outcome, Point, Sample, Stage};

/// What only Ridge's own crates use. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::corrections::flexibility::{Flexible, Walked, interpolated, simulated};
    pub use crate::corrections::loading::{Loaded, Member, Share, Trial};
    pub use crate::corrections::nodes::choose as simulated_among;
    pub use crate::corrections::passage::counting::{Counting, MOST_COUNTED_TEMPERATURES, Node, PassageOnSurface};
    pub use crate::corrections::passage::on_surface::Passages;
    pub use crate::corrections::quantum::{Nuclei, Push, QuantumFactor, QuantumWells, SpinForm, Unconverged};
    pub use crate::corrections::sheet::{Enlargement, Steps};
    pub use crate::crowd::{Trouble, impingement_rate};
    pub use crate::estimate::UNNOTICED;
    pub use crate::etching::{Flaw, Hole, Host, Lining, Shape};
    pub use crate::evidence::{leaving_out, of_relaxed_gas, own_gradient, without_poses};
    pub use crate::gas_forces::{Dimers, GasModel, GasSite, Published};
    pub use crate::integration::sample::{MOST_OTHER_PORES, Standing, declare_in_sample, resume};
    pub use crate::integration::sequel::{Answered, Sequel, share_of_low_level};
    pub use crate::integration::suspects::{awaits_repeats, scrutinise, suspects};
    pub use crate::integration::top::{lift_to_top, poses_for_top};
    pub use crate::integration::{declare_charges, declare_layers, declare_periodic_low_level, declare_quantum};
    pub use crate::integrators::{Scrutiny, Suspect, Verdict};
    pub use crate::pieces::{Exactness, Motion, Sampled, Sampler, Samplers, Sampling, decode, encode};
    pub use crate::ranking::{Ranked, Ranking};
    pub use crate::referee::{Match, Referee, Refereed, UnitCell};
    pub use crate::sampling::blur::is_blurred;
    pub use crate::stop::Stop;
    pub use crate::vibration::valence::Stiffness;
}
