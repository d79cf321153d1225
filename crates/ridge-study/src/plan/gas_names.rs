//! Which built-in gas an unknown name may stand for. One letter makes another molecule, so likeness alone is no guide.

use std::collections::BTreeMap;

use ridge_api::job;
use ridge_structure::Element;
use ridge_structure::builtin::{GASES, Gas};

type Composition = BTreeMap<Element, u32>;

pub(super) fn unknown(name: &str) -> String {
    let known: Vec<&str> = GASES.iter().map(|gas| gas.name).collect();
    let refusal = job::unknown("gas", name, meant(name.trim()).map(|gas| gas.name), &known);
    format!("{refusal}. Give any other gas by file or text")
}

fn meant(name: &str) -> Option<&'static Gas> {
    let by_formula = || {
        let given = composition(name)?;
        let find = |wanted: &Composition| GASES.iter().find(|gas| composition(gas.name).as_ref() == Some(wanted));
        // With an odd number of electrons, a hydrogen has probably been miscounted.
        let is_odd = given.iter().map(|(element, count)| u32::from(element.number()) * count).sum::<u32>() % 2 == 1;
        let hydrogens = given.get(&Element::H).filter(|_| is_odd);
        let recounted = hydrogens.into_iter().flat_map(|&count| [count.saturating_sub(1), count + 1]);
        let mut mended = recounted.map(|count| given.clone().into_iter().chain([(Element::H, count)]).collect());
        find(&given).or_else(|| mended.find_map(|each| find(&each)))
    };
    let misspelt = || GASES.iter().find(|gas| is_one_slip(&name.to_lowercase(), gas.common_name));
    Gas::named(&name.replace('0', "O")).or_else(by_formula).or_else(misspelt)
}

/// Of a formula in its proper letter case.
fn composition(formula: &str) -> Option<Composition> {
    let (mut found, mut rest) = (Composition::new(), formula);
    while !rest.is_empty() {
        let tail = rest.strip_prefix(|c: char| c.is_ascii_uppercase())?.trim_start_matches(char::is_lowercase);
        let element = Element::from_symbol(&rest[..rest.len() - tail.len()])?;
        rest = tail.trim_start_matches(|c: char| c.is_ascii_digit());
        let digits = &tail[..tail.len() - rest.len()];
        *found.entry(element).or_default() += if digits.is_empty() { 1 } else { digits.parse::<u8>().ok()?.into() };
    }
    Some(found)
}

/// A letter dropped, added or swapped with the next. A changed one is no slip: it turns propane into propyne.
fn is_one_slip(word: &str, name: &str) -> bool {
    let start = word.bytes().zip(name.bytes()).take_while(|(a, b)| a == b).count();
    match (&word.as_bytes()[start..], &name.as_bytes()[start..]) {
        ([a, b, rest @ ..], [c, d, other @ ..]) if (a, b) == (d, c) && rest == other => true,
        (word, name) => word.get(1..) == Some(name) || name.get(1..) == Some(word),
    }
}
