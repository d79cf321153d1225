//! Moves a batch's starts to the strata whose pieces make the count's error.
//!
//! A piece that dissipates x adds x² to the variance, and each stratum that could have given it has a share in that. With
//! G the sum of a stratum's shares and C the steps that it takes, the error at a given cost is least where G / C is the
//! same for all. So the starts are multiplied by √(G / C), a few times over (Rath and others, ACM Trans. Graph. 43, 151
//! (2024)).

use nalgebra::DVector;

use super::sources::{Piece, Run, density};

const ROUNDS: usize = 3;
/// This share of the steps stays as the first batch has it, for rare pieces that have not been seen yet.
const CAUTIOUS: f64 = 0.3;

/// A batch that takes as many steps as the first. `coefficients` are those of q.
pub(super) fn improved(run: &Run, batch: &[f64], pieces: &[Piece], coefficients: &DVector<f64>) -> Vec<f64> {
    let (first, steps) = (run.first_batch(), steps_of_a_start(pieces, batch.len()));
    let cost = |batch: &[f64]| crate::dense::dot(batch, &steps);
    let dissipation = |piece: &Piece| piece.links.iter().map(|link| link.dissipation(coefficients)).sum::<f64>();
    let telling: Vec<(&Piece, f64)> =
        pieces.iter().map(|piece| (piece, dissipation(piece))).filter(|own| own.1 != 0.0).collect();
    let mut batch = batch.to_vec();
    for _ in 0..ROUNDS {
        let shares = shares_of_variance(&telling, &run.rates(&batch));
        let wanted: Vec<f64> = (0..batch.len()).map(|k| (batch[k] * shares[k] / steps[k]).sqrt()).collect();
        let scale = (1.0 - CAUTIOUS) * cost(&first) / cost(&wanted);
        if !scale.is_normal() {
            break;
        }
        batch = first.iter().zip(wanted).map(|(first, wanted)| CAUTIOUS * first + scale * wanted).collect();
    }
    batch
}

/// For each stratum. One with few pieces is taken to be like the others.
fn steps_of_a_start(pieces: &[Piece], strata: usize) -> Vec<f64> {
    let mean = pieces.iter().map(|piece| piece.steps as f64).sum::<f64>() / pieces.len() as f64;
    let (mut steps, mut counts) = (vec![mean; strata], vec![1.0; strata]);
    for piece in pieces {
        steps[piece.stratum] += piece.steps as f64;
        counts[piece.stratum] += 1.0;
    }
    steps.into_iter().zip(counts).map(|(steps, count)| steps / count).collect()
}

/// Each stratum's G at these `rates`. A piece that is drawn r times as often as it was adds x² / r.
fn shares_of_variance(pieces: &[(&Piece, f64)], rates: &[f64]) -> Vec<f64> {
    let mut shares = vec![0.0; rates.len()];
    for (piece, dissipation) in pieces {
        let density = density(&piece.chances, rates);
        // Beside a flux of 1e-300 the gas's rates are zero.
        for &(stratum, ways) in piece.chances.iter().filter(|_| density > 0.0) {
            shares[stratum] += dissipation.powi(2) * (piece.density / density) * (ways * rates[stratum] / density);
        }
    }
    shares
}
