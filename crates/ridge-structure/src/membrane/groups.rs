//! The groups of atoms that a cut keeps whole.

use std::cell::OnceCell;
use std::collections::{BTreeSet, VecDeque};

const LARGEST_RING: usize = 8;
/// A phthalocyanine has 41 atoms in its rings. A system much larger than that is the sheet itself.
const LARGEST_FUSED_SYSTEM: usize = 120;

/// Each atom's rings, found once and only at need. In a densely bonded sheet that search is most of a cut's work.
pub(super) struct Rings {
    bonded: Vec<Vec<usize>>,
    known: Vec<OnceCell<Vec<usize>>>,
}

impl Rings {
    pub(super) fn new(bonded: &[Vec<usize>]) -> Self {
        Self { bonded: bonded.into(), known: vec![OnceCell::new(); bonded.len()] }
    }

    pub(super) fn of(&self, atom: usize) -> &[usize] {
        self.known[atom].get_or_init(|| smallest_rings(&self.bonded, atom))
    }
}

/// The atoms of the smallest ring through each pair of an atom's bonds.
fn smallest_rings(bonded: &[Vec<usize>], atom: usize) -> Vec<usize> {
    let mut members = Vec::new();
    for (k, &start) in bonded[atom].iter().enumerate() {
        // An end atom closes no ring, and the search for one would only stop at the largest size.
        let mut wanted = bonded[atom][k + 1..].iter().filter(|&&end| bonded[end].len() > 1).count();
        let (mut paths, mut seen) = (VecDeque::from([vec![start]]), BTreeSet::from([atom, start]));
        while let Some(path) = paths.pop_front().filter(|_| wanted > 0) {
            let last = path[path.len() - 1];
            if bonded[atom][k + 1..].contains(&last) {
                members.extend(path);
                wanted -= 1;
            } else if path.len() + 1 < LARGEST_RING {
                paths.extend(
                    bonded[last].iter().filter(|&&next| seen.insert(next)).map(|&next| [&path[..], &[next]].concat()),
                );
            }
        }
    }
    members
}

/// Adds the seeds' rings, follows chains to the next ring, keeps side groups, and closes gaps too narrow for two caps.
pub(super) fn complete(rings: &Rings, mut open: Vec<usize>) -> BTreeSet<usize> {
    let bonded = &rings.bonded;
    let (mut kept, mut expanded) = (BTreeSet::new(), BTreeSet::new());
    while !open.is_empty() {
        while let Some(atom) = open.pop() {
            if expanded.insert(atom) {
                let ring = rings.of(atom);
                open.extend(bonded[atom].iter().filter(|_| ring.is_empty()));
                kept.extend(ring.iter().copied().chain([atom]));
            }
        }
        let outside: BTreeSet<usize> =
            kept.iter().flat_map(|&atom| &bonded[atom]).copied().filter(|atom| !kept.contains(atom)).collect();
        for atom in outside {
            let bridges = bonded[atom].iter().filter(|partner| kept.contains(partner)).count() > 1;
            match side_group(bonded, &kept, atom) {
                Some(group) => kept.extend(group),
                None if bridges => drop(kept.insert(atom)),
                None => continue,
            }
            // Something has changed, so the edge is looked at again.
            open.extend(expanded.first());
        }
    }
    kept
}

/// The atoms that hang on the cluster through `first`, if they are few and lead nowhere else.
fn side_group(bonded: &[Vec<usize>], kept: &BTreeSet<usize>, first: usize) -> Option<Vec<usize>> {
    let (mut group, mut next) = (vec![first], 0);
    while let Some(&atom) = group.get(next).filter(|_| group.len() <= 12) {
        let new: Vec<usize> = bonded[atom]
            .iter()
            .copied()
            .filter(|partner| !kept.contains(partner) && !group.contains(partner))
            .collect();
        group.extend(new);
        next += 1;
    }
    (group.len() <= 12).then_some(group)
}

/// The atoms of all rings that hang together with an atom's own, unless they are too many.
pub(super) fn fused_system(rings: &Rings, first: usize) -> Option<BTreeSet<usize>> {
    let (mut members, mut open) = (BTreeSet::from([first]), vec![first]);
    while let Some(atom) = open.pop().filter(|_| members.len() <= LARGEST_FUSED_SYSTEM) {
        open.extend(rings.of(atom).iter().copied().filter(|&other| members.insert(other)));
    }
    (members.len() <= LARGEST_FUSED_SYSTEM).then_some(members)
}
