//! The `[integration]` table and the temperatures.

use ridge_api::job::{Invalid, Job, Level, did_you_mean};
use ridge_core::{Method, Settings};

use super::{FRAGMENTS, calculations_per_pose, limits, require, within};

const METHODS: [(&str, Method); 4] = [
    ("l1", Method::AdaptiveL1),
    ("l1-polynomial", Method::PolynomialL1),
    ("importance", Method::Importance),
    ("monte-carlo", Method::MonteCarlo),
];
pub(crate) const LEAVE_OUT: &str = "integration.leave_out";
const FEWEST_POSES: usize = 4;

/// Returns the method's name and the settings. The `kinds` of pore share the budget.
pub(super) fn check(job: &Job, high: &[Level], kinds: usize) -> Result<(String, Settings), Invalid> {
    within(job.temperatures.len(), &(1..=limits::TEMPERATURES), "temperatures", " temperatures")?;
    let mut temperatures = Vec::new();
    for (index, &temperature) in job.temperatures.iter().enumerate() {
        within(
            temperature,
            &limits::TEMPERATURE,
            &format!("temperatures[{index}]"),
            " K; give temperatures in kelvin",
        )?;
        if !temperatures.contains(&temperature) {
            temperatures.push(temperature);
        }
    }
    let table = &job.integration;
    let wanted = table.method.trim().to_lowercase().replace(['_', ' '], "-");
    let unknown =
        || Invalid::new("integration.method", did_you_mean("method", &table.method, &METHODS.map(|method| method.0)));
    let (name, method) = METHODS.into_iter().find(|method| method.0 == wanted).ok_or_else(unknown)?;

    let each = high.iter().map(calculations_per_pose).fold(1, usize::max);
    let most = if name.starts_with("l1") { limits::L1_POINTS } else { limits::SAMPLED_POINTS };
    let range = (kinds * (FRAGMENTS + FEWEST_POSES * each)) as u64..=most;
    let points = within(table.max_points, &range, "integration.max_points", &format!(" points for {name}"))?;
    require((0.0..1.0).contains(&table.tolerance), "integration.tolerance", || {
        format!("{} is not a relative error from 0 to below 1; write 2 % as 0.02", table.tolerance)
    })?;
    let mut settings = Settings::new(method, temperatures, (points as usize / kinds - FRAGMENTS) / each);
    let most_rounds = (settings.budget / FEWEST_POSES).min(100);
    settings.rounds = table
        .rounds
        .map(|rounds| within(rounds as usize, &(1..=most_rounds), "integration.rounds", " rounds"))
        .transpose()?;
    (settings.tolerance, settings.slopes, settings.seed) = (table.tolerance, table.gradients, job.seed);
    Ok((name.into(), settings))
}

/// A number names a point of another job, as this one has none yet.
pub(super) fn left_out(job: &Job) -> Result<Vec<usize>, Invalid> {
    let numbers = &job.integration.leave_out;
    let has_points = job.extends.is_some() || job.integration.points_text.is_some();
    require(numbers.is_empty() || has_points, LEAVE_OUT, || {
        "names points of the job that this one extends, or of its file of points; give one of the two".into()
    })?;
    Ok(numbers.iter().map(|&number| number as usize).collect())
}
