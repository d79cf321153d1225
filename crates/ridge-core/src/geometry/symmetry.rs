//! The symmetry of the pore about its axis.

use std::f64::consts::TAU;

use nalgebra::{Matrix3, Rotation3};
use serde::{Deserialize, Serialize};

use super::{Atom, Vector};

/// Relaxed structures are only nearly symmetric. The pair model uses the true positions, so it covers the difference.
const TOLERANCE: f64 = 0.1;
/// Atoms more than this beyond the nearest one need not be symmetric.
const NEIGHBOURHOOD: f64 = 5.0;
/// In elementary charges.
const SAME_CHARGE: f64 = 0.01;

/// A group of orthogonal maps that leave the pore and its plane unchanged.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Symmetry {
    operations: Vec<Matrix3<f64>>,
}

impl Symmetry {
    pub fn of(pore: &[Atom]) -> Self {
        Self::of_charged(pore, &[])
    }

    /// Of atoms that a level tells apart by their `charges`, if there are any.
    pub(super) fn of_charged(pore: &[Atom], charges: &[f64]) -> Self {
        let distance = |atom: &&Atom| atom.position.norm();
        let nearest = pore
            .iter()
            .filter(|atom| atom.position.xy().norm() > 0.5)
            .min_by(|a, b| distance(a).total_cmp(&distance(b)));
        let Some(nearest) = nearest else { return Self { operations: vec![Matrix3::identity()] } };
        let within = |margin: f64| pore.iter().filter(move |atom| distance(atom) < distance(&nearest) + margin);
        let charged = |margin: f64| {
            let all = pore.iter().zip(charges.iter().copied().chain(std::iter::repeat(0.0)));
            Vec::from_iter(all.filter(|(atom, _)| distance(atom) < distance(&nearest) + margin))
        };
        let (inner, outer) = (charged(NEIGHBOURHOOD), charged(NEIGHBOURHOOD + 1.0));
        let holds = |map: &Matrix3<f64>| {
            inner.iter().all(|(atom, charge)| {
                let image = map * atom.position;
                let mut alike = outer
                    .iter()
                    .filter(|(other, own)| other.element == atom.element && (own - charge).abs() < SAME_CHARGE);
                alike.any(|(other, _)| (other.position - image).norm() < TOLERANCE)
            })
        };
        let turn = |angle: f64| Rotation3::new(Vector::z() * angle).into_inner();
        let order = [6, 5, 4, 3, 2].into_iter().find(|&order| holds(&turn(TAU / f64::from(order)))).unwrap_or(1);
        let mut operations: Vec<_> = (0..order).map(|k| turn(TAU * f64::from(k) / f64::from(order))).collect();

        let azimuth = |atom: &Atom| atom.position.y.atan2(atom.position.x);
        let flip = |axis: usize| Matrix3::from_diagonal(&(Vector::repeat(1.0) - Vector::ith(axis, 2.0)));
        let upright_mirror =
            within(TOLERANCE).map(|image| turn(azimuth(nearest) + azimuth(image)) * flip(1)).find(holds);
        for mirror in upright_mirror.into_iter().chain(Some(flip(2)).filter(holds)) {
            operations.extend(operations.clone().iter().map(|operation| operation * mirror));
        }
        Self { operations }
    }

    pub fn operations(&self) -> &[Matrix3<f64>] {
        &self.operations
    }

    /// The operation that brings a point into one fixed wedge.
    pub fn fold(&self, point: &Vector) -> &Matrix3<f64> {
        // Any direction off the symmetry elements defines a wedge: the points closer to it than their images are.
        let toward = |operation: &Matrix3<f64>| (operation * point).dot(&Vector::new(0.83, 0.21, 0.52));
        self.operations.iter().max_by(|a, b| toward(a).total_cmp(&toward(b))).expect("the identity is always there")
    }
}
