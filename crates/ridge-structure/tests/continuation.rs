//! Sheets that are continued round one pore, and large cells.

use std::f64::consts::{PI, TAU};
use std::ops::ControlFlow;

use nalgebra::Rotation3;
use ridge_structure::builtin::Pore;
use ridge_structure::format::read;
use ridge_structure::internal::Continuation;
use ridge_structure::membrane::Membrane;
use ridge_structure::{Atom, Element, Plane, Structure, Vector, bonds, close_pairs};

/// A lattice constant, and each atom's element, place along the cell's diagonal in thirds, and height.
type Host = (f64, &'static [(&'static str, f64, f64)]);

const GRAPHENE: Host = (2.46, &[("C", 1.0, 0.0), ("C", 2.0, 0.0)]);
const BORON_NITRIDE: Host = (2.50, &[("B", 1.0, 0.0), ("N", 2.0, 0.0)]);
const MOLYBDENITE: Host = (3.16, &[("Mo", 1.0, 0.0), ("S", 2.0, 1.56), ("S", 2.0, -1.56)]);

/// The supercell with the vectors m a and k a + n b, less the atoms within `radius` of its corner.
fn holed((constant, basis): Host, [m, k, n]: [i32; 3], radius: f64) -> Structure {
    let [a, b] = [Vector::x(), Vector::new(0.5, 0.75f64.sqrt(), 0.0)].map(|direction| direction * constant);
    let mut sheet = Structure::default();
    sheet.cell = Some([a * f64::from(m), a * f64::from(k) + b * f64::from(n), Vector::z() * 30.0]);
    for (i, j) in (-m / 2..m - m / 2).flat_map(|i| (-n / 2..n - n / 2).map(move |j| (i, j))) {
        for &(symbol, thirds, height) in basis {
            let position = a * f64::from(i) + b * f64::from(j) + (a + b) * thirds / 3.0 + Vector::z() * height;
            let element = read(&format!("1\n\n{symbol} 0 0 0"), None).unwrap().structure.atoms[0].element;
            sheet.atoms.extend((position.xy().norm() > radius).then(|| Atom::new(element, position)));
        }
    }
    sheet
}

/// Rippled, stretched along x, shaken by up to 0.05 Å in each direction, and turned.
fn distorted(mut sheet: Structure) -> Structure {
    let [a, b, c] = sheet.cell.unwrap();
    let wave = b.cross(&c) / a.dot(&b.cross(&c)) * TAU;
    let turned = |v: Vector| Rotation3::from_euler_angles(0.4, 1.1, 2.0) * Vector::new(1.04 * v.x, v.y, v.z);
    for (atom, k) in sheet.atoms.iter_mut().zip(0..) {
        let shake = Vector::new(12.9898, 78.233, 37.719).map(|rate| (rate * f64::from(k * k)).sin() * 0.05);
        atom.position = turned(atom.position + shake + Vector::z() * 0.6 * wave.dot(&atom.position).cos());
    }
    sheet.cell = Some([a, b, c].map(turned));
    sheet
}

fn reference(name: &str) -> Structure {
    let path = format!("{}/../../tests/reference/{name}.xyz", env!("CARGO_MANIFEST_DIR"));
    read(&std::fs::read_to_string(path).unwrap(), None).unwrap().structure
}

/// An intact lattice has no pore, but a job may give the centre of one of its gaps.
fn surveyed(sheet: &Structure) -> (Membrane, Plane) {
    let membrane = Membrane::survey(sheet, None).unwrap();
    let opening = &membrane.kinds.first().unwrap_or_else(|| &membrane.minor_kinds[0]).opening;
    let frame = Plane { origin: opening.center, normal: opening.normal };
    (membrane, frame)
}

/// The pore is as it was, and from 3 Å beyond its opening the sheet is the host, stretched in area by `stretch`.
fn check(name: &str, sheet: &Structure, (constant, basis): Host, stretch: f64) {
    let (membrane, frame) = surveyed(sheet);
    let continued = Continuation::new(&membrane, &frame, 0.0).expect(name).surroundings;
    let (atoms, rim) = (&continued.atoms, continued.opening + 3.0);
    assert!(continued.borders.is_empty() && continued.lattice.is_none());

    let near = |atoms: &[Atom]| Vec::from_iter(atoms.iter().copied().filter(|atom| atom.position.norm() < rim - 1.0));
    let own = near(&membrane.surroundings(&frame).unwrap().atoms);
    assert!(own.len() == near(atoms).len() && own.iter().all(|atom| atoms.contains(atom)), "{name}: the rim");
    assert!(close_pairs(atoms, 1.1, |_, _, _| ControlFlow::Break(())).is_continue(), "{name}: an overlap");

    let outer = continued.reach() - 4.0;
    let in_ring = |atom: &Atom| (rim..outer).contains(&atom.position.xy().norm());
    for (atom, partners) in atoms.iter().zip(bonds(atoms)).filter(|(atom, _)| in_ring(atom)) {
        let ligands = partners.iter().filter(|&&other| !(atom.element.is_metal() && atoms[other].element.is_metal()));
        assert_eq!(ligands.count(), if atom.element.is_metal() { 6 } else { 3 }, "{name}: the bonds of {atom:?}");
    }
    let cells = PI * (outer * outer - rim * rim) / (constant * constant * 0.75f64.sqrt() * stretch);
    let mut of_host = 0;
    for symbol in std::collections::BTreeSet::from_iter(basis.iter().map(|own| own.0)) {
        let count = atoms.iter().filter(|atom| in_ring(atom) && atom.element.symbol() == symbol).count();
        let expected = cells * basis.iter().filter(|own| own.0 == symbol).count() as f64;
        assert!((count as f64 / expected - 1.0).abs() < 0.04, "{name}: {count} of {symbol} for {expected}");
        of_host += count;
    }
    assert_eq!(of_host, atoms.iter().filter(|atom| in_ring(atom)).count(), "{name}: foreign atoms");
}

#[test]
fn real_pores_are_continued_by_their_host() {
    for name in ["oxygen-16", "pyridinic-10", "holed-n"] {
        let sheet = reference(&format!("structures/{name}-sheet"));
        check(name, &sheet, GRAPHENE, 1.0);
        check(&format!("distorted {name}"), &distorted(sheet), GRAPHENE, 1.04);
    }
}

#[test]
fn any_host_is_recognised_in_any_cell() {
    for (name, host, radius) in [("graphene", GRAPHENE, 3.0), ("h-BN", BORON_NITRIDE, 3.0), ("MoS2", MOLYBDENITE, 4.0)]
    {
        for cell in [[7, 0, 7], [7, -4, 8], [12, 3, 7], [30, 0, 30]] {
            let (name, sheet) = (format!("{name} in {cell:?}"), holed(host, cell, radius));
            check(&name, &sheet, host, 1.0);
            check(&format!("distorted {name}"), &distorted(sheet), host, 1.04);
        }
    }
}

#[test]
fn pores_that_are_the_lattice_are_not_continued() {
    let builtin = ["c2n", "g-c3n4", "polyphenylene", "graphyne"].map(|name| Pore::named(name).unwrap().structure());
    let files = ["structures/graphdiyne-sheet", "inputs/mat-ketoenamine-cof", "inputs/mat-wide-pore-twisted-rings"];
    for sheet in builtin.into_iter().chain(files.map(reference)).chain([holed(MOLYBDENITE, [3, 0, 3], 0.0)]) {
        let (membrane, frame) = surveyed(&sheet);
        assert!(Continuation::new(&membrane, &frame, 0.0).is_none(), "{}", sheet.formula());
    }
}

/// Each strut has an intact node at its ends, but is only one ring wide.
#[test]
fn a_framework_on_graphenes_sites_is_not_continued() {
    let mut sheet = holed(GRAPHENE, [13, 0, 13], 0.0);
    let [a, b, _] = sheet.cell.unwrap();
    let centers = (-1..=1).flat_map(|i| (-1..=1).map(move |j| a * f64::from(i) + b * f64::from(j)));
    let distances = |atom: &Atom| {
        let mut all = Vec::from_iter(centers.clone().map(|center| (atom.position - center).norm()));
        all.sort_by(f64::total_cmp);
        all
    };
    // The distance from the wall between the two nearest pores, and the third's lead, which vanishes at a node.
    sheet.atoms.retain(|atom| {
        let all = distances(atom);
        (all[1] * all[1] - all[0] * all[0]) / (2.0 * a.norm()) < 1.3 || all[2] - all[0] < 7.0
    });
    let (membrane, frame) = surveyed(&sheet);
    assert!(membrane.kinds[0].opening.radius > 12.0 && Continuation::new(&membrane, &frame, 0.0).is_none());
}

#[test]
fn only_a_cluster_that_reaches_another_pore_is_cut_anew() {
    let (membrane, frame) = surveyed(&reference("structures/pyridinic-10-sheet"));
    let nitrogens = |atoms: &[Atom]| atoms.iter().filter(|atom| atom.element == Element::N).count();
    let continuation = Continuation::new(&membrane, &frame, 14.0).unwrap();
    let [small, large] = [0.0, 14.0].map(|radius| membrane.cluster(&frame.origin, Some(radius)).0);
    assert!(continuation.holds(&small) && !continuation.holds(&large) && nitrogens(&large) > 8);
    let anew = continuation.cluster(14.0).0;
    assert_eq!(nitrogens(&anew), 8);
    let is_kept = |atom: &Atom| anew.iter().any(|other| (other.position - atom.position).norm() < 1e-9);
    assert!(small.iter().filter(|atom| atom.element != Element::H).all(is_kept));
}

#[test]
fn a_large_cell_is_known_whole_also_under_strain() {
    for repeats in [20, 44] {
        let sheet = holed(GRAPHENE, [repeats, 0, repeats], 3.0);
        let (membrane, frame) = surveyed(&sheet);
        let surroundings = membrane.surroundings(&frame).unwrap();
        let [plain, strained] = [&surroundings, &surroundings.stretched(1.05)].map(|own| own.unit_cell().unwrap());
        assert_eq!(plain.len(), sheet.atoms.len());
        assert!(plain.iter().zip(&strained).all(|(a, b)| (a.position * 1.05 - b.position).norm() < 1e-9));
        let nearest_border = surroundings.borders.iter().map(Vector::norm).fold(f64::INFINITY, f64::min);
        assert!((nearest_border - 1.23 * f64::from(repeats)).abs() < 1e-6);
    }
}
