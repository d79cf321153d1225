//! How each gas of a feed is fed, and how its flux is found.

use serde::{Deserialize, Serialize};

use super::Share;
use crate::LogEstimate;
use crate::corrections::passage::{SEALED, Scene};
use crate::crowd::{Trouble, ln_fugacity_coefficients};
use crate::gas_forces::GasModel;
use crate::sampling::derive_seed;

/// With a larger chance to come back to the pore's bottlenecks, what happens near them says little of the flux.
const PROBED: f64 = 0.5;
/// A gas that is too rare to be counted is fed at a pressure where it is in the way this often, which changes no factor by
/// more. It then makes up at most this share of the crowding.
const HARMLESS_CROWDING: f64 = 0.02;
const LARGEST_SHARE_OF_TRACE: f64 = 0.3;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Role {
    /// In Pa, as it is fed.
    pub fugacity: f64,
    pub ln_fugacity_coefficient: f64,
    pub chance_to_return: f64,
    /// The dilute flux in Å², for a gas that is counted, and whether the trial had to find that itself.
    pub dilute: Option<LogEstimate>,
    pub is_dilute_own: bool,
    /// Of the whole feed, and what raised pressures have added to it.
    pub crowding: f64,
    pub added_crowding: f64,
}

impl Role {
    pub(super) fn is_sealed(&self) -> bool {
        self.chance_to_return <= SEALED
    }

    pub(super) fn can_be_probed(&self) -> bool {
        self.chance_to_return <= PROBED
    }
}

pub(super) fn assign(
    shares: &[Share],
    scenes: &[Scene],
    models: &[&GasModel],
    seed: u64,
) -> Result<Vec<Role>, Trouble> {
    let feed = Vec::from_iter(models.iter().zip(shares).map(|(&model, share)| (model, share.pressure)));
    let ln_coefficients = ln_fugacity_coefficients(&feed, scenes[0].temperature())?;
    let crowding: f64 = shares.iter().map(|own| own.pressure * own.crowding).sum();
    let is_counted = |scene: &Scene| scene.chance_to_return() > SEALED;
    let pressure = |(share, scene): (&Share, &Scene)| {
        let harmless = HARMLESS_CROWDING.min(LARGEST_SHARE_OF_TRACE * crowding) / share.crowding;
        if is_counted(scene) { share.pressure.max(harmless.min(share.highest_pressure)) } else { share.pressure }
    };
    let pressures = Vec::from_iter(shares.iter().zip(scenes).map(pressure));
    let added_crowding = pressures.iter().zip(shares).map(|(fed, own)| (fed - own.pressure) * own.crowding).sum();
    let role = |gas: usize| {
        let (share, scene, ln_fugacity_coefficient) = (shares[gas], &scenes[gas], ln_coefficients[gas]);
        let counted_here = || scene.dilute_flux(2.0 * share.aim, derive_seed(seed, u64::MAX - gas as u64));
        Role {
            fugacity: pressures[gas] * ln_fugacity_coefficient.exp(),
            ln_fugacity_coefficient,
            chance_to_return: scene.chance_to_return(),
            dilute: is_counted(scene).then(|| share.dilute.or_else(counted_here)).flatten(),
            is_dilute_own: share.dilute.is_none(),
            crowding,
            added_crowding,
        }
    };
    Ok((0..shares.len()).map(role).collect())
}
