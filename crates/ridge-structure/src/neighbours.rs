//! Neighbour searches in linear time.

use std::collections::HashMap;
use std::ops::ControlFlow;

use crate::Atom;

/// Atoms count as bonded up to this multiple of the sum of their covalent radii.
const BOND_TOLERANCE: f64 = 1.2;

/// Visits each pair `(i, j, distance)` with `i < j` that is closer than `cutoff`, until the visitor breaks.
pub fn close_pairs<B>(
    atoms: &[Atom],
    cutoff: f64,
    mut visit: impl FnMut(usize, usize, f64) -> ControlFlow<B>,
) -> ControlFlow<B> {
    let mut boxes: HashMap<[i64; 3], Vec<usize>> = HashMap::new();
    for (j, atom) in atoms.iter().enumerate() {
        let home: [i64; 3] = atom.position.map(|x| (x / cutoff).floor().clamp(-1e15, 1e15) as i64).into();
        for shift in 0..27 {
            let key = [home[0] + shift % 3 - 1, home[1] + shift / 3 % 3 - 1, home[2] + shift / 9 - 1];
            for &i in boxes.get(&key).into_iter().flatten() {
                let distance = (atoms[i].position - atom.position).norm();
                if distance < cutoff {
                    visit(i, j, distance)?;
                }
            }
        }
        boxes.entry(home).or_default().push(j);
    }
    ControlFlow::Continue(())
}

/// The longest distance at which two atoms count as bonded.
pub(crate) fn bond_limit(a: &Atom, b: &Atom) -> f64 {
    bond_limit_of_radii(a.element.covalent_radius() + b.element.covalent_radius())
}

pub(crate) fn bond_limit_of_radii(sum: f64) -> f64 {
    // Hydrogen molecules need the second term.
    (BOND_TOLERANCE * sum).max(sum + 0.27)
}

/// For each atom, the atoms bonded to it, guessed from distances.
pub fn bonds(atoms: &[Atom]) -> Vec<Vec<usize>> {
    let cutoff = atoms.iter().map(|atom| bond_limit(atom, atom)).fold(1.0, f64::max);
    let mut bonded = vec![Vec::new(); atoms.len()];
    let _: ControlFlow<()> = close_pairs(atoms, cutoff, |i, j, distance| {
        if distance < bond_limit(&atoms[i], &atoms[j]) {
            bonded[i].push(j);
            bonded[j].push(i);
        }
        ControlFlow::Continue(())
    });
    bonded
}
