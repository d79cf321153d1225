//! Finds the sheets or the cluster in a structure, and leaves out what is not bound to them.

use std::collections::BTreeMap;

use super::parts::{Graph, Part, Shift};
use super::problem::Problem;
use super::solution::{self, FEWEST_IN_CLUSTER, ION_REACH, STRAY_SHARE, is_ion};
use super::view::View;
use crate::grid::Grid;
use crate::{Atom, Plane, Structure, Vector, cell, names};

/// A molecule on a sheet that has no pore is itself the membrane if it has one, and at least so many atoms.
const FEWEST_IN_FLAKE: usize = 40;
/// At most so many molecules are taken for layers.
const MOST_FLAKES: usize = 100;
/// A molecule is a solvent if there are so many of it, and it has at most this share of the largest one's atoms.
const FEWEST_OF_SOLVENT: usize = 3;
const SOLVENT_SHARE: f64 = 0.67;

/// A cluster, or one cell of a sheet.
pub(super) struct Layer {
    pub atoms: Vec<Atom>,
    /// Of each atom in the structure.
    pub indices: Vec<usize>,
    pub lattice: Option<[Vector; 2]>,
}

impl Layer {
    fn new(part: &Part, cell: Option<[Vector; 3]>) -> Self {
        let matrix = cell.as_ref().map(cell::matrix).unwrap_or_default();
        let periods = part.periods.iter().filter(|period| **period != Shift::zeros());
        let lattice = Vec::from_iter(periods.map(|period| matrix * period.cast())).try_into().ok();
        Self { atoms: part.atoms.clone(), indices: part.indices.clone(), lattice }
    }

    /// A sheet that lies across its cell's top or bottom has an image at each. If no layer passes through a point but such
    /// an image does, this takes that image.
    pub(super) fn gather_at(layers: &mut [Self], point: &Vector, cell: [Vector; 3]) {
        if layers.iter().any(|layer| layer.passes_through(point)) {
            return;
        }
        for layer in layers {
            if let Some(shift) =
                cell.into_iter().flat_map(|own| [own, -own]).find(|own| layer.passes_through(&(point - own)))
            {
                layer.atoms.iter_mut().for_each(|atom| atom.position += shift);
            }
        }
    }

    /// Whether a sheet has atoms at about a point's height.
    fn passes_through(&self, point: &Vector) -> bool {
        /// In Å.
        const LEVEL_WITH: f64 = 1.5;
        let Some([a, b]) = self.lattice else { return false };
        let normal = a.cross(&b).normalize();
        self.atoms.iter().any(|atom| (point - atom.position).dot(&normal).abs() < LEVEL_WITH)
    }

    pub(super) fn formula(&self) -> String {
        names::formula(&self.atoms)
    }
}

#[derive(Default)]
pub(super) struct Layers {
    /// Largest first, and sheets before molecules.
    pub layers: Vec<Layer>,
    /// The formulas of what repeats in one direction only, beside a sheet.
    pub ribbons: Vec<String>,
    /// What belongs to no layer.
    pub left_out: Option<String>,
    pub problems: Vec<Problem>,
    pub warnings: Vec<String>,
    cell: Option<[Vector; 3]>,
    pub is_solution: bool,
}

impl Layers {
    pub(super) fn of(structure: &Structure) -> Self {
        let mut this = Self { cell: structure.cell, ..Self::default() };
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
        let parts = this.parts(structure);
        match dimensions(&parts) {
            Some(3) => this.problems.push(Problem::Crystal),
            Some(2) => this.add_sheets(parts),
            Some(1) => this.problems.push(Problem::Chain),
            Some(_) => this.add_molecules(parts, structure),
            None => {}
        }
        this
    }

    fn parts(&mut self, structure: &Structure) -> Vec<Part> {
        let mut graph = Graph::new(structure);
        self.is_solution = solution::release_guests(&mut graph, structure.cell);
        let parts = graph.parts();
        if dimensions(&parts) == Some(3) {
            graph.drop_clashes();
            let apart = graph.parts();
            if dimensions(&apart) == Some(2) {
                self.warnings
                    .push("atoms of neighbouring layers are as near as in a bond; that is taken for a clash, so check the stacking".into());
                return apart;
            }
        }
        parts
    }

    fn add_sheets(&mut self, parts: Vec<Part>) {
        let (mut hosts, mut guests): (Vec<Part>, Vec<Part>) =
            parts.into_iter().partition(|part| part.dimensions() == 2);
        let has_pore = |part: &Part| View::of(&Layer::new(part, self.cell)).has_pore();
        let is_large = |part: &Part| part.dimensions() == 0 && part.atoms.len() >= FEWEST_IN_FLAKE;
        if guests.iter().any(is_large) && !hosts.iter().any(has_pore) {
            hosts.extend(guests.extract_if(.., |part| is_large(part) && has_pore(part)).take(MOST_FLAKES));
        }
        let ribbons = guests.iter().filter(|part| part.dimensions() == 1);
        self.ribbons = ribbons.map(|part| names::formula(&part.atoms)).collect();
        self.settle_guests(&mut hosts, guests);
        self.layers = hosts.iter().map(|part| Layer::new(part, self.cell)).collect();
    }

    /// Large flat molecules above one another are layers. Anything else is one cluster.
    fn add_molecules(&mut self, parts: Vec<Part>, structure: &Structure) {
        let largest = parts[0].atoms.len();
        let mut counts = BTreeMap::new();
        parts.iter().for_each(|part| *counts.entry(part.atoms.len()).or_insert(0) += 1);
        let is_host = |part: &Part| {
            let (size, share) = (part.atoms.len(), part.atoms.len() as f64 / largest as f64);
            let is_solvent = counts[&size] >= FEWEST_OF_SOLVENT && share < SOLVENT_SHARE;
            largest < FEWEST_IN_CLUSTER || share > STRAY_SHARE && !is_solvent
        };
        let (mut hosts, mut guests): (Vec<Part>, Vec<Part>) = parts.into_iter().partition(is_host);
        let large = hosts.iter().take(MOST_FLAKES).take_while(|part| part.atoms.len() >= FEWEST_IN_CLUSTER).count();
        if are_stacked(&hosts[..large]) {
            guests.extend(hosts.split_off(large));
            self.leave_out(&guests);
            self.layers = hosts.iter().map(|part| Layer::new(part, None)).collect();
            return;
        }
        self.settle_guests(&mut hosts, guests);
        let mut all: Vec<(usize, Atom)> =
            hosts.into_iter().flat_map(|part| part.indices.into_iter().zip(part.atoms)).collect();
        if structure.cell.is_none() {
            // In the file's order, which stored energies depend on.
            all.sort_by_key(|(index, _)| *index);
            all.iter_mut().for_each(|(index, atom)| *atom = structure.atoms[*index]);
        }
        let (indices, atoms) = all.into_iter().unzip();
        self.layers.push(Layer { atoms, indices, lattice: None });
    }

    /// Outside a solution, each ion goes to the host that it lies nearest to. All other guests are left out.
    fn settle_guests(&mut self, hosts: &mut [Part], guests: Vec<Part>) {
        let is_adoptable = |part: &Part| !self.is_solution && matches!(part.atoms[..], [ion] if is_ion(&ion));
        let (ions, mut strays): (Vec<Part>, Vec<Part>) = guests.into_iter().partition(is_adoptable);
        let places = hosts.iter().enumerate().flat_map(|(host, part)| part.atoms.iter().map(move |&atom| (host, atom)));
        let places: Vec<(usize, Atom)> = places.filter(|_| !ions.is_empty()).collect();
        let grid = Grid::new(places.iter().map(|(_, atom)| atom).enumerate(), self.cell, ION_REACH);
        let matrix = self.cell.as_ref().map(cell::matrix).unwrap_or_default();
        let inverse = matrix.try_inverse().unwrap_or_default();
        for part in ions {
            let ion = part.atoms[0];
            let Some((nearest, offset)) = grid.nearest(&ion.position) else {
                strays.push(part);
                continue;
            };
            let (host, atom) = places[nearest];
            let shift = matrix * (inverse * (ion.position + offset - atom.position)).map(f64::round);
            hosts[host].atoms.push(ion.at(ion.position - shift));
            hosts[host].indices.push(part.indices[0]);
        }
        self.leave_out(&strays);
    }

    fn leave_out(&mut self, strays: &[Part]) {
        let atoms = strays.iter().map(|part| part.atoms.len()).sum::<usize>();
        let names = names::counted(strays.iter().map(|part| names::formula(&part.atoms)));
        let reason = if self.is_solution { "are in the solution or not" } else { "are not" };
        self.left_out =
            (atoms > 0).then(|| format!("{atoms} atoms that {reason} bonded to the sheet are left out: {names}"));
    }
}

fn dimensions(parts: &[Part]) -> Option<usize> {
    parts.iter().map(Part::dimensions).max()
}

fn are_stacked(molecules: &[Part]) -> bool {
    /// The cosine of the largest angle between two layers, and their least distance in Å.
    const PARALLEL: f64 = 0.95;
    const APART: f64 = 2.5;
    let planes: Vec<Plane> = molecules.iter().filter_map(|part| Plane::fit(&part.atoms)).collect();
    let is_above_first = |plane: &Plane| {
        plane.normal.dot(&planes[0].normal).abs() > PARALLEL && planes[0].height(&plane.origin).abs() > APART
    };
    planes.iter().any(is_above_first)
}
