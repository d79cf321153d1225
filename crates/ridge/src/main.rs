//! The `ridge` command. Results go to standard output, and progress and logs to standard error.

mod cli;
mod commands;
mod connection;
mod files;
mod follow;
mod local;
mod mistakes;
mod service;
mod show;
mod slurm;

use std::io::IsTerminal;
use std::process::ExitCode;

use clap::Parser;
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use crate::cli::{Cli, Command, LogFormat};

fn main() -> ExitCode {
    let cli = Cli::parse();
    let outcome = match cli.command {
        Command::Slot => ridge_calculators::host::serve().map_err(Into::into),
        command => {
            start_logging(
                cli.log_format,
                matches!(command, Command::Serve(_) | Command::Worker(_) | Command::Slurm(_)),
            );
            tokio::runtime::Runtime::new().map_err(Into::into).and_then(|runtime| {
                let outcome = runtime.block_on(commands::execute(command));
                // Numerics that were under way are of no use now.
                runtime.shutdown_background();
                outcome
            })
        }
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        // As when the output goes to `head`.
        Err(error)
            if error
                .downcast_ref::<std::io::Error>()
                .is_some_and(|error| error.kind() == std::io::ErrorKind::BrokenPipe) =>
        {
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("error: {}", show::printable(&format!("{error:#}")));
            ExitCode::FAILURE
        }
    }
}

fn start_logging(format: LogFormat, daemon: bool) {
    let usual =
        Targets::new().with_default(if daemon { Level::INFO } else { Level::ERROR }).with_target("sqlx", Level::ERROR);
    let chosen = std::env::var("RIDGE_LOG").ok().filter(|text| !text.is_empty()).and_then(|text| text.parse().ok());
    let filtered = tracing_subscriber::registry().with::<Targets>(chosen.unwrap_or(usual));
    let logs = tracing_subscriber::fmt::layer().with_writer(std::io::stderr).with_target(false);
    match format {
        LogFormat::Json => filtered.with(logs.json().flatten_event(true).with_span_list(false)).init(),
        LogFormat::Text => filtered.with(logs.with_ansi(std::io::stderr().is_terminal())).init(),
    }
}
