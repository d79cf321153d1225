//! Pictures of the scans of pressure and composition, at the temperature nearest to the room's.

use ridge_api::internal::kelvin;
use ridge_api::prediction::{FeedPrediction, GasPrediction, PairPrediction, Prediction};
use ridge_api::view::Figure;

use super::chart::{Mark, Series, figure, key, lines, shortened};
use super::room_temperature;
use crate::claim::Claim;
use crate::scans::{self, Scan, ideal};

/// A scan that spans this factor gets a logarithmic axis.
const WIDE: f64 = 15.0;

type Trend<'a> = (String, Vec<(f64, Claim<'a>)>);

fn trend<'a>(scan: &Scan<'a>, name: &str, claim: impl Fn(&'a FeedPrediction) -> Option<Claim<'a>>) -> Trend<'a> {
    (name.into(), scan.feeds.iter().filter_map(|&(x, feed)| Some((x, claim(feed)?))).collect())
}

/// `remark` ends the caption.
fn draw(scan: &Scan, quantity: &str, axis: &str, trends: &[Trend], remark: &str) -> Figure {
    let key = key(trends.iter().flat_map(|trend| &trend.1).map(|own| own.1));
    let series = |(name, claims): &Trend| Series::new(name, claims.iter().map(|&(x, y)| Mark::of(x, y)));
    let all = Vec::from_iter(trends.iter().filter(|trend| !trend.1.is_empty()).map(series));
    let (least, most) = (scan.feeds[0].0, scan.feeds[scan.feeds.len() - 1].0);
    let (label, is_wide) = (format!("{}, {}", scan.quantity, scan.unit), least > 0.0 && most > WIDE * least);
    let caption = format!("The corrected {quantity} against the {}, {remark}{key}", scan.quantity);
    figure(&format!("{}-{quantity}", scan.name), caption, |text| {
        lines(text, (&label, is_wide), (axis, true), &all, None)
    })
}

fn permeance(result: &Prediction, scan: &Scan) -> Figure {
    let (index, temperature) = room_temperature(result);
    let gases = result.gases.iter().enumerate();
    let trends =
        gases.map(|(gas, own)| trend(scan, &own.name, |feed| Claim::permeance(&feed.gases[gas].results[index])));
    let axis =
        if result.pore.density_per_nm2.is_some() { "permeance, mol/(m² s Pa)" } else { "permeance, mol/(s Pa)" };
    draw(scan, "permeance", axis, &Vec::from_iter(trends), &format!("at {} K.", kelvin(temperature)))
}

/// Every gas over the slowest.
fn selectivity(result: &Prediction, scan: &Scan) -> Option<Figure> {
    let (index, temperature) = room_temperature(result);
    let speed = |gas: &GasPrediction| Claim::permeance(&gas.results[index]).map_or(0.0, Claim::place);
    let slowest = &result.gases.iter().min_by(|a, b| speed(a).total_cmp(&speed(b)))?.name;
    let mut trends = Vec::new();
    for gas in result.gases.iter().filter(|gas| gas.name != *slowest) {
        let is_own =
            |pair: &&PairPrediction| (&pair.gas, &pair.over, pair.temperature_k) == (&gas.name, slowest, temperature);
        trends.push(trend(scan, &gas.name, |feed| feed.selectivities.iter().find(is_own).map(Claim::selectivity)));
        trends.push(trend(scan, &format!("ideal {}", gas.name), |feed| ideal(feed.selectivities.iter().find(is_own)?)));
    }
    let has_ideal = trends.iter().skip(1).step_by(2).any(|trend| !trend.1.is_empty());
    let of_ideal =
        if has_ideal { " The ideal one is that of the pure gases, with a band of one standard deviation." } else { "" };
    let (axis, remark) =
        (format!("selectivity over {}", shortened(slowest)), format!("at {} K.{of_ideal}", kelvin(temperature)));
    (!trends.is_empty()).then(|| draw(scan, "selectivity", &axis, &trends, &remark))
}

pub(super) fn figures(result: &Prediction) -> Vec<Figure> {
    scans::of(result)
        .iter()
        .flat_map(|scan| [permeance(result, scan)].into_iter().chain(selectivity(result, scan)))
        .collect()
}
