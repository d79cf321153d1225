//! The terms of a sheet's bonds. Each is k (q − q₀)² / 2 in some function q of the bonds' lengths or directions.

use ridge_structure::{Element, bonds};
use serde::{Deserialize, Serialize};

use super::Stiffness;
use crate::geometry::{Atom, Vector};
use crate::vibration::coordinates::STRAIGHT;

/// The usual force constants at graphene's bond length, which give it C₁₁ = 300 N/m and a bending rigidity of 1.5 eV. They are
/// in eV/Å² and eV/rad², and fall as the cube of the length, as UFF's do.
const USUAL_LENGTH: f64 = 1.42;
const USUAL_STRETCH: f64 = 42.0;
const USUAL_BEND: f64 = 5.5;
const USUAL_TWIST: f64 = 0.66;
/// A chain such as C−C≡C bends about a quarter as hard.
const USUAL_STRAIGHT: f64 = 1.3;
/// A bond to hydrogen is short, but no stiffer than one of this many Å between heavy atoms.
const LENGTH_WITH_HYDROGEN: f64 = 1.6;
/// The sine of the sharpest angle whose cosine still measures its bending: 30°.
const LEAST_SINE: f64 = 0.5;

#[derive(Clone, Copy)]
pub(crate) struct Bond {
    pub from: usize,
    pub to: usize,
    /// From the first atom to the second, or to its image in a periodic sheet.
    pub rest: Vector,
}

/// The function q, of the bonds with these indices. Their directions are u, v and w.
#[derive(Clone, Copy)]
pub(super) enum Shape {
    /// The length.
    Stretch(usize),
    /// u · v.
    Bend([usize; 2]),
    /// The vector u + s v, with the sign s for which it is small in a chain.
    Straight([usize; 2], f64),
    /// u · v × w, along three bonds in a row.
    Twist([usize; 3]),
}

/// An element with its number of partners.
type AtomKind = (Element, usize);

/// Terms of one kind share a factor on their usual force constants.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum Kind {
    Stretch([AtomKind; 2]),
    Bend { at: AtomKind, has_hydrogen: bool },
    Straight { at: AtomKind },
    Twist { about: [AtomKind; 2], has_hydrogen: bool },
}

#[derive(Clone, Copy)]
pub(super) struct Term {
    pub shape: Shape,
    pub kind: Kind,
    pub stiffness: f64,
}

pub(crate) struct Network {
    pub(super) atoms: Vec<Atom>,
    pub(super) bonds: Vec<Bond>,
    pub(super) terms: Vec<Term>,
    /// For each atom, the indices of its bonds.
    at: Vec<Vec<usize>>,
}

/// The derivatives of one number by the positions of some atoms. An atom may be named twice.
pub(super) type Slopes = Vec<(usize, Vector)>;

impl Network {
    pub(crate) fn of_cluster(atoms: &[Atom], stiffness: &Stiffness) -> Self {
        let partners = bonds(atoms);
        let pairs = partners.iter().enumerate().flat_map(|(from, own)| own.iter().map(move |&to| (from, to)));
        let bond = |(from, to): (usize, usize)| Bond { from, to, rest: atoms[to].position - atoms[from].position };
        Self::new(atoms, pairs.filter(|(from, to)| from < to).map(bond).collect(), stiffness)
    }

    pub(crate) fn new(atoms: &[Atom], bonds: Vec<Bond>, stiffness: &Stiffness) -> Self {
        let mut at = vec![Vec::new(); atoms.len()];
        for (index, bond) in bonds.iter().enumerate() {
            [bond.from, bond.to].into_iter().for_each(|atom| at[atom].push(index));
        }
        let mut this = Self { atoms: atoms.into(), bonds, terms: Vec::new(), at };
        let stretches = (0..this.bonds.len()).map(|bond| this.stretch(bond));
        let bends = (0..atoms.len()).flat_map(|atom| this.bends(atom));
        let twists = (0..this.bonds.len()).flat_map(|bond| this.twists(bond));
        let scaled = |term: Term| Term { stiffness: term.stiffness * stiffness.factor(term.kind), ..term };
        this.terms = stretches.chain(bends).chain(twists).map(scaled).collect();
        this
    }

    pub(super) fn direction(&self, bond: usize) -> Vector {
        self.bonds[bond].rest.normalize()
    }

    fn kind(&self, atom: usize) -> AtomKind {
        (self.atoms[atom].element, self.at[atom].len())
    }

    /// In rising order.
    fn kinds(&self, bond: usize) -> [AtomKind; 2] {
        let [one, other] = [self.bonds[bond].from, self.bonds[bond].to].map(|atom| self.kind(atom));
        [one.min(other), one.max(other)]
    }

    fn has_hydrogen(&self, bonds: &[usize]) -> bool {
        bonds.iter().any(|&bond| self.kinds(bond)[0].0 == Element::H)
    }

    /// The factor on the usual constant of a term along these bonds.
    fn strength(&self, bonds: &[usize]) -> f64 {
        let length = |&bond: &usize| {
            if self.has_hydrogen(&[bond]) { LENGTH_WITH_HYDROGEN } else { self.bonds[bond].rest.norm() }
        };
        (USUAL_LENGTH * bonds.len() as f64 / bonds.iter().map(length).sum::<f64>()).powi(3)
    }

    /// Of the angle between two bonds at an atom.
    fn cosine(&self, atom: usize, bonds: [usize; 2]) -> f64 {
        let [u, v] = bonds.map(|bond| self.direction(bond) * if self.bonds[bond].from == atom { 1.0 } else { -1.0 });
        u.dot(&v)
    }

    fn stretch(&self, bond: usize) -> Term {
        let stiffness = USUAL_STRETCH * self.strength(&[bond]);
        Term { shape: Shape::Stretch(bond), kind: Kind::Stretch(self.kinds(bond)), stiffness }
    }

    fn bends(&self, atom: usize) -> Vec<Term> {
        let (own, at) = (&self.at[atom], self.kind(atom));
        let bend = |bonds: [usize; 2]| {
            let (cosine, strength) = (self.cosine(atom, bonds), self.strength(&bonds));
            if cosine < STRAIGHT {
                let sign = -self.direction(bonds[0]).dot(&self.direction(bonds[1])).signum();
                let (shape, kind) = (Shape::Straight(bonds, sign), Kind::Straight { at });
                return Term { shape, kind, stiffness: USUAL_STRAIGHT * strength };
            }
            let stiffness = USUAL_BEND * strength / (1.0 - cosine * cosine).max(LEAST_SINE.powi(2));
            Term {
                shape: Shape::Bend(bonds),
                kind: Kind::Bend { at, has_hydrogen: self.has_hydrogen(&bonds) },
                stiffness,
            }
        };
        (0..own.len()).flat_map(|k| own[..k].iter().map(move |&other| [other, own[k]])).map(bend).collect()
    }

    /// An atom with more than four partners is held by its angles alone.
    fn twists(&self, middle: usize) -> Vec<Term> {
        const MOST_PARTNERS: usize = 4;
        let beside = |atom: usize| {
            let is_bent = |&&bond: &&usize| bond != middle && self.cosine(atom, [bond, middle]) > STRAIGHT;
            Vec::from_iter(
                self.at[atom].iter().filter(|_| self.at[atom].len() <= MOST_PARTNERS).filter(is_bent).copied(),
            )
        };
        let (firsts, lasts) = (beside(self.bonds[middle].from), beside(self.bonds[middle].to));
        let twist = |bonds: [usize; 3]| Term {
            shape: Shape::Twist(bonds),
            kind: Kind::Twist { about: self.kinds(middle), has_hydrogen: self.has_hydrogen(&bonds) },
            stiffness: USUAL_TWIST * self.strength(&[middle]),
        };
        firsts.iter().flat_map(|&first| lasts.iter().map(move |&last| [first, middle, last])).map(twist).collect()
    }

    /// At rest, for each number of which a term is the square.
    pub(super) fn slopes(&self, shape: Shape) -> Vec<Slopes> {
        let on_ends = |bond: usize, slope: Vector| [(self.bonds[bond].to, slope), (self.bonds[bond].from, -slope)];
        // From a derivative by the bond's direction.
        let turning = |(bond, pull): (usize, Vector)| {
            let along = self.direction(bond);
            on_ends(bond, (pull - along * along.dot(&pull)) / self.bonds[bond].rest.norm())
        };
        let of = |pulls: &[(usize, Vector)]| pulls.iter().copied().flat_map(turning).collect::<Slopes>();
        match shape {
            Shape::Stretch(bond) => vec![on_ends(bond, self.direction(bond)).into()],
            Shape::Bend([a, b]) => vec![of(&[(a, self.direction(b)), (b, self.direction(a))])],
            Shape::Straight([a, b], sign) => {
                (0..3).map(|axis| of(&[(a, Vector::ith(axis, 1.0)), (b, Vector::ith(axis, sign))])).collect()
            }
            Shape::Twist(bonds @ [a, b, c]) => {
                let [u, v, w] = bonds.map(|bond| self.direction(bond));
                vec![of(&[(a, v.cross(&w)), (b, w.cross(&u)), (c, u.cross(&v))])]
            }
        }
    }
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;

    /// A disc of graphene.
    pub(in super::super) fn graphene(radius: f64) -> Vec<Atom> {
        let (a, b) = (Vector::new(1.5, 0.75f64.sqrt(), 0.0), Vector::new(1.5, -(0.75f64.sqrt()), 0.0));
        let cells = (-30..=30).flat_map(|m| (-30..=30).map(move |n| a * f64::from(m) + b * f64::from(n)));
        let places = cells.flat_map(|cell| [cell, cell + Vector::x()]).map(|place| place * USUAL_LENGTH);
        places.filter(|place| place.norm() < radius).map(|place| Atom::new(Element::C, place)).collect()
    }

    /// For each Å² of endless graphene, in eV.
    fn energy(displacement: impl Fn(&Vector) -> Vector) -> f64 {
        let network = Network::of_cluster(&graphene(9.0), &Stiffness::default());
        let middle = network.atoms.iter().position(|atom| atom.position.norm() < 0.1).unwrap();
        let of_term = |term: &Term| {
            let slopes = &network.slopes(term.shape)[0];
            let change: f64 =
                slopes.iter().map(|(atom, own)| own.dot(&displacement(&network.atoms[*atom].position))).sum();
            let share = slopes.iter().filter(|own| own.0 == middle).count() as f64 / slopes.len() as f64;
            share * term.stiffness * change * change / 2.0
        };
        network.terms.iter().map(of_term).sum::<f64>() / (0.75 * 3f64.sqrt() * USUAL_LENGTH.powi(2))
    }

    #[test]
    fn the_usual_constants_give_graphene_its_bending_rigidity() {
        let rigidity = 2.0 * energy(|place| Vector::z() * place.x * place.x / 2.0);
        assert!((rigidity - 1.5).abs() < 0.03, "{rigidity}");
        assert!(energy(|place| Vector::new(-place.y, place.x, place.x)) < 1e-20);
    }
}
