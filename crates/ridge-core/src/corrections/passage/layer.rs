//! The error that a passage factor takes from the adsorbed layer.
//!
//! Molecules that stick to the sheet feed the pore, and no high-level point lies there. How much that matters depends on
//! the friction, the density and the depth of the layer. So the flux is counted once more, on a weaker sheet.

use serde::{Deserialize, Serialize};

use crate::estimate::UNNOTICED;
use crate::units::beta;
use crate::{Fitted, LogEstimate};

/// The share that is taken off the sheet's energy. It is about two standard deviations, and far above a count's noise.
pub(super) const WEAKENING: f64 = 0.5;
/// So small an error is not worth a count, and its upper bound stands for it.
const NEGLIGIBLE: f64 = 0.015;

/// At one temperature.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Layer {
    /// The standard deviation of an adsorbed molecule's energy: over that energy, and over kT.
    spread: f64,
    pub in_kt: f64,
    /// Of the flux through the narrowest plane, in Å².
    ln_narrowest: f64,
}

impl Layer {
    /// `None` if the low level has not shown how the gas lies on the sheet.
    pub(super) fn new(fitted: &Fitted, temperature: f64, ln_narrowest: f64) -> Option<Self> {
        let adsorption = fitted.posterior.adsorption(temperature)?;
        let (spread, in_kt) = (adsorption.error / adsorption.energy.abs(), beta(temperature) * adsorption.error);
        Some(Self { spread, in_kt, ln_narrowest })
    }

    /// The error if the whole resistance outside the narrowest plane went as exp(E/kT).
    fn most(&self, ln_flux: f64) -> f64 {
        (1.0 - (ln_flux - self.ln_narrowest).exp()).max(0.0) * self.in_kt
    }

    /// Whether a second count could change the prediction's error, which is `other_error` without the layer's. A layer that
    /// is shallower than its error may have been lost, and weakening it then shows nothing.
    pub(super) fn is_worth_a_count(&self, ln_flux: f64, other_error: f64) -> bool {
        self.spread < 1.0 && self.most(ln_flux) > NEGLIGIBLE.max(UNNOTICED * other_error)
    }

    /// The relative error of the flux from gas to gas. A change that the count's noise could hide counts too.
    pub(super) fn error(&self, ln_flux: f64, weaker: Option<LogEstimate>) -> f64 {
        let weaker = weaker.filter(|_| self.spread < 1.0);
        let change = weaker.map_or(f64::INFINITY, |own| (own.ln - ln_flux).hypot(own.relative_error()));
        (change * self.spread / WEAKENING).min(self.most(ln_flux))
    }
}
