//! The coordinator: the HTTP routes, and the loops that move studies on and take back lost tasks.
//!
//! It keeps nothing that matters in memory, so it may be killed at any time, and several may share a database.

mod app;
mod callers;
mod catalogue;
mod config;
mod counters;
mod disk;
mod dispatch;
mod driver;
mod error;
mod extract;
mod intake;
mod job_status;
mod reaper;
mod retry_policy;
mod routes;

use std::io;
use std::net::TcpListener;
use std::sync::Arc;
use std::time::Duration;

use axum_server::accept::NoDelayAcceptor;
use axum_server::tls_rustls::{RustlsAcceptor, RustlsConfig};
pub use config::{Config, Limits, Tls};
use futures_util::future::BoxFuture;
use ridge_store::Store;
pub use routes::openapi;
use tokio_util::sync::CancellationToken;

/// For Ridge's own crates. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::config::for_one_command;
}

/// Serves on `listener` until `shutdown`.
pub async fn serve(listener: TcpListener, store: Store, config: Config, shutdown: CancellationToken) -> io::Result<()> {
    boxed(listener, store, config, shutdown).await
}

/// An async function is compiled in the crate that awaits it, at that crate's level of optimisation, unless it is boxed.
#[inline(never)]
fn boxed(
    listener: TcpListener,
    store: Store,
    config: Config,
    shutdown: CancellationToken,
) -> BoxFuture<'static, io::Result<()>> {
    Box::pin(run(listener, store, config, shutdown))
}

async fn run(listener: TcpListener, store: Store, config: Config, shutdown: CancellationToken) -> io::Result<()> {
    ridge_api::install_crypto();
    let tls = match &config.tls {
        Some(Tls { certificate, key }) => {
            Some(RustlsConfig::from_pem_file(certificate, key).await.map_err(|error| {
                io::Error::other(format!(
                    "cannot load the TLS certificate {} and key {}: {error}",
                    certificate.display(),
                    key.display()
                ))
            })?)
        }
        None => None,
    };
    let address = listener.local_addr()?;
    if tls.is_none() && !address.ip().is_loopback() {
        tracing::warn!(%address, "serving plain HTTP beyond loopback, so anyone on the network can read the tokens; set [tls] in the configuration");
    }
    let app = Arc::new(app::App::new(store, config, shutdown.clone()));
    let service = routes::router(app.clone()).into_make_service();
    listener.set_nonblocking(true)?;
    let handle = axum_server::Handle::new();
    let server = axum_server::from_tcp(listener)?.handle(handle.clone());
    tracing::info!("listening on {}://{address}", if tls.is_some() { "https" } else { "http" });
    let http = async {
        let _stop_the_rest = shutdown.clone().drop_guard();
        match tls {
            Some(tls) => server.acceptor(RustlsAcceptor::new(tls).acceptor(NoDelayAcceptor)).serve(service).await,
            None => server.acceptor(NoDelayAcceptor).serve(service).await,
        }
    };
    let background = async {
        shutdown.run_until_cancelled(async { tokio::join!(reaper::run(&app), app.dispatch.listen(&app.store)) }).await;
        handle.graceful_shutdown(Some(Duration::from_secs(2)));
    };
    tokio::join!(http, background, driver::run(&app)).0
}
