//! A program proves on one H2 molecule that its gradient is the derivative of its energy, in the frame of its input.
//!
//! The Python calculators have more to prove, and do that in `ridge_ase_proof.py` and `ridge_pyscf_proof.py`.

use ridge_api::work::{Energy, Failure, FailureClass, Molecule, Position};
use ridge_structure::{Atom, Element, Vector};

use crate::calculator::Question;

/// In Å: stretched, so that the atoms feel about 2 eV/Å, along a unit vector that favours no axis.
const BOND: f64 = 0.85;
const OBLIQUE: Position = [0.6, 0.64, 0.48];
/// In Å.
const STEP: f64 = 0.005;
/// The share by which the gradient may miss the finite difference. A wrong sign, unit or frame is far beyond it.
const TOLERANCE: f64 = 0.02;

/// At the level of `question`. A failure ends in the `remedy`.
pub(crate) fn check_forces(
    question: Question,
    remedy: &str,
    mut calculate: impl FnMut(Question) -> Result<Energy, Failure>,
) -> Result<(), Failure> {
    let axis = Vector::from(OBLIQUE);
    let molecule = Molecule::new(&[Vector::zeros(), axis * BOND].map(|at| Atom::new(Element::H, at)), 0, 1);
    let mut stretched = |by: f64, gradient: bool| {
        let positions = [molecule.positions[0], (axis * (BOND + by)).into()];
        calculate(Question { molecule: &molecule, positions: &positions, gradient, effort: 0, ..question })
    };
    // (E₊ − E₋) / 2h
    let slope = (stretched(STEP, false)?.value - stretched(-STEP, false)?.value) / (2.0 * STEP);
    let gradient = stretched(0.0, true)?.gradient;
    let miss = gradient.get(3..6).map_or(f64::INFINITY, |own| (Vector::from_row_slice(own) - axis * slope).norm());
    if miss <= TOLERANCE * slope.abs() {
        return Ok(());
    }
    let finding = format!("for H2 they miss the slope of its energies, {slope:.3} eV/Å, by {miss:.3} eV/Å");
    Err(Failure::new(FailureClass::BadInput, format!("the level fails the check of its forces: {finding}; {remedy}")))
}
