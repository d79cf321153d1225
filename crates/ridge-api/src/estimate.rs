//! A number with its error.

use std::fmt;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Estimate {
    pub value: f64,
    /// One standard deviation of the integration. It covers neither the geometry nor the level of theory.
    pub error: f64,
}

/// Shows as many digits as the error warrants.
///
/// ```
/// # use ridge_api::result::Estimate;
/// assert_eq!(Estimate { value: 322.66, error: 2.31 }.to_string(), "322.7 ± 2.3");
/// assert_eq!(Estimate { value: 2.3947e-8, error: 3.1e-10 }.to_string(), "(2.395 ± 0.031)e-8");
/// assert_eq!(Estimate { value: 47202.0, error: 10787.0 }.to_string(), "(4.7 ± 1.1)e4");
/// ```
impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let size = self.value.abs().max(self.error);
        if size == 0.0 {
            return f.write_str("0");
        }
        let exponent = size.log10().floor() as i32;
        // Without an exponent, an error of a hundred or more would show digits that mean nothing.
        let shift = if (-2..5).contains(&exponent) && self.error < 100.0 { 0 } else { exponent };
        let [value, error] = [self.value, self.error].map(|x| x / 10f64.powi(shift));
        let decimals = (1.0 - error.log10().floor()).clamp(0.0, f64::from(5 + shift - exponent)) as usize;
        match shift {
            0 => write!(f, "{value:.decimals$} ± {error:.decimals$}"),
            _ => write!(f, "({value:.decimals$} ± {error:.decimals$})e{shift}"),
        }
    }
}
