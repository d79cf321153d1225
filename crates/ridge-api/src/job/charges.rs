//! A sheet's own partial charges, for a pair potential. Lengths are in Å, and charges in elementary charges.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// Where the pore's atoms get their charges from, in place of the level's `pairs`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Charges {
    /// The structure file.
    File,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct PointCharge {
    #[schema(value_type = Vec<f64>)]
    pub position: [f64; 3],
    pub charge: f64,
}

/// The charges that a gas feels in one calculation.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct SheetCharges {
    /// The two vectors by which the `sites` repeat, unless they are all there is.
    #[schema(value_type = Option<Vec<Vec<f64>>>)]
    pub lattice: Option<[[f64; 3]; 2]>,
    pub sites: Vec<PointCharge>,
    /// For the molecule's leading atoms, the site or its image that each stands for. Its charge moves with that atom.
    pub of_atoms: Vec<PointCharge>,
}
