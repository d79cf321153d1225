//! Distances alone bond a sheet to what merely touches it: a noble gas, the ions and water of a solution, a metal
//! support. This takes those bonds away.

use super::parts::{Graph, Part};
use crate::grid::Grid;
use crate::{Atom, Element, Vector};

/// An ion within this many Å of a membrane's atom is bound to it.
pub(super) const ION_REACH: f64 = 3.6;
/// A cluster has at least so many atoms, and a stray molecule beside it at most this share of them.
pub(crate) const FEWEST_IN_CLUSTER: usize = 12;
pub(super) const STRAY_SHARE: f64 = 0.34;
/// A metal holds a ligand within this multiple of their covalent radii's sum.
const COORDINATED: f64 = 1.15;
/// An alkali or heavy alkaline-earth metal has more ligands than a crown ether's six only inside a crystal.
const BURIED: usize = 7;
/// The molecules of solvent in an ion's first shell.
const SHELL: usize = 6;
/// In Å.
const LONGEST_IN_WATER: f64 = 1.15;
/// Of a support's atoms at most this share touches anything else. In a compound such as an MXene, all do.
const SURFACE_SHARE: f64 = 0.6;

/// Of an atom that has no bonds.
pub(super) fn is_ion(atom: &Atom) -> bool {
    atom.element.is_metal() || atom.element.is_halogen()
}

/// Krypton, xenon and radon have fluorides and oxides. No other bond to a noble gas is stable.
pub(crate) fn can_bond(one: Element, other: Element) -> bool {
    let allows =
        |own: Element, other: Element| !own.is_noble_gas() || own.number() >= 36 && matches!(other.symbol(), "F" | "O");
    allows(one, other) && allows(other, one)
}

/// Whether the structure holds a solution. Its ions are then none of the membrane's, however near they lie.
pub(super) fn release_guests(graph: &mut Graph, cell: Option<[Vector; 3]>) -> bool {
    let elements: Vec<Element> = graph.atoms.iter().map(|atom| atom.element).collect();
    graph.retain(|a, b| can_bond(elements[a], elements[b]));
    lift_off_support(graph);
    let (water, loose) = (waters(graph), loose_ions(graph));
    if water.iter().all(Option::is_none) && !loose.contains(&true) {
        return false;
    }
    let mut without_ions = graph.clone();
    without_ions.retain(|a, b| !loose[a] && !loose[b]);
    let parts = without_ions.parts();
    let is_solution = is_solution(&parts, &loose, cell);
    if is_solution {
        *graph = without_ions;
    }
    if parts.iter().any(|part| part.indices.iter().all(|&atom| water[atom].is_some())) {
        // Outside a solution, water on a metal is that metal's ligand.
        let is_ligand = |a: usize, b: usize| !is_solution && (elements[a].is_metal() || elements[b].is_metal());
        graph.retain(|a, b| water[a] == water[b] || is_ligand(a, b));
    }
    is_solution
}

/// For each atom of a water molecule, that molecule's oxygen.
fn waters(graph: &Graph) -> Vec<Option<usize>> {
    let mut hydrogens = vec![Vec::new(); graph.atoms.len()];
    for hydrogen in (0..graph.atoms.len()).filter(|&atom| graph.element(atom) == Element::H) {
        let oxygens = graph.bonds(hydrogen).filter(|&(other, _)| graph.element(other) == Element::O);
        let nearest = oxygens.min_by(|a, b| a.1.total_cmp(&b.1)).filter(|&(_, length)| length < LONGEST_IN_WATER);
        if let Some((oxygen, _)) = nearest {
            hydrogens[oxygen].push(hydrogen);
        }
    }
    let mut oxygens = vec![None; graph.atoms.len()];
    for (oxygen, own) in hydrogens.iter().enumerate().filter(|(_, own)| own.len() == 2) {
        own.iter().chain([&oxygen]).for_each(|&atom| oxygens[atom] = Some(oxygen));
    }
    oxygens
}

/// Whether each atom is an ion that a solution could have left where it is.
pub(super) fn loose_ions(graph: &Graph) -> Vec<bool> {
    let water = waters(graph);
    let contacts = |atom: usize| graph.bonds(atom).filter(|&(other, _)| water[other].is_none());
    let is_loose_metal = |atom: usize| {
        let own = graph.element(atom);
        let heavy =
            contacts(atom).map(|(other, length)| (graph.element(other), length)).filter(|bond| bond.0 != Element::H);
        match own.symbol() {
            "Li" | "Na" | "K" | "Rb" | "Cs" | "Ca" | "Sr" | "Ba" => {
                heavy.filter(|&(other, _)| other != Element::C && !other.is_metal()).count() < BURIED
            }
            _ if own.is_metal() => {
                let is_held = |&(other, length): &(Element, f64)| {
                    length < COORDINATED * (own.covalent_radius() + other.covalent_radius())
                };
                heavy.filter(is_held).count() < 2
            }
            _ => false,
        }
    };
    let metals: Vec<bool> = (0..graph.atoms.len()).map(is_loose_metal).collect();
    let is_halide = |atom: usize| graph.element(atom).is_halogen() && contacts(atom).all(|(other, _)| metals[other]);
    (0..graph.atoms.len()).map(|atom| metals[atom] || is_halide(atom)).collect()
}

/// A dry sheet may have counter-ions and a little water. A solution has solvent enough for every ion, or has ions that
/// are away from the sheet, with solvent or with ions of the other sign.
fn is_solution(parts: &[Part], loose: &[bool], cell: Option<[Vector; 3]>) -> bool {
    let is_host = |part: &&Part| {
        let size = part.atoms.len();
        part.dimensions() > 0 || size >= FEWEST_IN_CLUSTER && size as f64 > STRAY_SHARE * parts[0].atoms.len() as f64
    };
    let (hosts, guests): (Vec<&Part>, Vec<&Part>) = parts.iter().partition(is_host);
    let ions: Vec<&Atom> = guests.iter().filter(|part| loose[part.indices[0]]).map(|part| &part.atoms[0]).collect();
    let has = |part: &Part, element: Element| part.atoms.iter().any(|atom| atom.element == element);
    let is_polar = |part: &&&Part| has(part, Element::H) && (has(part, Element::O) || has(part, Element::N));
    let solvent = guests.iter().filter(is_polar).count();
    let has_salt = ions.iter().any(|ion| ion.element.is_metal()) && ions.iter().any(|ion| ion.element.is_halogen());
    let has_free_ion = || {
        let grid = Grid::new(hosts.iter().flat_map(|host| &host.atoms).enumerate(), cell, ION_REACH);
        ions.iter().any(|ion| grid.near(&ion.position).next().is_none())
    };
    !hosts.is_empty() && (solvent >= SHELL * ions.len().max(1) || (solvent > 0 || has_salt) && has_free_ion())
}

/// Graphene lies on nickel as near as in a bond. A slab of metal is a support if a sheet is left without it.
fn lift_off_support(graph: &mut Graph) {
    let is_metal: Vec<bool> = graph.atoms.iter().map(|atom| atom.element.is_metal()).collect();
    let touches = |&atom: &usize| graph.bonds(atom).any(|(other, _)| !is_metal[other]);
    if (0..is_metal.len()).filter(|&atom| is_metal[atom]).all(|atom| touches(&atom)) {
        return;
    }
    let mut apart = graph.clone();
    apart.retain(|a, b| is_metal[a] == is_metal[b]);
    let sheets = apart.parts().into_iter().filter(|part| part.dimensions() == 2);
    let (mut slabs, others): (Vec<Part>, Vec<Part>) = sheets.partition(|part| is_metal[part.indices[0]]);
    slabs.retain(|slab| {
        slab.indices.iter().copied().filter(touches).count() as f64 <= SURFACE_SHARE * slab.atoms.len() as f64
    });
    let mut is_support = vec![false; is_metal.len()];
    slabs.iter().flat_map(|slab| &slab.indices).for_each(|&atom| is_support[atom] = !others.is_empty());
    graph.retain(|a, b| is_support[a] == is_support[b]);
}
