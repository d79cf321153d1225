//! The functions of the surface's learnt part, and the regression that fits them.

mod basis;
mod coarse;
mod descriptor;
mod fields;
mod gradient;
mod kernel;
mod local;
mod regression;
mod skeleton;
mod surface;

pub use basis::PairBasis;
pub(crate) use coarse::{Coarse, Prior, USUAL_MISFIT};
pub(crate) use descriptor::Descriptor;
pub(crate) use fields::{FIELDS, Fields};
pub(crate) use gradient::Gradient;
pub(crate) use local::{LocalBasis, LocalPart};
pub(crate) use regression::{Belief, Fit, Observations, Scales, Sums, Trust};
pub(crate) use skeleton::Skeleton;
pub use surface::PairSurface;
