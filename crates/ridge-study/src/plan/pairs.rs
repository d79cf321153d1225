//! Checks a level's own pair potential.

use std::collections::BTreeSet;

use ridge_api::job::pairs::{Depth, Entry, Potential, Site, flaw_of_name, name_in_pore};
use ridge_api::job::{Invalid, Level, RemValue};
use ridge_structure::{Element, Structure};

use super::{FileCharges, Gas, Pore, require, within};

const MOST_ENTRIES: usize = 1000;
/// In elementary charges: how far rounded charges may miss their molecule's.
const ROUNDING: f64 = 0.02;
/// In eV: 350 K. No van der Waals well between two sites is deeper, but such numbers are usual in kJ/mol and kcal/mol.
const DEEPEST_USUAL_WELL: f64 = 0.03;

/// Checks each entry, and turns every depth into eV, so that one potential has one key however it is written.
pub(super) fn check_entries(level: &mut Level, field: &str) -> Result<(), Invalid> {
    let (is_improved, field) = (level.method == "ilj", format!("{field}.pairs"));
    require(!level.pairs.is_empty() || !is_improved && level.mixing.is_none(), &field, || {
        "is required, as in pairs.He-C = { r_m = 3.66, epsilon = \"1.29 meV\", beta = 7.5 }".into()
    })?;
    require(!level.pairs.is_empty() || level.charges.is_none(), &field, || {
        "is required with charges = \"file\", and gives the gas its charges, as in pairs.\"CO2.C\".charge = 0.7".into()
    })?;
    within(level.pairs.len(), &(0..=MOST_ENTRIES), &field, " entries")?;
    for (name, entry) in &mut level.pairs {
        let field = format!("{field}.{name}");
        flaw_of_name(name).map_or(Ok(()), |flaw| Err(Invalid::new(&field, flaw)))?;
        require(entry.charge.is_none() || !name.contains('-'), &field, || {
            "a charge belongs to a site, not to a pair".into()
        })?;
        require(entry.charge.is_none() || level.charges.is_none() || !name.starts_with("pore."), &field, || {
            "the pore's atoms take their charges from the file; drop this charge, or charges = \"file\"".into()
        })?;
        check_entry(entry, is_improved, &field)?;
    }
    if !level.pairs.is_empty() {
        level.revise();
    }
    Ok(())
}

fn check_entry(entry: &mut Entry, is_improved: bool, field: &str) -> Result<(), Invalid> {
    let key = |key: &str| format!("{field}.{key}");
    let unknown = || Invalid::new(key("epsilon"), "is a number in eV, or a text in eV, meV, K, kcal/mol or kJ/mol");
    let depth = entry.epsilon.as_ref().map(|depth| depth.ev().ok_or_else(unknown)).transpose()?;
    for (name, value, range, unit) in [
        ("epsilon", depth, 0.0..=0.5, " eV; give its unit, as in \"28 K\""),
        ("sigma", entry.sigma, 0.5..=10.0, " Å; multiply a length in nm by 10"),
        ("r_m", entry.r_m, 0.5..=10.0, " Å; multiply a length in nm by 10"),
        ("beta", entry.beta, 6.01..=20.0, ""),
        ("charge", entry.charge, -10.0..=10.0, ""),
    ] {
        value.map(|value| within(value, &range, &key(name), unit)).transpose()?;
    }
    entry.epsilon = depth.map(Depth::Ev);
    let (has_well, distances) = (depth.is_some_and(|depth| depth > 0.0), entry.sigma.iter().chain(&entry.r_m).count());
    require(distances < 2 && (distances == 1 || !has_well), field, || "give one of sigma and r_m".into())?;
    require(distances == 0 || depth.is_some(), field, || "give epsilon too".into())?;
    if is_improved {
        require(entry.sigma.is_none(), &key("sigma"), || "the improved form has no sigma; give r_m".into())?;
        require(entry.beta.is_some() || !has_well, field, || {
            "the improved form needs beta, which is usually 7 to 9".into()
        })
    } else {
        require(entry.beta.is_none(), &key("beta"), || "belongs to the improved form; set method = \"ilj\"".into())
    }
}

fn sites(potential: &Potential, gas: &[Element]) -> Vec<Site> {
    gas.iter().copied().map(Some).chain(potential.has_center().then_some(None)).collect()
}

fn elements(gas: &Gas) -> Vec<Element> {
    gas.fragment.atoms.iter().map(|atom| atom.element).collect()
}

/// The pairs of these gases and this pore that the level has no parameters for, each with the pore's element.
fn lacking(level: &Level, pore: &Pore, gases: &[Gas]) -> BTreeSet<(String, Element)> {
    let (in_pore, mut names) =
        (BTreeSet::from_iter(pore.fragment.atoms.iter().map(|atom| atom.element)), BTreeSet::new());
    for gas in gases {
        let (own, molecule) = (elements(gas), Structure::molecule(gas.fragment.atoms.clone()));
        let potential = Potential::new(&level.pairs, level.mixing, &own);
        for site in sites(&potential, &own) {
            let missing = in_pore.iter().copied().filter(|&other| potential.pair(site, other).is_none());
            names.extend(missing.map(|other| (Potential::name_of(&molecule, site, other), other)));
        }
    }
    names
}

/// Refuses a potential that lacks a pair. The caps of a sheet without hydrogen are no part of it, and need none.
pub(super) fn adapt(
    level: &mut Level,
    pore: &Pore,
    gases: &[Gas],
    field: &str,
    warnings: &mut Vec<String>,
) -> Result<(), Invalid> {
    let field = format!("{field}.pairs");
    for (name, depth) in level.pairs.iter().filter_map(|(name, entry)| Some((name, entry.epsilon.as_ref()?.ev()?))) {
        if depth > DEEPEST_USUAL_WELL {
            warnings.push(format!(
                "{field}.{name}.epsilon: {depth:.3} eV is far deeper than a van der Waals well; is its unit missing, as in \"{depth:.3} kJ/mol\"? A bare number is in eV"
            ));
        }
    }
    let has_only_caps =
        pore.surroundings.as_ref().is_some_and(|sheet| sheet.atoms.iter().all(|atom| atom.element != Element::H));
    if has_only_caps && lacking(level, pore, gases).iter().any(|(_, element)| *element == Element::H) {
        let cap = level.pairs.entry(name_in_pore(Element::H)).or_default();
        (cap.epsilon, cap.charge) = (Some(Depth::Ev(0.0)), cap.charge.or(Some(0.0)));
    }
    let names: Vec<String> = lacking(level, pore, gases).into_iter().take(12).map(|(name, _)| name).collect();
    require(names.is_empty(), &field, || {
        format!(
            "has no parameters for {}; give each pair, or its two sites. To leave a site out, give it epsilon = 0",
            names.join(", ")
        )
    })?;
    for gas in gases {
        let own = elements(gas);
        let potential = Potential::new(&level.pairs, level.mixing, &own);
        let of_gas: f64 = sites(&potential, &own).into_iter().map(|site| potential.charge_in_gas(site)).sum();
        require((of_gas - f64::from(gas.fragment.charge)).abs() < ROUNDING, &field, || {
            let advice = "a charge for the pore alone is written as pore.C, and one for a gas as CO2.C";
            format!("the charges of {} sum to {of_gas:.3}, not to {}; {advice}", gas.name, gas.fragment.charge)
        })?;
    }
    if level.charges.is_some() {
        return Ok(());
    }
    let potential = Potential::new(&level.pairs, level.mixing, &[]);
    let of_pore: f64 = pore.fragment.atoms.iter().map(|atom| potential.charge_in_pore(atom.element)).sum();
    if (of_pore - f64::from(pore.fragment.charge)).abs() > 5.0 * ROUNDING {
        warnings.push(format!(
            "{field}: the charges of the pore's cluster sum to {of_pore:.2}, which a polar gas feels; balance them with a charge on its caps, pore.H"
        ));
    }
    Ok(())
}

/// Puts a digest of the file's charges among the level's settings, so that points with other charges are not taken over.
pub(super) fn name_charges(level: &mut Level, pores: &[Pore]) {
    let digest = FileCharges::digest(pores.iter().filter_map(|pore| pore.charges.as_ref()));
    level.rem.insert("charges".into(), RemValue::Word(digest));
}
