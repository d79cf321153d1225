//! What no chemist meant, or may not have, among the atoms of one layer.

use super::layers::Layer;
use super::parts::Graph;
use super::problem::Problem;
use super::solution::loose_ions;
use super::valence;
use super::view::View;
use crate::grid::Grid;
use crate::names::{self, Numbers};
use crate::{Atom, Element};

/// In Å: less than in H2.
const SHORTEST_BETWEEN_HYDROGENS: f64 = 0.7;
/// As shares of the covalent radii's sum. A bond below the first is refused. Databases of frameworks have some between
/// that and the second, which is less than any triple bond. No single bond of a light atom is as long as the third.
const IMPOSSIBLE_SHARE: f64 = 0.58;
const SHORTEST_SHARE: f64 = 0.7;
const LONGEST_SHARE: f64 = 1.15;
/// Atoms that are not bonded keep this many Å more than their covalent radii apart, however crowded they are.
const CLEARANCE: f64 = 0.6;
/// In Å: that distance for two atoms of silicon, the largest that are judged.
const REACH: f64 = 2.9;

pub(super) struct Flaws<'a> {
    pub layer: &'a Layer,
    pub view: &'a View,
    pub numbers: &'a Numbers,
}

/// Two atoms, and their distance.
type Pair = (usize, usize, f64);

/// Heavier elements and metals have bonds of too many lengths to be judged by them.
fn is_light(element: Element) -> bool {
    element.number() <= 17 && !element.is_metal() && !element.is_noble_gas()
}

fn radii(one: Element, other: Element) -> f64 {
    one.covalent_radius() + other.covalent_radius()
}

fn nearest(pairs: &[Pair]) -> Option<Pair> {
    pairs.iter().copied().min_by(|a, b| a.2.total_cmp(&b.2))
}

impl Flaws<'_> {
    fn graph(&self) -> &Graph {
        &self.view.graph
    }

    fn atom(&self, atom: usize) -> String {
        format!("{} ({})", self.numbers.of(self.layer.indices[atom]), self.graph().element(atom))
    }

    fn atoms(&self, atoms: &[usize]) -> String {
        let mut atoms = atoms.to_vec();
        atoms.sort_by_key(|&atom| self.layer.indices[atom]);
        let noun = if atoms.len() == 1 { "atom" } else { "atoms" };
        format!("{noun} {}", names::listed(atoms.into_iter().map(|atom| self.atom(atom))))
    }

    fn pairs(&self, pairs: &[Pair]) -> Option<String> {
        let (mut one, mut other, distance) = nearest(pairs)?;
        if self.layer.indices[one] > self.layer.indices[other] {
            (one, other) = (other, one);
        }
        let more = if pairs.len() > 1 { format!(", the nearest of {} such pairs", pairs.len()) } else { String::new() };
        Some(format!("atoms {} and {} are {distance:.2} Å apart{more}", self.atom(one), self.atom(other)))
    }

    /// The pairs of light atoms that are nearer than unbonded ones can be.
    fn contacts(&self) -> Vec<Pair> {
        let graph = self.graph();
        let light = || graph.atoms.iter().enumerate().filter(|(_, atom)| is_light(atom.element));
        let grid = Grid::new(light(), graph.cell, REACH);
        let of_atom = |(one, atom): (usize, &Atom)| {
            grid.near(&atom.position).map(move |(other, offset)| (one, other, offset.norm()))
        };
        let is_near =
            |&(a, b, distance): &Pair| a < b && distance < radii(graph.element(a), graph.element(b)) + CLEARANCE;
        light().flat_map(of_atom).filter(is_near).collect()
    }

    fn is_impossible(&self, &(a, b, distance): &Pair) -> bool {
        match [a, b].map(|atom| self.graph().element(atom)) {
            [Element::H, Element::H] => distance < SHORTEST_BETWEEN_HYDROGENS,
            [one, other] => distance < IMPOSSIBLE_SHARE * radii(one, other),
        }
    }

    /// Bonded atoms may be near, and so may those with a partner in common, and those of a hydrogen bond.
    fn is_crowded(&self, &(a, b, distance): &Pair) -> bool {
        let graph = self.graph();
        let partners = |atom: usize| graph.bonds(atom).map(|bond| bond.0);
        let is_bonded = partners(a).any(|own| own == b);
        let is_angle = partners(a).any(|own| partners(b).any(|other| other == own));
        match [graph.element(a).min(graph.element(b)), graph.element(a).max(graph.element(b))] {
            [one, other] if distance < SHORTEST_SHARE * radii(one, other) => true,
            [Element::H, Element::H] => {
                !is_angle && partners(a).chain(partners(b)).any(|own| graph.element(own) != Element::H)
            }
            [Element::H, other] => other == Element::C && !is_bonded && !is_angle,
            _ => !is_bonded && !is_angle,
        }
    }

    /// More bonds than its element forms. Boron bonds to many at once, and a hydrogen bond may be even.
    fn is_overbonded(&self, atom: usize) -> bool {
        let graph = self.graph();
        let partners = graph.bonds(atom).map(|(other, _)| graph.element(other));
        let partners: Vec<Element> = partners.filter(|own| !own.is_metal() && own.symbol() != "B").collect();
        match graph.element(atom).symbol() {
            "H" => partners.len() > 1 && partners.contains(&Element::C) && !partners.contains(&Element::H),
            "F" => partners.len() > 1,
            "O" => partners.iter().filter(|&&own| own != Element::H).count() > 2,
            "C" | "N" => partners.len() > 4,
            _ => false,
        }
    }

    /// All of its several bonds are too long, as where a metal was read as a light atom.
    fn is_stretched(&self, atom: usize) -> bool {
        let (graph, own) = (self.graph(), self.graph().element(atom));
        let is_long = |(other, length): (usize, f64)| {
            is_light(graph.element(other)) && length > LONGEST_SHARE * radii(own, graph.element(other))
        };
        is_light(own) && graph.bonds(atom).count() > 2 && graph.bonds(atom).all(is_long)
    }

    fn those(&self, holds: impl Fn(usize) -> bool) -> Option<String> {
        let atoms = Vec::from_iter((0..self.layer.atoms.len()).filter(|&atom| holds(atom)));
        (!atoms.is_empty()).then(|| self.atoms(&atoms))
    }

    /// The problem of atoms that cannot be so near, or else warnings of those that hardly can.
    pub(super) fn clashes(&self) -> Result<Vec<String>, Problem> {
        let (impossible, mut crowded): (Vec<Pair>, Vec<Pair>) =
            self.contacts().into_iter().partition(|pair| self.is_impossible(pair));
        if let Some(pairs) = self.pairs(&impossible) {
            return Err(Problem::Clash(pairs));
        }
        crowded.retain(|pair| self.is_crowded(pair));
        let remedy = "correct or relax the structure";
        let crowded = self.pairs(&crowded).map(|pairs| format!("{pairs}, which is a clash; {remedy}"));
        let overbonded = || {
            let atoms = self.those(|atom| self.is_overbonded(atom))?;
            Some(format!("there are more atoms within a bond's length than can be bonded to {atoms}; {remedy}"))
        };
        let stretched = self.those(|atom| self.is_stretched(atom));
        let stretched =
            stretched.map(|atoms| format!("all bonds are too long at {atoms}; are the elements and the unit right?"));
        Ok(crowded.or_else(overbonded).into_iter().chain(stretched).collect())
    }

    /// A solution's ion can bind as tightly as a framework's own metal, so there a sheet's few metal atoms are named too.
    pub(super) fn kept_ions(&self, is_in_solution: bool) -> Option<String> {
        /// A sheet with a larger share of metal is a compound of it.
        const FEW: f64 = 0.1;
        let metals: Vec<bool> = self.layer.atoms.iter().map(|atom| atom.element.is_metal()).collect();
        let are_few = (metals.iter().filter(|&&own| own).count() as f64) < FEW * metals.len() as f64;
        let mut loose = loose_ions(self.graph());
        loose.iter_mut().zip(metals).for_each(|(loose, is_metal)| *loose |= is_metal && are_few && is_in_solution);
        let ions = self.those(|atom| loose[atom]).filter(|_| loose.contains(&false))?;
        Some(format!(
            "ions are kept as part of the membrane: {ions}; if they are a solution's, delete them from the file"
        ))
    }

    /// The atoms of a cluster that lack a partner.
    pub(super) fn dangling(&self) -> Vec<Dangling> {
        let mut on_rim = vec![false; self.layer.atoms.len()];
        self.view.kinds.iter().flat_map(|kind| &kind.rims).for_each(|&atom| on_rim[atom] = true);
        let dangling =
            |atom: usize| Dangling { atom: self.layer.atoms[atom], name: self.atom(atom), is_on_rim: on_rim[atom] };
        valence::dangling(&self.layer.atoms, |_| true).into_iter().map(dangling).collect()
    }
}

#[derive(Clone, Debug)]
pub(super) struct Dangling {
    pub atom: Atom,
    pub name: String,
    /// No smaller cluster leaves it out.
    pub is_on_rim: bool,
}
