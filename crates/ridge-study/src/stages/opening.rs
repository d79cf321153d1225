//! How much a slightly wider opening would change the ridge integral.

use ridge_core::Method;
use ridge_core::corrections::Contact;
use serde::{Deserialize, Serialize};

use super::context::{Context, StudyError, StudyStage};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Opening;

impl StudyStage for Opening {
    fn begin(context: &mut Context) -> Result<Option<Self>, StudyError> {
        let case = context.case;
        // The other methods fit a surface only when a correction asks for one.
        let wanted = case.extras.chain.is_some() && (case.settings.method == Method::AdaptiveL1 || case.extras.any());
        let Some(fitted) = wanted.then(|| context.fitted()).flatten() else { return Ok(None) };
        let temperatures = &case.settings.temperatures;
        let found = Contact::new(&fitted, temperatures, context.seed()).opening_factors(temperatures);
        for (factors, factor) in context.known.factors().iter_mut().zip(found) {
            factors.opening = factor.is_normal().then_some(factor);
        }
        Ok(None)
    }
}
