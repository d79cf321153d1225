//! How a command finds its coordinator. The token is never an argument, which other users could see.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use ridge_api::Client;

use crate::files;
use crate::service::TOKEN_FILE;

#[derive(clap::Args, Clone, Default)]
pub(crate) struct Connection {
    /// The coordinator [default: http://127.0.0.1:7433]
    #[arg(long, global = true, env = "RIDGE_SERVER", value_name = "URL")]
    pub server: Option<String>,
    /// A file with the token, in place of RIDGE_TOKEN
    #[arg(long, global = true, env = "RIDGE_TOKEN_FILE", value_name = "FILE")]
    pub token_file: Option<PathBuf>,
    /// The certificate of a private CA, for HTTPS
    #[arg(long, global = true, env = "RIDGE_CA_FILE", value_name = "FILE")]
    pub ca_file: Option<PathBuf>,
}

impl Connection {
    /// Fills what the command line leaves open from a worker's configuration.
    pub(crate) fn or(self, config: &ridge_worker::Config) -> Self {
        let from_file = config.token_file.clone().filter(|_| variable_token().is_none());
        Self {
            server: self.server.or(config.server.clone()),
            token_file: self.token_file.or(from_file),
            ca_file: self.ca_file.or(config.ca_file.clone()),
        }
    }

    pub(crate) fn client(&self) -> Result<Client> {
        let defaults = ridge_coordinator::Config::default();
        // The local admin token goes only to the local default address.
        let local = Some(defaults.data.join(TOKEN_FILE)).filter(|file| self.server.is_none() && file.exists());
        let read = |file: &Path| files::text(file).map(|token| token.trim().to_owned());
        let token = match (&self.token_file, variable_token(), local) {
            (Some(file), ..) => read(file)?,
            (None, Some(token), _) => token,
            (None, None, local) => read(&local.context("no token is given; set RIDGE_TOKEN, for instance to the content of admin.token in the coordinator's data directory")?)?,
        };
        anyhow::ensure!(
            token.bytes().all(|byte| byte.is_ascii_graphic()),
            "the token holds spaces or other characters that no token has"
        );
        let authority = self.ca_file.as_deref().map(files::text).transpose()?;
        Ok(Client::new(
            self.server.as_ref().unwrap_or(&defaults.listen),
            &token,
            authority.as_deref().map(str::as_bytes),
        )?)
    }
}

fn variable_token() -> Option<String> {
    std::env::var("RIDGE_TOKEN").ok().map(|token| token.trim().to_owned()).filter(|token| !token.is_empty())
}
