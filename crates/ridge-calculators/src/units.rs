//! Atomic units (CODATA 2018).

/// In Å.
pub(crate) const BOHR: f64 = 0.529_177_210_903;
/// In eV.
pub(crate) const HARTREE: f64 = 27.211_386_245_988;
