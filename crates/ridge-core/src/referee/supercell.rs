//! The periodic patch that the referee runs on: its atoms, its bonds, and the pores that the surface was fitted for.

use std::f64::consts::TAU;

use nalgebra::UnitQuaternion;
use ridge_structure::bonds;
use serde::{Deserialize, Serialize};

use crate::Fitted;
use crate::corrections::loading::Member;
use crate::crowd::{Company, Patch, repeats};
use crate::geometry::{Atom, Vector, innermost};
use crate::lanes::{LANES, Lanes, Vectors};
use crate::surface::MovingSurface;
use crate::vibration::{Bond, Stiffness};

/// In Å. No bond is longer.
const LONGEST_BOND: f64 = 3.5;
/// In Å: an atom is the image of another if a symmetry takes it this near, as a relaxation moves only one pore's atoms.
const ALIKE: f64 = 0.35;
/// Every rotation of a lattice is a multiple of a twelfth of a turn.
const TURNS: u32 = 12;
/// In Å. The atoms are sorted along strips of this width, so that eight in a row lie close together.
const STRIP: f64 = 5.0;

/// One cell of a sheet, in the frame of its pore.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct UnitCell {
    pub atoms: Vec<Atom>,
    pub vectors: [Vector; 2],
    pub stiffness: Stiffness,
}

/// A copy of the pore.
pub(super) struct Pore {
    pub center: Vector,
    /// From the pore's own frame to the patch's.
    pub turn: UnitQuaternion<f64>,
    /// The innermost atoms, which it follows.
    pub rim: Vec<usize>,
}

pub(super) struct Supercell<'a> {
    pub patch: Patch,
    /// The first `count` are the patch's own, and the others are their images beyond its edge.
    pub atoms: Vec<Atom>,
    pub count: usize,
    pub bonds: Vec<Bond>,
    pub stiffness: &'a Stiffness,
    pub pores: Vec<Pore>,
    /// The farthest that a pore's opening reaches from its axis.
    mouth: f64,
}

impl UnitCell {
    /// The rotations about the normal, each with its shift, that take the sheet into itself and the pore to another place.
    fn copies_of_pore(&self) -> Vec<(UnitQuaternion<f64>, Vector)> {
        let lattice = Patch::new(self.vectors);
        let has = |atom: &Atom| {
            self.atoms.iter().any(|own| {
                own.element == atom.element && lattice.shortest(&(own.position - atom.position)).norm() < ALIKE
            })
        };
        let anchor = self.atoms[innermost(&self.atoms)[0]];
        let mut copies = vec![(UnitQuaternion::identity(), Vector::zeros())];
        for turn in (0..TURNS).map(|k| UnitQuaternion::new(Vector::z() * TAU * f64::from(k) / f64::from(TURNS))) {
            if self.vectors.iter().any(|own| lattice.shortest(&(turn * own)).norm() > ALIKE) {
                continue;
            }
            for other in self.atoms.iter().filter(|own| own.element == anchor.element) {
                let shift = (other.position - turn * anchor.position).xy().push(0.0);
                let is_new = copies.iter().all(|own| lattice.shortest(&(own.1 - shift)).norm() > 2.0 * ALIKE);
                if is_new && self.atoms.iter().all(|atom| has(&atom.at(turn * atom.position + shift))) {
                    copies.push((turn, shift));
                }
            }
        }
        copies
    }
}

impl<'a> Supercell<'a> {
    pub(super) fn new(cell: &'a UnitCell, members: &[Member], surfaces: &[&Fitted]) -> Self {
        let extent = surfaces.iter().map(|own| own.system().gas.extent()).fold(0.0, f64::max);
        let width = MovingSurface::least_width(extent).max(Company::least_width(members.iter().map(|own| &own.model)));
        let ([a, b], [along_a, along_b]) = (cell.vectors, repeats(cell.vectors, width, 0.0));
        let origins = Vec::from_iter((0..along_a).flat_map(|m| (0..along_b).map(move |n| a * m as f64 + b * n as f64)));
        let patch = Patch::new([a * along_a as f64, b * along_b as f64]);
        let placed = |origin: &Vector| {
            Vec::from_iter(cell.atoms.iter().map(|own| own.at(patch.shortest(&(own.position + origin)))))
        };
        let mut own = Vec::from_iter(origins.iter().flat_map(placed));
        let order = |atom: &Atom| ((atom.position.y / STRIP).floor(), atom.position.x);
        own.sort_by(|one, other| order(one).partial_cmp(&order(other)).expect("the positions are finite"));
        let rim = Vec::from_iter(innermost(&cell.atoms).into_iter().map(|atom| cell.atoms[atom].position));
        let pore = |(turn, center): (UnitQuaternion<f64>, Vector)| {
            let nearest = |place: &Vector| {
                let distance = |&atom: &usize| patch.shortest(&(own[atom].position - center - turn * place)).norm();
                (0..own.len()).min_by(|a, b| distance(a).total_cmp(&distance(b))).expect("the sheet has atoms")
            };
            Pore { center, turn, rim: rim.iter().map(nearest).collect() }
        };
        let in_cell = cell.copies_of_pore();
        let pores = origins
            .iter()
            .flat_map(|origin| in_cell.iter().map(move |own| (own.0, own.1 + origin)))
            .map(pore)
            .collect();
        let (count, (atoms, bonds), system) = (own.len(), with_images(own, &patch), surfaces[0].system());
        let mouth = if system.rim().is_closed() { system.rim().range().1 } else { system.radius };
        Self { patch, atoms, count, bonds, stiffness: &cell.stiffness, pores, mouth }
    }

    /// In each lane, the index of the pore that is nearest to a place, and the square of the distance to its centre.
    #[inline(always)]
    pub(super) fn nearest_pores(&self, places: Vectors) -> ([u32; LANES], Lanes) {
        let (mut nearest, mut least) = (Lanes::ZERO, Lanes::splat(1e9));
        for (index, pore) in self.pores.iter().enumerate() {
            let offset = self.patch.nearest(places - Vectors::splat(&pore.center));
            let square = offset.dot(offset);
            nearest += (least - square).exceeds(0.0) * (index as f32 - nearest);
            least = Lanes::from_fn(|lane| least.0[lane].min(square.0[lane]));
        }
        (nearest.whole_numbers(), least)
    }

    /// Whether a molecule that crosses the plane here has passed one of the pores.
    pub(super) fn is_in_pore(&self, place: &Vector) -> bool {
        self.pores.iter().any(|pore| self.patch.shortest(&(place - pore.center)).xy().norm() < self.mouth)
    }
}

/// The atoms followed by their images near the edge, and the bonds of the periodic sheet.
fn with_images(mut atoms: Vec<Atom>, patch: &Patch) -> (Vec<Atom>, Vec<Bond>) {
    let ([a, b], count) = (patch.vectors, atoms.len());
    let mut originals = Vec::from_iter(0..count);
    for shift in [a, b, a + b, a - b].into_iter().flat_map(|own| [own, -own]) {
        for original in 0..count {
            let image = atoms[original].at(atoms[original].position + shift);
            if patch.is_beside(&image.position, LONGEST_BOND) {
                atoms.push(image);
                originals.push(original);
            }
        }
    }
    let partners = bonds(&atoms);
    let pairs = (0..count).flat_map(|from| partners[from].iter().map(move |&other| (from, other)));
    let bond = |(from, other): (usize, usize)| Bond {
        from,
        to: originals[other],
        rest: atoms[other].position - atoms[from].position,
    };
    let bonds = pairs.map(bond).filter(|own| own.from < own.to).collect();
    (atoms, bonds)
}
