//! Finds Postgres's programs, which distributions keep off the `PATH`.

use std::path::{Path, PathBuf};

use super::Error;

pub(crate) struct Programs(PathBuf);

impl Programs {
    /// A directory with the program `name`, of the `major` version if one is needed, else the newest.
    pub(crate) fn find(name: &str, major: Option<&str>) -> Result<Self, Error> {
        let candidates: Vec<PathBuf> = match std::env::var_os("RIDGE_POSTGRES_BIN") {
            Some(folder) => vec![folder.into()],
            None => {
                let on_path = which::which("initdb")
                    .ok()
                    .and_then(|initdb| Some(initdb.canonicalize().ok()?.parent()?.to_owned()));
                let packaged = (13..40)
                    .rev()
                    .flat_map(|major| [format!("/usr/lib/postgresql/{major}/bin"), format!("/usr/pgsql-{major}/bin")]);
                on_path.into_iter().chain(packaged.map(PathBuf::from)).chain(["/usr/bin".into()]).collect()
            }
        };
        let fits = |folder: &PathBuf| {
            folder.join(name).exists() && major.is_none_or(|major| has_version(&folder.join(name), major))
        };
        let missing = || major.map_or(Error::Missing(String::new()), |major| Error::MissingVersion(major.into()));
        candidates
            .into_iter()
            .find(fits)
            .and_then(|folder| std::path::absolute(folder).ok())
            .map(Self)
            .ok_or_else(missing)
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.join(name)
    }
}

/// The answer is like `postgres (PostgreSQL) 15.18`.
fn has_version(program: &Path, major: &str) -> bool {
    let output =
        std::process::Command::new(program).arg("--version").output().map(|output| output.stdout).unwrap_or_default();
    String::from_utf8_lossy(&output).split_whitespace().nth(2).and_then(|version| version.split('.').next())
        == Some(major)
}
