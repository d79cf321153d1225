//! XYZ and extended XYZ.

mod columns;

use std::fmt::Write;

use self::columns::{Columns, numbers, total_moment};
use super::fields::{self, quote};
use super::labels::Style;
use super::state::State;
use super::{MAX_ATOMS, Options, ReadError, Reading};
use crate::{Atom, Vector, cell as lattice};

/// No larger file is a gas, whose labels may name isotopes.
const MOST_GAS_ATOMS: usize = 12;

type Line<'a> = (usize, &'a str);

/// The lines at which frames start: the first, and each later one that is a count alone and no comment.
fn starts(text: &str) -> Vec<usize> {
    let mut starts: Vec<usize> = Vec::new();
    for (number, line) in (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty()) {
        if starts.last().is_none_or(|&last| number > last + 1 && line.trim().parse::<u64>().is_ok()) {
            starts.push(number);
        }
    }
    starts
}

pub(super) fn read(text: &str, options: &Options) -> Result<Reading, ReadError> {
    let starts = starts(text);
    if starts.is_empty() {
        return Err(ReadError::whole("the file is empty"));
    }
    let chosen = options.frame_among(starts.len())?;
    let (first, end) = (starts[chosen], starts.get(chosen + 1).copied().unwrap_or(usize::MAX));
    let mut lines = (1..end).zip(text.lines()).skip(first - 1);
    let (header, comment) = (lines.next().unwrap_or_default().1, lines.next().unwrap_or_default().1);
    let count = atom_count(header).ok_or_else(|| {
        ReadError::at(first, format!("an XYZ file starts with its number of atoms, not with {}", quote(header)))
    })?;
    if !(1..=MAX_ATOMS as u64).contains(&count) {
        return Err(ReadError::at(first, format!("the atom count is {count}; it must be from 1 to {MAX_ATOMS}")));
    }
    let at_comment = |cause| ReadError::at(first + 1, cause);
    let columns = Columns::of(comment).map_err(at_comment)?;
    let filled = lines.filter(|(_, line)| !line.trim().is_empty()).take(2 * MAX_ATOMS);
    let (vectors, rows): (Vec<Line>, Vec<Line>) = filled.partition(|(_, line)| is_vector(line));

    let mut reading = atoms(&rows, count as usize, &columns, options)?;
    // Some programs count the lattice vectors among the atoms.
    let found = reading.structure.atoms.len() + reading.others.len();
    if ![found, found + vectors.len()].contains(&(count as usize)) {
        let hint = if columns.atom(comment, options).is_ok() { "; the second line must be a comment" } else { "" };
        return Err(ReadError::at(first, format!("the atom count is {count}, but {found} atoms follow{hint}")));
    }
    reading.structure.cell = cell(comment).map_err(at_comment)?.or(listed_cell(&vectors)?);
    let (rows, stated) =
        (&rows[..found], |key| property(comment, key)?.parse::<f64>().ok().filter(|own| own.is_finite()));
    let state = State {
        charge: stated("charge"),
        multiplicity: stated("multiplicity"),
        spin: stated("spin"),
        charges: columns.initial_charges.map(|column| Ok(numbers(rows, column)?.iter().sum())),
        moments: total_moment(rows, columns.moments.clone()).transpose(),
    };
    Ok(Reading { frames: starts.len(), ..reading }.with_state(state).with_charges(columns.charges(rows)))
}

/// All atoms of the rows, also beyond the `count`.
fn atoms(rows: &[Line], count: usize, columns: &Columns, options: &Options) -> Result<Reading, ReadError> {
    let (mut sites, mut warnings) = (Vec::new(), Vec::new());
    for (index, &(number, line)) in rows.iter().enumerate() {
        match columns.site((number, line), options) {
            Ok(site) if index < count || site.atom().is_some() => sites.push(site),
            Err(cause) if index < count => return Err(ReadError::at(number, cause)),
            _ => {
                warnings.push(format!("the text from line {number} on is no atom, and is ignored"));
                break;
            }
        }
    }
    let is_atom: Vec<bool> = sites.iter().take(count).map(|site| site.atom().is_some()).collect();
    let of_atoms = || rows.iter().zip(&is_atom).filter(|(_, is_atom)| **is_atom);
    let labels = || of_atoms().filter_map(|((_, line), _)| line.split_whitespace().nth(columns.label));
    let style = Style::of(labels(), !options.elements.is_empty());
    let mut reading = Reading { warnings, labels: style, ..Reading::of_sites(sites, None) };
    for (atom, label) in reading.structure.atoms.iter_mut().zip(labels()).filter(|_| count <= MOST_GAS_ATOMS) {
        // A number above the count of atoms cannot be the atom's own.
        let nucleons =
            label.get(atom.element.symbol().len()..).and_then(|rest| rest.trim_start_matches('-').parse().ok());
        let isotope = nucleons.filter(|&own: &u32| own as usize > count && label.starts_with(char::is_alphabetic));
        if let Some(isotope) = isotope.and_then(|own| fields::isotope(atom.element, own, atom.position)) {
            reading.warnings.push(format!("the label {} is read as the isotope of {} u", quote(label), isotope.mass));
            *atom = isotope;
        }
    }
    Ok(reading)
}

/// As AMS, Gaussian and MOPAC write them after the atoms.
fn is_vector(line: &str) -> bool {
    let first = line.split_whitespace().next().unwrap_or_default();
    ["vec1", "vec2", "vec3", "tv"].iter().any(|name| name.eq_ignore_ascii_case(first))
}

fn listed_cell(rows: &[Line]) -> Result<Option<[Vector; 3]>, ReadError> {
    let mut vectors = [Vector::zeros(); 3];
    for (index, &(number, line)) in rows.iter().enumerate() {
        let at = |cause| ReadError::at(number, format!("in the lattice, {cause}"));
        *vectors.get_mut(index).ok_or_else(|| at("there are over three vectors".into()))? =
            fields::vector(line.split_whitespace().skip(1)).map_err(at)?;
    }
    Ok((!rows.is_empty()).then(|| lattice::with_vacuum(vectors)))
}

fn atom_count(line: &str) -> Option<u64> {
    line.split_whitespace().next()?.parse().ok()
}

/// The value of `key=value` or `key="several values"` in an extended XYZ comment.
fn property<'a>(comment: &'a str, key: &str) -> Option<&'a str> {
    let lower = comment.to_ascii_lowercase();
    let mut starts = lower.match_indices(key).map(|(at, _)| at);
    let is_quoted = |at: usize| comment[..at].matches("=\"").count() * 2 > comment[..at].matches('"').count();
    let value = starts.find_map(|at| {
        let alone = comment[..at].chars().next_back().is_none_or(char::is_whitespace) && !is_quoted(at);
        comment[at + key.len()..].trim_start().strip_prefix('=').filter(|_| alone)
    })?;
    let value = value.trim_start();
    match value.chars().next()? {
        mark @ ('"' | '\'') => value[1..].split(mark).next(),
        '[' => value.split_terminator('=').next()?.rsplit_once(']').map(|(inside, _)| inside),
        _ => value.split_whitespace().next(),
    }
}

fn items(value: &str) -> impl Iterator<Item = &str> {
    value.split(|c: char| c.is_whitespace() || ",[]".contains(c)).filter(|item| !item.is_empty())
}

fn cell(comment: &str) -> Result<Option<[Vector; 3]>, String> {
    let Some(value) = property(comment, "lattice") else { return Ok(None) };
    let numbers: Vec<f64> =
        items(value).map(fields::number).collect::<Result<_, _>>().map_err(|e| format!("in the lattice, {e}"))?;
    if numbers.len() != 9 {
        return Err(format!("the lattice has {} numbers; it needs 9, three for each vector", numbers.len()));
    }
    let flags: Vec<&str> = items(property(comment, "pbc").unwrap_or("T")).collect();
    if ![1, 3].contains(&flags.len()) {
        return Err(format!("pbc has {} flags; it needs three, as in pbc=\"T T F\"", flags.len()));
    }
    let is_open = |k: usize| flags[k % flags.len()].starts_with(['F', 'f', '0']);
    let vectors =
        [0, 1, 2].map(|k| if is_open(k) { Vector::zeros() } else { Vector::from_row_slice(&numbers[3 * k..][..3]) });
    Ok(vectors.iter().any(|vector| vector.norm() > 0.0).then(|| lattice::with_vacuum(vectors)))
}

/// One frame of an extended XYZ file.
#[derive(Debug)]
#[non_exhaustive]
pub struct Frame<'a> {
    /// Of its comment, from 1.
    pub line: usize,
    pub atoms: Vec<Atom>,
    comment: &'a str,
}

impl Frame<'_> {
    /// The value of a key of the comment, which is given in lower case.
    pub fn text(&self, key: &str) -> Option<&str> {
        property(self.comment, key)
    }

    /// Empty if the key is missing.
    pub fn numbers(&self, key: &str) -> Result<Vec<f64>, ReadError> {
        let number = |item: &str| item.parse().ok().filter(|x: &f64| x.is_finite()).ok_or_else(|| quote(item));
        let all: Result<_, String> = items(self.text(key).unwrap_or_default()).map(number).collect();
        all.map_err(|item| ReadError::at(self.line, format!("in {key}, {item} is not a finite number")))
    }
}

/// Every frame of a file. One that is cut short is an error.
pub fn frames(text: &str) -> Result<Vec<Frame<'_>>, ReadError> {
    let (mut lines, mut all) = ((1..).zip(text.lines()), Vec::new());
    while let Some((first, header)) = lines.find(|(_, line)| !line.trim().is_empty()) {
        let count = header.trim().parse::<usize>().ok().filter(|count| (1..=MAX_ATOMS).contains(count));
        let count = count.ok_or_else(|| {
            ReadError::at(first, format!("a frame starts with its number of atoms, not with {}", quote(header)))
        })?;
        let comment = lines.next().map_or("", |(_, line)| line);
        let columns = Columns::of(comment).map_err(|cause| ReadError::at(first + 1, cause))?;
        let atom =
            |(number, line)| columns.atom(line, &Options::default()).map_err(|cause| ReadError::at(number, cause));
        let atoms: Vec<Atom> = lines.by_ref().take(count).map(atom).collect::<Result<_, _>>()?;
        if atoms.len() < count {
            return Err(ReadError::at(first, format!("the frame ends after {} of its {count} atoms", atoms.len())));
        }
        all.push(Frame { line: first + 1, atoms, comment });
    }
    Ok(all)
}

/// One XYZ frame. Line breaks in the comment become spaces.
pub fn write(atoms: &[Atom], comment: &str) -> String {
    let mut text = format!("{}\n{}\n", atoms.len(), comment.replace(char::is_control, " "));
    for Atom { element, position, .. } in atoms {
        let _ = writeln!(text, "{element:<2} {:17.12} {:17.12} {:17.12}", position.x, position.y, position.z);
    }
    text
}

pub(super) fn recognises(text: &str) -> bool {
    let mut lines = text.lines().skip_while(|line| line.trim().is_empty());
    let (first, third) = (lines.next().unwrap_or_default(), lines.nth(1).unwrap_or_default());
    first.trim().parse::<u64>().is_ok()
        || atom_count(first).is_some() && Columns::PLAIN.atom(third, &Options::default()).is_ok()
}
