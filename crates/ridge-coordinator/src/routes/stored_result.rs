//! Reading a job's result. Every route does so here, so that none serves it without the warnings that it lacks.

use ridge_api::JobId;
use ridge_api::prediction::Prediction;
use serde::Deserialize;
use serde_json::Value;

use crate::app::App;
use crate::error::{ApiError, Result};

pub(super) struct StoredResult {
    json: String,
    /// The warnings that the service has added to the job.
    notices: Vec<String>,
}

impl StoredResult {
    /// Nothing unless the job has succeeded.
    pub(super) async fn read(app: &App, id: JobId) -> Result<Option<Self>> {
        let Some(json) = app.store.result(id).await? else { return Ok(None) };
        Ok(Some(Self { json, notices: app.store.notices(id).await? }))
    }

    /// For people, with all that there is to say of a result of an earlier release.
    pub(super) fn reviewed(self) -> Result<Prediction> {
        let mut result: Prediction = serde_json::from_str(&self.json).map_err(ApiError::internal)?;
        result.warnings.splice(..0, self.notices);
        ridge_study::review(&mut result);
        Ok(result)
    }

    /// For programs. It keeps the fields that it was stored with, and its very text unless it lacks a warning.
    pub(super) fn into_json(self) -> Result<String> {
        let mut fields: Value = serde_json::from_str(&self.json).map_err(ApiError::internal)?;
        // A result with a number that JSON could not hold is no `Prediction`, but its other numbers are still of use.
        let missing = Prediction::deserialize(&fields).as_ref().map(ridge_study::missing_warnings).unwrap_or_default();
        if self.notices.is_empty() && missing.is_empty() {
            return Ok(self.json);
        }
        let stored = Vec::<String>::deserialize(&fields["warnings"]).map_err(ApiError::internal)?;
        fields["warnings"] = [self.notices, stored, missing].concat().into();
        Ok(fields.to_string())
    }
}
