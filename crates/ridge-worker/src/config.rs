//! A worker's settings. `config/worker.toml` explains each.

use std::path::PathBuf;

use ridge_calculators::Installation;
use ridge_calculators::config::{Programs, Resources};
use serde::Deserialize;

use crate::Error;

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Config {
    pub server: Option<String>,
    pub token_file: Option<PathBuf>,
    pub ca_file: Option<PathBuf>,
    pub name: Option<String>,
    pub slots: Option<u32>,
    pub threads: u32,
    pub memory_mb: u32,
    pub tags: Vec<String>,
    pub numerics: bool,
    pub scratch: Option<PathBuf>,
    pub spool: Option<PathBuf>,
    pub time_limit_seconds: f64,
    pub wall_seconds: Option<f64>,
    pub idle_seconds: Option<f64>,
    pub programs: Programs,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            server: None,
            token_file: None,
            ca_file: None,
            name: None,
            slots: None,
            threads: 1,
            memory_mb: 2000,
            tags: Vec::new(),
            numerics: true,
            scratch: None,
            spool: None,
            time_limit_seconds: 86_400.0,
            wall_seconds: None,
            idle_seconds: None,
            programs: Programs::default(),
        }
    }
}

impl Config {
    pub fn slots(&self) -> u32 {
        self.slots.unwrap_or_else(|| {
            (std::thread::available_parallelism().map_or(1, usize::from) as u32 / self.threads.max(1)).max(1)
        })
    }

    pub fn resources(&self) -> Resources {
        Resources { threads: self.threads, memory_mb: self.memory_mb }
    }

    pub fn scratch(&self) -> PathBuf {
        let scratch = self.scratch.clone().unwrap_or_else(std::env::temp_dir);
        std::path::absolute(&scratch).unwrap_or(scratch)
    }

    /// Finds this machine's programs, once it is sure of a place to run them.
    pub fn discover(&self) -> Result<Installation, Error> {
        let path = self.scratch();
        match std::fs::create_dir_all(&path).and_then(|()| tempfile::tempfile_in(&path)) {
            Ok(_) => Ok(ridge_calculators::discover(&self.programs, &path)),
            Err(cause) => Err(Error::Directory { setting: "scratch", path, cause }),
        }
    }

    pub(crate) fn spool(&self) -> PathBuf {
        let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
        let state = || variable("XDG_STATE_HOME").or_else(|| Some(variable("HOME")?.join(".local/state")));
        self.spool.clone().unwrap_or_else(|| state().unwrap_or_else(|| self.scratch()).join("ridge/spool"))
    }

    /// The first setting that cannot be right.
    pub fn mistake(&self) -> Option<&'static str> {
        let seconds = [Some(self.time_limit_seconds), self.wall_seconds, self.idle_seconds];
        if !(1..=4096).contains(&self.slots()) || !(1..=4096).contains(&self.threads) {
            Some("slots and threads must be from 1 to 4096")
        } else if !(100..=100_000_000).contains(&self.memory_mb) {
            Some("memory_mb must be from 100 to 100000000")
        } else if !seconds.iter().flatten().all(|&seconds| seconds > 0.0 && seconds < 1e9) {
            Some("times in seconds must be above 0 and below 1e9")
        } else {
            None
        }
    }
}
