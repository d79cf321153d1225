//! Looking after a service: tokens, old jobs and backups.

use anyhow::{Result, ensure};
use ridge_api::status::Deleted;
use ridge_api::{JobId, NewToken, TokenInfo, TokenSecret};
use ridge_store::backup;
use ridge_store::postgres::{self, PrivatePostgres};

use crate::cli::{Archive, Token};
use crate::connection::Connection;
use crate::service::{external_database, with_database};
use crate::show;

pub(super) async fn token(action: Token, connection: &Connection) -> Result<()> {
    let client = connection.client()?;
    let tokens: Vec<TokenInfo> = match action {
        Token::Create { user, role } => {
            return show::print(client.post::<TokenSecret>("/v1/tokens", &NewToken { user, role }).await?.token);
        }
        Token::List => client.get_all("/v1/tokens").await?,
        Token::Revoke { id } => vec![client.delete(&format!("/v1/tokens/{id}")).await?],
    };
    let row = |token: TokenInfo| {
        let revoked = token.revoked_at.map_or(String::new(), |time| format!("{time:.0}"));
        vec![token.id.to_string(), token.user, token.role.name().into(), format!("{:.0}", token.created_at), revoked]
    };
    show::print(show::table(&["id", "user", "role", "created", "revoked"], tokens.into_iter().map(row)))
}

pub(super) async fn delete(id: Option<JobId>, days: Option<u16>, connection: &Connection) -> Result<()> {
    let path = id
        .map(|id| format!("/v1/jobs/{id}"))
        .or(days.map(|days| format!("/v1/jobs?older_than_days={days}")))
        .unwrap_or_default();
    show::print(format_args!("jobs deleted: {}", connection.client()?.delete::<Deleted>(&path).await?.jobs))
}

pub(super) async fn backup(Archive { file, data }: &Archive) -> Result<()> {
    ensure!(
        external_database().is_some() || PrivatePostgres::exists(data),
        "{} holds no database; set --data or DATABASE_URL",
        data.display()
    );
    let outcome = with_database(data, async |url| Ok(backup::backup(url, file).await?)).await;
    match (outcome.as_ref().err().and_then(|error| error.downcast_ref()), PrivatePostgres::url_in(data)) {
        (Some(postgres::Error::InUse(_)), Some(url)) => backup::backup(&url, file).await?,
        _ => outcome?,
    }
    show::print(format_args!("wrote {} ({:.1} MB)", file.display(), std::fs::metadata(file)?.len() as f64 / 1e6))
}

pub(super) async fn restore(Archive { file, data }: &Archive) -> Result<()> {
    ensure!(file.is_file(), "there is no file {}", file.display());
    with_database(data, async |url| Ok(backup::restore(url, file).await?)).await?;
    let place =
        external_database().map_or_else(|| data.display().to_string(), |_| "the database of DATABASE_URL".into());
    show::print(format_args!("restored {} into {place}", file.display()))
}
