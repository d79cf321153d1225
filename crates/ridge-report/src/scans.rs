//! The scans of a result over its feeds, as tables, figures and spreadsheets take them.

use ridge_api::prediction::{FeedPrediction, PairPrediction, Prediction};

use crate::claim::Claim;

const PASCALS_IN_BAR: f64 = 1e5;

pub(crate) struct Scan<'a> {
    /// As a file's name has it.
    pub name: &'static str,
    /// What changes, in words, and its unit.
    pub quantity: String,
    pub unit: &'static str,
    /// Each with that quantity, rising.
    pub feeds: Vec<(f64, &'a FeedPrediction)>,
}

/// Those that the result has.
pub(crate) fn of(result: &Prediction) -> Vec<Scan<'_>> {
    let gas = result.scanned_gas.as_deref().unwrap_or_default();
    let percent = |feed: &FeedPrediction| Some(100.0 * feed.gases.iter().find(|own| own.name == gas)?.feed_fraction?);
    let by_pressure = result.pressure_scan.iter().map(|feed| (feed.pressure_pa / PASCALS_IN_BAR, feed));
    let by_share = result.composition_scan.iter().filter_map(|feed| Some((percent(feed)?, feed)));
    let all = [
        Scan { name: "pressure", quantity: "pressure".into(), unit: "bar", feeds: by_pressure.collect() },
        Scan { name: "composition", quantity: format!("feed's share of {gas}"), unit: "%", feeds: by_share.collect() },
    ];
    all.into_iter().filter(|scan| !scan.feeds.is_empty()).collect()
}

/// Of the two gases each alone.
pub(crate) fn ideal(pair: &PairPrediction) -> Option<Claim<'static>> {
    Some(Claim::beside(pair.range, pair.ideal_ratio?))
}
