//! Fits a sheet's force constants to the Hessian of its cluster.
//!
//! Least squares would go by the stiff bonds, but the soft motions are the ones that open a pore and take a molecule's energy.
//! So each kind of term is scaled until it fluctuates in the cluster as much as it does at the level. That minimises the
//! relative entropy of the two thermal distributions (Shell, J. Chem. Phys. 129, 144108 (2008)).

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::network::{Kind, Network};
use crate::dense::{self, Matrix};
use crate::vibration::{ForceField, Modes, Unstable};

const ROUNDS: usize = 24;
/// The usual constant counts as much as this many motions of the cluster.
const WEIGHT_OF_USUAL: f64 = 0.2;

/// Factors on the usual force constants. A kind without one keeps the usual.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Stiffness(BTreeMap<Kind, f64>);

/// One square of the energy at the usual stiffness: its kind, and its root's derivatives by the mobile coordinates.
struct Square {
    kind: Kind,
    slopes: Vec<(usize, f64)>,
}

impl Square {
    fn entries(&self) -> impl Iterator<Item = ((usize, usize), f64)> {
        self.slopes.iter().flat_map(|&(i, a)| self.slopes.iter().map(move |&(j, b)| ((i, j), a * b)))
    }
}

fn squares(field: &ForceField) -> Vec<Square> {
    let network = Network::of_cluster(field.pore(), &Stiffness::default());
    let mut squares = Vec::new();
    for term in &network.terms {
        for slopes in network.slopes(term.shape) {
            let mobile =
                slopes.iter().filter_map(|(atom, own)| Some((field.mobile().iter().position(|k| k == atom)?, own)));
            let each =
                mobile.flat_map(|(place, own)| (0..3).map(move |k| (3 * place + k, own[k] * term.stiffness.sqrt())));
            squares.push(Square { kind: term.kind, slopes: each.collect() });
        }
    }
    squares.retain(|square| !square.slopes.is_empty());
    squares
}

/// For each kind, the mean of its squares over kT, from the covariance of the coordinates over kT.
fn fluctuations(squares: &[Square], covariance: impl Fn((usize, usize)) -> f64) -> BTreeMap<Kind, f64> {
    let mut sums = BTreeMap::new();
    for square in squares {
        *sums.entry(square.kind).or_default() += square.entries().map(|(at, own)| own * covariance(at)).sum::<f64>();
    }
    sums
}

impl Stiffness {
    pub(crate) fn fitted(field: &ForceField) -> Result<Self, Unstable> {
        let (modes, squares, mut this) = (Modes::new(field)?, squares(field), Self::default());
        let (covariance, supports) = (modes.covariance(), modes.supports());
        let of_level = fluctuations(&squares, |at| covariance[at]);
        for _ in 0..ROUNDS {
            let mut hessian = Matrix::from_fn(supports.len(), supports.len(), |i, j| supports[i] * f64::from(i == j));
            for square in &squares {
                let factor = this.factor(square.kind);
                square.entries().for_each(|(at, own)| hessian[at] += factor * own);
            }
            let own = dense::gram(dense::whitener(hessian.as_ref()).ok_or(Unstable::NoFit)?.transpose());
            for (kind, of_model) in fluctuations(&squares, |at| own[at]) {
                let factor = (this.factor(kind) * of_model + WEIGHT_OF_USUAL) / (of_level[&kind] + WEIGHT_OF_USUAL);
                this.0.insert(kind, factor);
            }
        }
        if this.is_sound() { Ok(this) } else { Err(Unstable::NoFit) }
    }

    pub(super) fn factor(&self, kind: Kind) -> f64 {
        self.0.get(&kind).copied().unwrap_or(1.0)
    }

    pub(crate) fn is_fitted(&self) -> bool {
        !self.0.is_empty()
    }

    pub(crate) fn is_sound(&self) -> bool {
        self.0.values().all(|factor| factor.is_normal() && *factor > 0.0)
    }
}

#[test]
fn a_level_with_the_same_terms_is_recovered() {
    use crate::geometry::Vector;
    use crate::vibration::Probes;

    let disc = super::network::tests::graphene(6.0);
    let held = Vec::from_iter((0..disc.len()).filter(|&atom| disc[atom].position.norm() > 4.5));
    let (network, probes) = (Network::of_cluster(&disc, &Stiffness::default()), Probes::new(&disc, &held).unwrap());
    let truth = |kind: Kind| if matches!(kind, Kind::Twist { .. }) { 0.5 } else { 1.3 };
    let gradient = |shape: &Vec<Vector>| {
        let mut gradient = vec![Vector::zeros(); disc.len()];
        for term in &network.terms {
            let slopes = &network.slopes(term.shape)[0];
            let change: f64 = slopes.iter().map(|&(atom, own)| own.dot(&(shape[atom] - disc[atom].position))).sum();
            slopes.iter().for_each(|&(atom, own)| gradient[atom] += own * truth(term.kind) * term.stiffness * change);
        }
        gradient
    };
    let found = Stiffness::fitted(&probes.force_field(&Vec::from_iter(probes.shapes().iter().map(gradient)))).unwrap();
    let inner = (ridge_structure::Element::C, 3);
    for kind in [Kind::Stretch([inner; 2]), Kind::Twist { about: [inner; 2], has_hydrogen: false }] {
        assert!((found.factor(kind) / truth(kind) - 1.0).abs() < 0.05, "{kind:?}: {}", found.factor(kind));
    }
}
