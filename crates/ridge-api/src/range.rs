//! The interval in which a prediction lies.

use serde::{Deserialize, Serialize};

/// Holds the value of the job's model with 95 % confidence. In JSON it is `[low, high]`, and an unknown end is null.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "[Option<f64>; 2]", into = "[Option<f64>; 2]")]
pub struct Range {
    pub low: Option<f64>,
    pub high: Option<f64>,
}

impl From<[Option<f64>; 2]> for Range {
    fn from([low, high]: [Option<f64>; 2]) -> Self {
        Self { low, high }
    }
}

impl From<Range> for [Option<f64>; 2] {
    fn from(range: Range) -> Self {
        [range.low, range.high]
    }
}
