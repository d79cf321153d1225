//! What a user can say about a file.

use super::sites::Identity;
use super::{ReadError, Reading, fields, labels};
use crate::{Vector, cell};

#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Such as `xyz`. Without it the content tells the format, and failing that the file's name.
    pub format: Option<String>,
    pub name: String,
    /// From 1; −1 is the last.
    pub frame: Option<i64>,
    /// Of the type numbers 1, 2, …
    pub elements: Vec<String>,
    /// Two or three lattice vectors, for a file that has none.
    pub cell: Vec<Vector>,
}

impl Options {
    /// The index of the chosen one among so many frames.
    pub(super) fn frame_among(&self, count: usize) -> Result<usize, ReadError> {
        let wanted = self.frame.unwrap_or(1);
        let index = usize::try_from(if wanted < 0 { count as i64 + wanted } else { wanted - 1 });
        index.ok().filter(|&index| index < count).ok_or_else(|| {
            ReadError::whole(format!(
                "there is no frame {wanted}; the file has {count}, counted from 1, and -1 is the last"
            ))
        })
    }

    /// What a type number stands for, if the elements are given. They may also name a virtual site, as `X` does, or
    /// a united atom, as `CH4` does.
    pub(super) fn typed(&self, label: &str) -> Option<Result<Identity, String>> {
        let number: usize = label.parse().ok().filter(|_| !self.elements.is_empty())?;
        let Some(symbol) = self.elements.get(number.wrapping_sub(1)) else {
            return Some(Err(format!(
                "the atom has type {number}, but only {} elements are given",
                self.elements.len()
            )));
        };
        let atom = fields::atom(symbol, Vector::zeros()).map(Identity::Atom);
        Some(Identity::if_united(symbol).or_else(|| Identity::if_virtual(symbol)).map_or(atom, Ok))
    }

    /// Applies what no reader has to know of, and refuses what the file had no use for.
    pub(super) fn complete(&self, reading: &mut Reading) -> Result<(), ReadError> {
        self.frame_among(reading.frames)?;
        if self.frame.is_none() && reading.frames > 1 {
            let count = reading.frames;
            reading.warnings.push(format!(
                "the file holds several frames; the first is used. It has {count}, and frame = -1 chooses the last"
            ));
        }
        if !self.elements.is_empty() && reading.labels != labels::Style::Types {
            return Err(ReadError::whole("elements are given, but the file has no type numbers; remove them"));
        }
        let vectors = match self.cell[..] {
            [] => return Ok(()),
            _ if reading.structure.cell.is_some() => {
                return Err(ReadError::whole("a cell is given, but the file has its own; remove one of the two"));
            }
            [a, b] => [a, b, Vector::zeros()],
            [a, b, c] => [a, b, c],
            _ => return Err(ReadError::whole("a cell is two or three lattice vectors")),
        };
        reading.structure.cell = Some(cell::with_vacuum(vectors));
        Ok(())
    }
}
