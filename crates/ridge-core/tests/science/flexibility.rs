//! The flexibility factor of atoms on springs, where it is known exactly.

use std::f64::consts::TAU;

use ridge_core::corrections::flexibility_factors_on;
use ridge_core::geometry::{Atom, Pose, Vector};
use ridge_core::sampling::Draw;
use ridge_core::units::beta;
use ridge_core::vibration::{ForceField, Probes, Unstable};
use ridge_structure::Element;

const MOBILE: usize = 6;

/// In eV/Å², along x, y and z.
fn springs(stiffness: Vector) -> ForceField {
    let place =
        |k: usize, radius: f64| Vector::new((TAU * k as f64 / 6.0).cos(), (TAU * k as f64 / 6.0).sin(), 0.0) * radius;
    let rest: Vec<Vector> = (0..MOBILE).map(|k| place(k, 3.0)).chain([0, 2, 4].map(|k| place(k, 7.0))).collect();
    let atoms: Vec<Atom> = rest.iter().map(|&position| Atom::new(Element::C, position)).collect();
    let probes = Probes::new(&atoms, &[6, 7, 8]).unwrap();
    let gradient =
        |shape: &Vec<Vector>| shape.iter().zip(&rest).map(|(a, b)| (a - b).component_mul(&stiffness)).collect();
    probes.force_field(&probes.shapes().iter().map(gradient).collect::<Vec<_>>())
}

/// Half of the poses lie on either side, with equal weights.
fn draws() -> Vec<Draw> {
    let draw = |k: usize| Draw { pose: Pose::at(Vector::x() * [10.0, -10.0][k % 2]), ln_weight: 0.0, energy: 0.0 };
    (0..256).map(draw).collect()
}

/// A force f on a spring k gives ⟨exp(f x / kT)⟩ = exp(f² / 2 k kT).
#[test]
fn a_harmonic_pore_with_linear_coupling_has_its_exact_factor() {
    let (stiffness, temperatures) = (Vector::new(2.0, 5.0, 1.0), [200.0, 300.0, 600.0]);
    for strength in [0.05, 0.2, 0.4] {
        let force = |atom: usize, side: f64| Vector::new(1.0 + 0.1 * side, 0.5, 0.2) * strength * [1.0, -1.0][atom % 2];
        let coupling = |shifts: &[Vector], pose: &Pose| -> f64 {
            (0..MOBILE).map(|atom| -force(atom, pose.center.x.signum()).dot(&shifts[atom])).sum()
        };
        let found = flexibility_factors_on(&springs(stiffness), &coupling, &draws(), &temperatures, 1).unwrap();
        for (factor, temperature) in found.into_iter().map(Option::unwrap).zip(temperatures) {
            let gain = |side: f64| MOBILE as f64 * force(0, side).map(|f| f * f).component_div(&stiffness).sum() / 2.0;
            let exact = [1.0, -1.0].map(|side| (beta(temperature) * gain(side)).exp() / 2.0).iter().sum::<f64>().ln();
            let error = factor.relative_error();
            assert!((factor.ln - exact).abs() < 4.0 * error && error < 0.01 + 0.02 * exact, "{factor:?}, not {exact}");
        }
    }
}

#[test]
fn a_pore_with_imaginary_modes_has_no_factor() {
    let field = springs(Vector::new(2.0, 5.0, -1.0));
    let found = flexibility_factors_on(&field, &|_: &[Vector], _: &Pose| 0.0, &draws(), &[300.0], 1);
    assert!(matches!(found, Err(Unstable::Imaginary { count: MOBILE, .. })), "{found:?}");
}

#[test]
fn gradients_that_cannot_be_fitted_give_no_force_field() {
    let field = springs(Vector::new(2.0, 5.0, 1.0));
    let shapes = field.trial_shapes().unwrap();
    let everywhere = |gradient: f64| vec![vec![Vector::repeat(gradient); shapes[0].len()]; shapes.len()];
    assert!(matches!(field.refined(&shapes, &everywhere(1.0)), Err(Unstable::Misfit { .. })));
    assert_eq!(springs(Vector::repeat(f64::NAN)).trial_shapes(), Err(Unstable::NoFit));
}
