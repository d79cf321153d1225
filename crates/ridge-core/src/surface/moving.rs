//! The surface on a periodic sheet whose atoms move.
//!
//! The baseline is summed over the atoms where they are, and ends where the frozen sheet's tables do. The learnt part δ is known
//! only in the frozen pore. Left there, it would dig holes wherever a wall has moved away from it. So it is carried along with the
//! rim as a share s = δ / (R + R₀) of the frozen repulsion R, and adds s (R′ + R₀) with the repulsion R′ of the moving atoms.

use super::columns::CUTOFF;
use super::sheet::{FADE, Near, NearParts};
use super::sites::{CLOSEST_SQUARE, Terms};
use super::tabulate::Maker;
use super::{Extent, Felt, Surface};
use crate::crowd::Patch;
use crate::geometry::{Atom, Pose, Poses, System, Vector};
use crate::lanes::{LANES, Lanes, Mask, Vectors, vectorised};

/// Eight atoms of the sheet, with the gradient of the gas's energy on them.
#[derive(Clone, Copy, Default)]
pub(crate) struct Atoms {
    pub positions: Vectors,
    pub gradient: Vectors,
}

/// One site of a molecule, with what it feels of the atoms in each lane.
#[derive(Clone, Copy, Default)]
pub(crate) struct Feeler {
    arm: Vectors,
    /// Of the fading toward the surface's top.
    share: f32,
    hardness: f32,
    energy: Lanes,
    repulsion: Lanes,
    gradient: Vectors,
}

/// [`Terms`] for eight atoms.
#[derive(Clone, Copy, Default)]
struct Pairs {
    steep: Lanes,
    soft: Lanes,
    dispersion: Lanes,
    coulomb: Lanes,
}

pub(crate) struct MovingSurface {
    /// In the body frame, each with its kind.
    sites: Vec<(Vector, usize)>,
    /// For each kind of site and each eight atoms.
    pairs: Vec<Vec<Pairs>>,
    is_charged: bool,
    /// The square of the distance from its centre within which a molecule can feel an atom.
    reach: f32,
    near: Option<Near>,
    top: f64,
    /// The distance from the plane beyond which the gas is free.
    pub height: f64,
}

impl MovingSurface {
    /// A patch must be this wide, for a gas of this extent to feel no two images of an atom.
    pub(crate) fn least_width(extent: f64) -> f64 {
        2.0 * (f64::from(CUTOFF) + extent)
    }

    /// The patch has the first `count` of the `atoms`, and the others are the images that they are bonded to.
    pub(crate) fn new(surface: &Surface, system: &System, extent: &Extent, atoms: &[Atom], count: usize) -> Self {
        let (maker, baseline) = (Maker::new(surface, system, extent), surface.baseline.on(atoms));
        let of_kind = |all: &Vec<Terms>| {
            // An endless sheet carries no net charge.
            let mean = all[..count].iter().map(|own| own.coulomb).sum::<f64>() / count as f64;
            let pairs = |some: &[Terms]| {
                let of = |term: &dyn Fn(&Terms) -> f64| Lanes::from_fn(|lane| some.get(lane).map_or(0.0, term) as f32);
                let (steep, soft, dispersion) = (of(&|own| own.steep), of(&|own| own.soft), of(&|own| own.dispersion));
                Pairs { steep, soft, dispersion, coulomb: of(&|own| own.coulomb - mean) }
            };
            Vec::from_iter(all[..count].chunks(LANES).map(pairs))
        };
        let pairs = Vec::from_iter(baseline.terms.iter().map(of_kind));
        Self {
            sites: baseline.sites.of_gas().into(),
            is_charged: pairs.iter().flatten().any(|own| !own.coulomb.is_zero()),
            pairs,
            reach: (CUTOFF + system.gas.extent() as f32).powi(2),
            near: maker.near(system),
            top: maker.top,
            height: maker.top + system.gas.extent(),
        }
    }

    /// Room for [`Self::of_baseline`] to work in.
    pub(crate) fn feelers(&self) -> Vec<Feeler> {
        vec![Feeler::default(); self.sites.len()]
    }

    /// The derivatives of one molecule's baseline by its shift and its turn, with its walls times a `hardness`, and the repulsion
    /// without that. It adds the derivatives by the atoms' positions to theirs.
    #[inline(always)]
    pub(crate) fn of_baseline(
        &self,
        (pose, hardness): (&Pose, f32),
        patch: &Patch,
        sheet: &mut [Atoms],
        feelers: &mut [Feeler],
    ) -> ([Vector; 2], f64) {
        let fading = |arm: &Vector| super::smooth_step((self.top - (pose.center.z + arm.z).abs()) / FADE);
        for (index, feeler) in feelers.iter_mut().enumerate() {
            let arm = pose.orientation * self.sites[index].0;
            *feeler = Feeler { arm: Vectors::splat(&arm), share: fading(&arm).0 as f32, hardness, ..Feeler::default() };
        }
        self.sum(Vectors::splat(&pose.center), patch, sheet, feelers);
        let ([mut shift, mut turn], mut walls) = ([Vector::zeros(); 2], 0.0);
        for Feeler { arm, energy, repulsion, gradient, .. } in feelers {
            let arm = arm.get(0);
            let of_fading = energy.sum() * fading(&arm).1 / FADE * (pose.center.z + arm.z).signum();
            let own = Vector::new(gradient.x.sum(), gradient.y.sum(), gradient.z.sum() - of_fading);
            (shift, turn, walls) = (shift + own, turn + arm.cross(&own), walls + repulsion.sum());
        }
        ([shift, pose.orientation.inverse_transform_vector(&turn)], walls)
    }

    #[inline(always)]
    fn sum(&self, center: Vectors, patch: &Patch, sheet: &mut [Atoms], feelers: &mut [Feeler]) {
        for (chunk, atoms) in sheet.iter_mut().enumerate() {
            let to_center = patch.nearest(center - atoms.positions);
            if (self.reach - to_center.flat().dot(to_center)).exceeds(0.0).is_zero() {
                continue;
            }
            for (index, feeler) in feelers.iter_mut().enumerate() {
                let offset = to_center + feeler.arm;
                let [energy, slope, repulsion] =
                    self.at(&self.pairs[self.sites[index].1][chunk], offset, feeler.hardness);
                let pull = offset * (slope * feeler.share);
                (feeler.energy, feeler.repulsion) = (feeler.energy + energy, feeler.repulsion + repulsion);
                feeler.gradient += pull;
                atoms.gradient -= pull;
            }
        }
    }

    /// The energy, dV/dr over r, and the repulsion.
    #[inline(always)]
    fn at(&self, pairs: &Pairs, offset: Vectors, hardness: f32) -> [Lanes; 3] {
        let beside = offset.flat().dot(offset);
        let square = offset.z.times_plus(offset.z, beside).at_least(CLOSEST_SQUARE as f32);
        let inverse = 1.0 / square;
        let sixth = inverse * inverse * inverse * (CUTOFF * CUTOFF - beside).exceeds(0.0);
        let (steep, soft, tail) = (pairs.steep * sixth * sixth, pairs.soft * sixth * inverse, pairs.dispersion * sixth);
        let (mut energy, mut slope) =
            ((steep + soft) * hardness - tail, 6.0 * tail - (12.0 * steep + 8.0 * soft) * hardness);
        if self.is_charged {
            // q (1 − r/r_c)² / r, as in the tables.
            let distance = square.sqrt();
            let left = distance.times_plus(-CUTOFF.recip(), 1.0).at_least(0.0);
            let own = pairs.coulomb * left * distance * inverse;
            (energy, slope) = (own.times_plus(left, energy), own.times_plus(left - 2.0, slope));
        }
        [energy, slope * inverse, steep + soft]
    }

    pub(crate) fn sites(&self) -> usize {
        self.sites.len()
    }

    /// How far from its centre a pore adds anything, if it does.
    pub(crate) fn reach_of_pore(&self) -> Option<f64> {
        self.near.as_ref().map(|near| near.radius + FADE)
    }

    /// What it adds at some poses in its own frame.
    pub(crate) fn of_pore(&self, poses: &Poses, wanted: &Mask) -> OfPore {
        let Some(near) = self.near.as_ref().filter(|_| wanted.contains(&true)) else { return OfPore::default() };
        vectorised(
            #[inline(always)]
            || {
                let NearParts { bounded, repulsion, unseen } = near.parts(poses, wanted);
                let open = near.bound.open_repulsion();
                let per_wall = 1.0 / (repulsion.energy + open as f32);
                let mut share = Felt { energy: bounded.energy * per_wall, ..Felt::default() };
                share.add_derivatives(&bounded, per_wall);
                share.add_derivatives(&repulsion, -share.energy * per_wall);
                let (fade, mut own) =
                    (near.fade(poses.center, self.height as f32), OfPore { open, ..OfPore::default() });
                own.share.add_faded(&share, fade);
                own.unseen.add_faded(&unseen, fade);
                own.share.turn = poses.orientation.inverse().apply(own.share.turn);
                own.unseen.turn = poses.orientation.inverse().apply(own.unseen.turn);
                own
            },
        )
    }
}

/// What a pore adds to the baseline, for a molecule in each lane.
#[derive(Default)]
pub(crate) struct OfPore {
    /// s, and the field of the charges that the baseline leaves out.
    share: Felt,
    unseen: Felt,
    /// R₀.
    open: f64,
}

impl OfPore {
    /// 1 + s, by which the baseline's walls are multiplied.
    pub(crate) fn hardness(&self, lane: usize) -> f32 {
        1.0 + self.share.energy.0[lane]
    }

    /// The rest of the derivatives by the shift and the turn, where the walls before that have this `repulsion`.
    pub(crate) fn derivatives(&self, lane: usize, repulsion: f64) -> [Vector; 2] {
        let both = |of: fn(&Felt) -> &Vectors| {
            of(&self.share).get(lane) * (repulsion + self.open) + of(&self.unseen).get(lane)
        };
        [both(|own| &own.shift), both(|own| &own.turn)]
    }
}
