//! The built-in level with the user's own parameters: Lennard-Jones or its improved form, and point charges.

use std::ops::Range;

use ridge_api::job::Level;
use ridge_api::job::pairs::{Pair, Potential, Site};
use ridge_api::work::{Energy, Failure, FailureClass, Position};
use ridge_structure::{Element, Vector};

use crate::sheet_field::SheetField;

/// e² / 4πε₀ in eV Å.
const COULOMB: f64 = 14.399_645;

/// The pairs of one molecule.
pub(crate) struct OwnPairs {
    sites: Vec<GasSite>,
    /// If the charges are the structure file's.
    field: Option<SheetField>,
}

struct GasSite {
    /// It lies at their mean position.
    atoms: Range<usize>,
    charge: f64,
    /// With each atom of the pore.
    pairs: Vec<Pair>,
}

impl OwnPairs {
    /// A fragment alone has no gas atoms, and no energy.
    pub(crate) fn new(level: &Level, elements: &[Element]) -> Result<Self, Failure> {
        let (pore, gas) = elements.split_at(elements.len().saturating_sub(level.gas_atoms.unwrap_or(0)));
        let potential = Potential::new(&level.pairs, level.mixing, gas);
        let atoms = (pore.len()..).zip(gas).map(|(index, &element)| (index..index + 1, Some(element)));
        let center = potential.has_center().then_some((pore.len()..elements.len(), None));
        let field = level.sheet_charges.as_deref().map(SheetField::new);
        let with_pairs = |(atoms, site): (Range<usize>, Site)| {
            let charge = potential.charge_in_gas(site);
            let mut pairs: Vec<Pair> = pore.iter().map(|&other| potential.pair(site, other)).collect::<Option<_>>()?;
            if let Some(field) = &field {
                let of_atoms = field.of_atoms().chain(std::iter::repeat(0.0));
                pairs.iter_mut().zip(of_atoms).for_each(|(pair, other)| pair.charges = charge * other);
            }
            Some(GasSite { atoms, charge, pairs })
        };
        let sites = atoms.chain(center).map(with_pairs).collect::<Option<_>>();
        let sites = sites.ok_or_else(|| Failure::new(FailureClass::BadInput, "a pair has no parameters"))?;
        Ok(Self { sites, field })
    }

    pub(crate) fn energy(&self, positions: &[Position]) -> Energy {
        let (mut value, mut gradient) = (0.0, vec![Vector::zeros(); positions.len()]);
        for GasSite { atoms, charge, pairs } in &self.sites {
            let share = 1.0 / atoms.len() as f64;
            let place = positions[atoms.clone()].iter().map(|&own| Vector::from(own) * share).sum::<Vector>();
            if let Some(field) = self.field.as_ref().filter(|_| *charge != 0.0) {
                let rest = field.of_rest(&place);
                value += COULOMB * charge * rest.value;
                gradient[atoms.clone()].iter_mut().for_each(|own| *own += rest.gradient * (COULOMB * charge * share));
            }
            for (other, pair) in pairs.iter().enumerate() {
                let offset = place - Vector::from(positions[other]);
                let (energy, slope) = interaction(pair, offset.norm());
                let pull = offset * (slope / offset.norm());
                value += energy;
                gradient[other] -= pull;
                gradient[atoms.clone()].iter_mut().for_each(|own| *own += pull * share);
            }
        }
        Energy { value, gradient: gradient.iter().flatten().copied().collect() }
    }
}

/// V and dV/dr. With x = r/r_m, V = ε [6 x⁻ⁿ − n x⁻⁶] / (n − 6), where n is 12, or β + 4x² in the improved form.
fn interaction(pair: &Pair, distance: f64) -> (f64, f64) {
    let coulomb = COULOMB * pair.charges / distance;
    if pair.depth == 0.0 {
        return (coulomb, -coulomb / distance);
    }
    let x = distance / pair.minimum;
    let (n, n_by_x) = pair.beta.map_or((12.0, 0.0), |beta| (beta + 4.0 * x * x, 8.0 * x));
    let (wall, tail) = (x.powf(-n), x.powi(-6));
    let shape = (6.0 * wall - n * tail) / (n - 6.0);
    let by_x = 6.0 * n * (tail - wall) / (x * (n - 6.0));
    let by_n = -(6.0 * wall * x.ln() + tail + shape) / (n - 6.0);
    (coulomb + pair.depth * shape, pair.depth * (by_x + by_n * n_by_x) / pair.minimum - coulomb / distance)
}
