//! Finds the sheets or the cluster in a structure, and leaves out what is not bound to them.

use std::collections::{BTreeMap, HashSet};

use nalgebra::Matrix3;

use super::parts::{Contacts, Part, Shift, parts};
use super::problem::Problem;
use crate::{Atom, Plane, Structure, Vector, cell};

/// Sheets closer than this, in Å, touch each other.
const TOUCHING: f64 = 5.5;
/// An ion within this many Å of a membrane's atom is bound to it.
pub(super) const ION_REACH: f64 = 3.6;
/// A cluster has at least so many atoms, and a stray molecule beside it at most this share of them.
const FEWEST_IN_CLUSTER: usize = 12;
const STRAY_SHARE: f64 = 0.34;

/// Of an atom that has no bonds.
pub(super) fn is_ion(atom: &Atom) -> bool {
    atom.element.is_metal() || atom.element.is_halogen()
}

fn left_out(strays: &[Part]) -> Option<String> {
    let mut counts = BTreeMap::new();
    strays.iter().for_each(|part| *counts.entry(Structure::molecule(part.atoms.clone()).formula()).or_insert(0) += 1);
    let names = counts
        .iter()
        .take(8)
        .map(|(formula, &count)| if count == 1 { formula.clone() } else { format!("{count} {formula}") });
    let (names, atoms) =
        (names.collect::<Vec<_>>().join(", "), strays.iter().map(|part| part.atoms.len()).sum::<usize>());
    (atoms > 0).then(|| format!("{atoms} atoms that are not bonded to the sheet are left out: {names}"))
}

/// Gives each ion to the host that it lies nearest to, and returns the guests that are not bound.
fn adopt_ions(hosts: &mut [Part], guests: Vec<Part>, matrix: Matrix3<f64>) -> Vec<Part> {
    /// Far more ions than this are a crystal or a solution of their own.
    const MOST_IONS: usize = 500;
    let inverse = matrix.try_inverse().unwrap_or_default();
    let (ions, mut strays): (Vec<Part>, Vec<Part>) =
        guests.into_iter().partition(|part| matches!(part.atoms[..], [ion] if is_ion(&ion)));
    let sizes: Vec<usize> = hosts.iter().map(|host| host.atoms.len()).collect();
    for (count, part) in ions.into_iter().enumerate() {
        let ion = part.atoms[0];
        let beside = |atom: &Atom| {
            let shift = matrix * (inverse * (ion.position - atom.position)).map(f64::round);
            ((ion.position - shift - atom.position).norm(), ion.at(ion.position - shift))
        };
        let own = hosts.iter().zip(&sizes).enumerate().filter(|_| count < MOST_IONS);
        let all = own
            .flat_map(|(index, (host, &size))| host.atoms[..size].iter().map(beside).map(move |found| (index, found)));
        match all.min_by(|a, b| a.1.0.total_cmp(&b.1.0)) {
            Some((host, (distance, image))) if distance < ION_REACH => hosts[host].atoms.push(image),
            _ => strays.push(part),
        }
    }
    strays
}

/// Its atoms, and a sheet's two lattice vectors.
pub(super) type Layer = (Vec<Atom>, Option<[Vector; 2]>);

pub(super) struct Layers {
    pub layers: Vec<Layer>,
    /// How they are stacked, if they are.
    pub stacked: Option<String>,
    pub problems: Vec<Problem>,
    pub warnings: Vec<String>,
}

impl Layers {
    pub(super) fn of(structure: &Structure) -> Self {
        let mut this = Self { layers: Vec::new(), stacked: None, problems: Vec::new(), warnings: Vec::new() };
        let volume = structure.cell.as_ref().map(|lattice| cell::matrix(lattice).determinant().abs());
        // Diamond has 0.18 atoms in each Å³. This also bounds the work of finding bonds.
        if volume.is_some_and(|volume| structure.atoms.len() as f64 > volume) {
            this.problems.push(Problem::CrowdedCell);
            return this;
        }
        if let Some(flaw) = structure.cell.as_ref().and_then(cell::flaw) {
            this.problems.push(Problem::FlawedCell(flaw));
            return this;
        }
        let dimensions = |parts: &[Part]| parts.iter().map(Part::dimensions).max();
        let mut found = parts(structure, Contacts::All);
        if dimensions(&found) == Some(3) {
            let apart = parts(structure, Contacts::WithinValence);
            if dimensions(&apart) == Some(2) {
                this.warnings
                    .push("atoms of neighbouring layers are as near as in a bond; that is taken for a clash, so check the stacking".into());
                found = apart;
            }
        }
        let parts = found;
        match (dimensions(&parts), structure.cell.as_ref().map(cell::matrix)) {
            (Some(3), _) => this.problems.push(Problem::Crystal),
            (Some(2), Some(matrix)) => this.add_sheets(parts, matrix),
            (Some(1), _) => this.problems.push(Problem::Chain),
            _ => this.add_molecules(parts, structure),
        }
        this
    }

    fn add_sheets(&mut self, parts: Vec<Part>, matrix: Matrix3<f64>) {
        let (mut sheets, guests): (Vec<Part>, Vec<Part>) = parts.into_iter().partition(|part| part.dimensions() == 2);
        self.warnings.extend(left_out(&adopt_ions(&mut sheets, guests, matrix)));
        for part in sheets {
            let periods: Vec<Vector> = part
                .periods
                .iter()
                .filter(|period| **period != Shift::zeros())
                .map(|period| matrix * period.cast())
                .collect();
            let spacing = matrix.determinant().abs() / periods[0].cross(&periods[1]).norm();
            let count = self.layers.len() + 1;
            if spacing < TOUCHING * count as f64 {
                self.stacked = Some(format!("{count} in each {spacing:.2} Å"));
            } else if count > 1 {
                self.stacked = Some(format!("{count} sheets"));
            }
            self.layers.push((part.atoms, Some([periods[0], periods[1]])));
        }
    }

    /// Large flat molecules above one another are layers. Anything else is one cluster.
    fn add_molecules(&mut self, parts: Vec<Part>, structure: &Structure) {
        let large: Vec<&Part> = parts
            .iter()
            .take_while(|part| part.atoms.len() >= FEWEST_IN_CLUSTER && 2 * part.atoms.len() > parts[0].atoms.len())
            .take(100)
            .collect();
        let planes: Vec<Plane> = large.iter().filter_map(|part| Plane::fit(&part.atoms)).collect();
        if planes.iter().any(|plane| {
            plane.normal.dot(&planes[0].normal).abs() > 0.95 && planes[0].height(&plane.origin).abs() > 2.5
        }) {
            self.stacked = Some(format!("{} molecules", large.len()));
            self.layers = large.into_iter().map(|part| (part.atoms.clone(), None)).collect();
            return;
        }
        let largest = parts[0].atoms.len();
        let is_host =
            |part: &Part| largest < FEWEST_IN_CLUSTER || part.atoms.len() as f64 > STRAY_SHARE * largest as f64;
        let (mut hosts, guests): (Vec<Part>, Vec<Part>) = parts.into_iter().partition(is_host);
        let strays = adopt_ions(&mut hosts, guests, structure.cell.as_ref().map(cell::matrix).unwrap_or_default());
        self.warnings.extend(left_out(&strays));
        let atoms = if structure.cell.is_some() {
            hosts.into_iter().flat_map(|part| part.atoms).collect()
        } else {
            // In the file's order, which stored energies depend on.
            let bits = |atom: &Atom| atom.position.map(|x| (x + 0.0).to_bits());
            let gone: HashSet<_> = strays.iter().flat_map(|part| &part.atoms).map(bits).collect();
            structure.atoms.iter().filter(|atom| !gone.contains(&bits(atom))).copied().collect()
        };
        self.layers.push((atoms, None));
    }
}
