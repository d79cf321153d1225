//! `ridge energies`.

use anyhow::Result;
use ridge_api::status::JobState;
use ridge_api::upkeep::{AffectedJob, Origin, Pruned, Pruning, Selection, Trace};

use crate::cli::Energies;
use crate::connection::Connection;
use crate::show;

const UNCONFIRMED: &str = "Nothing has been removed; add --yes to do so.";

pub(super) async fn energies(action: Energies, connection: &Connection) -> Result<()> {
    let client = connection.client()?;
    match action {
        Energies::List(conditions) => {
            let trace = client.trace(&conditions.into()).await?;
            show::print(text(&trace, "are stored", |job| job.state.name()))
        }
        Energies::Evict { conditions, yes } => {
            let trace = client.post(&format!("/v1/energies/evict?confirm={yes}"), &Selection::from(conditions)).await?;
            show::print(eviction(&trace, yes))
        }
        Energies::Prune { older_than_days, cheaper_than_seconds, yes } => {
            let pruning = Pruning::new(older_than_days, cheaper_than_seconds);
            let Pruned { energies, transcripts, bytes, .. } =
                client.post(&format!("/v1/energies/prune?confirm={yes}"), &pruning).await?;
            let what = format!(
                "{transcripts} transcripts and {energies} cheap energies, {:.1} MB in all,",
                bytes as f64 / 1e6
            );
            show::print(if yes {
                format!("{what} were removed.")
            } else {
                format!("{what} would be removed.\n{UNCONFIRMED}")
            })
        }
    }
}

fn eviction(trace: &Trace, is_done: bool) -> String {
    let fate = |job: &AffectedJob| match (job.state, is_done) {
        (JobState::Succeeded, true) => "its result is now marked as suspect",
        (JobState::Succeeded, false) => "its result would be marked as suspect",
        (JobState::Queued | JobState::Running, true) => "it begins again from the other energies",
        (JobState::Queued | JobState::Running, false) => "it would begin again from the other energies",
        (JobState::Failed | JobState::Cancelled, _) => "a retry would begin it again from the other energies",
    };
    if is_done {
        text(trace, "were removed", fate)
    } else {
        format!("{}\n{UNCONFIRMED}", text(trace, "would be removed", fate))
    }
}

fn text(trace: &Trace, verb: &str, fate: impl Fn(&AffectedJob) -> &'static str) -> String {
    let origin = |origin: &Origin| {
        vec![
            origin.worker.clone(),
            origin.job.map(|job| job.to_string()).unwrap_or_default(),
            origin.level.clone(),
            origin.version.clone(),
            origin.energies.to_string(),
            format!("{:.0}", origin.first),
            format!("{:.0}", origin.last),
        ]
    };
    let user = |job: &AffectedJob| vec![job.id.to_string(), job.name.clone(), job.owner.clone(), fate(job).into()];
    let mut parts = vec![format!("{} energies {verb}.", trace.energies)];
    if !trace.origins.is_empty() {
        let header = ["worker", "for job", "level", "version", "energies", "first", "last"];
        parts.push(show::table(&header, trace.origins.iter().map(origin)));
    }
    if !trace.jobs.is_empty() {
        parts.push("These jobs used them:".into());
        parts.push(show::table(&["job", "name", "owner", ""], trace.jobs.iter().map(user)));
    }
    if trace.untraced > 0 {
        parts.push(format!("{} others were stored without an origin; --worker unknown selects them.", trace.untraced));
    }
    parts.join("\n")
}
