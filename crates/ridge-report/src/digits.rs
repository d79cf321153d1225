//! Numbers as text, with as many digits as they warrant.

use ridge_api::prediction::Range;
use ridge_api::result::Estimate;

pub(crate) const UNKNOWN: &str = "unknown";
/// Above this relative error, value ± error misstates an interval that is symmetric in the logarithm.
pub(crate) const WIDE: f64 = 0.3;
const DIGITS: i32 = 3;
const MOST_DIGITS: i32 = 6;

fn with_digits(value: f64, digits: i32) -> String {
    if (1e-2..1e3).contains(&value.abs()) {
        let decimals = (digits - 1 - value.abs().log10().floor() as i32) as usize;
        format!("{value:.decimals$}")
    } else {
        format!("{value:.*e}", digits as usize - 1)
    }
}

/// To three digits.
pub(crate) fn rounded(value: f64) -> String {
    with_digits(value, DIGITS)
}

/// A relative error is that of the logarithm, so one standard deviation is a factor of exp(error).
pub(crate) fn factor(relative_error: f64) -> String {
    let factor = relative_error.exp();
    format!("×/÷ {}", if factor.is_finite() { rounded(factor) } else { "∞".into() })
}

/// As value ± error or, if the error is wide, as a value and a factor.
pub fn with_error(estimate: Estimate) -> String {
    match estimate.error / estimate.value {
        relative if relative > WIDE && estimate.value > 0.0 => {
            format!("{} {}", rounded(estimate.value), factor(relative))
        }
        _ => estimate.to_string(),
    }
}

/// The end of a range, rounded by `outwards` so that the text claims no more than the number.
fn end(value: f64, digits: i32, outwards: fn(f64) -> f64) -> String {
    if value == 0.0 {
        return "0".into();
    }
    let unit = 10f64.powi(value.abs().log10().floor() as i32 + 1 - digits);
    // Rounding first hides the quotient's last bits.
    with_digits(outwards((value / unit * 1e6).round() / 1e6) * unit, digits)
}

pub(crate) fn interval(range: Range) -> String {
    match (range.low, range.high) {
        (None, None) => UNKNOWN.into(),
        (Some(low), None) => format!("≥ {}", end(low, DIGITS, f64::floor)),
        (None, Some(high)) => format!("≤ {}", end(high, DIGITS, f64::ceil)),
        (Some(low), Some(high)) => {
            // Enough to tell the ends apart.
            let digits = (1.0 + (high / (high - low)).log10().ceil()).min(MOST_DIGITS.into()).max(DIGITS.into()) as i32;
            format!("{} to {}", end(low, digits, f64::floor), end(high, digits, f64::ceil))
        }
    }
}
