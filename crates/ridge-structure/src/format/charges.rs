//! The partial charges of a file's atoms. Most jobs have no use for them, so damaged ones never stop the reading.

use super::{ReadError, Reading, fields};

/// In elementary charges. No atom has more, even formally.
const LARGEST: f64 = 10.0;
/// Two columns hold the same charges if they agree within this rounding.
const SAME: f64 = 1e-3;

/// A charge for each atom, under the name that the file gives them.
pub(super) type Column = (String, Result<Vec<f64>, ReadError>);

pub(super) fn parse(field: &str, line: usize) -> Result<f64, ReadError> {
    let charge = fields::number(field).map_err(|cause| ReadError::at(line, format!("the charge {cause}")))?;
    if charge.abs() > LARGEST {
        return Err(ReadError::at(line, format!("no atom has a charge of {} e", fields::quote(field))));
    }
    Ok(charge)
}

/// Programs fill a column that they have no use for with zeros, so that one yields to any other.
fn choose(columns: Vec<Column>) -> Result<Option<Vec<f64>>, String> {
    let is_blank = |charges: &[f64]| charges.iter().all(|&charge| charge == 0.0);
    let mut chosen: Option<(String, Vec<f64>)> = None;
    for (name, charges) in columns {
        let charges = charges.map_err(|error| error.to_string())?;
        match chosen.as_ref().filter(|(_, known)| !is_blank(known)) {
            None => chosen = Some((name, charges)),
            Some((_, known)) if is_blank(&charges) || known.iter().zip(&charges).all(|(a, b)| (a - b).abs() < SAME) => {
            }
            Some((first, _)) => return Err(format!("the charges in {first} and {name} differ; remove one of the two")),
        }
    }
    Ok(chosen.map(|(_, charges)| charges))
}

impl Reading {
    /// The columns have a charge for each site, be it an atom or not.
    pub(super) fn with_charges(mut self, columns: Vec<Column>) -> Self {
        match choose(columns) {
            Ok(None) => {}
            Ok(Some(all)) => {
                self.others.iter_mut().for_each(|other| other.is_charged = all[other.index] != 0.0);
                self.charges =
                    Some((0..self.structure.atoms.len()).map(|atom| all[self.numbers.of(atom) - 1]).collect());
            }
            Err(cause) => self.flaw_of_charges = Some(cause),
        }
        self
    }
}
