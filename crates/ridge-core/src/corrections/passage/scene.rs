//! The sheet as one gas meets it at one temperature, for trajectories of many molecules.

use super::Crossing;
use super::count::{Budget, Count, Effort, Spent};
use super::counting::Setting;
use super::lift::Lifted;
use super::motion::step_of;
use super::on_surface::Tabulated;
use super::profile::{Profile, Slices};
use super::sources::{Course, PORE_REACH};
use super::terrain::Terrain;
use crate::dynamics::{Bath, Bodies};
use crate::geometry::{Catchment, RigidGas};
use crate::sampling::{Cloud, Draw};
use crate::surface::Ground;
use crate::{Fitted, LogEstimate};

pub(crate) struct Scene<'a> {
    terrain: Terrain<'a>,
    slices: &'a Slices,
    lifted: Lifted<'a>,
    profile: Profile,
    /// The slice with the least flux inside the pore.
    narrowest: usize,
    from_above: Vec<f64>,
    pub bath: Bath,
    /// About how many looks into a table one molecule's forces take.
    pub looks: usize,
}

impl<'a> Scene<'a> {
    pub(crate) fn new(tabulated: &'a Tabulated, fitted: &'a Fitted, crossing: Crossing) -> Self {
        let terrain = tabulated.terrain(fitted);
        let Setting { lift, profile } = tabulated.setting(&terrain, crossing);
        Self {
            terrain,
            slices: &tabulated.slices,
            lifted: Lifted { ground: &tabulated.table, lift },
            narrowest: profile.narrowest(),
            from_above: profile.shares_from_above(),
            bath: tabulated.bath(&terrain, &profile).expect("molecules meet only in trajectories"),
            looks: tabulated.table.looks(),
            profile,
        }
    }

    pub(crate) fn gas(&self) -> &'a RigidGas {
        &self.terrain.system.gas
    }

    pub(crate) fn catchment(&self) -> &'a Catchment {
        self.terrain.catchment
    }

    pub(crate) fn temperature(&self) -> f64 {
        self.profile.temperature
    }

    pub(crate) fn ground(&self) -> &dyn Ground {
        &self.lifted
    }

    /// In fs.
    pub(crate) fn step(&self) -> f64 {
        step_of(self.gas(), self.temperature(), self.bath, self.profile.fall)
    }

    #[inline(always)]
    pub(crate) fn coast(&self, bodies: &mut Bodies, time: f64) {
        self.terrain.coast(bodies, time);
    }

    /// The height of the narrowest plane.
    pub(crate) fn plane(&self) -> f64 {
        self.profile.heights[self.narrowest]
    }

    /// Farther from the ridge than this, a molecule has left the pore.
    pub(crate) fn exit(&self) -> f64 {
        self.plane().abs() + PORE_REACH
    }

    /// Near 0 behind a high barrier, and 1 in a well or a wide pore.
    pub(crate) fn chance_to_return(&self) -> f64 {
        self.profile.chance_to_return(self.narrowest, self.terrain.widest)
    }

    /// The chance that a dilute molecule at this height has come from the gas above, by the statistical estimate.
    pub(crate) fn share_from_above(&self, height: f64) -> f64 {
        let heights = &self.profile.heights;
        let above = heights.partition_point(|&own| own < height).clamp(1, heights.len() - 1);
        let part = ((height - heights[above - 1]) / (heights[above] - heights[above - 1])).clamp(0.0, 1.0);
        self.from_above[above - 1].powf(1.0 - part) * self.from_above[above].powf(part)
    }

    /// Poses and weights that sum over the narrowest plane, in Å².
    pub(crate) fn on_plane(&self) -> Vec<Draw> {
        self.members(self.slices.cloud(self.narrowest))
    }

    /// The same for the pore and the adsorbed layers, in Å³.
    pub(crate) fn in_layers(&self) -> Vec<Draw> {
        self.slices.layer(&self.terrain).iter().flat_map(|cloud| self.members(cloud)).collect()
    }

    fn members(&self, cloud: &Cloud) -> Vec<Draw> {
        let lifted = cloud.members().zip(self.lifted.lift.on(cloud.poses_and_energies()));
        lifted.map(|(draw, energy)| Draw { energy, ..draw }).collect()
    }

    /// The flux of the dilute gas from one side to the other in Å², unless no trajectory passed.
    pub(crate) fn dilute_flux(&self, other_error: f64, seed: u64) -> Option<LogEstimate> {
        let mut count = Count::new(Course::new(&self.terrain, self.lifted.lift, &self.profile, self.bath), seed);
        let (effort, on) = (Effort::PREDICTION.beside(other_error), (self.terrain, self.slices));
        let (Ok(()) | Err(Spent)) = count.make(effort, on, &mut Budget(u64::MAX));
        Some(self.profile.scale(self.bath.quickening(self.gas().inertia()[0])).flux(count.ratio?))
    }
}
