//! `ridge check`.

use std::path::Path;

use anyhow::Result;
use ridge_study::cost::{self, Cost};
use ridge_study::plan::Gas;

use crate::connection::Connection;
use crate::{files, show};

pub(super) async fn check(path: &Path, connection: &Connection) -> Result<()> {
    let (_, plan) = files::job(path)?;
    let mut warnings = plan.warnings.clone();
    let fetch = async { anyhow::Ok(connection.client()?.get_all("/v1/timings").await?) };
    let timings = if connection.server.is_some() { fetch.await } else { Ok(Vec::new()) };
    let timings = timings
        .inspect_err(|error| warnings.push(format!("no timings from the coordinator: {error}")))
        .unwrap_or_default();
    let costs = cost::estimate(&plan, &timings);
    warnings.extend(costs.iter().filter_map(cost::md_warning));
    let row = |cost: &Cost| {
        let hours = cost.core_seconds.map_or("unknown".into(), |seconds| {
            format!("{:.1$}", seconds / 3600.0, if seconds < 3600.0 { 4 } else { 1 })
        });
        vec![
            cost.purpose.into(),
            cost.level.to_string(),
            format!("{} {}", if cost.at_most { "at most" } else { "about" }, cost.calculations),
            hours,
        ]
    };
    let gases: Vec<&str> = plan.gases.iter().map(|gas| gas.name.as_str()).collect();
    let formula = plan.pore.fragment.formula();
    let pore = plan.pore_name.as_ref().map_or(formula.clone(), |name| format!("{name} (cluster {formula})"));
    let mut text =
        show::line(&format!("{} is valid: {} through {}, by {}", plan.name, gases.join(", "), pore, plan.method));
    // In the job's own units, so that a slip shows.
    let temperatures: Vec<String> = plan.settings.temperatures.iter().map(f64::to_string).collect();
    text += &format!("\nat {} K and {} Pa", temperatures.join(", "), plan.pressure);
    let gas = |Gas { name, fragment, .. }: &Gas| {
        let mass: f64 = fragment.atoms.iter().map(|atom| atom.mass).sum();
        let state = [fragment.charge.to_string(), fragment.multiplicity.to_string()];
        [name.clone(), fragment.isotopic_formula(), format!("{mass:.3}")].into_iter().chain(state).collect()
    };
    let header = ["gas", "formula", "mass, u", "charge", "multiplicity"];
    text += &format!("\n{}\n", show::table(&header, plan.gases.iter().map(gas)));
    text += &format!("\n{}", show::table(&["", "level", "calculations", "core-hours"], costs.iter().map(row)));
    if costs.iter().any(|cost| cost.core_seconds.is_none()) {
        text += "\nWith --server, core-hours come from that coordinator's earlier jobs.";
    }
    text += "\n";
    text.extend(plan.omissions().iter().map(|omission| format!("\nThe result will have no {omission}.")));
    show::warn(&warnings);
    show::print(text)
}
