//! Why a structure is not one free-standing porous sheet.

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Problem {
    #[error("the cell is too small for its atoms; is the lattice in Å?")]
    CrowdedCell,
    #[error("{0}")]
    FlawedCell(String),
    #[error("the structure is a 3D crystal, bonded in all three directions, not a sheet")]
    Crystal,
    #[error("no pore was found: the structure repeats in one direction only; is the lattice right?")]
    Chain,
    #[error("the stacked layers differ, so choose one, as with `layer = 1`")]
    UnlikeLayers,
    #[error(
        "{0} atoms have dangling bonds, as at a cut edge; give the periodic cell, cap them with hydrogen, or cut them off with cluster_radius"
    )]
    Dangling(usize),
    #[error("no pore was found: no ring of bonds encloses an opening wide enough for a gas")]
    NoPore,
}
