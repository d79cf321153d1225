//! GROMACS's `.gro`, in nanometres and fixed columns.

use super::labels::Style;
use super::sites::Identity;
use super::{MAX_ATOMS, Options, ReadError, Reading, fields};
use crate::{Vector, cell};

const ANGSTROMS: f64 = 10.0;
/// The residue's number and name, and the atom's name and number, take five columns each.
const COORDINATES: usize = 20;

/// The distance between the decimal points gives the width of a coordinate.
fn position(line: &str) -> Result<Vector, String> {
    let rest = line.get(COORDINATES..).unwrap_or_default();
    let mut points = rest.match_indices('.').map(|(at, _)| at);
    let width = points.next().zip(points.next()).map(|(first, second)| second - first);
    let width = width.ok_or("expected a residue, a name and a number in 20 columns, and then three coordinates")?;
    Ok(fields::vector([0, 1, 2].map(|k| rest.get(k * width..(k + 1) * width).unwrap_or_default().trim()))? * ANGSTROMS)
}

fn name(line: &str) -> &str {
    line.get(10..15).unwrap_or_default().trim()
}

fn identity(line: &str) -> Identity {
    let (name, residue) = (name(line), line.get(5..10).unwrap_or_default().trim());
    Identity::by_residue(name, residue)
        .unwrap_or_else(|| Identity::named(name, fields::named_atom(name, Vector::zeros())))
}

pub(super) fn recognises(text: &str) -> bool {
    let mut lines = text.lines().skip(1);
    let (count, first) = (lines.next().unwrap_or_default(), lines.next().unwrap_or_default());
    let is_numbered = |columns| first.get(columns).is_some_and(|field: &str| field.trim().parse::<i64>().is_ok());
    count.trim().parse::<u64>().is_ok() && is_numbered(15..COORDINATES) && position(first).is_ok()
}

/// The three lengths, and for a slanted box six further components.
fn lattice(line: &str) -> Result<Option<[Vector; 3]>, String> {
    let numbers: Vec<f64> = line.split_whitespace().take(10).map(fields::number).collect::<Result<_, _>>()?;
    let vectors = match numbers[..] {
        [a, b, c] => [[a, 0.0, 0.0], [0.0, b, 0.0], [0.0, 0.0, c]],
        [ax, by, cz, ay, az, bx, bz, cx, cy] => [[ax, ay, az], [bx, by, bz], [cx, cy, cz]],
        _ => return Err(format!("there are {} numbers, and not 3 or 9", numbers.len())),
    };
    Ok(numbers.iter().any(|&x| x != 0.0).then(|| cell::with_vacuum(vectors.map(|own| Vector::from(own) * ANGSTROMS))))
}

pub(super) fn read(text: &str, options: &Options) -> Result<Reading, ReadError> {
    let lines: Vec<&str> = text.trim_end().lines().collect();
    // Each frame is a title, a count, the atoms and the box.
    let (mut frames, mut start) = (Vec::new(), 0);
    while start < lines.len() {
        let count =
            lines.get(start + 1).and_then(|line| line.trim().parse::<usize>().ok()).filter(|&count| count <= MAX_ATOMS);
        let count =
            count.ok_or_else(|| ReadError::at(start + 2, format!("expected up to {MAX_ATOMS} as the atom count")))?;
        if start + count + 3 > lines.len() {
            let left = lines.len() - start - 2;
            return Err(ReadError::at(
                start + 2,
                format!("the atom count is {count}, but only {left} lines follow, the box among them"),
            ));
        }
        frames.push(start + 2..start + 2 + count);
        start += count + 3;
    }
    let rows = frames[options.frame_among(frames.len())?].clone();
    let site = |index: usize| {
        let position = position(lines[index]).map_err(|cause| ReadError::at(index + 1, cause))?;
        Ok(identity(lines[index]).at(position, index + 1))
    };
    let cell = lattice(lines[rows.end]).map_err(|cause| ReadError::at(rows.end + 1, format!("in the box, {cause}")));
    let reading = Reading::of_sites(rows.map(site).collect::<Result<_, _>>()?, cell?);
    Ok(Reading { labels: Style::Names, frames: frames.len(), ..reading })
}
