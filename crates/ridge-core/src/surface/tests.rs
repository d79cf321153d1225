use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use ridge_structure::builtin::{Gas, Pore};

use super::*;
use crate::corrections::passage::Field;
use crate::geometry::{Catchment, Domain, RigidGas, System, Vector};
use crate::model::PairBasis;

fn system(pore: &str, gas: &str) -> System {
    let (pore, gas) = (Pore::named(pore).unwrap().structure(), Gas::named(gas).unwrap().structure());
    System::new(pore.atoms, RigidGas::new(&gas.atoms), 3.0)
}

/// Near the pore's axis.
fn poses(system: &System, count: usize, random: &mut ChaCha8Rng) -> Vec<Pose> {
    let place = |_| {
        let pose = system.place(Domain::Sphere, random.random()).0;
        Pose { center: pose.center.component_mul(&Vector::new(0.2, 0.2, 0.9)), ..pose }
    };
    (0..count).map(place).collect()
}

/// With random coefficients: the baseline's within its prior, and the learnt part's up to `size` eV.
fn surface(system: &System, size: f64, random: &mut ChaCha8Rng) -> Surface {
    let sites = Sites::new(&system.gas, system.pore.clone());
    let changes: Vec<f64> = (0..sites.size()).map(|_| random.random_range(-1.0..1.0)).collect();
    let coefficients = sites.prior().after(&changes);
    let mut pairs = PairSurface::zero(PairBasis::new(system, &poses(system, 20, random)));
    pairs.coefficients.iter_mut().for_each(|own| *own = size * random.random_range(-1.0..1.0));
    Surface { baseline: Baseline::new(sites, coefficients), pairs, local: None, bound: Bound::covering(&[(0.02, 0.1)]) }
}

#[test]
fn no_learnt_part_digs_a_hole_into_the_wall() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for gas in ["He", "H2", "CO2", "H2O"] {
        let system = system("c33h12", gas);
        let surface = surface(&system, 1e3, &mut random);
        let on_atom = |atom: &crate::geometry::Atom| {
            let pose = system.place(Domain::Sphere, random.random()).0;
            Pose { center: atom.position + pose.center / 3.0, ..pose }
        };
        let carbons = system.pore.iter().filter(|atom| atom.element.number() == 6);
        let inside: Vec<Pose> = carbons.cycle().take(3000).map(on_atom).collect();
        assert!(surface.energies(&inside).iter().all(|&energy| energy > 5.0), "{gas}");
        let open = poses(&system, 1000, &mut random);
        for (energy, own) in surface.energies(&open).into_iter().zip(surface.baseline.energies(&open)) {
            assert!((energy - own.total).abs() <= 1.5 * (0.01 + 0.1 * own.repulsion) + 1e-12, "{gas}");
        }
    }
}

#[test]
fn the_forces_on_gas_and_pore_are_the_slopes_of_the_energy() {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    for (gas, size) in [("N2", 0.01), ("H2O", 0.01), ("H2O", 1.0)] {
        let system = system("graphene-16n", gas);
        let movable = Movable::new(&surface(&system, size, &mut random), &system.pore);
        let (pose, at_rest) = (poses(&system, 1, &mut random)[0], vec![Vector::zeros(); system.pore.len()]);
        let slope = |energy: &dyn Fn(f64) -> f64| (energy(1e-5) - energy(-1e-5)) / 2e-5;
        let found = movable.gradient(&pose);
        assert!((found.energy - movable.moved(&at_rest).energies(&[pose])[0]).abs() < 1e-9);
        for (freedom, own) in found.slopes(&pose).into_iter().enumerate() {
            let expected = slope(&|step| movable.moved(&at_rest).energies(&[pose.displaced(freedom, step)])[0]);
            assert!((own - expected).abs() < 1e-6, "{gas}, freedom {freedom}: {own}, not {expected}");
        }
        for column in 0..3 * at_rest.len() {
            let expected = slope(&|step| {
                let mut shifts = at_rest.clone();
                shifts[column / 3][column % 3] = step;
                movable.moved(&shifts).energies(&[pose])[0]
            });
            assert!((found.on_pore[column / 3][column % 3] - expected).abs() < 1e-6, "{gas}, column {column}");
        }
    }
}

#[test]
fn the_table_is_the_surface_near_the_pore_and_ends_above_it() {
    let mut random = ChaCha8Rng::seed_from_u64(3);
    for gas in ["N2", "H2O"] {
        let system = system("graphene-24n", gas);
        let surface = surface(&system, 0.03, &mut random);
        let extent = Extent {
            sheet: &system.pore,
            calculated: &system.pore,
            catchment: &Catchment::hexagon(50.0),
            barrier: 0.0,
        };
        let table = SheetTable::new(&surface, &system, &extent);
        let table = FirstLane(&table);
        let near = poses(&system, 50, &mut random);
        for (pose, energy) in near.iter().zip(surface.energies(&near)) {
            assert!((table.energy(pose) - energy).abs() < 5e-4, "{gas}: {}, not {energy}", table.energy(pose));
        }
        for pose in near.iter().flat_map(|pose| [0.0, 2.0].map(|lift| pose.displaced(2, lift))) {
            for (freedom, own) in table.energy_and_slopes(&pose).1.into_iter().enumerate() {
                let [above, below] = [2e-3, -2e-3].map(|step| table.energy(&pose.displaced(freedom, step)));
                assert!((own - (above - below) / 4e-3).abs() < 5e-4, "{gas}, freedom {freedom}");
            }
        }
        assert!(table.energy(&Pose::at(Vector::z() * table.height())).abs() < 1e-4);
    }
}

#[test]
fn the_table_has_the_flux_of_a_narrow_pore_at_every_height() {
    for (pore, gas, kelvin) in [("graphdiyne", "He", 100.0), ("graphdiyne", "Ar", 300.0), ("c2n", "Ne", 200.0)] {
        let system = system(pore, gas);
        let sites = Sites::new(&system.gas, system.pore.clone());
        let surface = Surface {
            baseline: Baseline::new(sites.clone(), sites.prior().means),
            bound: Bound::default(),
            ..surface(&system, 0.0, &mut ChaCha8Rng::seed_from_u64(4))
        };
        let barrier = surface.energies(&[Pose::at(Vector::zeros())])[0];
        let extent =
            Extent { sheet: &system.pore, calculated: &system.pore, catchment: &Catchment::hexagon(900.0), barrier };
        let table = SheetTable::new(&surface, &system, &extent);
        let table = FirstLane(&table);
        let weight = |energy: f64| (-crate::units::beta(kelvin) * (energy - barrier)).exp();
        for height in [0.0, 0.45, 1.3, 2.5] {
            let square = (-40..=40).flat_map(|i| (-40..=40).map(move |j| [i, j].map(|k| 0.03 * f64::from(k))));
            let plane: Vec<Pose> = square.map(|[x, y]| Pose::at(Vector::new(x, y, height))).collect();
            let exact: f64 = surface.energies(&plane).into_iter().map(weight).sum();
            let ratio = plane.iter().map(|pose| weight(table.energy(pose))).sum::<f64>() / exact;
            assert!((ratio - 1.0).abs() < 0.01, "{gas} in {pore} at {height} Å: {ratio}");
        }
    }
}
