//! The electrostatic potential of point charges that repeat in two directions, by Ewald's method as Parry gave it
//! (Surf. Sci. 49, 433, 1975, with the erratum 54, 195). For each charge q, at the offset r with the height z,
//!
//! φ / q = Σₙ erfc(α|r + n|) / |r + n|
//!       + (π/A) Σₖ cos(k·r) [e^{kz} erfc(k/2α + αz) + e^{−kz} erfc(k/2α − αz)] / k
//!       − (2π/A) [z erf(αz) + e^{−α²z²} / (α√π)],
//!
//! over the lattice's vectors n, and its reciprocal vectors k ≠ 0. The cell has the area A, and must be neutral.

use std::f64::consts::{FRAC_2_SQRT_PI, PI, TAU};

use libm::{erf, erfc};
use ridge_structure::Vector;

/// Both sums end where the argument of erfc reaches this, which leaves out 2e-8 of a term.
const REACH: f64 = 4.0;
/// Beyond this erfc is zero, and the exponential beside it would overflow.
const VANISHED: f64 = 25.0;

/// A potential in e/Å, and its gradient.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Potential {
    pub value: f64,
    pub gradient: Vector,
}

impl Potential {
    /// Of one unit charge alone, at an `offset` from it.
    pub(crate) fn of_point(offset: Vector) -> Self {
        let inverse = offset.norm().recip();
        Self { value: inverse, gradient: -offset * inverse.powi(3) }
    }

    pub(crate) fn plus(self, other: Self, factor: f64) -> Self {
        Self { value: self.value + factor * other.value, gradient: self.gradient + other.gradient * factor }
    }
}

pub(crate) struct Ewald {
    vectors: [Vector; 2],
    /// With aᵢ·bⱼ = δᵢⱼ.
    duals: [Vector; 2],
    normal: Vector,
    area: f64,
    alpha: f64,
    translations: Vec<Vector>,
    /// One of each pair k and −k.
    waves: Vec<Vector>,
}

/// The whole combinations of two vectors up to some length. `duals` are theirs.
fn combinations([a, b]: [Vector; 2], duals: [Vector; 2], length: f64) -> impl Iterator<Item = ((i32, i32), Vector)> {
    let [m, n] = duals.map(|dual| (length * dual.norm()) as i32);
    let all = (-m..=m).flat_map(move |i| (-n..=n).map(move |j| ((i, j), a * f64::from(i) + b * f64::from(j))));
    all.filter(move |(_, vector)| vector.norm() <= length)
}

impl Ewald {
    pub(crate) fn new(vectors: [Vector; 2]) -> Self {
        let [a, b] = vectors;
        let (area, normal) = (a.cross(&b).norm(), a.cross(&b).normalize());
        let duals = [b.cross(&normal) / area, normal.cross(&a) / area];
        // This gives both sums equally many terms.
        let alpha = (PI / area).sqrt();
        let farthest = REACH / alpha + (a.norm() + b.norm()) / 2.0;
        let translations = combinations(vectors, duals, farthest).map(|(_, vector)| vector).collect();
        let waves = combinations(duals.map(|dual| dual * TAU), vectors.map(|own| own / TAU), 2.0 * alpha * REACH);
        let waves = waves.filter(|(indices, _)| *indices > (0, 0)).map(|(_, wave)| wave).collect();
        Self { vectors, duals, normal, area, alpha, translations, waves }
    }

    /// Of one unit charge with all its images, at an `offset` from it. Only a neutral sum of these has a meaning.
    pub(crate) fn of_site(&self, offset: Vector) -> Potential {
        let nearest = (0..2).fold(offset, |own, k| own - self.vectors[k] * offset.dot(&self.duals[k]).round());
        self.screened(nearest).plus(self.of_waves(nearest), 1.0).plus(self.of_plane(nearest), 1.0)
    }

    fn screened(&self, offset: Vector) -> Potential {
        let term = |offset: Vector| {
            let (distance, alpha) = (offset.norm(), self.alpha);
            let value = erfc(alpha * distance) / distance;
            let slope = -(value + alpha * FRAC_2_SQRT_PI * (-(alpha * distance).powi(2)).exp()) / distance;
            Potential { value, gradient: offset * (slope / distance) }
        };
        let images = self.translations.iter().map(|translation| offset + translation);
        let near = images.filter(|image| self.alpha * image.norm() < REACH);
        near.map(term).fold(Potential::default(), |sum, own| sum.plus(own, 1.0))
    }

    fn of_waves(&self, offset: Vector) -> Potential {
        let height = offset.dot(&self.normal);
        let term = |wave: &Vector| {
            let (k, (sine, cosine)) = (wave.norm(), wave.dot(&offset).sin_cos());
            let [above, below] = [height, -height].map(|z| match k / (2.0 * self.alpha) + self.alpha * z {
                argument if argument < VANISHED => (k * z).exp() * erfc(argument),
                _ => 0.0,
            });
            // The Gaussians from the two erfc cancel in the derivative by z.
            let gradient = self.normal * (cosine * (above - below)) - wave * (sine * (above + below) / k);
            Potential { value: cosine * (above + below) / k, gradient }
        };
        self.waves.iter().map(term).fold(Potential::default(), |sum, own| sum.plus(own, TAU / self.area))
    }

    fn of_plane(&self, offset: Vector) -> Potential {
        let (z, alpha, factor) = (offset.dot(&self.normal), self.alpha, -TAU / self.area);
        let value = z * erf(alpha * z) + (-(alpha * z).powi(2)).exp() / (alpha * PI.sqrt());
        Potential { value: factor * value, gradient: self.normal * (factor * erf(alpha * z)) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of_pair(ewald: &Ewald, apart: Vector, at: Vector) -> Potential {
        ewald.of_site(at).plus(ewald.of_site(at - apart), -1.0)
    }

    #[test]
    fn a_square_net_of_ions_has_its_madelung_constant() {
        const MADELUNG: f64 = 1.615_542_626_7;
        // The same lattice from a skewed pair of vectors too.
        for second in [Vector::new(1.0, -1.0, 0.0), Vector::new(4.0, 2.0, 0.0)] {
            let (ewald, beside) = (Ewald::new([Vector::new(1.0, 1.0, 0.0), second]), Vector::z() * 1e-5);
            let of_others = of_pair(&ewald, Vector::x(), beside).plus(Potential::of_point(beside), -1.0);
            assert!((of_others.value + MADELUNG).abs() < 1e-6, "{of_others:?}");
        }
    }

    #[test]
    fn far_from_a_layer_of_dipoles_the_potential_is_its_step() {
        let ewald = Ewald::new([Vector::x() * 3.0, Vector::new(1.0, 2.0, 0.0)]);
        for height in [-500.0, 500.0_f64] {
            let found = of_pair(&ewald, -Vector::z(), Vector::new(0.3, 0.1, height));
            assert!((found.value - height.signum() * TAU / 6.0).abs() < 1e-9 && found.gradient.norm() < 1e-12);
        }
    }

    #[test]
    fn the_gradient_is_that_of_the_potential() {
        const STEP: f64 = 1e-4;
        let ewald = Ewald::new([Vector::new(7.0, 0.0, 1.0), Vector::new(2.0, 9.0, -2.0)]);
        let at = |place: Vector| of_pair(&ewald, Vector::new(1.0, 2.0, 0.7), place);
        let place = Vector::new(12.5, -1.0, 3.0);
        for axis in [Vector::x(), Vector::y(), Vector::z()] {
            let slope = (at(place + axis * STEP).value - at(place - axis * STEP).value) / (2.0 * STEP);
            assert!((slope - at(place).gradient.dot(&axis)).abs() < 1e-7);
        }
    }
}
