//! Cuts a cluster out of a sheet as a chemist would: at single bonds between rings, with each metal in its coordination,
//! and to a closed shell.

mod inorganic;

use std::collections::BTreeSet;

use super::caps::capped;
use super::find_openings;
use super::groups::{Rings, complete, fused_system};
use super::parts::Graph;
use super::pi_system::PiSystem;
use super::solution::{ION_REACH, is_ion, loose_ions};
use crate::{Atom, Element, Plane, Structure, Vector, bonds};

/// A small cluster that is a radical grows by steps of this many Å, which keeps its symmetry.
const GROWTH: f64 = 0.5;
/// Heptazine carbon nitride needs eleven.
const MOST_GROWTHS: u32 = 14;
const MOST_TO_GROW: usize = 100;
/// Of following multiple bonds, which may lead on through the whole sheet.
const MOST_ROUNDS: usize = 4;
/// Atoms within this many Å of the patch's edge may have lost a partner.
const EDGE: f64 = 3.0;
/// A cluster is too large to calculate if it has so many atoms, and this share of those other than hydrogen are metals.
const UNWIELDY: usize = 400;
const METAL_SHARE: f64 = 0.2;

type Kept = BTreeSet<usize>;

/// Returns the capped cluster, and a warning if it is not the one that was asked for.
pub(crate) fn cut(atoms: &[Atom], plane: &Plane, center: &Vector, radius: f64) -> (Vec<Atom>, Option<String>) {
    let whole = cut_bonded(atoms, plane, center, radius);
    if whole.0.iter().filter(|atom| is_ion(atom)).count() < 2 {
        return whole;
    }
    // To pair the electron of one ion that lies on the sheet, the cluster must not grow until it meets the next.
    let (ions, sheet) = part_resting_ions(atoms);
    if whole.0.iter().filter(|atom| ions.contains(atom)).count() < 2 {
        return whole;
    }
    let (bare, warning) = cut_bonded(&sheet, plane, center, radius);
    let is_near = |ion: &&Atom| bare.iter().any(|atom| (atom.position - ion.position).norm() < ION_REACH);
    match Vec::from_iter(ions.iter().filter(is_near))[..] {
        [&only] => (bare.iter().copied().chain([only]).collect(), warning),
        _ => whole,
    }
}

/// The loose ions that touch only carbon and hydrogen, if anything, and all other atoms.
fn part_resting_ions(atoms: &[Atom]) -> (Vec<Atom>, Vec<Atom>) {
    let graph = Graph::new(&Structure::molecule(atoms.to_vec()));
    let loose = loose_ions(&graph);
    let rests = |&atom: &usize| {
        loose[atom] && graph.bonds(atom).all(|(other, _)| [Element::C, Element::H].contains(&graph.element(other)))
    };
    let (ions, sheet): (Vec<usize>, Vec<usize>) = (0..atoms.len()).partition(rests);
    [ions, sheet].map(|own| own.into_iter().map(|atom| atoms[atom]).collect()).into()
}

/// Why a cluster from a patch of some reach is no molecule to calculate with.
pub(super) fn unwieldy(cluster: &[Atom], center: &Vector, patch: f64, radius: Option<f64>) -> Option<String> {
    let (count, metals) = (cluster.len(), cluster.iter().filter(|atom| atom.element.is_metal()).count());
    let heavy = cluster.iter().filter(|atom| atom.element != Element::H).count();
    let cause = if cluster.iter().any(|atom| (atom.position - center).norm() > patch - EDGE) {
        "the sheet is too densely bonded to be cut anywhere"
    } else if radius.is_none() && count > UNWIELDY && metals as f64 > METAL_SHARE * heavy as f64 {
        "a thick inorganic sheet can only be cut into whole coordination polyhedra"
    } else {
        return None;
    };
    Some(format!(
        "the pore's cluster has {count} atoms, as {cause}; it needs a periodic level (`periodic = true`), which calculates the cell instead"
    ))
}

fn cut_bonded(atoms: &[Atom], plane: &Plane, center: &Vector, radius: f64) -> (Vec<Atom>, Option<String>) {
    let cutter = Cutter::new(atoms, plane, center);
    let asked = cutter.plain(radius);
    let is_inorganic = cutter.is_inorganic(&cutter.seeds(radius));
    if is_inorganic && asked.iter().any(|&atom| cutter.is_interstitial(atom)) {
        let warning = "the metals of a carbide or nitride have electrons to spare, so its cluster may not be the closed shell that it is taken for; a periodic level (`periodic = true`) needs no cluster";
        return (cutter.cluster(&cutter.with_whole_groups(asked, true)), Some(warning.into()));
    }
    if cutter.is_sound(&asked) {
        return (cutter.cluster(&asked), None);
    }
    let is_small = cutter.cluster(&asked).len() <= MOST_TO_GROW && cutter.is_uncut(&asked);
    let radii =
        (1..=MOST_GROWTHS).filter(|_| is_small).map(|step| radius.max(cutter.nearest) + GROWTH * f64::from(step));
    let mut grown = radii.map(|radius| (cutter.plain(radius), radius));
    if let Some((kept, radius)) = grown.find(|(kept, _)| cutter.is_sound(kept)) {
        let warning = format!("the cluster was grown to a reach of {radius:.1} Å, to give it a closed shell");
        return (cutter.cluster(&kept), Some(warning));
    }
    let cluster = cutter.cluster(&cutter.paired(cutter.with_whole_groups(asked, is_inorganic)));
    let open = "no cluster near this size has a closed shell; look at it, and set its charge, its multiplicity or another cluster_radius";
    let warning = (!is_closed_shell(&cluster)).then(|| open.into());
    (cluster, warning)
}

fn unpaired(cluster: &[Atom]) -> usize {
    PiSystem::new(cluster, &bonds(cluster)).unpaired()
}

/// Whether the electrons are even, and every atom that gives one to the π system can pair it with a neighbour's.
fn is_closed_shell(cluster: &[Atom]) -> bool {
    Structure::molecule(cluster.to_vec()).electrons() % 2 == 0 && unpaired(cluster) == 0
}

struct Cutter<'a> {
    atoms: &'a [Atom],
    plane: &'a Plane,
    bonded: Vec<Vec<usize>>,
    rings: Rings,
    /// Each atom's distance from the centre, and the least of them.
    distances: Vec<f64>,
    nearest: f64,
    rim: Vec<usize>,
    /// Each atom's partner in a multiple bond, and whether it is in the π system.
    mates: Vec<Option<usize>>,
    unsaturated: Vec<bool>,
}

impl<'a> Cutter<'a> {
    fn new(atoms: &'a [Atom], plane: &'a Plane, center: &Vector) -> Self {
        let (bonded, openings) = (bonds(atoms), find_openings(atoms, plane));
        let opening = openings.into_iter().find(|opening| (opening.center - center).norm() < opening.radius);
        let distances: Vec<f64> = atoms.iter().map(|atom| (atom.position - center).norm()).collect();
        let (nearest, farthest) =
            distances.iter().fold((f64::INFINITY, 0.0), |(low, high), &own| (own.min(low), own.max(high)));
        let system = PiSystem::new(atoms, &bonded);
        let mates = system.multiple_bonds(|atom| distances[atom] < farthest - EDGE);
        let unsaturated = (0..atoms.len()).map(|atom| system.holds(atom)).collect();
        let rim = opening.map_or(Vec::new(), |opening| opening.rim);
        Self { atoms, plane, rings: Rings::new(&bonded), bonded, distances, nearest, rim, mates, unsaturated }
    }

    fn is_metal(&self, atom: usize) -> bool {
        self.atoms[atom].element.is_metal()
    }

    /// With the ions that lie beside its atoms.
    fn cluster(&self, kept: &Kept) -> Vec<Atom> {
        let is_near = |ion: usize| {
            kept.iter().any(|&own| (self.atoms[own].position - self.atoms[ion].position).norm() < ION_REACH)
        };
        let ions = (0..self.atoms.len())
            .filter(|&atom| self.bonded[atom].is_empty() && is_ion(&self.atoms[atom]) && is_near(atom));
        capped(self.atoms, &self.bonded, &kept.iter().copied().chain(ions).collect(), self.plane)
    }

    /// The rim and all within the radius.
    fn seeds(&self, radius: f64) -> Kept {
        let within = (0..self.atoms.len()).filter(|&atom| self.distances[atom] <= radius.max(self.nearest + 0.1));
        within.chain(self.rim.iter().copied()).collect()
    }

    /// The seeds, with their rings, chains and side groups.
    fn plain(&self, radius: f64) -> Kept {
        let seeds = self.seeds(radius);
        if self.is_inorganic(&seeds) {
            self.with_small_ligands(&self.polyhedra(&self.with_small_ligands(&seeds)))
        } else {
            complete(&self.rings, seeds.into_iter().collect())
        }
    }

    /// From a kept atom to one that is not.
    fn cut_bonds(&self, kept: &Kept) -> Vec<(usize, usize)> {
        let all = kept.iter().flat_map(|&inner| self.bonded[inner].iter().map(move |&outer| (inner, outer)));
        all.filter(|(_, outer)| !kept.contains(outer)).collect()
    }

    /// A ligand that bridges metals, as in MoS2, has to lose some of them. Within a ring, double bonds can move.
    fn may_cut(&self, (inner, outer): (usize, usize)) -> bool {
        let is_bridge = self.metals(inner).count() > 1;
        let is_multiple = self.mates[inner] == Some(outer) && !self.rings.of(inner).contains(&outer);
        match (self.is_metal(inner), self.is_metal(outer)) {
            (true, is_metal) => is_metal,
            (false, true) => is_bridge,
            (false, false) => !is_multiple,
        }
    }

    fn is_uncut(&self, kept: &Kept) -> bool {
        self.cut_bonds(kept).into_iter().all(|bond| self.may_cut(bond))
    }

    fn is_sound(&self, kept: &Kept) -> bool {
        self.is_uncut(kept) && is_closed_shell(&self.cluster(kept))
    }

    /// Adds the atoms beyond each bond that must not be cut, and in an organic sheet the rest of each system of
    /// fused rings, and the rings of each metal's ligands.
    fn with_whole_groups(&self, mut kept: Kept, is_inorganic: bool) -> Kept {
        let mut endless = Kept::new();
        for _ in 0..MOST_ROUNDS {
            for (inner, outer) in self.cut_bonds(&kept) {
                if kept.contains(&outer) {
                    continue;
                }
                if !is_inorganic && !endless.contains(&inner) && self.rings.of(inner).contains(&outer) {
                    match fused_system(&self.rings, inner) {
                        Some(system) => kept.extend(system),
                        None => endless.extend([inner, outer]),
                    }
                }
                if !self.may_cut((inner, outer)) {
                    kept.insert(outer);
                }
            }
            let ligands = kept.iter().filter(|&&atom| self.is_metal(atom)).flat_map(|&metal| &self.bonded[metal]);
            let organic = ligands.filter(|&&ligand| !is_inorganic && self.covalent_partners(ligand).next().is_some());
            let macrocycles: Vec<usize> = organic.flat_map(|&ligand| self.rings.of(ligand)).copied().collect();
            kept.extend(macrocycles);
            self.close_edge(&mut kept);
        }
        kept
    }

    /// Keeps the sheet's own end atoms, and an atom where two caps would collide.
    fn close_edge(&self, kept: &mut Kept) {
        let is_needed = |kept: &Kept, outer: usize| {
            let partners = self.bonded[outer].iter().filter(|partner| kept.contains(partner)).count();
            let is_end = partners == self.bonded[outer].len();
            is_end || partners > 1 && !self.is_metal(outer)
        };
        let mut open = Vec::from_iter(self.cut_bonds(kept).into_iter().map(|(_, outer)| outer));
        while let Some(outer) = open.pop() {
            if is_needed(kept, outer) && kept.insert(outer) {
                open.extend(&self.bonded[outer]);
            }
        }
    }

    /// Where the sheet has a double bond that the cut has broken, the atom beyond comes in. The shortest bond is tried first.
    fn paired(&self, mut kept: Kept) -> Kept {
        let length = |&(a, b): &(usize, usize)| (self.atoms[a].position - self.atoms[b].position).norm();
        let mut left = unpaired(&self.cluster(&kept));
        while left > 0 {
            let mut bonds = self.cut_bonds(&kept);
            bonds.retain(|&(inner, outer)| self.unsaturated[inner] && self.unsaturated[outer]);
            bonds.sort_by(|a, b| length(a).total_cmp(&length(b)));
            let with = |(_, outer): (usize, usize)| {
                let mut larger = kept.clone();
                larger.insert(outer);
                self.close_edge(&mut larger);
                (unpaired(&self.cluster(&larger)), larger)
            };
            let Some(better) = bonds.into_iter().map(with).find(|(own, _)| *own < left) else { break };
            (left, kept) = better;
        }
        kept
    }
}
