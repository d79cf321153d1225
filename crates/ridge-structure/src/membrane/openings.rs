//! Finds the holes in a sheet.
//!
//! The atoms are projected on the sheet's plane and triangulated. Triangles that no bond separates form one region, and
//! a region that bonds enclose on all sides is a hole. Its centre is that of its largest empty circle.

use std::collections::BTreeSet;
use std::ops::ControlFlow;

use spade::handles::{FixedFaceHandle, InnerTag};
use spade::{DelaunayTriangulation, HasPosition, Point2, Triangulation};

use crate::grid::Grid;
use crate::neighbours::bond_limit_of_radii;
use crate::{Atom, Plane, Vector, close_pairs};

/// Rings of up to seven carbons are narrower than this, and let nothing through.
pub(super) const SMALLEST_RADIUS: f64 = 1.7;
/// In Å², a little more than a hexagon of carbon. A smaller gap is closed even if it looks into a cage or a tube.
const SMALLEST_AREA: f64 = 5.5;
/// No molecule passes between two nuclei this close, bonded or not.
const CLOSED_GAP: f64 = 1.7;
/// Two atoms lie behind each other if their projections are this close.
const HIDDEN: f64 = 0.2;
/// At most so many atoms behind one are looked at.
const MOST_BEHIND: usize = 16;
/// An atom with over this covalent radius in Å closes the gaps beside smaller ones that lie up to `IN_FRONT` Å off it.
const LARGE: f64 = 1.1;
const IN_FRONT: f64 = 0.8;
/// In Å. A gap is closed if its axis passes this near to the covalent sphere of an atom.
const LEAST_ROOM: f64 = 0.7;
/// A small ring has at most so many columns of atoms, and this room.
const SMALL_RING: usize = 6;
const SMALL_RING_ROOM: f64 = 1.35;
/// In Å. A larger metal is there as a cation, which is about this large at most.
const LARGEST_ION: f64 = 1.5;
/// Circles within this of the largest are averaged, so that a slot's centre is its middle.
const NEARLY_LARGEST: f64 = 0.05;

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Opening {
    pub center: Vector,
    pub normal: Vector,
    /// The distance from the centre to the nearest nucleus.
    pub radius: f64,
    /// The atoms round it.
    pub rim: Vec<usize>,
}

/// An opening between large atoms is wide only from nucleus to nucleus.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Gap {
    /// As in intact MoS2.
    Closed,
    /// As in intact silicene, or where PtSe2 lacks one metal atom.
    SmallRing,
    Open,
}

impl Opening {
    pub(super) fn plane(&self) -> Plane {
        Plane { origin: self.center, normal: self.normal }
    }

    pub(super) fn gap(&self, atoms: &[Atom]) -> Gap {
        let plane = self.plane();
        let place = |atom: usize| plane.local(&atoms[atom].position).xy();
        let rooms =
            self.rim.iter().map(|&atom| place(atom).norm() - atoms[atom].element.covalent_radius().min(LARGEST_ION));
        let room = rooms.fold(f64::INFINITY, f64::min);
        let starts_column = |&(k, &atom): &(usize, &usize)| {
            self.rim[..k].iter().all(|&earlier| (place(earlier) - place(atom)).norm() > IN_FRONT)
        };
        let is_small_ring = || self.rim.iter().enumerate().filter(starts_column).nth(SMALL_RING).is_none();
        match room {
            ..LEAST_ROOM => Gap::Closed,
            ..SMALL_RING_ROOM if is_small_ring() => Gap::SmallRing,
            _ => Gap::Open,
        }
    }
}

struct Site {
    projected: Point2<f64>,
    atom: Atom,
    /// Its covalent radius, or that which a larger atom behind it leaves it.
    radius: f64,
    index: usize,
}

impl HasPosition for Site {
    type Scalar = f64;

    fn position(&self) -> Point2<f64> {
        self.projected
    }
}

type Mesh = DelaunayTriangulation<Site>;

/// The openings of a cluster whose sheet lies in `plane`, widest first.
pub fn find_openings(atoms: &[Atom], plane: &Plane) -> Vec<Opening> {
    let flat = flattened(atoms, plane);
    let radii = shown_radii(&flat);
    let project = |(index, &atom): (usize, &Atom)| {
        let local = plane.local(&atom.position);
        Site { projected: spade::mitigate_underflow(Point2::new(local.x, local.y)), atom, radius: radii[index], index }
    };
    let Ok(mesh) = Mesh::bulk_load(atoms.iter().enumerate().map(project).collect()) else {
        return Vec::new();
    };
    let mut seen = vec![false; mesh.num_all_faces()];
    let mut openings = Vec::new();
    for start in mesh.fixed_inner_faces() {
        if !seen[start.index()]
            && let Some(region) = enclosed_region(&mesh, start, &mut seen)
            && region.iter().map(|&face| mesh.face(face).area()).sum::<f64>() >= SMALLEST_AREA
        {
            openings.push(widest_point(&mesh, &region, plane));
        }
    }
    openings.retain(|opening| opening.radius >= SMALLEST_RADIUS);
    add_hidden_atoms(&flat, &mut openings);
    openings.sort_by(|a, b| b.radius.total_cmp(&a.radius));
    openings
}

pub(super) fn flattened(atoms: &[Atom], plane: &Plane) -> Vec<Atom> {
    atoms.iter().map(|atom| atom.at(atom.position - plane.normal * plane.height(&atom.position))).collect()
}

/// In an MXene each oxygen hides a metal atom, and the mesh has only one of the two, or the oxygen in front. The gap
/// between two such oxygens is closed all the same.
fn shown_radii(flat: &[Atom]) -> Vec<f64> {
    let radius = |atom: usize| flat[atom].element.covalent_radius();
    let large = Grid::new(flat.iter().enumerate().filter(|(atom, _)| radius(*atom) > LARGE), None, IN_FRONT);
    let shown = |atom: usize| {
        let behind = large.near(&flat[atom].position).take(MOST_BEHIND);
        behind.map(|(other, offset)| radius(other) - offset.norm()).fold(radius(atom), f64::max)
    };
    (0..flat.len()).map(shown).collect()
}

/// In a sheet of several layers, an atom of the rim can hide another behind it.
fn add_hidden_atoms(flat: &[Atom], openings: &mut [Opening]) {
    let mut hidden = vec![Vec::new(); flat.len()];
    let mut pairs = 0;
    let _ = close_pairs(flat, HIDDEN, |i, j, _| {
        hidden[i].push(j);
        hidden[j].push(i);
        pairs += 1;
        // A wire along the normal has a pair for every two of its atoms.
        if pairs > MOST_BEHIND * flat.len() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    for opening in openings {
        let all = opening.rim.iter().flat_map(|&index| hidden[index].iter().copied().chain([index]));
        opening.rim = BTreeSet::from_iter(all).into_iter().collect();
    }
}

/// The triangles connected to `start`, unless they reach the outside of the cluster.
fn enclosed_region(
    mesh: &Mesh,
    start: FixedFaceHandle<InnerTag>,
    seen: &mut [bool],
) -> Option<Vec<FixedFaceHandle<InnerTag>>> {
    let (mut region, mut next, mut enclosed) = (vec![start], 0, true);
    seen[start.index()] = true;
    while let Some(&face) = region.get(next) {
        next += 1;
        for edge in mesh.face(face).adjacent_edges() {
            let (from, to) = (edge.from(), edge.to());
            if edge.length_2().sqrt() < bond_limit_of_radii(from.data().radius + to.data().radius).max(CLOSED_GAP) {
                continue;
            }
            match edge.rev().face().as_inner().map(|face| face.fix()) {
                None => enclosed = false,
                Some(other) if !std::mem::replace(&mut seen[other.index()], true) => region.push(other),
                Some(_) => {}
            }
        }
    }
    enclosed.then_some(region)
}

fn widest_point(mesh: &Mesh, region: &[FixedFaceHandle<InnerTag>], plane: &Plane) -> Opening {
    let circles: Vec<(Vector, f64)> = region
        .iter()
        .map(|&face| mesh.face(face).circumcircle())
        .map(|(center, square)| (Vector::new(center.x, center.y, 0.0), square.sqrt()))
        .collect();
    let largest = circles.iter().map(|circle| circle.1).fold(0.0, f64::max);
    let wide: Vec<Vector> = circles.iter().filter(|c| c.1 > largest - NEARLY_LARGEST).map(|c| c.0).collect();
    let center = plane.global(&(wide.iter().sum::<Vector>() / wide.len() as f64));
    let rim = region.iter().flat_map(|&face| mesh.face(face).vertices());
    let radius = rim.clone().map(|vertex| (vertex.data().atom.position - center).norm()).fold(f64::NAN, f64::min);
    let rim: BTreeSet<usize> = rim.map(|vertex| vertex.data().index).collect();
    Opening { center, normal: plane.normal, radius, rim: rim.into_iter().collect() }
}
