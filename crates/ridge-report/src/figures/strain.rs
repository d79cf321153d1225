//! Pictures of a scan of strains, at the temperature nearest to the room's.

use ridge_api::prediction::{GasPrediction, Prediction};
use ridge_api::result::Estimate;
use ridge_api::view::Figure;

use super::chart::{Series, banded, figure, lines, shortened};
use super::room_temperature;

const STRAIN_AXIS: (&str, bool) = ("strain, %", false);

fn series(result: &Prediction, name: &str, value: impl Fn(&Prediction) -> Option<Estimate>) -> Series {
    Series::new(name, result.strains().filter_map(|each| Some(banded(100.0 * each.strain?, value(each)?)))).sorted()
}

pub(super) fn figures(result: &Prediction) -> Vec<Figure> {
    if result.other_strains.is_empty() {
        return Vec::new();
    }
    [permeance(result)].into_iter().chain(selectivity(result)).collect()
}

fn permeance(result: &Prediction) -> Figure {
    let (index, temperature) = room_temperature(result);
    let of_gas = |(gas, own): (usize, &GasPrediction)| {
        series(result, &own.name, |each| each.gases[gas].results[index].best_permeance())
    };
    let all: Vec<Series> = result.gases.iter().enumerate().map(of_gas).collect();
    let caption = format!("The corrected permeance against the strain, at {temperature} K.");
    figure("strain-permeance", caption, |text| lines(text, STRAIN_AXIS, ("permeance, mol/(m² s Pa)", true), &all, None))
}

/// Every gas over the slowest.
fn selectivity(result: &Prediction) -> Option<Figure> {
    let (index, temperature) = room_temperature(result);
    let speed = |gas: &GasPrediction| gas.results[index].best_permeance().map_or(0.0, |permeance| permeance.value);
    let slowest = &result.gases.iter().min_by(|a, b| speed(a).total_cmp(&speed(b)))?.name;
    let of_gas = |gas: &GasPrediction| {
        series(result, &gas.name, |each| {
            let mut pairs = each.selectivities.iter().filter(|pair| pair.temperature_k == temperature);
            Some(pairs.find(|pair| pair.gas == gas.name && pair.over == *slowest)?.best_ratio())
        })
    };
    let all: Vec<Series> = result.gases.iter().filter(|gas| gas.name != *slowest).map(of_gas).collect();
    let caption = format!("The corrected selectivity against the strain, at {temperature} K.");
    let axis = format!("selectivity over {}", shortened(slowest));
    (!all.is_empty())
        .then(|| figure("strain-selectivity", caption, |text| lines(text, STRAIN_AXIS, (&axis, true), &all, None)))
}
