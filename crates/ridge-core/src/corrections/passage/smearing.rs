//! How the sheet's vibration widens the ways out of a well in the pore.
//!
//! The flexibility factor is that of the ridge, which lies at the bottom of such a well and hardly feels the vibration. The
//! bottlenecks on either side do. The flux through a plane changes by ⟨exp(−ΔV/kT)⟩, over the frozen pore's poses on it and the
//! thermal shapes of the empty pore.

use super::lift::{Dent, Lift};
use super::profile::{Profile, Slices};
use crate::Fitted;
use crate::estimate::normalise;
use crate::geometry::{Atom, Vector, innermost};
use crate::sampling::{Cloud, Potential, poses, shares};
use crate::surface::Movable;
use crate::units::beta;
use crate::vibration::{Stiffness, thermal_shapes};

const DRAWS: usize = 128;
/// In K. The shapes at other temperatures are these, scaled by √T.
const TEMPERATURE: f64 = 300.0;
/// In Å. An atom of the rim that goes farther has come loose.
const LARGEST_SHIFT: f64 = 3.0;

pub(super) struct Smearing {
    movable: Movable,
    shapes: Vec<Vec<Vector>>,
    seed: u64,
}

impl Smearing {
    /// `None` if bonds alone do not hold the pore together, as in a sheet of separate molecules.
    pub(super) fn new(fitted: &Fitted, sheet: &[Atom], stiffness: &Stiffness, seed: u64) -> Option<Self> {
        let pore = &fitted.system().pore;
        let shapes = thermal_shapes((pore, sheet), stiffness, TEMPERATURE, seed);
        let rim = innermost(pore);
        let holds = shapes.iter().all(|shifts| rim.iter().all(|&atom| shifts[atom].norm() < LARGEST_SHIFT));
        holds.then(|| Self { movable: Movable::new(&fitted.fast, pore).baseline_alone(), shapes, seed })
    }

    /// What the bottlenecks in these two `exits` gain, beyond their share of what the ridge gains.
    pub(super) fn dents(&self, slices: &Slices, profile: &Profile, exits: [usize; 2]) -> [Dent; 2] {
        let ln_factor = |slice: usize| self.ln_factor(slices.cloud(slice), profile.temperature);
        let on_ridge = ln_factor(profile.ridge());
        exits.map(|slice| {
            let height = profile.heights[slice];
            let gain = ln_factor(slice) - Lift::share_at(height) * on_ridge;
            Dent { height, energy: -gain / beta(profile.temperature) }
        })
    }

    fn ln_factor(&self, plane: &Cloud, temperature: f64) -> f64 {
        let draws = plane.draw(DRAWS, self.seed);
        let (poses, shares) = (poses(&draws), shares(&draws, temperature));
        let energies = |shifts: &[Vector], scale: f64| {
            self.movable.moved(&Vec::from_iter(shifts.iter().map(|own| own * scale))).energies(&poses)
        };
        let frozen = energies(&self.shapes[0], 0.0);
        let in_shape = |shifts: &Vec<Vector>| {
            let each = energies(shifts, (temperature / TEMPERATURE).sqrt()).into_iter().zip(&frozen).zip(&shares);
            normalise(each.map(|((moved, frozen), share)| share.ln() - beta(temperature) * (moved - frozen))).1
        };
        normalise(self.shapes.iter().map(in_shape)).1 - (self.shapes.len() as f64).ln()
    }
}
