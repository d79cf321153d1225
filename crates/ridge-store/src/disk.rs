//! Whether the database's disk is full.

use crate::{Error, Result, Store};

const DISK_FULL: &str = "53100";

pub fn is_disk_full(error: &Error) -> bool {
    let Error::Database(sqlx::Error::Database(cause)) = error else { return false };
    cause.code().is_some_and(|code| code == DISK_FULL)
}

/// Makes Postgres write a megabyte to a temporary file. Small updates fit into pages that exist, and so show nothing.
/// A database that allows no such files can only be asked whether it answers.
pub async fn try_disk(store: &Store) -> Result<()> {
    let sql = "SET LOCAL work_mem = '64kB'; SELECT count(*) FROM unnest(array_fill(repeat('x', 4096), ARRAY[256]))";
    match sqlx::raw_sql(sql).execute(&store.reserve).await.map_err(Error::from) {
        Err(error) if is_disk_full(&error) => Err(error),
        Err(_) => store.ping().await,
        Ok(_) => Ok(()),
    }
}
