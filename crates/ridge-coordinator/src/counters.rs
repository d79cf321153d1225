//! What this process has counted, for the metrics.

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;

pub(crate) type Labels = Vec<(&'static str, String)>;

#[derive(Default)]
pub(crate) struct Counters {
    pub energies: Counter,
    pub lost_leases: Counter,
    pub failures: Family<Labels, Counter>,
}
