//! The sources of a prediction's uncertainty, side by side.

use ridge_api::prediction::{PairPrediction, Prediction, TemperaturePrediction};
use ridge_api::result::Estimate;
use ridge_api::view::Table;

use super::grid::{NOTHING, rounded, table};
use super::is_fast_over_slow;

/// Of one permeance or selectivity. All but the first are factors on it.
struct Uncertainty {
    quantity: String,
    temperature: f64,
    estimate: Estimate,
    geometry: Option<f64>,
    friction: Option<f64>,
    /// The same quantity at each further level.
    levels: Vec<f64>,
}

fn at<'a>(result: &'a Prediction, gas: &str, temperature: f64) -> Option<&'a TemperaturePrediction> {
    result.rows().find(|(own, at)| own.name == gas && at.temperature_k == temperature).map(|(_, at)| at)
}

fn of_permeance(result: &Prediction, gas: &str, own: &TemperaturePrediction) -> Option<Uncertainty> {
    let permeance = |level| Some(at(level, gas, own.temperature_k)?.pore_permeance_mol_s_pa?.value);
    Some(Uncertainty {
        quantity: format!("{gas} permeance"),
        temperature: own.temperature_k,
        estimate: own.pore_permeance_mol_s_pa?,
        geometry: own.opening_factor,
        friction: own.friction_ratio(),
        levels: result.other_levels.iter().filter_map(permeance).collect(),
    })
}

fn of_selectivity(result: &Prediction, pair: &PairPrediction) -> Option<Uncertainty> {
    let friction = |gas: &str| at(result, gas, pair.temperature_k)?.friction_ratio();
    let same = |other: &&PairPrediction| {
        (&other.gas, &other.over, other.temperature_k) == (&pair.gas, &pair.over, pair.temperature_k)
    };
    let ratio = |level: &Prediction| Some(level.selectivities.iter().find(same)?.corrected_ratio?.value);
    at(result, &pair.gas, pair.temperature_k)?.pore_permeance_mol_s_pa?;
    Some(Uncertainty {
        quantity: format!("{} / {} selectivity", pair.gas, pair.over),
        temperature: pair.temperature_k,
        estimate: pair.corrected_ratio?,
        geometry: pair.opening_factor,
        friction: friction(&pair.gas).zip(friction(&pair.over)).map(|(own, other)| own / other),
        levels: result.other_levels.iter().filter_map(ratio).collect(),
    })
}

impl Uncertainty {
    fn cells(self) -> Vec<String> {
        let times = |factor: Option<f64>| factor.map_or(NOTHING.into(), |factor| format!("× {}", rounded(factor)));
        let mut cells = vec![
            self.quantity,
            self.temperature.to_string(),
            match 100.0 * self.estimate.error / self.estimate.value {
                percent @ ..1e3 => format!("± {percent:.1} %"),
                percent => format!("± {percent:.1e} %"),
            },
            times(self.geometry),
            times(self.friction),
        ];
        // The level that lies farthest off.
        let ratios = self.levels.iter().map(|other| other / self.estimate.value);
        cells.push(times(ratios.max_by(|a, b| a.ln().abs().total_cmp(&b.ln().abs()))));
        cells
    }
}

pub(super) fn of(result: &Prediction) -> Table {
    let mut header = vec!["", "T, K", "integration", "geometry: 0.01 Å wider", "friction: none"];
    header.extend((!result.other_levels.is_empty()).then_some("level: the farthest"));
    let permeances = result.rows().filter_map(|(gas, at)| of_permeance(result, &gas.name, at));
    let pairs = result.selectivities.iter().filter(|pair| is_fast_over_slow(pair, pair.best_ratio()));
    let all = permeances.chain(pairs.filter_map(|pair| of_selectivity(result, pair)));
    table("Uncertainties of the prediction", &header, all.map(|each| each.cells()[..header.len()].to_vec()))
}
