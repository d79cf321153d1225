//! All of Ridge's SQL, and its private Postgres.
//!
//! Each method is one statement or one short transaction, so a coordinator may die between any two. Whatever changes
//! the shape of the queue first takes one advisory lock; claims, renewals and results never need it.

pub mod backup;
mod compat;
mod connection;
mod disk;
mod due;
mod energies;
mod failures;
mod jobs;
mod leases;
mod migrations;
mod obstacles;
mod overview;
pub mod postgres;
mod quarantine;
mod recall;
mod rounds;
mod row;
mod running;
mod samplings;
mod single_points;
mod tokens;
mod workers;

use std::sync::Arc;

pub use compat::{WorkerGroup, WorkerKind};
pub use due::{DueJob, DueStudy, Search};
pub use energies::{Delivery, Stored, StoredPiece};
pub use failures::{Bar, Response, TaskHistory, Trial, Verdict};
pub use jobs::{NewJob, Submission};
pub use leases::{Calculation, Completion};
pub use overview::{Activity, Backlog, JobRow, Run};
pub use rounds::{Advance, NewState, NewTask, Order, Round};
pub use running::LateAttempt;
pub use sqlx::postgres::PgConnectOptions as ConnectOptions;
use sqlx::postgres::PgListener;
use sqlx::{PgConnection, PgPool, Postgres, Transaction};
pub use tokens::{Caller, new_secret};
use tokio::sync::{Mutex, OwnedMutexGuard};
use uuid::Uuid;
pub use workers::{Pulse, Standing};

/// For Ridge's own crates. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::disk::{is_disk_full, try_disk};
    pub use crate::due::{Reopened, reopen_studies, unwanted_studies};
    pub use crate::obstacles::{Obstacle, Prospect, prospects, time_margin};
    pub use crate::overview::stage_share;
    pub use crate::rounds::{StageShare, with_share};
    pub use crate::samplings::{
        NewSampling, complete_sampling, errand, has_taker, is_withdrawn, queue_samplings, samples, surface,
        withdraw_samplings,
    };
    pub use crate::single_points::{Replacement, evict_point, replace_energy, trace_point};
}

const NEW_TASKS: &str = "ridge_tasks";
/// "ridge" in ASCII.
const QUEUE_LOCK: i64 = 0x72_69_64_67_65;

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error("the database: {0}")]
    Database(sqlx::Error),
    #[error("cannot bring the database up to date; was it written by a newer Ridge? {0}")]
    Migration(sqlx::migrate::MigrateError),
    #[error("cannot bring the database up to date: {0}")]
    Upgrade(sqlx::migrate::MigrateError),
    #[error(
        "the database's user may not create or change Ridge's tables; make it the database's owner, or run `GRANT ALL ON SCHEMA public TO` that user ({0})"
    )]
    Privilege(String),
    #[error(
        "a pooler such as PgBouncer shares one session among connections, and Ridge needs its own for locks, notifications and prepared statements; set pool_mode = session for this database"
    )]
    SharedSessions,
}

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        Self::Database(error)
    }
}

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Clone)]
pub struct Store {
    pool: PgPool,
    /// For heartbeats and health checks alone, so that they never wait behind other work.
    reserve: PgPool,
    /// Those that wait for the queue's lock wait here, where they hold no connection.
    queue: Arc<Mutex<()>>,
    service: Uuid,
    /// The database's `time_margin()`.
    time_margin: f64,
}

impl Store {
    /// Names this database.
    pub fn service(&self) -> Uuid {
        self.service
    }

    pub async fn ping(&self) -> Result<()> {
        sqlx::query("SELECT 1").execute(&self.reserve).await?;
        Ok(())
    }

    /// Calls `wake` whenever any coordinator makes tasks ready, until the connection breaks.
    pub async fn listen(&self, wake: impl Fn()) -> Result<()> {
        let mut listener = PgListener::connect_with(&self.pool).await?;
        listener.listen(NEW_TASKS).await?;
        loop {
            wake();
            listener.try_recv().await?;
        }
    }

    async fn lock_queue(&self) -> Result<Locked> {
        let turn = self.queue.clone().lock_owned().await;
        let mut transaction = self.begin().await?;
        sqlx::query("SELECT pg_advisory_xact_lock($1)").bind(QUEUE_LOCK).execute(&mut *transaction).await?;
        Ok(Locked { transaction, _turn: turn })
    }

    async fn begin(&self) -> Result<Transaction<'static, Postgres>> {
        // If this future is dropped halfway, the connection must not return to the pool inside a transaction.
        let pool = self.pool.clone();
        Ok(tokio::spawn(async move { pool.begin().await }).await.map_err(|_| sqlx::Error::WorkerCrashed)??)
    }
}

/// A transaction that holds the queue's lock.
struct Locked {
    transaction: Transaction<'static, Postgres>,
    _turn: OwnedMutexGuard<()>,
}

impl Locked {
    async fn commit(self) -> sqlx::Result<()> {
        self.transaction.commit().await
    }
}

impl std::ops::Deref for Locked {
    type Target = PgConnection;

    fn deref(&self) -> &PgConnection {
        &self.transaction
    }
}

impl std::ops::DerefMut for Locked {
    fn deref_mut(&mut self) -> &mut PgConnection {
        &mut self.transaction
    }
}

async fn announce_tasks(connection: &mut PgConnection) -> Result<()> {
    sqlx::query("SELECT pg_notify($1, '')").bind(NEW_TASKS).execute(connection).await?;
    Ok(())
}

/// Postgres cannot store a NUL, which a crashing program may well print.
fn storable(text: &str) -> String {
    text.replace('\0', "\u{fffd}")
}

fn bytes(keys: &[ridge_api::Key]) -> Vec<&[u8]> {
    keys.iter().map(|key| &key.0[..]).collect()
}

fn corrupt(error: serde_json::Error) -> Error {
    sqlx::Error::Decode(error.into()).into()
}
