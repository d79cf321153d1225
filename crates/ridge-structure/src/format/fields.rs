//! Numbers and atom labels, as programs and people write them.

use crate::{Atom, Element, Vector};

/// A finite number, also with a Fortran (`1.0D-02`) or Mathematica (`2.1*^-6`) exponent.
pub(super) fn number(field: &str) -> Result<f64, String> {
    match field.replace("*^", "e").replace(['d', 'D'], "e").replace('−', "-").parse::<f64>() {
        Ok(value) if value.is_finite() => Ok(value),
        Ok(_) => Err(format!("{} is not a finite number; the run that wrote the file probably failed", quote(field))),
        Err(_) if field.contains(',') => Err(format!("{} has a comma; use a decimal point and spaces", quote(field))),
        Err(_) => Err(format!("{} is not a number", quote(field))),
    }
}

/// An atom from a label such as `C`, `c`, `CL`, `C12`, `6`, `D` or `13C`.
pub(crate) fn atom(label: &str, position: Vector) -> Result<Atom, String> {
    let (nucleons, rest) = label.split_at(label.find(|c: char| !c.is_ascii_digit()).unwrap_or(0));
    let letters = rest.split(|c: char| !c.is_ascii_alphabetic()).next().unwrap_or_default();
    let found = match (nucleons, letters) {
        ("", "D" | "d") => isotope(Element::H, 2, position),
        ("", "T" | "t") => isotope(Element::H, 3, position),
        ("", _) => (label.parse().ok().map_or_else(|| Element::from_symbol(letters), Element::from_number))
            .map(|element| Atom::new(element, position)),
        _ => Element::from_symbol(letters).and_then(|element| isotope(element, nucleons.parse().ok()?, position)),
    };
    found.ok_or_else(|| format!("{} is not an element", quote(label)))
}

pub(super) fn isotope(element: Element, nucleons: u32, position: Vector) -> Option<Atom> {
    Some(Atom { element, position, mass: element.isotope_mass(nucleons)? })
}

/// An atom of the mass that a file gives it. The element's usual one is kept as it is, however it was rounded.
pub(super) fn weighed(atom: Atom, mass: f64) -> Result<Atom, String> {
    const SAME_MASS: f64 = 0.002;
    let usual = atom.element.mass();
    if !(0.5 * usual..3.5 * usual).contains(&mass) {
        return Err(format!("{} cannot have a mass of {mass} u", atom.element));
    }
    Ok(if (mass / usual - 1.0).abs() < SAME_MASS { atom } else { Atom { mass, ..atom } })
}

/// An atom from a name such as `SI6`, `CA`, `Ow1` or `1HB`, where capitals alone do not tell the element.
pub(super) fn named_atom(name: &str, position: Vector) -> Result<Atom, String> {
    // Other pairs of capitals that start with one of HBCNOPS are that atom's names in organic molecules.
    const TWO_CAPITALS: [&str; 14] =
        ["BR", "CL", "CO", "CR", "CU", "NA", "NI", "PB", "PD", "PT", "SB", "SE", "SI", "SN"];
    let letters: String = name
        .trim()
        .trim_start_matches(|c: char| c.is_ascii_digit())
        .chars()
        .take_while(char::is_ascii_alphabetic)
        .take(2)
        .collect();
    let one_case = letters == letters.to_uppercase() || letters == letters.to_lowercase();
    let organic = letters.to_uppercase().starts_with(['H', 'B', 'C', 'N', 'O', 'P', 'S'])
        && !TWO_CAPITALS.contains(&letters.to_uppercase().as_str());
    let both = atom(&letters, position).ok().filter(|_| !(one_case && organic));
    both.map_or_else(|| atom(letters.get(..1).unwrap_or(name), position), Ok)
}

/// Those with which a name starts, after any digits.
pub(super) fn letters(name: &str) -> &str {
    let rest = name.trim().trim_start_matches(|c: char| c.is_ascii_digit());
    rest.split(|c: char| !c.is_ascii_alphabetic()).next().unwrap_or_default()
}

/// The element whose symbol of two letters a name such as `NB1` spells.
pub(super) fn spelt(name: &str) -> Option<Element> {
    Element::from_symbol(letters(name)).filter(|element| element.symbol().len() == 2)
}

/// The first three of some fields.
pub(super) fn vector<'a>(fields: impl IntoIterator<Item = &'a str>) -> Result<Vector, String> {
    let numbers: Vec<f64> = fields.into_iter().take(3).map(number).collect::<Result<_, _>>()?;
    if numbers.len() == 3 { Ok(Vector::from_vec(numbers)) } else { Err("expected three numbers".into()) }
}

/// A piece of the file, short and escaped, for a message.
pub(super) fn quote(field: &str) -> String {
    format!("{:?}", field.chars().take(40).collect::<String>())
}
