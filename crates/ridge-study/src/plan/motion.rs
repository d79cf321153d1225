//! `levels.motion`: the level that makes the sheet vibrate.

use ridge_api::job::{Invalid, Level, Program};

use super::{Abilities, Plan, require};

const FIELD: &str = "levels.motion";

/// Refuses a level that cannot move the pore's cluster.
pub(super) fn check(level: &Level) -> Result<(), Invalid> {
    let abilities = Abilities::of(level);
    require(abilities.has_bonds, FIELD, || {
        "a pair potential has no bonds, so it cannot make the sheet vibrate; choose a level such as \"gfnff\", or set corrections.flexibility = false".into()
    })?;
    require(!abilities.is_periodic, &format!("{FIELD}.periodic"), || {
        "the pore vibrates as a cluster with a held edge, and in a cell its images would move with it; drop periodic, or choose a level such as \"gfnff\"".into()
    })
}

impl Plan {
    /// The level that makes the sheet vibrate, if the job wants a flexibility factor and has such a level.
    pub(crate) fn motion_level(&self) -> Option<&Level> {
        self.motion.as_ref().or_else(|| self.own_motion_level()).filter(|_| self.wants_flexibility())
    }

    /// Whether the flexibility factor is part of the job's model, so that a result without it lacks something. Pair
    /// potentials alone describe a frozen sheet.
    pub(crate) fn models_flexibility(&self) -> bool {
        self.motion_level().is_some() || self.wants_flexibility() && Abilities::of(&self.high).has_bonds
    }

    pub(super) fn wants_flexibility(&self) -> bool {
        self.extras.chain.is_some_and(|chain| chain.flexibility)
    }

    /// The low level, or else a cheap level of relaxation.
    fn own_motion_level(&self) -> Option<&Level> {
        let cheap = self.relax.iter().filter(|level| Abilities::of(level).is_cheap());
        [&self.low].into_iter().chain(cheap).find(|level| Abilities::of(level).moves_a_cluster())
    }

    /// For a job that names none: one of its own levels, or else GFN-FF if its workers must have xtb anyway. A default
    /// that needed a further program would leave the job waiting for a worker that may not exist.
    pub(super) fn default_motion_level(&self) -> Option<Level> {
        let gfnff = Level::new(Program::Xtb, "gfnff");
        let is_offered = [&self.high].into_iter().chain(&self.other_levels).any(|level| level.offer() == gfnff.offer());
        self.own_motion_level().cloned().or(is_offered.then_some(gfnff))
    }
}
