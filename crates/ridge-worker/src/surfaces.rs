//! The surfaces that a worker has fetched. Its slots share them, so each is fetched once.

use std::collections::VecDeque;

use ridge_api::Client;
use ridge_api::internal::{surface, surface_name};
use tokio::sync::Mutex;

use crate::backoff::Backoff;

/// A surface takes about half a megabyte.
const MOST_BYTES: usize = 32 << 20;

/// Each with its name, the latest first.
#[derive(Default)]
pub(crate) struct Surfaces(Mutex<VecDeque<(String, Vec<u8>)>>);

impl Surfaces {
    /// Waits for a coordinator that is away. The error is a cause in words.
    pub(crate) async fn get(&self, client: &Client, name: &str) -> Result<Vec<u8>, String> {
        // It stays locked during a fetch, as the next slot most likely wants the same.
        let mut kept = self.0.lock().await;
        let known = kept.iter().position(|own| own.0 == name).and_then(|place| kept.remove(place));
        let content = match known {
            Some((_, content)) => content,
            None => fetch(client, name).await?,
        };
        while !kept.is_empty() && kept.iter().map(|own| own.1.len()).sum::<usize>() > MOST_BYTES {
            kept.pop_back();
        }
        kept.push_front((name.into(), content.clone()));
        Ok(content)
    }
}

async fn fetch(client: &Client, name: &str) -> Result<Vec<u8>, String> {
    let mut backoff = Backoff::default();
    loop {
        match surface(client, name).await {
            Ok(content) if surface_name(&content) == name => {
                tracing::debug!(surface = name, bytes = content.len(), "fetched");
                return Ok(content);
            }
            Ok(_) => return Err("the surface arrived damaged".into()),
            Err(error) if error.is_transient() => tokio::time::sleep(backoff.next_pause()).await,
            Err(error) => return Err(format!("cannot fetch the surface: {error}")),
        }
    }
}
