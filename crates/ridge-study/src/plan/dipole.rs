//! How the energy of a polar gas with its own periodic images depends on its orientation. Only that of one orientation
//! cancels against the isolated gas.

use std::f64::consts::PI;

use ridge_structure::{Atom, Structure, Vector};

use super::has_polar_bonds;

/// Measured dipole moments in debye, by Hill's formula.
const MEASURED: [(&str, f64); 12] = [
    ("H2O", 1.85),
    ("H3N", 1.47),
    ("H2S", 0.98),
    ("O2S", 1.63),
    ("CO", 0.11),
    ("NO", 0.16),
    ("N2O", 0.16),
    ("NO2", 0.32),
    ("FH", 1.83),
    ("ClH", 1.11),
    ("CHN", 2.99),
    ("CH4O", 1.70),
];
/// In debye, for any other polar molecule.
const TYPICAL: f64 = 2.0;
/// In Å. If the mean positions of all elements are this close, symmetry leaves no dipole.
const SAME_CENTER: f64 = 0.02;
/// μ²/4πε₀ of one debye, in eV Å³.
const DEBYE_SQUARED: f64 = 0.624_15;
/// The lattice sum runs over a disc with the radius of so many times the longer side.
const REACH: f64 = 12.0;
const DIRECTIONS: u32 = 12;

/// In debye.
pub(super) fn moment(atoms: &[Atom]) -> f64 {
    let formula = Structure::molecule(atoms.to_vec()).formula();
    let center = |like: &Atom| {
        let alike = atoms.iter().filter(|atom| atom.element == like.element);
        alike.clone().map(|atom| atom.position).sum::<Vector>() / alike.count() as f64
    };
    let is_lopsided = atoms.iter().any(|atom| (center(atom) - center(&atoms[0])).norm() > SAME_CENTER);
    let guess = if is_lopsided && has_polar_bonds(atoms.iter().map(|atom| atom.element)) { TYPICAL } else { 0.0 };
    MEASURED.iter().find(|(known, _)| *known == formula).map_or(guess, |&(_, debye)| debye)
}

/// In eV, from the lowest to the highest orientation of a dipole of so many debye, in a cell with these vectors.
///
/// E(u) = ½ μ² Σ [1 − 3 (u·r̂)²] / r³ − 2π μ² (u·n)² / V. The sum is over the sheet's lattice, and the last term is that
/// of a program that is periodic along the normal n too (Yeh and Berkowitz, J. Chem. Phys. 111, 3155 (1999)).
pub(super) fn spread(debye: f64, [a, b, c]: [Vector; 3]) -> f64 {
    let (area, normal, radius) = (a.cross(&b).norm(), c.normalize(), REACH * a.norm().max(b.norm()));
    let [m, n] = [b, a].map(|other| (radius * other.norm() / area).ceil() as i32);
    let lattice = (-m..=m).flat_map(|i| (-n..=n).map(move |j| a * f64::from(i) + b * f64::from(j)));
    let images: Vec<Vector> = lattice.filter(|r| r.norm() > 0.0 && r.norm() < radius).collect();
    let energy = |u: Vector| {
        let upright = u.dot(&normal).powi(2);
        let near: f64 = images.iter().map(|r| (1.0 - 3.0 * u.dot(&r.normalize()).powi(2)) / r.norm().powi(3)).sum();
        // Beyond the disc the lattice is a continuum.
        let far = PI * (3.0 * upright - 1.0) / (area * radius);
        DEBYE_SQUARED * debye.powi(2) * ((near + far) / 2.0 - 2.0 * PI * upright / (area * c.norm()))
    };
    let (x, y) = (a.normalize(), normal.cross(&a).normalize());
    let angles = (0..DIRECTIONS).map(|step| PI * f64::from(step) / f64::from(DIRECTIONS));
    let energies = angles.map(|angle| x * angle.cos() + y * angle.sin()).chain([normal]).map(energy);
    energies.clone().fold(f64::MIN, f64::max) - energies.fold(f64::MAX, f64::min)
}

#[test]
fn the_spread_in_a_hexagonal_cell_is_that_of_its_known_lattice_sum() {
    // Σ 1/r³ = 11.0342 / a³ (Topping, Proc. R. Soc. A 114, 67 (1927)).
    let (side, height) = (9.46_f64, 15.0);
    let cell = [Vector::x() * side, Vector::new(-0.5, 0.75_f64.sqrt(), 0.0) * side, Vector::z() * height];
    let exact = 0.75 * 11.0342 / side.powi(3) - 2.0 * PI / (0.75_f64.sqrt() * side * side * height);
    assert!((spread(1.0, cell) / (DEBYE_SQUARED * exact) - 1.0).abs() < 0.005);
}
