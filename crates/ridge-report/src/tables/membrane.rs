//! What the whole membrane would do, and why.

use ridge_api::prediction::{GasPrediction, Limit, PassageMethod, Prediction, TemperaturePrediction};
use ridge_api::view::Table;

use super::grid::{NOTHING, optional, optional_rounded, percent, rounded, table};

const KILOJOULES_PER_MOLE_IN_EV: f64 = 96.485;

/// A row for each gas and temperature that has `cells`.
pub(super) fn by_gas_and_temperature(
    result: &Prediction,
    title: &str,
    header: &[&str],
    cells: impl Fn(&TemperaturePrediction) -> Option<Vec<String>>,
) -> Table {
    let row = |(gas, at): (&GasPrediction, &TemperaturePrediction)| {
        Some([vec![gas.name.clone(), at.temperature_k.to_string()], cells(at)?].concat())
    };
    table(title, &[&["gas", "T, K"], header].concat(), result.rows().filter_map(row))
}

pub(super) fn permeances(result: &Prediction) -> Table {
    let per_pore = "per pore, mol/(s Pa)";
    if result.pore.density_per_nm2.is_none() {
        let cells = |at: &TemperaturePrediction| Some(vec![at.pore_permeance_mol_s_pa?.to_string()]);
        return by_gas_and_temperature(result, "Corrected permeance", &[per_pore], cells);
    }
    let header = ["permeance, mol/(m² s Pa)", "GPU", per_pore, "share of the impingement limit"];
    by_gas_and_temperature(result, "Corrected permeance", &header, |at| {
        Some(vec![
            optional(at.corrected_permeance_mol_m2_s_pa?),
            optional_rounded(at.corrected_permeance_gpu),
            optional_rounded(at.pore_permeance_mol_s_pa),
            percent(at.share_of_limit),
        ])
    })
}

pub(super) fn limits(result: &Prediction) -> Table {
    let cells = |at: &TemperaturePrediction| Some(vec![limit_in_words(result, at)?]);
    by_gas_and_temperature(result, "What limits each gas", &["limited by"], cells)
}

fn limit_in_words(result: &Prediction, at: &TemperaturePrediction) -> Option<String> {
    if at.limited_by? == Limit::Barrier {
        let (height, activation) = (at.barrier_ev?, at.activation_energy_ev?);
        let what =
            if height > 0.0 { "the barrier" } else { "the narrow opening, whose barrier lies below the free gas" };
        let molar = activation * KILOJOULES_PER_MOLE_IN_EV;
        return Some(format!(
            "{what}: height {height:.3} eV, activation energy {activation:.3} eV ({molar:.1} kJ/mol)"
        ));
    }
    let (prediction, unit) = match at.corrected_permeance_mol_m2_s_pa.flatten() {
        Some(permeance) => (permeance.value, "mol/(m² s Pa)"),
        None => (at.pore_permeance_mol_s_pa?.value, "mol/(s Pa)"),
    };
    let friction = result.friction_per_ps?;
    Some(match (at.friction_ratio(), at.passage_method?) {
        (Some(_), _) if friction == 0.0 => "arrival at the pore, with no friction to trap and guide the gas".into(),
        (Some(ratio), _) => format!(
            "arrival at the pore: from {} with no friction to {} {unit} at {friction}/ps",
            rounded(prediction * ratio),
            rounded(prediction)
        ),
        (None, PassageMethod::Statistical) => {
            "arrival at the pore, by the statistical estimate, which has no friction in it".into()
        }
        (None, _) => "arrival at the pore; with no friction too few molecules passed to be counted".into(),
    })
}

pub(super) fn chain(result: &Prediction) -> Table {
    let statistical = result.rows().any(|(_, at)| at.passage_method == Some(PassageMethod::Statistical));
    let passage = if statistical { "× passage (statistical)" } else { "× passage" };
    let header = ["plain", "× sheet", "× flexibility", "× quantum", passage, "= corrected"];
    let unit = if result.pore.density_per_nm2.is_some() { "mol/(m² s Pa)" } else { "mol/(s Pa) for one pore" };
    by_gas_and_temperature(result, &format!("From the plain permeance to the corrected one, {unit}"), &header, |at| {
        let factors = [at.sheet_factor, at.flexibility_factor, at.quantum_factor.flatten(), at.passage_factor];
        let product = factors.iter().flatten().map(|factor| factor.value).reduce(|a, b| a * b)?;
        let corrected = at.corrected_permeance_mol_m2_s_pa.flatten().or(at.pore_permeance_mol_s_pa);
        let plain = at.permeance_mol_m2_s_pa.map(|plain| plain.value).or(corrected.map(|own| own.value / product));
        let plain = plain.map_or(NOTHING.into(), rounded);
        Some([plain].into_iter().chain(factors.map(optional)).chain([optional_rounded(corrected)]).collect())
    })
}
