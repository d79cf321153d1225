//! The Protein Data Bank's format.

use super::labels::Style;
use super::sites::{Identity, Site};
use super::{MAX_ATOMS, Options, PARTIAL_OCCUPANCY, ReadError, Reading, fields};
use crate::{Atom, Vector, cell};

/// Columns are counted from 1, as the format's description does.
fn columns(line: &str, first: usize, last: usize) -> &str {
    line.get(first - 1..last.min(line.len())).unwrap_or_default()
}

fn site(line: &str, number: usize) -> Result<Site, String> {
    let position = fields::vector([31, 39, 47].map(|first| columns(line, first, first + 7).trim()));
    let position = position.map_err(|cause| format!("{cause}; the coordinates belong in columns 31 to 54"))?;
    let (element, name) = (columns(line, 77, 78).trim(), columns(line, 13, 16));
    let stated = fields::atom(element, position).ok().filter(|_| element.starts_with(char::is_alphabetic));
    let identity = (stated.map(Identity::Atom).or_else(|| Identity::if_virtual(element)))
        .or_else(|| Identity::by_residue(name.trim(), columns(line, 18, 20).trim()))
        .unwrap_or_else(|| Identity::named(name, by_name(name, position)));
    Ok(identity.at(position, number))
}

/// A one-letter element's name starts in the second column, which tells an alpha carbon from calcium.
fn by_name(name: &str, position: Vector) -> Result<Atom, String> {
    const OFTEN_MISPLACED: [&str; 8] = ["SI", "SE", "CL", "BR", "ZN", "AR", "KR", "XE"];
    let bare = name.trim();
    if name.starts_with(' ') && !OFTEN_MISPLACED.iter().any(|two| bare.to_uppercase().starts_with(two)) {
        fields::named_atom(fields::letters(name).get(..1).unwrap_or(name), position)
    } else if bare.len() == 2 && bare.chars().all(char::is_alphabetic) {
        fields::atom(bare, position).or_else(|_| fields::named_atom(name, position))
    } else {
        fields::named_atom(name, position)
    }
}

/// Programs write a cell of 1 Å, or none, for a molecule.
fn lattice(line: &str) -> Result<Option<[Vector; 3]>, String> {
    let lengths = fields::vector([7, 16, 25].map(|first| columns(line, first, first + 8).trim()))?;
    let angles = fields::vector([34, 41, 48].map(|first| columns(line, first, first + 6).trim()))?;
    Ok((lengths.max() > 1.0).then(|| cell::with_vacuum(cell::from_parameters(lengths.into(), angles.into()))))
}

/// Each line with its number, its kind of record and the index of its frame.
fn records(text: &str) -> impl Iterator<Item = (usize, &str, String, usize)> {
    let (mut frame, mut has_atoms) = (0, false);
    (1..).zip(text.lines()).map(move |(number, line)| {
        let kind = columns(line, 1, 6).trim_end().to_uppercase();
        match kind.as_str() {
            "ATOM" | "HETATM" => has_atoms = true,
            "END" | "ENDMDL" if has_atoms => (frame, has_atoms) = (frame + 1, false),
            _ => {}
        }
        (number, line, kind, frame)
    })
}

pub(super) fn read(text: &str, options: &Options) -> Result<Reading, ReadError> {
    let last = records(text).filter(|(_, _, kind, _)| kind == "ATOM" || kind == "HETATM").last();
    let frames = last.map_or(1, |(.., frame)| frame + 1);
    let (chosen, mut partial) = (options.frame_among(frames)?, false);
    let (mut sites, mut cell, mut has_symmetry) = (Vec::new(), None, false);
    for (number, line, kind, frame) in records(text).take_while(|(.., frame)| *frame <= chosen) {
        let at = |cause| ReadError::at(number, cause);
        match kind.as_str() {
            "ATOM" | "HETATM" if frame < chosen => {}
            "ATOM" | "HETATM" if sites.len() == MAX_ATOMS => return Err(ReadError::too_many()),
            "ATOM" | "HETATM" => {
                // Many programs write an occupancy of zero for want of one.
                partial |= columns(line, 55, 60)
                    .trim()
                    .parse()
                    .is_ok_and(|occupancy: f64| occupancy > 0.0 && occupancy < 0.99);
                sites.push(site(line, number).map_err(at)?);
            }
            "CRYST1" => {
                cell = lattice(line).map_err(|cause| at(format!("in the lattice, {cause}")))?;
                has_symmetry = !["", "P1"].contains(&columns(line, 56, 66).replace(' ', "").to_uppercase().as_str());
            }
            _ => {}
        }
    }
    let mut reading = Reading { labels: Style::Names, frames, ..Reading::of_sites(sites, cell) };
    if has_symmetry {
        reading.warnings.push(
            "the space group is not P 1, but only the listed atoms are read; for its symmetry copies, use a CIF".into(),
        );
    }
    reading.defects.extend(partial.then(|| PARTIAL_OCCUPANCY.into()));
    Ok(reading)
}
