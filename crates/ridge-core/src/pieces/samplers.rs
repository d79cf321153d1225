//! The surfaces that a process has worked on lately.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard};

use super::{Sampled, Sampler, Sampling};
use crate::Integration;

/// A study comes back after each round of calculations, and several take turns.
const MOST_SURFACES: usize = 4;

/// The latest first.
#[derive(Default)]
pub struct Samplers(Mutex<VecDeque<Arc<Sampler>>>);

impl Samplers {
    fn kept(&self) -> MutexGuard<'_, VecDeque<Arc<Sampler>>> {
        self.0.lock().expect("nothing panics while holding it")
    }

    pub fn get<E>(&self, name: &str, read: impl FnOnce() -> Result<Vec<Integration>, E>) -> Result<Arc<Sampler>, E> {
        let known = self.kept().iter().find(|own| own.name == name).cloned();
        known.map_or_else(|| Ok(Arc::new(Sampler::new(read()?).named(name))), Ok)
    }

    /// The sampler is then kept, unless a step has outdated its surface. Only one keeps tables, while its counts go on.
    pub fn sample(&self, sampler: &Arc<Sampler>, sampling: &Sampling) -> Sampled {
        if matches!(sampling, Sampling::Survey(_) | Sampling::Count(..) | Sampling::Meeting(..)) {
            self.kept().iter().filter(|own| own.name != sampler.name).for_each(|own| own.drop_tables());
        } else {
            sampler.drop_tables();
        }
        let found = sampler.sample(sampling);
        if matches!(&found, Sampled::Survey(counting) if counting.unfinished().next().is_none()) {
            sampler.drop_tables();
        }
        if !matches!(sampling, Sampling::Step(_)) {
            let mut kept = self.kept();
            kept.retain(|own| own.name != sampler.name);
            kept.push_front(sampler.clone());
            kept.truncate(MOST_SURFACES);
        }
        found
    }

    /// For a process that turns to other work.
    pub fn drop_tables(&self) {
        self.kept().iter().for_each(|own| own.drop_tables());
    }

    pub fn clear(&self) {
        self.kept().clear();
    }
}
