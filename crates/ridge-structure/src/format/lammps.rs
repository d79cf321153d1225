//! LAMMPS's data files, in Å.

use std::collections::BTreeMap;

use super::fields::{self, quote};
use super::labels::Style;
use super::sites::{Identity, Site};
use super::{MAX_ATOMS, Options, ReadError, Reading, charges};
use crate::{Atom, Element, Vector};

/// In u. A united atom such as CH2, at 14.027, must not pass for nitrogen.
const SAME_MASS: f64 = 0.012;
/// In u. A virtual site or a Drude particle is lighter.
const LIGHTEST_ATOM: f64 = 0.9;
const NAME_TYPES: &str = "name the types in order, as in elements = [\"C\", \"H\"]";
/// For each style of atom, the columns of its type and of x. A column between the two is the charge. Three flags for
/// the image may follow z.
const STYLES: [(&str, usize, usize); 6] =
    [("atomic", 1, 2), ("charge", 1, 3), ("molecular", 2, 3), ("bond", 2, 3), ("angle", 2, 3), ("full", 2, 4)];

/// The keywords of the header that follow three numbers.
const VECTORS: [&[&str]; 5] = [&["xy", "xz", "yz"], &["avec"], &["bvec"], &["cvec"], &["abc", "origin"]];

struct Row<'a> {
    number: usize,
    words: Vec<&'a str>,
    comment: &'a str,
}

impl<'a> Row<'a> {
    fn new((number, line): (usize, &'a str)) -> Self {
        let (content, comment) = line.split_once('#').unwrap_or((line, ""));
        Self { number, words: content.split_whitespace().take(16).collect(), comment: comment.trim() }
    }

    fn is_heading(&self) -> bool {
        self.words[0].starts_with(char::is_alphabetic) && self.words.iter().all(|word| fields::number(word).is_err())
    }

    fn ends_with(&self, keywords: &[&str]) -> bool {
        let own = self.words.iter().rev();
        self.words.len() > keywords.len() && own.zip(keywords.iter().rev()).all(|(a, b)| a.eq_ignore_ascii_case(b))
    }

    /// Where the keywords start. LAMMPS ignores whatever follows them.
    fn find(&self, keywords: &[&str]) -> Option<usize> {
        let matches = |own: &[&str]| own.iter().zip(keywords).all(|(a, b)| a.eq_ignore_ascii_case(b));
        self.words.windows(keywords.len()).position(matches)
    }

    fn error(&self, cause: impl Into<String>) -> ReadError {
        ReadError::at(self.number, cause)
    }
}

/// The first line is a title.
fn rows(text: &str) -> impl Iterator<Item = Row<'_>> {
    (1..).zip(text.lines()).skip(1).map(Row::new).filter(|row| !row.words.is_empty())
}

/// Its heading, and its rows.
fn section<'a>(text: &'a str, name: &str) -> Option<(Row<'a>, Vec<Row<'a>>)> {
    let mut rows = rows(text).skip_while(|row| !row.words.join(" ").eq_ignore_ascii_case(name));
    Some((rows.next()?, rows.take_while(|row| !row.is_heading()).take(MAX_ATOMS + 1).collect()))
}

fn header_rows(text: &str) -> impl Iterator<Item = Row<'_>> {
    rows(text).take_while(|row| !row.is_heading())
}

/// The numbers before some keywords.
fn header(text: &str, keywords: &[&str], count: usize) -> Result<Option<Vec<f64>>, ReadError> {
    let Some(row) = header_rows(text).find(|row| row.find(keywords).is_some()) else {
        return Ok(None);
    };
    if row.find(keywords) != Some(count) {
        return Err(row.error(format!("expected {count} numbers before {}", keywords.join(" "))));
    }
    row.words[..count]
        .iter()
        .map(|word| fields::number(word).map_err(|cause| row.error(cause)))
        .collect::<Result<_, _>>()
        .map(Some)
}

pub(super) fn recognises(text: &str) -> bool {
    let has = |keywords: &[&str]| rows(text).take(100).any(|row| row.ends_with(keywords));
    has(&["atom", "types"]) && has(&["atoms"])
}

fn lattice(text: &str) -> Result<[Vector; 3], ReadError> {
    let missing = |what: &str| ReadError::whole(format!("the header has no line that ends in {what}"));
    // The tilts may be absent, so a misspelt line of them would silently give another cell.
    let has_vector = |row: &Row| row.words.get(2).is_some_and(|word| fields::number(word).is_ok());
    let is_known = |row: &Row| VECTORS.iter().any(|keywords| row.find(keywords).is_some());
    if let Some(row) = header_rows(text).find(|row| has_vector(row) && !is_known(row)) {
        return Err(row.error("expected xy xz yz, avec, bvec, cvec or abc origin after three numbers"));
    }
    if header(text, &["avec"], 3)?.is_some() {
        let vector = |name| header(text, &[name], 3)?.map(Vector::from_vec).ok_or_else(|| missing(name));
        return Ok([vector("avec")?, vector("bvec")?, vector("cvec")?]);
    }
    let side = |bounds: [&str; 2]| {
        header(text, &bounds, 2)?.map(|own| own[1] - own[0]).ok_or_else(|| missing(&bounds.join(" ")))
    };
    let (x, y, z) = (side(["xlo", "xhi"])?, side(["ylo", "yhi"])?, side(["zlo", "zhi"])?);
    let tilts = header(text, &["xy", "xz", "yz"], 3)?.unwrap_or(vec![0.0; 3]);
    Ok([Vector::new(x, 0.0, 0.0), Vector::new(tilts[0], y, 0.0), Vector::new(tilts[1], tilts[2], z)])
}

/// A mass that is rounded to a whole number still tells the elements of organic molecules.
fn by_mass(mass: f64) -> Option<Atom> {
    let is_near = |own: f64| (own - mass).abs() < SAME_MASS * (own / 24.0).max(1.0);
    let elements = (1..).map_while(Element::from_number);
    let fits = |element: &Element| is_near(element.mass()) || element.number() <= 16 && element.mass().round() == mass;
    let deuterium = || fields::isotope(Element::H, 2, Vector::zeros()).filter(|atom| is_near(atom.mass));
    let nearest = elements.filter(fits).min_by(|a, b| (a.mass() - mass).abs().total_cmp(&(b.mass() - mass).abs()));
    nearest.map(|element| Atom::new(element, Vector::zeros())).or_else(deuterium)
}

fn identity(label: &str, mass: f64) -> Identity {
    let name = format!("type {} ({mass} u)", label.escape_debug().take(40).collect::<String>());
    match by_mass(mass) {
        Some(atom) => Identity::Atom(atom),
        None if mass < LIGHTEST_ATOM => Identity::Virtual(name),
        None => Identity::Unknown {
            name,
            cause: format!("no element has the mass {mass} of type {}; {NAME_TYPES}", quote(label)),
        },
    }
}

/// By a type's number, and by its label if it has one.
fn types(text: &str) -> Result<BTreeMap<&str, Identity>, ReadError> {
    let mut types = BTreeMap::new();
    for row in section(text, "masses").map_or(Vec::new(), |(_, rows)| rows) {
        let mass = fields::number(row.words.get(1).unwrap_or(&"")).map_err(|cause| row.error(cause))?;
        types.insert(row.words[0], identity(row.words[0], mass));
    }
    for row in section(text, "atom type labels").map_or(Vec::new(), |(_, rows)| rows) {
        if let [number, label] = row.words[..]
            && let Some(own) = types.get(number).or(types.get(label)).cloned()
        {
            types.extend([(number, own.clone()), (label, own)]);
        }
    }
    Ok(types)
}

/// From the comment of the heading, or else from the rows' length.
fn columns(heading: &Row, rows: &[Row]) -> Result<(usize, usize), ReadError> {
    let named = heading.comment.split_whitespace().next().unwrap_or_default().split('/').next().unwrap_or_default();
    let is_whole = |column: usize| rows.iter().all(|row| row.words.get(column).is_some_and(|word| !word.contains('.')));
    let style = match rows.first().map_or(5, |row| row.words.len()) {
        _ if !named.is_empty() => named,
        5 | 8 => "atomic",
        7 | 10 => "full",
        6 | 9 if !is_whole(2) => "charge",
        _ => {
            return Err(
                heading.error("the columns do not tell the style of the atoms; name it, as in Atoms # molecular")
            );
        }
    };
    let known = STYLES.iter().find(|own| own.0.eq_ignore_ascii_case(style)).map(|&(_, kind, x)| (kind, x));
    let names = STYLES.map(|own| own.0).join(", ");
    known.ok_or_else(|| heading.error(format!("the style {} is not one of {names}", quote(style))))
}

pub(super) fn read(text: &str, options: &Options) -> Result<Reading, ReadError> {
    let count = header(text, &["atoms"], 1)?.ok_or_else(|| ReadError::whole("the header has no count of atoms"))?[0];
    let (heading, rows) = section(text, "atoms").ok_or_else(|| ReadError::whole("there is no section Atoms"))?;
    if rows.len() > MAX_ATOMS {
        return Err(ReadError::too_many());
    }
    if rows.len() as f64 != count {
        return Err(heading.error(format!("the atom count is {count}, but {} atoms follow", rows.len())));
    }
    let ((kind, x), types) = (columns(&heading, &rows)?, types(text)?);
    let site = |row: &Row| {
        if ![x + 3, x + 6].contains(&row.words.len()) {
            return Err(format!("the row has {} columns, and its style {} or {}", row.words.len(), x + 3, x + 6));
        }
        let id: u64 = row.words[0].parse().map_err(|_| format!("{} is no number of an atom", quote(row.words[0])))?;
        let (label, position) = (row.words[kind], fields::vector(row.words[x..].iter().copied())?);
        let by_mass =
            || types.get(label).cloned().ok_or_else(|| format!("type {} has no mass; {NAME_TYPES}", quote(label)));
        Ok((id, options.typed(label).unwrap_or_else(by_mass)?.at(position, row.number)))
    };
    let numbered = rows.iter().map(|row| Ok((site(row).map_err(|cause: String| row.error(cause))?, row)));
    let mut sites: Vec<((u64, Site), &Row)> = numbered.collect::<Result<_, ReadError>>()?;
    sites.sort_by_key(|((id, _), _)| *id);
    let listed = || sites.iter().map(|(_, row)| charges::parse(row.words[kind + 1], row.number)).collect();
    let charges = Vec::from_iter((x > kind + 1).then(|| ("Atoms".into(), listed())));
    let labels = if options.elements.is_empty() { Style::Masses } else { Style::Types };
    let reading = Reading::of_sites(sites.into_iter().map(|((_, site), _)| site).collect(), Some(lattice(text)?));
    Ok(Reading { labels, ..reading }.with_charges(charges))
}
