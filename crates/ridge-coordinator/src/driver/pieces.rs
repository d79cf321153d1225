//! The pieces of numerics that a study waits for, under the keys of their results.

use std::collections::HashMap;
use std::convert::Infallible;

use ridge_api::Key;
use ridge_api::internal::{Bytes, Errand, surface_name};
use ridge_core::internal::{Sampled, Samplers, Sampling, decode, encode};
use ridge_store::internal::NewSampling;
use ridge_store::{DueStudy, Store};
use ridge_study::internal::samplings;
use ridge_study::{Plan, Study};

/// One round of them.
pub(super) struct Pieces {
    pub surface: Vec<u8>,
    tasks: Vec<NewSampling>,
    /// What workers have delivered.
    found: HashMap<Key, Vec<u8>>,
}

impl Pieces {
    /// `None` if it waits for calculations, or for nothing.
    pub(super) fn of_study(due: &DueStudy, plan: &Plan, study: &Study) -> Option<Self> {
        let (integrations, all) = samplings(study, plan)?;
        let surface = encode(&integrations);
        let name = surface_name(&surface);
        let task = |sampling: &Sampling| {
            let errand = Errand {
                surface: name.clone(),
                sampling: Bytes(encode(sampling)),
                temperatures: integrations[0].settings().temperatures.clone(),
                version: sampling.exactness().version().into(),
            };
            NewSampling {
                key: errand.key(due.id),
                program: sampling.exactness().program(),
                name: sampling.name(),
                errand,
            }
        };
        Some(Self { surface, tasks: all.iter().map(task).collect(), found: HashMap::new() })
    }

    pub(super) fn count(&self) -> usize {
        self.tasks.len()
    }

    pub(super) async fn load(&mut self, store: &Store) -> ridge_store::Result<()> {
        let keys = Vec::from_iter(self.tasks.iter().map(|task| task.key));
        self.found = ridge_store::internal::samples(store, &keys).await?;
        Ok(())
    }

    pub(super) fn missing(&self) -> Vec<&NewSampling> {
        self.tasks.iter().filter(|task| !self.found.contains_key(&task.key)).collect()
    }

    /// What was found for each. Those that are missing, or for which a worker had nothing, are done here.
    pub(super) fn finish(self, samplers: &Samplers, plan: &Plan, study: &Study) -> Vec<Sampled> {
        let (integrations, all) = samplings(study, plan).expect("they are this study's");
        let copies = || Ok::<_, Infallible>(integrations.iter().copied().cloned().collect());
        let found = |(task, sampling): (&NewSampling, &Sampling)| {
            self.found.get(&task.key).and_then(|bytes| decode::<Option<Sampled>>(bytes).ok()?).unwrap_or_else(|| {
                let Ok(sampler) = samplers.get(&task.errand.surface, copies);
                samplers.sample(&sampler, sampling)
            })
        };
        self.tasks.iter().zip(&all).map(found).collect()
    }
}

/// What a worker's report holds, if it answers the errand or says that it has nothing.
pub(crate) fn checked(errand: &Errand, flown: &serde_json::Value) -> Option<Vec<u8>> {
    let (sampling, bytes): (Sampling, _) = (decode(&errand.sampling.0).ok()?, errand.open(flown)?);
    let found: Option<Sampled> = decode(&bytes).ok()?;
    found.is_none_or(|own| sampling.admits(&own, &errand.temperatures)).then_some(bytes)
}
