//! Whether the database's disk is full. While it is, no task is given out or taken back, so nothing is calculated twice.

use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use ridge_store::internal::is_disk_full;
use ridge_store::postgres::PrivatePostgres;

pub(crate) const DISK_FULL: &str = "the database's disk is full; free some space, and the workers, which keep their results meanwhile, go on by themselves";

/// It counts as full for this long after a write has failed. The reaper tries again well within this time.
const MEMORY: Duration = Duration::from_secs(3);
/// Postgres stops altogether if it cannot begin the next file of its log, which has this many bytes.
const LOG_SEGMENT: u64 = 16 << 20;

pub(crate) struct Disk {
    data: PathBuf,
    failed_at: Mutex<Option<Instant>>,
}

impl Disk {
    pub(crate) fn new(data: &Path) -> Self {
        Self { data: data.into(), failed_at: Mutex::default() }
    }

    pub(crate) fn is_full(&self) -> bool {
        self.failed_at.lock().expect("nothing panics while holding it").is_some_and(|time| time.elapsed() < MEMORY)
    }

    pub(crate) fn note(&self, error: &ridge_store::Error) {
        if !is_disk_full(error) && !self.leaves_no_room() {
            return;
        }
        let was_full = self.is_full();
        *self.failed_at.lock().expect("nothing panics while holding it") = Some(Instant::now());
        if !was_full {
            tracing::error!("{DISK_FULL}");
        }
    }

    /// A private Postgres that has stopped cannot say why.
    fn leaves_no_room(&self) -> bool {
        let is_short = |disk: rustix::fs::StatVfs| disk.f_bavail * disk.f_frsize < LOG_SEGMENT;
        PrivatePostgres::exists(&self.data) && rustix::fs::statvfs(&self.data).is_ok_and(is_short)
    }
}
