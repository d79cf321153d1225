//! Feeds in which molecules meet: which of them must be simulated, and what the simulations have found.

mod loading;
mod presence;
mod simulations;

pub(crate) use loading::{Loading, LoadingFactor, Reason, Tried, loading};
pub(crate) use presence::{Meeting, Need, Presence};
pub(crate) use simulations::{Counted, Guest, Simulations};
