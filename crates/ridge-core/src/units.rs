//! Physical constants (CODATA 2018) and conversions.

/// eV/K.
pub const BOLTZMANN: f64 = 8.617_333_262e-5;
/// J/eV.
pub const ELECTRONVOLT: f64 = 1.602_176_634e-19;
/// kg/u.
pub const DALTON: f64 = 1.660_539_066_60e-27;
/// 1/mol.
pub const AVOGADRO: f64 = 6.022_140_76e23;

/// One gas permeation unit, in mol m⁻² s⁻¹ Pa⁻¹.
pub const GPU: f64 = 3.348e-10;

/// In eV fs.
pub const PLANCK_REDUCED: f64 = 0.658_211_956_9;
/// One u in eV fs²/Å².
pub const MASS: f64 = DALTON / ELECTRONVOLT * 1e10;

/// e² / 4πε₀ in eV Å.
pub(crate) const COULOMB: f64 = 14.399_645;

/// The molecules in 1 Å³ of an ideal gas, at a pressure in Pa.
pub(crate) fn number_density(pressure: f64, temperature: f64) -> f64 {
    1e-30 * pressure / (BOLTZMANN * ELECTRONVOLT * temperature)
}

/// 1/kT in 1/eV.
pub fn beta(temperature: f64) -> f64 {
    1.0 / (BOLTZMANN * temperature)
}
