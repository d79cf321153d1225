//! What the whole membrane would do, and why.

use ridge_api::internal::kelvin;
use ridge_api::prediction::{GasPrediction, Limit, PassageMethod, Prediction, TemperaturePrediction};
use ridge_api::result::Estimate;
use ridge_api::view::Table;

use super::grid::{MISSING, NOTHING, RANGE, percent, short, table};
use crate::claim::Claim;
use crate::digits::rounded;

const KILOJOULES_PER_MOLE_IN_EV: f64 = 96.485;

/// A row for each gas and temperature that has `cells`.
pub(super) fn by_gas_and_temperature(
    result: &Prediction,
    title: &str,
    header: &[&str],
    cells: impl Fn(&TemperaturePrediction) -> Option<Vec<String>>,
) -> Table {
    let row = |(gas, at): (&GasPrediction, &TemperaturePrediction)| {
        Some([vec![gas.name.clone(), kelvin(at.temperature_k).to_string()], cells(at)?].concat())
    };
    table(title, &[&["gas", "T, K"], header].concat(), result.rows().filter_map(row))
}

pub(super) fn permeances(result: &Prediction) -> Table {
    let (per_pore, per_area) = ("per pore, mol/(s Pa)", result.pore.density_per_nm2.is_some());
    let has_ranges = result.rows().any(|(_, at)| at.range.is_some());
    let mut header = vec![if per_area { "permeance, mol/(m² s Pa)" } else { per_pore }];
    header.extend(has_ranges.then_some(RANGE));
    header.extend(["GPU", per_pore, "share of the impingement limit"].into_iter().filter(|_| per_area));
    by_gas_and_temperature(result, "Corrected permeance", &header, |at| {
        let unit = |estimate| Claim::permeance_as(at, estimate);
        let corrected = if per_area { at.corrected_permeance_mol_m2_s_pa? } else { Some(at.pore_permeance_mol_s_pa?) };
        let claim = Claim::permeance(at).filter(|own| corrected.is_some() || own.bound().is_some());
        let mut cells = vec![claim.map_or(NOTHING.into(), Claim::text)];
        cells.extend(has_ranges.then(|| claim.and_then(Claim::range_text).unwrap_or(NOTHING.into())));
        if per_area {
            cells.extend([at.corrected_permeance_gpu, at.pore_permeance_mol_s_pa].map(unit).map(short));
            cells.push(percent(unit(at.share_of_limit)));
        }
        Some(cells)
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
    if at.passage_method? == PassageMethod::Statistical {
        return Some("arrival at the pore, by the statistical estimate, which has no friction in it".into());
    }
    let Some(friction) = result.friction_per_ps else {
        return Some("arrival at the pore, with the friction that the sheet's own motion gives".into());
    };
    Some(match at.friction_ratio() {
        Some(_) if friction == 0.0 => "arrival at the pore, with no friction to trap and guide the gas".into(),
        Some(ratio) if Claim::permeance(at)?.bound().is_some() => {
            format!("arrival at the pore: with no friction {} times as much as at {friction}/ps", rounded(ratio))
        }
        Some(ratio) => format!(
            "arrival at the pore: from {} with no friction to {} {unit} at {friction}/ps",
            rounded(prediction * ratio),
            rounded(prediction)
        ),
        None => "arrival at the pore; with no friction too few molecules passed to be counted".into(),
    })
}

fn factors(at: &TemperaturePrediction) -> [(&'static str, Option<Estimate>); 5] {
    [
        ("sheet", at.sheet_factor),
        ("flexibility", at.flexibility_factor),
        ("quantum", at.quantum_factor.flatten()),
        ("passage", at.passage_factor),
        ("loading", at.loading_factor),
    ]
}

/// With the first `count` of the factors.
fn links(at: &TemperaturePrediction, count: usize) -> Option<Vec<String>> {
    let product = factors(at).iter().filter_map(|(_, factor)| Some(factor.as_ref()?.value)).reduce(|a, b| a * b);
    if product.is_none() && at.missing_factors.is_empty() {
        return None;
    }
    let corrected =
        Claim::permeance_as(at, at.corrected_permeance_mol_m2_s_pa.flatten().or(at.pore_permeance_mol_s_pa));
    let of_one_pore = || Some(corrected?.value()?.value / product?);
    let plain = at.permeance_mol_m2_s_pa.map(|plain| plain.value).or_else(of_one_pore).map_or(NOTHING.into(), rounded);
    let cell = |(name, factor): (&str, Option<Estimate>)| match factor {
        _ if at.missing_factors.iter().any(|missing| missing == name) => MISSING.into(),
        Some(factor) => Claim::beside(at.range, factor).text(),
        None => NOTHING.into(),
    };
    Some([plain].into_iter().chain(factors(at).map(cell).into_iter().take(count)).chain([short(corrected)]).collect())
}

pub(super) fn chain(result: &Prediction) -> Table {
    let statistical = result.rows().any(|(_, at)| at.passage_method == Some(PassageMethod::Statistical));
    let passage = if statistical { "× passage (statistical)" } else { "× passage" };
    let has_loading = result
        .rows()
        .any(|(_, at)| at.loading_factor.is_some() || at.missing_factors.iter().any(|own| own == "loading"));
    let names =
        ["× sheet", "× flexibility", "× quantum", passage].into_iter().chain(has_loading.then_some("× loading"));
    let header = Vec::from_iter(["plain"].into_iter().chain(names).chain(["= corrected"]));
    let unit = if result.pore.density_per_nm2.is_some() { "mol/(m² s Pa)" } else { "mol/(s Pa) for one pore" };
    by_gas_and_temperature(result, &format!("From the plain permeance to the corrected one, {unit}"), &header, |at| {
        links(at, header.len() - 2)
    })
}

pub(super) fn referee(result: &Prediction) -> Table {
    let header = ["counted, mol/(m² s Pa)", "classical prediction / count", "passages", "ns"];
    by_gas_and_temperature(result, "Dynamics of the whole vibrating sheet", &header, |at| {
        let (count, text) = (at.sheet_md.as_ref()?, |own| Claim::beside(at.range, own).text());
        let bound = count.upper_bound_mol_m2_s_pa.map(|most| format!("≤ {}", rounded(most)));
        let permeance = count.permeance_mol_m2_s_pa.map(text).or(bound)?;
        let ratio = count.prediction_over_count.map_or(NOTHING.into(), text);
        Some(vec![permeance, ratio, count.passages.to_string(), rounded(count.nanoseconds)])
    })
}
