//! Backups, with Postgres's own `pg_dump` and `pg_restore`.

use std::fs::File;
use std::path::Path;

use sqlx::{Connection, PgConnection};
use tokio::process::Command;

use crate::postgres::{Error, Programs, run};

/// The command for a client program, of the server's version if that is installed, and whether the database is empty.
async fn client(name: &str, url: &str) -> Result<(Command, bool), Error> {
    // PgBouncer refuses that start-up parameter.
    let options = url.parse::<crate::ConnectOptions>().map_err(Error::Connect)?.extra_float_digits(None);
    let mut connection = PgConnection::connect_with(&options).await.map_err(Error::Connect)?;
    let sql = "SELECT current_setting('server_version_num')::int / 10000, to_regclass('jobs') IS NULL";
    let (major, empty): (i32, bool) = sqlx::query_as(sql).fetch_one(&mut connection).await.map_err(Error::Connect)?;
    let programs = Programs::find(name, Some(&major.to_string())).or_else(|_| Programs::find(name, None))?;
    let mut command = Command::new(programs.path(name));
    // A password among the arguments would show in the list of processes.
    let mut url = url::Url::parse(url).map_err(|error| Error::Connect(sqlx::Error::Configuration(error.into())))?;
    let (secret, plain): (Vec<_>, Vec<_>) =
        url.query().unwrap_or_default().split('&').map(String::from).partition(|pair| pair.starts_with("password="));
    if let Some(pair) = url.password().map(|password| format!("password={password}")).or(secret.into_iter().next()) {
        command.envs(
            url::form_urlencoded::parse(pair.replace('+', "%2B").as_bytes())
                .map(|(_, password)| ("PGPASSWORD", password.into_owned())),
        );
    }
    let _ = url.set_password(None);
    url.set_query(Some(plain.join("&").as_str()).filter(|query| !query.is_empty()));
    command.args(["--no-password", "--no-owner", "--no-privileges", "--dbname", url.as_str()]);
    Ok((command, empty))
}

/// Writes a consistent copy, also while jobs run. An existing file is replaced only by a whole one.
pub async fn backup(url: &str, file: &Path) -> Result<(), Error> {
    let folder = file.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let partial = tempfile::NamedTempFile::new_in(folder).map_err(Error::io(file))?;
    run(client("pg_dump", url).await?.0.args(["--format=custom", "--file"]).arg(partial.path())).await?;
    partial.persist(file).map_err(|error| Error::io(file)(error.error))?.sync_all().map_err(Error::io(file))
}

/// Restores all or nothing, and only into an empty database.
pub async fn restore(url: &str, file: &Path) -> Result<(), Error> {
    let (mut command, empty) = client("pg_restore", url).await?;
    if !empty {
        return Err(Error::NotEmpty);
    }
    run(command.arg("--single-transaction").stdin(File::open(file).map_err(Error::io(file))?)).await
}
