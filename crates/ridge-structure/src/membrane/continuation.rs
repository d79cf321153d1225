//! Continues a periodic sheet round one of its pores: all other pores are filled with the intact host.

use std::collections::BTreeSet;

use super::host::{Overlay, Site};
use super::surroundings::SAME_PLACE;
use super::{BEYOND_CLUSTER, Membrane, Surroundings, cut};
use crate::{Atom, Plane, Vector, bonds};

/// In Å. The host's sites reach this much farther than the result, so that pores at its edge are seen, and the sheet's
/// atoms as much farther again.
const MARGIN: f64 = 4.0;
/// In Å. A defect that is as near to the pore as to another within this, is the pore's.
const TIE: f64 = 0.1;
/// Vacancies that are at most this many bonds apart are one hole, as no whole ring of a honeycomb lies between them.
/// That holds across the struts of a framework, even if its atoms happen to lie on graphene's sites.
const THINNEST_WALL: usize = 4;
/// Of Gauss and Seidel's iteration, which needs about as many as a filled hole has sites.
const SWEEPS: usize = 400;

/// One pore in an otherwise intact sheet.
pub struct Continuation {
    pub surroundings: Surroundings,
    frame: Plane,
    /// In the pore's frame: the continued sheet, and the atoms of the periodic one that it lacks.
    atoms: Vec<Atom>,
    removed: Vec<Atom>,
}

impl Continuation {
    /// Round the pore at the frame's origin, and far enough for a cluster of `cluster_radius`. There is none if the
    /// pores are the lattice, as in C2N, or if the pore shares its rim with another.
    pub fn new(membrane: &Membrane, frame: &Plane, cluster_radius: f64) -> Option<Self> {
        let (sheet, periodic) = (membrane.sheet.as_ref()?, membrane.surroundings(frame)?);
        let known = membrane.known_radius(&frame.origin, periodic.opening);
        let radius = known.max(cluster_radius + BEYOND_CLUSTER);
        let local = |atom: Atom| atom.at(frame.local(&atom.position));
        let patch: Vec<Atom> = sheet.around(&frame.origin, radius + 2.0 * MARGIN).into_iter().map(local).collect();
        let is_alone = membrane.neighbours(frame).iter().all(|other| other.center.norm() - other.extent > radius);
        let (mut atoms, removed) = if is_alone {
            (patch, Vec::new())
        } else {
            let overlay = Overlay::find(&patch, periodic.lattice?.vectors, radius + MARGIN)?;
            Mending::new(&patch, &overlay, &periodic)?.apply(radius)?
        };
        atoms.retain(|atom| atom.position.norm() < radius);
        Some(Self { surroundings: Surroundings::within(&atoms, known), frame: *frame, atoms, removed })
    }

    /// Whether a cluster of the periodic sheet holds nothing of the other pores.
    pub fn holds(&self, cluster: &[Atom]) -> bool {
        let is_removed = |at: Vector| self.removed.iter().any(|gone| (gone.position - at).norm() < SAME_PLACE);
        !cluster.iter().any(|atom| is_removed(self.frame.local(&atom.position)))
    }

    /// As [`Membrane::cluster`], and in the same coordinates.
    pub fn cluster(&self, radius: f64) -> (Vec<Atom>, Option<String>) {
        let origin = Vector::zeros();
        let (atoms, warning) = cut(&self.atoms, &Plane { origin, normal: Vector::z() }, &origin, radius);
        (atoms.iter().map(|atom| atom.at(self.frame.global(&atom.position))).collect(), warning)
    }
}

/// What becomes of a site.
#[derive(Clone, Copy, PartialEq)]
enum Fate {
    /// It is part of the pore.
    Empty,
    /// It keeps this atom of the sheet.
    Kept(usize),
    /// It gets the host's atom.
    Filled,
}

struct Mending<'a> {
    atoms: &'a [Atom],
    overlay: &'a Overlay,
    /// Among the host's sites.
    bonded: Vec<Vec<usize>>,
    /// Whether each site is one of the pore's own vacancies.
    in_hole: Vec<bool>,
}

impl<'a> Mending<'a> {
    /// The pore's hole is the vacancies in its opening, and all that no wall divides from those. It must end before
    /// the border to the next pore.
    fn new(atoms: &'a [Atom], overlay: &'a Overlay, periodic: &Surroundings) -> Option<Self> {
        let sites = &overlay.sites;
        let bonded = covalent(&Vec::from_iter(sites.iter().map(|site| site.ideal)));
        let is_vacant = |&site: &usize| sites[site].occupant.is_none();
        let in_opening = |&site: &usize| sites[site].ideal.position.xy().norm() < periodic.opening;
        let mut open: Vec<usize> = (0..sites.len()).filter(is_vacant).filter(in_opening).collect();
        let mut in_hole = vec![false; sites.len()];
        while let Some(site) = open.pop() {
            if periodic.borders.iter().any(|border| border.dot(&sites[site].ideal.position) > border.norm_squared()) {
                return None;
            }
            if !std::mem::replace(&mut in_hole[site], true) {
                let step = |reached: BTreeSet<usize>, _| {
                    reached.iter().flat_map(|&own| bonded[own].iter().copied().chain([own])).collect()
                };
                open.extend((0..THINNEST_WALL).fold(BTreeSet::from([site]), step).into_iter().filter(is_vacant));
            }
        }
        in_hole.contains(&true).then_some(Self { atoms, overlay, bonded, in_hole })
    }

    /// The continued sheet, and the atoms that it has lost. It is `None` if a new atom within `radius` lacks the
    /// host's bonds, as where the sheet is too distorted.
    fn apply(&self, radius: f64) -> Option<(Vec<Atom>, Vec<Atom>)> {
        let fates: Vec<Fate> = (0..self.in_hole.len()).map(|site| self.fate(site)).collect();
        let mut is_kept = vec![false; self.atoms.len()];
        let on_sites = fates.iter().filter_map(|fate| if let Fate::Kept(atom) = fate { Some(*atom) } else { None });
        on_sites.chain(self.own_extras()).for_each(|atom| is_kept[atom] = true);
        let of_sheet = |kept: bool| self.atoms.iter().zip(&is_kept).filter(move |own| *own.1 == kept).map(|own| *own.0);

        let filled = self.filling(&fates);
        let atoms: Vec<Atom> = filled.iter().map(|own| own.1).chain(of_sheet(true)).collect();
        let is_sound = |((site, atom), partners): (&(usize, Atom), Vec<usize>)| {
            atom.position.norm() > radius || partners.len() == self.bonded[*site].len()
        };
        filled.iter().zip(covalent(&atoms)).all(is_sound).then(|| (atoms, of_sheet(false).collect()))
    }

    /// Another pore loses its rim, whose atoms have moved or been replaced, and the foreign atoms that are nearest to it.
    fn fate(&self, site: usize) -> Fate {
        let sites = &self.overlay.sites;
        let Site { ideal, occupant: Some(atom), .. } = sites[site] else {
            return if self.in_hole[site] { Fate::Empty } else { Fate::Filled };
        };
        let lines_another = self.bonded[site].iter().any(|&next| sites[next].occupant.is_none() && !self.in_hole[next]);
        let is_foreign = self.atoms[atom].element != ideal.element && !self.is_own(&[atom]);
        if lines_another || is_foreign { Fate::Filled } else { Fate::Kept(atom) }
    }

    /// Whether a group of atoms lies nearer to the pore's own hole than to any other vacancy.
    fn is_own(&self, group: &[usize]) -> bool {
        let distance = |own: bool| {
            let sites = self.overlay.sites.iter().zip(&self.in_hole);
            let vacancies = sites.filter(|&(site, &in_hole)| site.occupant.is_none() && in_hole == own);
            let offsets = vacancies
                .flat_map(|(site, _)| group.iter().map(|&atom| self.atoms[atom].position - site.ideal.position));
            offsets.map(|offset| offset.xy().norm()).fold(f64::INFINITY, f64::min)
        };
        distance(true) < distance(false) + TIE
    }

    /// The atoms off the host's sites that stay. A side group stays or goes as a whole.
    fn own_extras(&self) -> Vec<usize> {
        let extras = &self.overlay.extras;
        let bonded = bonds(&Vec::from_iter(extras.iter().map(|&atom| self.atoms[atom])));
        let (mut seen, mut own) = (vec![false; extras.len()], Vec::new());
        for first in 0..extras.len() {
            let (mut group, mut open) = (Vec::new(), vec![first]);
            while let Some(member) = open.pop() {
                if !std::mem::replace(&mut seen[member], true) {
                    group.push(extras[member]);
                    open.extend(&bonded[member]);
                }
            }
            if self.is_own(&group) {
                own.extend(group);
            }
        }
        own
    }

    /// The new atoms, each with its site. Each is displaced by the mean of its neighbours' displacements, so they
    /// span a hole as a stretched film would, and follow the sheet's ripples and relaxation without a seam.
    fn filling(&self, fates: &[Fate]) -> Vec<(usize, Atom)> {
        let sites = &self.overlay.sites;
        let given = |(site, fate): (&Site, &Fate)| match *fate {
            Fate::Kept(atom) => self.atoms[atom].position - site.ideal.position,
            Fate::Empty | Fate::Filled => Vector::zeros(),
        };
        let mut shifts: Vec<Vector> = sites.iter().zip(fates).map(given).collect();
        let filled: Vec<usize> = (0..sites.len()).filter(|&site| fates[site] == Fate::Filled).collect();
        for _ in 0..SWEEPS {
            for &site in &filled {
                let around = || self.bonded[site].iter().filter(|&&next| fates[next] != Fate::Empty);
                shifts[site] = around().map(|&next| shifts[next]).sum::<Vector>() / around().count().max(1) as f64;
            }
        }
        let atom = |site: usize| (site, sites[site].ideal.at(sites[site].ideal.position + shifts[site]));
        filled.into_iter().map(atom).collect()
    }
}

/// The bonds, less those between two metals, which in MoS2 are merely near each other.
pub(super) fn covalent(atoms: &[Atom]) -> Vec<Vec<usize>> {
    let mut bonded = bonds(atoms);
    for (_, partners) in atoms.iter().zip(&mut bonded).filter(|(atom, _)| atom.element.is_metal()) {
        partners.retain(|&other| !atoms[other].element.is_metal());
    }
    bonded
}
