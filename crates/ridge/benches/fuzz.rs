//! Feeds damaged copies of some files to one reader, until it panics or has had its time. `scripts/bench/fuzz.py` runs it.
//!
//! Usage: `fuzz structure|points|qchem SECONDS FILE...`. The points are read for the job in the first file.

use std::time::{Duration, Instant};

use nix::sys::resource::{UsageWho, getrusage};
use rand::prelude::*;
use ridge_api::job::Job;
use ridge_structure::membrane::Membrane;
use ridge_study::Plan;

/// A file that takes longer counts as a hang.
const PATIENCE: Duration = Duration::from_secs(60);
const MOST_EDITS: usize = 4;
const LONGEST_CUT: usize = 12;
#[rustfmt::skip]
const JUNK: [&str; 30] = [
    "", " ", "\n", "\n\n", "\t", "0", "1", "-1", "-", ".", "7", "0.001", "250", "99999", "99999999999", "18446744073709551615",
    "1e308", "-1e308", "1e-300", "nan", "inf", "'", "\"", ";", "#", "=", "/", "é", "\u{1f9ea}", "\0",
];

/// One edit of a few characters, a word or a line.
fn damage(text: &str, random: &mut StdRng) -> String {
    let by_characters = random.random_ratio(1, 3);
    let mut parts: Vec<&str> = match (by_characters, random.random()) {
        (true, _) => text.split_inclusive(|_| true).collect(),
        (false, true) => text.split_inclusive(char::is_whitespace).collect(),
        (false, false) => text.split_inclusive('\n').collect(),
    };
    if parts.is_empty() {
        return String::new();
    }
    // Headers decide most, so early places are drawn more often.
    let at = (random.random::<f64>().powi(2) * parts.len() as f64) as usize;
    let (other, junk) = (random.random_range(0..parts.len()), JUNK[random.random_range(0..JUNK.len())]);
    let cut = if by_characters { random.random_range(0..LONGEST_CUT) } else { 1 };
    let separator = parts[at].trim_start_matches(|own: char| !own.is_whitespace());
    match random.random_range(0..8) {
        0 => parts.truncate(other),
        1 => parts.swap(at, other),
        2 => parts.insert(at, parts[other]),
        _ => drop(parts.splice(at..parts.len().min(at + cut), [junk, separator])),
    }
    parts.concat()
}

fn reads_structure(text: &str) -> bool {
    let Ok(reading) = ridge_structure::format::read(text, None) else { return false };
    assert!(reading.charges.as_ref().is_none_or(|charges| charges.len() == reading.structure.atoms.len()));
    // A caller of the library may survey a structure whatever its defects.
    if let Ok(membrane) = Membrane::survey(&reading.structure, None) {
        assert!(membrane.kinds.iter().all(|kind| kind.opening.radius.is_finite()));
        if let Some(kind) = membrane.kinds.first().filter(|_| reading.defects.is_empty()) {
            assert!(membrane.cluster(&kind.opening.center, None).0.iter().all(|atom| atom.position.norm().is_finite()));
        }
    }
    true
}

fn reads_points(text: &str, job: &Job) -> bool {
    let mut job = job.clone();
    job.integration.points_text = Some(text.into());
    Plan::new(&job).is_ok()
}

fn reads_qchem(text: &str) -> bool {
    ridge_calculators::qchem::read(text).inspect(|output| assert!(output.energy_hartree.is_finite())).is_ok()
}

fn core_seconds() -> i64 {
    getrusage(UsageWho::RUSAGE_SELF).expect("a process may ask for its own time").user_time().tv_sec()
}

fn main() -> anyhow::Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [kind, seconds, files @ ..] = &arguments[..] else { anyhow::bail!("run scripts/benchmark fuzz") };
    let mut samples = files.iter().map(std::fs::read_to_string).collect::<Result<Vec<_>, _>>()?;
    let reads: Box<dyn Fn(&str) -> bool> = match kind.as_str() {
        "structure" => Box::new(reads_structure),
        "qchem" => Box::new(reads_qchem),
        _ => {
            let job: Job = serde_json::from_str(&samples.remove(0))?;
            Box::new(move |text| reads_points(text, &job))
        }
    };
    anyhow::ensure!(samples.iter().all(|sample| reads(sample)), "a sample is refused before any damage");

    let (mut random, seconds, mut tried, mut read) = (StdRng::seed_from_u64(1), seconds.parse()?, 0_u64, 0_u64);
    while core_seconds() < seconds {
        let sample = samples[random.random_range(0..samples.len())].clone();
        let text = (0..random.random_range(1..=MOST_EDITS)).fold(sample, |text, _| damage(&text, &mut random));
        // Written first, so that it outlives an abort for lack of memory.
        std::fs::write("last-input", &text)?;
        let start = Instant::now();
        (tried, read) = (tried + 1, read + u64::from(reads(&text)));
        anyhow::ensure!(start.elapsed() < PATIENCE, "one file took {:?}", start.elapsed());
    }
    println!("{tried} files, of which {read} were read");
    Ok(())
}
