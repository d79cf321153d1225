//! The coordinator's settings. `config/coordinator.toml` explains each.

use std::path::PathBuf;

use serde::Deserialize;

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Config {
    pub listen: String,
    pub data: PathBuf,
    pub database_connections: u32,
    pub lease_seconds: f64,
    pub max_attempts: u32,
    pub max_lost_leases: u32,
    pub time_limit_factor: f64,
    pub least_time_limit_seconds: f64,
    pub second_opinions: bool,
    pub allowed_origins: Vec<String>,
    pub limits: Limits,
    pub tls: Option<Tls>,
    /// Whether it serves one user's command. That user has seen why it died, and has no admin to turn to.
    #[serde(skip)]
    pub(crate) is_local: bool,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Limits {
    pub body_mb: usize,
    pub open_jobs_per_user: u32,
    pub user_priority: i16,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Tls {
    pub certificate: PathBuf,
    pub key: PathBuf,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            listen: "127.0.0.1:7433".into(),
            data: "ridge-data".into(),
            database_connections: 12,
            lease_seconds: 60.0,
            max_attempts: 5,
            max_lost_leases: 20,
            time_limit_factor: 20.0,
            least_time_limit_seconds: 120.0,
            second_opinions: true,
            allowed_origins: Vec::new(),
            limits: Limits::default(),
            tls: None,
            is_local: false,
        }
    }
}

/// For a coordinator that lasts as long as one command.
pub fn for_one_command(data: PathBuf) -> Config {
    Config { data, is_local: true, ..Config::default() }
}

impl Default for Limits {
    fn default() -> Self {
        Self { body_mb: 8, open_jobs_per_user: 1000, user_priority: 0 }
    }
}

impl Config {
    /// The first setting that cannot be right.
    pub fn mistake(&self) -> Option<&'static str> {
        let is_origin = |origin: &String| {
            origin.contains("://") && !origin.ends_with('/') && origin.bytes().all(|byte| byte.is_ascii_graphic())
        };
        if !(0.5..=86_400.0).contains(&self.lease_seconds) {
            Some("the lease must be from 0.5 to 86400 seconds")
        } else if self.database_connections < 3 || self.max_attempts == 0 || !(1..=1024).contains(&self.limits.body_mb)
        {
            Some("database_connections must be at least 3, max_attempts at least 1, and body_mb from 1 to 1024")
        } else if !(2.0..=1e9).contains(&self.time_limit_factor)
            || !(1.0..=1e9).contains(&self.least_time_limit_seconds)
        {
            Some("time_limit_factor must be from 2, and least_time_limit_seconds from 1, to 1e9")
        } else if !self.allowed_origins.iter().all(is_origin) {
            Some("each of allowed_origins must be like https://example.org")
        } else {
            None
        }
    }
}
