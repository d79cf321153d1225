//! From a structure as chemists have it to the pores in it.

mod caps;
mod cluster;
pub(crate) mod continuation;
mod groups;
mod host;
mod kinds;
mod layers;
mod openings;
mod parts;
mod pi_system;
mod probe;
pub(crate) mod problem;
mod sheet;
mod stack;
mod strain;
mod surroundings;
mod valence;

use std::collections::BTreeSet;

pub(crate) use cluster::cut;
pub use kinds::Kind;
use layers::{Layer, Layers};
pub use openings::{Opening, find_openings};
pub use parts::one_molecule;
use problem::Problem;
use sheet::Sheet;
pub use strain::stretched;
pub use surroundings::{Lattice, Surroundings};
pub use valence::missing_hydrogens;

use crate::{Atom, Plane, Structure, Vector};

/// A cluster is cut from a patch that reaches this many Å farther, which leaves it room to grow.
pub(crate) const BEYOND_CLUSTER: f64 = 18.0;

#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Membrane {
    /// Widest first.
    pub kinds: Vec<Kind>,
    /// Narrower ones that carry next to none of the flux. Their numbers follow those of the others.
    pub minor_kinds: Vec<Kind>,
    pub warnings: Vec<String>,
    /// Why it is not one free-standing porous sheet.
    pub problems: Vec<String>,
    /// The same, with their types.
    typed: Vec<Problem>,
    /// The atoms of a cluster that lack a partner. They are a problem unless a smaller cluster leaves them out.
    dangling: Vec<Atom>,
    /// The chosen layer: a cluster's atoms, or one cell of a sheet.
    atoms: Vec<Atom>,
    sheet: Option<Sheet>,
    plane: Option<Plane>,
}

/// A cluster's plane and its pores. A tube's best-fit plane runs along it and shows none, so its cross-section is tried too.
fn look_through(atoms: &[Atom], middle: Vector) -> (Option<Plane>, Vec<Kind>) {
    let seen = |plane: Plane| (Some(plane), kinds::group(atoms, find_openings(atoms, &plane), middle, None));
    let views = [Plane::fit(atoms), Plane::cross_section(atoms)];
    views.into_iter().flatten().map(seen).find(|(_, kinds)| !kinds.is_empty()).unwrap_or((views[0], Vec::new()))
}

fn texts<'a>(problems: impl IntoIterator<Item = &'a Problem>) -> Vec<String> {
    problems.into_iter().map(Problem::to_string).collect()
}

impl Membrane {
    /// Of stacked layers the first is looked at, unless `layer` (from 1) chooses another. If they differ, that is a problem.
    pub fn survey(structure: &Structure, layer: Option<usize>) -> Result<Self, String> {
        let Layers { layers, stacked, problems: mut typed, mut warnings } = Layers::of(structure);
        let count = layers.len();
        if layer.is_some_and(|layer| !(1..=count).contains(&layer)) {
            return Err(format!("there is no such layer; the structure has {count}"));
        }
        if layers.is_empty() {
            return Ok(Self { problems: texts(&typed), typed, warnings, ..Self::default() });
        }
        let formula = |(atoms, _): &Layer| Structure::molecule(atoms.clone()).formula();
        if layer.is_none() && BTreeSet::from_iter(layers.iter().map(formula)).len() > 1 {
            typed.push(Problem::UnlikeLayers);
        }
        let chosen = layer.unwrap_or(1) - 1;
        let (atoms, lattice) = layers[chosen].clone();
        let sheet = lattice.map(|lattice| Sheet::new(&atoms, lattice));
        let middle = atoms.iter().map(|atom| atom.position).sum::<Vector>() / atoms.len() as f64;
        let (tiled, (plane, mut kinds)) = match &sheet {
            Some(sheet) => {
                let (tiled, openings) = sheet.openings();
                let kinds = kinds::group(&tiled, openings, middle, Some(sheet.area()));
                (tiled, (Some(sheet.plane()), kinds))
            }
            None => (atoms.clone(), look_through(&atoms, middle)),
        };
        let dangling = valence::dangling(&tiled, |atom| sheet.as_ref().is_none_or(|sheet| sheet.holds(&atom.position)));
        match (dangling.len(), &sheet) {
            (0, _) => {}
            (count, Some(_)) => {
                warnings.push(format!("{count} atoms in the cell have dangling bonds; are hydrogens missing?"))
            }
            (count, None) => typed.push(Problem::Dangling(count)),
        }
        if kinds.is_empty() {
            typed.push(Problem::NoPore);
        }
        let (minor_kinds, left_out) = kinds::split_off_minor(&mut kinds);
        warnings.extend(left_out);
        if let Some(stack) = stacked {
            let taken = layer.map_or("the first".into(), |layer| format!("layer {layer}"));
            warnings.push(format!(
                "the structure has stacked layers: {stack}; Ridge describes one free sheet, and takes {taken}. The others are left out, and a stack may pass less or more; if one sheet is meant, give it alone, with vacuum round it"
            ));
            warnings.extend(stack::obstructions(&layers, chosen, structure.cell, &kinds));
        }
        Ok(Self { kinds, minor_kinds, warnings, problems: texts(&typed), typed, dangling, atoms, sheet, plane })
    }

    /// The problems that remain for a cluster cut from it. A flake's raw edge is none if the cluster ends before it.
    pub fn problems_of(&self, cluster: &[Atom]) -> Vec<String> {
        texts(self.typed_problems(Some(cluster)))
    }

    pub(crate) fn typed_problems(&self, cluster: Option<&[Atom]>) -> Vec<&Problem> {
        let has_edge = cluster.is_none_or(|cluster| cluster.iter().any(|atom| self.dangling.contains(atom)));
        self.typed.iter().filter(|problem| has_edge || !matches!(problem, Problem::Dangling(_))).collect()
    }

    /// Those of the chosen layer, or of one cell of it.
    pub fn atoms(&self) -> &[Atom] {
        &self.atoms
    }

    pub fn is_periodic(&self) -> bool {
        self.sheet.is_some()
    }

    /// Of a periodic sheet; else the best-fit plane of the cluster, if it has one, or a tube's cross-section.
    pub fn plane(&self) -> Option<Plane> {
        self.plane
    }

    /// The kind of pore whose opening holds a point, in any cell.
    pub fn kind_at(&self, point: &Vector) -> Option<&Kind> {
        let distance =
            |center: &Vector| self.sheet.as_ref().map_or(point - center, |sheet| sheet.shortest(point - center)).norm();
        self.kinds
            .iter()
            .chain(&self.minor_kinds)
            .find(|kind| kind.centers.iter().any(|center| distance(center) < kind.opening.radius))
    }

    /// The atoms to calculate with, and any warning. A cluster stays whole unless a `radius` is given. From a sheet,
    /// the rim of the pore at `center` and all atoms within the radius are cut out, with their rings, and capped.
    pub fn cluster(&self, center: &Vector, radius: Option<f64>) -> (Vec<Atom>, Option<String>) {
        match (&self.sheet, self.plane()) {
            (Some(sheet), Some(plane)) => {
                let reach = self.kind_at(center).map_or(0.0, |kind| (2.0 * kind.opening.radius).max(kind.extent));
                cut(
                    &sheet.around(center, radius.unwrap_or(0.0).max(reach) + BEYOND_CLUSTER),
                    &plane,
                    center,
                    radius.unwrap_or(0.0),
                )
            }
            (None, Some(plane)) if radius.is_some() => cut(&self.atoms, &plane, center, radius.unwrap_or(0.0)),
            _ => (self.atoms.clone(), None),
        }
    }
}
