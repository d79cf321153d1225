//! Pictures of the prediction.

use ridge_api::prediction::{GasPrediction, Prediction, TemperaturePrediction};
use ridge_api::view::Figure;

use super::chart::{Series, banded, figure, lines, shortened};
use super::dots::{self, Dot};
use super::only_temperature;

/// Against the temperature or, at a single one, by gas. Each gas has its impingement limit beside it.
pub(super) fn permeance(result: &Prediction) -> Option<Figure> {
    let (_, first) = result.rows().find(|(_, at)| at.best_permeance().is_some())?;
    let per_area = result.pore.density_per_nm2.is_some();
    let axis = if per_area { "permeance, mol/(m² s Pa)" } else { "permeance, mol/(s Pa)" };
    let (what, limits) = match (first.impingement_limit_mol_m2_s_pa, per_area) {
        // A result of the first release.
        (None, _) => ("The permeance", ""),
        (_, true) => ("The corrected permeance", " Thin ticks mark the impingement limits."),
        (_, false) => ("The corrected permeance of one pore", ""),
    };
    if let Some(temperature) = only_temperature(result) {
        let dots = result.rows().filter_map(|(gas, at)| {
            let limit = at.impingement_limit_mol_m2_s_pa.filter(|_| per_area);
            Some(Dot { name: &gas.name, estimate: at.best_permeance()?, limit })
        });
        let (dots, caption): (Vec<Dot>, _) = (dots.collect(), format!("{what} at {temperature} K.{limits}"));
        return Some(figure("permeance", caption, |text| dots::draw(text, axis, &dots, None)));
    }
    let series = |gas: &GasPrediction| {
        let point = |at: &TemperaturePrediction| Some(banded(at.temperature_k, at.best_permeance()?));
        let limit = |at: &TemperaturePrediction| Some([at.temperature_k, at.impingement_limit_mol_m2_s_pa?]);
        let mut series = Series::new(&gas.name, gas.results.iter().filter_map(point)).sorted();
        series.limit = gas.results.iter().filter(|_| per_area).filter_map(limit).collect();
        series.limit.sort_by(|a, b| a[0].total_cmp(&b[0]));
        series
    };
    let series: Vec<Series> = result.gases.iter().map(series).collect();
    let caption = format!("{what} against the temperature.{limits}");
    Some(figure("permeance", caption, |text| lines(text, ("T, K", false), (axis, true), &series, None)))
}

pub(super) fn profile(result: &Prediction) -> Option<Figure> {
    let profiles = || result.gases.iter().filter_map(|gas| Some((gas, gas.profile.as_ref()?)));
    let temperature = profiles().next()?.1.temperature_k;
    let series: Vec<Series> =
        profiles().map(|(gas, own)| Series::new(&gas.name, own.points.iter().map(|&[z, f]| [z, f, f, f]))).collect();
    let caption = format!(
        "Free energy from gas to gas at {temperature} K, over one pore's share of the membrane and relative to the gas."
    );
    Some(figure("profile", caption, |text| {
        lines(text, ("height over the plane, Å", false), ("free energy, eV", false), &series, None)
    }))
}

/// Every gas against the slowest.
pub(super) fn trade_off(result: &Prediction) -> Option<Figure> {
    let permeance = |gas: &GasPrediction, at: &TemperaturePrediction| {
        at.best_permeance().map_or(at.ridge_integral_a2.value / gas.mass_u.sqrt(), |permeance| permeance.value)
    };
    let speed = |gas: &GasPrediction| permeance(gas, &gas.results[0]);
    let slowest =
        result.gases.iter().min_by(|a, b| speed(a).total_cmp(&speed(b))).filter(|_| result.gases.len() > 1)?;
    let axis = format!("selectivity over {}", shortened(&slowest.name));
    if let Some(temperature) = only_temperature(result) {
        let pairs = result.selectivities.iter().filter(|pair| pair.over == slowest.name);
        let dots: Vec<Dot> =
            pairs.map(|pair| Dot { name: &pair.gas, estimate: pair.best_ratio(), limit: None }).collect();
        let caption = format!("The selectivity over the slowest gas, at {temperature} K.");
        return Some(figure("selectivity", caption, |text| dots::draw(text, &axis, &dots, Some(1.0))));
    }
    let series = |gas: &GasPrediction| {
        let pairs = result.selectivities.iter().filter(|pair| pair.gas == gas.name && pair.over == slowest.name);
        let mut both: Vec<_> = gas.results.iter().zip(pairs).collect();
        both.sort_by(|a, b| a.0.temperature_k.total_cmp(&b.0.temperature_k));
        let x = |at: &TemperaturePrediction| at.best_permeance().unwrap_or(at.ridge_integral_a2).value;
        Series::new(&gas.name, both.into_iter().map(|(at, pair)| banded(x(at), pair.best_ratio())))
    };
    let series: Vec<Series> = result.gases.iter().filter(|gas| gas.name != slowest.name).map(series).collect();
    let x = match (result.pore.density_per_nm2, slowest.results[0].pore_permeance_mol_s_pa) {
        (Some(_), _) => "permeance, mol/(m² s Pa)",
        (None, Some(_)) => "permeance per pore, mol/(s Pa)",
        (None, None) => "ridge integral, Å²",
    };
    let caption = "Selectivity against permeance, with a marker for each temperature.".into();
    Some(figure("selectivity", caption, |text| lines(text, (x, true), (&axis, true), &series, None)))
}
