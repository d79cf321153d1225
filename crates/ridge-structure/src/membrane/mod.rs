//! From a structure as chemists have it to the pores in it.

pub(crate) mod apart;
mod caps;
pub(crate) mod choice;
mod cluster;
pub(crate) mod continuation;
mod flaws;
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
mod solution;
mod stack;
mod strain;
pub(crate) mod surroundings;
mod valence;
mod view;
mod warmth;

pub(crate) use choice::candidates;
use choice::{Choice, Stack};
pub(crate) use cluster::cut;
use flaws::{Dangling, Flaws};
pub use kinds::Kind;
use layers::{Layer, Layers};
pub use openings::{Opening, find_openings};
pub use parts::one_molecule;
use problem::Problem;
use sheet::Sheet;
pub(crate) use solution::{FEWEST_IN_CLUSTER, can_bond};
pub use strain::stretched;
pub use surroundings::{Lattice, Surroundings};
pub(crate) use valence::dangling;
pub use valence::missing_hydrogens;
use view::View;

use crate::format::Reading;
use crate::{Atom, Plane, Structure, Vector, names};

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
    dangling: Vec<Dangling>,
    /// The chosen layer: a cluster's atoms, or one cell of a sheet.
    atoms: Vec<Atom>,
    sheet: Option<Sheet>,
    plane: Option<Plane>,
}

fn texts(problems: &[Problem]) -> Vec<String> {
    problems.iter().map(Problem::to_string).collect()
}

impl Membrane {
    /// Of several layers the first that has a pore is looked at, unless `layer` (from 1) chooses another. If those
    /// with pores differ, that is a problem.
    pub fn survey(structure: &Structure, layer: Option<usize>) -> Result<Self, String> {
        Self::of(&Reading::new(structure.atoms.clone(), structure.cell), layer.map_or(Choice::Porous, Choice::Layer))
    }

    pub(crate) fn of(reading: &Reading, choice: Choice) -> Result<Self, String> {
        let Layers { mut layers, ribbons, left_out, problems, warnings, is_solution, .. } =
            Layers::of(&reading.structure);
        if let (Choice::At(point), Some(cell)) = (choice, reading.structure.cell) {
            Layer::gather_at(&mut layers, &point, cell);
        }
        if matches!(choice, Choice::Layer(layer) if !(1..=layers.len()).contains(&layer)) {
            return Err(format!("there is no such layer; the structure has {}", layers.len()));
        }
        let mut this = Self { typed: problems, warnings, ..Self::default() };
        this.warnings.extend(left_out.clone());
        if !layers.is_empty() {
            let mut views: Vec<View> = layers.iter().map(View::of).collect();
            let stack = Stack { layers: &layers, views: &views, cell: reading.structure.cell };
            let (chosen, unlike) = stack.choose(choice);
            this.typed.extend(unlike);
            let flaws = Flaws { layer: &layers[chosen], view: &views[chosen], numbers: &reading.numbers };
            this.judge(&flaws);
            this.warnings.extend(flaws.kept_ions(is_solution));
            if !views[chosen].has_pore() {
                let left_out = Vec::from_iter(reading.left_out.iter().cloned().chain(left_out));
                this.typed.push(stack.no_pore(chosen, &ribbons, &left_out));
            }
            this.take(&layers[chosen], &mut views[chosen]);
            this.warnings
                .extend(Stack { layers: &layers, views: &views, cell: reading.structure.cell }.warnings(chosen));
        }
        Ok(Self { problems: texts(&this.typed), ..this })
    }

    /// Leaves the view only the kinds of pore that matter.
    fn take(&mut self, layer: &Layer, view: &mut View) {
        let (minor_kinds, narrow) = kinds::split_off_minor(&mut view.kinds, std::mem::take(&mut view.closed));
        self.warnings.extend(narrow.into_iter().chain(warmth::warning(&view.kinds).filter(|_| view.is_warm)));
        (self.kinds, self.minor_kinds) = (view.kinds.clone(), minor_kinds);
        (self.atoms, self.sheet, self.plane) = (layer.atoms.clone(), view.sheet.clone(), view.plane);
    }

    fn judge(&mut self, flaws: &Flaws) {
        match flaws.clashes() {
            Ok(warnings) => self.warnings.extend(warnings),
            Err(problem) => self.typed.push(problem),
        }
        if let Some(sheet) = &flaws.view.sheet {
            let count = valence::dangling(&flaws.view.patch, |atom| sheet.holds(&atom.position)).len();
            let warning = format!("{count} atoms in the cell have dangling bonds; are hydrogens missing?");
            self.warnings.extend((count > 0).then_some(warning));
        } else {
            self.dangling = flaws.dangling();
            self.typed.extend((!self.dangling.is_empty()).then_some(Problem::Dangling(self.dangling.len())));
        }
    }

    /// The problems that remain for a cluster cut from it. A flake's raw edge is none if the cluster ends before it.
    pub fn problems_of(&self, cluster: &[Atom]) -> Vec<String> {
        texts(&self.typed_problems(Some(cluster)))
    }

    pub(crate) fn typed_problems(&self, cluster: Option<&[Atom]>) -> Vec<Problem> {
        let Some(cluster) = cluster else { return self.typed.clone() };
        let kept = |on_rim: bool| {
            let own = self.dangling.iter().filter(|own| own.is_on_rim == on_rim && cluster.contains(&own.atom));
            let own: Vec<String> = own.map(|own| own.name.clone()).collect();
            (!own.is_empty()).then(|| (own.len(), names::listed(own)))
        };
        let edge = kept(false).map(|(count, atoms)| Problem::RawEdge { count, atoms });
        let rim = kept(true).map(|(count, atoms)| Problem::BareRim { count, atoms });
        let others = self.typed.iter().filter(|problem| !matches!(problem, Problem::Dangling(_)));
        others.cloned().chain(edge).chain(rim).collect()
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
                let patch = radius.unwrap_or(0.0).max(reach) + BEYOND_CLUSTER;
                let (atoms, warning) = cut(&sheet.around(center, patch), &plane, center, radius.unwrap_or(0.0));
                let unwieldy = cluster::unwieldy(&atoms, center, patch, radius);
                (atoms, unwieldy.or(warning))
            }
            (None, Some(plane)) if radius.is_some() => cut(&self.atoms, &plane, center, radius.unwrap_or(0.0)),
            _ => (self.atoms.clone(), None),
        }
    }
}
