//! Cuts a cluster out of a sheet as a chemist would: at single bonds between rings, with each metal in its coordination,
//! and to a closed shell.

use std::collections::BTreeSet;

use super::caps::capped;
use super::find_openings;
use super::groups::{complete, fused_system, rings};
use super::layers::{ION_REACH, is_ion};
use super::pi_system::PiSystem;
use crate::{Atom, Plane, Structure, Vector, bonds};

/// A small cluster that is a radical grows by steps of this many Å, which keeps its symmetry.
const GROWTH: f64 = 0.5;
/// Heptazine carbon nitride needs eleven.
const MOST_GROWTHS: u32 = 14;
const MOST_TO_GROW: usize = 100;
/// Of following multiple bonds, which may lead on through the whole sheet.
const MOST_ROUNDS: usize = 4;
/// Atoms within this many Å of the patch's edge may have lost a partner.
const EDGE: f64 = 3.0;

type Kept = BTreeSet<usize>;

/// Returns the capped cluster, and a warning if it is not the one that was asked for.
pub(crate) fn cut(atoms: &[Atom], plane: &Plane, center: &Vector, radius: f64) -> (Vec<Atom>, Option<String>) {
    let cutter = Cutter::new(atoms, plane, center);
    let asked = cutter.plain(radius);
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
    let cluster = cutter.cluster(&cutter.paired(cutter.with_whole_groups(asked)));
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
        Self { atoms, plane, bonded, distances, nearest, rim, mates, unsaturated }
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

    /// The rim and all within the radius, with their rings, chains and side groups.
    fn plain(&self, radius: f64) -> Kept {
        let within = (0..self.atoms.len()).filter(|&atom| self.distances[atom] <= radius.max(self.nearest + 0.1));
        let seeds: Kept = within.chain(self.rim.iter().copied()).collect();
        let is_ionic =
            |&atom: &usize| self.is_metal(atom) || self.bonded[atom].iter().all(|&other| self.is_metal(other));
        if seeds.iter().all(is_ionic) {
            self.polyhedra(&seeds)
        } else {
            complete(&self.bonded, seeds.into_iter().collect())
        }
    }

    /// An inorganic sheet has no rings to keep, but metals with their ligands: those that touch the seeds.
    fn polyhedra(&self, seeds: &Kept) -> Kept {
        let with_partners = |atom: usize| self.bonded[atom].iter().copied().chain([atom]);
        let metals =
            seeds.iter().flat_map(|&seed| with_partners(seed).filter(move |&own| own == seed || !self.is_metal(seed)));
        let ligands = metals
            .filter(|&atom| self.is_metal(atom))
            .flat_map(|metal| with_partners(metal).filter(move |&own| own == metal || !self.is_metal(own)));
        ligands.chain(seeds.iter().copied()).collect()
    }

    /// From a kept atom to one that is not.
    fn cut_bonds(&self, kept: &Kept) -> Vec<(usize, usize)> {
        let all = kept.iter().flat_map(|&inner| self.bonded[inner].iter().map(move |&outer| (inner, outer)));
        all.filter(|(_, outer)| !kept.contains(outer)).collect()
    }

    /// A ligand that bridges metals, as in MoS2, has to lose some of them. Within a ring, double bonds can move.
    fn may_cut(&self, (inner, outer): (usize, usize)) -> bool {
        let is_bridge = self.bonded[inner].iter().filter(|&&other| self.is_metal(other)).count() > 1;
        let is_multiple = self.mates[inner] == Some(outer) && !rings(&self.bonded, inner).contains(&outer);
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

    /// Adds the atoms beyond each bond that must not be cut, the rest of each system of fused rings, and the
    /// rings of each metal's ligands.
    fn with_whole_groups(&self, mut kept: Kept) -> Kept {
        let mut endless = Kept::new();
        for _ in 0..MOST_ROUNDS {
            for (inner, outer) in self.cut_bonds(&kept) {
                if kept.contains(&outer) {
                    continue;
                }
                if !endless.contains(&inner) && rings(&self.bonded, inner).contains(&outer) {
                    match fused_system(&self.bonded, inner) {
                        Some(system) => kept.extend(system),
                        None => endless.extend([inner, outer]),
                    }
                }
                if !self.may_cut((inner, outer)) {
                    kept.insert(outer);
                }
            }
            let ligands = kept.iter().filter(|&&atom| self.is_metal(atom)).flat_map(|&metal| &self.bonded[metal]);
            let organic = ligands.filter(|&&ligand| self.bonded[ligand].iter().any(|&other| !self.is_metal(other)));
            let macrocycles: Vec<usize> = organic.flat_map(|&ligand| rings(&self.bonded, ligand)).collect();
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
        while let Some((_, outer)) = self.cut_bonds(kept).into_iter().find(|&(_, outer)| is_needed(kept, outer)) {
            kept.insert(outer);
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
