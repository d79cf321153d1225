//! The error that a passage factor takes from the adsorbed layer.
//!
//! Molecules that stick to the sheet feed the pore, and no high-level point lies there. How much that matters depends on
//! the friction, the density and the depth of the layer. So the flux is counted once more, on a weaker sheet.

use super::network::Effort;
use super::survey::Survey;
use super::{Crossing, Passage};
use crate::units::beta;
use crate::{Fitted, LogEstimate};

/// The share that is taken off the sheet's energy. It is about two standard deviations, and far above a count's noise.
const WEAKENING: f64 = 0.5;
/// So small an error is not worth a count, and its upper bound stands for it.
const NEGLIGIBLE: f64 = 0.015;

/// For each temperature, the relative error of the flux from gas to gas.
pub(super) fn errors(
    fitted: &Fitted,
    survey: &Survey,
    crossings: &[Crossing],
    passages: &[Passage],
    friction: f64,
) -> Vec<f64> {
    let layers = crossings.iter().zip(passages).map(|(crossing, passage)| Layer::new(fitted, crossing, passage));
    let layers: Vec<Option<Layer>> = layers.collect();
    let weaker = if layers.iter().flatten().any(|layer| layer.most > NEGLIGIBLE) {
        survey.weakened(WEAKENING).fluxes(friction, Effort::RANGE)
    } else {
        vec![None; layers.len()]
    };
    layers.into_iter().zip(weaker).map(|(layer, weaker)| layer.map_or(0.0, |layer| layer.error(weaker))).collect()
}

/// At one temperature.
struct Layer {
    /// Of the flux from gas to gas, in Å².
    ln_flux: f64,
    /// The standard deviation of an adsorbed molecule's energy, over that energy.
    spread: f64,
    /// The error if the whole resistance outside the narrowest plane went as exp(E/kT).
    most: f64,
}

impl Layer {
    fn new(fitted: &Fitted, crossing: &Crossing, passage: &Passage) -> Option<Self> {
        let ln_flux = crossing.ln_ridge + passage.factor?.ln;
        let adsorption = fitted.posterior.adsorption(crossing.temperature)?;
        let outside = (1.0 - (ln_flux - passage.ln_narrowest).exp()).max(0.0);
        let most = outside * beta(crossing.temperature) * adsorption.error;
        Some(Self { ln_flux, spread: adsorption.error / adsorption.energy.abs(), most })
    }

    /// A change that the count's noise could hide counts too. A layer that is shallower than its error may have been lost,
    /// and weakening it then shows nothing.
    fn error(&self, weaker: Option<LogEstimate>) -> f64 {
        let weaker = weaker.filter(|_| self.spread < 1.0);
        let change = weaker.map_or(f64::INFINITY, |own| (own.ln - self.ln_flux).hypot(own.relative_error()));
        (change * self.spread / WEAKENING).min(self.most)
    }
}
