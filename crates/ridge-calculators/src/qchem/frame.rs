//! Takes a gradient from the frame in which Q-Chem printed it to that of the input.

use nalgebra::Matrix3;
use ridge_api::work::Position;
use ridge_structure::Vector;

/// In Å. Old versions print six decimals.
const SAME_PLACE: f64 = 1e-4;

fn centered(positions: &[Position]) -> Vec<Vector> {
    let center = positions.iter().map(|&own| Vector::from(own)).sum::<Vector>() / positions.len() as f64;
    positions.iter().map(|&own| Vector::from(own) - center).collect()
}

/// The rotation or reflection that lays the `printed` atoms on the `given` ones, if there is one. It is U Vᵀ for
/// Σ given printedᵀ = U S Vᵀ (Schönemann, Psychometrika 31, 1 (1966)).
pub(super) fn turn_back(printed: &[Position], given: &[Position]) -> Option<Matrix3<f64>> {
    let (printed, given) = (centered(printed), centered(given));
    let pairs = || printed.iter().zip(&given);
    let fits = |turn: &Matrix3<f64>| {
        printed.len() == given.len() && pairs().all(|(from, to)| (turn * from - to).norm() < SAME_PLACE)
    };
    let best = || {
        let parts =
            pairs().map(|(from, to)| to * from.transpose()).sum::<Matrix3<f64>>().try_svd(true, true, 1e-15, 999)?;
        Some(parts.u? * parts.v_t?)
    };
    Some(Matrix3::identity()).filter(fits).or_else(|| best().filter(fits))
}
