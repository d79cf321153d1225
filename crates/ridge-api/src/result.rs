//! What a job finds by the paper's formulas. [`crate::prediction`] adds what the whole membrane would do.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub use crate::estimate::Estimate;
use crate::job::Level;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct JobResult {
    pub name: String,
    pub gases: Vec<GasResult>,
    /// Every ordered pair of gases, at every temperature.
    pub selectivities: Vec<Selectivity>,
    /// Empty without feed fractions.
    pub permeate: Vec<Permeate>,
    pub warnings: Vec<String>,
    pub pore: PoreSummary,
    pub provenance: Provenance,
    /// The same at each further high level.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schema(no_recursion)]
    pub other_levels: Vec<JobResult>,
    /// The same for each kind of pore, if the sheet has several. The fields above are then the whole membrane's.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schema(no_recursion)]
    pub pore_kinds: Vec<JobResult>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct GasResult {
    pub name: String,
    pub mass_u: f64,
    pub radius_a: f64,
    /// Every high-level calculation that the gas needed, stored or new, the isolated fragments too.
    pub high_level_points: usize,
    pub low_level_points: usize,
    pub relaxation_points: usize,
    pub eyring_points: u64,
    pub md_points: u64,
    /// High-level poses that did not converge and were replaced. They are not among the points.
    pub replaced_poses: usize,
    pub results: Vec<TemperatureResult>,
    /// The low level's own values, from `l1-polynomial`.
    pub low_level: Vec<TemperatureResult>,
    /// The estimate after each round; for `l1-polynomial`, the nested series.
    pub history: Vec<Stage>,
    pub eyring: Option<Eyring>,
    /// From the plane, for the transmission coefficient and the MD's passages.
    pub passage_distance_a: Option<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Eyring {
    pub barrier_ev: f64,
    pub minima: Vec<StationaryPoint>,
    pub saddles: Vec<StationaryPoint>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct StationaryPoint {
    pub energy_ev: f64,
    pub center_of_mass: [f64; 3],
    /// An imaginary one is negative.
    pub frequencies_per_cm: Vec<f64>,
    /// How many copies the pore's symmetry makes.
    pub equivalents: usize,
}

/// Tells a null, which was asked for but could not be found, from an absent field.
fn asked_for<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<Option<Option<Estimate>>, D::Error> {
    Option::deserialize(deserializer).map(Some)
}

/// The first fields are classical and uncorrected. The others are there if the job asked for them, and null if a
/// warning says why there is no value.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct TemperatureResult {
    pub temperature_k: f64,
    pub ridge_integral_a2: Estimate,
    pub partition_sum_a3: Estimate,
    /// In both directions.
    pub crossings_per_ns: Estimate,
    /// Null without a pore density.
    pub permeance_mol_m2_s_pa: Option<Estimate>,
    pub occupancy: Estimate,
    /// Classical and harmonic.
    #[serde(default, skip_serializing_if = "Option::is_none", deserialize_with = "asked_for")]
    #[schema(value_type = Option<Estimate>)]
    pub eyring_per_ns: Option<Option<Estimate>>,
    /// With Grimme's interpolation of slow vibrations.
    #[serde(default, skip_serializing_if = "Option::is_none", deserialize_with = "asked_for")]
    #[schema(value_type = Option<Estimate>)]
    pub eyring_grimme_per_ns: Option<Option<Estimate>>,
    /// Every crossing.
    #[serde(default, skip_serializing_if = "Option::is_none", deserialize_with = "asked_for")]
    #[schema(value_type = Option<Estimate>)]
    pub md_crossings_per_ns: Option<Option<Estimate>>,
    /// Looking every 200 fs.
    #[serde(default, skip_serializing_if = "Option::is_none", deserialize_with = "asked_for")]
    #[schema(value_type = Option<Estimate>)]
    pub md_transitions_per_ns: Option<Option<Estimate>>,
    /// From `passage_distance_a` on one side to the other.
    #[serde(default, skip_serializing_if = "Option::is_none", deserialize_with = "asked_for")]
    #[schema(value_type = Option<Estimate>)]
    pub md_passages_per_ns: Option<Option<Estimate>>,
    /// Passages for each crossing.
    #[serde(default, skip_serializing_if = "Option::is_none", deserialize_with = "asked_for")]
    #[schema(value_type = Option<Estimate>)]
    pub transmission_coefficient: Option<Option<Estimate>>,
    /// On the permeance.
    #[serde(default, skip_serializing_if = "Option::is_none", deserialize_with = "asked_for")]
    #[schema(value_type = Option<Estimate>)]
    pub quantum_factor: Option<Option<Estimate>>,
    /// The prediction: the plain permeance times the sheet, flexibility, quantum, passage and loading factors.
    #[serde(default, skip_serializing_if = "Option::is_none", deserialize_with = "asked_for")]
    #[schema(value_type = Option<Estimate>)]
    pub corrected_permeance_mol_m2_s_pa: Option<Option<Estimate>>,
    /// At 95 %, for each MD rate of which no event was seen.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub md_upper_bound_per_ns: Option<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Stage {
    pub high_level_points: usize,
    /// The highest degree that a rule of the nested series integrates in full.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub degree: Option<usize>,
    pub results: Vec<TemperatureResult>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Selectivity {
    pub temperature_k: f64,
    pub gas: String,
    pub over: String,
    pub ratio: Estimate,
    /// Of the corrected permeances.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub corrected_ratio: Option<Estimate>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Permeate {
    pub temperature_k: f64,
    pub gas: String,
    pub fraction: Estimate,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct PoreSummary {
    pub formula: String,
    /// In the coordinates of the job's structure.
    pub center: [f64; 3],
    pub normal: [f64; 3],
    pub density_per_nm2: Option<f64>,
    /// The atoms as they were integrated: the centre at the origin, the normal along z, relaxed if the job asked.
    pub xyz: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Provenance {
    pub ridge_version: String,
    pub method: String,
    pub seed: u64,
    pub pressure_pa: f64,
    pub high: LevelUsed,
    pub low: LevelUsed,
    pub relax: Option<LevelUsed>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct LevelUsed {
    /// With every setting that affects the energy filled in.
    pub level: Level,
    pub version: String,
}

/// One high-level calculation.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct PointInfo {
    /// Its number in the job, for fetching its input and output.
    pub index: usize,
    pub gas: String,
    /// `pore`, `gas`, `complex`, or for counterpoise `pore-in-complex-basis` and `gas-in-complex-basis`.
    pub part: String,
    /// Null if it did not converge.
    pub energy_ev: Option<f64>,
    /// Of a complex.
    pub interaction_ev: Option<f64>,
    /// Of the gas in the pore's frame, in Å.
    pub center_of_mass: Option<[f64; 3]>,
}
