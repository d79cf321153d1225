//! `ridge serve` and `ridge worker`.

use std::net::TcpListener;

use anyhow::{Context, Result, anyhow, bail};
use nix::sys::resource::{Resource, getrlimit, setrlimit};

use crate::cli::{Serve, Worker};
use crate::{files, service};

pub(super) async fn serve(options: Serve) -> Result<()> {
    let mut config: ridge_coordinator::Config = files::config(options.config.as_deref())?;
    config.listen = options.listen.unwrap_or(config.listen);
    config.data = options.data.unwrap_or(config.data);
    config.lease_seconds = options.lease_seconds.unwrap_or(config.lease_seconds);
    config.mistake().map_or(Ok(()), |mistake| Err(anyhow!(mistake)))?;
    // Each slot of each worker holds a connection, and the usual soft limit is a thousand.
    let (_, most_files) = getrlimit(Resource::RLIMIT_NOFILE)?;
    let _ = setrlimit(Resource::RLIMIT_NOFILE, most_files.min(1 << 16), most_files);
    let (shutdown, data) = (service::shutdown_signal()?, config.data.clone());
    let listener = TcpListener::bind(&config.listen)
        .with_context(|| format!("cannot listen on {}; choose another address with --listen", config.listen))?;
    service::with_database(&data, async |url| {
        let (store, _) = service::open(url, &data, config.database_connections).await?;
        tracing::info!("the admin token is in {}", data.join(service::TOKEN_FILE).display());
        Ok(ridge_coordinator::serve(listener, store, config, shutdown).await?)
    })
    .await
}

pub(super) async fn worker(options: Worker) -> Result<()> {
    let mut config = files::worker_config(options.config.as_deref())?;
    config.slots = options.slots.or(config.slots);
    config.wall_seconds = options.wall_seconds.or(config.wall_seconds);
    config.idle_seconds = options.idle_seconds.or(config.idle_seconds);
    config.spool = options.spool.or(config.spool);
    config.tags.extend(options.tags);
    if !options.only.is_empty() {
        config.programs.only = options.only;
    }
    config.mistake().map_or(Ok(()), |mistake| Err(anyhow!(mistake)))?;
    let (client, shutdown) = (options.connection.or(&config).client()?, service::shutdown_signal()?);
    if options.attached {
        let shutdown = shutdown.clone();
        std::thread::spawn(move || {
            let _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
            shutdown.cancel();
        });
    }
    let installation = config.discover()?;
    for (program, problem) in &installation.missing {
        if !config.programs.only.is_empty() {
            bail!("{program}: {problem}");
        }
        tracing::info!("{program} is not offered: {}", problem.lines().next().unwrap_or_default());
    }
    Ok(ridge_worker::run(config, client, installation.found, &std::env::current_exe()?, shutdown).await?)
}
