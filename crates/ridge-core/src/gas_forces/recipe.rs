//! How a published model is laid on a molecule, whatever the order of its atoms, their masses and their exact places.

use ridge_structure::builtin::Gas;
use ridge_structure::{Element, bonds};

use super::published::MODELS;
use super::{GasModel, GasSite};
use crate::geometry::{Atom, RigidGas, Vector};
use crate::units::BOLTZMANN;

#[derive(Clone, Copy)]
pub(super) enum Place {
    /// On each atom of an element.
    Every(&'static str),
    /// On those of them with so many partners.
    Bonded { element: &'static str, heavy: usize, hydrogens: usize },
    /// At the mean of all atoms' positions.
    Center,
}

#[derive(Clone, Copy)]
pub(super) struct Recipe {
    place: Place,
    /// In Å, from the atom toward the centre.
    inward: f64,
    sigma: f64,
    /// ε/k.
    kelvin: f64,
    charge: f64,
}

pub(super) const fn site(place: Place, sigma: f64, kelvin: f64, charge: f64) -> Recipe {
    Recipe { place, inward: 0.0, sigma, kelvin, charge }
}

impl Recipe {
    pub(super) const fn inward(self, inward: f64) -> Self {
        Self { inward, ..self }
    }
}

/// The critical point, and Pitzer's acentric factor.
pub(super) struct Critical {
    pub kelvin: f64,
    pub pascal: f64,
    pub acentric: f64,
}

pub struct Published {
    /// The built-in name.
    pub gas: &'static str,
    pub source: &'static str,
    pub(super) critical: Critical,
    pub(super) sites: &'static [Recipe],
}

/// An atom's element, with the numbers of its heavy partners and of its hydrogens.
type Setting = (Element, usize, usize);

fn settings(atoms: &[Atom]) -> Vec<Setting> {
    let of_atom = |(atom, partners): (&Atom, Vec<usize>)| {
        let hydrogens = partners.iter().filter(|&&other| atoms[other].element == Element::H).count();
        (atom.element, partners.len() - hydrogens, hydrogens)
    };
    atoms.iter().zip(bonds(atoms)).map(of_atom).collect()
}

impl Published {
    /// In K.
    pub fn critical_temperature(&self) -> f64 {
        self.critical.kelvin
    }

    /// Of the built-in gas with the same atoms and bonds.
    pub fn of(atoms: &[Atom]) -> Option<&'static Self> {
        let sorted = |atoms: &[Atom]| {
            let mut all = settings(atoms);
            all.sort();
            all
        };
        let own = sorted(atoms);
        MODELS.iter().find(|model| Gas::named(model.gas).is_some_and(|gas| sorted(&gas.structure().atoms) == own))
    }

    pub fn on(&self, gas: &RigidGas) -> GasModel {
        let (atoms, settings) = (gas.atoms(), settings(gas.atoms()));
        let center = atoms.iter().map(|atom| atom.position).sum::<Vector>() / atoms.len() as f64;
        let places = |recipe: &Recipe| -> Vec<Vector> {
            let is_named = |own: &Setting| match recipe.place {
                Place::Every(element) => own.0.symbol() == element,
                Place::Bonded { element, heavy, hydrogens } => {
                    (own.0.symbol(), own.1, own.2) == (element, heavy, hydrogens)
                }
                Place::Center => false,
            };
            let named = atoms.iter().zip(&settings).filter(|(_, own)| is_named(own)).map(|own| own.0.position);
            let moved = |at: Vector| at + (center - at).try_normalize(1e-6).unwrap_or_default() * recipe.inward;
            named.map(moved).chain(matches!(recipe.place, Place::Center).then_some(center)).collect()
        };
        let sites = |recipe: &Recipe| {
            let &Recipe { sigma, kelvin, charge, .. } = recipe;
            places(recipe).into_iter().map(move |place| GasSite { place, sigma, epsilon: BOLTZMANN * kelvin, charge })
        };
        GasModel { sites: self.sites.iter().flat_map(sites).collect(), mixes_geometrically: false }
    }

    /// The pressure in Pa at which the real gas condenses, unless it is above its critical temperature. This is the law of
    /// corresponding states of D. Ambrose and J. Walton, Pure Appl. Chem. 61, 1395 (1989).
    pub fn vapour_pressure(&self, temperature: f64) -> Option<f64> {
        const POWERS: [f64; 4] = [1.0, 1.5, 2.5, 5.0];
        /// For each power of the acentric factor.
        const COEFFICIENTS: [[f64; 4]; 3] = [
            [-5.97616, 1.29874, -0.60394, -1.06841],
            [-5.03365, 1.11505, -5.41217, -7.46628],
            [-0.64771, 2.41539, -4.26979, 3.25259],
        ];
        let Critical { kelvin, pascal, acentric } = self.critical;
        let reduced = Some(temperature / kelvin).filter(|&own| own < 1.0)?;
        let series =
            |row: &[f64; 4]| row.iter().zip(POWERS).map(|(own, power)| own * (1.0 - reduced).powf(power)).sum::<f64>();
        let ln: f64 = COEFFICIENTS.iter().zip(0..).map(|(row, power)| acentric.powi(power) * series(row)).sum();
        Some(pascal * (ln / reduced).exp())
    }
}

#[cfg(test)]
pub(super) mod tests {
    use ridge_structure::builtin::GASES;

    use super::*;

    pub(in super::super) fn model(name: &str) -> GasModel {
        let atoms = Gas::named(name).unwrap().structure().atoms;
        Published::of(&atoms).unwrap().on(&RigidGas::new(&atoms))
    }

    #[test]
    fn every_gas_has_a_neutral_model_in_any_order_of_its_atoms() {
        for gas in GASES {
            let reversed = Vec::from_iter(gas.structure().atoms.into_iter().rev());
            let own = Published::of(&reversed).unwrap().on(&RigidGas::new(&reversed));
            assert!(own.sites.iter().map(|site| site.charge).sum::<f64>().abs() < 1e-9, "{}", gas.name);
            assert!(
                (own.footprint() - model(gas.name).footprint()).abs() < 1e-6 && own.footprint() > 6.0,
                "{}",
                gas.name
            );
        }
    }

    #[test]
    fn gases_boil_at_one_atmosphere() {
        for (name, boils) in [("N2", 77.36), ("CH4", 111.67), ("H2O", 373.12), ("NH3", 239.82), ("H2", 20.37)] {
            let published = Published::of(&Gas::named(name).unwrap().structure().atoms).unwrap();
            assert!((published.vapour_pressure(boils).unwrap() / 101_325.0 - 1.0).abs() < 0.1, "{name}");
            assert!(published.vapour_pressure(700.0).is_none());
        }
    }
}
