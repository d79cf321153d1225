//! An energy with all of its derivatives.

use crate::geometry::Vector;

/// In the pore's frame.
pub(crate) struct Gradient {
    pub energy: f64,
    /// By the gas's centre of mass, and by its rotation about that.
    pub shift: Vector,
    pub turn: Vector,
    /// By the position of each atom of the pore.
    pub on_pore: Vec<Vector>,
}

impl Gradient {
    pub(crate) fn zero(atoms: usize) -> Self {
        Self { energy: 0.0, shift: Vector::zeros(), turn: Vector::zeros(), on_pore: vec![Vector::zeros(); atoms] }
    }

    /// Adds the energy of a pore atom with a site at the end of `arm`, and its gradient by that site's position.
    #[inline]
    pub(crate) fn add_pair(&mut self, atom: usize, arm: &Vector, (energy, gradient): (f64, Vector)) {
        self.energy += energy;
        self.shift += gradient;
        self.turn += arm.cross(&gradient);
        self.on_pore[atom] -= gradient;
    }

    pub(crate) fn add_derivatives(&mut self, other: &Self, factor: f64) {
        self.shift += other.shift * factor;
        self.turn += other.turn * factor;
        self.on_pore.iter_mut().zip(&other.on_pore).for_each(|(own, other)| *own += other * factor);
    }

    /// Along the degrees of freedom of a pose.
    #[cfg(test)]
    pub(crate) fn slopes(&self, pose: &crate::geometry::Pose) -> [f64; 6] {
        let (shift, turn) = (self.shift, pose.orientation.inverse_transform_vector(&self.turn));
        [shift.x, shift.y, shift.z, turn.x, turn.y, turn.z]
    }
}
