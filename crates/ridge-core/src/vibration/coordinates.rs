//! The bonds and angles of a pore.

use ridge_structure::bonds;
use serde::{Deserialize, Serialize};

use crate::geometry::{Atom, Vector};

/// An angle with a lower cosine lies in a chain, whose bending the Hessian describes well enough: 160°.
pub(super) const STRAIGHT: f64 = -0.94;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Coordinate {
    /// The length.
    Bond(usize, usize),
    /// The cosine, at the middle atom.
    Angle(usize, usize, usize),
}

/// A coordinate's derivatives by the positions of its atoms. A bond's third one is zero.
pub(crate) type Derivatives = [(usize, Vector); 3];

impl Coordinate {
    /// Those that change when the `mobile` atoms move.
    pub(crate) fn all(pore: &[Atom], mobile: &[usize]) -> Vec<Self> {
        let positions: Vec<Vector> = pore.iter().map(|atom| atom.position).collect();
        let mut all = Vec::new();
        for (middle, partners) in bonds(pore).iter().enumerate() {
            for (k, &first) in partners.iter().enumerate() {
                all.extend((first < middle).then_some(Self::Bond(first, middle)));
                let angles = partners[..k].iter().map(|&last| Self::Angle(first, middle, last));
                all.extend(angles.filter(|angle| angle.at(&positions).0 > STRAIGHT));
            }
        }
        all.retain(|coordinate| coordinate.at(&positions).1.iter().any(|(atom, _)| mobile.contains(atom)));
        all
    }

    pub(crate) fn is_bond(self) -> bool {
        matches!(self, Self::Bond(..))
    }

    pub(crate) fn at(self, positions: &[Vector]) -> (f64, Derivatives) {
        let arm = |from: usize, to: usize| {
            let offset = positions[to] - positions[from];
            let length = offset.norm();
            (length, offset / length)
        };
        match self {
            Self::Bond(a, b) => {
                let (length, along) = arm(a, b);
                (length, [(a, -along), (b, along), (b, Vector::zeros())])
            }
            Self::Angle(a, middle, b) => {
                let ((r, u), (s, v)) = (arm(middle, a), arm(middle, b));
                let cosine = u.dot(&v);
                let (first, last) = ((v - u * cosine) / r, (u - v * cosine) / s);
                (cosine, [(a, first), (middle, -first - last), (b, last)])
            }
        }
    }
}
