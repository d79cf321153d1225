//! What only Ridge's own crates use. Any release may change it.

use crate::format::Reading;
pub use crate::format::state::Doubts;
pub use crate::membrane::apart::{WIDEST_GAP, layers_apart, nearest_pore, stacked};
pub use crate::membrane::choice::Choice;
pub use crate::membrane::continuation::Continuation;
pub use crate::membrane::problem::Problem;
pub use crate::membrane::surroundings::opening;
use crate::membrane::{Membrane, cut};
use crate::{Atom, Plane, Vector, builtin};

/// [`Membrane::survey`], with any way to choose the layer, and with atoms named by their numbers in the file.
pub fn survey(reading: &Reading, choice: Choice) -> Result<Membrane, String> {
    Membrane::of(reading, choice)
}

pub fn doubts(reading: &Reading) -> &Doubts {
    &reading.doubts
}

/// [`Reading::charges`], or why there are none.
pub fn charges(reading: &Reading) -> Result<&[f64], &str> {
    let absent = "the file has no partial charges; Ridge reads them from a column `charge` of extended XYZ, the styles `charge` and `full` of LAMMPS data, and `_atom_site_charge` of CIF";
    reading.charges.as_deref().ok_or(reading.flaw_of_charges.as_deref().unwrap_or(absent))
}

/// [`Membrane::problems`], or [`Membrane::problems_of`] a cluster, each with its type.
pub fn problems(membrane: &Membrane, cluster: Option<&[Atom]>) -> Vec<Problem> {
    membrane.typed_problems(cluster)
}

/// Where a built-in pore is a cluster, the one of another reach from the sheet that it stands for, and any warning.
pub fn builtin_cluster(pore: &builtin::Pore, center: &Vector, radius: f64) -> Option<(Vec<Atom>, Option<String>)> {
    let sheet = pore.sheet_for_cluster(radius + center.norm())?;
    Some(match sheet.cell {
        Some(_) => Membrane::survey(&sheet, None).ok()?.cluster(center, Some(radius)),
        None => cut(&sheet.atoms, &Plane { origin: Vector::zeros(), normal: Vector::z() }, center, radius),
    })
}
