//! Brings a file's points onto the job's pore. Another cell of one sheet gives the same cluster, but with its atoms in
//! another order, and perhaps turned about the normal.

use std::ops::ControlFlow;

use ridge_api::work::Energy;
use ridge_structure::{Atom, Vector, close_pairs};

use super::file::{FilePose, Group};
use super::matching::{RELAXED_PLACE, SAME_PLACE, has_same_elements, largest_shift};

/// At most so many turns are tried. A sheet has up to twelve places like any one.
const MOST_TURNS: usize = 24;
/// No molecule has more pairs than this for each atom within the reach of a relaxation.
const MOST_PAIRS: usize = 16;

struct Alignment {
    /// In radians, about the normal.
    angle: f64,
    /// For each of the job's atoms, the file's.
    order: Vec<usize>,
}

fn turned(vector: &Vector, angle: f64) -> Vector {
    let (sine, cosine) = angle.sin_cos();
    Vector::new(cosine * vector.x - sine * vector.y, sine * vector.x + cosine * vector.y, vector.z)
}

/// The turn about the normal that brings each first vector nearest to its second: atan2(Σ a × b, Σ a · b).
fn best_angle<'a>(pairs: impl IntoIterator<Item = (&'a Atom, &'a Atom)>) -> f64 {
    let terms =
        pairs.into_iter().map(|(a, b)| (a.position.xy(), b.position.xy())).map(|(a, b)| (a.perp(&b), a.dot(&b)));
    let (cross, dot) = terms.fold((0.0, 0.0), |sum, own| (sum.0 + own.0, sum.1 + own.1));
    cross.atan2(dot)
}

impl Alignment {
    /// Pairs each of our atoms with the nearest of their turned ones, unless that leaves any over.
    fn at(angle: f64, theirs: &[Atom], ours: &[Atom]) -> Option<Self> {
        let count = ours.len();
        let all = Vec::from_iter(
            ours.iter().copied().chain(theirs.iter().map(|atom| atom.at(turned(&atom.position, angle)))),
        );
        let (mut nearest, mut pairs) = (vec![None::<(f64, usize)>; count], 0);
        let search = close_pairs(&all, RELAXED_PLACE, |i, j, distance| {
            let is_match = i < count && j >= count && all[i].element == all[j].element;
            if is_match && nearest[i].is_none_or(|(known, _)| distance < known) {
                nearest[i] = Some((distance, j - count));
            }
            pairs += 1;
            if pairs > MOST_PAIRS * count { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        let order: Vec<usize> = nearest.into_iter().map(|own| Some(own?.1)).collect::<Option<_>>()?;
        let mut is_taken = vec![false; count];
        let is_one_to_one = order.iter().all(|&atom| !std::mem::replace(&mut is_taken[atom], true));
        (search.is_continue() && is_one_to_one).then_some(Self { angle, order })
    }

    /// With the angle that all atoms agree on, as one alone gives it only roughly.
    fn refined(self, theirs: &[Atom], ours: &[Atom]) -> Self {
        Self { angle: best_angle(self.order.iter().map(|&atom| &theirs[atom]).zip(ours)), ..self }
    }

    /// Of a list that starts with the pore's atoms.
    fn reordered<T: Copy>(&self, all: &[T]) -> Vec<T> {
        match all.get(self.order.len()..) {
            Some(rest) => self.order.iter().map(|&atom| all[atom]).chain(rest.iter().copied()).collect(),
            None => all.to_vec(),
        }
    }

    fn atoms(&self, atoms: &[Atom]) -> Vec<Atom> {
        self.reordered(atoms).iter().map(|atom| atom.at(turned(&atom.position, self.angle))).collect()
    }

    /// A gradient is on all of a frame's atoms, or on the gas's alone.
    fn energy(&self, energy: &Energy, atoms: usize) -> Energy {
        let vectors = energy.gradient.chunks_exact(3).map(|own| turned(&Vector::from_row_slice(own), self.angle));
        let vectors: Vec<Vector> = vectors.collect();
        let vectors = if vectors.len() == atoms { self.reordered(&vectors) } else { vectors };
        Energy { value: energy.value, gradient: vectors.iter().flatten().copied().collect() }
    }

    fn group(&self, group: &Group) -> Group {
        let pose = |own: &FilePose| FilePose {
            atoms: self.atoms(&own.atoms),
            parts: own.parts.iter().map(|part| self.energy(part, own.atoms.len())).collect(),
            ..*own
        };
        Group { pore: self.atoms(&group.pore), poses: group.poses.iter().map(pose).collect(), ..group.clone() }
    }
}

/// Those that bring their outermost atom onto one of ours that is most like it.
fn likely_angles(theirs: &[Atom], ours: &[Atom]) -> Vec<f64> {
    let reach = |atom: &Atom| atom.position.xy().norm();
    let Some(anchor) = theirs.iter().max_by(|a, b| reach(a).total_cmp(&reach(b))) else { return Vec::new() };
    let misfit = |atom: &Atom| (reach(atom) - reach(anchor)).hypot(atom.position.z - anchor.position.z);
    let mut like: Vec<&Atom> = ours.iter().filter(|atom| atom.element == anchor.element).collect();
    like.sort_by(|a, b| misfit(a).total_cmp(&misfit(b)));
    like.into_iter().take(MOST_TURNS).map(|atom| best_angle([(anchor, atom)])).collect()
}

/// The group as it lies best on our pore. `None` if it fits as it is, or in no way. A periodic cell is never turned.
pub(super) fn aligned(group: &Group, ours: &[Atom], is_relaxed: bool) -> Option<Group> {
    let (theirs, tolerance) = (&group.pore, if is_relaxed { RELAXED_PLACE } else { SAME_PLACE });
    if theirs.len() != ours.len() || has_same_elements(theirs, ours) && largest_shift(theirs, ours) < tolerance {
        return None;
    }
    let angles = if group.lattice.is_empty() { likely_angles(theirs, ours) } else { Vec::new() };
    let turns = angles.into_iter().filter_map(|angle| Some(Alignment::at(angle, theirs, ours)?.refined(theirs, ours)));
    let all = Alignment::at(0.0, theirs, ours).into_iter().chain(turns);
    // Rounding errors must not decide between turns that fit equally.
    let best = all.min_by_key(|own| (largest_shift(&own.atoms(theirs), ours) / SAME_PLACE) as u64)?;
    Some(best.group(group))
}
