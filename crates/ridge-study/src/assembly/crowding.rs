//! The warnings about molecules that meet.

use ridge_api::internal::kelvin;
use ridge_api::prediction::GasPrediction;
use ridge_core::internal::Trouble;

use crate::feed::{Loading, Reason};
use crate::findings::Findings;
use crate::plan::Plan;
use crate::wording::{at_temperatures, in_bar, significant};

/// Above this many molecules in the sphere, they start to block each other.
const CROWDED: f64 = 0.1;

pub(super) fn in_words(trouble: Trouble) -> &'static str {
    match trouble {
        Trouble::FarFromIdeal => "the feed is far from an ideal gas",
        Trouble::Condenses => "the feed condenses on the sheet, layer upon layer",
        Trouble::Collapses => "the forces let molecules fall into each other or into the sheet",
    }
}

/// `hottest` is the temperature that the numbers of the reason belong to.
fn explained(reason: Reason, temperatures: &[f64], hottest: f64) -> String {
    const DILUTE: &str = "or set corrections.loading = false for the dilute gas";
    let there = if temperatures.len() > 1 { format!(" at {} K", kelvin(hottest)) } else { String::new() };
    let (cause, remedy) = match reason {
        Reason::NearDew(pressure) => (
            format!("the feed is near or past condensing, which begins at about {}{there}", in_bar(pressure)),
            "lower the pressure",
        ),
        Reason::Trouble(trouble @ Trouble::Collapses) => {
            (in_words(trouble).into(), "give each charged site of the gas a wall")
        }
        Reason::Trouble(trouble) => (in_words(trouble).into(), "lower the pressure"),
        Reason::StaysFilled(ln) => {
            let most = if ln < 0.0 {
                format!(", and passes at most {} of the dilute flux{there}", significant(ln.exp()))
            } else {
                String::new()
            };
            (format!("the pore stays filled for longer than can be simulated{most}"), "raise the temperature")
        }
        Reason::NotSimulated => ("the feed is crowded and could not be simulated".into(), "see any other warning"),
    };
    format!(
        "{} {cause}, so there is no loading factor, and the permeance is only a bound; {remedy}, {DILUTE}",
        at_temperatures(temperatures)
    )
}

/// Whether two reasons differ only in their numbers.
fn are_alike(one: Reason, other: Reason) -> bool {
    use std::mem::discriminant;
    match (one, other) {
        (Reason::Trouble(one), Reason::Trouble(other)) => one == other,
        _ => discriminant(&one) == discriminant(&other),
    }
}

/// One for each reason why the loading factor is only bounded.
fn of_bounds(plan: &Plan, findings: &Findings) -> Vec<String> {
    let each = findings.extras.factors.iter().zip(&plan.settings.temperatures);
    let mut all = Vec::from_iter(
        each.filter_map(|(own, &at)| if let Loading::Bounded(why) = own.loading? { Some((why, at)) } else { None }),
    );
    let mut warnings = Vec::new();
    while let Some(&(reason, hottest)) = all.iter().max_by(|a, b| a.1.total_cmp(&b.1)) {
        let alike = all.extract_if(.., |own| are_alike(own.0, reason)).map(|own| own.1);
        warnings.push(explained(reason, &Vec::from_iter(alike), hottest));
    }
    warnings
}

/// Where nothing allows for the other molecules.
fn of_occupancy(findings: &Findings, gas: &GasPrediction) -> Option<String> {
    let is_dilute = |index: usize| findings.extras.factors.get(index).is_none_or(|own| own.loading.is_none());
    let crowded =
        gas.results.iter().enumerate().filter(|(index, at)| is_dilute(*index) && at.occupancy.value > CROWDED);
    let hottest = crowded.map(|own| own.1).max_by(|a, b| a.temperature_k.total_cmp(&b.temperature_k))?;
    let occupancy = match hottest.occupancy.value {
        value @ ..1e3 => format!("{value:.3}"),
        value => format!("{value:.1e}"),
    };
    Some(format!(
        "the occupancy is {occupancy} at {} K, above {CROWDED}, so there and below molecules may block each other, and the permeance is the dilute gas's; the passage and loading factors together allow for that",
        kelvin(hottest.temperature_k)
    ))
}

pub(super) fn warnings(plan: &Plan, findings: &Findings, gas: &GasPrediction) -> Vec<String> {
    of_bounds(plan, findings).into_iter().chain(of_occupancy(findings, gas)).collect()
}
