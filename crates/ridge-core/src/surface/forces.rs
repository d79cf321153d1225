//! The surface with its atoms free to move: its energy in any shape of the pore, and its forces on the gas and on them.

use super::{Bound, Surface};
use crate::geometry::{Atom, Pose, Vector};
use crate::model::{Gradient, Skeleton};

/// The local part belongs to the pore as a whole, and to none of its atoms, so it is left out here.
pub(crate) struct Movable {
    surface: Surface,
    skeleton: Skeleton,
    pub atoms: usize,
}

impl Movable {
    /// `pore` is the one that the surface was fitted in.
    pub(crate) fn new(surface: &Surface, pore: &[Atom]) -> Self {
        let skeleton = Skeleton::new(&surface.pairs.basis, pore);
        Self { surface: Surface { local: None, ..surface.clone() }, skeleton, atoms: pore.len() }
    }

    /// With a displacement for each atom of the pore.
    pub(crate) fn moved(&self, shifts: &[Vector]) -> Surface {
        Surface {
            baseline: self.surface.baseline.moved(self.skeleton.atoms().map(|atom| shifts[atom])),
            pairs: self.skeleton.moved(&self.surface.pairs, shifts),
            local: None,
            bound: self.surface.bound,
        }
    }

    /// Without the learnt part.
    pub(crate) fn baseline_alone(mut self) -> Self {
        self.surface.bound = Bound::default();
        self
    }

    pub(crate) fn gradient(&self, pose: &Pose) -> Gradient {
        let (mut total, repulsion) = self.of_baseline(pose);
        if !self.surface.bound.is_negligible() {
            let learnt = self.skeleton.gradient(&self.surface.pairs, pose, self.atoms);
            let bounded = self.surface.bound.apply(learnt.energy, repulsion.energy);
            total.energy += bounded.value;
            total.add_derivatives(&learnt, bounded.by_learnt);
            total.add_derivatives(&repulsion, bounded.by_repulsion);
        }
        total
    }

    /// The whole baseline, and its repulsion.
    fn of_baseline(&self, pose: &Pose) -> (Gradient, Gradient) {
        let baseline = &self.surface.baseline;
        let (mut total, mut repulsion) = (Gradient::zero(self.atoms), Gradient::zero(self.atoms));
        for &(place, kind) in baseline.sites.of_gas() {
            let arm = pose.orientation * place;
            for ((index, atom), pair) in self.skeleton.atoms().zip(&baseline.sites.atoms).zip(&baseline.terms[kind]) {
                let offset = pose.center + arm - atom.position;
                total.add_pair(index, &arm, pair.at(&offset));
                repulsion.add_pair(index, &arm, pair.repulsion().at(&offset));
            }
        }
        (total, repulsion)
    }
}
