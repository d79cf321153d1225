//! A snapshot of a simulation. Its like pores all differ a little, so they are told by their chemistry.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{DefaultHasher, Hash, Hasher};

use super::Opening;
use super::continuation::covalent;
use super::kinds::Kind;
use super::openings::{Gap, flattened};
use super::parts::Graph;
use crate::grid::Grid;
use crate::{Atom, Element, Vector};

/// In Å. Like bonds spread by 0.03 at room temperature, and by under 0.002 once relaxed.
const WARM: f64 = 0.005;
/// Bonds are alike if the atoms up to so many bonds away are.
const DEPTH: usize = 4;
/// Fewer bonds than this show no spread.
const FEWEST_BONDS: usize = 16;
/// The middle quarter of a normal distribution is this many standard deviations wide.
const QUARTER: f64 = 0.637;
/// Atoms of one element and valence are the sheet's bulk if they are over this share of all.
const BULK: f64 = 0.1;
/// In Å. An atom that lies this near to one of a rim, seen along the normal, is behind it.
const BEHIND: f64 = 0.8;
/// Heat moves the atoms of a rim by up to this many Å in the plane, and this share of its width.
const SWAY: f64 = 0.5;
const SWAY_SHARE: f64 = 0.08;
/// A pore is compared with at most so many kinds of its own chemistry.
const MOST_COMPARED: usize = 64;

/// Whether most bonds between heavy atoms differ from their like as heat would make them. The narrowest quarter of like
/// lengths decides, so a strain or an alternation, which gives a few sharp values, does not count.
pub(super) fn is_warm(graph: &Graph) -> bool {
    let classes = classes(graph);
    let mut lengths: BTreeMap<(u64, u64), Vec<f64>> = BTreeMap::new();
    let is_heavy = |atom: usize| graph.element(atom) != Element::H;
    for atom in (0..classes.len()).filter(|&atom| is_heavy(atom)) {
        for (other, length) in graph.bonds(atom).filter(|&(other, _)| other > atom && is_heavy(other)) {
            let [a, b] = [classes[atom], classes[other]];
            lengths.entry((a.min(b), a.max(b))).or_default().push(length);
        }
    }
    let (mut judged, mut spread) = (0, 0);
    for mut like in lengths.into_values().filter(|like| like.len() >= 4) {
        like.sort_by(f64::total_cmp);
        let quarter = like.len() / 4;
        let is_spread = like.windows(quarter + 1).all(|own| own[quarter] - own[0] > QUARTER * WARM);
        (judged, spread) = (judged + like.len(), spread + if is_spread { like.len() } else { 0 });
    }
    judged >= FEWEST_BONDS && 2 * spread > judged
}

/// Atoms with like neighbourhoods get one number, by Weisfeiler and Leman's refinement. Contacts between metals come
/// and go with the heat, and do not count.
fn classes(graph: &Graph) -> Vec<u64> {
    let refined = |classes: Vec<u64>, _| {
        let class = |atom: usize| {
            let is_bond = |other: &usize| !(graph.element(atom).is_metal() && graph.element(*other).is_metal());
            let mut around: Vec<u64> =
                graph.bonds(atom).map(|bond| bond.0).filter(is_bond).map(|own| classes[own]).collect();
            around.sort_unstable();
            let mut hasher = DefaultHasher::new();
            (classes[atom], around).hash(&mut hasher);
            hasher.finish()
        };
        (0..classes.len()).map(class).collect()
    };
    (0..DEPTH).fold(graph.atoms.iter().map(|atom| atom.element.number().into()).collect(), refined)
}

/// An element, and its number of bonds.
type Valence = (Element, usize);

/// What tells a pore: the atoms of its rim that are not as in the bulk. Which others count as rim varies with the heat.
struct Lining {
    valences: Vec<Valence>,
    /// Of each from the lining's middle, in the plane. A rim that is all bulk has its opening instead.
    distances: Vec<f64>,
}

impl Lining {
    fn is_like(&self, other: &Self) -> bool {
        self.distances.iter().zip(&other.distances).all(|(a, b)| (a - b).abs() < SWAY.max(SWAY_SHARE * a))
    }
}

fn linings(atoms: &[Atom], openings: &[Opening]) -> Vec<Lining> {
    let Some(first) = openings.first() else { return Vec::new() };
    let valences: Vec<Valence> =
        atoms.iter().zip(covalent(atoms)).map(|(atom, own)| (atom.element, own.len())).collect();
    let mut counts = BTreeMap::new();
    valences.iter().for_each(|valence| *counts.entry(valence).or_insert(0.0) += 1.0);
    let is_bulk = |atom: usize| valences[atom].1 >= 3 && counts[&valences[atom]] > BULK * atoms.len() as f64;
    let flat = flattened(atoms, &first.plane());
    let grid = Grid::new(flat.iter().enumerate().filter(|(atom, _)| !is_bulk(*atom)), None, BEHIND);
    let lining = |opening: &Opening| {
        let members =
            BTreeSet::from_iter(opening.rim.iter().flat_map(|&atom| grid.near(&flat[atom].position)).map(|own| own.0));
        if members.is_empty() {
            return Lining { valences: Vec::new(), distances: vec![2.0 * opening.radius] };
        }
        let middle = members.iter().map(|&atom| flat[atom].position).sum::<Vector>() / members.len() as f64;
        let mut all =
            Vec::from_iter(members.iter().map(|&atom| (valences[atom], (flat[atom].position - middle).norm())));
        all.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let (valences, distances) = all.into_iter().unzip();
        Lining { valences, distances }
    };
    openings.iter().map(lining).collect()
}

/// `openings` come widest first. Each kind is shown by its pore of median width, wherever that lies.
pub(super) fn group(atoms: &[Atom], openings: Vec<Opening>) -> Vec<Kind> {
    let linings = linings(atoms, &openings);
    let mut groups: Vec<(&Lining, Vec<Opening>)> = Vec::new();
    let mut by_chemistry: BTreeMap<(Gap, &[Valence]), Vec<usize>> = BTreeMap::new();
    for (opening, lining) in openings.into_iter().zip(&linings) {
        let known = by_chemistry.entry((opening.gap(atoms), &lining.valences)).or_default();
        match known.iter().rev().take(MOST_COMPARED).find(|&&group| groups[group].0.is_like(lining)) {
            Some(&group) => groups[group].1.push(opening),
            None => {
                known.push(groups.len());
                groups.push((lining, vec![opening]));
            }
        }
    }
    let mut kinds: Vec<Kind> = groups.iter().map(|(_, all)| Kind::of_like(all)).collect();
    kinds.sort_by(|a, b| b.opening.radius.total_cmp(&a.opening.radius));
    kinds
}

/// That one pore stands for others that are not quite as wide.
pub(super) fn warning(kinds: &[Kind]) -> Option<String> {
    let merged = kinds.iter().zip(1..).filter(|(kind, _)| kind.centers.len() > 1).map(|(kind, number)| {
        let (count, (narrowest, widest)) = (kind.centers.len(), kind.radii);
        format!("pore {number} stands for {count} with openings of {narrowest:.2} to {widest:.2} Å")
    });
    let merged = crate::names::listed(merged);
    (!merged.is_empty()).then(|| format!(
        "the sheet's like bonds differ as in a warm snapshot, so like pores count as one kind: {merged}. Unless center chooses another, the median one is calculated, as the heat left it; levels.relax takes that out"
    ))
}
