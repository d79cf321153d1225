//! What `serve` and `run` share: the database, the admin token and signals.

use std::io::Write;
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::Path;

use anyhow::{Context, Result};
use ridge_api::Role;
use ridge_store::Store;
use ridge_store::postgres::PrivatePostgres;
use tokio::signal::unix::{SignalKind, signal};
use tokio_util::sync::CancellationToken;

use crate::files;

pub(crate) const TOKEN_FILE: &str = "admin.token";
pub(crate) const ADMIN: &str = "admin";

pub(crate) fn external_database() -> Option<String> {
    std::env::var("DATABASE_URL").ok().filter(|url| !url.is_empty())
}

/// Calls `work` with the URL of `DATABASE_URL` or else of the private Postgres, which is stopped afterwards.
pub(crate) async fn with_database<T>(data: &Path, work: impl AsyncFnOnce(&str) -> Result<T>) -> Result<T> {
    if let Some(url) = external_database() {
        return work(&url).await;
    }
    let postgres = PrivatePostgres::start(data).await?;
    let outcome = work(postgres.url()).await;
    postgres.stop().await;
    outcome
}

/// Opens the store, and returns it with the admin token of `data`, which is written at the first start.
pub(crate) async fn open(url: &str, data: &Path, connections: u32) -> Result<(Store, String)> {
    let options = url.parse().context("DATABASE_URL is not like postgres://USER:PASSWORD@HOST/DATABASE")?;
    let store = Store::open(options, connections)
        .await
        .context("cannot open the database; check DATABASE_URL, or unset it for a private one")?;
    let file = data.join(TOKEN_FILE);
    if std::fs::metadata(&file).map_or(true, |file| file.len() == 0) {
        let write = || {
            std::fs::DirBuilder::new().recursive(true).mode(0o700).create(data)?;
            let mut new = std::fs::File::options().write(true).create(true).truncate(true).mode(0o600).open(&file)?;
            new.write_all(format!("{}\n", ridge_store::new_secret()).as_bytes())?;
            new.sync_all()
        };
        write().with_context(|| format!("cannot write {}", file.display()))?;
    }
    let token = files::text(&file)?.trim().to_owned();
    anyhow::ensure!(token.len() >= 16, "{} holds no usable token; delete it to get a new one", file.display());
    store.add_token(&token, ADMIN, Role::Admin).await?;
    Ok((store, token))
}

/// Cancelled by Ctrl-C, SIGTERM, or the loss of the terminal unless `nohup` has asked to ignore that.
pub(crate) fn shutdown_signal() -> Result<CancellationToken> {
    let token = CancellationToken::new();
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    let hangup = ignored.is_some_and(|mask| mask & 1 == 0).then(SignalKind::hangup);
    for kind in [SignalKind::interrupt(), SignalKind::terminate()].into_iter().chain(hangup) {
        let (mut signals, token) = (signal(kind)?, token.clone());
        tokio::spawn(async move {
            signals.recv().await;
            token.cancel();
        });
    }
    Ok(token)
}
