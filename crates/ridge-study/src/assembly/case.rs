//! The result for one pore at one high level.

use std::collections::BTreeMap;

use ridge_api::job::Level;
use ridge_api::prediction::{GasPrediction, Prediction, TemperaturePrediction};
use ridge_api::result::{LevelUsed, PoreSummary, Provenance};
use ridge_core::internal::Nuclei;
use ridge_structure::format::xyz;

use super::chain::{self, Chain};
use super::numbers::{LARGEST_LN, mass, results, stage};
use super::{crowding, doubts, extras, flows, isotopes, separation, settling, sheet_md};
use crate::findings::Findings;
use crate::plan::{Gas, Plan, opening, spin_form};
use crate::wording::{grouped, listed};

/// `chains` are for each gas and temperature. `kinds` of pore share the budget.
pub(super) fn one_case(
    plan: &Plan,
    findings: &[Findings],
    chains: &[Vec<Chain>],
    kinds: usize,
    versions: &BTreeMap<String, String>,
) -> Prediction {
    let mut result = Prediction::new(plan.name.clone(), pore(plan, &findings[0]), provenance(plan, versions));
    result.friction_per_ps = plan
        .extras
        .chain
        .filter(|chain| chain.passage && !chain.sheet_sets_friction)
        .map(|chain| chain.friction_per_ps);
    result.pore_name.clone_from(&plan.pore_name);
    result.motion_level = plan.motion_level().map(|level| level_used(plan, level, versions));
    result.lifted_from = plan.top.as_ref().map(|_| level_used(plan, &plan.high, versions));
    result.strain = plan.pore.strain;
    result.layer_heights_a.clone_from(&plan.pore.layers);
    let (given, used) = (opening(&plan.pore.in_own_frame().atoms), opening(&findings[0].pore));
    (result.opening_a, result.opening_change_a) = (Some(used), plan.relax.as_ref().map(|_| used - given));
    let mut of_gases = Vec::new();
    let counts = |gas: usize| findings.iter().flat_map(|own| &own.extras.counts).filter(move |own| own.gas == gas);
    for (index, ((gas, findings), chains)) in plan.gases.iter().zip(findings).zip(chains).enumerate() {
        let mut own = gas_result(plan, gas, findings, chains);
        let mut warnings =
            [findings.warnings.clone(), doubts::of_integration(plan, kinds, findings), warnings(plan, findings, &own)]
                .concat();
        extras::add(plan, &findings.extras, &mut own, &mut |text| warnings.push(text));
        warnings.extend(sheet_md::add(plan, counts(index), chains, &mut own));
        of_gases.extend(warnings.into_iter().map(|text| (&gas.name, text)));
        result.gases.push(own);
    }
    result.warnings.extend(grouped(of_gases).into_iter().map(|(names, text)| format!("{}: {text}", listed(names))));
    result.warnings.extend(doubts::of_quantum_factors(plan, findings));
    result.warnings.extend(plan.other_version_in_file(versions));
    separation::add(plan, chains, &mut result);
    settling::add(plan, findings, &mut result);
    result.isotope_optima = isotopes::optima(plan, &result.selectivities);
    result
}

/// The same for a whole membrane, which may be part of a sample.
pub(super) fn of_membrane(
    plan: &Plan,
    findings: &[Findings],
    chains: &[Vec<Chain>],
    kinds: usize,
    versions: &BTreeMap<String, String>,
) -> Prediction {
    let mut result = one_case(plan, findings, chains, kinds, versions);
    flows::add(plan, chains, &mut result);
    result
}

fn pore(plan: &Plan, findings: &Findings) -> PoreSummary {
    PoreSummary {
        formula: plan.pore.fragment.formula(),
        center: plan.pore.frame.center.into(),
        normal: plan.pore.frame.normal.into(),
        density_per_nm2: plan.pore.density,
        xyz: xyz::write(&findings.pore, &plan.pore.fragment.formula()),
    }
}

fn level_used(plan: &Plan, level: &Level, versions: &BTreeMap<String, String>) -> LevelUsed {
    LevelUsed {
        level: level.clone(),
        version: versions.get(&level.offer()).or(plan.start.versions.get(&level.offer())).cloned().unwrap_or_default(),
    }
}

fn provenance(plan: &Plan, versions: &BTreeMap<String, String>) -> Provenance {
    let used = |level: &Level| level_used(plan, level, versions);
    Provenance {
        ridge_version: env!("CARGO_PKG_VERSION").into(),
        method: plan.method.clone(),
        seed: plan.settings.seed,
        pressure_pa: plan.pressure,
        high: used(plan.best_level()),
        low: used(&plan.low),
        relax: plan.relax.as_ref().map(used),
    }
}

fn gas_result(plan: &Plan, gas: &Gas, findings: &Findings, chains: &[Chain]) -> GasPrediction {
    let mut result = GasPrediction::default();
    result.name.clone_from(&gas.name);
    result.formula = gas.fragment.isotopic_formula();
    result.spin_form =
        (plan.extras.quantum && Nuclei::have_forms(&gas.fragment.atoms)).then(|| spin_form::word(gas.form).into());
    result.mass_u = mass(gas);
    result.radius_a = findings.radius;
    result.high_level_points = plan.points(findings.poses, findings.counterpoise_poses(plan));
    result.top_level_points = plan.top.as_ref().map(|top| top.calculations(findings.top_poses));
    result.low_level_points = findings.low_level_points;
    result.relaxation_points = findings.relaxation_points;
    result.replaced_poses = findings.replaced_poses;
    result.low_level = results(plan, gas, &findings.outcome.low_level);
    result.history = findings.history.iter().map(|each| stage(plan, gas, each)).collect();
    result.feed_fraction = gas.feed_fraction;
    result.gas_model.clone_from(&findings.extras.gas_model);
    result.profile = chain::profile(chains);
    for (base, chain) in results(plan, gas, &findings.outcome.integrals).into_iter().zip(chains) {
        let mut at = TemperaturePrediction::default();
        at.base = base;
        chain.describe(chains, plan.pore.density, &mut at);
        result.results.push(at);
    }
    result
}

fn warnings(plan: &Plan, findings: &Findings, gas: &GasPrediction) -> Vec<String> {
    let mut warnings = Vec::new();
    if findings.extras.is_wide {
        warnings.push(format!(
            "the pore is too wide to sieve this gas, and arrival sets its permeance, so only {} poses were spent; the paper's quantities may miss the tolerance, and tolerance = 0 spends the whole budget",
            findings.poses
        ));
    }
    warnings.extend(crowding::warnings(plan, findings, gas));
    let mut logarithms = findings.outcome.integrals.iter().flat_map(|at| [at.ridge.ln, at.partition.ln, at.ratio().ln]);
    if logarithms.any(|ln| ln.abs() > LARGEST_LN / 2.0) {
        warnings.push("its integrals lie beyond 1e±150, and values or ratios past 1e±300 are shown as that bound; raise the lowest temperature, or take the pore as closed".into());
    }
    warnings.extend(super::impossible_permeance(gas));
    warnings
}
