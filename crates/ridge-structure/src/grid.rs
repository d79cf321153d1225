//! Finds the atoms near a point in constant time, also across the faces of a cell.

use std::collections::HashMap;

use nalgebra::Matrix3;

use crate::{Atom, Vector, cell};

pub(crate) struct Grid {
    /// Each atom's index, and the place of one of its images.
    boxes: HashMap<[i64; 3], Vec<(usize, Vector)>>,
    reach: f64,
    /// Both are zero without a cell.
    matrix: Matrix3<f64>,
    inverse: Matrix3<f64>,
}

impl Grid {
    /// Of atoms with their indices. A flawed cell counts as none, as an atom would have countless images in it.
    pub(crate) fn new<'a>(
        atoms: impl IntoIterator<Item = (usize, &'a Atom)>,
        lattice: Option<[Vector; 3]>,
        reach: f64,
    ) -> Self {
        let lattice = lattice.filter(|own| cell::flaw(own).is_none());
        let matrix = lattice.as_ref().map(cell::matrix).unwrap_or_default();
        let mut this = Self { boxes: HashMap::new(), reach, matrix, inverse: matrix.try_inverse().unwrap_or_default() };
        let margins = lattice.map_or([0.0; 3], |own| cell::heights(&own).map(|height| reach / height));
        for (index, atom) in atoms {
            let inside = this.inside(&atom.position);
            for shift in cell::shifts_within(&(this.inverse * inside), margins) {
                let image = inside + matrix * shift.cast();
                this.boxes.entry(this.box_of(&image)).or_default().push((index, image));
            }
        }
        this
    }

    fn inside(&self, point: &Vector) -> Vector {
        point - self.matrix * (self.inverse * point).map(f64::floor)
    }

    fn box_of(&self, point: &Vector) -> [i64; 3] {
        point.map(|x| (x / self.reach).floor().clamp(-1e15, 1e15) as i64).into()
    }

    /// Each atom within reach, and the offset from the point to it.
    pub(crate) fn near(&self, point: &Vector) -> impl Iterator<Item = (usize, Vector)> + use<'_> {
        let point = self.inside(point);
        let [x, y, z] = self.box_of(&point);
        let boxes = (0..27).filter_map(move |k| self.boxes.get(&[x + k % 3 - 1, y + k / 3 % 3 - 1, z + k / 9 - 1]));
        let offsets = boxes.flatten().map(move |&(index, image)| (index, image - point));
        offsets.filter(|(_, offset)| offset.norm() < self.reach)
    }

    pub(crate) fn nearest(&self, point: &Vector) -> Option<(usize, Vector)> {
        self.near(point).min_by(|a, b| a.1.norm().total_cmp(&b.1.norm()).then(a.0.cmp(&b.0)))
    }
}
