//! A scan of strains.

use ridge_api::internal::kelvin;
use ridge_api::prediction::Prediction;
use ridge_api::view::Table;

use super::fast_over_slow;
use super::grid::{NOTHING, pivot, table};
use crate::claim::Claim;
use crate::digits::rounded;

fn label(geometry: &Prediction) -> String {
    let percent = 100.0 * geometry.strain.unwrap_or_default();
    // Rounding hides the product's last bits.
    format!("{} %", (percent * 1e6).round() / 1e6)
}

/// For the title of all that is not by strain. It is empty without a scan.
pub(crate) fn of_first(result: &Prediction) -> String {
    if result.other_strains.is_empty() { String::new() } else { format!(" (at the first strain, {})", label(result)) }
}

/// With a column for each strain, or nothing without a scan.
pub(super) fn tables(result: &Prediction) -> Vec<Table> {
    if result.other_strains.is_empty() {
        return Vec::new();
    }
    let unit = if result.pore.density_per_nm2.is_some() { "mol/(m² s Pa)" } else { "mol/(s Pa)" };
    let permeances = result.strains().flat_map(|each| {
        let name = |gas: &str, temperature: f64| format!("{gas}, {} K", kelvin(temperature));
        each.rows().filter_map(move |(gas, at)| {
            Some((name(&gas.name, at.temperature_k), label(each), Claim::permeance(at)?.text()))
        })
    });
    let is_shown =
        fast_over_slow(result.strains().flat_map(|each| &each.selectivities), |pair| Some(Claim::selectivity(pair)));
    let selectivities = result.strains().flat_map(|each| {
        each.selectivities.iter().filter(&is_shown).map(|pair| {
            (
                format!("{} / {}, {} K", pair.gas, pair.over, kelvin(pair.temperature_k)),
                label(each),
                Claim::selectivity(pair).text(),
            )
        })
    });
    let caveat = caveat(result);
    vec![
        pivot(&format!("Corrected permeance, {unit}, by strain{caveat}"), permeances),
        pivot(&format!("Corrected selectivity, by strain{caveat}"), selectivities),
        table(
            "The geometries",
            &["strain", "opening, Å", "moved by relaxation, Å", "pores/nm²", "high-level points"],
            result.strains().map(geometry),
        ),
    ]
}

/// A trend is false if only some of its strains have a flexibility factor.
fn caveat(result: &Prediction) -> String {
    let factors = |each: &Prediction| each.rows().filter(|(_, at)| at.flexibility_factor.is_some()).count();
    let most = result.strains().map(factors).max().unwrap_or_default();
    let lacking: Vec<String> = result.strains().filter(|each| factors(each) < most).map(label).collect();
    if lacking.is_empty() {
        return String::new();
    }
    format!(" (not comparable: a flexibility factor is missing at {})", lacking.join(", "))
}

fn geometry(each: &Prediction) -> Vec<String> {
    vec![
        label(each),
        each.opening_a.map_or(NOTHING.into(), |opening| format!("{opening:.3}")),
        each.opening_change_a.map_or(NOTHING.into(), |change| format!("{change:+.3}")),
        each.pore.density_per_nm2.map_or(NOTHING.into(), rounded),
        each.gases.iter().map(|gas| gas.high_level_points).sum::<usize>().to_string(),
    ]
}
