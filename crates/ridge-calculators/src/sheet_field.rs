//! What a charge of the gas feels of a sheet's own charges.

use ridge_api::internal::{PointCharge, SheetCharges};
use ridge_api::work::Position;
use ridge_structure::Vector;

use crate::ewald::{Ewald, Potential};

pub(crate) struct SheetField {
    charges: SheetCharges,
    ewald: Option<Ewald>,
}

impl SheetField {
    pub(crate) fn new(charges: &SheetCharges) -> Self {
        Self { ewald: charges.lattice.map(|lattice| Ewald::new(lattice.map(Vector::from))), charges: charges.clone() }
    }

    /// For each of the molecule's leading atoms, the charge that moves with it.
    pub(crate) fn of_atoms(&self) -> impl Iterator<Item = f64> {
        self.charges.of_atoms.iter().map(|own| own.charge)
    }

    /// Of the whole sheet, less the charges that move with the molecule's atoms.
    pub(crate) fn of_rest(&self, place: &Vector) -> Potential {
        let offset = |position: Position| place - Vector::from(position);
        let of_site = |site: &PointCharge| match &self.ewald {
            Some(ewald) => ewald.of_site(offset(site.position)),
            None => Potential::of_point(offset(site.position)),
        };
        let whole =
            self.charges.sites.iter().fold(Potential::default(), |sum, site| sum.plus(of_site(site), site.charge));
        let moving = self.charges.of_atoms.iter().filter(|own| own.charge != 0.0);
        moving.fold(whole, |sum, own| sum.plus(Potential::of_point(offset(own.position)), -own.charge))
    }
}
