//! The warning for a permeance that no membrane can have.

use ridge_api::internal::kelvin;
use ridge_api::prediction::{GasPrediction, TemperaturePrediction};
use ridge_core::rates::impingement_limit;

/// If the gas's permeance, plain or corrected, exceeds the impingement limit at some temperature.
pub(crate) fn impossible_permeance(gas: &GasPrediction) -> Option<String> {
    let excess = |value: f64, at: &TemperaturePrediction| value / impingement_limit(gas.mass_u, at.temperature_k);
    let worst = |permeance: fn(&TemperaturePrediction) -> Option<f64>| {
        let all = gas.results.iter().filter_map(|at| Some((excess(permeance(at)?, at), at)));
        all.filter(|(times, _)| *times > 1.0).max_by(|a, b| a.0.total_cmp(&b.0))
    };
    let plain = worst(|at| Some(at.permeance_mol_m2_s_pa?.value));
    let corrected = worst(|at| Some(at.corrected_permeance_mol_m2_s_pa??.value));
    let (which, (times, at)) = plain.map(|found| ("plain", found)).or(corrected.map(|found| ("corrected", found)))?;
    let advice = if at.passage_factor.is_some() && corrected.is_none() {
        "use the corrected permeance, selectivity and permeate"
    } else {
        "no membrane can have it, nor the selectivities that follow; only the passage factor corrects this"
    };
    let times = match times {
        ..10.0 => format!("{times:.2}"),
        ..1e4 => format!("{times:.0}"),
        _ => format!("{times:.1e}"),
    };
    Some(format!(
        "the {which} permeance is {times} times the impingement limit at {} K, as it counts every crossing of the plane; {advice}",
        kelvin(at.temperature_k)
    ))
}
