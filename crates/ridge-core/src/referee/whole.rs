//! The sheets and their crowds in motion. A sheet's bonds are fast, so it takes a few steps for each of the gas's.

use std::convert::Infallible;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use super::supercell::{Pore, Supercell};
use crate::Fitted;
use crate::corrections::loading::Member;
use crate::corrections::passage::step_of;
use crate::crowd::{Company, Crowd, Feed, Passed, Residents, STEPS_PER_LOOK, Species, Trouble};
use crate::dynamics::Bath;
use crate::dynamics::propagator::{self, Moving};
use crate::geometry::{Pose, Poses, Vector};
use crate::lanes::{LANES, Lanes, Mask, Vectors, vectorised};
use crate::sampling::derive_seed;
use crate::stop::checkpoint;
use crate::surface::{Atoms, Extent, Feeler, Felt, MovingSurface};
use crate::vibration::{Network, Vibrating};

/// In 1/fs. The sheet's atoms are damped, so that the patch carries energy away as an endless sheet would.
const DAMPING: f64 = 5e-4;
/// The damping acts once in this many looks.
const LOOKS_PER_WARMING: usize = 4;
/// With more, the gas's kicks would come in time with the fastest mode.
const MOST_STEPS_OF_SHEET: f64 = 3.0;
/// In eV: the gas's step is made for a fall from a barrier into a well of this size, and its tables for such a barrier.
const FALL: f64 = 0.5;

/// What does not change.
pub(super) struct Scenery<'a> {
    supercell: &'a Supercell<'a>,
    company: Company<'a>,
    surfaces: Vec<MovingSurface>,
}

impl<'a> Scenery<'a> {
    pub(super) fn new(
        supercell: &'a Supercell,
        members: &'a [Member],
        fitted: &[&'a Fitted],
        temperature: f64,
        meets: bool,
    ) -> Self {
        let surface = |(member, fitted): (&Member, &&Fitted)| {
            let own = &member.sheet;
            let extent =
                Extent { sheet: &own.atoms, calculated: &own.calculated, catchment: &own.catchment, barrier: FALL };
            MovingSurface::new(&fitted.fast, fitted.system(), &extent, &supercell.atoms, supercell.count)
        };
        let surfaces = Vec::from_iter(members.iter().zip(fitted).map(surface));
        let species = |gas: usize| Species {
            gas: &fitted[gas].system().gas,
            model: &members[gas].model,
            bath: Bath::NONE,
            height: surfaces[gas].height,
            looks: 0,
        };
        let company =
            Company::new(supercell.patch.clone(), (0..members.len()).map(species).collect(), temperature, meets);
        Self { supercell, company, surfaces }
    }

    /// What some molecules of a gas feel of one copy of the sheet, which takes the opposite.
    #[inline(always)]
    fn feel(&self, gas: usize, poses: &Poses, in_use: &Mask, sheet: &mut [Atoms], feelers: &mut [Feeler]) -> Felt {
        let (surface, pores, mut felt) =
            (&self.surfaces[gas], self.pores_in_reach(gas, poses, in_use), Felt::default());
        let added = surface.of_pore(&self.in_pores(poses, &pores, sheet), &pores.map(|pore| pore.is_some()));
        for lane in (0..LANES).filter(|&lane| in_use[lane]) {
            let molecule = (&poses.get(lane), pores[lane].map_or(1.0, |_| added.hardness(lane)));
            let ([mut shift, mut turn], repulsion) =
                surface.of_baseline(molecule, &self.supercell.patch, sheet, feelers);
            if let Some(pore) = pores[lane] {
                let [own_shift, own_turn] = added.derivatives(lane, repulsion);
                (shift, turn) = (shift + pore.turn * own_shift, turn + own_turn);
                push_rim(pore, pore.turn * own_shift, sheet);
            }
            felt.shift.set(lane, &shift);
            felt.turn.set(lane, &turn);
        }
        felt
    }

    #[inline(always)]
    fn pores_in_reach(&self, gas: usize, poses: &Poses, in_use: &Mask) -> [Option<&Pore>; LANES] {
        /// In Å. No rim moves farther.
        const SWING: f64 = 1.5;
        let Some(reach) = self.surfaces[gas].reach_of_pore().map(|own| own + SWING) else { return [None; LANES] };
        let (nearest, squares) = self.supercell.nearest_pores(poses.center);
        let is_near = |lane: usize| in_use[lane] && squares.get(lane) < reach * reach;
        std::array::from_fn(|lane| is_near(lane).then(|| &self.supercell.pores[nearest[lane] as usize]))
    }

    /// The poses in the frames of their pores, each of which moves with the mean of its rim.
    #[inline(always)]
    fn in_pores(&self, poses: &Poses, pores: &[Option<&Pore>; LANES], sheet: &[Atoms]) -> Poses {
        let mut local = Poses::default();
        for (lane, pore) in pores.iter().enumerate() {
            let Some(pore) = pore else { continue };
            let moved =
                |&atom: &usize| sheet[atom / LANES].positions.get(atom % LANES) - self.supercell.atoms[atom].position;
            let (pose, of_rim) = (poses.get(lane), pore.rim.iter().map(moved).sum::<Vector>() / pore.rim.len() as f64);
            let offset = self.supercell.patch.nearest(Vectors::splat(&(pose.center - pore.center - of_rim))).get(0);
            let back = pore.turn.inverse();
            local.set(lane, &Pose { center: back * offset, orientation: back * pose.orientation });
        }
        local
    }
}

/// Gives a rim the opposite of a `gradient` on a molecule.
fn push_rim(pore: &Pore, gradient: Vector, sheet: &mut [Atoms]) {
    for &atom in &pore.rim {
        let own = &mut sheet[atom / LANES].gradient;
        own.set(atom % LANES, &(own.get(atom % LANES) - gradient / pore.rim.len() as f64));
    }
}

/// All that moves, between two pieces.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Snapshot {
    /// For each atom, the components of its shift and of its momentum.
    sheet: Vec<[[f32; LANES]; 6]>,
    crowds: Vec<Residents>,
}

pub(super) struct Whole<'a> {
    scenery: &'a Scenery<'a>,
    sheet: Vibrating,
    /// Of the gas's energy, for each atom of the sheet.
    gradient: Vec<Vectors>,
    /// For each lane.
    crowds: Vec<Crowd<'a>>,
    feeds: Vec<Feed>,
    /// Room for the copy in one lane, with its atoms side by side.
    copy: Vec<Atoms>,
    /// For each gas.
    feelers: Vec<Vec<Feeler>>,
    /// In fs, and how many of them the gas's step has.
    step_of_sheet: f64,
    steps_of_sheet: usize,
    random: ChaCha8Rng,
}

impl<'a> Whole<'a> {
    /// Without a snapshot the sheet is bare.
    pub(super) fn new(scenery: &'a Scenery<'a>, snapshot: Option<&Snapshot>, fugacities: &[f64], seed: u64) -> Self {
        let Scenery { supercell, company, .. } = scenery;
        let network = Network::new(&supercell.atoms[..supercell.count], supercell.bonds.clone(), supercell.stiffness);
        let mut sheet = Vibrating::new(&network);
        let of_gas = company.species.iter().map(|own| step_of(own.gas, company.temperature, Bath::NONE, FALL));
        let of_gas = of_gas.fold(f64::INFINITY, f64::min);
        let step_of_sheet = sheet.longest_step().min(of_gas);
        let residents = |lane: usize| snapshot.and_then(|own| own.crowds.get(lane)).map_or(&[][..], Vec::as_slice);
        let mut this = Self {
            scenery,
            sheet,
            gradient: vec![Vectors::default(); supercell.count],
            crowds: (0..LANES).map(|lane| Crowd::new(company, residents(lane))).collect(),
            feeds: (0..LANES).map(|lane| Feed::new(company, fugacities, derive_seed(seed, lane as u64))).collect(),
            copy: vec![Atoms::default(); supercell.count.div_ceil(LANES)],
            feelers: scenery.surfaces.iter().map(MovingSurface::feelers).collect(),
            step_of_sheet,
            steps_of_sheet: (of_gas / step_of_sheet).min(MOST_STEPS_OF_SHEET) as usize,
            random: ChaCha8Rng::seed_from_u64(seed),
        };
        match snapshot {
            Some(snapshot) => this.restore(snapshot),
            // Half of the energy will go into the bonds.
            None => this.sheet.warm(0.0, 2.0 * company.temperature, &mut this.random),
        }
        this
    }

    fn restore(&mut self, snapshot: &Snapshot) {
        let vectors = |x, y, z| Vectors { x: Lanes(x), y: Lanes(y), z: Lanes(z) };
        for (atom, &[x, y, z, px, py, pz]) in (0..self.gradient.len()).zip(&snapshot.sheet) {
            (self.sheet.shifts[atom], self.sheet.momenta[atom]) = (vectors(x, y, z), vectors(px, py, pz));
        }
        self.sheet.refresh();
    }

    pub(super) fn snapshot(&self) -> Snapshot {
        let of_atom = |(at, own): (&Vectors, &Vectors)| [at.x, at.y, at.z, own.x, own.y, own.z].map(|lanes| lanes.0);
        let sheet = self.sheet.shifts.iter().zip(&self.sheet.momenta).map(of_atom).collect();
        Snapshot { sheet, crowds: self.crowds.iter().map(Crowd::residents).collect() }
    }

    /// What the steps between two looks cost, in steps of one atom of the sheet in all lanes.
    fn effort_of_look(&self) -> f64 {
        /// That of one site of the gas with one atom of the sheet, in one lane.
        const PAIR: f64 = 0.006;
        let sites = |crowd: &Crowd| {
            self.scenery.surfaces.iter().enumerate().map(|(gas, own)| own.sites() * crowd.count(gas)).sum::<usize>()
        };
        let of_gas = PAIR * self.crowds.iter().map(sites).sum::<usize>() as f64;
        (STEPS_PER_LOOK * self.gradient.len()) as f64 * (self.steps_of_sheet as f64 + of_gas)
    }

    /// Until it has made an `effort`. It gives the time that has gone by, and what has passed of each gas in each lane.
    pub(super) fn run(&mut self, mut effort: f64) -> Result<(f64, Vec<[Passed; LANES]>), Trouble> {
        let (company, step) = (&self.scenery.company, self.step_of_sheet * self.steps_of_sheet as f64);
        let (mut looks, between_looks) = (0, STEPS_PER_LOOK as f64 * step);
        let mut passed = vec![[Passed::default(); LANES]; company.species.len()];
        while effort > 0.0 {
            checkpoint();
            if looks % LOOKS_PER_WARMING == 0 {
                let memory = (-DAMPING * between_looks * LOOKS_PER_WARMING as f64).exp();
                self.sheet.warm(memory, company.temperature, &mut self.random);
                self.sheet.hold();
            }
            (0..LANES).try_for_each(|lane| self.look(lane, between_looks, &mut passed))?;
            vectorised(
                #[inline(always)]
                || {
                    let Ok(()) = self.update_forces();
                    for _ in 0..STEPS_PER_LOOK {
                        let Ok(()) = propagator::step(self, step);
                    }
                },
            );
            (looks, effort) = (looks + 1, effort - self.effort_of_look());
        }
        let is_finite = self.sheet.shifts.iter().all(|own| own.dot(*own).sum().is_finite());
        if is_finite { Ok((looks as f64 * between_looks, passed)) } else { Err(Trouble::Collapses) }
    }

    fn look(&mut self, lane: usize, time: f64, passed: &mut [[Passed; LANES]]) -> Result<(), Trouble> {
        let (supercell, crowd) = (self.scenery.supercell, &mut self.crowds[lane]);
        for (gas, own) in passed.iter_mut().enumerate() {
            crowd.look(gas, 0.0, |place| supercell.is_in_pore(place), &mut own[lane]);
        }
        let [a, b] = supercell.patch.vectors;
        self.feeds[lane].admit(crowd, time, |random| a * random.random::<f64>() + b * random.random::<f64>());
        vectorised(
            #[inline(always)]
            || {
                crowd.for_each(
                    #[inline(always)]
                    |_, bodies| bodies.poses.center = supercell.patch.nearest(bodies.poses.center),
                );
            },
        );
        crowd.find_neighbours();
        crowd.check()
    }
}

impl Moving for Whole<'_> {
    type Failure = Infallible;

    #[inline(always)]
    fn kick(&mut self, time: f64) {
        for crowd in &mut self.crowds {
            crowd.kick(time);
        }
        for (momentum, &gradient) in self.sheet.momenta.iter_mut().zip(&self.gradient) {
            *momentum -= gradient * time as f32;
        }
    }

    #[inline(always)]
    fn drift(&mut self, time: f64) {
        for crowd in &mut self.crowds {
            crowd.for_each(
                #[inline(always)]
                |_, bodies| bodies.coast(time),
            );
        }
        for _ in 0..self.steps_of_sheet {
            self.sheet.step(self.step_of_sheet);
        }
    }

    fn stir(&mut self) {}

    #[inline(always)]
    fn update_forces(&mut self) -> Result<(), Infallible> {
        let (scenery, copy, feelers) = (self.scenery, &mut self.copy[..], &mut self.feelers);
        for (lane, crowd) in self.crowds.iter_mut().enumerate() {
            copy.fill(Atoms::default());
            for (atom, (shift, rest)) in self.sheet.shifts.iter().zip(&scenery.supercell.atoms).enumerate() {
                copy[atom / LANES].positions.set(atom % LANES, &(rest.position + shift.get(lane)));
            }
            crowd.update_forces(
                #[inline(always)]
                |gas, poses, in_use| scenery.feel(gas, poses, in_use, copy, &mut feelers[gas]),
            );
            for (atom, gradient) in self.gradient.iter_mut().enumerate() {
                gradient.copy_lane(lane, &copy[atom / LANES].gradient, atom % LANES);
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn is_stirred(&self) -> bool {
        false
    }
}
