//! The energy and the forces of two molecules, for a pair in each lane.

use super::{GasModel, GasSite};
use crate::lanes::{Lanes, Vectors};
use crate::units::COULOMB;

/// In Å: the gap between two molecules' sites beyond which they no longer feel each other, and the length over which that fades.
/// Whole molecules fade, since their charges cancel only together. The rest is about 1 meV in a full layer of CO2.
const GAP: f64 = 8.5;
const FADE: f32 = 2.0;
/// In Å². Closer than this, deep inside the wall, no term grows any more.
const CLOSEST_SQUARE: f32 = 0.25;

/// Of a site of the first molecule and one of the second.
struct Term {
    sites: [usize; 2],
    steep: f32,
    dispersion: f32,
    coulomb: f32,
}

pub(crate) struct PairForces {
    terms: Vec<Term>,
    /// Between the centres of mass.
    pub reach: f32,
}

/// The energy, and its derivatives by the first molecule's shift and by each one's turn.
#[derive(Clone, Copy, Default)]
pub(crate) struct Contact {
    pub energy: Lanes,
    pub shift: Vectors,
    pub turns: [Vectors; 2],
}

impl PairForces {
    pub(crate) fn new(one: &GasModel, other: &GasModel) -> Self {
        let is_geometric = one.mixes_geometrically && other.mixes_geometrically;
        let term = |(first, a): (usize, &GasSite), (second, b): (usize, &GasSite)| {
            let sigma = if is_geometric { (a.sigma * b.sigma).sqrt() } else { (a.sigma + b.sigma) / 2.0 };
            let dispersion = 4.0 * (a.epsilon * b.epsilon).sqrt() * sigma.powi(6);
            let [steep, dispersion, coulomb] =
                [dispersion * sigma.powi(6), dispersion, COULOMB * a.charge * b.charge].map(|own| own as f32);
            Term { sites: [first, second], steep, dispersion, coulomb }
        };
        let all = one.sites.iter().enumerate().flat_map(|a| other.sites.iter().enumerate().map(move |b| term(a, b)));
        let terms = all.filter(|term| term.steep != 0.0 || term.coulomb != 0.0).collect();
        Self { terms, reach: (GAP + one.extent() + other.extent()) as f32 }
    }

    pub(crate) fn terms(&self) -> usize {
        self.terms.len()
    }

    /// `offset` leads from the second centre to the first, and the `arms` from each centre to its sites.
    #[inline(always)]
    pub(crate) fn unfaded(&self, offset: Vectors, arms: [&[Vectors]; 2]) -> Contact {
        let mut sum = Contact::default();
        for &Term { sites: [first, second], steep, dispersion, coulomb } in &self.terms {
            let between = offset + arms[0][first] - arms[1][second];
            let inverse = 1.0 / between.dot(between).at_least(CLOSEST_SQUARE);
            let (sixth, charges) = (inverse * inverse * inverse, inverse.sqrt() * coulomb);
            let (wall, tail) = (sixth * sixth * steep, sixth * dispersion);
            let gradient = between * ((6.0 * tail - 12.0 * wall - charges) * inverse);
            sum.energy += wall - tail + charges;
            sum.shift += gradient;
            sum.turns[0] += arms[0][first].cross(gradient);
        }
        // The pair's angular momentum is conserved.
        sum.turns[1] = sum.shift.cross(offset) - sum.turns[0];
        sum
    }

    #[inline(always)]
    pub(crate) fn between(&self, offset: Vectors, arms: [&[Vectors]; 2]) -> Contact {
        let (Contact { energy, shift, turns }, distance) = (self.unfaded(offset, arms), offset.length());
        let (share, slope) = ((self.reach - distance) * FADE.recip()).smooth_step();
        let shift = shift * share - offset * (energy * slope * FADE.recip() / distance);
        Contact { energy: energy * share, shift, turns: [turns[0] * share, turns[1] * share] }
    }
}

#[test]
fn the_forces_are_the_slopes_of_the_energy() {
    use nalgebra::UnitQuaternion;

    use crate::geometry::Vector;

    let [one, other] = ["CO2", "NH3"].map(super::recipe::tests::model);
    let forces = PairForces::new(&one, &other);
    let at = |offset: Vector, turns: [Vector; 2]| {
        let arms = |model: &GasModel, turn: Vector| {
            Vec::from_iter(model.sites.iter().map(|site| Vectors::splat(&(UnitQuaternion::new(turn) * site.place))))
        };
        forces.between(Vectors::splat(&offset), [&arms(&one, turns[0]), &arms(&other, turns[1])])
    };
    for offset in [Vector::new(2.0, 2.5, 2.2), Vector::new(6.0, 5.0, 5.5)] {
        let (none, step) = (Vector::zeros(), Vector::new(3e-3, -4e-3, 5e-3));
        let change = |moved: &dyn Fn(Vector) -> Contact| (moved(step).energy - moved(-step).energy).get(0) / 2.0;
        let found = at(offset, [none; 2]);
        for (slope, change) in [
            (found.shift, change(&|step| at(offset + step, [none; 2]))),
            (found.turns[0], change(&|step| at(offset, [step, none]))),
            (found.turns[1], change(&|step| at(offset, [none, step]))),
        ] {
            assert!((slope.get(0).dot(&step) - change).abs() < 0.01 * change.abs() + 2e-7, "{offset}");
        }
    }
}
