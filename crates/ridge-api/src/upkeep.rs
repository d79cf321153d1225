//! Looking after a service: running tasks, workers, and the origins of energies.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::dialect::Dialect;
use crate::status::{JobState, WorkerStatus};
use crate::{JobId, TaskId};

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct RunningTask {
    pub id: TaskId,
    /// The job that it was made for. Others may wait for it too.
    pub job: JobId,
    pub level: String,
    pub calculations: usize,
    /// The worker's name.
    pub worker: String,
    /// Counted from 1.
    pub attempt: u32,
    /// How long this attempt has run.
    pub seconds: f64,
    pub expected_seconds: Option<f64>,
    /// When it is taken back; null until its level has been timed.
    pub limit_seconds: Option<f64>,
}

/// A worker's status with what later releases add to it.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct WorkerDetails {
    #[serde(flatten)]
    pub status: WorkerStatus,
    #[serde(flatten)]
    pub dialect: Dialect,
    #[serde(default)]
    pub draining: bool,
}

/// Some of the stored energies. All conditions that are given must hold.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema, IntoParams)]
#[serde(deny_unknown_fields, default)]
#[into_params(parameter_in = Query)]
#[non_exhaustive]
pub struct Selection {
    /// A worker's name, or its node's.
    pub worker: Option<String>,
    /// The job that they were calculated for.
    pub job: Option<JobId>,
    /// Such as `qchem`, `gfn2` or `b97-d/cc-pvdz`.
    pub level: Option<String>,
    pub since: Option<Timestamp>,
    pub until: Option<Timestamp>,
    /// A job that has taken them in, whichever job they were calculated for.
    pub used_by: Option<JobId>,
    /// One point alone, by its number in the list of points of `job` or `used_by`.
    // An earlier coordinator refuses this key.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub point: Option<usize>,
}

/// The energies that one worker has calculated for one job at one level.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Origin {
    /// `unknown` for energies that were stored without an origin.
    pub worker: String,
    pub job: Option<JobId>,
    pub level: String,
    pub version: String,
    pub energies: u64,
    pub first: Timestamp,
    pub last: Timestamp,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct AffectedJob {
    pub id: JobId,
    pub name: String,
    pub owner: String,
    pub state: JobState,
}

/// Where the energies of a [`Selection`] came from, and where they went.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Trace {
    pub energies: u64,
    /// The latest 500.
    pub origins: Vec<Origin>,
    /// Every job that has taken one of them in.
    pub jobs: Vec<AffectedJob>,
    /// Energies outside the selection that were stored without an origin.
    pub untraced: u64,
}

/// What is old enough to prune.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Pruning {
    pub older_than_days: u16,
    /// An energy that took fewer core-seconds is cheap.
    pub cheaper_than_seconds: f64,
}

impl Pruning {
    pub fn new(older_than_days: u16, cheaper_than_seconds: f64) -> Self {
        Self { older_than_days, cheaper_than_seconds }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Pruned {
    pub energies: u64,
    pub transcripts: u64,
    /// Of their content, before any compression.
    pub bytes: u64,
}
