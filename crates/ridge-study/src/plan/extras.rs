//! The `[compare]` and `[corrections]` tables.

use ridge_api::job::{Invalid, Job, Level, did_you_mean};
use ridge_core::dynamics::Conditions;
use ridge_core::geometry::System;
use ridge_structure::Atom;
use serde::{Deserialize, Serialize};

use super::{Abilities, Gas, SheetMd, limits, require, within};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Extras {
    pub eyring: bool,
    pub md: Option<Md>,
    pub recrossing: bool,
    pub quantum: bool,
    /// Of the MD and the transmission coefficient.
    pub friction_per_ps: f64,
    distance: Option<f64>,
    step: Option<f64>,
    /// A plan of format 1 has none, and its corrected permeance holds the transmission coefficient instead.
    #[serde(default)]
    pub(crate) chain: Option<Chain>,
    #[serde(default)]
    pub(crate) sheet_md: Option<SheetMd>,
}

/// Which factors lead from the paper's permeance to the membrane's, beside the quantum one.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Chain {
    pub sheet: bool,
    pub flexibility: bool,
    pub passage: bool,
    /// Of the passage, unless the sheet sets the friction.
    pub friction_per_ps: f64,
    #[serde(default)]
    pub sheet_sets_friction: bool,
    /// Only with the passage factor.
    #[serde(default)]
    pub loading: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Md {
    pub nanoseconds: f64,
    pub flexible: bool,
    pub trajectories: usize,
}

impl Md {
    /// For each trajectory, the steps that are not counted and those that are.
    pub(crate) fn steps(&self, step: f64) -> (u64, u64) {
        let counted = 1e6 * self.nanoseconds / self.trajectories as f64;
        // A frozen pore starts in equilibrium, but the count of passages must first learn which side it came from.
        let equilibration = counted.min(if self.flexible { 4000.0 } else { 2000.0 });
        ((equilibration / step).ceil() as u64, (counted / step).ceil() as u64)
    }
}

impl Extras {
    pub(super) fn new(job: &Job, high: &[Level], gases: &[Gas]) -> Result<Self, Invalid> {
        let (compare, corrections) = (&job.compare, &job.corrections);
        let mut this = Self {
            eyring: compare.eyring,
            recrossing: corrections.recrossing,
            quantum: corrections.quantum,
            friction_per_ps: 1.0,
            chain: Some(Chain {
                sheet: corrections.sheet,
                flexibility: corrections.flexibility,
                passage: corrections.passage,
                loading: corrections.loading && corrections.passage,
                sheet_sets_friction: corrections.friction().is_none(),
                friction_per_ps: within(
                    corrections.friction_per_ps,
                    &limits::FRICTION,
                    "corrections.friction_per_ps",
                    " per ps",
                )?,
            }),
            sheet_md: SheetMd::new(job)?,
            ..Self::default()
        };
        if let Some(distance) = corrections.distance {
            let narrowest = gases.iter().map(|gas| gas.radius.unwrap_or(3.0)).fold(f64::INFINITY, f64::min);
            this.distance = Some(within(
                distance,
                &(0.01..=0.95 * narrowest),
                "corrections.distance",
                " Å, inside every gas's sphere",
            )?);
        }
        let Some(md) = &compare.md else { return Ok(this) };
        let pore = md.pore.as_deref().map_or("frozen".into(), |pore| pore.trim().to_lowercase());
        require(["frozen", "flexible"].contains(&pore.as_str()), "compare.md.pore", || {
            did_you_mean("value", &pore, &["frozen", "flexible"])
        })?;
        require(
            pore == "frozen" || high.iter().all(|level| Abilities::of(level).has_bonds),
            "compare.md.pore",
            || "the built-in level has no bonds, so its pore must be frozen".into(),
        )?;
        require(high.iter().all(|level| !level.counterpoise), "compare.md", || {
            "trajectories cannot take counterpoise; remove one of the two".into()
        })?;
        require(high.iter().all(|level| !level.periodic), "compare.md", || {
            "trajectories run in the cluster, so they cannot take a periodic level; remove one of the two".into()
        })?;
        this.friction_per_ps =
            within(md.friction_per_ps.unwrap_or(1.0), &limits::FRICTION, "compare.md.friction_per_ps", "")?;
        this.step = md.step_fs.map(|step| within(step, &(0.05..=50.0), "compare.md.step_fs", " fs")).transpose()?;
        this.md = Some(Md {
            nanoseconds: within(md.nanoseconds, &(1e-5..=1000.0), "compare.md.nanoseconds", " ns")?,
            flexible: pore == "flexible",
            trajectories: within(md.trajectories.unwrap_or(16), &(4..=256), "compare.md.trajectories", "")? as usize,
        });
        Ok(this)
    }

    pub(crate) fn any(&self) -> bool {
        let chained = self.chain.is_some_and(|chain| chain.sheet || chain.flexibility || chain.passage);
        self.eyring || self.md.is_some() || self.recrossing || self.quantum || chained
    }

    /// By default half the radius, where the paper's sphere has its adsorption minima.
    pub(crate) fn distance(&self, system: &System) -> f64 {
        self.distance.unwrap_or(system.radius / 2.0)
    }

    /// In fs. A rigid gas has no fast vibrations, but a light one is quick, and a flexible pore has bonds.
    pub(crate) fn step(&self, gas: &[Atom], pore: &[Atom], flexible: bool) -> f64 {
        let heavy = gas.iter().map(|atom| atom.mass).sum::<f64>() > 10.0;
        let lined_with_hydrogen = pore
            .iter()
            .min_by(|a, b| a.position.norm().total_cmp(&b.position.norm()))
            .is_some_and(|atom| atom.mass < 4.0);
        self.step.unwrap_or(match (flexible, heavy) {
            (true, _) if lined_with_hydrogen => 0.8,
            (false, true) => 4.0,
            _ => 2.0,
        })
    }

    pub(crate) fn conditions(&self, system: &System, temperature: f64, flexible: bool) -> Option<Conditions> {
        let step = self.step(system.gas.atoms(), &system.pore, flexible);
        Conditions::new(system, temperature, self.friction_per_ps / 1000.0, step, self.distance(system), flexible)
    }
}
