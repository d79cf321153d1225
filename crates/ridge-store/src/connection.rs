//! Opening the database, directly or through a pooler.

use std::time::Duration;

use sqlx::migrate::MigrateError;
use sqlx::postgres::PgPoolOptions;
use sqlx::{Connection, Executor, PgConnection, PgPool, Row};

use crate::{ConnectOptions, Error, Result, Store};

/// A coordinator that is cut off must not hold the queue's lock for long. The queue swings between empty and full faster
/// than its statistics, so plans that scan or compile would be chosen at the worst moments. PgBouncer refuses all of
/// these as start-up parameters.
const SETTINGS: &str = "SET idle_in_transaction_session_timeout = '20s'; SET jit = off; SET enable_seqscan = off; \
    SET extra_float_digits = 2";
const RESERVED_CONNECTIONS: u32 = 2;
const INSUFFICIENT_PRIVILEGE: &str = "42501";
/// What Postgres says if the user may not even see the schema.
const NO_SCHEMA: &str = "3F000";

impl Store {
    /// Connects, and applies any migrations that the database lacks. Two more connections are kept for heartbeats.
    pub async fn open(options: ConnectOptions, connections: u32) -> Result<Self> {
        let options = options.application_name("ridge").extra_float_digits(None);
        let mut first = PgConnection::connect_with(&options).await?;
        refuse_shared_sessions(&mut first, &options).await?;
        crate::migrations::migrator().run(&mut first).await.map_err(explain)?;
        let (service, time_margin) =
            sqlx::query_as("SELECT id, time_margin() FROM service").fetch_one(&mut first).await?;
        first.close().await?;
        let (pool, reserve) = (pool(&options, connections), pool(&options, RESERVED_CONNECTIONS));
        Ok(Self { pool, reserve, queue: Default::default(), service, time_margin })
    }
}

fn pool(options: &ConnectOptions, connections: u32) -> PgPool {
    PgPoolOptions::new()
        .max_connections(connections)
        .acquire_timeout(Duration::from_secs(5))
        .test_before_acquire(false)
        .after_connect(|connection, _| Box::pin(async move { connection.execute(SETTINGS).await.map(drop) }))
        // Each connection would otherwise keep room for the largest study that it has carried.
        .after_release(|connection, _| {
            connection.shrink_buffers();
            Box::pin(async { Ok(true) })
        })
        .connect_lazy_with(options.clone())
}

/// In transaction mode a pooler gives a second connection the server process that the first has just used.
async fn refuse_shared_sessions(first: &mut PgConnection, options: &ConnectOptions) -> Result<()> {
    async fn process(connection: &mut PgConnection) -> Result<i32> {
        // Plain text, as such a pooler may not pass prepared statements on.
        Ok(connection.fetch_one("SELECT pg_backend_pid()").await?.try_get(0)?)
    }
    let mut second = PgConnection::connect_with(options).await?;
    let processes = [process(first).await?, process(&mut second).await?, process(first).await?];
    second.close().await?;
    if processes[0] == processes[1] || processes[0] != processes[2] { Err(Error::SharedSessions) } else { Ok(()) }
}

fn explain(error: MigrateError) -> Error {
    let refusal = match &error {
        MigrateError::VersionMissing(_) => return Error::Migration(error),
        MigrateError::Execute(cause) | MigrateError::ExecuteMigration(cause, _) => cause.as_database_error(),
        _ => None,
    };
    match refusal.filter(|refusal| matches!(refusal.code().as_deref(), Some(INSUFFICIENT_PRIVILEGE | NO_SCHEMA))) {
        Some(refusal) => Error::Privilege(refusal.message().into()),
        None => Error::Upgrade(error),
    }
}
