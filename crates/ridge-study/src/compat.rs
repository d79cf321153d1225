//! What earlier releases offered, and warnings for the results that they stored, whose numbers stay as they are.

use std::collections::{BTreeMap, BTreeSet};

use ridge_api::job::{Level, Program};
use ridge_api::prediction::{GasPrediction, Limit, PassageMethod, Prediction};
use ridge_api::result::{JobResult, LevelUsed};
use ridge_api::view::Landscape;
use ridge_core::units::beta;
use ridge_structure::Element;

use crate::Study;
use crate::assembly::{impossible_permeance, predict};
use crate::findings::Findings;
use crate::plan::{Abilities, Expense, Plan, dft, revision};
use crate::wording::listed;

const BEFORE_THE_FACTORS: &str = "the job was submitted to an earlier version of Ridge, so it has no sheet, flexibility or passage factor; a job that extends it adds them from the same points";
const EARLIER: &str = "an earlier version of Ridge made this result";
const REMEDY: &str = "a job that extends this one mends that from the same points; if that is refused, or the pore was relaxed, submit it anew";
/// With fewer points, the fit of formats 1 and 2 could be wrong by many times its error.
const FEWEST_SOUND_POINTS: usize = 18;

/// [`predict`], with only the fields of a [`JobResult`].
pub fn assemble(plan: &Plan, findings: &[Findings], versions: &BTreeMap<String, String>) -> JobResult {
    JobResult::from(&predict(plan, findings, versions))
}

/// Views of a study's surface. If it has none, or its fit fails, they show only the abscissas.
pub fn landscape(gas: &str, study: &Study) -> Option<Landscape> {
    let integration = study.integration()?;
    crate::landscape::draw(gas, integration, integration.fitted().ok().flatten())
}

/// The warnings of wrong numbers that a result stored by an earlier release lacks. Any other result lacks none.
pub fn missing_warnings(result: &Prediction) -> Vec<String> {
    if result.rows().any(|(_, at)| at.range.is_some()) {
        return of_levels(result);
    }
    let mut warnings = if is_format_1(result) { of_format_1(result) } else { Vec::new() };
    warnings.splice(..0, [of_levels(result), doubts_of_levels(result)].concat());
    let faults = [faults_of_studies(result), faults_of_assembly(result)].concat();
    warnings.extend(faults.into_iter().map(|fault| format!("{EARLIER}, and {fault}; {REMEDY}")));
    unsaid(result, warnings)
}

/// Each once, and without those that the result has.
fn unsaid(result: &Prediction, warnings: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut said: BTreeSet<String> = result.warnings.iter().cloned().collect();
    warnings.into_iter().filter(|text| said.insert(text.clone())).collect()
}

fn levels_used(result: &Prediction) -> impl Iterator<Item = &LevelUsed> {
    result.levels().flat_map(|Prediction { provenance, motion_level, .. }| {
        [&provenance.high, &provenance.low].into_iter().chain(&provenance.relax).chain(motion_level)
    })
}

/// For wrong energies. Any release can have taken them from the store, from a file of points or from an older worker.
fn of_levels(result: &Prediction) -> Vec<String> {
    unsaid(result, levels_used(result).filter_map(revision::flaw))
}

/// For energies of the second release that may be wrong. A result holds neither a model's task nor the pore's spin.
fn doubts_of_levels(result: &Prediction) -> Vec<String> {
    let symbols = result.pore.xyz.lines().skip(2).filter_map(|line| line.split_whitespace().next());
    let electrons: u32 = symbols.filter_map(Element::from_symbol).map(|element| u32::from(element.number())).sum();
    let has_open_gas = result.gases.iter().any(|gas| ["O2", "NO"].contains(&gas.formula.as_str()));
    let may_be_open = |level: &Level| {
        let has_other_cause = level.periodic || has_open_gas;
        level.program == Program::Ase && level.is_revised() && (electrons % 2 == 1 || !has_other_cause)
    };
    let of_level = |LevelUsed { level, version }: &LevelUsed| {
        [revision::wrong_spin(level, version), may_be_open(level).then(|| revision::misplaced_moments(level))]
    };
    levels_used(result).flat_map(of_level).flatten().collect()
}

/// Adds all warnings that a result stored by an earlier release lacks. Any other result stays as it is.
pub fn review(result: &mut Prediction) {
    result.warnings.extend(missing_warnings(result));
    if is_format_1(result) && !result.warnings.iter().any(|text| text == BEFORE_THE_FACTORS) {
        result.warnings.push(BEFORE_THE_FACTORS.into());
    }
}

/// The warnings for a job that an earlier release began, and this one has finished.
pub(crate) fn of_earlier_plan(plan: &Plan, result: &Prediction) -> Vec<String> {
    let faults = if plan.has_ranges { Vec::new() } else { faults_of_studies(result) };
    let of_fault = |fault| {
        format!("an earlier version of Ridge began this job, and where that version did the work, {fault}; {REMEDY}")
    };
    let of_studies = faults.into_iter().map(of_fault);
    let pores = || [&plan.pore].into_iter().chain(&plan.other_pores);
    let misplaced = levels_used(result).filter(|used| revision::has_misplaced_moments(&used.level, pores()));
    let of_energies =
        of_levels(result).into_iter().chain(misplaced.map(|used| revision::misplaced_moments(&used.level)));
    unsaid(result, of_energies.chain(of_studies).chain(plan.extras.chain.is_none().then(|| BEFORE_THE_FACTORS.into())))
}

fn is_format_1(result: &Prediction) -> bool {
    result.rows().all(|(_, at)| at.impingement_limit_mol_m2_s_pa.is_none())
}

fn of_format_1(result: &Prediction) -> Vec<String> {
    let of_gas = |gas: &GasPrediction| Some(format!("{}: {}", gas.name, impossible_permeance(gas)?));
    let mut warnings: Vec<String> = result.gases.iter().filter_map(of_gas).collect();
    for other in &result.other_levels {
        let level = &other.provenance.high.level;
        warnings.extend(other.gases.iter().filter_map(of_gas).map(|text| format!("{level}, {text}")));
    }
    let wrong = result.levels().map(|each| &each.provenance.high.level).filter(|level| dft::was_wrong(level));
    warnings.extend(wrong.map(|level| {
        format!("the energies of {level} had a wrong dispersion or basis-set term when this job ran; submit it again")
    }));
    warnings
}

/// Each kind of pore at each level.
fn single_pores(result: &Prediction) -> impl Iterator<Item = &Prediction> {
    result
        .levels()
        .flat_map(|level| if level.pore_kinds.is_empty() { std::slice::from_ref(level) } else { &level.pore_kinds })
}

/// The gases for which a `test` holds in any pore at any level, unless there are none.
fn struck(result: &Prediction, test: fn(&Prediction, &GasPrediction) -> bool) -> Option<String> {
    let mut names: Vec<&str> = result.gases.iter().map(|gas| gas.name.as_str()).collect();
    names
        .retain(|name| single_pores(result).any(|own| own.gases.iter().any(|gas| gas.name == *name && test(own, gas))));
    (!names.is_empty()).then(|| listed(names))
}

/// What may have struck, of the faults that the studies of formats 1 and 2 keep.
fn faults_of_studies(result: &Prediction) -> Vec<String> {
    let all = [
        struck(result, has_few_points).map(|names| format!("with so few points its values for {names} can be far too low, by many times their errors")),
        struck(result, was_simulated_too_densely).map(|names| format!("it simulated the passage of {names} in the file's cell and not at pore.density, which can make the permeance many times too low")),
        struck(result, has_unsettled_charges).map(|names| format!("its sheet factor can be a quarter too low for {names}, whose charges feel the cluster's size")),
        struck(result, has_foreign_step).map(|names| format!("its sheet factor for {names} took the step to a larger cluster from GFN-FF unchecked, which can make the permeance up to five times too low")),
        struck(result, is_mislabelled).map(|names| format!("it says that arrival limits {names}, though the pore does, so the level of theory matters")),
    ];
    all.into_iter().flatten().collect()
}

/// The same for the way in which their releases made a result of those studies.
fn faults_of_assembly(result: &Prediction) -> Vec<String> {
    let lacking = ["sheet", "flexibility", "quantum", "passage"].into_iter().filter(|name| {
        // Format 2 tells a factor that failed from one that was off by its warning alone.
        result.warnings.iter().any(|text| text.contains(&format!("there is no {name} factor")))
    });
    let lacking = Some(listed(lacking)).filter(|names| !names.is_empty());
    let has_shared_errors = !result.pore_kinds.is_empty() && !is_format_1(result);
    let all = [
        lacking.map(|names| format!("it counted a missing {names} factor as exactly 1, so the errors are too small and a selectivity may compare unlike things")),
        has_shared_errors.then(|| "it took the errors of the kinds of pore as independent, so that of the whole membrane is too small".into()),
    ];
    all.into_iter().flatten().collect()
}

/// With counterpoise a pose takes up to three points, and only the stored warning tells how few the poses were.
fn has_few_points(result: &Prediction, gas: &GasPrediction) -> bool {
    let says_so = |text: &String| text.contains(&gas.name) && text.contains("too few points or rounds");
    let has_few_poses = result.provenance.high.level.counterpoise && result.warnings.iter().any(says_so);
    result.provenance.method == "l1" && (gas.high_level_points < FEWEST_SOUND_POINTS || has_few_poses)
}

/// The profile's free energy on the ridge is −kT ln(R / area), which gives away the area that was simulated.
fn was_simulated_too_densely(result: &Prediction, gas: &GasPrediction) -> bool {
    /// Unevenly spaced pores have unequal shares of their cell.
    const TOLERATED: f64 = 1.5;
    /// In Å². No larger share was ever simulated, or needed to be.
    const ISOLATED: f64 = 1e6;
    let areas = || {
        let profile = gas.profile.as_ref()?;
        let at = gas.results.iter().find(|at| at.temperature_k == profile.temperature_k)?;
        (at.passage_method? == PassageMethod::Trajectories).then_some(())?;
        let factors = [at.sheet_factor, at.flexibility_factor, at.quantum_factor.flatten()].into_iter().flatten();
        let ridge = at.ridge_integral_a2.value * factors.map(|own| own.value).product::<f64>();
        let on_ridge = profile.points.iter().find(|[height, _]| *height == 0.0)?[1];
        Some((ridge * (beta(at.temperature_k) * on_ridge).exp(), 100.0 / result.pore.density_per_nm2?))
    };
    areas().is_some_and(|(simulated, stated)| TOLERATED * simulated < stated.min(ISOLATED))
}

fn has_unsettled_charges(result: &Prediction, gas: &GasPrediction) -> bool {
    let symbols = gas.formula.match_indices(char::is_uppercase).map(|(start, _)| {
        let rest = &gas.formula[start + 1..];
        &gas.formula[start..=start + rest.find(|letter: char| !letter.is_lowercase()).unwrap_or(rest.len())]
    });
    let elements = symbols.map(|symbol| Element::from_symbol(symbol).unwrap_or(Element::H));
    crate::plan::has_polar_bonds(elements)
        && Abilities::of(&result.provenance.high.level).knows_electrons
        && gas.results.iter().any(|at| at.sheet_factor.is_some())
}

/// GFN-FF may type the atoms of a larger cluster differently. The rest of a sheet mostly attracts, so a factor under 1 is
/// the sign of that.
fn has_foreign_step(result: &Prediction, gas: &GasPrediction) -> bool {
    let (high, low) = (&result.provenance.high.level, &result.provenance.low.level);
    high != low
        && Abilities::of(low).expense == Expense::ForceField
        && gas.results.iter().any(|at| at.sheet_factor.is_some_and(|factor| factor.value < 1.0))
}

fn is_mislabelled(result: &Prediction, gas: &GasPrediction) -> bool {
    let mostly_passes = |factor: Option<ridge_api::result::Estimate>| {
        factor.is_some_and(|own| own.value > crate::stages::MOSTLY_PASSING)
    };
    let sieves = result.opening_a.is_some_and(|opening| opening < crate::stages::WIDE);
    sieves && gas.results.iter().any(|at| at.limited_by == Some(Limit::Arrival) && mostly_passes(at.passage_factor))
}
