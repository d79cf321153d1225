//! Pictures of a scan of strains, at the temperature nearest to the room's.

use ridge_api::internal::kelvin;
use ridge_api::prediction::{GasPrediction, Prediction};
use ridge_api::view::Figure;

use super::chart::{Mark, Series, figure, key, lines, shortened};
use super::room_temperature;
use crate::claim::Claim;

const STRAIN_AXIS: (&str, bool) = ("strain, %", false);

/// One gas's number at each strain, in per cent.
struct Trend<'a> {
    name: &'a str,
    claims: Vec<(f64, Claim<'a>)>,
}

fn trend<'a>(result: &'a Prediction, name: &'a str, claim: impl Fn(&'a Prediction) -> Option<Claim<'a>>) -> Trend<'a> {
    Trend { name, claims: result.strains().filter_map(|each| Some((100.0 * each.strain?, claim(each)?))).collect() }
}

fn draw(quantity: &str, temperature: f64, axis: &str, trends: &[Trend]) -> Figure {
    let key = key(trends.iter().flat_map(|trend| &trend.claims).map(|&(_, claim)| claim));
    let series = |trend: &Trend| Series::new(trend.name, trend.claims.iter().map(|&(x, y)| Mark::of(x, y))).sorted();
    let all: Vec<Series> = trends.iter().map(series).collect();
    let caption = format!("The corrected {quantity} against the strain, at {} K.{key}", kelvin(temperature));
    figure(&format!("strain-{quantity}"), caption, |text| lines(text, STRAIN_AXIS, (axis, true), &all, None))
}

pub(super) fn figures(result: &Prediction) -> Vec<Figure> {
    if result.other_strains.is_empty() {
        return Vec::new();
    }
    [permeance(result)].into_iter().chain(selectivity(result)).collect()
}

fn permeance(result: &Prediction) -> Figure {
    let (index, temperature) = room_temperature(result);
    let gases = result.gases.iter().enumerate();
    let trends =
        gases.map(|(gas, own)| trend(result, &own.name, |each| Claim::permeance(&each.gases[gas].results[index])));
    draw("permeance", temperature, "permeance, mol/(m² s Pa)", &trends.collect::<Vec<_>>())
}

/// Every gas over the slowest.
fn selectivity(result: &Prediction) -> Option<Figure> {
    let (index, temperature) = room_temperature(result);
    let speed = |gas: &GasPrediction| Claim::permeance(&gas.results[index]).map_or(0.0, Claim::place);
    let slowest = &result.gases.iter().min_by(|a, b| speed(a).total_cmp(&speed(b)))?.name;
    let trends = result.gases.iter().filter(|gas| gas.name != *slowest).map(|gas| {
        trend(result, &gas.name, |each| {
            let mut pairs = each.selectivities.iter().filter(|pair| pair.temperature_k == temperature);
            pairs.find(|pair| pair.gas == gas.name && pair.over == *slowest).map(Claim::selectivity)
        })
    });
    let trends: Vec<Trend> = trends.collect();
    let axis = format!("selectivity over {}", shortened(slowest));
    (!trends.is_empty()).then(|| draw("selectivity", temperature, &axis, &trends))
}
