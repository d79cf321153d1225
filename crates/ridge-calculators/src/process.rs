//! Running an outside program.

use std::io::{Read, Seek};
use std::path::Path;
use std::process::{Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use ridge_api::work::Failure;

use crate::calculator::crash;

/// For a version probe.
pub(crate) const PATIENCE: Option<Duration> = Some(Duration::from_secs(120));

/// Variables that no chemistry program may see.
pub const SECRETS: [&str; 3] = ["RIDGE_TOKEN", "DATABASE_URL", "PGPASSWORD"];

/// Without these, each program takes every core.
pub fn thread_variables(threads: u32) -> [(&'static str, String); 4] {
    ["OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS", "QCTHREADS"].map(|name| (name, threads.to_string()))
}

pub(crate) fn command(program: &Path, directory: &Path, threads: u32) -> Command {
    let mut command = Command::new(program);
    command.current_dir(directory).envs(thread_variables(threads)).stdin(Stdio::null());
    for secret in SECRETS {
        command.env_remove(secret);
    }
    command
}

/// Runs to the end, and returns both streams as one text. `patience` is for probes; a slot's calculations are timed
/// from outside.
pub(crate) fn run(command: &mut Command, patience: Option<Duration>) -> Result<(ExitStatus, String), Failure> {
    let name = command.get_program().to_string_lossy().into_owned();
    let mut attempt = || -> std::io::Result<_> {
        // A file, because a helper that the program leaves behind would hold a pipe open.
        let mut log = tempfile::tempfile_in(command.get_current_dir().unwrap_or(Path::new(".")))?;
        let mut child = command.stdout(log.try_clone()?).stderr(log.try_clone()?).spawn()?;
        let start = Instant::now();
        while let Some(patience) = patience
            && child.try_wait()?.is_none()
        {
            if start.elapsed() > patience {
                child.kill()?;
            }
            std::thread::sleep(Duration::from_millis(3));
        }
        let (status, mut bytes) = (child.wait()?, Vec::new());
        log.rewind()?;
        log.read_to_end(&mut bytes)?;
        Ok((status, String::from_utf8_lossy(&bytes).into_owned()))
    };
    attempt().map_err(|error| crash(format!("cannot run {name}: {error}")))
}

/// A fresh directory inside `parent`, removed when dropped.
pub(crate) fn fresh_directory(parent: &Path) -> Result<tempfile::TempDir, Failure> {
    let directory = tempfile::Builder::new().prefix("ridge-").tempdir_in(parent);
    directory.map_err(|error| crash(format!("cannot make a scratch directory in {}: {error}", parent.display())))
}

pub(crate) fn write(path: &Path, content: impl AsRef<[u8]>) -> Result<(), Failure> {
    std::fs::write(path, content).map_err(|error| crash(format!("cannot write {}: {error}", path.display())))
}

/// Empty if the file is missing.
pub(crate) fn read(path: &Path) -> String {
    String::from_utf8_lossy(&std::fs::read(path).unwrap_or_default()).into_owned()
}
