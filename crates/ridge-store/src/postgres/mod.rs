//! A Postgres cluster of Ridge's own, in the data directory, reached over a private socket.

mod cluster;
mod programs;

use std::fs::{File, TryLockError};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use cluster::Cluster;
pub(crate) use programs::Programs;
use tokio::process::Command;
use tokio::sync::oneshot;
use tokio::task::JoinHandle;

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error(
        "Postgres{0} was not found; install it with `sudo apt-get install postgresql`, or without root `conda install -c conda-forge postgresql`; \
         or set RIDGE_POSTGRES_BIN to its programs' directory, or DATABASE_URL to a server"
    )]
    Missing(String),
    #[error(
        "Postgres {0}, which wrote this data directory, was not found; install it with `conda install -c conda-forge postgresql={0}`, \
         or `sudo apt-get install postgresql-{0}` where there is such a package; or set RIDGE_POSTGRES_BIN to its programs' directory"
    )]
    MissingVersion(String),
    #[error(
        "Postgres refuses to run as root, and the user {account} may not run {} in its place, as a directory above it is closed; \
         run ridge as an ordinary user, or install Postgres where every user can read it", program.display()
    )]
    OutOfReach { program: PathBuf, account: String },
    #[error("another ridge is using {}; use `ridge submit` to reach it, or choose another --data", .0.display())]
    InUse(PathBuf),
    #[error("Postgres may still run in this directory on the host {host}; stop it there or, if it is dead, delete {}", file.display())]
    OtherHost { host: String, file: PathBuf },
    #[error(
        "Postgres refuses to run as root, and there is neither a user postgres nor nobody; run ridge as an ordinary user"
    )]
    NoAccount,
    #[error(
        "{path} must belong to {account}, as whom Postgres runs; was it copied by another user? As root, run `chown -R {account} {path}`",
        path = folder.display()
    )]
    OtherOwner { folder: PathBuf, account: String },
    #[error("other users may enter {path}, which Postgres refuses; run `chmod 700 {path}`", path = .0.display())]
    TooOpen(PathBuf),
    #[error("{program} failed: {output}")]
    Failed { program: String, output: String },
    #[error("{}: {cause}", path.display())]
    Io { path: PathBuf, cause: std::io::Error },
    #[error("cannot connect to the database: {0}")]
    Connect(sqlx::Error),
    #[error("the database already holds Ridge's tables; restore into a new data directory or an empty database")]
    NotEmpty,
}

impl Error {
    pub(crate) fn io(path: &Path) -> impl FnOnce(std::io::Error) -> Self {
        move |cause| Self::Io { path: path.into(), cause }
    }
}

pub(crate) async fn run(command: &mut Command) -> Result<(), Error> {
    let program = PathBuf::from(command.as_std().get_program());
    let output = command.kill_on_drop(true).output().await.map_err(Error::io(&program))?;
    let failed = || Error::Failed {
        program: program.display().to_string(),
        output: String::from_utf8_lossy(&output.stderr).trim().into(),
    };
    output.status.success().then_some(()).ok_or_else(failed)
}

/// A running private Postgres. It is started again if it dies.
pub struct PrivatePostgres {
    url: String,
    stop: oneshot::Sender<()>,
    keeper: JoinHandle<()>,
    _lock: File,
}

impl PrivatePostgres {
    /// Whether `data` already holds a cluster.
    pub fn exists(data: &Path) -> bool {
        data.join(cluster::FOLDER).exists()
    }

    /// Creates the cluster if it is new, and starts it, or takes over the one that a killed ridge left running.
    pub async fn start(data: &Path) -> Result<Self, Error> {
        let mut cluster = Cluster::new(data)?;
        std::fs::DirBuilder::new().recursive(true).mode(0o700).create(data).map_err(Error::io(data))?;
        let lock = File::create(data.join("lock")).map_err(|cause| cluster.explain_closed(cause))?;
        match lock.try_lock() {
            Err(TryLockError::WouldBlock) => return Err(Error::InUse(data.into())),
            // Some cluster file systems have no locks. Postgres's own lock file still guards the data.
            Err(TryLockError::Error(error)) => tracing::warn!(%error, "cannot lock the data directory"),
            Ok(()) => {}
        }
        if let Err(error) = cluster.ensure_running().await {
            cluster.stop().await;
            return Err(error);
        }
        let (url, (stop, mut stopped)) = (cluster::url(cluster.socket()), oneshot::channel());
        let keeper = tokio::spawn(async move {
            while tokio::time::timeout(Duration::from_millis(500), &mut stopped).await.is_err() {
                if !cluster.is_running() {
                    tracing::warn!("the private Postgres has died; starting it again");
                    if let Err(error) = cluster.ensure_running().await {
                        tracing::error!(%error, "cannot start it yet");
                    }
                }
            }
            cluster.stop().await;
        });
        Ok(Self { url, stop, keeper, _lock: lock })
    }

    pub fn url(&self) -> &str {
        &self.url
    }

    /// The URL of the cluster that another ridge is running in `data`.
    pub fn url_in(data: &Path) -> Option<String> {
        cluster::postmaster(&data.join(cluster::FOLDER)).map(|(_, socket)| cluster::url(&socket))
    }

    pub async fn stop(self) {
        drop(self.stop);
        let _ = self.keeper.await;
    }
}
