//! Finished results on disk, until a coordinator has acknowledged them. Several workers may share a spool.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use ridge_api::TaskId;
use ridge_api::work::Report;

/// The first release gives this extension to a report that was refused. Another coordinator may take it.
const SET_ASIDE: &str = "rejected";

#[derive(Clone)]
pub(crate) struct Spool {
    folder: PathBuf,
}

impl Spool {
    pub(crate) fn open(folder: PathBuf) -> io::Result<Self> {
        fs::DirBuilder::new().recursive(true).mode(0o700).create(&folder)?;
        tempfile::tempfile_in(&folder)?;
        Ok(Self { folder })
    }

    fn path(&self, task: TaskId, report: &Report) -> PathBuf {
        self.folder.join(format!("{task}_{}.json", report.attempt))
    }

    /// The file appears whole or not at all. `durable` also waits for the disk.
    pub(crate) fn put(&self, task: TaskId, report: &Report, durable: bool) -> io::Result<()> {
        let mut file = tempfile::NamedTempFile::new_in(&self.folder)?;
        file.write_all(&serde_json::to_vec(report)?)?;
        if durable {
            file.as_file().sync_all()?;
        }
        file.persist(self.path(task, report))?;
        if durable { File::open(&self.folder)?.sync_all() } else { Ok(()) }
    }

    pub(crate) fn remove(&self, task: TaskId, report: &Report) {
        let path = self.path(task, report);
        for path in [path.with_extension(SET_ASIDE), path] {
            // Another worker on this spool may have been quicker.
            if let Some(error) = fs::remove_file(&path).err().filter(|error| error.kind() != io::ErrorKind::NotFound) {
                tracing::warn!(file = %path.display(), %error, "cannot remove a delivered report");
            }
        }
    }

    /// Each is read when its turn comes. One that cannot be read stays, as a later release may have written it.
    pub(crate) fn reports(&self) -> impl Iterator<Item = (TaskId, Report)> + use<> {
        let paths = fs::read_dir(&self.folder).into_iter().flatten().flatten().map(|entry| entry.path());
        paths.filter_map(|path| {
            let task = task_of(&path)?;
            let read = || Ok::<_, io::Error>(serde_json::from_slice(&fs::read(&path)?)?);
            match read() {
                Ok(report) => return Some((task, report)),
                Err(error) if error.kind() == io::ErrorKind::NotFound => {}
                Err(error) => tracing::warn!(file = %path.display(), %error, "cannot read a spooled report"),
            }
            None
        })
    }
}

fn task_of(path: &Path) -> Option<TaskId> {
    path.extension().filter(|&extension| extension == "json" || extension == SET_ASIDE)?;
    path.file_stem()?.to_str()?.split('_').next()?.parse().ok()
}
