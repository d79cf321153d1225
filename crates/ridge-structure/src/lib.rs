//! Atoms, structure files, and the pores in them. Lengths are in Å and masses in u.

pub mod builtin;
mod cell;
mod element;
pub mod format;
mod grid;
#[doc(hidden)]
pub mod internal;
pub mod lennard_jones;
pub mod membrane;
mod names;
mod neighbours;
mod plane;
mod structure;
pub mod text;

pub use element::Element;
pub use membrane::{Opening, find_openings};
pub use neighbours::{bonds, close_pairs};

pub use plane::Plane;
pub use structure::{Atom, Structure, Vector};
