//! Newton's method with eigenvector following. Each round's stencil gives the whole Hessian, and can be calculated in
//! parallel.

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use crate::Sample;
use crate::geometry::{Domain, Pose, System};
use crate::sampling::Potential;

/// In Å and radians.
const STENCIL: f64 = 0.01;
const LONGEST_STEP: f64 = 0.25;
const MOST_ROUNDS: usize = 30;
/// It has converged when a step would gain less than this, in eV.
const GAIN: f64 = 1e-7;
/// A saddle farther from the plane is not the pore's.
const NEAR_PLANE: f64 = 1.0;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Verdict {
    /// With the square of each angular frequency, in 1/fs².
    Stationary {
        energy: f64,
        squares: Vec<f64>,
    },
    Lost,
}

/// On the ridge it climbs a barrier across the plane, if there is one. All else goes downhill.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Search {
    pub pose: Pose,
    pub domain: Domain,
    pub verdict: Option<Verdict>,
    rounds: usize,
}

impl Search {
    pub(super) fn new(pose: Pose, domain: Domain) -> Self {
        Self { pose, domain, verdict: None, rounds: 0 }
    }

    /// Runs on a fitted surface, and returns where it ends, converged or not, unless it leaves its domain.
    pub(super) fn descend(
        system: &System,
        surface: &dyn Potential,
        start: Pose,
        domain: Domain,
    ) -> Option<(f64, Pose)> {
        let (mut search, freedoms) = (Self::new(start, domain), system.gas.freedoms());
        while search.verdict.is_none() {
            let around =
                |pose: Pose| (0..freedoms).flat_map(move |k| [1e-4, -1e-4].map(|step| pose.displaced(k, step)));
            let energies = surface.energies(&search.stencil(system).into_iter().flat_map(around).collect::<Vec<_>>());
            let sample =
                |v: &[f64]| Some(Sample { energy: v[0], slopes: v.chunks(2).map(|v| (v[0] - v[1]) / 2e-4).collect() });
            search.advance(system, &energies.chunks(2 * freedoms).map(sample).collect::<Vec<_>>());
        }
        search.is_inside(system).then(|| (surface.energies(&[search.pose])[0], search.pose))
    }

    fn is_inside(&self, system: &System) -> bool {
        let center = self.pose.center;
        !system.collides(&self.pose)
            && if self.domain == Domain::Ridge { center.z.abs() < NEAR_PLANE } else { center.norm() < system.radius }
    }

    pub(super) fn stencil(&self, system: &System) -> Vec<Pose> {
        (0..system.gas.freedoms())
            .flat_map(|k| [STENCIL, -STENCIL].map(|step| self.pose.displaced(k, step)))
            .chain([self.pose])
            .collect()
    }

    pub(super) fn advance(&mut self, system: &System, samples: &[Option<Sample>]) {
        let (n, inertia) = (system.gas.freedoms(), system.gas.inertia());
        let usable: Option<Vec<&Sample>> =
            samples.iter().map(|sample| sample.as_ref().filter(|sample| sample.slopes.len() == n)).collect();
        let Some(samples) = usable else { return self.verdict = Some(Verdict::Lost) };
        let raw =
            DMatrix::from_fn(n, n, |i, j| (samples[2 * i].slopes[j] - samples[2 * i + 1].slopes[j]) / (2.0 * STENCIL));
        let (hessian, gradient) = ((&raw + raw.transpose()) / 2.0, DVector::from_row_slice(&samples[2 * n].slopes));
        let modes = hessian.clone().symmetric_eigen();
        let across = modes.eigenvectors.row(2).transpose().iamax();
        let (mut step, mut gain) = (DVector::zeros(n), 0.0);
        for (mode, (direction, &curvature)) in modes.eigenvectors.column_iter().zip(&modes.eigenvalues).enumerate() {
            let (slope, climbs) =
                (direction.dot(&gradient), self.domain == Domain::Ridge && mode == across && curvature < 0.0);
            // On top of a hill that it should not be on, it steps off whatever the slope.
            let length = if curvature <= 0.0 && !climbs {
                -LONGEST_STEP.copysign(slope)
            } else {
                (-slope / curvature).clamp(-LONGEST_STEP, LONGEST_STEP)
            };
            gain += if curvature <= 0.0 && !climbs { GAIN } else { (slope * length).abs() / 2.0 };
            step += direction * length;
        }
        self.rounds += 1;
        if gain < GAIN {
            let weighted = DMatrix::from_fn(n, n, |i, j| hessian[(i, j)] / (inertia[i] * inertia[j]).sqrt());
            let mut squares: Vec<f64> = weighted.symmetric_eigenvalues().iter().copied().collect();
            squares.sort_by(f64::total_cmp);
            self.verdict = Some(Verdict::Stationary { energy: samples[2 * n].energy, squares });
            return;
        }
        self.pose = step.iter().enumerate().fold(self.pose, |pose, (freedom, &length)| pose.displaced(freedom, length));
        if self.rounds == MOST_ROUNDS || !self.is_inside(system) {
            self.verdict = Some(Verdict::Lost);
        }
    }
}
