//! The part of a sheet that lies round one pore.

use serde::{Deserialize, Serialize};

use super::{Kind, Membrane, cut};
use crate::{Atom, Element, Plane, Vector};

/// The atoms reach this many Å beyond the opening's diameter, or a slit's ends, where the dispersion of the rest is
/// below 0.1 meV.
const REACH: f64 = 22.0;
/// A neighbouring pore takes its share of the arriving gas if its radius is at least this fraction of the pore's own,
/// or at least this many Å, which lets every gas through.
const COMPARABLE: f64 = 0.75;
const WIDE: f64 = 4.0;
/// An atom of a cluster is the sheet's own if it lies within this many Å of one.
pub(super) const SAME_PLACE: f64 = 0.05;
/// Atoms within this many Å of the edge of what is known may have lost a partner.
const EDGE: f64 = 3.0;
/// No level takes a cell of more atoms.
const MOST_IN_CELL: usize = 5000;

/// In the pore's own frame, with its centre at the origin and its normal along z.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Surroundings {
    pub atoms: Vec<Atom>,
    /// For each neighbouring pore, the nearest point of the line that divides the sheet between the two. It is empty for
    /// a single hole in an endless sheet.
    pub borders: Vec<Vector>,
    /// The distance from the centre to the nearest nucleus.
    pub opening: f64,
    /// How a periodic sheet repeats.
    #[serde(default)]
    pub lattice: Option<Lattice>,
    /// The atoms of one cell, if it reaches beyond those above.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) large_cell: Vec<Atom>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Lattice {
    /// The two shortest, with their cross product on the side of the pore's normal.
    pub vectors: [Vector; 2],
    /// In one cell.
    pub atoms: usize,
}

impl Lattice {
    /// Whether two atoms are images of each other.
    pub fn are_alike(&self, one: &Atom, other: &Atom) -> bool {
        let ([a, b], offset) = (self.vectors, one.position - other.position);
        let normal = a.cross(&b) / a.cross(&b).norm_squared();
        let (along_a, along_b) = (offset.cross(&b).dot(&normal), a.cross(&offset).dot(&normal));
        one.element == other.element && (offset - a * along_a.round() - b * along_b.round()).norm() < SAME_PLACE
    }
}

impl Surroundings {
    /// Of a single hole at the frame's origin, in a patch that stands for an endless sheet.
    pub fn of_hole(patch: &[Atom], frame: &Plane) -> Self {
        let atoms: Vec<Atom> = patch.iter().map(|atom| atom.at(frame.local(&atom.position))).collect();
        Self::within(&atoms, 2.0 * opening(&atoms) + REACH)
    }

    /// Of a single hole, from atoms in its own frame.
    pub(super) fn within(atoms: &[Atom], radius: f64) -> Self {
        let near = atoms.iter().filter(|atom| atom.position.norm() < radius).copied().collect();
        Self { atoms: near, borders: Vec::new(), opening: opening(atoms), lattice: None, large_cell: Vec::new() }
    }

    /// The atoms of one cell, each as its image nearest to the pore. `None` without a lattice, or if the cell has over
    /// 5,000 atoms.
    pub fn unit_cell(&self) -> Option<Vec<Atom>> {
        let cell = if self.large_cell.is_empty() { self.known_of_cell()? } else { self.large_cell.clone() };
        (cell.len() == self.lattice?.atoms).then_some(cell)
    }

    fn known_of_cell(&self) -> Option<Vec<Atom>> {
        let (lattice, mut nearest_first, mut cell) = (self.lattice?, self.atoms.clone(), Vec::new());
        // Rounding errors must not decide between images that are equally near.
        nearest_first.sort_by_key(|atom| (atom.position.norm() / SAME_PLACE).round() as u64);
        for atom in nearest_first {
            if !cell.iter().any(|other| lattice.are_alike(&atom, other)) {
                cell.push(atom);
            }
        }
        Some(cell)
    }

    /// The capped cluster that holds the atoms within `radius` of the centre.
    pub fn cluster(&self, radius: f64) -> Vec<Atom> {
        let origin = Vector::zeros();
        cut(&self.atoms, &Plane { origin, normal: Vector::z() }, &origin, radius).0
    }

    /// The distance out to which the sheet's atoms are known at least.
    pub fn reach(&self) -> f64 {
        2.0 * self.opening + REACH
    }

    /// Whether an atom of a cluster is a hydrogen that caps a cut bond.
    pub fn is_cap(&self, atom: &Atom) -> bool {
        let same = |own: &Atom| own.element == atom.element && (own.position - atom.position).norm() < SAME_PLACE;
        atom.element == Element::H && !self.atoms.iter().any(same)
    }
}

/// The distance from the origin to the nearest nucleus.
pub fn opening(atoms: &[Atom]) -> f64 {
    atoms.iter().map(|atom| atom.position.norm()).fold(f64::INFINITY, f64::min)
}

/// Another pore that competes for the gas, in the frame of the first.
pub(super) struct Neighbour {
    pub center: Vector,
    radius: f64,
    /// The distance to the farthest atom of its rim.
    pub extent: f64,
}

impl Membrane {
    /// What surrounds the pore at the frame's origin, if the membrane is a periodic sheet.
    pub fn surroundings(&self, frame: &Plane) -> Option<Surroundings> {
        let (sheet, center) = (self.sheet.as_ref()?, frame.origin);
        let nearest: Vec<Atom> = sheet.nearest_to(&center).map(|atom| atom.at(frame.local(&atom.position))).collect();
        let radius = self.known_radius(&center, opening(&nearest));
        let patch = sheet.around(&center, radius + EDGE).into_iter().map(|atom| atom.at(frame.local(&atom.position)));
        let mut this = Surroundings::within(&Vec::from_iter(patch), radius);

        let own = self.kind_at(&center).map_or(0.0, |kind| kind.opening.radius);
        this.borders =
            self.neighbours(frame).iter().filter_map(|other| border(own, other.center, other.radius)).collect();
        let [a, b] = sheet.vectors().map(|vector| frame.local(&(center + vector)));
        let vectors = if a.cross(&b).z > 0.0 { [a, b] } else { [b, a] };
        this.lattice = Some(Lattice { vectors, atoms: self.atoms.len() });
        if nearest.len() <= MOST_IN_CELL && nearest.iter().any(|atom| atom.position.norm() > radius - EDGE) {
            let beyond = nearest.into_iter().filter(|atom| atom.position.norm() >= radius);
            this.large_cell = this.known_of_cell()?.into_iter().chain(beyond).collect();
        }
        Some(this)
    }

    /// How far the surroundings of the pore at `center` reach.
    pub(super) fn known_radius(&self, center: &Vector, opening: f64) -> f64 {
        self.kind_at(center).map_or(0.0, |kind| kind.extent).max(2.0 * opening) + REACH
    }

    /// Of the pore at the frame's origin, in the nine nearest cells. Its own images are among them.
    pub(super) fn neighbours(&self, frame: &Plane) -> Vec<Neighbour> {
        let (Some(sheet), center) = (&self.sheet, frame.origin) else { return Vec::new() };
        let (radius, extent) = self.kind_at(&center).map_or((0.0, 0.0), |kind| (kind.opening.radius, kind.extent));
        let competes = |kind: &&Kind| kind.opening.radius >= (COMPARABLE * radius).min(WIDE);
        let pores = self.kinds.iter().filter(competes).flat_map(|kind| {
            kind.centers.iter().map(|other| (sheet.shortest(other - center), kind.opening.radius, kind.extent))
        });
        let others = pores.filter(|(offset, radius, _)| offset.norm() >= *radius);
        let images = others.chain([(Vector::zeros(), radius, extent)]).flat_map(|(offset, radius, extent)| {
            let at = move |shift| Neighbour { center: frame.local(&(center + offset + shift)), radius, extent };
            sheet.nearest_translations().map(at)
        });
        images.filter(|other| other.center.xy().norm() > SAME_PLACE).collect()
    }
}

/// The radical axis of two circles, which runs along the wall between two pores whatever their sizes. It lies
/// (d² + r² − r'²) / 2d from the first centre.
fn border(radius: f64, other: Vector, other_radius: f64) -> Option<Vector> {
    let distance = other.xy().norm();
    let direction = Vector::new(other.x, other.y, 0.0).try_normalize(1e-6)?;
    Some(direction * (distance * distance + radius * radius - other_radius * other_radius) / (2.0 * distance))
}
