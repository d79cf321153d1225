//! Results as CSV.

use ridge_api::prediction::{Limit, Prediction, TemperaturePrediction};
use ridge_api::result::Estimate;
use ridge_api::view::Table;

/// A spreadsheet would run a cell that starts like a formula.
pub(crate) fn text(cell: &str) -> String {
    let formula = cell.trim_start().starts_with(['=', '+', '-', '@']) || cell.starts_with(['\t', '\r']);
    if formula { format!("'{cell}") } else { cell.into() }
}

pub(crate) fn write(rows: impl IntoIterator<Item = Vec<String>>) -> String {
    // Quoted, so that a spreadsheet that splits at semicolons finds no formula inside a name either.
    let mut writer = ::csv::WriterBuilder::new().quote_style(::csv::QuoteStyle::NonNumeric).from_writer(Vec::new());
    rows.into_iter().for_each(|row| writer.write_record(row).expect("the rows have one length"));
    String::from_utf8(writer.into_inner().expect("writing to memory cannot fail")).expect("the cells are UTF-8")
}

pub fn table_csv(table: &Table) -> String {
    write([&table.header].into_iter().chain(&table.rows).map(|row| row.iter().map(|cell| text(cell)).collect()))
}

fn exact(value: Option<f64>) -> Option<Estimate> {
    value.map(|value| Estimate { value, error: 0.0 })
}

fn fields(at: &TemperaturePrediction) -> Vec<(&'static str, Option<Estimate>)> {
    vec![
        ("ridge_integral_a2", Some(at.ridge_integral_a2)),
        ("partition_sum_a3", Some(at.partition_sum_a3)),
        ("crossings_per_ns", Some(at.crossings_per_ns)),
        ("permeance_mol_m2_s_pa", at.permeance_mol_m2_s_pa),
        ("occupancy", Some(at.occupancy)),
        ("eyring_per_ns", at.eyring_per_ns.flatten()),
        ("eyring_grimme_per_ns", at.eyring_grimme_per_ns.flatten()),
        ("md_crossings_per_ns", at.md_crossings_per_ns.flatten()),
        ("md_transitions_per_ns", at.md_transitions_per_ns.flatten()),
        ("md_passages_per_ns", at.md_passages_per_ns.flatten()),
        ("transmission_coefficient", at.transmission_coefficient.flatten()),
        ("quantum_factor", at.quantum_factor.flatten()),
        ("corrected_permeance_mol_m2_s_pa", at.corrected_permeance_mol_m2_s_pa.flatten()),
        ("corrected_permeance_gpu", at.corrected_permeance_gpu),
        ("pore_permeance_mol_s_pa", at.pore_permeance_mol_s_pa),
        ("impingement_limit_mol_m2_s_pa", exact(at.impingement_limit_mol_m2_s_pa)),
        ("share_of_limit", at.share_of_limit),
        ("sheet_factor", at.sheet_factor),
        ("flexibility_factor", at.flexibility_factor),
        ("passage_factor", at.passage_factor),
        ("frictionless_passage_factor", at.frictionless_passage_factor),
        ("barrier_ev", exact(at.barrier_ev)),
        ("activation_energy_ev", exact(at.activation_energy_ev)),
        ("opening_factor", exact(at.opening_factor)),
    ]
}

/// Programs read these by their place, so a new one goes at the end.
const COLUMNS: [&str; 12] = [
    "job",
    "level",
    "pore_kind",
    "gas",
    "over",
    "temperature_k",
    "quantity",
    "value",
    "error",
    "warning",
    "limited_by",
    "strain",
];

/// One number of a result.
struct Entry<'a> {
    gas: &'a str,
    over: &'a str,
    temperature: f64,
    quantity: &'static str,
    estimate: Option<Estimate>,
    limited_by: Option<Limit>,
}

fn entries(part: &Prediction) -> Vec<Entry<'_>> {
    let mut entries = Vec::new();
    let mut add = |gas, over, temperature, limited_by, numbers: Vec<(&'static str, Option<Estimate>)>| {
        let entry = |(quantity, estimate)| Entry { gas, over, temperature, quantity, estimate, limited_by };
        entries.extend(numbers.into_iter().map(entry));
    };
    for (gas, at) in part.rows() {
        add(&gas.name, "", at.temperature_k, at.limited_by, fields(at));
    }
    for pair in &part.selectivities {
        let numbers = vec![
            ("selectivity", Some(pair.ratio)),
            ("corrected_selectivity", pair.corrected_ratio),
            ("selectivity_opening_factor", exact(pair.opening_factor)),
        ];
        add(&pair.gas, &pair.over, pair.temperature_k, None, numbers);
    }
    for each in &part.permeate {
        let numbers =
            vec![("permeate_fraction", Some(each.fraction)), ("corrected_permeate_fraction", each.corrected_fraction)];
        add(&each.gas, "", each.temperature_k, None, numbers);
    }
    entries
}

/// The rows of one level's whole membrane, or of one of its kinds of pore.
fn rows_of(job: &str, kind: &str, part: &Prediction) -> Vec<Vec<String>> {
    let level = part.provenance.high.level.to_string();
    let strain = part.strain.map_or(String::new(), |strain| strain.to_string());
    let row = |entry: Entry| {
        let Estimate { value, error } = entry.estimate?;
        let labels = [job, &level, kind, entry.gas, entry.over].map(text);
        let numbers =
            [entry.temperature.to_string(), entry.quantity.into(), format!("{value:e}"), format!("{error:e}")];
        let words = ["", entry.limited_by.map_or("", Limit::name)].map(String::from);
        Some(labels.into_iter().chain(numbers).chain(words).chain([strain.clone()]).collect())
    };
    entries(part).into_iter().filter_map(row).collect()
}

/// One row for each number, and one for each warning.
pub fn csv_of(result: &Prediction) -> String {
    let mut rows = vec![COLUMNS.map(String::from).into()];
    for level in result.strains().flat_map(Prediction::levels) {
        rows.extend(rows_of(&result.name, "", level));
        for (number, kind) in (1..).zip(&level.pore_kinds) {
            rows.extend(rows_of(&result.name, &u32::to_string(&number), kind));
        }
    }
    for warning in &result.warnings {
        let cell = |column| match column {
            "job" => text(&result.name),
            "warning" => text(warning),
            _ => String::new(),
        };
        rows.push(COLUMNS.map(cell).into());
    }
    write(rows)
}
