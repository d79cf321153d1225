//! How far a feed is from an ideal gas, from its molecules' second virial coefficients.

use std::f64::consts::TAU;

use nalgebra::UnitQuaternion;

use super::{GasModel, PairForces};
use crate::geometry::{Pose, Poses, Vector};
use crate::lanes::{LANES, Vectors, vectorised};
use crate::sampling::sobol;
use crate::stop::checkpoint;
use crate::units::{beta, number_density};

/// Pairs of orientations, which leave a few per cent of a polar gas's coefficient.
const ORIENTATIONS: usize = 8192;
/// Distances lie this many Å apart at first, and further by this share of themselves.
const SPACING: f64 = 0.08;
const GROWTH: f64 = 0.02;
const FARTHEST: f64 = 40.0;

/// From a point of the unit cube, so that all orientations are equally likely.
fn turned([tilt, spin, heading]: [f64; 3]) -> Pose {
    let about = |axis: Vector, angle: f64| UnitQuaternion::new(axis * angle);
    let orientation = about(Vector::z(), TAU * heading)
        * about(Vector::y(), (2.0 * tilt - 1.0).acos())
        * about(Vector::z(), TAU * spin);
    Pose { center: Vector::zeros(), orientation }
}

/// B = −2π ∫ ⟨exp(−V/kT) − 1⟩ r² dr, in Å³.
fn coefficient(one: &GasModel, other: &GasModel, temperature: f64) -> f64 {
    let (forces, mut sum) = (PairForces::new(one, other), 0.0);
    for start in (0..ORIENTATIONS).step_by(LANES) {
        checkpoint();
        let points: [_; LANES] = std::array::from_fn(|lane| sobol(start + lane, 0));
        let [first, second] = [(one, 0), (other, 1)].map(|(model, half)| {
            let turns = Poses::of(&points.map(|point| turned(point.as_chunks().0[half]))).orientation;
            Vec::from_iter(model.sites.iter().map(|site| turns.of_fixed(&site.place)))
        });
        let mut inner = 0.0;
        while inner < FARTHEST {
            let outer = inner + SPACING.max(GROWTH * inner);
            let offset = Vectors::splat(&(Vector::z() * (inner + outer) / 2.0));
            let energy = vectorised(
                #[inline(always)]
                || forces.unfaded(offset, [&first, &second]).energy,
            );
            let mayer: f64 = (0..LANES).map(|lane| (-beta(temperature) * energy.get(lane)).exp_m1()).sum();
            sum += mayer * (outer.powi(3) - inner.powi(3)) / 3.0;
            inner = outer;
        }
    }
    -TAU * sum / ORIENTATIONS as f64
}

/// For each gas of a feed, Σⱼ Bᵢⱼ pⱼ / kT.
pub(crate) struct Virials {
    of_gases: Vec<f64>,
    /// B p / kT of the mixture, by which its compressibility factor differs from 1.
    pub excess: f64,
}

impl Virials {
    /// Each gas comes with its partial pressure in Pa.
    pub(crate) fn new(feed: &[(&GasModel, f64)], temperature: f64) -> Self {
        let mut of_gases = vec![0.0; feed.len()];
        for (i, j) in (0..feed.len()).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let own = coefficient(feed[i].0, feed[j].0, temperature);
            of_gases[i] += own * number_density(feed[j].1, temperature);
            of_gases[j] += f64::from(i != j) * own * number_density(feed[i].1, temperature);
        }
        let whole: f64 = feed.iter().map(|own| own.1).sum();
        Self { excess: feed.iter().zip(&of_gases).map(|(own, sum)| own.1 / whole * sum).sum(), of_gases }
    }

    /// Of the fugacity over the partial pressure: (2 Σⱼ xⱼ Bᵢⱼ − B) p / kT.
    pub(crate) fn ln_fugacity_coefficient(&self, gas: usize) -> f64 {
        2.0 * self.of_gases[gas] - self.excess
    }
}

#[test]
fn the_published_models_meet_the_measured_coefficients() {
    /// From Å³ for a molecule to cm³/mol.
    const MOLAR: f64 = 0.602_214;
    let table =
        std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/reference/virial.tsv")).unwrap();
    let rows = Vec::from_iter(table.lines().skip(1).map(|line| Vec::from_iter(line.split('\t'))));
    assert_eq!(rows.len(), 3 * super::published::MODELS.len());
    for row in rows {
        let (model, measured) = (super::recipe::tests::model(row[0]), row[2].parse::<f64>().unwrap());
        let found = MOLAR * coefficient(&model, &model, row[1].parse().unwrap());
        // Acetylene's own measurements differ by a third.
        let share = if row[0] == "C2H2" { 0.3 } else { 0.15 };
        println!("{} at {} K: {found:.1} against {measured}", row[0], row[1]);
        assert!((found - measured).abs() < share * measured.abs() + 5.0, "{row:?}: {found}");
    }
}
