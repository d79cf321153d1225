//! One layer, seen along its normal.

use super::kinds::{self, Kind};
use super::layers::Layer;
use super::openings::{Gap, Opening};
use super::parts::Graph;
use super::sheet::Sheet;
use super::{find_openings, warmth};
use crate::{Atom, Plane, Structure, Vector};

/// In Å. It parts a sheet from its images when its bonds are looked for.
const VACUUM: f64 = 20.0;
/// Small rings are the lattice's own if there is one for so many atoms. CrI3 has one for eight.
const ATOMS_FOR_RING: usize = 12;

pub(super) struct View {
    pub sheet: Option<Sheet>,
    pub plane: Option<Plane>,
    /// The atoms that the rims' indices refer to: a cluster, or a cell and those round it.
    pub patch: Vec<Atom>,
    /// Of the layer's own atoms.
    pub graph: Graph,
    pub kinds: Vec<Kind>,
    /// The gaps that the lattice has even where it is intact.
    pub closed: Vec<Kind>,
    pub is_warm: bool,
}

impl View {
    pub(super) fn of(layer: &Layer) -> Self {
        let atoms = &layer.atoms;
        let sheet = layer.lattice.map(|lattice| Sheet::new(atoms, lattice));
        let cell = sheet.as_ref().map(|sheet| {
            let ([a, b], plane) = (sheet.vectors(), sheet.plane());
            let highest = atoms.iter().map(|atom| plane.height(&atom.position).abs()).fold(0.0, f64::max);
            [a, b, plane.normal * (2.0 * highest + VACUUM)]
        });
        let graph = Graph::new(&Structure { atoms: atoms.clone(), cell });
        let is_warm = warmth::is_warm(&graph);
        let middle = atoms.iter().map(|atom| atom.position).sum::<Vector>() / atoms.len() as f64;
        let group = |patch: &[Atom], openings: Vec<Opening>| {
            let small_rings = openings.iter().filter(|opening| opening.gap(patch) == Gap::SmallRing).count();
            let narrowest_pore = if small_rings * ATOMS_FOR_RING >= atoms.len() { Gap::Open } else { Gap::SmallRing };
            let kinds = if is_warm { warmth::group(patch, openings) } else { kinds::group(patch, openings, middle) };
            let settled = kinds.into_iter().map(|kind| kind.settled(patch, sheet.as_ref().map(Sheet::area)));
            settled.partition::<Vec<Kind>, _>(|kind| kind.opening.gap(patch) >= narrowest_pore)
        };
        let (patch, plane, (kinds, closed)) = if let Some(sheet) = &sheet {
            let (patch, openings) = sheet.openings();
            let found = group(&patch, openings);
            (patch, Some(sheet.plane()), found)
        } else {
            // A tube's best-fit plane runs along it and shows no pore, so its cross-section is tried too.
            let seen = |plane: Option<Plane>| {
                plane.map_or_else(Default::default, |own| group(atoms, find_openings(atoms, &own)))
            };
            let best_fit = Plane::fit(atoms);
            let flat = (best_fit, seen(best_fit));
            let across = flat.1.0.is_empty().then(|| Plane::cross_section(atoms)).map(|plane| (plane, seen(plane)));
            let (plane, found) = across.filter(|(_, (kinds, _))| !kinds.is_empty()).unwrap_or(flat);
            (atoms.clone(), plane, found)
        };
        Self { sheet, plane, patch, graph, kinds, closed, is_warm }
    }

    pub(super) fn has_pore(&self) -> bool {
        !self.kinds.is_empty()
    }
}
