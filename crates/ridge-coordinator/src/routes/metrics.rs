//! Metrics for Prometheus. Gauges describe the database; counters are this process's own.

use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::{ConstGauge, Gauge};
use prometheus_client::registry::Registry;

use crate::app::Shared;
use crate::counters::Labels;
use crate::error::Result;
use crate::extract::Reader;

/// Metrics in Prometheus's text format.
#[utoipa::path(get, path = "/metrics", responses((status = 200, description = "The metrics", body = String)))]
pub(super) async fn get_metrics(_: Reader, State(app): State<Shared>) -> Result<impl IntoResponse> {
    let (status, mut registry) = (app.status().await?, Registry::with_prefix("ridge"));
    let (jobs, tasks) = (Family::<Labels, Gauge>::default(), Family::<Labels, Gauge>::default());
    for (state, &count) in &status.jobs {
        jobs.get_or_create(&vec![("state", state.name().into())]).set(count);
    }
    for lane in &status.queue {
        for (state, count) in [("ready", lane.ready), ("running", lane.running)] {
            tasks.get_or_create(&vec![("program", lane.program.clone()), ("state", state.into())]).inc_by(count);
        }
    }
    let oldest = Family::<Labels, Gauge>::default();
    for (program, seconds) in app.store.oldest_waiting().await? {
        oldest.get_or_create(&vec![("program", program)]).set(seconds as i64);
    }
    registry.register("oldest_waiting_task_seconds", "The age of the oldest waiting task by program", oldest);
    registry.register("jobs", "Jobs by state", jobs);
    registry.register("tasks", "Tasks by program and state", tasks);
    registry.register("workers", "Live workers", ConstGauge::new(status.workers.live));
    registry.register("workers_quarantined", "Workers in quarantine", ConstGauge::new(status.workers.quarantined));
    registry.register("slots", "Slots of live workers", ConstGauge::new(status.workers.slots));
    registry.register("slots_busy", "Slots that hold a task", ConstGauge::new(status.workers.busy_slots));
    registry.register("energies_stored", "Energies stored", app.counters.energies.clone());
    registry.register("leases_lost", "Leases that ran out", app.counters.lost_leases.clone());
    registry.register("attempts_failed", "Failed attempts by class", app.counters.failures.clone());
    let mut text = String::new();
    prometheus_client::encoding::text::encode(&mut text, &registry).expect("writing to memory cannot fail");
    // The crate writes OpenMetrics. The classic format, which every tool reads, names counters in full in its comments.
    for counter in ["energies_stored", "leases_lost", "attempts_failed"] {
        text = text.replace(&format!(" ridge_{counter} "), &format!(" ridge_{counter}_total "));
    }
    Ok(([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text))
}
