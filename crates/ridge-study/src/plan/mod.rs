//! A job, checked and with every default filled in.

mod abilities;
mod boundary;
mod cases;
mod charges;
mod counterpoise;
pub(crate) mod dft;
mod dipole;
mod extras;
mod feeds;
mod fragment;
mod gas_names;
mod gases;
mod layout;
mod levels;
pub mod limits;
mod motion;
mod pairs;
mod periodic;
mod points;
mod pore;
mod questions;
mod rem;
pub(crate) mod revision;
pub(crate) mod sample;
mod settings;
mod sheet_md;
mod size;
mod source;
pub(crate) mod spin_form;
mod stack;
mod strain;
mod top;
mod word;

use std::fmt::{Display, LowerExp};

pub(crate) use abilities::{Abilities, Expense};
pub(crate) use cases::{Case, even_share};
pub use cases::{FRAGMENTS, calculations_per_pose};
pub(crate) use charges::FileCharges;
pub(crate) use extras::Chain;
pub use extras::{Extras, Md};
pub(crate) use feeds::Feed;
pub use fragment::Fragment;
pub use gases::Gas;
pub(crate) use gases::has_polar_bonds;
pub(crate) use layout::{Layout, SQUARE_ANGSTROMS_PER_NM2};
pub(crate) use periodic::Cell;
pub(crate) use points::{Imported, ImportedPose, Start};
pub use pore::{Frame, Pore};
use ridge_api::JobId;
use ridge_api::job::{Invalid, Job, Level};
use ridge_core::Settings;
pub(crate) use ridge_structure::internal::opening;
pub(crate) use sample::{Member, Missing, Population, Sample};
use serde::{Deserialize, Serialize};
pub(crate) use settings::LEAVE_OUT;
use sheet_md::SheetMd;
pub(crate) use top::Top;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Plan {
    pub name: String,
    pub extends: Option<JobId>,
    pub pressure: f64,
    pub priority: i16,
    pub tags: Vec<String>,
    pub pore: Pore,
    /// The built-in pore's name, or that of the structure's file.
    #[serde(default)]
    pub pore_name: Option<String>,
    pub gases: Vec<Gas>,
    pub low: Level,
    pub high: Level,
    pub relax: Option<Level>,
    /// Earlier releases stored none, so ask [`Self::motion_level`].
    #[serde(default)]
    motion: Option<Level>,
    /// Of one case, only if that is lifted.
    #[serde(default)]
    pub(crate) top: Option<Top>,
    /// Further high levels, and further kinds of pore. Each combination is a [`Self::case`].
    pub other_levels: Vec<Level>,
    pub other_pores: Vec<Pore>,
    pub extras: Extras,
    /// The integrator's name in the job.
    pub method: String,
    pub max_points: usize,
    /// For all gases; each has its own radius and derives its own seed.
    pub settings: Settings,
    pub warnings: Vec<String>,
    /// Whether a level with counterpoise learns it from a few poses. Format 1 takes it at every one.
    #[serde(default)]
    pub(crate) learns_counterpoise: bool,
    #[serde(default)]
    pub(crate) scan: feeds::Scan,
    #[serde(default)]
    pub(crate) sample: Option<Sample>,
    /// What a file of points gives.
    #[serde(default)]
    pub(crate) start: Start,
    /// The numbers of the points that are not taken over. They are used before the plan is stored.
    #[serde(skip)]
    pub(crate) leave_out: Vec<usize>,
    /// False if a release without ranges planned it. Its studies may hold what that release's fit found.
    #[serde(default)]
    pub(crate) has_ranges: bool,
    /// Whether this is a later geometry of a scan, or a later seat of a sample, whose isolated gas the first has counted.
    #[serde(skip)]
    pub(crate) shares_gas: bool,
}

/// Refuses a job unless `holds`.
pub(crate) fn require(holds: bool, field: &str, message: impl FnOnce() -> String) -> Result<(), Invalid> {
    if holds { Ok(()) } else { Err(Invalid::new(field, message())) }
}

/// With an exponent in place of a long row of zeros.
fn short(number: impl Display + LowerExp) -> String {
    const MOST_ZEROS: &str = "000000";
    let (plain, scientific) = (number.to_string(), format!("{number:e}"));
    if plain.contains(MOST_ZEROS) && scientific.len() < plain.len() { scientific } else { plain }
}

fn within<T: PartialOrd + Display + LowerExp + Copy>(
    value: T,
    range: &std::ops::RangeInclusive<T>,
    field: &str,
    unit: &str,
) -> Result<T, Invalid> {
    require(range.contains(&value), field, || {
        format!("{} is outside the limits of {} to {}{unit}", short(value), short(*range.start()), short(*range.end()))
    })?;
    Ok(value)
}

impl Plan {
    pub fn new(job: &Job) -> Result<Self, Invalid> {
        let mut warnings = Vec::new();
        let levels::Checked { mut low, high, mut relax, mut motion, mut top } = levels::check(&job.levels)?;
        within(job.levels.others.len(), &(0..=limits::LEVELS - 1), "levels.others", " further levels")?;
        let others = job
            .levels
            .others
            .iter()
            .enumerate()
            .map(|(index, level)| levels::one(level, &format!("levels.others[{index}]")));
        let mut all_high: Vec<Level> = [Ok(high)].into_iter().chain(others).collect::<Result<_, _>>()?;
        let gases = gases::check(&job.gases, &mut warnings)?;
        let with_charges = [&low].into_iter().chain(&all_high).chain(&top).any(|level| level.charges.is_some());
        sample::check(job, &Vec::from_iter([&low].into_iter().chain(&all_high).chain(&relax)))?;
        let (mut pores, population) = sample::pores(job, with_charges, &mut warnings)?;
        let fragments: Vec<&Fragment> =
            (pores.iter().map(|pore| &pore.fragment)).chain(gases.iter().map(|gas| &gas.fragment)).collect();
        for level in [&mut low].into_iter().chain(&mut all_high).chain(&mut relax).chain(&mut motion).chain(&mut top) {
            dft::adapt(level, &fragments);
            revision::adapt(level, &pores, &gases);
        }
        let others = (0..job.levels.others.len()).map(|index| format!("others[{index}]"));
        // A low level that the job leaves out has its pairs from the high one.
        let low_name = if job.levels.low.is_some() { "low" } else { "high" };
        let names = [low_name.into(), "high".into()].into_iter().chain(others).chain(top.iter().map(|_| "top".into()));
        let names = Vec::from_iter(names.chain(["relax".into()]));
        for (level, name) in [&mut low].into_iter().chain(&mut all_high).chain(&mut top).chain(&mut relax).zip(names) {
            let has_pairs = !level.pairs.is_empty();
            for pore in pores.iter().filter(|_| has_pairs) {
                pairs::adapt(level, pore, &gases, &format!("levels.{name}"), &mut warnings)?;
            }
            if level.charges.is_some() {
                pairs::name_charges(level, &pores);
            }
            if level.periodic {
                periodic::adapt(level, &pores, &gases, &format!("levels.{name}"), &mut warnings)?;
            }
        }
        let (method, mut settings) =
            settings::check(job, &all_high, if population.is_some() { 1 } else { pores.len() })?;
        let extras = Extras::new(job, &all_high, &gases)?;
        settings.always_fit = extras.any();
        for level in [&low].into_iter().chain(&all_high).chain(&top).chain(&relax) {
            pores.iter().try_for_each(|pore| levels::check_fragments(level, pore, &gases))?;
        }
        if let Some(level) = &motion {
            pores.iter().try_for_each(|pore| levels::check_fragments(level, pore, &[]))?;
        }
        // A sample's pores are judged once they have their shares of the sheet.
        for text in extras
            .chain
            .iter()
            .filter(|_| population.is_none())
            .flat_map(|chain| pores.iter().flat_map(|pore| pore.shortcomings(chain)))
        {
            if !warnings.contains(&text) {
                warnings.push(text);
            }
        }
        warnings.extend(questions::of(job, &gases));
        let mut seen = std::collections::BTreeSet::new();
        warnings.retain(|text| seen.insert(text.clone()));
        let pore = pores.remove(0);
        within(job.tags.len(), &(0..=limits::TAGS), "tags", " tags")?;
        let plain = |tag: &String| {
            (1..=64).contains(&tag.len()) && tag.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c))
        };
        require(job.tags.iter().all(plain), "tags", || "a tag is 1 to 64 letters, digits, '-', '_' or '.'".into())?;
        let pore_name =
            population.as_ref().map(|own| format!("a sample of {} pores", own.count)).or(pore::name(&job.pore));
        let name = job.name.clone().unwrap_or_else(|| {
            let names: Vec<&str> = gases.iter().map(|gas| gas.name.as_str()).collect();
            let pore = pore_name.clone().unwrap_or_else(|| pore.fragment.formula());
            format!("{} through {pore}", names.join(", ")).chars().take(limits::NAME).collect()
        });
        within(name.chars().count(), &(0..=limits::NAME), "name", " characters")?;
        let mut plan = Self {
            name,
            extends: job.extends,
            pressure: within(job.pressure.unwrap_or(101_325.0), &limits::PRESSURE, "pressure", " Pa")?,
            priority: within(job.priority, &limits::PRIORITY, "priority", "")?,
            tags: job.tags.iter().cloned().collect::<std::collections::BTreeSet<_>>().into_iter().collect(),
            pore,
            pore_name,
            scan: feeds::Scan::new(job, &gases)?,
            gases,
            low,
            high: all_high[0].clone(),
            relax,
            motion,
            top: None,
            other_levels: all_high[1..].into(),
            other_pores: pores,
            extras,
            learns_counterpoise: method == "l1" && !job.integration.full_counterpoise && population.is_none(),
            method,
            max_points: job.integration.max_points as usize,
            settings,
            warnings,
            sample: None,
            start: Start::default(),
            leave_out: settings::left_out(job)?,
            has_ranges: true,
            shares_gas: false,
        };
        plan.top = Top::new(job, top, &plan)?;
        plan.motion = plan.motion.take().or_else(|| plan.default_motion_level());
        plan.sample = job.sample.as_ref().map(|table| Sample::new(table, population, &mut plan)).transpose()?;
        size::check(&plan)?;
        stack::check(&plan)?;
        sheet_md::check(&plan)?;
        plan.start_from_file(&job.integration)?;
        Ok(plan)
    }

    /// The names under which workers must offer the job's programs.
    pub fn programs(&self) -> Vec<String> {
        let high = self.levels_with_points().filter(|level| !self.is_supplied(level));
        let relax = self.relax.iter().filter(|_| !self.start.has_every_geometry);
        let levels = high.chain([&self.low]).chain(relax).chain(self.motion_level());
        levels.map(Level::offer).collect::<std::collections::BTreeSet<_>>().into_iter().collect()
    }

    /// A fragment alone has no counterpoise.
    pub(crate) fn high_for_relaxing(&self) -> Level {
        let mut level = self.high.clone();
        level.counterpoise = false;
        level
    }

    /// The high levels and the top one.
    pub(crate) fn levels_with_points(&self) -> impl Iterator<Item = &Level> {
        [&self.high].into_iter().chain(&self.other_levels).chain(self.top.iter().map(|top| &top.level))
    }

    /// Whether the sheet factor is part of the job's model. A periodic level has the sheet already, unless that is continued.
    pub(crate) fn models_sheet(&self) -> bool {
        // Releases without ranges did nothing for a sheet that is unknown or charged.
        let is_planned = self.has_ranges || self.pore.sheet().is_some() && self.pore.fragment.charge == 0;
        let is_calculated = self.high.periodic && self.pore.continued.is_none();
        self.extras.chain.is_some_and(|chain| chain.sheet) && is_planned && !is_calculated
    }

    pub(crate) fn has_periodic_level(&self) -> bool {
        [&self.low, &self.high].into_iter().chain(&self.relax).any(|level| level.periodic)
    }
}
