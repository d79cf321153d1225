//! How messages name atoms and molecules.

use std::collections::BTreeMap;

use crate::{Atom, Structure};

/// A list ends after so many.
const MOST: usize = 8;

pub(crate) fn formula(atoms: &[Atom]) -> String {
    Structure::molecule(atoms.to_vec()).formula()
}

pub(crate) fn listed(names: impl IntoIterator<Item = String>) -> String {
    let mut names = names.into_iter();
    let (first, more) = (Vec::from_iter(names.by_ref().take(MOST)).join(", "), names.count());
    if more > 0 { format!("{first} and {more} more") } else { first }
}

/// As in `Cl, 20 H2O, Na`.
pub(crate) fn counted(names: impl IntoIterator<Item = String>) -> String {
    let mut counts = BTreeMap::new();
    names.into_iter().for_each(|name| *counts.entry(name).or_insert(0) += 1);
    listed(counts.into_iter().map(|(name, count)| if count == 1 { name } else { format!("{count} {name}") }))
}

/// The numbers of a structure's atoms in its file, which may also count sites that are no atoms.
#[derive(Clone, Debug, Default)]
pub(crate) struct Numbers(pub Vec<usize>);

impl Numbers {
    /// From 1.
    pub(crate) fn of(&self, index: usize) -> usize {
        self.0.get(index).copied().unwrap_or(index + 1)
    }
}
