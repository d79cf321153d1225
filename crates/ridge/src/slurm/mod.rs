//! The launcher: it keeps enough worker allocations in Slurm's queue for the tasks in Ridge's.
//!
//! It stores nothing. Slurm's queue says which allocations exist, and an idle worker ends its own.

mod client;

use std::collections::HashMap;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use ridge_api::job::program_of;
use ridge_api::status::Lane;

use self::client::Scheduler;
use crate::cli::Slurm;
use crate::files::worker_config;
use crate::service::shutdown_signal;

const LONGEST_PAUSE: Duration = Duration::from_secs(1800);

pub(crate) async fn launch(options: Slurm) -> Result<()> {
    let config = worker_config(options.config.as_deref())?;
    let (client, shutdown) = (options.connection.clone().or(&config).client()?, shutdown_signal()?);
    let only = if options.only.is_empty() { config.programs.only.clone() } else { options.only.clone() };
    // By this tag the coordinator knows which versions this launcher's nodes have, and leaves out what they cannot take.
    let tag = format!("launcher-{}", &uuid::Uuid::new_v4().simple().to_string()[..8]);
    let own_queue =
        format!("/v1/queue?tag={tag}&seconds={}", ridge_worker::working_seconds(60.0 * f64::from(options.minutes)));
    let (scheduler, poll) = (Scheduler::new(&options, &config, &tag)?, Duration::from_secs(options.poll_seconds));
    let fits = |lane: &&Lane| {
        (only.is_empty() || only.iter().any(|name| name == program_of(&lane.program)))
            && lane.tags.iter().all(|tag| config.tags.contains(tag))
    };
    let mut launcher = Launcher {
        options: &options,
        scheduler,
        failures: 0,
        not_before: Instant::now(),
        needed_at: Instant::now(),
        worked: HashMap::new(),
        unfit_polls: 0,
    };
    let work = async {
        loop {
            match tokio::try_join!(client.get_all(&own_queue), client.queue()) {
                Ok((lanes, all)) => {
                    let count = |lanes: &[Lane]| {
                        lanes.iter().filter(fits).fold((0, 0), |sum, lane| (sum.0 + lane.ready, sum.1 + lane.running))
                    };
                    let (ready, running) = count(&lanes);
                    launcher.note_unfit(ready + running == 0 && count(&all).0 > 0);
                    if let Err(error) = launcher.adjust(ready as usize, running as usize).await {
                        launcher.back_off(&format!("{error:#}"), poll);
                    }
                }
                Err(error) if error.is_transient() => tracing::warn!(%error, "cannot see the queue"),
                Err(error) => bail!(error),
            }
            tokio::time::sleep(poll).await;
        }
    };
    shutdown.run_until_cancelled(work).await.unwrap_or(Ok(()))
}

struct Launcher<'a> {
    options: &'a Slurm,
    scheduler: Scheduler,
    /// In a row.
    failures: u32,
    not_before: Instant,
    /// When the queue last held a task.
    needed_at: Instant,
    /// For each known allocation, whether any task has run while it did.
    worked: HashMap<String, bool>,
    /// Looks in a row at which tasks were waiting, but none that its allocations could take.
    unfit_polls: u32,
}

impl Launcher<'_> {
    async fn adjust(&mut self, ready: usize, running: usize) -> Result<()> {
        let allocations = self.scheduler.allocations().await?;
        let before = std::mem::take(&mut self.worked);
        for allocation in &allocations {
            let worked = before.get(&allocation.id) == Some(&true) || !allocation.pending && running > 0;
            self.worked.insert(allocation.id.clone(), worked);
        }
        if running > 0 && allocations.iter().any(|allocation| !allocation.pending) {
            self.failures = 0;
        }
        if let Some((id, _)) =
            before.iter().find(|(id, worked)| ready > 0 && !**worked && !self.worked.contains_key(*id))
        {
            bail!(
                "allocation {id} ended without taking a task; see its output, and whether its node has the job's programs"
            );
        }
        let wanted = (ready + running).div_ceil(self.options.slots as usize).min(self.options.max_allocations as usize);
        // Between two rounds the queue is empty for a moment, and a place in Slurm's queue is not given up for that.
        for allocation in allocations.iter().filter(|allocation| {
            allocation.pending && wanted == 0 && self.needed_at.elapsed().as_secs() > self.options.idle_seconds.into()
        }) {
            self.scheduler.cancel(&allocation.id).await?;
        }
        if wanted > 0 {
            self.needed_at = Instant::now();
        }
        if ready > 0 && Instant::now() >= self.not_before {
            // After a failure, one allocation tests the water.
            for _ in (allocations.len()..wanted).take(if self.failures > 0 { 1 } else { ready }) {
                let id = self.scheduler.submit().await?;
                tracing::info!(allocation = id, ready, "submitted");
                self.worked.insert(id, false);
            }
        }
        Ok(())
    }

    /// Says so once, and not at the first look, as the whole queue is a moment older than the launcher's share of it.
    fn note_unfit(&mut self, is_unfit: bool) {
        self.unfit_polls = if is_unfit { self.unfit_polls.saturating_add(1) } else { 0 };
        if self.unfit_polls == 2 {
            tracing::warn!(
                "no allocation is submitted for the waiting tasks, as they need another version of their program or more \
                 than --minutes; `ridge move` changes a job's version, and a new launcher tries the nodes again"
            );
        }
    }

    fn back_off(&mut self, cause: &str, poll: Duration) {
        self.failures += 1;
        let pause = (poll * 2u32.pow(self.failures.min(12))).min(LONGEST_PAUSE);
        self.not_before = Instant::now() + pause;
        tracing::warn!(cause, "backing off for {} s", pause.as_secs());
    }
}
