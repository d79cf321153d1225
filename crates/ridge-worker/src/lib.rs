//! The worker daemon: it leases tasks, runs them in slots, and outlives its coordinator.

mod backoff;
mod config;
mod courier;
mod daemon;
mod shorten;
mod slot;
mod spool;
mod surfaces;
mod wall_time;

pub use config::Config;
pub use daemon::{Error, run};
pub use slot::Slot;
pub use wall_time::working_seconds;
