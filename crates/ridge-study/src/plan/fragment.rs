//! A pore or a gas on its own.

use ridge_api::job::{Invalid, Level};
use ridge_api::work::{Molecule, Points, Position};
use ridge_structure::format::{self, Options, Reading};
use ridge_structure::{Atom, Structure, Vector, internal};
use serde::{Deserialize, Serialize};

use super::{require, within};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Fragment {
    pub atoms: Vec<Atom>,
    pub charge: i32,
    pub multiplicity: u32,
}

impl Fragment {
    /// Without a multiplicity, the electrons must pair up.
    pub(super) fn new(
        atoms: Vec<Atom>,
        charge: Option<i32>,
        multiplicity: Option<u32>,
        field: &str,
    ) -> Result<Self, Invalid> {
        let charge = within(charge.unwrap_or(0), &(-20..=20), &format!("{field}.charge"), "")?;
        let field = format!("{field}.multiplicity");
        let this = Self { atoms, charge, multiplicity: within(multiplicity.unwrap_or(1), &(1..=21), &field, "")? };
        let (electrons, unpaired) =
            (Structure::molecule(this.atoms.clone()).electrons() - i64::from(charge), i64::from(this.multiplicity) - 1);
        require(electrons >= unpaired.max(1) && (electrons - unpaired) % 2 == 0, &field, || {
            let (formula, multiplicity) = (this.formula(), this.multiplicity);
            format!(
                "{formula} with charge {charge} has {electrons} electrons, so multiplicity {multiplicity} is impossible; set the charge or the multiplicity, or look for a missing atom"
            )
        })?;
        Ok(this)
    }

    pub fn formula(&self) -> String {
        Structure::molecule(self.atoms.clone()).formula()
    }

    pub fn isotopic_formula(&self) -> String {
        Structure::molecule(self.atoms.clone()).isotopic_formula()
    }

    pub(crate) fn molecule(&self) -> Molecule {
        Molecule::new(&self.atoms, self.charge, self.multiplicity)
    }

    /// The request for a cheap level's gradients in many `shapes`, each of which places all atoms.
    pub(crate) fn gradients_at(&self, level: &Level, shapes: &[Vec<Vector>]) -> Points {
        let frames = shapes.iter().map(|shape| shape.iter().copied().map(Position::from).collect()).collect();
        Points { fixed: 0, frames, gradient: true, transcript: false, ..Points::single(level, self.molecule()) }
    }
}

/// The charge and the multiplicity of all of a file's atoms: those that are given, or else the file's.
pub(super) fn state(
    file: &Reading,
    (charge, multiplicity): (Option<i32>, Option<u32>),
    field: &str,
) -> Result<(Option<i32>, Option<u32>), Invalid> {
    let doubts = internal::doubts(file);
    let keys =
        [("charge", charge.is_some(), &doubts.charge), ("multiplicity", multiplicity.is_some(), &doubts.multiplicity)];
    match keys.into_iter().find_map(|(key, is_given, doubt)| Some((key, doubt.as_ref().filter(|_| !is_given)?))) {
        Some((key, doubt)) => Err(Invalid::new(format!("{field}.{key}"), format!("{doubt}; set the {key} in the job"))),
        None => Ok((charge.or(file.charge), multiplicity.or(file.multiplicity))),
    }
}

/// The structure that a table gives by `text`, if any. `options` hold what it says of the file beside its format.
pub(super) fn read(
    (file, text, format): (&Option<String>, &Option<String>, &Option<String>),
    mut options: Options,
    field: &str,
    warnings: &mut Vec<String>,
) -> Result<Option<Reading>, Invalid> {
    let Some(text) = text else {
        require(file.is_none(), &format!("{field}.file"), || {
            "the coordinator opens no path; send the file's content as text, as `ridge submit` does".into()
        })?;
        return Ok(None);
    };
    let field = format!("{field}.{}", if file.is_some() { "file" } else { "text" });
    let name =
        file.as_ref().map_or(String::new(), |file| format!("{}: ", file.escape_debug().take(200).collect::<String>()));
    (options.format, options.name) = (format.clone(), file.clone().unwrap_or_default());
    let reading = format::read_with(text, &options).map_err(|error| Invalid::new(&field, format!("{name}{error}")))?;
    require(reading.defects.is_empty(), &field, || format!("{name}{}", reading.defects.join("; ")))?;
    warnings.extend(reading.warnings.iter().map(|warning| format!("{field}: {name}{warning}")));
    Ok(Some(reading))
}
