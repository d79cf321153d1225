//! The grammar of `ridge energies`.

use clap::{Args, Subcommand};
use jiff::Timestamp;
use ridge_api::JobId;
use ridge_api::upkeep::Selection;

#[derive(Subcommand)]
pub(crate) enum Energies {
    /// Show who calculated energies, for which jobs and when
    List(Conditions),
    /// Remove energies, and mark the results that used them as suspect
    Evict {
        #[command(flatten)]
        conditions: Conditions,
        /// Remove them; without it they are only listed
        #[arg(long)]
        yes: bool,
    },
    /// Remove old transcripts, and old cheap energies that no job uses
    Prune {
        #[arg(long, default_value_t = 90, value_name = "DAYS")]
        older_than_days: u16,
        /// An energy that took fewer core-seconds is cheap
        #[arg(long, default_value_t = 1.0, value_name = "N")]
        cheaper_than_seconds: f64,
        /// Remove them; without it they are only counted
        #[arg(long)]
        yes: bool,
    },
}

#[derive(Args)]
pub struct Conditions {
    /// Those of a worker, or of all workers of a node
    #[arg(long, value_name = "NAME")]
    worker: Option<String>,
    /// Those that were calculated for a job
    #[arg(long, value_name = "ID")]
    job: Option<JobId>,
    /// Those that a job has used, whichever job they were calculated for
    #[arg(long, value_name = "ID")]
    used_by: Option<JobId>,
    /// With --job, only the point that has this number in `ridge points`
    #[arg(long, value_name = "N")]
    point: Option<usize>,
    /// Such as qchem, gfn2 or b97-d/cc-pvdz
    #[arg(long)]
    level: Option<String>,
    /// Those from this time on, such as 2026-03-01 (midnight in UTC) or 2026-03-01T14:00+01:00
    #[arg(long, value_name = "TIME", value_parser = time)]
    since: Option<Timestamp>,
    /// Those before this time
    #[arg(long, value_name = "TIME", value_parser = time)]
    until: Option<Timestamp>,
}

fn time(text: &str) -> Result<Timestamp, &'static str> {
    let parsed = text.parse().or_else(|_| format!("{text}T00:00Z").parse());
    parsed.map_err(|_| "write a date such as 2026-03-01, or a time with its offset such as 2026-03-01T14:00+01:00")
}

impl From<Conditions> for Selection {
    fn from(Conditions { worker, job, used_by, point, level, since, until }: Conditions) -> Self {
        let mut selection = Self::default();
        (selection.worker, selection.job, selection.used_by, selection.point) = (worker, job, used_by, point);
        (selection.level, selection.since, selection.until) = (level, since, until);
        selection
    }
}
