//! What changes with the feed: the scans, and the ideal selectivity beside the mixture's.

use ridge_api::internal::kelvin;
use ridge_api::prediction::{FeedPrediction, PairPrediction, Prediction};
use ridge_api::view::Table;

use super::fast_over_slow;
use super::grid::{NOTHING, table};
use crate::claim::Claim;
use crate::digits::rounded;
use crate::scans::{self, Scan, ideal};

fn text(claim: Option<Claim>) -> String {
    claim.map_or(NOTHING.into(), Claim::text)
}

fn pair_cells(pair: &PairPrediction) -> Vec<String> {
    let name = format!("{} / {}", pair.gas, pair.over);
    vec![name, kelvin(pair.temperature_k).to_string(), Claim::selectivity(pair).text(), text(ideal(pair))]
}

/// At the job's own feed.
pub(super) fn beside_ideal(result: &Prediction) -> Table {
    let pairs = || result.selectivities.iter().filter(|pair| pair.ideal_ratio.is_some());
    let rows = pairs().filter(fast_over_slow(pairs(), |pair| Some(Claim::selectivity(pair)))).map(pair_cells);
    table("Selectivity of the mixture, and of the pure gases at its pressure", &["", "T, K", "mixture", "ideal"], rows)
}

fn permeances(result: &Prediction, scan: &Scan) -> Table {
    let unit = if result.pore.density_per_nm2.is_some() { "permeance, mol/(m² s Pa)" } else { "per pore, mol/(s Pa)" };
    let mut rows = Vec::new();
    for (gas, own) in result.gases.iter().enumerate() {
        for (index, at) in own.results.iter().enumerate() {
            let row = |&(value, feed): &(f64, &FeedPrediction)| {
                let found = &feed.gases[gas].results[index];
                let factor = found.loading_factor.map(|own| Claim::beside(found.range, own));
                vec![
                    own.name.clone(),
                    kelvin(at.temperature_k).to_string(),
                    rounded(value),
                    text(Claim::permeance(found)),
                    text(factor),
                ]
            };
            rows.extend(scan.feeds.iter().map(row));
        }
    }
    table(
        format!("Corrected permeance against the {}", scan.quantity),
        &["gas", "T, K", scan.unit, unit, "loading factor"],
        rows,
    )
}

fn selectivities(scan: &Scan) -> Table {
    let pairs = || scan.feeds.iter().flat_map(|own| &own.1.selectivities);
    let (is_shown, has_ideal) =
        (fast_over_slow(pairs(), |pair| Some(Claim::selectivity(pair))), pairs().any(|own| own.ideal_ratio.is_some()));
    let header = if has_ideal {
        &["", "T, K", scan.unit, "mixture", "ideal"][..]
    } else {
        &["", "T, K", scan.unit, "selectivity"]
    };
    let row = |place: usize, &(value, feed): &(f64, &FeedPrediction)| {
        let mut cells = pair_cells(&feed.selectivities[place]);
        cells.insert(2, rounded(value));
        cells[..header.len()].to_vec()
    };
    let shown = scan.feeds[0].1.selectivities.iter().enumerate().filter(|own| is_shown(&own.1));
    let rows = shown.flat_map(|(place, _)| scan.feeds.iter().map(move |feed| row(place, feed)));
    table(format!("Corrected selectivity against the {}", scan.quantity), header, rows)
}

pub(super) fn of_scans(result: &Prediction) -> Vec<Table> {
    scans::of(result).iter().flat_map(|scan| [permeances(result, scan), selectivities(scan)]).collect()
}
