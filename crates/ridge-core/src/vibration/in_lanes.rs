//! The forces of a pore's force field, for a shape in each lane.

use nalgebra::DMatrix;

use super::field::Term;
use super::{Coordinate, Modes};
use crate::lanes::{LANES, Lanes, Vectors};

/// A matrix in single precision, cut into panels of rows that are summed side by side.
pub(super) struct Panels {
    /// For each panel, its part of each column.
    entries: Vec<[f32; LANES]>,
}

impl Panels {
    pub(super) fn new(matrix: &DMatrix<f64>) -> Self {
        let part = |first: usize, column: usize| {
            std::array::from_fn(|row| matrix.get((first + row, column)).map_or(0.0, |&entry| entry as f32))
        };
        let panel = |first: usize| (0..matrix.ncols()).map(move |column| part(first, column));
        Self { entries: (0..matrix.nrows()).step_by(LANES).flat_map(panel).collect() }
    }

    #[inline(always)]
    pub(super) fn apply(&self, vector: &[Lanes], product: &mut [Lanes]) {
        for (panel, rows) in self.entries.chunks(vector.len()).zip(product.chunks_mut(LANES)) {
            let mut sums = [Lanes::default(); LANES];
            for (entries, own) in panel.iter().zip(vector) {
                for row in 0..LANES {
                    sums[row] = Lanes::from_fn(|lane| entries[row].mul_add(own.0[lane], sums[row].0[lane]));
                }
            }
            rows.copy_from_slice(&sums[..rows.len()]);
        }
    }
}

/// What bonds and angles add to the Hessian's gradient: `ForceField::anharmonic_gradient` in lanes.
pub(super) struct Anharmonic<'a> {
    modes: &'a Modes<'a>,
    /// For each atom of the pore.
    shifts: Vec<Vectors>,
    gradient: Vec<Vectors>,
}

impl<'a> Anharmonic<'a> {
    pub(super) fn new(modes: &'a Modes) -> Self {
        let zeros = vec![Vectors::default(); modes.field.pore.len()];
        Self { modes, shifts: zeros.clone(), gradient: zeros }
    }

    /// Both lists have x, y and z for each mobile atom.
    #[inline(always)]
    pub(super) fn gradient(&mut self, displacements: &[Lanes], gradient: &mut [Lanes]) {
        let field = self.modes.field;
        for (&atom, &[x, y, z]) in field.mobile.iter().zip(displacements.as_chunks().0) {
            self.shifts[atom] = Vectors { x, y, z };
        }
        self.gradient.fill(Vectors::default());
        for term in &field.terms {
            self.add(term);
        }
        for (&atom, own) in field.mobile.iter().zip(gradient.as_chunks_mut().0) {
            *own = [self.gradient[atom].x, self.gradient[atom].y, self.gradient[atom].z];
        }
    }

    /// The length of the line between two atoms, its inverse, and its direction.
    #[inline(always)]
    fn arm(&self, from: usize, to: usize) -> (Lanes, Lanes, Vectors) {
        let pore = &self.modes.field.pore;
        let offset = Vectors::splat(&(pore[to].position - pore[from].position)) + self.shifts[to] - self.shifts[from];
        let length = offset.length();
        let inverse = 1.0 / length;
        (length, inverse, offset * inverse)
    }

    #[inline(always)]
    fn add(&mut self, term: &Term) {
        let none = Vectors::default();
        let (value, derivatives) = match term.coordinate {
            Coordinate::Bond(a, b) => {
                let (length, _, along) = self.arm(a, b);
                (length, [none - along, along, none])
            }
            Coordinate::Angle(a, middle, b) => {
                let ((_, per_r, u), (_, per_s, v)) = (self.arm(middle, a), self.arm(middle, b));
                let cosine = u.dot(v);
                let (first, last) = ((v - u * cosine) * per_r, (u - v * cosine) * per_s);
                (cosine, [first, none - first - last, last])
            }
        };
        let mut linear = Lanes::default();
        for (atom, slope) in &term.rest.1 {
            linear += Vectors::splat(slope).dot(self.shifts[*atom]);
        }
        let (change, stiffness) = (value - term.rest.0 as f32, term.stiffness as f32);
        let skewed = change * term.skew as f32;
        let strain = change * (1.0 + skewed + 2.0 / 3.0 * skewed * skewed);
        let curved = stiffness * strain * (1.0 + 2.0 * skewed * (1.0 + skewed));
        for ((atom, at_rest), derivative) in term.rest.1.iter().zip(derivatives) {
            self.gradient[*atom] += derivative * curved - Vectors::splat(at_rest) * (stiffness * linear);
        }
    }
}

#[test]
fn the_lanes_have_the_force_fields_own_gradient() {
    use nalgebra::DVector;
    use ridge_structure::builtin::Pore;

    use crate::geometry::Vector;

    let pore = Pore::named("c33h12").unwrap().structure().atoms;
    let probes = super::Probes::new(&pore, &[0, 1, 2]).unwrap();
    let on_springs =
        |shape: &Vec<Vector>| shape.iter().zip(&pore).map(|(at, own)| (at - own.position) * 20.0).collect();
    let mut field = probes.force_field(&probes.shapes().iter().map(on_springs).collect::<Vec<_>>());
    field.terms.iter_mut().for_each(|term| term.skew = -0.8);
    let (modes, size) = (Modes::new(&field).unwrap(), field.gradient.len());
    let displacements = DVector::from_fn(size, |k, _| 0.1 * (k as f64).sin());
    let in_lanes: Vec<Lanes> = displacements.iter().map(|&own| Lanes::splat(own as f32)).collect();
    let [mut gradient, mut product] = [(); 2].map(|()| vec![Lanes::default(); size]);
    Anharmonic::new(&modes).gradient(&in_lanes, &mut gradient);
    Panels::new(&modes.vectors).apply(&in_lanes, &mut product);
    let exact = [field.anharmonic_gradient(&field.scatter(&displacements)), &modes.vectors * &displacements];
    for (found, exact) in [gradient, product].iter().zip(exact) {
        assert!((DVector::from_fn(size, |k, _| found[k].get(5)) - &exact).norm() < 1e-4 * exact.norm());
    }
}
