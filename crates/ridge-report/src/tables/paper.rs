//! The paper's quantities, and the other methods that they are compared with.

use ridge_api::internal::kelvin;
use ridge_api::prediction::{GasPrediction, TemperaturePrediction};
use ridge_api::result::{Estimate, StationaryPoint};
use ridge_api::view::Table;

use super::grid::{NOTHING, table};
use crate::claim::Claim;

pub(super) fn integrals(gas: &GasPrediction) -> Table {
    let per_area = gas.results.iter().any(|at| at.permeance_mol_m2_s_pa.is_some());
    let mut header = vec!["T, K", "ridge R, Å²", "partition sum Z, Å³", "crossings, 1/ns"];
    header.extend(per_area.then_some("plain permeance, mol/(m² s Pa)").into_iter().chain(["occupancy"]));
    let row = |at: &TemperaturePrediction| {
        let text = |estimate| Claim::beside(at.range, estimate).text();
        let cells = [
            Some(at.ridge_integral_a2),
            Some(at.partition_sum_a3),
            Some(at.crossings_per_ns),
            at.permeance_mol_m2_s_pa,
            Some(at.occupancy),
        ];
        [kelvin(at.temperature_k).to_string()].into_iter().chain(cells.into_iter().flatten().map(text)).collect()
    };
    table(
        format!(
            "{}: {} high-level points, radius {} Å; {}",
            gas.name,
            gas.high_level_points,
            gas.radius_a,
            format!("{} {:.3} u", gas.formula, gas.mass_u).trim()
        ),
        &header,
        gas.results.iter().map(row),
    )
}

/// These are counts, whose errors are symmetric however wide.
fn optional(estimate: Option<Estimate>) -> String {
    estimate.map_or(NOTHING.into(), |estimate| estimate.to_string())
}

/// A column for each of the optional fields that the job asked for.
fn asked_for<const N: usize>(
    title: String,
    gas: &GasPrediction,
    names: [&str; N],
    fields: fn(&TemperaturePrediction) -> [Option<Option<Estimate>>; N],
) -> Table {
    let asked = gas.results.first().map_or([None; N], fields);
    let header: Vec<&str> = ["T, K"]
        .into_iter()
        .chain(names.into_iter().zip(asked).filter_map(|(name, asked)| asked.map(|_| name)))
        .collect();
    let row = |at: &TemperaturePrediction| {
        [kelvin(at.temperature_k).to_string()]
            .into_iter()
            .chain(fields(at).into_iter().flatten().map(optional))
            .collect()
    };
    table(title, &header, gas.results.iter().filter(|_| header.len() > 1).map(row))
}

pub(super) fn comparisons(gas: &GasPrediction) -> [Table; 3] {
    [other_methods(gas), transmission(gas), stationary_points(gas)]
}

fn other_methods(gas: &GasPrediction) -> Table {
    let names = ["Eyring", "Eyring–Grimme", "MD, crossings", "MD, every 200 fs", "MD, passages"];
    asked_for(format!("{}: other methods, 1/ns", gas.name), gas, names, |at| {
        [
            at.eyring_per_ns,
            at.eyring_grimme_per_ns,
            at.md_crossings_per_ns,
            at.md_transitions_per_ns,
            at.md_passages_per_ns,
        ]
    })
}

fn transmission(gas: &GasPrediction) -> Table {
    let name = format!("transmission to ±{} Å", gas.passage_distance_a.unwrap_or(0.0));
    asked_for(format!("{}: recrossing", gas.name), gas, [&name], |at| [at.transmission_coefficient])
}

fn stationary_points(gas: &GasPrediction) -> Table {
    let row = |kind: &str, point: &StationaryPoint| {
        let frequencies: Vec<String> = point
            .frequencies_per_cm
            .iter()
            .map(|w| format!("{:.0}{}", w.abs(), if *w < 0.0 { "i" } else { "" }))
            .collect();
        vec![
            kind.into(),
            format!("{:.4}", point.energy_ev),
            format!("{:.2}", point.center_of_mass[2].abs()),
            point.equivalents.to_string(),
            frequencies.join(" "),
        ]
    };
    let rows = gas
        .eyring
        .iter()
        .flat_map(|e| e.minima.iter().map(|p| row("minimum", p)).chain(e.saddles.iter().map(|p| row("saddle", p))));
    let title =
        format!("{}: barrier of {:.4} eV", gas.name, gas.eyring.as_ref().map_or(0.0, |eyring| eyring.barrier_ev));
    table(title, &["", "energy, eV", "height, Å", "equivalents", "frequencies, 1/cm"], rows)
}
