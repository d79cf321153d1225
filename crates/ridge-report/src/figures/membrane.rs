//! Pictures of the prediction.

use ridge_api::internal::kelvin;
use ridge_api::prediction::{GasPrediction, Prediction, TemperaturePrediction};
use ridge_api::view::Figure;

use super::chart::{Mark, Series, figure, key, lines, shortened};
use super::dots::{self, Dot};
use super::only_temperature;
use crate::claim::Claim;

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
    let key = key(result.rows().filter_map(|(_, at)| Claim::permeance(at)));
    if let Some(temperature) = only_temperature(result) {
        let dots = result.rows().filter_map(|(gas, at)| {
            let limit = at.impingement_limit_mol_m2_s_pa.filter(|_| per_area);
            Some(Dot { name: &gas.name, claim: Claim::permeance(at)?, limit })
        });
        let (dots, caption): (Vec<Dot>, _) = (dots.collect(), format!("{what} at {temperature} K.{key}{limits}"));
        return Some(figure("permeance", caption, |text| dots::draw(text, axis, &dots, None)));
    }
    let series = |gas: &GasPrediction| {
        let point = |at: &TemperaturePrediction| Some(Mark::of(at.temperature_k, Claim::permeance(at)?));
        let limit = |at: &TemperaturePrediction| Some([at.temperature_k, at.impingement_limit_mol_m2_s_pa?]);
        let mut series = Series::new(&gas.name, gas.results.iter().filter_map(point)).sorted();
        series.limit = gas.results.iter().filter(|_| per_area).filter_map(limit).collect();
        series.limit.sort_by(|a, b| a[0].total_cmp(&b[0]));
        series
    };
    let series: Vec<Series> = result.gases.iter().map(series).collect();
    let caption = format!("{what} against the temperature.{key}{limits}");
    Some(figure("permeance", caption, |text| lines(text, ("T, K", false), (axis, true), &series, None)))
}

pub(super) fn profile(result: &Prediction) -> Option<Figure> {
    let profiles = || result.gases.iter().filter_map(|gas| Some((gas, gas.profile.as_ref()?)));
    let temperature = profiles().next()?.1.temperature_k;
    let temperature = kelvin(temperature);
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
        Claim::permeance(at).map_or(at.ridge_integral_a2.value / gas.mass_u.sqrt(), Claim::place)
    };
    let speed = |gas: &GasPrediction| permeance(gas, &gas.results[0]);
    let slowest =
        result.gases.iter().min_by(|a, b| speed(a).total_cmp(&speed(b))).filter(|_| result.gases.len() > 1)?;
    let axis = format!("selectivity over {}", shortened(&slowest.name));
    let pairs = || result.selectivities.iter().filter(|pair| pair.over == slowest.name);
    let key = key(pairs().map(Claim::selectivity));
    if let Some(temperature) = only_temperature(result) {
        let dots: Vec<Dot> =
            pairs().map(|pair| Dot { name: &pair.gas, claim: Claim::selectivity(pair), limit: None }).collect();
        let caption = format!("The selectivity over the slowest gas, at {temperature} K.{key}");
        return Some(figure("selectivity", caption, |text| dots::draw(text, &axis, &dots, Some(1.0))));
    }
    let faster = || result.gases.iter().filter(|gas| gas.name != slowest.name);
    // A permeance that is a bound has no place along an axis.
    let by_temperature =
        faster().flat_map(|gas| &gas.results).any(|at| Claim::permeance(at).and_then(Claim::bound).is_some());
    let series = |gas: &GasPrediction| {
        let mut both: Vec<_> = gas.results.iter().zip(pairs().filter(|pair| pair.gas == gas.name)).collect();
        both.sort_by(|a, b| a.0.temperature_k.total_cmp(&b.0.temperature_k));
        let x = |at: &TemperaturePrediction| {
            if by_temperature { at.temperature_k } else { at.best_permeance().unwrap_or(at.ridge_integral_a2).value }
        };
        Series::new(&gas.name, both.into_iter().map(|(at, pair)| Mark::of(x(at), Claim::selectivity(pair))))
    };
    let series: Vec<Series> = faster().map(series).collect();
    if by_temperature {
        let caption = format!("Selectivity against the temperature.{key}");
        return Some(figure("selectivity", caption, |text| lines(text, ("T, K", false), (&axis, true), &series, None)));
    }
    let x = match (result.pore.density_per_nm2, slowest.results[0].pore_permeance_mol_s_pa) {
        (Some(_), _) => "permeance, mol/(m² s Pa)",
        (None, Some(_)) => "permeance per pore, mol/(s Pa)",
        (None, None) => "ridge integral, Å²",
    };
    let caption = format!("Selectivity against permeance, with a marker for each temperature.{key}");
    Some(figure("selectivity", caption, |text| lines(text, (x, true), (&axis, true), &series, None)))
}
