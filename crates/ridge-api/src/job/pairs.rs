//! The user's own pair potential: its parameters as a job gives them, and what they mean for one gas and one pore.
//!
//! An entry is named for a site or for a pair. A site is an element (`C`), an element of one gas (`CO2.C`) or of the pore
//! (`pore.C`), or the centre of one gas (`N2.center`). A pair is a site of the gas and an element of the pore (`He-C`).

use std::collections::BTreeMap;

use ridge_structure::{Element, Structure};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// Each unit of energy, in eV.
const UNITS: [(&str, f64); 5] =
    [("ev", 1.0), ("mev", 1e-3), ("k", 8.617_333_262e-5), ("kcal/mol", 0.043_364_104), ("kj/mol", 0.010_364_270)];
const CENTER: &str = "center";
const PORE: &str = "pore";

/// In Å, eV and elementary charges.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Entry {
    /// Where Lennard-Jones crosses zero. Give this or `r_m`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sigma: Option<f64>,
    /// The distance of the minimum.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub r_m: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub epsilon: Option<Depth>,
    /// Of the improved form.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub beta: Option<f64>,
    /// Of a site.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub charge: Option<f64>,
}

/// A number in eV, or a text with its unit.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(untagged, expecting = "expected a number in eV, or a text such as \"28 K\"")]
#[non_exhaustive]
pub enum Depth {
    Ev(f64),
    Text(String),
}

impl Depth {
    pub fn ev(&self) -> Option<f64> {
        let text = match self {
            Self::Ev(value) => return Some(*value),
            Self::Text(text) => text.to_lowercase().replace(' ', ""),
        };
        UNITS.iter().find_map(|(unit, size)| Some(text.strip_suffix(unit)?.parse::<f64>().ok()? * size))
    }
}

/// How two sites' parameters give their pair's. The depth is always their geometric mean.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Mixing {
    /// The arithmetic mean of the distances.
    #[default]
    LorentzBerthelot,
    Geometric,
}

pub type Pairs = BTreeMap<String, Entry>;

/// Of one site of the gas with one element of the pore.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Pair {
    pub minimum: f64,
    pub depth: f64,
    pub beta: Option<f64>,
    /// The product of the two charges.
    pub charges: f64,
}

/// A place on the gas: an atom of some element, or else its centre.
pub type Site = Option<Element>;

/// The potential as it applies to one gas.
pub struct Potential<'a> {
    pairs: &'a Pairs,
    mixing: Mixing,
    /// The gas's name in the entries, if they have any for it alone.
    gas: Option<&'a str>,
}

/// Whether a formula in lower case, such as `nh3`, has these elements in any order.
fn is_formula(text: &str, mut elements: Vec<Element>) -> bool {
    if text.is_empty() {
        return elements.is_empty();
    }
    elements.sort();
    let with_symbol = |length: usize| {
        let (element, rest) = (Element::from_symbol(text.get(..length)?)?, text.get(length..)?);
        let (digits, rest) = rest.split_at(rest.find(|c: char| !c.is_ascii_digit()).unwrap_or(rest.len()));
        let (count, first) = (digits.parse().unwrap_or(1), elements.iter().position(|&own| own == element)?);
        let taken =
            elements.get(first..first.checked_add(count)?).filter(|own| own.iter().all(|&own| own == element))?;
        Some(is_formula(rest, [&elements[..first], &elements[first + taken.len()..]].concat()))
    };
    [1, 2].into_iter().filter_map(with_symbol).any(|fits| fits)
}

/// Why a name is neither a site nor a pair.
pub fn flaw_of_name(name: &str) -> Option<&'static str> {
    let (site, other) = name.split_once('-').map_or((name, None), |(site, other)| (site, Some(other)));
    let (owner, place) = site.split_once('.').map_or((None, site), |(owner, place)| (Some(owner), place));
    let is_place = Element::from_symbol(place).is_some() || place == CENTER && owner.is_some_and(|owner| owner != PORE);
    let is_valid = is_place && other.is_none_or(|other| Element::from_symbol(other).is_some() && owner != Some(PORE));
    (!is_valid).then_some("is no site such as C, CO2.C, pore.C or N2.center, and no pair such as He-C or CO2.O-C")
}

/// The entry for the pore's atoms of one element.
pub fn name_in_pore(element: Element) -> String {
    format!("{PORE}.{}", element.symbol().to_lowercase())
}

impl<'a> Potential<'a> {
    pub fn new(pairs: &'a Pairs, mixing: Option<Mixing>, gas: &[Element]) -> Self {
        let mut owners = pairs.keys().filter_map(|name| Some(name.split_once('.')?.0));
        Self { pairs, mixing: mixing.unwrap_or_default(), gas: owners.find(|owner| is_formula(owner, gas.to_vec())) }
    }

    /// The names of a site, the more special one first.
    fn names(&self, site: Site) -> Vec<String> {
        let symbol = site.map(|element| element.symbol().to_lowercase());
        let own = self.gas.map(|gas| format!("{gas}.{}", symbol.as_deref().unwrap_or(CENTER)));
        own.into_iter().chain(symbol).collect()
    }

    /// Whether the entries speak of the gas's centre.
    pub fn has_center(&self) -> bool {
        self.names(None).iter().any(|own| self.pairs.keys().any(|name| name.split('-').next() == Some(own)))
    }

    fn entries(&self, names: Vec<String>) -> Vec<&Entry> {
        names.iter().filter_map(|name| self.pairs.get(name)).collect()
    }

    fn of_pore(&self, element: Element) -> Vec<&Entry> {
        self.entries(vec![name_in_pore(element), element.symbol().to_lowercase()])
    }

    pub fn charge_in_gas(&self, site: Site) -> f64 {
        self.entries(self.names(site)).iter().find_map(|entry| entry.charge).unwrap_or(0.0)
    }

    pub fn charge_in_pore(&self, element: Element) -> f64 {
        self.of_pore(element).iter().find_map(|entry| entry.charge).unwrap_or(0.0)
    }

    /// From the pair's own entry, or else by mixing those of its two sites. `None` if there is neither.
    pub fn pair(&self, site: Site, pore: Element) -> Option<Pair> {
        let (names, other) = (self.names(site), pore.symbol().to_lowercase());
        let reversed = site.map(|element| format!("{other}-{}", element.symbol().to_lowercase()));
        let own = self.entries(names.iter().map(|name| format!("{name}-{other}")).chain(reversed).collect());
        let [first, second] =
            [self.entries(names), self.of_pore(pore)].map(|entries| entries.into_iter().find_map(well));
        let found = match (own.into_iter().find_map(well), first, second) {
            (Some(own), ..) => own,
            (None, Some(one), Some(other)) => self.mixed(one, other),
            // A site without a well needs no partner, and a centre may be a bare charge.
            (None, Some(one), None) | (None, None, Some(one)) if one.depth == 0.0 => Pair::default(),
            (None, None, _) if site.is_none() => Pair::default(),
            _ => return None,
        };
        Some(Pair { charges: self.charge_in_gas(site) * self.charge_in_pore(pore), ..found })
    }

    /// Of a site with its like in another molecule: from its own entry, or from that of a pair such as `He-He` if the pore
    /// lacks that element. `None` if there is neither.
    #[doc(hidden)]
    pub fn within_gas(&self, site: Site, pore: &[Element]) -> Option<Pair> {
        let like = site.filter(|element| !pore.contains(element)).and_then(|element| self.pair(site, element));
        let own = self.entries(self.names(site)).into_iter().find_map(well);
        like.or(own).or(site.is_none().then(Pair::default))
    }

    fn mixed(&self, one: Pair, other: Pair) -> Pair {
        let minimum = match self.mixing {
            Mixing::LorentzBerthelot => (one.minimum + other.minimum) / 2.0,
            Mixing::Geometric => (one.minimum * other.minimum).sqrt(),
        };
        let beta = one.beta.zip(other.beta).map(|(one, other)| (one + other) / 2.0);
        Pair { minimum, depth: (one.depth * other.depth).sqrt(), beta, charges: 0.0 }
    }

    /// For messages, such as `CO2.O-C`.
    pub fn name_of(gas: &Structure, site: Site, pore: Element) -> String {
        match site {
            Some(element) if gas.atoms.len() == 1 => format!("{element}-{pore}"),
            _ => format!("{}.{}-{pore}", gas.formula(), site.map_or(CENTER, Element::symbol)),
        }
    }
}

fn well(entry: &Entry) -> Option<Pair> {
    let minimum = entry.r_m.or(entry.sigma.map(|sigma| sigma * 2f64.powf(1.0 / 6.0))).unwrap_or(0.0);
    Some(Pair { minimum, depth: entry.epsilon.as_ref()?.ev()?, beta: entry.beta, charges: 0.0 })
}
