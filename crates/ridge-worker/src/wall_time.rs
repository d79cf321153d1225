//! How long this worker's allocation lasts.

use std::time::Duration;

use tokio::process::Command;
use tokio::time::Instant;

/// When to hand work back: a little before `configured` seconds, or the Slurm job's time, run out.
pub(crate) async fn deadline(configured: Option<f64>) -> Option<Instant> {
    let seconds = match configured {
        Some(seconds) => seconds,
        None => {
            let job = std::env::var("SLURM_JOB_ID").ok()?;
            let mut squeue = Command::new("squeue");
            let answer = squeue.args(["--all", "--noheader", "--format=%L", "--job", &job]).kill_on_drop(true).output();
            let answer = tokio::time::timeout(Duration::from_secs(30), answer).await.ok()?.ok()?;
            slurm_seconds(String::from_utf8_lossy(&answer.stdout).trim())?
        }
    };
    Some(Instant::now() + Duration::from_secs_f64(working_seconds(seconds)))
}

/// Of an allocation's wall time, what is left after the time to hand work back.
pub fn working_seconds(seconds: f64) -> f64 {
    seconds - (seconds / 10.0).min(60.0)
}

/// Reads `[days-][hours:]minutes:seconds`.
fn slurm_seconds(text: &str) -> Option<f64> {
    let (days, clock) = text.split_once('-').unwrap_or(("0", text));
    let clock =
        clock.split(':').try_fold(0.0, |total, part| Some(60.0 * total + f64::from(part.parse::<u32>().ok()?)))?;
    Some(86_400.0 * f64::from(days.parse::<u32>().ok()?) + clock)
}

#[test]
fn reads_slurm_times() {
    assert_eq!(
        ["9:05", "1:00:00", "2-00:00:01", "UNLIMITED"].map(slurm_seconds),
        [Some(545.0), Some(3600.0), Some(172_801.0), None]
    );
}
