//! What serves programs that were written for the first release.

use std::time::Duration;

use reqwest::Method;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::prediction::Prediction;
use crate::result::JobResult;
use crate::work::{Heartbeat, Renewal};
use crate::{Client, ClientError, JobId, WorkerId};

fn reread<T: DeserializeOwned>(value: &impl Serialize) -> T {
    serde_json::to_value(value).and_then(serde_json::from_value).expect("both types have one JSON form")
}

/// # Panics
/// If a number is not finite, as JSON cannot hold it. No job gives such a result.
impl From<&JobResult> for Prediction {
    fn from(result: &JobResult) -> Self {
        reread(result)
    }
}

impl From<&Prediction> for JobResult {
    fn from(prediction: &Prediction) -> Self {
        reread(prediction)
    }
}

impl Client {
    /// [`Self::prediction`], with only the fields of the first release.
    pub async fn result(&self, id: JobId) -> Result<JobResult, ClientError> {
        self.get(&format!("/v1/jobs/{id}/result")).await
    }

    /// [`Self::greet`] for a worker of the first release.
    pub async fn heartbeat(
        &self,
        worker: WorkerId,
        beat: &Heartbeat,
        timeout: Duration,
    ) -> Result<Renewal, ClientError> {
        self.json(self.request(Method::POST, &format!("/v1/workers/{worker}/heartbeat")).json(beat).timeout(timeout))
            .await
    }
}
