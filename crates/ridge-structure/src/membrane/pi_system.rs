//! The double bonds that a structure's atoms need, as far as their numbers of partners tell.

use petgraph::algo::maximum_matching;
use petgraph::graph::UnGraph;

use crate::Atom;

/// A bond shorter than this share of a single one is double or triple: below 1.35 Å for C–C.
const MULTIPLE: f64 = 0.888;

#[derive(Clone, Copy, PartialEq)]
enum Need {
    Nothing,
    /// It may have a double bond or a charge, as a metal's ligand does.
    Perhaps,
    DoubleBond,
}

pub(super) struct PiSystem<'a> {
    atoms: &'a [Atom],
    bonded: &'a [Vec<usize>],
    needs: Vec<Need>,
}

impl<'a> PiSystem<'a> {
    pub(super) fn new(atoms: &'a [Atom], bonded: &'a [Vec<usize>]) -> Self {
        let need = |index: usize| {
            let others = || bonded[index].iter().filter(|&&other| !atoms[other].element.is_metal());
            let is_ligand = others().count() < bonded[index].len();
            // The oxygens of nitro, sulfonyl and phosphoryl groups find their partner within the group.
            let is_in_group = |&other: &usize| atoms[other].element.symbol() != "C" && bonded[other].len() > 2;
            match (atoms[index].element.symbol(), others().count()) {
                ("O" | "S", 1) if others().all(is_in_group) => Need::Nothing,
                ("N", 1 | 2) | ("O" | "S", 1) if is_ligand => Need::Perhaps,
                ("C", 2 | 3) | ("N", 1 | 2) | ("O" | "S", 1) => Need::DoubleBond,
                _ => Need::Nothing,
            }
        };
        Self { atoms, bonded, needs: (0..atoms.len()).map(need).collect() }
    }

    pub(super) fn holds(&self, atom: usize) -> bool {
        self.needs[atom] != Need::Nothing
    }

    /// How many atoms that need a double bond are left without one, at best.
    pub(super) fn unpaired(&self) -> usize {
        if !self.needs.contains(&Need::DoubleBond) {
            return 0;
        }
        // The atoms that may go without are all joined to each other, with one more if the count of all is odd.
        let mut optional = Vec::from_iter((0..self.atoms.len()).filter(|&atom| self.needs[atom] == Need::Perhaps));
        let mut members = (0..self.atoms.len()).filter(|&atom| self.holds(atom)).count();
        if !optional.is_empty() && members % 2 == 1 {
            optional.push(self.atoms.len());
            members += 1;
        }
        let bonds = (0..self.atoms.len()).flat_map(|a| self.bonded[a].iter().map(move |&b| (a, b)));
        let among_optional = optional.iter().flat_map(|&a| optional.iter().map(move |&b| (a, b)));
        let edges = bonds.filter(|&(a, b)| self.holds(a) && self.holds(b)).chain(among_optional);
        let graph = UnGraph::<(), ()>::from_edges(edges.filter(|(a, b)| a < b).map(|(a, b)| (a as u32, b as u32)));
        members - 2 * maximum_matching(&graph).len()
    }

    /// For each atom, its partner in a multiple bond: one that is short, or the only one that it can have.
    pub(super) fn multiple_bonds(&self, is_whole: impl Fn(usize) -> bool) -> Vec<Option<usize>> {
        let mut mates: Vec<Option<usize>> = vec![None; self.atoms.len()];
        let mut open = Vec::from_iter(0..self.atoms.len());
        while let Some(atom) = open.pop() {
            let free: Vec<usize> = self.bonded[atom]
                .iter()
                .copied()
                .filter(|&other| self.holds(other) && mates[other].is_none())
                .collect();
            if let ([only], None, Need::DoubleBond, true) = (&free[..], mates[atom], self.needs[atom], is_whole(atom)) {
                (mates[atom], mates[*only]) = (Some(*only), Some(atom));
                open.extend(&self.bonded[*only]);
            }
        }
        let short = |atom: usize| self.bonded[atom].iter().copied().find(|&other| self.is_short(atom, other));
        mates.into_iter().enumerate().map(|(atom, mate)| mate.or_else(|| short(atom))).collect()
    }

    fn is_short(&self, a: usize, b: usize) -> bool {
        let (one, other) = (&self.atoms[a], &self.atoms[b]);
        let single = one.element.covalent_radius() + other.element.covalent_radius();
        self.holds(a) && self.holds(b) && (one.position - other.position).norm() < MULTIPLE * single
    }
}
