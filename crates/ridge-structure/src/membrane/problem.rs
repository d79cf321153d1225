//! Why a structure is not one free-standing porous sheet.

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Problem {
    #[error("the cell is too small for its atoms; is the lattice in Å?")]
    CrowdedCell,
    #[error("{0}")]
    FlawedCell(String),
    #[error("the structure is a 3D crystal, bonded in all three directions, not a sheet")]
    Crystal,
    #[error("no pore was found: the structure repeats in one direction only, as beside a slit; is the lattice right?")]
    Chain,
    #[error(
        "no pore was found: {ribbons} repeats in one direction only, so its gap is an endless slit, and {sheets} has no hole; Ridge needs a pore that bonds enclose"
    )]
    Slit { ribbons: String, sheets: String },
    #[error("the stacked layers differ, and {porous} have pores, so choose one, as with `layer = {first}`")]
    UnlikeLayers { porous: String, first: usize },
    #[error("{0}, which is shorter than any bond between them; delete or move one")]
    Clash(String),
    #[error(
        "{0} atoms have dangling bonds, as at a cut edge; give the periodic cell, cap them with hydrogen, or cut them off with cluster_radius"
    )]
    Dangling(usize),
    #[error(
        "the cluster reaches the structure's raw edge, where {count} of its atoms have dangling bonds: {atoms}; lower cluster_radius, give the periodic cell, or cap them with hydrogen"
    )]
    RawEdge { count: usize, atoms: String },
    #[error("{count} atoms on the pore's rim have dangling bonds: {atoms}; are hydrogens missing?")]
    BareRim { count: usize, atoms: String },
    /// With what else the structure holds.
    #[error("no pore was found: no ring of bonds encloses an opening wide enough for a gas{0}")]
    NoPore(String),
}

impl Problem {
    /// Whether a job may go on if it gives the pore's centre.
    pub fn yields_to_center(&self) -> bool {
        !matches!(
            self,
            Self::CrowdedCell | Self::FlawedCell(_) | Self::Crystal | Self::Chain | Self::Slit { .. } | Self::Clash(_)
        )
    }
}
