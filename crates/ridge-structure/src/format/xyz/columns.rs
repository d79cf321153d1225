//! The columns of an XYZ file's rows, as `Properties=` lists them.

use std::ops::Range;

use super::{Line, property};
use crate::format::fields::{self, quote};
use crate::format::sites::{Identity, Site};
use crate::format::{Options, charges};
use crate::{Atom, Vector};

/// The names of a column of partial charges, beside those that end in `_charge` or `_charges`.
const CHARGES: [&str; 4] = ["charge", "charges", "q", "mmcharges"];
const MOST_CHARGE_COLUMNS: usize = 8;

fn is_charge(name: &str) -> bool {
    CHARGES.contains(&name) || name.ends_with("_charge") || name.ends_with("_charges")
}

/// Where the label and the position stand in a row.
pub(super) struct Columns {
    pub label: usize,
    position: usize,
    mass: Option<usize>,
    /// Each column of partial charges, with its name.
    charges: Vec<(String, usize)>,
    /// ASE's columns, whose sums are the charge and the spin of all atoms.
    pub initial_charges: Option<usize>,
    pub moments: Range<usize>,
}

impl Columns {
    pub(super) const PLAIN: Self =
        Self { label: 0, position: 1, mass: None, charges: Vec::new(), initial_charges: None, moments: 0..0 };

    pub(super) fn of(comment: &str) -> Result<Self, String> {
        let Some(properties) = property(comment, "properties") else { return Ok(Self::PLAIN) };
        let (mut label, mut position, mut mass, mut column) = (None, None, None, 0);
        let mut this = Self::PLAIN;
        for entry in properties.split(':').collect::<Vec<_>>().chunks_exact(3) {
            let width = entry[2].parse::<u16>().map_err(|_| format!("{} is no column count", quote(entry[2])))?;
            match entry[0].to_ascii_lowercase().as_str() {
                "species" => label = Some(column),
                "mass" | "masses" => mass = Some(column),
                "z" | "element" | "numbers" | "type" => label = label.or(Some(column)),
                "pos" | "positions" => position = Some(column),
                "initial_magmoms" if width <= 3 => this.moments = column..column + usize::from(width),
                name if width == 1 && is_charge(name) => {
                    this.charges.push((quote(entry[0]), column));
                    this.initial_charges = this.initial_charges.or((name == "initial_charges").then_some(column));
                }
                _ => {}
            }
            column += usize::from(width);
        }
        let both = label.zip(position).ok_or("Properties= must list the columns species and pos")?;
        Ok(Self { label: both.0, position: both.1, mass, ..this })
    }

    pub(super) fn charges(&self, rows: &[Line]) -> Vec<charges::Column> {
        let read = |column: usize| {
            let field =
                |&(number, line): &Line| charges::parse(line.split_whitespace().nth(column).unwrap_or(""), number);
            rows.iter().map(field).collect()
        };
        self.charges.iter().take(MOST_CHARGE_COLUMNS).map(|(name, column)| (name.clone(), read(*column))).collect()
    }

    pub(super) fn atom(&self, line: &str, options: &Options) -> Result<Atom, String> {
        let site = self.site((0, line), options)?;
        site.atom().ok_or_else(|| site.refusal().cause)
    }

    pub(super) fn site(&self, (number, line): Line, options: &Options) -> Result<Site, String> {
        let row: Vec<&str> = line.split_whitespace().collect();
        let (Some(label), Some([x, y, z])) = (row.get(self.label), row.get(self.position..self.position + 3)) else {
            return Err(format!("expected an element and three coordinates between spaces, found {}", quote(line)));
        };
        let position = Vector::new(fields::number(x)?, fields::number(y)?, fields::number(z)?);
        let mut identity = options.typed(label).unwrap_or_else(|| identity(label))?;
        if let (Identity::Atom(atom), Some(mass)) = (&mut identity, self.mass.and_then(|column| row.get(column))) {
            *atom = fields::weighed(*atom, fields::number(mass)?)?;
        }
        Ok(identity.at(position, number))
    }
}

/// A force field's names, such as OW, are in capitals.
fn identity(label: &str) -> Result<Identity, String> {
    let is_name = label.starts_with(char::is_uppercase) && label == label.to_uppercase();
    fields::atom(label, Vector::zeros()).map(Identity::Atom).or_else(|cause| {
        let named = is_name.then(|| Identity::named(label, fields::named_atom(label, Vector::zeros())));
        Identity::if_virtual(label).or(named).or_else(|| Identity::if_united(label)).ok_or(cause)
    })
}

pub(super) fn numbers(rows: &[Line], column: usize) -> Result<Vec<f64>, String> {
    let field = |&(number, line): &Line| {
        fields::number(line.split_whitespace().nth(column).unwrap_or(""))
            .map_err(|cause| format!("line {number}: {cause}"))
    };
    rows.iter().map(field).collect()
}

/// The length of the sum of the atoms' moments, which have one component or three. `None` if all are zero.
pub(super) fn total_moment(rows: &[Line], columns: Range<usize>) -> Result<Option<f64>, String> {
    let components: Vec<Vec<f64>> = columns.map(|column| numbers(rows, column)).collect::<Result<_, _>>()?;
    let square: f64 = components.iter().map(|own| own.iter().sum::<f64>().powi(2)).sum();
    Ok(components.iter().flatten().any(|&moment| moment != 0.0).then_some(square.sqrt()))
}
