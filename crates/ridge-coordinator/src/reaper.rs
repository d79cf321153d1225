//! Takes back the tasks of workers that have fallen silent or hang, and frees those that wait for a node that is gone.

use std::sync::atomic::Ordering;
use std::time::Duration;

use ridge_api::work::{Failure, FailureClass};
use ridge_store::internal::{try_disk, withdraw_samplings};
use tokio::time::{Instant, sleep};

use crate::app::App;
use crate::retry_policy;

/// While the disk has room it is tried only this rarely, which is still twice in a lease.
const PASSES_PER_PROBE: u32 = 5;

pub(crate) async fn run(app: &App) {
    let lease = app.config.lease_seconds;
    // While the coordinator or the database was away, or its disk was full, nobody could renew, so workers first get time to do so.
    let (pause, grace) = (Duration::from_secs_f64((lease / 12.0).min(1.0)), Duration::from_secs_f64(lease.min(10.0)));
    let mut reachable_since = Instant::now();
    for pass in (0..PASSES_PER_PROBE).cycle() {
        sleep(pause).await;
        let start = Instant::now();
        let is_probed = pass == 0 || app.disk.is_full();
        let answer = if is_probed { try_disk(&app.store).await } else { app.store.ping().await };
        let outcome = match answer.inspect_err(|error| app.disk.note(error)) {
            Ok(()) if app.disk.is_full() || start.elapsed() > grace / 4 => Err(None),
            Ok(()) if reachable_since.elapsed() > grace => reap(app).await.map_err(Some),
            other => other.map_err(Some),
        };
        if let Err(error) = outcome {
            if let Some(error) = error.filter(|_| reachable_since.elapsed() > grace) {
                tracing::warn!(%error, "waiting for the database");
            }
            reachable_since = Instant::now();
            app.has_heard_all.store(false, Ordering::Relaxed);
        }
    }
}

async fn reap(app: &App) -> ridge_store::Result<()> {
    app.has_heard_all.store(true, Ordering::Relaxed);
    for late in app.store.take_back_silent().await? {
        let lost = late.lost_leases;
        tracing::warn!(job = %late.job, task = %late.lease.task, lost, "a lease ran out; the task is offered again");
        app.counters.lost_leases.inc();
        if lost > app.config.max_lost_leases {
            let failure =
                Failure::new(FailureClass::Crash, format!("{lost} workers died or fell silent during one task"));
            app.fail_attempt(late.lease, &failure, retry_policy::judge_lost).await?;
        }
    }
    for late in app.store.overdue_attempts().await? {
        let message = format!(
            "{} had not finished after {:.0} s, far longer than it takes elsewhere",
            late.program, late.seconds
        );
        app.fail_attempt(late.lease, &Failure::new(FailureClass::TimeLimit, message), retry_policy::judge).await?;
    }
    if withdraw_samplings(&app.store).await? {
        app.studies_changed.notify_one();
    }
    app.store.lift_bars(app.patience()).await
}
