//! Remembers workers' tokens for a moment, as looking each one up would double the queries of every claim and report.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard};
use std::time::{Duration, Instant};

use ridge_store::{Caller, Store};

/// How long a token that another coordinator has revoked may still take and report tasks.
const MEMORY: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(crate) struct Callers(Mutex<HashMap<String, (Instant, Caller)>>);

impl Callers {
    fn known(&self) -> MutexGuard<'_, HashMap<String, (Instant, Caller)>> {
        self.0.lock().expect("nothing panics while holding it")
    }

    pub(crate) async fn authenticate(&self, store: &Store, secret: &str) -> ridge_store::Result<Option<Caller>> {
        if let Some((_, caller)) = self.known().get(secret).filter(|(time, _)| time.elapsed() < MEMORY) {
            return Ok(Some(caller.clone()));
        }
        let caller = store.authenticate_worker(secret).await?;
        let mut known = self.known();
        known.retain(|_, (time, _)| time.elapsed() < MEMORY);
        known.extend(caller.clone().map(|caller| (secret.to_owned(), (Instant::now(), caller))));
        Ok(caller)
    }

    pub(crate) fn forget(&self) {
        self.known().clear();
    }
}
