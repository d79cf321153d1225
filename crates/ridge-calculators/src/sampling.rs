//! Pieces of numerics in a slot.

use ridge_api::internal::{Bytes, Errand};
use ridge_api::work::{Failure, Outcome};
use ridge_core::internal::{Samplers, Sampling, decode, encode};
use serde::{Deserialize, Serialize};

use crate::calculator::crash;

/// A line that starts with this holds a [`SamplingOrder`].
pub const SAMPLING_PREFIX: &str = "sampling ";

#[derive(Serialize, Deserialize)]
pub struct SamplingOrder {
    pub errand: Errand,
    pub surface: Bytes,
    pub threads: u32,
}

pub(crate) fn run(
    samplers: &Samplers,
    SamplingOrder { errand, surface, threads }: SamplingOrder,
) -> Result<Outcome, Failure> {
    let sampling: Sampling = decode(&errand.sampling.0).map_err(crash)?;
    if errand.version != sampling.exactness().version() {
        return Err(crash("the ridge binary has been replaced since this worker started; restart the worker"));
    }
    let sampler = samplers.get(&errand.surface, || decode(&surface.0)).map_err(crash)?;
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads as usize).build().map_err(crash)?;
    let found = pool.install(|| samplers.sample(&sampler, &sampling));
    // A result that would be refused is the job's doing, and must not count against this worker.
    Ok(errand.outcome(encode(&sampling.admits(&found, &errand.temperatures).then_some(found))))
}
